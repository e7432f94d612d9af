"""The wind profile near the ground, and the dispersion coefficients (Briggs 1973, open country; Golder 1972)."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.coefficients import read_coefficient_table

VON_KARMAN = 0.4
STANDARD_WIND_HEIGHT_M = 10.0
MIN_WIND_SPEED_M_S = 1.0
# Briggs' coefficients are for ten-minute means over open country.
BRIGGS_AVERAGING_TIME_S, BRIGGS_ROUGHNESS_M = 600.0, 0.03
# A peak concentration is treated as a mean over this time, which halves the ten-minute width.
MIN_AVERAGING_TIME_S = 18.75
MIN_DISPERSION_ROUGHNESS_M = 0.003
MAX_SIGMA_Z_M = 800.0


@dataclass(frozen=True)
class Weather:
    """A stability class and a wind speed measured at `wind_height_m`."""

    stability: str
    """A Pasquill class, A to F."""
    wind_speed_m_s: float
    wind_height_m: float = STANDARD_WIND_HEIGHT_M


@dataclass(frozen=True)
class AmbientConditions:
    """The site conditions that do not depend on `Weather`."""

    temperature_k: float
    pressure_kpaa: float
    roughness_m: float
    max_exposure_s: float
    averaging_time_s: float = BRIGGS_AVERAGING_TIME_S


@dataclass(frozen=True)
class StabilityClass:
    """A row of `plume_stability.csv`."""

    sigma_y_a: float
    sigma_z_a: float
    sigma_z_b_per_m: float
    sigma_z_power: float
    obukhov_a_per_m: float
    obukhov_b_per_m: float


@dataclass(frozen=True)
class Atmosphere:
    """The ambient conditions and the wind speeds derived from one `Weather`."""

    ambient: AmbientConditions
    stability: StabilityClass
    wind_10m_m_s: float
    is_wind_clipped: bool
    friction_velocity_m_s: float
    cloud_speed_m_s: float


@cache
def _get_stability_class(pasquill_class: str) -> StabilityClass:
    row = read_coefficient_table("plume_stability").set_index("stability").loc[pasquill_class]
    return StabilityClass(**{name: float(value) for name, value in row.items()})


def get_preset_weather(preset: str) -> Weather:
    """Return the weather of the row `preset` in `plume_weather.csv`.

    >>> get_preset_weather("worst-case")
    Weather(stability='F', wind_speed_m_s=1.5, wind_height_m=10.0)
    """
    row = read_coefficient_table("plume_weather").set_index("preset").loc[preset]
    return Weather(row["stability"], float(row["wind_speed_m_s"]))


def _compute_wind_profile_factor(height_m: float, roughness_m: float, stability: StabilityClass) -> float:
    """Compute the log-linear profile f(z), to which the wind speed at a height is proportional.

    Args:
        height_m: Height z above the ground, m.
        roughness_m: Surface roughness length, m.
        stability: The coefficients that give the Obukhov length.

    >>> round(_compute_wind_profile_factor(10, 0.03, _get_stability_class("D")), 2)
    5.81
    """
    inverse_obukhov_length = stability.obukhov_a_per_m + stability.obukhov_b_per_m * math.log10(roughness_m)
    return math.log1p(height_m / roughness_m) + 5 * height_m * inverse_obukhov_length


def build_atmosphere(weather: Weather, ambient: AmbientConditions) -> Atmosphere:
    """Build the atmosphere for `weather`. The wind speed at 10 m is clipped to at least `MIN_WIND_SPEED_M_S`."""
    stability, roughness_m = _get_stability_class(weather.stability), ambient.roughness_m
    factor_at_10m = _compute_wind_profile_factor(STANDARD_WIND_HEIGHT_M, roughness_m, stability)
    factor_at_anemometer = _compute_wind_profile_factor(weather.wind_height_m, roughness_m, stability)
    factor_at_cloud = _compute_wind_profile_factor(max(2, 10 * roughness_m), roughness_m, stability)
    unclipped_wind_m_s = weather.wind_speed_m_s * (factor_at_10m / factor_at_anemometer)
    wind_m_s = max(unclipped_wind_m_s, MIN_WIND_SPEED_M_S)
    return Atmosphere(
        ambient=ambient,
        stability=stability,
        wind_10m_m_s=wind_m_s,
        is_wind_clipped=unclipped_wind_m_s < MIN_WIND_SPEED_M_S,
        friction_velocity_m_s=VON_KARMAN * wind_m_s / factor_at_10m,
        cloud_speed_m_s=wind_m_s * factor_at_cloud / factor_at_10m,
    )


def compute_sigma_y_m(distance_m: Floats, atmosphere: Atmosphere) -> Floats:
    """Compute the crosswind dispersion coefficient at `distance_m`. Meander increases it with the averaging time."""
    meander_factor = (max(atmosphere.ambient.averaging_time_s, MIN_AVERAGING_TIME_S) / BRIGGS_AVERAGING_TIME_S) ** 0.2
    return atmosphere.stability.sigma_y_a * meander_factor * distance_m / np.sqrt(1 + 0.0001 * distance_m)


def compute_sigma_z_m(distance_m: Floats, atmosphere: Atmosphere) -> Floats:
    """Compute the vertical dispersion coefficient at `distance_m`. It increases with the surface roughness."""
    stability = atmosphere.stability
    roughness_factor = (max(atmosphere.ambient.roughness_m, MIN_DISPERSION_ROUGHNESS_M) / BRIGGS_ROUGHNESS_M) ** 0.2
    # The table's exponents are 0, -1/2 and -1. Negated, they avoid NumPy's slower general power routine.
    divisor = (1 + stability.sigma_z_b_per_m * distance_m) ** -stability.sigma_z_power
    return np.minimum(stability.sigma_z_a * roughness_factor * distance_m / divisor, MAX_SIGMA_Z_M)
