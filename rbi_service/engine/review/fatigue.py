"""Mechanical fatigue of piping (section 6; API RP 581 Part 2, 24)."""

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.coefficients import filter_coefficient_rows
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.review.bands import classify_band
from rbi_service.engine.review.rule import RuleInputs, RuleResult
from rbi_service.schema.inputs.components import COMPONENTS

ADJUSTMENT_COLUMNS = ("fatigue_correction", "fitting_count", "support_condition", "joint_type", "small_branches")


def _get_fatigue_factor(register: RegisterColumns, column_name: str) -> Floats:
    rows = filter_coefficient_rows("fatigue_factors", "input", column_name).set_index("value")
    categories = (
        register.get_choices(column_name)
        if COMPONENTS[column_name].kind == "choice"
        else classify_band(column_name, register.get_numbers(column_name))
    )
    return categories.fill_blanks(rows.index[rows["default"] == "yes"][0]).map_to_floats(rows["factor"].to_dict())


def assess_fatigue(inputs: RuleInputs) -> RuleResult:
    """Assess fatigue: the maximum of the failure, vibration and cyclic load factors, times the adjustments."""
    register = inputs.filled_register
    vibration_df = _get_fatigue_factor(register, "vibration") * _get_fatigue_factor(register, "vibration_weeks")
    base_df = np.max(
        [
            _get_fatigue_factor(register, "fatigue_failures"),
            vibration_df,
            _get_fatigue_factor(register, "cyclic_source"),
        ],
        axis=0,
    )
    return RuleResult(
        df=base_df * np.prod([_get_fatigue_factor(register, name) for name in ADJUSTMENT_COLUMNS], axis=0)
    )
