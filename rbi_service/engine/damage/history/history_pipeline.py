"""Pipeline from the rows of the inspections table to the `InspectionHistory` that the damage factors use."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, build_mask, fill_nan
from rbi_service.engine.damage.history.credit import MergedInspections, merge_inspections
from rbi_service.engine.damage.history.locations import build_locations
from rbi_service.engine.damage.history.reading_status import (
    ReadingStatus,
    compute_max_plausible_wall_mm,
    is_implausible_new_wall,
)
from rbi_service.engine.damage.history.readings import Reading
from rbi_service.engine.damage.history.rows import UNNAMED_CML, HistoryRows, build_history_rows
from rbi_service.engine.damage.history.series import WallHistory, build_wall_history
from rbi_service.engine.damage.history.service_periods import ServicePeriods, build_service_periods
from rbi_service.engine.damage.history.timeline import compute_max_by_parent, compute_min_by_parent, group_by_day
from rbi_service.engine.dates import DateArray, parse_epoch_day
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.inputs.damage import INSPECTED_MECHANISMS, WALL_MECHANISMS

ASSUMED_AGE_DAYS = 10_957


@dataclass(frozen=True)
class InspectionHistory:
    """The processed inspection history of all components, as of the day `today`."""

    today: float
    in_service_day: Floats
    """The supplied in-service day, or the day of the last whole-component renewal; NaN if unknown."""
    start_day: Floats
    """`in_service_day`, or the assumed start day where that is unknown."""
    service_periods: ServicePeriods
    cml_names: list[str]
    inspections_by_mechanism: Mapping[str, MergedInspections]
    wall_histories: Mapping[str, WallHistory]

    @property
    def renewal_day(self) -> Floats:
        return np.where(self.service_periods.predecessor_index[: len(self.start_day)] >= 0, self.in_service_day, np.nan)

    @property
    def has_inspection(self) -> Bools:
        return build_mask(
            np.concatenate([inspections.events.parent_index for inspections in self.inspections_by_mechanism.values()]),
            len(self.start_day),
        )

    def compute_max_reading_mm(self, component_mask: Bools) -> Floats:
        """Compute the maximum over dates of each date's minimum retained reading; NaN outside `component_mask`."""
        max_reading_mm = np.full_like(self.start_day, np.nan)
        for wall_history in self.wall_histories.values():
            readings, period_by_generation = wall_history.readings, wall_history.all_generations.period_index
            reading_indices = wall_history.find_current_reading_indices(readings.status == ReadingStatus.RETAINED)
            component_index = period_by_generation[readings.generation_index[reading_indices]]
            retained_readings = readings.select_rows(reading_indices[component_mask[component_index]])
            day_groups = group_by_day(
                period_by_generation[retained_readings.generation_index], retained_readings.reading.day
            )
            daily_min_mm = day_groups.compute_group_min(retained_readings.reading.thickness_mm)
            max_reading_mm = np.fmax(
                max_reading_mm, compute_max_by_parent(day_groups.events.parent_index, daily_min_mm, len(max_reading_mm))
            )
        return max_reading_mm


def compute_assumed_start_day(today: float, first_inspection_day: Floats) -> Floats:
    """Compute an undated component's start day: 30 years before `today`, or `first_inspection_day` if earlier.

    This rule is our own.

    >>> compute_assumed_start_day(20_000, np.array([np.nan, 5000])).tolist()
    [9043.0, 5000.0]
    """
    return np.fmin(today - ASSUMED_AGE_DAYS, first_inspection_day)


def apply_whole_renewals(register: RegisterColumns, history: InspectionHistory) -> RegisterColumns:
    """Return `register` with the date and thickness of each last whole-component renewal.

    Earlier coating dates are cleared.
    """
    if np.isnan(history.renewal_day).all():
        return register
    coating_day = register.get_epoch_days("coating_date")
    return register.replace_columns(
        in_service_date=DateArray(history.in_service_day).to_series(),
        thickness_mm=pd.Series(history.service_periods.initial_wall.thickness_mm[: len(register)]),
        coating_date=DateArray(np.where(coating_day < history.renewal_day, np.nan, coating_day)).to_series(),
    )


def _clear_implausible_renewal_walls(
    register: RegisterColumns, rows: HistoryRows, max_plausible_mm: Floats
) -> HistoryRows:
    """Clear each implausible renewal thickness, with a warning.

    The renewal is retained, and uses the nominal thickness.
    """
    renewal_indices = np.flatnonzero(rows.is_renewal)
    renewal_rows = rows.select_rows(renewal_indices)
    nominal_mm = fill_nan(renewal_rows.nominal_mm, register.get_numbers("thickness_mm")[renewal_rows.component_index])
    implausible_indices = renewal_indices[
        is_implausible_new_wall(renewal_rows.thickness_mm, nominal_mm, max_plausible_mm[renewal_rows.component_index])
    ]
    register.add_warning("NEW_WALL_DOUBTFUL", build_mask(rows.component_index[implausible_indices], len(register)))
    if not len(implausible_indices):
        return rows
    return replace(
        rows, thickness_mm=np.where(build_mask(implausible_indices, len(rows.day)), np.nan, rows.thickness_mm)
    )


def build_inspection_history(
    register: RegisterColumns, inspections: pd.DataFrame, is_patched: bool = False
) -> InspectionHistory:
    """Build the history from `inspections`, recording warnings in `register`.

    See `build_wall_history` for `is_patched`.
    """
    today, component_count = parse_epoch_day(register.settings["rbi_date"]), len(register)
    all_rows, cml_names = build_history_rows(register, inspections, today)
    max_plausible_mm = compute_max_plausible_wall_mm(register.get_numbers("diameter_mm"))
    all_rows = _clear_implausible_renewal_walls(register, all_rows, max_plausible_mm)
    is_whole_renewal = all_rows.is_renewal & (all_rows.cml_index == UNNAMED_CML)
    furnished_wall = Reading(register.get_epoch_days("in_service_date"), register.get_numbers("thickness_mm"))
    service_periods = build_service_periods(furnished_wall, all_rows.select_rows(is_whole_renewal))
    rows = all_rows.select_rows(~is_whole_renewal)
    period_index = service_periods.find_period_index(rows.component_index, rows.day)
    locations = build_locations(rows, period_index, service_periods)
    in_service_day = service_periods.initial_wall.day[:component_count]
    start_day = fill_nan(
        in_service_day,
        compute_assumed_start_day(today, compute_min_by_parent(rows.component_index, rows.day, component_count)),
    )

    wall_histories, inspections_by_mechanism, is_inspection = {}, {}, rows.is_inspection
    for mechanism in INSPECTED_MECHANISMS:
        row_indices = np.flatnonzero(is_inspection & rows.has_mechanism(mechanism))
        if mechanism in WALL_MECHANISMS:
            location_index = locations.row_location_indices[row_indices]
            wall_histories[mechanism] = build_wall_history(
                rows.select_rows(row_indices),
                location_index,
                locations,
                service_periods,
                start_day,
                max_plausible_mm,
                is_patched,
            )
            inspections_by_mechanism[mechanism] = wall_histories[mechanism].inspections
        else:
            row_indices = row_indices[period_index[row_indices] < component_count]
            inspections_by_mechanism[mechanism] = merge_inspections(
                component_count,
                period_index[row_indices],
                rows.day[row_indices],
                rows.grade[row_indices],
                np.full(len(row_indices), np.nan),
            )
    for wall_history in wall_histories.values():
        readings = wall_history.readings
        reading_indices = wall_history.find_current_reading_indices(readings.status == ReadingStatus.WALL_GREW)
        component_indices = wall_history.all_generations.period_index[readings.generation_index[reading_indices]]
        register.add_warning("WALL_GREW", build_mask(component_indices, component_count))
    return InspectionHistory(
        today, in_service_day, start_day, service_periods, cml_names, inspections_by_mechanism, wall_histories
    )
