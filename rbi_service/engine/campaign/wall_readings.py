"""Missing and rejected thickness readings in new wall work, evaluated by the same history rules as a run."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints
from rbi_service.engine.campaign.new_work import RecentHistoryRows
from rbi_service.engine.damage.history.history_pipeline import InspectionHistory, build_inspection_history
from rbi_service.engine.damage.history.reading_status import ReadingStatus
from rbi_service.engine.damage.history.timeline import compute_min_by_parent
from rbi_service.engine.dates import format_iso_date
from rbi_service.engine.equipment.kind import index_history_by_item
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.core.problems import format_list
from rbi_service.schema.core.warnings import has_flag
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.results.campaigns import TANK_INTERNAL

WALL_MECHANISM_BY_WORK = {"thinning": "thinning", "external": "external", TANK_INTERNAL: "thinning"}
WALL_COLUMNS = ("in_service_date", "thickness_mm", "diameter_mm")
"""The register columns that the check requires."""
NO_THICKNESS_NOTE = "no thickness is recorded"
_MAX_LISTED_LOCATIONS = 5


@dataclass(frozen=True)
class Shortfall:
    """A note on what one item's work still lacks."""

    item_index: int
    work: str
    message: str


def _compute_first_work_days(recent_inspections: RecentHistoryRows, mechanism: str, item_count: int) -> Floats:
    """Compute each item's first day of new work for the wall `mechanism`; NaN if there is none."""
    is_external = recent_inspections.get_categorical("mechanism").is_in("external")
    event = recent_inspections.get_categorical("event")
    is_internal = recent_inspections.get_categorical("mechanism").is_in("thinning") | (
        recent_inspections.rows["thickness_mm"].notna().to_numpy() & ~is_external
    )
    row_mask = recent_inspections.is_new & (
        (is_external if mechanism == "external" else is_internal) | event.is_in("renewal")
    )
    return compute_min_by_parent(recent_inspections.item_index[row_mask], recent_inspections.day[row_mask], item_count)


def _group_location_names(
    history: InspectionHistory, component_indices: Ints, location_indices: Ints
) -> dict[int, list[str]]:
    names_by_component: dict[int, list[str]] = defaultdict(list)
    for component_index, location_index in dict.fromkeys(
        zip(component_indices.tolist(), location_indices.tolist(), strict=True)
    ):
        names_by_component[component_index].append(history.cml_names[location_index] or "the unnamed location")
    return names_by_component


def _iterate_reading_problems(
    history: InspectionHistory, mechanism: str, first_day: Floats, needs_reading: Bools
) -> Iterator[tuple[int, str]]:
    """Yield (component index, message) for rejected and missing readings.

    A location that has since been renewed or retired needs no reading.
    """
    walls = history.wall_histories[mechanism]
    series, readings, wall_generations = walls.series, walls.readings, walls.all_generations
    reading_indices = walls.find_current_reading_indices(readings.status == ReadingStatus.WALL_GREW)
    generation_indices = readings.generation_index[reading_indices]
    is_new = readings.reading.day[reading_indices] >= first_day[wall_generations.period_index[generation_indices]]
    grown_indices = generation_indices[is_new]
    for component_index, location_names in _group_location_names(
        history, wall_generations.period_index[grown_indices], wall_generations.cml_index[grown_indices]
    ).items():
        message = (
            f"runs ignore the reading at {format_list(location_names, _MAX_LISTED_LOCATIONS)}, "
            "because it is thicker than the wall was. Correct or exclude it, or record the renewal"
        )
        yield component_index, message

    was_surveyed = walls.inspections.find_latest_day(walls.inspections.has_reading) >= first_day
    # A survey earns no credit for a location that it omits, whether or not readings were required.
    needs_all_locations = needs_reading | (was_surveyed & (mechanism == "thinning"))
    is_unread = needs_all_locations[series.component_index] & (
        series.last_reading_day < first_day[series.component_index]
    )
    is_unread &= ~np.isin(series.generation_index, grown_indices)
    location_counts = np.bincount(series.component_index, minlength=len(first_day))
    for component_index, location_names in _group_location_names(
        history, series.component_index[is_unread], series.generation.cml_index[is_unread]
    ).items():
        location_count = location_counts[component_index]
        names_text = format_list(location_names, _MAX_LISTED_LOCATIONS)
        location_text = (
            f" at {len(location_names)} of {location_count} locations ({names_text})" if location_count > 1 else ""
        )
        yield component_index, f"{NO_THICKNESS_NOTE}{location_text}"


def iterate_reading_shortfalls(
    items: pd.DataFrame,
    work: str,
    item_mask: Bools,
    recent_inspections: RecentHistoryRows,
    inspections: pd.DataFrame,
    today: float,
) -> Iterator[Shortfall]:
    """Yield the reading shortfalls of the `items` in `item_mask` whose wall `work` has started.

    `items` must include the `WALL_COLUMNS`.
    """
    mechanism = WALL_MECHANISM_BY_WORK[work]
    first_day = _compute_first_work_days(recent_inspections, mechanism, len(items))
    started_indices = np.flatnonzero(item_mask & ~np.isnan(first_day))
    if not len(started_indices):
        return
    started_items = items.take(started_indices).reset_index(drop=True)
    register = RegisterColumns(started_items[list(WALL_COLUMNS)], Settings({"rbi_date": format_iso_date(today)}))
    history = build_inspection_history(
        register, index_history_by_item(inspections, started_items["tag"]), is_patched=work == TANK_INTERNAL
    )
    needs_reading = has_flag(started_items["readings_needed"], work).to_numpy()
    for started_index, message in _iterate_reading_problems(
        history, mechanism, first_day[started_indices], needs_reading
    ):
        yield Shortfall(int(started_indices[started_index]), work, message)
