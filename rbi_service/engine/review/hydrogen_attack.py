"""High-temperature hydrogen attack (section 4; API RP 581 Part 2, 19)."""

import numpy as np

from rbi_service.arrays import fill_nan
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.interpolation import interpolate_table
from rbi_service.engine.review.bands import classify_band, find_susceptibility, round_for_comparison
from rbi_service.engine.review.rule import RuleInputs, RuleResult

H2_PRESSURE_THRESHOLD_KPA = 345
CURVE_WARNING_MARGIN_K = 100


def assess_htha(inputs: RuleInputs) -> RuleResult:
    """Assess HTHA.

    Carbon steel and C-0.5Mo have no curve: the standard rates them high, after failures below the old curves.
    """
    axis_values = {"h2_partial_pressure_kpa": inputs.filled_register.get_numbers("h2_partial_pressure_kpa")}
    is_above_threshold = round_for_comparison(axis_values["h2_partial_pressure_kpa"]) > H2_PRESSURE_THRESHOLD_KPA
    curve_c = interpolate_table(
        "nelson_curves", "limit_c", {"material_class": inputs.alloy.material_class}, axis_values, is_above_threshold
    )
    limit_c = np.where(
        is_above_threshold, fill_nan(inputs.filled_register.get_numbers("htha_limit_c"), curve_c), np.nan
    )
    margin_k = round_for_comparison(limit_c - inputs.temperature_c)
    margin_level = find_susceptibility("htha_levels", htha_margin_band=classify_band("htha_margin_band", margin_k))
    level = margin_level.fill_blanks("high").replace_where(~is_above_threshold, "none")
    return RuleResult(
        level,
        df=level.map_to_floats(read_coefficient_table("htha_levels").set_index("susceptibility")["df"].to_dict()),
        result_columns={"htha_limit_c": limit_c},
        warnings={
            "HTHA_CURVE_APPROXIMATE": inputs.filled_register.is_blank("htha_limit_c")
            & (margin_k <= CURVE_WARNING_MARGIN_K)
        },
    )
