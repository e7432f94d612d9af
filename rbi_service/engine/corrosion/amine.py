"""Corrosion in gas-treating amines (section 4.2). Annex 2.B, Tables 8.2 to 8.5."""

import numpy as np

from rbi_service.arrays import CategoricalArray, Floats, classify_by_first_match
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.corrosion.limit_comparisons import is_above, is_at_most, is_below
from rbi_service.engine.corrosion.rate_model import ModelRate, RateModel, interpolate_corrosion_table
from rbi_service.engine.corrosion.stream import ProcessStream
from rbi_service.engine.interpolation import to_yes_no
from rbi_service.schema.core.warnings import Flags

LEAN_BELOW_MOL_MOL = 0.1
LEAN_VELOCITY_LIMIT_M_S, RICH_VELOCITY_LIMIT_M_S = 6.1, 1.5
LOW_SALTS_WT_PCT, LOW_SALTS_IN_MDEA_WT_PCT, HIGH_SALTS_WT_PCT = 2, 0.5, 4
MAX_TABULATED_MDEA_WT_PCT = 50
# The standard tabulates three amines. The mapping of the others to those is our own.
TABULATED_AMINE_BY_TYPE = {"mea": "mea", "dea": "dea", "mdea": "mdea", "dipa": "dea", "dga": "mea", "other": "mea"}


def get_amine_concentration_factor(amine_type: CategoricalArray, amine_wt_pct: Floats) -> Floats:
    """Get the rate multiplier for the concentration `amine_wt_pct` of each `amine_type`.

    >>> amine_type = CategoricalArray(("mea", "dipa"), np.array([0, 0, 1]))
    >>> get_amine_concentration_factor(amine_type, np.array([20.0, 21.0, 35.0])).tolist()
    [1.0, 1.5, 1.2]
    """
    tabulated_type = amine_type.map_to_categories(TABULATED_AMINE_BY_TYPE, tuple(TABULATED_AMINE_BY_TYPE))
    factor = np.full_like(amine_wt_pct, np.nan)
    for row in read_coefficient_table("corrosion_amine_strength")[::-1].itertuples():
        factor[tabulated_type.is_in(row.amine_type) & is_at_most(amine_wt_pct, row.max_amine_wt_pct)] = row.factor
    return factor


def estimate_amine_rate(stream: ProcessStream, curve: CategoricalArray) -> ModelRate:
    is_carbon_steel, is_mdea = curve.is_in("carbon_steel"), stream.amine_type.is_in("mdea")
    is_lean = is_below(stream.amine_loading_mol_mol, LEAN_BELOW_MOL_MOL) & ~stream.amine_state.is_in("rich")
    is_high_velocity = is_above(
        stream.velocity_m_s, np.where(is_lean, LEAN_VELOCITY_LIMIT_M_S, RICH_VELOCITY_LIMIT_M_S)
    )
    salt_band_masks = {
        "low": is_at_most(stream.hsas_wt_pct, np.where(is_mdea, LOW_SALTS_IN_MDEA_WT_PCT, LOW_SALTS_WT_PCT)),
        "middle": is_below(stream.hsas_wt_pct, HIGH_SALTS_WT_PCT),
    }
    table_keys = {
        "solution": classify_by_first_match(("lean", "rich"), {"lean": is_lean}, default="rich"),
        "salts": classify_by_first_match(("low", "middle", "high"), salt_band_masks, default="high"),
        "fast": to_yes_no(is_high_velocity),
    }
    loading_mol_mol, temperature_c = stream.amine_loading_mol_mol, stream.temperature_c
    steel_lookup = interpolate_corrosion_table(
        "amine", table_keys, amine_loading_mol_mol=loading_mol_mol, temperature_c=temperature_c
    )
    stainless_lookup = interpolate_corrosion_table(
        "amine_stainless", {}, amine_loading_mol_mol=loading_mol_mol, temperature_c=temperature_c
    )
    is_untabulated = stream.amine_type.is_in("dipa", "dga", "other")
    is_untabulated |= is_mdea & is_above(stream.amine_wt_pct, MAX_TABULATED_MDEA_WT_PCT)
    return ModelRate(
        np.where(
            is_carbon_steel,
            steel_lookup.value * get_amine_concentration_factor(stream.amine_type, stream.amine_wt_pct),
            stainless_lookup.value,
        ),
        is_local=is_carbon_steel & is_high_velocity,
        is_out_of_range=np.where(is_carbon_steel, steel_lookup.is_out_of_range, stainless_lookup.is_out_of_range),
        is_by_analogy=is_carbon_steel & is_untabulated,
    )


def _find_missing_amine_inputs(stream: ProcessStream, curve: CategoricalArray) -> Flags:
    is_carbon_steel = curve.is_in("carbon_steel")
    return {
        "amine_loading_mol_mol": np.isnan(stream.amine_loading_mol_mol),
        "amine_wt_pct": is_carbon_steel & np.isnan(stream.amine_wt_pct),
        "hsas_wt_pct": is_carbon_steel & np.isnan(stream.hsas_wt_pct),
        "velocity_m_s": is_carbon_steel & np.isnan(stream.velocity_m_s),
    }


AMINE_MODEL = RateModel(estimate_amine_rate, _find_missing_amine_inputs)
