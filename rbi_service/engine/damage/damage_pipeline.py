"""Runs the steps of the damage method in order, and retains every intermediate value."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, build_mask, fill_nan, scatter_to_rows
from rbi_service.engine.corrosion.corrosion_pipeline import screen_corrosion
from rbi_service.engine.corrosion.estimate import RATE_MODELS
from rbi_service.engine.corrosion.loops import is_from_loop, record_unknown_loop_warning
from rbi_service.engine.damage.coating import build_external_coating
from rbi_service.engine.damage.data_gaps import DataGaps, check_data_gaps, is_missing_external_environment
from rbi_service.engine.damage.history.history_pipeline import apply_whole_renewals, build_inspection_history
from rbi_service.engine.damage.material import Material, build_material
from rbi_service.engine.damage.mechanism import DamageInputs, Mechanism
from rbi_service.engine.damage.registry import MECHANISMS
from rbi_service.engine.damage.total_factor import FactorsByRole, FactorSummation, TotalDamage, combine_factors_by_role
from rbi_service.engine.damage.wall import Wall, build_pressure_wall, record_pressure_wall_warnings
from rbi_service.engine.damage.wall_life import WallLife, compute_wall_life, get_series_loss, record_wall_life_warnings
from rbi_service.engine.dates import DateArray
from rbi_service.engine.intermediate_values import (
    BLANK_VALUE,
    IntermediateValues,
    StepValue,
    collect_array_fields,
    mask_step_fields,
    validate_declared_names,
)
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.review.mechanism_result import MechanismResult
from rbi_service.engine.review.review_pipeline import RULE_RESULT_NAMES, build_review_columns, review_damage
from rbi_service.schema.core.warnings import Flags, encode_flags
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import WALL_MECHANISMS
from rbi_service.schema.results.review import ESTIMATE_RESULTS, REVIEW_RESULTS
from rbi_service.schema.results.run import RESULTS

_REVIEW_RESULT_NAMES = frozenset(
    {column.name for column in (*ESTIMATE_RESULTS, *REVIEW_RESULTS)} - {"plan_actions", "rate_source"}
    | {*RULE_RESULT_NAMES}
)
"""The results of the screening and the damage review. The plan supplies `plan_actions`, and thinning `rate_source`."""


def _build_wall_loss_results(inputs: DamageInputs, damage: TotalDamage) -> dict[str, MechanismResult]:
    """Build the review results for thinning and external corrosion, which are active where they have a rate."""
    external_reasons = {
        "rate": damage.is_active("external"),
        "material": ~inputs.material.is_in_family("ferritic"),
        "missing_input": is_missing_external_environment(inputs.register),
    }
    return {
        "thinning": MechanismResult.from_reason_masks(
            {"rate": damage.is_active("thinning")}, "missing_input", required_input="corrosion_rate_mm_y"
        ),
        "external": MechanismResult.from_reason_masks(
            external_reasons, "mild_conditions", required_input="external_environment"
        ),
    }


def _expand_to_all_rows(values: Floats | CategoricalArray, row_indices: Ints, row_count: int) -> StepValue:
    if isinstance(values, CategoricalArray):
        return CategoricalArray(
            values.categories, scatter_to_rows(values.codes, row_indices, row_count, -1).astype(np.intp)
        )
    return scatter_to_rows(values, row_indices, row_count)


def _encode_guidance_inputs(inputs: DamageInputs) -> CategoricalArray:
    """Encode the inspection guidance inputs that are inherited or estimated, and so absent from the component's row."""
    register = inputs.register
    flags: Flags = {}
    for name in dict.fromkeys(name for mechanism in MECHANISMS.values() for name in mechanism.guidance_inputs):
        if (is_inherited := is_from_loop(register, name)).any():
            column = register.get_choices(name)
            flags |= {f"{name}:{choice}": is_inherited & column.is_in(choice) for choice in column.categories}
    is_estimated_local = register.is_blank("thinning_type") & inputs.has_local_thinning
    flags["thinning_type:local"] = is_estimated_local | flags.get("thinning_type:local", False)
    return encode_flags(flags, len(register)).clear_where(~np.any(list(flags.values()), axis=0))


@dataclass(frozen=True)
class DamageAssessment:
    """Each component's damage as of today, and the model that forecasts it."""

    inputs: DamageInputs
    damage: TotalDamage
    data_gaps: DataGaps
    df_by_role: FactorsByRole
    wall_life: WallLife
    damage_factor: Floats
    governing_mechanism: CategoricalArray
    without_estimates: "DamageAssessment | None" = None
    """The assessment with rates from readings instead of estimates, in the rows of its `inputs.use_readings_mask`."""

    @property
    def readings_based(self) -> "DamageAssessment":
        return self.without_estimates or self

    def collect_intermediate_values(self) -> IntermediateValues:
        """Collect the damage result columns and intermediate values by name."""
        inputs, row_count = self.inputs, len(self.damage)
        intermediate_values: dict[str, StepValue] = {
            **mask_step_fields(self.wall_life.has_wall_loss, inputs.wall),
            **collect_array_fields(self, inputs.material, self.wall_life),
            **mask_step_fields(np.isnan(self.damage.summation.supplied_df), self.df_by_role),
            "renewal_date": DateArray(inputs.history.renewal_day),
            "start_date": DateArray(inputs.history.start_day),
            "coating_date": DateArray(inputs.coating.applied_day),
            "guidance_inputs": _encode_guidance_inputs(inputs),
            "has_history": inputs.history.has_inspection,
        }
        for mechanism, damage in self.damage.mechanisms.items():
            results = damage.build_result_columns(inputs.history.today)
            validate_declared_names(f"Results of mechanism {mechanism!r}", results, RESULTS.columns_by_name)
            intermediate_values |= {
                name: _expand_to_all_rows(values, damage.row_indices, row_count) for name, values in results.items()
            }
        if inputs.screening and inputs.review:
            wall_loss_results = _build_wall_loss_results(inputs, self.damage)
            review_columns = {
                **inputs.screening.build_screening_columns(),
                **build_review_columns(inputs.review, wall_loss_results),
            }
            validate_declared_names("Results of the damage review", review_columns, RESULTS.columns_by_name)
            intermediate_values |= review_columns
        return intermediate_values

    def list_blank_results(self) -> frozenset[str]:
        """List the results that `collect_intermediate_values` omits: those of the review, if no row is reviewed."""
        return frozenset() if self.inputs.screening and self.inputs.review else _REVIEW_RESULT_NAMES

    def build_explanation_values(self) -> IntermediateValues:
        """Build each mechanism's values as `<mechanism>.<name>`, for a single component; blank if it is inactive."""
        today = self.inputs.history.today
        screening = self.inputs.screening
        without_estimates = self.without_estimates
        explanation_values: dict[str, StepValue] = {}
        for mechanism, damage in self.damage.mechanisms.items():
            values = {
                **damage.build_explanation_values(today),
                "df": damage.compute_df(np.full(len(damage.row_indices), today)),
            }
            explanation_values |= {
                f"{mechanism}.{name}": value if len(damage.row_indices) else BLANK_VALUE
                for name, value in values.items()
            }
        explanation_values |= {f"model.{name}_mm_y": BLANK_VALUE for name in (*RATE_MODELS, "nominal")}
        if screening:
            filled_register = screening.filled_inputs.register
            for name in (name for name, row_mask in screening.filled_inputs.assumed_masks.items() if row_mask[0]):
                explanation_values[name] = (
                    filled_register.get_choices(name)
                    if COMPONENTS[name].kind == "choice"
                    else filled_register.get_numbers(name)
                )
            explanation_values |= {
                f"model.{name}_mm_y": rate_mm_y for name, rate_mm_y in screening.estimate.rates_by_model_mm_y.items()
            }
        explanation_values["shown.damage_factor"] = (
            without_estimates.damage_factor if without_estimates else BLANK_VALUE
        )
        explanation_values["shown.remaining_life_y"] = (
            without_estimates.wall_life.remaining_life_y if without_estimates else BLANK_VALUE
        )
        return explanation_values


class DamageMethod:
    """The steps that an equipment kind may override. The defaults are those of a pressure-retaining wall."""

    mechanisms: Mapping[str, Mechanism] = MECHANISMS
    is_patched = False
    """The wall is repaired at each opening, so that it can grow between readings."""

    def build_wall(self, register: RegisterColumns, material: Material, max_reading_mm: Floats) -> Wall:
        return build_pressure_wall(register, material, max_reading_mm)

    def record_wall_warnings(self, inputs: DamageInputs, has_wall_loss: Bools) -> None:
        record_pressure_wall_warnings(inputs.register, inputs.material, inputs.wall, has_wall_loss)


PRESSURE_WALL_METHOD = DamageMethod()


def _build_damage_inputs(
    input_register: RegisterColumns, inspections: pd.DataFrame, method: DamageMethod
) -> DamageInputs:
    history = build_inspection_history(input_register, inspections, method.is_patched)
    register = apply_whole_renewals(input_register, history)
    record_unknown_loop_warning(register)
    material, screening, damage_review = build_material(register), screen_corrosion(register), None
    if screening:
        rules = {name: mechanism.rule for name, mechanism in MECHANISMS.items() if mechanism.rule}
        yield_mpa = fill_nan(
            register.get_numbers("yield_strength_mpa"), material.get_tabulated_values("yield_strength_mpa")
        )
        damage_review = review_damage(screening, rules, yield_mpa)
        register = register.replace_arrays(
            {f"{name}_susceptibility": level for name, level in damage_review.susceptibilities.items()}
        )
    return DamageInputs(
        register=register,
        history=history,
        material=material,
        wall=method.build_wall(register, material, history.compute_max_reading_mm(register.is_blank("thickness_mm"))),
        coating=build_external_coating(register, history.start_day),
        screening=screening,
        review=damage_review,
        use_readings_mask=np.zeros(len(register), dtype=bool),
    )


def _assess_mechanisms(inputs: DamageInputs, method: DamageMethod) -> DamageAssessment:
    register = inputs.register
    damage = TotalDamage(
        {name: mechanism.assess_damage(inputs) for name, mechanism in method.mechanisms.items()},
        FactorSummation(register.get_choices("thinning_type").is_in("local"), register.get_numbers("damage_factor")),
    )
    factors = damage.compute_factors(inputs.history.today)
    return DamageAssessment(
        inputs=inputs,
        damage=damage,
        data_gaps=check_data_gaps(inputs, damage),
        df_by_role=combine_factors_by_role(factors, len(register)),
        wall_life=compute_wall_life(inputs, damage),
        damage_factor=damage.summation.sum_factors(factors),
        governing_mechanism=damage.find_governing_mechanism(factors, inputs.is_reviewed),
    )


def _reassess_without_estimates(assessment: DamageAssessment, method: DamageMethod) -> DamageAssessment | None:
    """Reassess with rates from readings, in rows that are screened or have a `survey_start_date`.

    Records no warnings.
    """
    inputs, register = assessment.inputs, assessment.inputs.register
    estimated_indices = np.concatenate(
        [get_series_loss(assessment.damage, name).find_estimated_row_indices() for name in WALL_MECHANISMS]
    )
    use_readings_mask = ~register.is_blank("survey_start_date") | inputs.is_screened
    use_readings_mask &= build_mask(estimated_indices, len(register))
    if not use_readings_mask.any():
        return None
    return _assess_mechanisms(
        replace(inputs, register=register.suppress_warnings(), use_readings_mask=use_readings_mask), method
    )


def assess_component_damage(
    input_register: RegisterColumns, inspections: pd.DataFrame, method: DamageMethod = PRESSURE_WALL_METHOD
) -> DamageAssessment:
    """Assess all damage mechanisms for each component, recording warnings in `input_register`."""
    inputs = _build_damage_inputs(input_register, inspections, method)
    initial_assessment = _assess_mechanisms(inputs, method)
    assessment = replace(initial_assessment, without_estimates=_reassess_without_estimates(initial_assessment, method))
    method.record_wall_warnings(inputs, assessment.wall_life.has_wall_loss)
    record_wall_life_warnings(
        inputs, assessment.wall_life, assessment.readings_based.damage, assessment.readings_based.wall_life
    )
    return assessment
