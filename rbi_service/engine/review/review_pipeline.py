"""Reviews every mechanism that has a rule, and formats the review as result columns (section 9).

The resolved susceptibilities and damage factors replace the supplied ones. Only distinct results are formatted as text.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, fill_nan
from rbi_service.engine.consequence.fluid import resolve_fluid_names
from rbi_service.engine.corrosion.corrosion_pipeline import CorrosionScreening
from rbi_service.engine.corrosion.services import HIGH_TEMPERATURE_C
from rbi_service.engine.intermediate_values import IntermediateValues, StepValue, validate_declared_names
from rbi_service.engine.interpolation import to_yes_no
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.review.bands import round_for_comparison
from rbi_service.engine.review.brittle import FRACTURE_MECHANISMS, select_governing_fracture_dfs
from rbi_service.engine.review.mechanism_result import (
    MechanismResult,
    get_supplied_df,
    is_supplied_below_derived,
    resolve_df,
    resolve_susceptibility,
    review_mechanism,
)
from rbi_service.engine.review.rule import ReviewRule, RuleInputs
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR, format_flat_object
from rbi_service.schema.core.warnings import encode_flags
from rbi_service.schema.inputs.corrosion import CRACKING_MECHANISMS

# A blank `in_service_date` counts as before 1970.
DEFAULT_SERVICE_YEAR = 1969

RULE_RESULT_NAMES = ("htha_limit_c", "reference_temperature_c")
"""The results that rules supply in `RuleResult.result_columns`.

Each is blank if no rule that supplies it applies to any row.
"""


@dataclass(frozen=True)
class DamageReview:
    """The damage review of all components."""

    is_reviewed: Bools
    mechanism_results: Mapping[str, MechanismResult]
    susceptibilities: Mapping[str, CategoricalArray]
    """The susceptibility used for each cracking mechanism. A row that is not reviewed has the supplied value."""
    dfs: Mapping[str, Floats]
    """Likewise, the damage factor of each other mechanism, as it enters the total."""
    has_unrepaired_cracks: Bools

    def has_warning(self, code: str) -> Bools:
        """Test in which rows any mechanism's rule raised the warning `code`."""
        return np.any(
            [
                mechanism_result.warnings.get(code, self.is_reviewed & False)
                for mechanism_result in self.mechanism_results.values()
            ],
            axis=0,
        )

    @property
    def has_unknown_mechanism(self) -> Bools:
        """Whether any mechanism is unknown. Fatigue is ignored, because nearly all piping lacks its inputs."""
        unknown_masks = [
            mechanism_result.status.is_in("unknown")
            for name, mechanism_result in self.mechanism_results.items()
            if name != "fatigue"
        ]
        return self.is_reviewed & np.any(unknown_masks, axis=0)


def _infer_cracking_agents(register: RegisterColumns) -> RegisterColumns:
    """Fill blank `sulfide_scale` and `liquid_ammonia` from other inputs. These rules are our own."""

    def fill_yes_no(column_name: str, row_mask: Bools, is_yes: Bools) -> CategoricalArray:
        column = register.get_choices(column_name)
        return CategoricalArray(
            column.categories, np.where(column.is_blank & row_mask, to_yes_no(is_yes).codes, column.codes)
        )

    sulfur_content = np.fmax(register.get_numbers("sulfur_wt_pct"), register.get_numbers("h2s_mol_pct"))
    has_sulfide_scale = (sulfur_content > 0) & (
        round_for_comparison(register.get_numbers("temperature_c")) > HIGH_TEMPERATURE_C
    )
    is_ammonia_service = register.get_choices("service").is_in("anhydrous_ammonia")
    has_ammonia = is_ammonia_service | ~register.is_blank("ammonia_water_wt_pct")
    return register.replace_arrays(
        {
            "sulfide_scale": fill_yes_no("sulfide_scale", ~np.isnan(sulfur_content), has_sulfide_scale),
            "liquid_ammonia": fill_yes_no("liquid_ammonia", has_ammonia, ~register.get_choices("phase").is_in("gas")),
        }
    )


def _record_review_warnings(register: RegisterColumns, damage_review: DamageReview) -> None:
    derived_dfs = {name: fill_nan(damage_review.mechanism_results[name].derived_df, 0) for name in damage_review.dfs}
    fracture_dfs = select_governing_fracture_dfs(
        {name: derived_dfs[name] for name in FRACTURE_MECHANISMS}, np.zeros(len(register), dtype=bool)
    )
    derived_dfs["brittle"] = np.sum(list(fracture_dfs.values()), axis=0)
    for name, mechanism_result in damage_review.mechanism_results.items():
        if name in damage_review.susceptibilities:
            is_below_derived = is_supplied_below_derived(
                mechanism_result, mechanism_result.derived_level.codes, damage_review.susceptibilities[name].codes
            )
        else:
            is_below_derived = is_supplied_below_derived(mechanism_result, derived_dfs[name], damage_review.dfs[name])
        register.add_warning("SUPPLIED_BELOW_DERIVED", is_below_derived)
        for row_mask in mechanism_result.assumed_inputs.values():
            register.add_warning("SUSCEPTIBILITY_ASSUMED", row_mask)
        for code, row_mask in mechanism_result.warnings.items():
            register.add_warning(code, row_mask)
    register.add_warning("DAMAGE_UNKNOWN", damage_review.has_unknown_mechanism)
    register.add_warning("CRACKS_REMAIN", damage_review.has_unrepaired_cracks)


def review_damage(
    screening: CorrosionScreening, rules: Mapping[str, ReviewRule], yield_strength_mpa: Floats
) -> DamageReview:
    """Review each mechanism in `rules`, and record warnings. `rules` must list the cracking mechanisms first."""
    input_register = screening.input_register
    is_reviewed = screening.is_reviewed
    fluid = resolve_fluid_names(screening.input_register)
    inputs = RuleInputs(
        filled_register=_infer_cracking_agents(screening.filled_inputs.register),
        input_register=input_register,
        alloy=screening.alloy,
        yield_strength_mpa=yield_strength_mpa,
        year_in_service=input_register.get_series("in_service_date").dt.year.to_numpy(
            float, na_value=DEFAULT_SERVICE_YEAR
        ),
        has_active_cracking=np.zeros_like(is_reviewed),
    )
    mechanism_results, susceptibilities, dfs = {}, {}, {}
    for name, rule in rules.items():
        mechanism_results[name] = mechanism_result = review_mechanism(name, rule, inputs, fluid, is_reviewed)
        if name in CRACKING_MECHANISMS:
            supplied_level = input_register.get_choices(f"{name}_susceptibility")
            susceptibilities[name] = CategoricalArray(
                supplied_level.categories,
                np.where(
                    is_reviewed, resolve_susceptibility(mechanism_result, supplied_level).codes, supplied_level.codes
                ),
            )
            inputs = replace(
                inputs, has_active_cracking=inputs.has_active_cracking | mechanism_result.status.is_in("active")
            )
        else:
            dfs[name] = resolve_df(mechanism_result, get_supplied_df(input_register, name))
    dfs |= select_governing_fracture_dfs(
        {name: dfs[name] for name in FRACTURE_MECHANISMS}, ~input_register.is_blank("brittle_df")
    )
    has_unrepaired_cracks = ~input_register.is_blank("cracks_found") & ~input_register.is_yes("cracks_repaired")
    damage_review = DamageReview(is_reviewed, mechanism_results, susceptibilities, dfs, has_unrepaired_cracks)
    _record_review_warnings(input_register, damage_review)
    return damage_review


def _factorize_rows(columns: Sequence[Ints]) -> tuple[Ints, Ints]:
    """Group equal rows of `columns` of codes. Return each row's group index, and one row index for each group."""
    group_index = np.zeros(len(columns[0]), dtype=np.intp)
    for codes in columns:
        if codes.max(initial=-1) > codes.min(initial=-1):
            group_index = pd.factorize(group_index * (codes.max() + 2) + codes + 1)[0]
    representative_indices = np.zeros(group_index.max(initial=-1) + 1, dtype=np.intp)
    representative_indices[group_index] = np.arange(len(group_index))
    return group_index, representative_indices


def _find_choice(column: CategoricalArray, row_index: int) -> str | None:
    return column.categories[column.codes[row_index]] if column.codes[row_index] >= 0 else None


def _format_mechanism_result(name: str, mechanism_result: MechanismResult) -> CategoricalArray:
    row_count = len(mechanism_result.derived_df)
    missing_inputs = encode_flags(mechanism_result.missing_inputs, row_count)
    assumed_inputs = encode_flags(mechanism_result.assumed_inputs, row_count)
    categorical_fields = (mechanism_result.status, mechanism_result.reason, mechanism_result.derived_level)
    group_index, representative_indices = _factorize_rows(
        [
            *(column.codes for column in (*categorical_fields, missing_inputs, assumed_inputs)),
            pd.factorize(mechanism_result.derived_df)[0],
        ]
    )

    def format_row(row_index: int) -> str:
        df = float(mechanism_result.derived_df[row_index])
        input_lists = (
            inputs.categories[inputs.codes[row_index]].split(ITEM_SEPARATOR)
            for inputs in (missing_inputs, assumed_inputs)
        )
        choices = (_find_choice(column, row_index) for column in categorical_fields)
        return f"{name}:{format_flat_object([*choices, None if df != df else df, *input_lists])}"

    return CategoricalArray([format_row(row_index) for row_index in representative_indices.tolist()], group_index)


def _format_damage_review(mechanism_results: Mapping[str, MechanismResult]) -> CategoricalArray:
    entries = [_format_mechanism_result(name, mechanism_result) for name, mechanism_result in mechanism_results.items()]
    group_index, representative_indices = _factorize_rows([entry.codes for entry in entries])
    texts = (np.array(entry.categories, dtype=object)[entry.codes[representative_indices]] for entry in entries)
    return CategoricalArray([ITEM_SEPARATOR.join(row_texts) for row_texts in zip(*texts, strict=True)], group_index)


def build_review_columns(
    damage_review: DamageReview, wall_loss_results: Mapping[str, MechanismResult]
) -> IntermediateValues:
    """Build the result columns of `damage_review` and `wall_loss_results`; blank in rows that are not reviewed."""
    mechanism_results = {**wall_loss_results, **damage_review.mechanism_results}
    row_count = len(damage_review.is_reviewed)
    is_unreviewed = ~damage_review.is_reviewed
    results: dict[str, StepValue] = {
        "damage_review": _format_damage_review(mechanism_results).clear_where(is_unreviewed)
    }
    for status in ("active", "unknown"):
        status_masks = {
            name: mechanism_result.status.is_in(status) for name, mechanism_result in mechanism_results.items()
        }
        results[f"{status}_mechanisms"] = encode_flags(status_masks, row_count).clear_where(is_unreviewed)
    for name, level in damage_review.susceptibilities.items():
        results[f"{name}_susceptibility"] = level.clear_where(is_unreviewed)
    dfs = {name: df for name, df in damage_review.dfs.items() if name not in FRACTURE_MECHANISMS}
    dfs["brittle"] = np.sum([damage_review.dfs[name] for name in FRACTURE_MECHANISMS], axis=0)
    results |= {f"{name}_df": np.where(is_unreviewed, np.nan, df) for name, df in dfs.items()}
    for name, mechanism_result in mechanism_results.items():
        validate_declared_names(f"Results of the rule for {name!r}", mechanism_result.result_columns, RULE_RESULT_NAMES)
    for column in RULE_RESULT_NAMES:
        values = (
            mechanism_result.result_columns[column]
            for mechanism_result in mechanism_results.values()
            if column in mechanism_result.result_columns
        )
        results[column] = reduce(np.fmax, values, np.full(row_count, np.nan))
    return results
