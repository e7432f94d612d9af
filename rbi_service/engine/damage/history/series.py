"""One mechanism's thickness readings, as one series per location (section 2, steps 4 to 8)."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, Floats, Ints, RowArrays, build_mask, fill_nan, scatter_to_rows, take_or_blank
from rbi_service.engine.damage.history.credit import MergedInspections, merge_inspections
from rbi_service.engine.damage.history.locations import Locations, WallGenerations, is_reading_of_new_wall
from rbi_service.engine.damage.history.rate_points import RatePoints, build_rate_points
from rbi_service.engine.damage.history.reading_status import ReadingStatus, classify_readings
from rbi_service.engine.damage.history.readings import Grade, Reading, is_same_nominal
from rbi_service.engine.damage.history.rows import UNNAMED_CML, HistoryRows
from rbi_service.engine.damage.history.service_periods import ServicePeriods
from rbi_service.engine.damage.history.timeline import compute_min_by_parent, find_last_index_by_parent, group_by_day


@dataclass(frozen=True)
class SeriesReadings(RowArrays):
    """The minimum reading of each (wall generation, day), sorted by that pair."""

    generation_index: Ints
    reading: Reading
    status: Ints


@dataclass(frozen=True)
class ThicknessSeries(RowArrays):
    """The current series, sorted by component and then by CML name."""

    generation_index: Ints
    """Index into `WallHistory.all_generations`, which includes replaced walls."""
    generation: WallGenerations
    rate_points: RatePoints
    min_reading_mm: Floats
    trusted_reading: Reading
    """The latest retained reading on a date graded A, B or C."""
    last_reading_day: Floats
    first_missed_index: Ints

    @property
    def component_index(self) -> Ints:
        return self.generation.period_index


@dataclass(frozen=True)
class WallHistory:
    """One wall-loss mechanism's series, inspections and readings."""

    series: ThicknessSeries
    inspections: MergedInspections
    readings: SeriesReadings
    service_periods: ServicePeriods
    all_generations: WallGenerations
    all_rate_points: RatePoints
    has_series: Bools
    """Per wall generation: it has a series today, or had one when its service period ended."""

    def find_current_reading_indices(self, reading_mask: Bools) -> Ints:
        """Find the indices of the readings in `reading_mask` that belong to a current series."""
        is_current = build_mask(self.series.generation_index, len(self.has_series))
        return np.flatnonzero(reading_mask & is_current[self.readings.generation_index])


def _has_series(
    generations: WallGenerations, service_periods: ServicePeriods, readings: SeriesReadings, rate_points: RatePoints
) -> Bools:
    """Test which wall generations have a series.

    One renewed elbow does not represent its line, so the unnamed CML represents the rest of the component, unless an
    original wall of the component's nominal thickness was measured.
    """
    has_reading = build_mask(readings.generation_index, len(generations.location_index))
    is_active_renewal = generations.is_renewed & ~(generations.origin.day <= generations.retired_day)
    component_wall_mm = service_periods.initial_wall.thickness_mm[generations.period_index]
    has_component_nominal = np.isnan(component_wall_mm) | is_same_nominal(generations.nominal_mm, component_wall_mm)
    is_representative = (
        generations.is_latest & ~generations.is_renewed & has_component_nominal & ~np.isnan(rate_points.latest.day)
    )
    has_representative = build_mask(generations.period_index[is_representative], len(service_periods.predecessor_index))
    return generations.is_latest & (
        has_reading
        | is_active_renewal
        | ((generations.cml_index == UNNAMED_CML) & ~has_representative[generations.period_index])
    )


def build_wall_history(
    rows: HistoryRows,
    location_index: Ints,
    locations: Locations,
    service_periods: ServicePeriods,
    start_day: Floats,
    max_plausible_mm: Floats,
    is_patched: bool,
) -> WallHistory:
    """Build one mechanism's wall history.

    Args:
        rows: The mechanism's inspections.
        location_index: The location of each of `rows`.
        locations: The locations of all mechanisms.
        service_periods: The service periods of all components.
        start_day: Each component's in-service day.
        max_plausible_mm: Upper bound on each component's readings where its furnished thickness is unknown.
        is_patched: The wall is repaired at each opening and can grow. All readings are retained; the latest is used.
    """
    generations = locations.generations
    generation_count = len(locations.generations.location_index)
    period_index = generations.period_index[location_index]
    whole_renewal_mm = np.where(
        service_periods.successor_wall.day[period_index] == rows.day,
        service_periods.successor_wall.thickness_mm[period_index],
        np.nan,
    )
    is_new_wall_reading = is_reading_of_new_wall(rows.thickness_mm, whole_renewal_mm)
    is_new_wall_reading |= is_reading_of_new_wall(
        rows.thickness_mm, locations.find_renewal_thickness_mm(location_index, rows.day)
    )

    series_row_indices = np.flatnonzero(~is_new_wall_reading & ~(rows.day <= generations.retired_day[location_index]))
    day_groups = group_by_day(
        locations.find_generation_index(location_index[series_row_indices], rows.day[series_row_indices]),
        rows.day[series_row_indices],
    )
    daily_min_mm = day_groups.compute_group_min(rows.thickness_mm[series_row_indices])
    measured_indices = np.flatnonzero(~np.isnan(daily_min_mm))
    generation_index = day_groups.events.parent_index[measured_indices]
    period_bound_mm = scatter_to_rows(
        max_plausible_mm, np.arange(service_periods.component_count), len(service_periods.predecessor_index)
    )
    origin_mm = generations.origin.thickness_mm[generation_index]
    bound_mm = period_bound_mm[generations.period_index[generation_index]]
    status = classify_readings(generation_index, daily_min_mm[measured_indices], origin_mm, bound_mm)
    readings = SeriesReadings(
        generation_index=generation_index,
        reading=Reading(day_groups.events.day[measured_indices], daily_min_mm[measured_indices]),
        status=np.full_like(status, ReadingStatus.RETAINED) if is_patched else status,
    )

    # A WALL_GREW reading also invalidates its inspection, unless that wall has since been renewed.
    is_invalid_event = build_mask(
        measured_indices[(readings.status == ReadingStatus.WALL_GREW) & generations.is_latest[generation_index]],
        len(daily_min_mm),
    )
    is_invalid_row = build_mask(
        series_row_indices[is_invalid_event[day_groups.compute_row_event_indices()]], len(location_index)
    )
    keep_mask = ~is_new_wall_reading & ~is_invalid_row & (period_index < service_periods.component_count)
    inspections = merge_inspections(
        service_periods.component_count,
        period_index[keep_mask],
        rows.day[keep_mask],
        rows.grade[keep_mask],
        rows.thickness_mm[keep_mask],
    )

    retained_readings = readings.select_rows(readings.status == ReadingStatus.RETAINED)
    rate_points = build_rate_points(
        retained_readings.generation_index,
        retained_readings.reading,
        generations.origin,
        is_named=generations.cml_index != UNNAMED_CML,
    )
    has_series = _has_series(generations, service_periods, readings, rate_points)
    current_indices = np.flatnonzero(has_series & (generations.period_index < service_periods.component_count))
    current_indices = current_indices[np.argsort(generations.location_index[current_indices], kind="stable")]

    current_generations = generations.select_rows(current_indices)
    retained_period_index = generations.period_index[retained_readings.generation_index]
    is_trusted = inspections.find_grade_on_day(retained_period_index, retained_readings.reading.day) <= Grade.C
    last_reading_index = find_last_index_by_parent(
        readings.generation_index, generation_count, readings.status != ReadingStatus.WALL_GREW
    )[current_indices]
    last_reading_day = fill_nan(
        take_or_blank(readings.reading.day, last_reading_index),
        fill_nan(current_generations.origin.day, start_day[current_generations.period_index]),
    )
    remaining_mm = (
        rate_points.latest.thickness_mm
        if is_patched
        else compute_min_by_parent(
            retained_readings.generation_index, retained_readings.reading.thickness_mm, generation_count
        )
    )
    series = ThicknessSeries(
        generation_index=current_indices,
        generation=current_generations,
        rate_points=rate_points.select_rows(current_indices),
        min_reading_mm=remaining_mm[current_indices],
        trusted_reading=retained_readings.reading.take_readings(
            find_last_index_by_parent(retained_readings.generation_index, generation_count, is_trusted)[current_indices]
        ),
        last_reading_day=last_reading_day,
        first_missed_index=inspections.find_first_missed_survey(current_generations.period_index, last_reading_day),
    )
    return WallHistory(series, inspections, readings, service_periods, generations, rate_points, has_series)
