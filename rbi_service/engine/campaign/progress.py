"""The completion status of a campaign's items according to the histories, and the work that each still needs."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Ints, build_mask, classify_by_first_match
from rbi_service.engine.campaign.new_work import HISTORY_TABLES, RecentHistoryRows, select_recent_rows
from rbi_service.engine.campaign.wall_readings import WALL_MECHANISM_BY_WORK, Shortfall, iterate_reading_shortfalls
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.schema.core.warnings import parse_flags
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY
from rbi_service.schema.inputs.damage import INSPECTED_MECHANISMS, INSPECTIONS
from rbi_service.schema.inputs.valves import VALVE_TESTS
from rbi_service.schema.results.campaigns import (
    BUNDLE_INSPECTION,
    BUNDLE_REPLACEMENT,
    ITEM_STATUSES,
    PLANNED_GRADES,
    TANK_INTERNAL,
    VALVE_OVERHAUL,
    get_work_label,
)

NOT_IN_REGISTER_NOTE = "No longer in the register: it was removed or retired."
ALREADY_IN_RUN_NOTE = "a row that was already in the campaign's run does not count, even if it is corrected"
FUTURE_ROW_NOTE = "a row dated after today does not count yet"
NOT_STARTED_NOTE = "still to do"
_NO_GRADE = len(Grade)
_NOT_RENEWED_NOTES = {
    VALVE_OVERHAUL: "no action of overhaul or replace is recorded",
    BUNDLE_REPLACEMENT: "no action of replace is recorded",
}


@dataclass(frozen=True)
class CampaignHistories:
    """The current history tables and the run's frozen copies, each keyed by table name."""

    current_tables: Mapping[str, pd.DataFrame]
    today: float
    run_tables: Mapping[str, pd.DataFrame]
    """The tables as they were in the campaign's run."""
    run_day: float


def _compute_best_grades(
    recent_by_table: Mapping[str, RecentHistoryRows],
    item_count: int,
    build_row_mask: Callable[[RecentHistoryRows], Bools],
) -> dict[str, Ints]:
    """Compute each item's best grade per kind of work, over the rows that `build_row_mask` selects.

    An overhaul or a replacement counts as A if it was done, and any lesser work as E. No row gives `_NO_GRADE`.
    """

    def reduce_grades(rows: RecentHistoryRows, grade: Ints, row_mask: Bools | bool = True) -> Ints:
        is_counted, best_grade = build_row_mask(rows) & row_mask, np.full(item_count, _NO_GRADE)
        np.minimum.at(best_grade, rows.item_index[is_counted], grade[is_counted])
        return best_grade

    inspection_rows = recent_by_table[INSPECTIONS.name]
    valve_rows = recent_by_table[VALVE_TESTS.name]
    bundle_rows = recent_by_table[BUNDLE_HISTORY.name]
    is_inspection = inspection_rows.get_categorical("event").is_in("inspection")
    mechanism = inspection_rows.get_categorical("mechanism")
    grade = inspection_rows.get_categorical("effectiveness").codes
    grades_by_mechanism = {
        name: reduce_grades(inspection_rows, grade, is_inspection & mechanism.is_in(name))
        for name in INSPECTED_MECHANISMS
    }
    is_replaced = bundle_rows.get_categorical("action").is_in("replace")
    return grades_by_mechanism | {
        TANK_INTERNAL: grades_by_mechanism["thinning"],
        VALVE_OVERHAUL: reduce_grades(
            valve_rows, np.where(valve_rows.get_categorical("action").is_in("none"), Grade.E, Grade.A)
        ),
        BUNDLE_INSPECTION: reduce_grades(
            bundle_rows, np.where(is_replaced, Grade.A, bundle_rows.get_categorical("effectiveness").codes)
        ),
        BUNDLE_REPLACEMENT: reduce_grades(bundle_rows, np.where(is_replaced, Grade.A, Grade.E)),
    }


def _parse_required_grades(grades: pd.Series) -> dict[str, Ints]:
    """Parse the items' `grades` cells into one array per kind of work.

    An item without that work gets `_NO_GRADE`, which is always met.
    """
    required_grades: dict[str, Ints] = {}
    for entry, item_mask in sorted(parse_flags(grades).items()):
        name, _, grade = entry.partition(":")
        required_grades.setdefault(name, np.full(len(grades), _NO_GRADE))[item_mask] = PLANNED_GRADES.index(grade)
    return required_grades


def _iterate_grade_shortfalls(work: str, required_grades: Ints, earned_grades: Ints) -> Iterator[Shortfall]:
    for item_index in np.flatnonzero((earned_grades > required_grades) & (earned_grades != _NO_GRADE)).tolist():
        earned_text = (
            "no grade, or an E"
            if earned_grades[item_index] == Grade.E
            else f"grade {Grade(earned_grades[item_index]).name}"
        )
        yield Shortfall(
            item_index,
            work,
            _NOT_RENEWED_NOTES.get(work)
            or f"{earned_text}, where {Grade(required_grades[item_index]).name} is required",
        )


def _iterate_item_notes(item_mask: Bools, work: str, message: str) -> Iterator[Shortfall]:
    return (Shortfall(item_index, work, message) for item_index in np.flatnonzero(item_mask).tolist())


def _format_status_notes(shortfalls: list[Shortfall], item_count: int) -> pd.Series:
    sentences: dict[int, list[str]] = defaultdict(list)
    for shortfall in shortfalls:
        work_label = get_work_label(shortfall.work)
        sentences[shortfall.item_index].append(f"{work_label[0].upper()}{work_label[1:]}: {shortfall.message}.")
    return pd.Series(
        {item_index: " ".join(item_sentences) for item_index, item_sentences in sentences.items()}, dtype="str"
    ).reindex(range(item_count))


def assess_campaign_progress(items: pd.DataFrame, histories: CampaignHistories) -> pd.DataFrame:
    """Compute each item's `status` and `status_note`.

    `items` must also have `is_deferred`, `in_register` and the `WALL_COLUMNS`. Completed work has the status `done`
    even if its item was deferred or removed.
    """
    item_count, days = len(items), (histories.run_day, histories.today)
    recent_by_table = {
        table.name: select_recent_rows(
            table, histories.current_tables[table.name], histories.run_tables[table.name], items["tag"], *days
        )
        for table in HISTORY_TABLES
    }
    earned_grades = _compute_best_grades(recent_by_table, item_count, lambda rows: rows.is_new)
    run_grades = _compute_best_grades(recent_by_table, item_count, lambda rows: rows.is_in_run)
    future_grades = _compute_best_grades(recent_by_table, item_count, lambda rows: rows.is_future)
    required_grades = _parse_required_grades(items["grades"])
    is_started = np.any(
        [
            (earned_grades[work] != _NO_GRADE) & (required_grade != _NO_GRADE)
            for work, required_grade in required_grades.items()
        ],
        axis=0,
    )

    deficiencies: list[Shortfall] = []
    notes: list[Shortfall] = []
    has_unmet_work = np.zeros(item_count, dtype=bool)
    for work, required_grade in required_grades.items():
        is_unmet = earned_grades[work] > required_grade
        is_not_started = (earned_grades[work] == _NO_GRADE) & (required_grade != _NO_GRADE)
        has_unmet_work |= is_unmet
        deficiencies += _iterate_grade_shortfalls(work, required_grade, earned_grades[work])
        if work in WALL_MECHANISM_BY_WORK:
            inspections = histories.current_tables[INSPECTIONS.name]
            was_inspected = (required_grade != _NO_GRADE) & ~is_not_started
            deficiencies += iterate_reading_shortfalls(
                items, work, was_inspected, recent_by_table[INSPECTIONS.name], inspections, histories.today
            )
        notes += _iterate_item_notes(is_not_started & is_started, work, NOT_STARTED_NOTE)
        notes += _iterate_item_notes(is_unmet & (run_grades[work] != _NO_GRADE), work, ALREADY_IN_RUN_NOTE)
        notes += _iterate_item_notes(is_unmet & (future_grades[work] != _NO_GRADE), work, FUTURE_ROW_NOTE)

    is_short = build_mask(np.array([deficiency.item_index for deficiency in deficiencies], dtype=np.intp), item_count)
    is_removed = ~items["in_register"].to_numpy()
    conditions = {
        "done": ~has_unmet_work & ~is_short,
        "removed": is_removed,
        "deferred": items["is_deferred"].to_numpy(),
        "short": is_short,
    }
    status = classify_by_first_match(ITEM_STATUSES, conditions, "open").to_series()
    status_note = _format_status_notes(deficiencies + notes, item_count).mask(is_removed, NOT_IN_REGISTER_NOTE)
    return pd.DataFrame({"status": status, "status_note": status_note})
