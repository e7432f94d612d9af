"""A valve's risk on any day, and when to overhaul it (API RP 581 Part 1, 7; API 510)."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, classify_by_first_match, fill_nan
from rbi_service.engine.dates import DAYS_PER_YEAR, DateArray, parse_epoch_day, round_down_days
from rbi_service.engine.planning.forecast import Forecast
from rbi_service.engine.planning.schedule import Schedule, build_schedule
from rbi_service.engine.planning.targets import TARGETS, find_exceeded_target, find_risk_crossing
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.valves.burst import Bursts
from rbi_service.engine.valves.reliability import ValveReliability
from rbi_service.schema.inputs.damage import GRADES
from rbi_service.schema.results.run import PLAN_ACTIONS, PLAN_STATUSES

CLEAN_INTERVAL_Y, DEFAULT_INTERVAL_Y = 10, 5
# Overhauling more often than this to meet a target is impractical.
MIN_OVERHAUL_INTERVAL_Y = 1


@dataclass(frozen=True)
class ValveRiskModel:
    """Computes each valve's risk, from bursts and leaks, as a function of its age."""

    reliability: ValveReliability
    bursts: Bursts
    seat_load_factor: Floats
    leak_cost: Floats

    def compute_leak_probability(self, age_y: Floats, is_repaired: Bools | bool = False) -> Floats:
        return self.reliability.leaking.compute_probability(age_y, is_repaired) * self.seat_load_factor

    def forecast_risk_at_age(self, day: Floats | float, age_y: Floats, is_repaired: Bools | bool = False) -> Forecast:
        """Compute the risk on `day` of valves of `age_y`; NaN for a valve with no matched components."""
        bursts, burst_weights = self.bursts, self.bursts.compute_weights(day)
        fail_to_open_probability = self.reliability.opening.compute_probability(age_y, is_repaired)
        leak_risk = self.compute_leak_probability(age_y, is_repaired) * self.leak_cost
        leak_risk_m2 = leak_risk / bursts.settings["equivalent_cost_per_m2"]

        def compute_burst_risk(consequence: Floats | float) -> Floats:
            return fail_to_open_probability * bursts.compute_weighted_sum(burst_weights, consequence)

        return Forecast(
            damage_factor=np.full(len(age_y), np.nan),
            pof_per_year=compute_burst_risk(1),
            risk_m2_per_year=compute_burst_risk(bursts.consequence_area_m2),
            financial_risk_per_year=compute_burst_risk(bursts.financial_consequence) + leak_risk,
            ranking_risk_m2_per_year=compute_burst_risk(bursts.equivalent_area_m2) + leak_risk_m2,
        )

    def forecast_risk(self, day: Floats | float) -> Forecast:
        return self.forecast_risk_at_age(day, self.reliability.compute_age_y(day))

    def forecast_risk_after_overhaul(self, overhaul_day: Floats, day: float) -> Forecast:
        is_overhauled = overhaul_day <= day
        return self.forecast_risk_at_age(
            day,
            np.where(is_overhauled, (day - overhaul_day) / DAYS_PER_YEAR, self.reliability.compute_age_y(day)),
            is_overhauled,
        )


@dataclass(frozen=True)
class ValvePlan:
    """The due dates and the required work of each valve."""

    schedule: Schedule
    target_date: DateArray
    governing_target: CategoricalArray
    test_interval_y: Floats
    code_test_date: DateArray
    plan_action: CategoricalArray
    required_effectiveness: CategoricalArray


def _compute_test_interval_y(valves: RegisterColumns) -> Floats:
    """Return `max_interval_y`, else API 510's interval. Selecting that by `service_severity` is our own rule."""
    code_interval_y = np.where(
        valves.get_choices("service_severity").is_in("mild"), CLEAN_INTERVAL_Y, DEFAULT_INTERVAL_Y
    )
    return fill_nan(
        valves.get_numbers("max_interval_y"), code_interval_y if valves.settings["apply_code_intervals"] else np.nan
    )


def build_valve_plan(
    valves: RegisterColumns,
    model: ValveRiskModel,
    has_failed_check: Bools,
    is_missing_data: Bools,
    is_load_assumed: Bools,
) -> ValvePlan:
    """Decide when to overhaul each valve. The work is always an overhaul, since a test alone does not reset its age.

    An unrepaired fault or a failed check is due today, and an assumed load alone never justifies changing the plant.
    These rules are our own.
    """
    settings, needs_repair = valves.settings, model.reliability.has_fault | has_failed_check
    today = parse_epoch_day(settings["rbi_date"])
    crossing_day, crossed_target = find_risk_crossing(model.forecast_risk, settings)
    target_day, interval_y = np.where(needs_repair, today, crossing_day), _compute_test_interval_y(valves)
    repair_reason = classify_by_first_match(
        TARGETS, {**model.reliability.fault_masks, "failed_check": has_failed_check}
    )
    code_day = model.reliability.last_test_day + round_down_days(interval_y * DAYS_PER_YEAR)
    overhauled_forecast = model.forecast_risk_at_age(
        today, np.full(len(valves), float(MIN_OVERHAUL_INTERVAL_Y)), is_repaired=True
    )
    exceeds_after_overhaul = ~find_exceeded_target(overhauled_forecast, settings).is_blank
    status_masks = {
        "mitigate": needs_repair | (exceeds_after_overhaul & ~is_load_assumed),
        "inspect": ~np.isnan(target_day),
        "insufficient_data": is_missing_data,
    }
    status = classify_by_first_match(PLAN_STATUSES, status_masks, default="within_target")

    valves.add_warning("OVERDUE", code_day < today)
    valves.add_warning("NO_CODE_DATE", ~np.isnan(interval_y) & np.isnan(code_day))
    return ValvePlan(
        schedule=build_schedule(status, today, {"target": target_day, "code_test": code_day}),
        target_date=DateArray(target_day),
        governing_target=CategoricalArray(TARGETS, np.where(needs_repair, repair_reason.codes, crossed_target.codes)),
        test_interval_y=interval_y,
        code_test_date=DateArray(code_day),
        plan_action=classify_by_first_match(PLAN_ACTIONS, {"overhaul": ~np.isnan(np.fmin(target_day, code_day))}),
        required_effectiveness=classify_by_first_match(GRADES, {"A": ~np.isnan(target_day)}),
    )
