"""Corrosion of steel in sour water, cooling water and sea water (section 4.2)."""

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, fill_nan
from rbi_service.engine.corrosion.limit_comparisons import is_above, is_at_most, is_below
from rbi_service.engine.corrosion.rate_model import ModelRate, RateModel, interpolate_corrosion_table
from rbi_service.engine.corrosion.stream import ProcessStream
from rbi_service.engine.interpolation import to_yes_no
from rbi_service.schema.core.warnings import Flags

HIGH_VELOCITY_M_S = 6.1
# Assumes that all H2S forms NH4HS: the molar mass ratio 51/34, times 1e-4 from ppm to per cent.
NH4HS_WT_PCT_PER_H2S_PPM = 1.5e-4
ACID_SOUR_WATER_LOW_VELOCITY_M_S = 1.83
TREATED_RATE_MM_Y, MAX_TREATED_WATER_C, MAX_SEAWATER_C = 0.0762, 60, 30
MAX_SCALING_RYZNAR_INDEX, MAX_SCALING_VELOCITY_M_S = 6, 2.44


def compute_h2s_pressure_factor(h2s_kpa: Floats) -> Floats:
    """Compute the rate multiplier for the H2S partial pressure `h2s_kpa`.

    Annex 2.B, Table 7.2, note 1. Its reduction below 345 kPa would leave most lines without a rate, and is not applied.

    >>> compute_h2s_pressure_factor(np.array([0.0, 621.0])).tolist()
    [1.0, 2.0]
    """
    return 1 + np.maximum(h2s_kpa - 345, 0) / 276


def _compute_nh4hs_wt_pct(stream: ProcessStream) -> Floats:
    return fill_nan(stream.nh4hs_wt_pct, NH4HS_WT_PCT_PER_H2S_PPM * stream.h2s_water_ppm)


def estimate_alkaline_sour_water_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    """Estimate the rate in alkaline sour water. Annex 2.B, Table 7.2."""
    lookup = interpolate_corrosion_table(
        "alkaline_sour_water", {}, nh4hs_wt_pct=_compute_nh4hs_wt_pct(stream), velocity_m_s=stream.velocity_m_s
    )
    factor = compute_h2s_pressure_factor(fill_nan(stream.pressure_kpaa * stream.h2s_mol_pct / 100, 0))
    return ModelRate(lookup.value * factor, is_above(stream.velocity_m_s, HIGH_VELOCITY_M_S), lookup.is_out_of_range)


def compute_acid_sour_water_flow_factor(velocity_m_s: Floats) -> Floats:
    """Compute the rate multiplier for `velocity_m_s`, from 1 to 5.

    >>> compute_acid_sour_water_flow_factor(np.array([1.0, 5.0, 7.0])).round(2).tolist()
    [1.0, 3.6, 5.0]
    """
    is_low_velocity = is_below(velocity_m_s, ACID_SOUR_WATER_LOW_VELOCITY_M_S)
    is_high_velocity = is_above(velocity_m_s, HIGH_VELOCITY_M_S)
    return np.select([is_low_velocity, is_high_velocity], [1, 5], 0.82 * velocity_m_s - 0.5)


def estimate_acid_sour_water_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    """Estimate the rate in acid sour water. Annex 2.B, Tables 10.2 and 10.3."""
    lookup = interpolate_corrosion_table("acid_sour_water", {}, ph=stream.ph, temperature_c=stream.temperature_c)
    factor = np.where(stream.has_oxygen, 2, 1) * compute_acid_sour_water_flow_factor(stream.velocity_m_s)
    is_local = stream.has_oxygen | is_above(stream.velocity_m_s, ACID_SOUR_WATER_LOW_VELOCITY_M_S)
    return ModelRate(lookup.value * factor, is_local, lookup.is_out_of_range)


def compute_cooling_water_flow_factor(velocity_m_s: Floats) -> Floats:
    """Compute the rate multiplier for `velocity_m_s`. Low velocity allows deposits, and high velocity causes erosion.

    >>> compute_cooling_water_flow_factor(np.array([0.414, 2.0, 3.44])).round(2).tolist()
    [1.82, 1.0, 1.82]
    """
    return 1 + 1.64 * np.maximum(0.914 - velocity_m_s, 0) + 0.82 * np.maximum(velocity_m_s - 2.44, 0)


def _is_pitting_velocity(velocity_m_s: Floats) -> Bools:
    return is_below(velocity_m_s, 0.91) | is_above(velocity_m_s, 2.74)


def estimate_cooling_water_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    """Estimate the rate in cooling water.

    Annex 2.B, Tables 11.4 to 11.7. Using the treated rate as a lower bound for untreated water is our own rule.
    """
    is_treated, velocity_m_s = stream.water_system.is_in("treated"), stream.velocity_m_s
    is_scaling = is_at_most(stream.ryznar_index, MAX_SCALING_RYZNAR_INDEX)
    is_scaling &= is_at_most(velocity_m_s, MAX_SCALING_VELOCITY_M_S)
    base_lookup = interpolate_corrosion_table(
        "cooling_water", {"scaling": to_yes_no(is_scaling)}, chloride_ppm=stream.chloride_ppm
    )
    table_keys = {"water_system": stream.water_system.fill_blanks("open")}
    temperature_lookup = interpolate_corrosion_table(
        "cooling_temperature", table_keys, "factor", temperature_c=stream.temperature_c
    )
    untreated_mm_y = np.maximum(
        base_lookup.value * temperature_lookup.value * compute_cooling_water_flow_factor(velocity_m_s),
        TREATED_RATE_MM_Y,
    )
    is_out_of_range = np.where(
        is_treated,
        is_above(stream.temperature_c, MAX_TREATED_WATER_C),
        base_lookup.is_out_of_range | temperature_lookup.is_out_of_range,
    )
    return ModelRate(
        np.where(is_treated, TREATED_RATE_MM_Y, untreated_mm_y),
        _is_pitting_velocity(velocity_m_s),
        is_out_of_range | is_above(velocity_m_s, HIGH_VELOCITY_M_S),
    )


def compute_seawater_rate_mm_y(velocity_m_s: Floats) -> Floats:
    """Compute the rate in seawater at `velocity_m_s`. Annex 2.B, 11; the equation number is not known.

    >>> round(float(compute_seawater_rate_mm_y(np.array(1.0))), 3)
    0.397
    """
    return 0.1318 + 0.3108 * velocity_m_s - 0.0579 * velocity_m_s**2 + 0.01208 * velocity_m_s**2.5


def estimate_seawater_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    is_out_of_range = is_above(stream.temperature_c, MAX_SEAWATER_C) | is_above(stream.velocity_m_s, HIGH_VELOCITY_M_S)
    return ModelRate(
        compute_seawater_rate_mm_y(stream.velocity_m_s), _is_pitting_velocity(stream.velocity_m_s), is_out_of_range
    )


def find_missing_velocity(stream: ProcessStream, curve: CategoricalArray) -> Flags:
    return {"velocity_m_s": np.isnan(stream.velocity_m_s)}


def _find_missing_alkaline_inputs(stream: ProcessStream, curve: CategoricalArray) -> Flags:
    return find_missing_velocity(stream, curve) | {"nh4hs_wt_pct": np.isnan(_compute_nh4hs_wt_pct(stream))}


def _find_missing_cooling_inputs(stream: ProcessStream, curve: CategoricalArray) -> Flags:
    is_untreated = ~stream.water_system.is_in("treated")
    return find_missing_velocity(stream, curve) | {"chloride_ppm": is_untreated & np.isnan(stream.chloride_ppm)}


ALKALINE_SOUR_WATER_MODEL = RateModel(estimate_alkaline_sour_water_rate, _find_missing_alkaline_inputs)
ACID_SOUR_WATER_MODEL = RateModel(estimate_acid_sour_water_rate, find_missing_velocity)
COOLING_WATER_MODEL = RateModel(estimate_cooling_water_rate, _find_missing_cooling_inputs)
SEAWATER_MODEL = RateModel(estimate_seawater_rate, find_missing_velocity)
