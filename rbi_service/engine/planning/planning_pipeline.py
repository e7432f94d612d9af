"""Runs the steps of a component's plan in order, and retains every intermediate value. Every rule here is our own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, classify_by_first_match, is_above_limit
from rbi_service.engine.damage.damage_pipeline import DamageAssessment
from rbi_service.engine.damage.data_gaps import DataGaps
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.total_factor import PlannedInspections, TotalDamage
from rbi_service.engine.dates import DateArray, parse_epoch_day, round_down_days
from rbi_service.engine.planning.code_dates import CodeDueDays, compute_code_due_days
from rbi_service.engine.planning.first_survey import (
    adjust_actions_for_estimates,
    adjust_status_for_estimates,
    compute_survey_day,
)
from rbi_service.engine.planning.forecast import Forecast, RiskModel, forecast_risk
from rbi_service.engine.planning.grades import MIN_SIGNIFICANT_DF_FRACTION, compute_required_grades
from rbi_service.engine.planning.schedule import Schedule, build_schedule
from rbi_service.engine.planning.targets import DamageFactorLimit, compute_df_limit, find_crossing_day
from rbi_service.engine.review.screens import get_screen_settings
from rbi_service.schema.core.warnings import Flags, encode_flags
from rbi_service.schema.inputs.damage import GRADES
from rbi_service.schema.results.review import DAMAGE_ACTION_TEXTS
from rbi_service.schema.results.run import PLAN_STATUSES

MIN_HYDROGEN_REVIEW_DF = 2000


def _determine_plan_actions(
    damage_assessment: DamageAssessment, inspections: PlannedInspections, plan_day: float, can_meet_limit: Bools
) -> Flags:
    """Determine the actions required in addition to inspection (`docs/methods/susceptibility.md`, section 8).

    `can_meet_limit` is true where `inspections` keep the damage factor within its limit until `plan_day`.
    """
    review, damage = damage_assessment.inputs.review, damage_assessment.damage
    if review is None:
        return {}
    planned_factors = damage.compute_factors(plan_day, inspections)
    actions = {action: np.zeros(len(damage), dtype=bool) for action in sorted(DAMAGE_ACTION_TEXTS)}
    needs_mitigation, is_lined = ~can_meet_limit & np.isnan(damage.summation.supplied_df), damage.is_active("lining")
    min_significant_df = MIN_SIGNIFICANT_DF_FRACTION * damage.summation.sum_factors(planned_factors)
    for name in get_screen_settings().keys() & planned_factors.keys():
        is_significant = (
            damage.is_active(name)
            & ~is_above_limit(min_significant_df, planned_factors[name])
            & ~(is_lined & (name == "thinning"))
        )
        actions[get_screen_settings()[name].action] |= needs_mitigation & is_significant
    actions["review_hydrogen_service"] |= review.dfs["htha"] >= MIN_HYDROGEN_REVIEW_DF
    actions["assess_cracks"] |= review.has_unrepaired_cracks
    actions["limit_cold_pressure"] |= review.has_warning("BELOW_MDMT")
    actions["repair_or_replace"] |= damage_assessment.wall_life.remaining_life_y == 0
    actions["supply_data"] |= review.has_unknown_mechanism
    actions["inspect_lining"] |= is_lined & ~np.isnan(inspections.day)
    return actions


@dataclass(frozen=True)
class InspectionPlan:
    """Each component's planned inspections, with the dates and forecasts that determine them."""

    schedule: Schedule
    inspections: PlannedInspections
    df_limit: Floats
    crossing_date: DateArray
    thickness_target_date: DateArray
    target_date: DateArray
    governing_target: CategoricalArray
    required_effectiveness: CategoricalArray
    required_by_mechanism: CategoricalArray
    plan_df_without: Floats
    plan_df_with: Floats
    plan_risk_without_m2_per_year: Floats
    plan_risk_with_m2_per_year: Floats
    code_thickness_date: DateArray
    code_external_date: DateArray
    plan_actions: CategoricalArray


def compute_measurement_due_day(end_day: Floats, today: float, plan_day: float) -> Floats:
    """Return `end_day`, on which a wall reaches its margin, as a due day: at least `today`, and NaN after `plan_day`.

    >>> compute_measurement_due_day(np.array([-3.0, 40.7, 101.0, np.inf]), today=0, plan_day=100).tolist()
    [0.0, 40.0, nan, nan]
    """
    return np.where(round_down_days(end_day) <= plan_day, np.maximum(round_down_days(end_day), today), np.nan)


def determine_plan_status(
    *, needs_mitigation: Bools, exceeds_risk_target: Bools, is_due: Bools, gaps: DataGaps
) -> CategoricalArray:
    """Return the first status that applies. An item with no damage data is never `within_target`.

    >>> no, yes = np.array([False]), np.array([True])
    >>> gaps = DataGaps(has_no_damage_data=yes, is_missing_rate=no, has_incomplete_estimate=no)
    >>> determine_plan_status(needs_mitigation=no, exceeds_risk_target=yes, is_due=no, gaps=gaps).to_series().tolist()
    ['insufficient_data']
    """
    conditions = {
        "mitigate": needs_mitigation,
        "consequence_driven": exceeds_risk_target & ~gaps.has_no_damage_data,
        "inspect": is_due,
        "insufficient_data": gaps.has_no_damage_data | gaps.is_missing_rate | gaps.has_incomplete_estimate,
    }
    return classify_by_first_match(PLAN_STATUSES, conditions, default="within_target")


def _compute_best_grade(grades: Mapping[str, Ints], row_count: int) -> CategoricalArray:
    best_grade = reduce(np.minimum, grades.values(), np.full(row_count, Grade.E))
    return CategoricalArray(GRADES, best_grade).clear_where(best_grade == Grade.E)


def _format_grades(grades: Mapping[str, Ints], row_count: int) -> CategoricalArray:
    """Format `grades` as a mapping cell, such as `thinning:B;ssc:A`."""
    inspection_grades = (Grade.A, Grade.B, Grade.C, Grade.D)
    return encode_flags(
        {f"{name}:{grade.name}": grades[name] == grade for name in grades for grade in inspection_grades}, row_count
    )


def _compute_measurement_due_days(
    damage: TotalDamage, margin_mm: float, today: float, plan_day: float
) -> dict[str, Floats]:
    return {
        name: compute_measurement_due_day(damage.compute_end_of_life_day(name, margin_mm), today, plan_day)
        for name in damage.list_inspectable_mechanisms()
    }


@dataclass(frozen=True)
class _DraftPlan:
    """The plan that the targets require under one set of corrosion rates."""

    crossing_day: Floats
    thickness_day: Floats
    inspections: PlannedInspections
    inspected_forecast: Forecast
    status: CategoricalArray
    actions: Flags


def _build_draft_plan(damage_assessment: DamageAssessment, model: RiskModel, limit: DamageFactorLimit) -> _DraftPlan:
    damage_inputs, damage, settings = (
        damage_assessment.inputs,
        damage_assessment.damage,
        damage_assessment.inputs.register.settings,
    )
    today, plan_day = damage_inputs.history.today, parse_epoch_day(settings["plan_date"])

    crossing_day = find_crossing_day(
        lambda day: is_above_limit(damage.compute_df_on_day(day), limit.df), today, plan_day
    )
    measurement_due_days = _compute_measurement_due_days(damage, settings["thickness_margin_mm"], today, plan_day)
    thickness_day = reduce(np.fmin, measurement_due_days.values(), np.full(len(damage), np.nan))
    target_day = np.fmin(crossing_day, thickness_day)

    must_measure = {name: ~np.isnan(day) for name, day in measurement_due_days.items()}
    required_grades = compute_required_grades(damage, limit.df, must_measure, target_day, plan_day)
    inspections = PlannedInspections(target_day, required_grades.grades)
    inspected_forecast = forecast_risk(replace(model, damage=damage), plan_day, inspections)
    is_at_minimum = damage_assessment.wall_life.remaining_life_y == 0
    status = determine_plan_status(
        needs_mitigation=~required_grades.can_meet_limit | is_at_minimum | damage_inputs.has_unrepaired_cracks,
        exceeds_risk_target=is_above_limit(inspected_forecast.damage_factor, limit.risk_df),
        is_due=~np.isnan(target_day),
        gaps=damage_assessment.data_gaps,
    )
    actions = _determine_plan_actions(damage_assessment, inspections, plan_day, required_grades.can_meet_limit)
    return _DraftPlan(crossing_day, thickness_day, inspections, inspected_forecast, status, actions)


def _adjust_plan_for_estimates(
    estimated_plan: _DraftPlan, damage_assessment: DamageAssessment, model: RiskModel, limit: DamageFactorLimit
) -> tuple[CategoricalArray, Flags, Floats]:
    """Return the status, actions and due day of `estimated_plan`, adjusted where they depend on an estimated rate."""
    measured_assessment, today = damage_assessment.without_estimates, damage_assessment.inputs.history.today
    if measured_assessment is None:
        return estimated_plan.status, estimated_plan.actions, estimated_plan.inspections.day
    measured_plan = _build_draft_plan(measured_assessment, model, limit)
    is_rate_estimated = measured_assessment.inputs.use_readings_mask
    is_due_by_estimate_only = (estimated_plan.inspections.day == today) & (measured_plan.inspections.day != today)
    status = adjust_status_for_estimates(
        estimated_plan.status, measured_plan.status, is_due_by_estimate_only, is_rate_estimated
    )
    is_measured_worse = measured_plan.status.is_in("mitigate") & ~estimated_plan.status.is_in("mitigate")
    survey_day = compute_survey_day(damage_assessment, limit.df)
    awaits_survey = status.is_in("measure_first") & ~np.isnan(survey_day)
    return (
        status,
        adjust_actions_for_estimates(
            estimated_plan.actions, measured_plan.actions, is_rate_estimated & ~is_measured_worse
        ),
        np.where(awaits_survey, np.fmin(measured_plan.inspections.day, survey_day), estimated_plan.inspections.day),
    )


def build_inspection_plan(
    damage_assessment: DamageAssessment,
    model: RiskModel,
    compute_due_days: Callable[[DamageAssessment], CodeDueDays] = compute_code_due_days,
) -> InspectionPlan:
    """Plan each component's inspections. `compute_due_days` supplies the due dates of the applicable code."""
    register, history, row_count = (
        damage_assessment.inputs.register,
        damage_assessment.inputs.history,
        len(damage_assessment.damage),
    )
    limit = compute_df_limit(model.pof_per_df, model.impact, register.settings)
    draft = _build_draft_plan(damage_assessment, model, limit)
    status, actions, due_day = _adjust_plan_for_estimates(draft, damage_assessment, model, limit)

    target_day, grades = draft.inspections.day, draft.inspections.grades
    uninspected_forecast = forecast_risk(model, parse_epoch_day(register.settings["plan_date"]))
    no_due_day = np.full(row_count, np.nan)
    code_due_days = (
        compute_due_days(damage_assessment)
        if register.settings["apply_code_intervals"]
        else CodeDueDays(no_due_day, no_due_day)
    )
    due_days_by_basis = {
        "target": due_day,
        "code_thickness": code_due_days.thickness,
        "code_external": code_due_days.external,
    }
    governing_target = limit.governing_target.replace_where(target_day != draft.crossing_day, "thickness")
    return InspectionPlan(
        schedule=build_schedule(status, history.today, due_days_by_basis),
        inspections=draft.inspections,
        df_limit=np.where(np.isinf(limit.df), np.nan, limit.df),
        crossing_date=DateArray(draft.crossing_day),
        thickness_target_date=DateArray(draft.thickness_day),
        target_date=DateArray(target_day),
        governing_target=governing_target.clear_where(np.isnan(target_day)),
        required_effectiveness=_compute_best_grade(grades, row_count),
        required_by_mechanism=_format_grades(grades, row_count),
        plan_df_without=uninspected_forecast.damage_factor,
        plan_df_with=draft.inspected_forecast.damage_factor,
        plan_risk_without_m2_per_year=uninspected_forecast.risk_m2_per_year,
        plan_risk_with_m2_per_year=draft.inspected_forecast.risk_m2_per_year,
        code_thickness_date=DateArray(code_due_days.thickness),
        code_external_date=DateArray(code_due_days.external),
        plan_actions=encode_flags(actions, row_count).clear_where(~damage_assessment.inputs.is_reviewed),
    )
