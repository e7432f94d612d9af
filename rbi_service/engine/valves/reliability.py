"""A valve's two Weibull curves, and their updating by tests (API RP 581 Part 1, 7)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rbi_service.arrays import (
    Bools,
    CategoricalArray,
    Floats,
    Ints,
    build_mask,
    fill_nan,
    is_above_limit,
    pivot_to_array,
)
from rbi_service.coefficients import filter_coefficient_rows, read_coefficient_table
from rbi_service.engine.damage.history.history_pipeline import compute_assumed_start_day
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.history.timeline import compute_max_by_parent, compute_min_by_parent
from rbi_service.engine.dates import DAYS_PER_YEAR, parse_epoch_day
from rbi_service.engine.equipment.dated_history import DatedHistory, iterate_event_rounds
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.valves.device import ValveDevice, get_valve_type_property
from rbi_service.schema.inputs.damage import GRADES
from rbi_service.schema.inputs.valves import SERVICE_CONDITIONS, SEVERITIES

FailureMode = Literal["open", "leak"]
WARM_ABOVE_C, HOT_ABOVE_C = 93.33, 260
FAILED_POP_RATIO = 1.3
# A valve that opens above this ratio cannot hold its vessel within the code's accumulation of 10 %.
HIGH_POP_RATIO = 1.1
# A pop pressure below this fraction of the set pressure is more likely a unit error. The bound is our own.
MIN_PLAUSIBLE_POP_RATIO = 0.5
PASS_WEIGHT_PER_LIFE, MAX_PASS_WEIGHT = 0.2, 0.5
MIN_UPDATING_AGE_Y = 1


def compute_weibull_probability(age_y: Floats, life_y: Floats, shape: Floats) -> Floats:
    """Compute the probability of failure by `age_y`, for characteristic life `life_y` (η) and `shape` (β).

    >>> round(float(compute_weibull_probability(np.array(10.0), np.array(10.0), np.array(1.8))), 3)
    0.632
    """
    return -np.expm1(-((age_y / life_y) ** shape))


def _get_test_confidence(grade: Ints, column: str) -> Floats:
    """Look up `column` of `valve_test_confidence` by `grade`.

    A failure graded D or E counts as C, which is our own rule.
    """
    values = read_coefficient_table("valve_test_confidence").set_index("effectiveness")[column]
    return CategoricalArray(GRADES, np.minimum(grade, Grade.C)).map_to_floats(values)


def compute_life_after_test_y(life_y: Floats, shape: Floats, age_y: Floats, has_failed: Bools, grade: Ints) -> Floats:
    """Update the characteristic life η with one test.

    API RP 581 (2016) Part 1, 7; the equations' numbers are not known. Our own rules are that a pass never shortens the
    life, that a failure never lengthens it, and the cap on the weight of a pass.

    Args:
        life_y: η before the test, years.
        shape: Weibull shape parameter β.
        age_y: Age at the test, years.
        has_failed: Whether the valve failed the test.
        grade: Test effectiveness, as an index into `GRADES`.

    >>> ages, failed = np.array([5.0, 15.0]), np.array([True, False])
    >>> compute_life_after_test_y(np.array(20.0), np.array(1.8), ages, failed, np.array([0, 0])).round(1).tolist()
    [12.8, 22.2]
    """
    prior = compute_weibull_probability(age_y, life_y, shape)
    conditional = (1 - _get_test_confidence(grade, "pass_confidence")) * (1 - prior)
    conditional += np.where(has_failed, _get_test_confidence(grade, "fail_confidence") * prior, 0)
    pass_weight = np.minimum(PASS_WEIGHT_PER_LIFE * age_y / life_y, MAX_PASS_WEIGHT)
    weight = np.where(has_failed, _get_test_confidence(grade, "fail_weight"), pass_weight)
    posterior = prior + weight * (conditional - prior)
    updated_life_y = age_y / (-np.log1p(-posterior)) ** (1 / shape)
    return np.where(has_failed, np.minimum(life_y, updated_life_y), np.maximum(life_y, updated_life_y))


@dataclass(frozen=True)
class WeibullCurve:
    """The Weibull curve of one failure mode."""

    shape: Floats
    tabulated_life_y: Floats
    adjusted_life_y: Floats
    """Adjusted for service conditions, before any test."""
    life_y: Floats
    has_unrepaired_failure: Bools

    def compute_probability(self, age_y: Floats, is_repaired: Bools | bool = False) -> Floats:
        """Compute the probability of failure at `age_y`.

        After a failure it is 1 until the valve is repaired or passes a test. This rule is our own.
        """
        return np.where(
            self.has_unrepaired_failure & np.logical_not(is_repaired),
            1,
            compute_weibull_probability(age_y, self.life_y, self.shape),
        )


def _build_untested_curve(valves: RegisterColumns, device: ValveDevice, mode: FailureMode) -> WeibullCurve:
    """Build the curve of `mode` from the tabulated life and the factors for service conditions."""
    valve_type = device.valve_type
    severity = device.service_severity if mode == "open" else device.leak_severity
    shape, life_y = (
        pivot_to_array(
            filter_coefficient_rows("valve_weibull", "mode", mode),
            name,
            valve_type=valve_type.categories,
            severity=SEVERITIES,
        )[valve_type.codes, severity.codes]
        for name in ("shape", "life_y")
    )
    condition_masks = {name: valves.has_list_entry("service_conditions", name) for name in SERVICE_CONDITIONS}
    condition_masks["hot"] = is_above_limit(device.temperature_c, HOT_ABOVE_C)
    condition_masks["warm"] = is_above_limit(device.temperature_c, WARM_ABOVE_C) & ~condition_masks["hot"]
    condition_masks["near_set"] = is_above_limit(device.operating_ratio, device.max_operating_ratio)
    if mode == "open":
        factor = np.where(device.is_piped, get_valve_type_property(valve_type, "piped_factor"), 1)
    else:
        factor = np.where(valves.is_yes("soft_seat"), get_valve_type_property(valve_type, "soft_seat_factor"), 1)
        condition_masks["frequent_lifting"] = condition_masks["frequent_lifting"] & ~condition_masks["near_set"]
    for name, condition_factor in (
        read_coefficient_table("valve_conditions").set_index("condition")[f"{mode}_factor"].items()
    ):
        factor = factor * np.where(condition_masks[name], condition_factor, 1)
    return WeibullCurve(shape, life_y, life_y * factor, life_y * factor, np.zeros(len(valves), dtype=bool))


@dataclass(frozen=True)
class _TestOutcomes:
    """The outcome of each event for one failure mode. A failure takes precedence over a pass."""

    has_failed: Bools
    has_passed: Bools


@dataclass(frozen=True)
class _TestEvents:
    history: DatedHistory
    grade: Ints
    is_repaired: Bools
    is_replaced: Bools
    age_y: Floats
    """The age before any work at the event; NaN while it counts from an assumed start."""


def _apply_tests(curve: WeibullCurve, events: _TestEvents, outcomes: _TestOutcomes) -> WeibullCurve:
    """Update `curve` with the `outcomes` of `events`, in date order."""
    life_y, has_unrepaired_failure = curve.life_y.copy(), curve.has_unrepaired_failure.copy()
    is_credited_pass = outcomes.has_passed & ~outcomes.has_failed & (events.grade <= Grade.C)
    updates_life = (outcomes.has_failed | is_credited_pass) & (events.age_y >= MIN_UPDATING_AGE_Y)
    for event_indices in iterate_event_rounds(events.history.item_index):
        test_indices = event_indices[updates_life[event_indices]]
        tested_valve_indices = events.history.item_index[test_indices]
        life_y[tested_valve_indices] = compute_life_after_test_y(
            life_y[tested_valve_indices],
            curve.shape[tested_valve_indices],
            events.age_y[test_indices],
            outcomes.has_failed[test_indices],
            events.grade[test_indices],
        )
        valve_indices = events.history.item_index[event_indices]
        has_unrepaired_failure[valve_indices] = (
            (has_unrepaired_failure[valve_indices] | outcomes.has_failed[event_indices])
            & ~is_credited_pass[event_indices]
            & ~events.is_repaired[event_indices]
        )
        life_y[valve_indices] = np.where(
            events.is_replaced[event_indices], curve.adjusted_life_y[valve_indices], life_y[valve_indices]
        )
    return replace(curve, life_y=life_y, has_unrepaired_failure=has_unrepaired_failure)


@dataclass(frozen=True)
class ValveReliability:
    """Each valve's curves for failing to open and for leaking, and the dates of its history."""

    opening: WeibullCurve
    leaking: WeibullCurve
    as_new_day: Floats
    last_test_day: Floats
    """The day of the latest work that restarts the test interval, else the input in-service day."""
    fault_masks: Mapping[str, Bools]
    """The valves with each fault that a test found and no work has repaired, keyed by `governing_target`."""

    @property
    def has_fault(self) -> Bools:
        return np.asarray(np.any(list(self.fault_masks.values()), axis=0))

    def compute_age_y(self, day: Floats | float) -> Floats:
        return np.maximum(day - self.as_new_day, 0) / DAYS_PER_YEAR


def compute_valve_reliability(valves: RegisterColumns, device: ValveDevice, history: DatedHistory) -> ValveReliability:
    """Compute each valve's curves for failing to open and for leaking, updated with its test `history`."""
    valve_count, today, rows = len(valves), parse_epoch_day(valves.settings["rbi_date"]), history.rows
    action = rows.get_choices("action")
    result = rows.get_choices("result")
    pop_kpag = rows.get_numbers("pop_pressure_kpag")
    valve_index = history.item_index[history.merged.compute_row_event_indices()]
    set_pressure_kpag = fill_nan(rows.get_numbers("set_pressure_kpag"), device.set_pressure_kpag[valve_index])
    is_pop_too_high = is_above_limit(pop_kpag, FAILED_POP_RATIO * set_pressure_kpag)
    has_high_pop = history.has_any_row(is_above_limit(pop_kpag, HIGH_POP_RATIO * set_pressure_kpag))
    opening = _TestOutcomes(
        has_failed=history.has_any_row(result.is_in("fail") | is_pop_too_high),
        has_passed=history.has_any_row(result.is_in("pass") | ~np.isnan(pop_kpag)) & ~has_high_pop,
    )
    leaking = _TestOutcomes(
        history.has_any_row(history.has_boolean_value("leaked", True)),
        history.has_any_row(history.has_boolean_value("leaked", False)),
    )

    is_repaired = history.has_any_row(~action.is_in("none"))
    grade = history.best_grade
    in_service_day = valves.get_epoch_days("in_service_date")
    known_as_new_day, age_y = in_service_day.copy(), np.zeros(len(is_repaired))
    for event_indices in iterate_event_rounds(history.item_index):
        valve_indices, day = history.item_index[event_indices], history.day[event_indices]
        age_y[event_indices] = (day - known_as_new_day[valve_indices]) / DAYS_PER_YEAR
        repair_indices = event_indices[is_repaired[event_indices]]
        known_as_new_day[history.item_index[repair_indices]] = history.day[repair_indices]
    events = _TestEvents(history, grade, is_repaired, history.has_any_row(action.is_in("replace")), age_y)
    has_opened = opening.has_passed & ~opening.has_failed
    restarts_interval = is_repaired | (has_opened & ~leaking.has_failed & (grade <= Grade.C))
    is_after_last_repair = ~is_repaired & ~(history.day < known_as_new_day[history.item_index])
    leak_curve = _apply_tests(_build_untested_curve(valves, device, "leak"), events, leaking)

    valves.add_warning("AGE_ASSUMED", np.isnan(known_as_new_day))
    valves.add_warning("NOT_IN_SERVICE", in_service_day > today)
    is_pop_implausible = history.has_any_row(result.is_blank & (pop_kpag < MIN_PLAUSIBLE_POP_RATIO * set_pressure_kpag))
    valves.add_warning("POP_DOUBTFUL", build_mask(history.item_index[is_pop_implausible], valve_count))
    valves.add_warning(
        "PASS_OVERRULED",
        build_mask(history.item_index[history.has_any_row(result.is_in("pass") & is_pop_too_high)], valve_count),
    )
    is_uncredited_pass = has_opened & ~is_repaired & (grade > Grade.C)
    valves.add_warning("TEST_NOT_CREDITED", build_mask(history.item_index[is_uncredited_pass], valve_count))
    return ValveReliability(
        opening=_apply_tests(_build_untested_curve(valves, device, "open"), events, opening),
        leaking=leak_curve,
        as_new_day=fill_nan(
            known_as_new_day,
            compute_assumed_start_day(today, compute_min_by_parent(history.item_index, history.day, valve_count)),
        ),
        last_test_day=fill_nan(
            compute_max_by_parent(history.item_index[restarts_interval], history.day[restarts_interval], valve_count),
            in_service_day,
        ),
        # A pop frees a stuck disk without removing the cause, so a later pass clears only a leak.
        fault_masks={
            "failed": build_mask(history.item_index[opening.has_failed & is_after_last_repair], valve_count),
            "high_pop": build_mask(history.item_index[has_high_pop & is_after_last_repair], valve_count),
            "leaked": leak_curve.has_unrepaired_failure,
        },
    )
