"""Areas in which steam or a splash of acid or caustic injures people (API RP 581 Part 3, 4.10)."""

import numpy as np

from rbi_service.arrays import Floats, find_band_indices
from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import ZERO_CELSIUS_K
from rbi_service.engine.consequence.fluid import Fluid
from rbi_service.engine.consequence.release import INSTANTANEOUS_RATE_KG_S, Release
from rbi_service.engine.register_columns import RegisterColumns

# The splash curves were fitted at 15, 30 and 60 psig.
ACID_CURVE_RANGE_KPA = (103.0, 414.0)
WATER_BOILING_POINT_C, WATER_HEAT_CAPACITY_KJ_KG_K, WATER_LATENT_HEAT_KJ_KG = 100, 4.2, 2257
# Conversion to kelvins and back can leave a rounding error at 100 °C.
MIN_FLASHED_FRACTION = 1e-12


def compute_steam_area_m2(rate_kg_s: Floats, mass_kg: Floats) -> Floats:
    """Compute the injury area of a steam leak, for either release type.

    API RP 581 (2016) Part 3, eq. 3.69 to 3.71.

    Args:
        rate_kg_s: Adjusted release rate of steam, kg/s.
        mass_kg: Released mass of steam, kg.

    >>> round(float(compute_steam_area_m2(np.array(2.52), np.array(1000.0))), 1)
    80.4
    """
    weight = np.minimum(rate_kg_s / INSTANTANEOUS_RATE_KG_S, 1)
    return (1 - weight) * 0.123 * rate_kg_s + weight * 9.744 * mass_kg**0.6384


def compute_flashed_fraction(temperature_c: Floats) -> Floats:
    """Compute the mass fraction of water at `temperature_c` that flashes at atmospheric pressure. This rule is our own.

    >>> compute_flashed_fraction(np.array([90.0, 180.0, 700.0])).round(3).tolist()
    [0.0, 0.149, 1.0]
    """
    return np.clip(
        WATER_HEAT_CAPACITY_KJ_KG_K * (temperature_c - WATER_BOILING_POINT_C) / WATER_LATENT_HEAT_KJ_KG, 0, 1
    )


def compute_fluid_flashed_fraction(fluid: Fluid) -> Floats:
    """Compute the flashed fraction of each `fluid` that is liquid water hot enough to flash; NaN for all others."""
    fraction = compute_flashed_fraction(fluid.temperature_k - ZERO_CELSIUS_K)
    return np.where(
        fluid.name.is_in("Water") & fluid.stored_liquid & (fraction > MIN_FLASHED_FRACTION), fraction, np.nan
    )


def compute_acid_area_m2(rate_kg_s: Floats, driving_pressure_kpa: Floats) -> Floats:
    """Compute the injury area of an acid or caustic splash, for either release type.

    Args:
        rate_kg_s: Adjusted release rate, kg/s.
        driving_pressure_kpa: Selects the splash curve for the next higher pressure, kPa.
    """
    curves = read_coefficient_table("acid_splash")
    curve_index = find_band_indices(driving_pressure_kpa, curves["max_pressure_kpag"])
    return curves["coefficient_m2"].to_numpy()[curve_index] * rate_kg_s ** curves["exponent"].to_numpy()[curve_index]


def compute_nonflammable_area_m2(
    register: RegisterColumns, fluid: Fluid, release: Release, driving_pressure_kpa: Floats
) -> Floats:
    """Compute the steam or acid injury area of each hole; 0 for other fluids."""
    is_all_steam = fluid.name.is_in("Steam") | (fluid.name.is_in("Water") & ~fluid.stored_liquid)
    steam_fraction = np.where(is_all_steam, 1, compute_fluid_flashed_fraction(fluid))
    has_steam = ~np.isnan(steam_fraction)
    is_acid = fluid.name.is_in("Acid")
    register.add_warning(
        "ACID_PRESSURE_RANGE", is_acid & (np.clip(driving_pressure_kpa, *ACID_CURVE_RANGE_KPA) != driving_pressure_kpa)
    )
    rate_kg_s = release.adjusted_rate_kg_s
    area_m2 = np.zeros_like(rate_kg_s)
    area_m2[:, has_steam] = compute_steam_area_m2(
        steam_fraction[has_steam] * rate_kg_s[:, has_steam],
        steam_fraction[has_steam] * release.released_mass_kg[:, has_steam],
    )
    area_m2[:, is_acid] = compute_acid_area_m2(rate_kg_s[:, is_acid], driving_pressure_kpa[is_acid])
    return area_m2
