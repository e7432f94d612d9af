"""Corrosion of steel in wet CO2 (section 4.2). Annex 2.B, 13, which follows NORSOK M-506."""

import numpy as np

from rbi_service.arrays import CategoricalArray, Floats, fill_nan
from rbi_service.engine.corrosion.aqueous import find_missing_velocity
from rbi_service.engine.corrosion.limit_comparisons import is_above
from rbi_service.engine.corrosion.rate_model import ModelRate, RateModel, interpolate_corrosion_table
from rbi_service.engine.corrosion.stream import ProcessStream

MIN_TEMPERATURE_C, MAX_CO2_BAR, ASSUMED_DIAMETER_M = 20, 40, 0.1
BAR_PER_PSI = 0.06894757


def compute_condensed_water_ph(co2_bar: Floats, temperature_c: Floats) -> Floats:
    """Compute the pH of condensed water at the CO2 partial pressure `co2_bar` and `temperature_c`.

    >>> round(float(compute_condensed_water_ph(np.array(1.0), np.array(40.0))), 2)
    3.81
    """
    return 2.8686 + 0.7931 * np.log10(1.8 * temperature_c + 32) - 0.57 * np.log10(co2_bar / BAR_PER_PSI)


def compute_co2_fugacity_bar(co2_bar: Floats, temperature_c: Floats) -> Floats:
    """Compute the fugacity of CO2 at the partial pressure `co2_bar` and `temperature_c`.

    >>> round(float(compute_co2_fugacity_bar(np.array(10.0), np.array(40.0))), 2)
    9.69
    """
    return co2_bar * 10 ** (np.minimum(co2_bar, 250) * (0.0031 - 1.4 / (temperature_c + 273)))


def compute_wall_shear_pa(velocity_m_s: Floats, diameter_m: Floats) -> Floats:
    """Compute the wall shear stress in a pipe. Taking the fluid as water, and the roughness as 50 µm, is our own rule.

    >>> round(float(compute_wall_shear_pa(np.array(3.0), np.array(0.1))), 1)
    20.7
    """
    clamped_velocity_m_s = np.maximum(velocity_m_s, 0.1)
    friction_factor = 0.001375 * (1 + (1 / diameter_m + 1 / (clamped_velocity_m_s * diameter_m)) ** 0.33)
    return np.clip(500 * friction_factor * clamped_velocity_m_s**2, 1, 150)


def compute_co2_base_rate_mm_y(temperature_ph_factor: Floats, co2_fugacity_bar: Floats, shear_pa: Floats) -> Floats:
    """Compute the uninhibited CO2 corrosion rate.

    Eq. 2.B.26, with the logarithm that NORSOK M-506 has in its exponent.

    Args:
        temperature_ph_factor: f(T, pH), from table `corrosion_co2`.
        co2_fugacity_bar: CO2 fugacity, bar.
        shear_pa: Wall shear stress, Pa.

    >>> float(compute_co2_base_rate_mm_y(np.array(6.0), np.array(1.0), np.array(19.0)))
    6.0
    """
    return (
        temperature_ph_factor
        * co2_fugacity_bar**0.62
        * (shear_pa / 19) ** (0.146 + 0.0324 * np.log10(co2_fugacity_bar))
    )


def estimate_co2_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    """Estimate the rate in wet CO2, without credit for oil wetting."""
    partial_pressure_bar = stream.pressure_kpaa * stream.co2_mol_pct / 1e4
    # At full vacuum the partial pressure is 0. Substitute 1 bar to avoid log(0); that rate is set to 0 below.
    co2_bar = np.where(partial_pressure_bar > 0, partial_pressure_bar, 1)
    temperature_c = np.maximum(stream.temperature_c, MIN_TEMPERATURE_C)
    ph = fill_nan(stream.ph, compute_condensed_water_ph(co2_bar, temperature_c))
    lookup = interpolate_corrosion_table("co2", {}, "factor", ph=ph, temperature_c=temperature_c)
    shear_pa = compute_wall_shear_pa(stream.velocity_m_s, fill_nan(stream.diameter_mm / 1000, ASSUMED_DIAMETER_M))
    rate_mm_y = compute_co2_base_rate_mm_y(lookup.value, compute_co2_fugacity_bar(co2_bar, temperature_c), shear_pa)
    inhibited_mm_y = np.where(partial_pressure_bar > 0, rate_mm_y, 0) * (1 - stream.inhibitor_efficiency_pct / 100)
    return ModelRate(inhibited_mm_y, True, lookup.is_out_of_range | is_above(partial_pressure_bar, MAX_CO2_BAR))


CO2_MODEL = RateModel(estimate_co2_rate, find_missing_velocity)
