"""The API 653 due dates for a tank's external, thickness and internal inspections (6.3 and 6.4)."""

import numpy as np

from rbi_service.arrays import Bools, Floats, fill_nan
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.damage.damage_pipeline import DamageAssessment
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.dates import DAYS_PER_YEAR, round_down_days
from rbi_service.engine.planning.code_dates import CodeDueDays, check_code_due_days, compute_interval_start_day
from rbi_service.engine.register_columns import RegisterColumns

MAX_THICKNESS_INTERVAL_Y, NO_RATE_THICKNESS_INTERVAL_Y, MAX_EXTERNAL_INTERVAL_Y = 15, 5, 5
FIRST_INTERNAL_INTERVAL_Y, MAX_INTERNAL_INTERVAL_Y, MAX_BARRIER_INTERVAL_Y = 10, 20, 30


def compute_course_intervals_y(remaining_life_y: Floats, has_rate: Bools) -> tuple[Floats, Floats]:
    """Compute the intervals between thickness readings and between external inspections.

    API 653, 6.3.

    Args:
        remaining_life_y: Remaining life at the last reading, years.
        has_rate: Whether the corrosion rate is known.

    >>> [years.tolist() for years in compute_course_intervals_y(np.array([12.0, np.inf]), np.array([True, False]))]
    [[6.0, 5.0], [3.0, 5.0]]
    """
    thickness_y = np.where(
        has_rate, np.fmin(remaining_life_y / 2, MAX_THICKNESS_INTERVAL_Y), NO_RATE_THICKNESS_INTERVAL_Y
    )
    return thickness_y, np.fmin(remaining_life_y / 4, MAX_EXTERNAL_INTERVAL_Y)


def compute_internal_interval_y(
    remaining_life_y: Floats, credit_y: Floats, was_opened: Bools, has_code_barrier: Bools
) -> Floats:
    """Compute the interval to the next internal inspection.

    API 653, 6.4.

    Args:
        remaining_life_y: Remaining life at the last internal inspection, years.
        credit_y: Extension of the first interval for safeguards, years.
        was_opened: Whether the tank has had an internal inspection.
        has_code_barrier: Whether it has a release prevention barrier that the code credits.

    >>> opened, barrier = np.array([False, True, True]), np.array([False, False, True])
    >>> compute_internal_interval_y(np.array(25.0), np.array(2.0), opened, barrier).tolist()
    [12.0, 20.0, 25.0]
    """
    max_interval_y = np.where(has_code_barrier, MAX_BARRIER_INTERVAL_Y, MAX_INTERNAL_INTERVAL_Y)
    return np.minimum(np.where(was_opened, remaining_life_y, FIRST_INTERNAL_INTERVAL_Y + credit_y), max_interval_y)


def _compute_remaining_life_y(damage_assessment: DamageAssessment, start_day: Floats) -> Floats:
    return np.maximum(damage_assessment.damage.compute_end_of_life_day("thinning") - start_day, 0) / DAYS_PER_YEAR


def _compute_interval_credit_y(register: RegisterColumns) -> Floats:
    credits = read_coefficient_table("tank_interval_credits").itertuples()
    return np.sum([row.credit_y * register.get_choices(row.input).is_in(row.value) for row in credits], axis=0)


def compute_course_due_days(damage_assessment: DamageAssessment) -> CodeDueDays:
    register, history = damage_assessment.inputs.register, damage_assessment.inputs.history
    start_day = fill_nan(damage_assessment.wall_life.unread_since_day, compute_interval_start_day(history, "thickness"))
    thickness_y, external_y = compute_course_intervals_y(
        _compute_remaining_life_y(damage_assessment, start_day), damage_assessment.damage.is_active("thinning")
    )
    due_days = CodeDueDays(
        thickness=start_day + round_down_days(thickness_y * DAYS_PER_YEAR),
        external=compute_interval_start_day(history, "external") + round_down_days(external_y * DAYS_PER_YEAR),
    )
    return check_code_due_days(due_days, register, history.today)


def compute_floor_due_days(damage_assessment: DamageAssessment) -> CodeDueDays:
    """Compute the due day of each floor's internal inspection.

    Only a thinning inspection graded A to C counts as an internal inspection. This rule is our own.
    """
    register, history = damage_assessment.inputs.register, damage_assessment.inputs.history
    inspections = history.inspections_by_mechanism["thinning"]
    last_internal_day = inspections.find_latest_day(inspections.grade <= Grade.C)
    start_day = fill_nan(last_internal_day, history.in_service_day)
    interval_y = compute_internal_interval_y(
        _compute_remaining_life_y(damage_assessment, start_day),
        _compute_interval_credit_y(register),
        ~np.isnan(last_internal_day),
        register.is_yes("release_barrier"),
    )
    register.record_if_assumed("floor_lining", np.isnan(last_internal_day) & ~np.isnan(start_day))
    due_days = CodeDueDays(
        thickness=start_day + round_down_days(interval_y * DAYS_PER_YEAR), external=np.full(len(register), np.nan)
    )
    return check_code_due_days(due_days, register, history.today, needs_external=False)
