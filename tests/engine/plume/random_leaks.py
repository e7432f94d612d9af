"""Random leaks, and the weather in which the plume tests disperse them."""

import numpy as np

from rbi_service.engine.plume.atmosphere import AmbientConditions, get_preset_weather
from rbi_service.engine.plume.leaks import Leaks
from rbi_service.engine.plume.source import ToxicRelease
from rbi_service.engine.plume.substances import get_thresholds_ppm, is_dust
from rbi_service.engine.plume.wind_rose import build_wind_rose
from rbi_service.schema.inputs.plume import SUBSTANCES

OPEN_COUNTRY = AmbientConditions(temperature_k=288.15, pressure_kpaa=101.325, roughness_m=0.03, max_exposure_s=1800)
WORST_CASE_WEATHER = get_preset_weather("worst-case")


def build_wind_rose_from_rows(rows):
    """Each row is (direction in degrees or NaN for any, stability class, wind speed in m/s, weight)."""
    directions_deg, stabilities, speeds_m_s, weights = zip(*rows, strict=True)
    return build_wind_rose(np.array(directions_deg, dtype=float), stabilities, np.array(speeds_m_s), np.array(weights))


WESTERLY_ROSE = build_wind_rose_from_rows([(270, "D", 4, 5), (300, "D", 4, 2), (0, "F", 2, 1), (np.nan, "F", 2, 2)])


def build_random_leaks(leak_count, seed=1):
    rng = np.random.default_rng(seed)
    component_indices = rng.integers(0, leak_count // 4, leak_count)
    substances = rng.choice([index for index, name in enumerate(SUBSTANCES) if not is_dust(name)], leak_count)
    release = ToxicRelease(
        is_liquid=rng.random(leak_count) < 0.5,
        temperature_k=rng.uniform(230, 500, leak_count),
        mass_fraction=10 ** rng.uniform(-4, 0, leak_count),
        stream_molecular_weight=rng.uniform(2, 150, leak_count),
        rate_kg_s=10 ** rng.uniform(-4, 3.5, leak_count),
        duration_s=10 ** rng.uniform(0, 3.6, leak_count),
    )
    x_m, y_m = rng.uniform(0, 600, (2, leak_count // 4))[:, component_indices]
    frequency_per_year = 10 ** rng.uniform(-7, -4, leak_count)
    return Leaks(
        component_indices, substances, release, get_thresholds_ppm(substances, "planning"), frequency_per_year, x_m, y_m
    )


def build_inactive_leaks():
    """Build the leaks of two components: the first has zero frequency, and the second has no coordinates."""
    leaks = build_random_leaks(8)
    leaks.frequency_per_year[leaks.component_index == 0] = 0
    leaks.x_m[leaks.component_index == 1] = np.nan
    return leaks


def list_leak_tags(leaks):
    return [f"V-{index}" for index in range(leaks.component_index.max() + 1)]
