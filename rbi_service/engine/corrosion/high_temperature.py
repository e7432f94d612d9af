"""High-temperature corrosion of dry metal (section 4.2)."""

import numpy as np

from rbi_service.arrays import CategoricalArray
from rbi_service.engine.corrosion.limit_comparisons import is_above, is_at_least
from rbi_service.engine.corrosion.rate_model import ModelRate, RateModel, interpolate_corrosion_table
from rbi_service.engine.corrosion.stream import ProcessStream

# The last column of the sulfidic tables is headed "over 399 °C".
MAX_SULFIDIC_TABLE_C = 400
EROSION_VELOCITY_M_S, EROSION_FACTOR = 30.48, 5
LOCAL_ABOVE_TAN = 0.5


def estimate_sulfidic_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    """Estimate sulfidic and naphthenic acid corrosion by the modified McConomy curves.

    Annex 2.B, Tables 3.2 to 3.10.
    """
    lookup = interpolate_corrosion_table(
        "sulfidic",
        {"curve": curve},
        sulfur_wt_pct=stream.sulfur_wt_pct,
        tan_mg_koh_g=stream.tan_mg_koh_g,
        temperature_c=np.minimum(stream.temperature_c, MAX_SULFIDIC_TABLE_C),
    )
    velocity_factor = np.where(is_at_least(stream.velocity_m_s, EROSION_VELOCITY_M_S), EROSION_FACTOR, 1)
    return ModelRate(
        lookup.value * velocity_factor, is_above(stream.tan_mg_koh_g, LOCAL_ABOVE_TAN), lookup.is_out_of_range
    )


def estimate_h2s_h2_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    """Estimate the rate in H2S with hydrogen by the Couper-Gorman curves. Annex 2.B, Tables 4.2 to 4.7."""
    lookup = interpolate_corrosion_table(
        "h2s_h2",
        {"curve": curve, "hydrocarbon_cut": stream.hydrocarbon_cut},
        h2s_mol_pct=stream.h2s_mol_pct,
        temperature_c=stream.temperature_c,
    )
    return ModelRate(lookup.value, False, lookup.is_out_of_range)


def estimate_oxidation_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    """Estimate the high-temperature oxidation rate. Annex 2.B, Tables 9.2 and 9.3."""
    lookup = interpolate_corrosion_table("oxidation", {"curve": curve}, temperature_c=stream.temperature_c)
    return ModelRate(lookup.value, False, lookup.is_out_of_range)


SULFIDIC_MODEL = RateModel(
    estimate_sulfidic_rate,
    lambda stream, _: {"sulfur_wt_pct": np.isnan(stream.sulfur_wt_pct), "tan_mg_koh_g": np.isnan(stream.tan_mg_koh_g)},
)
H2S_H2_MODEL = RateModel(estimate_h2s_h2_rate, lambda stream, _: {"h2s_mol_pct": np.isnan(stream.h2s_mol_pct)})
OXIDATION_MODEL = RateModel(estimate_oxidation_rate)
