"""Reviews one mechanism: first the screens, then its rule, then supplied values and detected damage (section 2)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, classify_by_first_match, fill_nan
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.review.bands import round_for_comparison
from rbi_service.engine.review.brittle import FRACTURE_MECHANISMS
from rbi_service.engine.review.rule import ReviewRule, RuleInputs, RuleResult
from rbi_service.engine.review.screens import get_screen_settings, screen_mechanism
from rbi_service.schema.core.warnings import Flags
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.corrosion import CRACKING_MECHANISMS
from rbi_service.schema.inputs.mechanism_columns import SUSCEPTIBILITY_LEVELS
from rbi_service.schema.results.review import REVIEW_REASONS, REVIEW_STATUSES

DETECTED_DAMAGE_DF = 5000


@dataclass(frozen=True)
class MechanismResult:
    """The damage review's result for one mechanism, in every row."""

    status: CategoricalArray
    reason: CategoricalArray
    derived_level: CategoricalArray
    derived_df: Floats
    missing_inputs: Flags = field(default_factory=dict)
    assumed_inputs: Flags = field(default_factory=dict)
    result_columns: Mapping[str, Floats] = field(default_factory=dict)
    warnings: Flags = field(default_factory=dict)

    @classmethod
    def from_reason_masks(cls, reason_masks: Flags, default_reason: str, required_input: str) -> "MechanismResult":
        """Build the result of a mechanism that is active wherever it has a rate."""
        reason = classify_by_first_match(tuple(REVIEW_REASONS), reason_masks, default_reason)
        is_unknown, row_count = reason.is_in("missing_input"), len(reason.codes)
        status = _classify_status(is_active=reason.is_in("rate"), is_unknown=is_unknown)
        return cls(
            status,
            reason,
            CategoricalArray(SUSCEPTIBILITY_LEVELS, np.full(row_count, -1)),
            np.full(row_count, np.nan),
            {required_input: is_unknown},
        )


def _classify_status(*, is_active: Bools, is_unknown: Bools) -> CategoricalArray:
    return classify_by_first_match(
        REVIEW_STATUSES, {"active": is_active, "unknown": is_unknown}, default="not_credible"
    )


def get_override_column_name(mechanism: str) -> str:
    """Get the name of the input column that overrides the derived value of `mechanism`."""
    if mechanism in CRACKING_MECHANISMS:
        return f"{mechanism}_susceptibility"
    return "brittle_df" if mechanism in FRACTURE_MECHANISMS else f"{mechanism}_df"


def get_supplied_df(register: RegisterColumns, mechanism: str) -> Floats:
    """Get the supplied damage factor of `mechanism`; NaN for the embrittlements, which have no input column."""
    column_name = f"{mechanism}_df"
    return (
        register.get_numbers(column_name)
        if column_name in COMPONENTS.columns_by_name
        else np.full(len(register), np.nan)
    )


def _build_supplied_masks(mechanism: str, inputs: RuleInputs) -> tuple[Bools, Bools]:
    """Build the masks of rows with a supplied value, and with one above none or 0.

    `brittle_df` affects only `brittle`.
    """
    if mechanism in CRACKING_MECHANISMS:
        level = inputs.input_register.get_choices(get_override_column_name(mechanism))
        return ~level.is_blank, level.codes > 0
    df = get_supplied_df(inputs.input_register, mechanism)
    return ~np.isnan(df), df > 0


def review_mechanism(
    mechanism: str, rule: ReviewRule, inputs: RuleInputs, fluid: CategoricalArray, is_reviewed: Bools
) -> MechanismResult:
    """Determine the status, reason and derived value of `mechanism` in each row.

    The reason is, in order of precedence: detected damage, a supplied value, a screen, the result of `rule`.
    """
    screen_settings = get_screen_settings()[mechanism]
    screen_result = screen_mechanism(mechanism, inputs, fluid)
    row_count = len(is_reviewed)
    passes_screens = is_reviewed & screen_result.reason.is_blank
    rule_result = rule(inputs) if passes_screens.any() else RuleResult()
    has_value = passes_screens & ~np.any(
        [np.zeros(row_count, dtype=bool), *rule_result.no_value_masks.values()], axis=0
    )
    level = CategoricalArray(
        SUSCEPTIBILITY_LEVELS, np.where(has_value, -1 if rule_result.level is None else rule_result.level.codes, -1)
    )
    df = np.where(has_value, np.nan if rule_result.df is None else rule_result.df, np.nan)
    is_derived = has_value & ((level.codes > 0) | (df > 0) | rule_result.is_active_at_zero)

    is_detected = inputs.input_register.has_list_entry("cracks_found", mechanism)
    is_supplied, is_supplied_active = _build_supplied_masks(mechanism, inputs)
    is_stress_relieved = inputs.has_pwht & (
        mechanism in CRACKING_MECHANISMS and "pwht" in screen_settings.defaulted_inputs
    )
    reason_masks = {**rule_result.no_value_masks, "derived": is_derived, "stress_relieved": is_stress_relieved}
    rule_reason = classify_by_first_match(tuple(REVIEW_REASONS), reason_masks, default="mild_conditions")
    reason = CategoricalArray(
        rule_reason.categories, np.where(screen_result.reason.is_blank, rule_reason.codes, screen_result.reason.codes)
    )
    reason = reason.replace_where(is_supplied, "supplied").replace_where(is_detected, "cracks_found")

    uses_derived = ~is_supplied & ~is_detected
    is_missing_input = reason.is_in("missing_input")
    is_outside_method = reason.is_in("outside_method")
    missing_inputs = dict.fromkeys(screen_settings.deciding_inputs, is_missing_input & ~passes_screens)
    for input_name in rule_result.required_inputs:
        missing_inputs[input_name] = missing_inputs.get(input_name, False) | (is_missing_input & passes_screens)
    missing_inputs[get_override_column_name(mechanism)] = is_outside_method
    missing_inputs["service"] = is_missing_input & screen_result.needs_service
    assumed_inputs = {
        input_name: uses_derived
        & (
            (has_value & inputs.input_register.is_blank(input_name))
            | (passes_screens & rule_result.assumed_without_value.get(input_name, False))
        )
        for input_name in screen_settings.defaulted_inputs
    }
    return MechanismResult(
        status=_classify_status(
            is_active=is_detected | is_supplied_active | reason.is_in("derived"),
            is_unknown=is_missing_input | is_outside_method,
        ),
        reason=reason,
        derived_level=level,
        derived_df=df,
        missing_inputs=missing_inputs,
        assumed_inputs=assumed_inputs,
        result_columns={
            column: np.where(has_value, values, np.nan) for column, values in rule_result.result_columns.items()
        },
        warnings={code: has_value & row_mask for code, row_mask in rule_result.warnings.items()},
    )


def resolve_susceptibility(mechanism_result: MechanismResult, supplied_level: CategoricalArray) -> CategoricalArray:
    """Return the susceptibility to use: `none` if not credible, `high` if cracks were detected, blank if unknown."""
    level = CategoricalArray(
        SUSCEPTIBILITY_LEVELS,
        np.where(supplied_level.is_blank, mechanism_result.derived_level.codes, supplied_level.codes),
    )
    return level.replace_where(mechanism_result.status.is_in("not_credible"), "none").replace_where(
        mechanism_result.reason.is_in("cracks_found"), "high"
    )


def resolve_df(mechanism_result: MechanismResult, supplied_df: Floats) -> Floats:
    """Return the supplied or else the derived damage factor; at least `DETECTED_DAMAGE_DF` if damage was detected."""
    df = fill_nan(supplied_df, fill_nan(mechanism_result.derived_df, 0))
    return np.where(mechanism_result.reason.is_in("cracks_found"), np.maximum(df, DETECTED_DAMAGE_DF), df)


def is_supplied_below_derived(
    mechanism_result: MechanismResult, derived_values: Floats, supplied_values: Floats
) -> Bools:
    return mechanism_result.reason.is_in("supplied") & (
        round_for_comparison(derived_values) > round_for_comparison(supplied_values)
    )
