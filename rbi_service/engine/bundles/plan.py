"""A bundle's risk on any day, and whether to inspect or replace it (after API RP 581 Part 1, 8)."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, classify_by_first_match, fill_nan, is_above_limit
from rbi_service.engine.bundles.life import (
    BundleLife,
    BundleServiceState,
    compute_bundle_failure_probability,
    compute_inspection_credit,
)
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.dates import DAYS_PER_YEAR, DateArray, parse_epoch_day
from rbi_service.engine.planning.forecast import Forecast
from rbi_service.engine.planning.planning_pipeline import compute_measurement_due_day
from rbi_service.engine.planning.schedule import Schedule, build_schedule
from rbi_service.engine.planning.targets import find_exceeded_target, find_risk_crossing
from rbi_service.engine.risk import Impact, compute_ranking_risk_m2_per_year
from rbi_service.schema.inputs.damage import GRADES
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.results.run import PLAN_ACTIONS, PLAN_STATUSES


@dataclass(frozen=True)
class BundleRiskModel:
    """Computes each bundle's probability of failure and risk as a function of age."""

    service: BundleServiceState
    life: BundleLife
    impact: Impact

    def compute_failure_probability(self, age_y: Floats, credit: Floats) -> Floats:
        return compute_bundle_failure_probability(age_y, credit, self.life.weibull_life_y, self.life.weibull_shape)

    def compute_installed_probability(self, age_y: Floats, credit: Floats) -> Floats:
        """Compute the probability of failure of the installed bundle, which loses its `credit` once it is worn out."""
        return self.compute_failure_probability(age_y, self.service.compute_valid_credit(age_y, credit))

    def compute_credit_after_inspection(self, grade: Grade | CategoricalArray, age_y: Floats) -> Floats:
        grades = grade.codes if isinstance(grade, CategoricalArray) else np.full(len(age_y), grade)
        return np.fmax(self.service.credit, compute_inspection_credit(grades, age_y, self.life.weibull_shape))

    def build_forecast(self, pof_per_year: Floats) -> Forecast:
        nan_values = np.full(len(pof_per_year), np.nan)
        return Forecast(
            nan_values,
            pof_per_year,
            nan_values,
            pof_per_year * self.impact.financial_consequence,
            compute_ranking_risk_m2_per_year(pof_per_year, self.impact),
        )

    def forecast_risk(self, day: Floats | float) -> Forecast:
        """Compute the risk on `day` without planned work. An unrepaired failure has probability 1."""
        service = self.service
        probability = self.compute_installed_probability(service.compute_age_y(day), service.credit)
        return self.build_forecast(np.where(service.has_unrepaired_failure, 1, probability))


@dataclass(frozen=True)
class BundlePlan:
    """The due date and the required work of each bundle, with the values that determine them."""

    schedule: Schedule
    crossing_date: DateArray
    end_of_life_date: DateArray
    target_date: DateArray
    governing_target: CategoricalArray
    run_length_y: Floats
    deferral_risk: Floats
    plan_action: CategoricalArray
    required_effectiveness: CategoricalArray


def build_bundle_plan(
    model: BundleRiskModel, run_length_y: Floats, planned_cost: Floats, settings: Settings
) -> BundlePlan:
    """Decide when to inspect or replace each bundle.

    An assumed life alone never justifies a replacement. This rule is our own.
    """
    service, is_life_assumed = model.service, model.life.life_basis.is_in("assumed")
    today, plan_day = parse_epoch_day(settings["rbi_date"]), parse_epoch_day(settings["plan_date"])
    crossing_day, crossed_target = find_risk_crossing(model.forecast_risk, settings)
    end_of_life_day = compute_measurement_due_day(
        service.as_new_day + service.wear_out_age_y * DAYS_PER_YEAR, today, plan_day
    )
    target_day = np.where(service.has_unrepaired_failure, today, np.fmin(crossing_day, end_of_life_day))
    governing_target = crossed_target.replace_where(end_of_life_day < fill_nan(crossing_day, np.inf), "thickness")
    governing_target = governing_target.replace_where(service.has_unrepaired_failure, "failed")

    is_due, age_y = ~np.isnan(target_day), service.compute_age_y(target_day)
    next_age_y = age_y + run_length_y
    deferral_risk = model.impact.financial_consequence * model.compute_failure_probability(
        next_age_y, age_y**model.life.weibull_shape
    )
    fails_within_run = ~np.isnan(service.wear_out_age_y) & ~is_above_limit(service.wear_out_age_y, next_age_y)
    needs_replacement = is_due & (
        service.has_unrepaired_failure
        | fails_within_run
        | (is_above_limit(deferral_risk, planned_cost) & (~is_life_assumed | ~np.isnan(service.first_failure_age_y)))
    )

    def meets_targets_for_run(grade: Grade) -> np.ndarray:
        pof_per_year = model.compute_failure_probability(
            next_age_y, model.compute_credit_after_inspection(grade, age_y)
        )
        return find_exceeded_target(model.build_forecast(pof_per_year), settings).is_blank

    grade = classify_by_first_match(
        GRADES, {"C": meets_targets_for_run(Grade.C), "B": meets_targets_for_run(Grade.B)}, default="A"
    )
    status_masks = {"mitigate": needs_replacement, "inspect": is_due, "insufficient_data": is_life_assumed}
    status = classify_by_first_match(PLAN_STATUSES, status_masks, default="within_target")
    return BundlePlan(
        schedule=build_schedule(status, today, {"target": target_day}),
        crossing_date=DateArray(crossing_day),
        end_of_life_date=DateArray(end_of_life_day),
        target_date=DateArray(target_day),
        governing_target=governing_target,
        run_length_y=run_length_y,
        deferral_risk=deferral_risk,
        plan_action=classify_by_first_match(PLAN_ACTIONS, {"replace": needs_replacement, "inspect": is_due}),
        required_effectiveness=grade.clear_where(needs_replacement | ~is_due),
    )


def forecast_risk_after_work(
    model: BundleRiskModel, work_day: Floats, is_replaced: Bools, grade: CategoricalArray, day: float
) -> Forecast:
    """Compute the risk on `day`, given work on `work_day`.

    From `work_day` on, a bundle is new, or has the credit of a passed inspection of `grade`.
    """
    service = model.service
    replaced_pof = model.compute_failure_probability(
        np.maximum(day - work_day, 0) / DAYS_PER_YEAR, np.zeros(len(work_day))
    )
    inspected_pof = model.compute_installed_probability(
        service.compute_age_y(day), model.compute_credit_after_inspection(grade, service.compute_age_y(work_day))
    )
    pof_after_work = np.select([is_replaced, service.has_unrepaired_failure], [replaced_pof, 1], inspected_pof)
    return model.build_forecast(np.where(work_day <= day, pof_after_work, model.forecast_risk(day).pof_per_year))


def forecast_risk_with_plan(model: BundleRiskModel, plan: BundlePlan, day: float) -> Forecast:
    is_replaced = plan.plan_action.is_in("replace")
    return forecast_risk_after_work(model, plan.target_date.days, is_replaced, plan.required_effectiveness, day)
