"""The due dates that the inspection codes set for thickness readings and external inspections."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, fill_nan
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.damage.damage_pipeline import DamageAssessment
from rbi_service.engine.damage.history.history_pipeline import InspectionHistory
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.mechanism import CodeInspection
from rbi_service.engine.damage.registry import MECHANISMS
from rbi_service.engine.dates import DAYS_PER_YEAR, round_down_days
from rbi_service.engine.register_columns import RegisterColumns

INJECTION_POINT_INTERVAL_Y = 3


@dataclass(frozen=True)
class CodeDueDays:
    """Due dates in epoch days. They may be in the past, and are NaN where the interval has no start date."""

    thickness: Floats
    external: Floats


def compute_thickness_interval_y(max_interval_y: Floats, remaining_life_y: Floats) -> Floats:
    """Limit the code's `max_interval_y` to half of `remaining_life_y`, the remaining life at the last reading.

    API 510, 6.5; API 570, 6.3. API 510's allowance of up to 2 years when under 4 years remain is not applied.

    >>> compute_thickness_interval_y(np.array(10.0), np.array([8.0, 30.0, -1.0])).tolist()
    [4.0, 10.0, 0.0]
    """
    return np.fmin(max_interval_y, np.maximum(remaining_life_y, 0) / 2)


def compute_external_interval_y(max_interval_y: Floats, thickness_interval_y: Floats, is_piping: Bools) -> Floats:
    """Return the code's `max_interval_y`, limited for a vessel to its `thickness_interval_y`.

    API 510, 6.4; API 570, 6.3.

    >>> compute_external_interval_y(np.array(5.0), np.array(2.0), np.array([True, False])).tolist()
    [5.0, 2.0]
    """
    return np.where(is_piping, max_interval_y, np.minimum(max_interval_y, thickness_interval_y))


def _get_max_interval_y(column: str, is_piping: Bools, piping_class: Floats) -> Floats:
    intervals_y = read_coefficient_table("code_intervals").set_index("equipment")[column]
    classes, codes = np.unique(piping_class.astype(int), return_inverse=True)
    equipment_class = CategoricalArray([f"piping_class_{number}" for number in classes], codes)
    return np.where(is_piping, equipment_class.map_to_floats(intervals_y), intervals_y["vessel"])


def compute_interval_start_day(history: InspectionHistory, inspection_type: CodeInspection) -> Floats:
    """Return the day of the latest `inspection_type` inspection that has a grade or a reading.

    Without one, returns the supplied in-service day.
    """
    merged_inspections = [
        history.inspections_by_mechanism[name]
        for name, mechanism in MECHANISMS.items()
        if mechanism.code_inspection == inspection_type
    ]
    latest_day = np.fmax.reduce(
        [
            inspections.find_latest_day((inspections.grade <= Grade.D) | inspections.has_reading)
            for inspections in merged_inspections
        ]
    )
    return fill_nan(latest_day, history.in_service_day)


def check_code_due_days(
    due_days: CodeDueDays, register: RegisterColumns, today: float, needs_external: bool = True
) -> CodeDueDays:
    """Add the warnings `OVERDUE` and `NO_CODE_DATE` to `register`, and return `due_days` unchanged."""
    register.add_warning("OVERDUE", np.fmin(due_days.thickness, due_days.external) < today)
    register.add_warning("NO_CODE_DATE", np.isnan(due_days.thickness) | (np.isnan(due_days.external) & needs_external))
    return due_days


def compute_code_due_days(damage_assessment: DamageAssessment) -> CodeDueDays:
    """Compute the API 510 and API 570 due dates of each component.

    A survey that missed the governing location does not restart the thickness interval, which then counts from that
    location's last reading.
    """
    register, history = damage_assessment.inputs.register, damage_assessment.inputs.history
    thinning_end_day = damage_assessment.damage.compute_end_of_life_day("thinning")
    unread_since_day = damage_assessment.wall_life.unread_since_day
    is_piping = register.get_choices("component_type").is_in("PIPE")
    piping_class = register.get_numbers_or_default("piping_class")
    is_injection_point = is_piping & ~register.get_choices("injection_point").is_in("no")
    thickness_start_day = fill_nan(unread_since_day, compute_interval_start_day(history, "thickness"))
    external_start_day = compute_interval_start_day(history, "external")

    max_interval_y = _get_max_interval_y("thickness_interval_y", is_piping, piping_class)
    thickness_y = compute_thickness_interval_y(
        np.where(is_injection_point, INJECTION_POINT_INTERVAL_Y, max_interval_y),
        (thinning_end_day - thickness_start_day) / DAYS_PER_YEAR,
    )
    external_y = compute_external_interval_y(
        _get_max_interval_y("external_interval_y", is_piping, piping_class), thickness_y, is_piping
    )
    due_days = CodeDueDays(
        thickness_start_day + round_down_days(thickness_y * DAYS_PER_YEAR),
        external_start_day + round_down_days(external_y * DAYS_PER_YEAR),
    )

    register.record_if_assumed("piping_class", is_piping)
    return check_code_due_days(due_days, register, history.today)
