"""Corrosion by hydrochloric, sulfuric and hydrofluoric acid (section 4.2)."""

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, fill_nan
from rbi_service.engine.corrosion.limit_comparisons import is_above, is_at_least, is_below
from rbi_service.engine.corrosion.rate_model import ModelRate, RateModel, interpolate_corrosion_table
from rbi_service.engine.corrosion.stream import ProcessStream
from rbi_service.engine.interpolation import to_yes_no

SULFURIC_LOCAL_ABOVE_M_S = {"carbon_steel": 0.61, "ss_304": 1.22, "ss_316": 1.22}
SULFURIC_ALLOY_LOCAL_ABOVE_M_S = 1.83
MAX_TABULATED_HF_WT_PCT, HF_SEVERE_FROM_M_S = 81, 3.05


def _is_alloy(curve: CategoricalArray) -> Bools:
    return ~curve.is_in("carbon_steel", "stainless")


def estimate_hcl_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    """Estimate the rate in hydrochloric acid. Annex 2.B, Tables 2.2 to 2.6.

    The alloy table starts at 5,000 ppm chloride, so an alloy takes the stainless steel rate where that is lower. That
    rule is our own.
    """
    steel_curve = curve.replace_where(_is_alloy(curve), "stainless")
    steel_lookup = interpolate_corrosion_table(
        "hcl", {"curve": steel_curve}, ph=stream.ph, temperature_c=stream.temperature_c
    )
    alloy_lookup = interpolate_corrosion_table(
        "hcl_alloys",
        {"curve": curve, "oxygen_present": to_yes_no(stream.has_oxygen)},
        chloride_ppm=stream.chloride_ppm,
        temperature_c=stream.temperature_c,
    )
    return ModelRate(
        np.fmin(steel_lookup.value, alloy_lookup.value),
        True,
        steel_lookup.is_out_of_range | alloy_lookup.is_out_of_range,
    )


def estimate_sulfuric_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    """Estimate the rate in sulfuric acid. Annex 2.B, Tables 5.2 to 5.7."""
    lookup = interpolate_corrosion_table(
        "sulfuric",
        {"curve": curve},
        h2so4_wt_pct=stream.h2so4_wt_pct,
        velocity_m_s=stream.velocity_m_s,
        temperature_c=stream.temperature_c,
    )
    local_above_m_s = fill_nan(curve.map_to_floats(SULFURIC_LOCAL_ABOVE_M_S), SULFURIC_ALLOY_LOCAL_ABOVE_M_S)
    return ModelRate(lookup.value, is_above(stream.velocity_m_s, local_above_m_s), lookup.is_out_of_range)


def estimate_hf_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    """Estimate the rate in hydrofluoric acid.

    Annex 2.B, Tables 6.2 and 6.3. A later edition has far higher rates for steel in weaker acid.
    """
    is_carbon_steel = curve.is_in("carbon_steel")
    is_severe = np.where(is_carbon_steel, is_at_least(stream.velocity_m_s, HF_SEVERE_FROM_M_S), stream.has_oxygen)
    lookup = interpolate_corrosion_table(
        "hf",
        {"curve": curve, "harsh": to_yes_no(is_severe)},
        hf_wt_pct=np.minimum(stream.hf_wt_pct, MAX_TABULATED_HF_WT_PCT),
        temperature_c=stream.temperature_c,
    )
    return ModelRate(
        lookup.value,
        True,
        lookup.is_out_of_range | (is_carbon_steel & is_below(stream.hf_wt_pct, MAX_TABULATED_HF_WT_PCT)),
    )


HCL_MODEL = RateModel(
    estimate_hcl_rate, lambda stream, curve: {"chloride_ppm": _is_alloy(curve) & np.isnan(stream.chloride_ppm)}
)
SULFURIC_MODEL = RateModel(estimate_sulfuric_rate, lambda stream, _: {"velocity_m_s": np.isnan(stream.velocity_m_s)})
HF_MODEL = RateModel(
    estimate_hf_rate,
    lambda stream, curve: {"velocity_m_s": curve.is_in("carbon_steel") & np.isnan(stream.velocity_m_s)},
)
