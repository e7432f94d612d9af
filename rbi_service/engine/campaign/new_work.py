"""Identification of the history rows that record work done since a campaign's run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints
from rbi_service.engine.dates import to_epoch_days
from rbi_service.engine.register_columns import encode_choices
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.comparison import factorize_columns, find_text_indices
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.identity import ROW_ID
from rbi_service.schema.inputs.valves import VALVE_TESTS

HISTORY_TABLES = (INSPECTIONS, VALVE_TESTS, BUNDLE_HISTORY)
_WORK_TYPE_COLUMNS = ("mechanism", "event", "action")
RUN_HISTORY_COLUMNS = (ROW_ID.name, "tag", "date", *_WORK_TYPE_COLUMNS)
"""The columns required from the run's frozen copy of a history."""


@dataclass(frozen=True)
class RecentHistoryRows:
    """The rows of one history table for the campaign's items, dated on or after the run's assessment date."""

    table: Table
    rows: pd.DataFrame
    item_index: Ints
    day: Floats
    is_in_run: Bools
    """True if the run already counted the row, or another row for the same work."""
    is_future: Bools

    @property
    def is_new(self) -> Bools:
        return ~self.is_in_run & ~self.is_future

    def get_categorical(self, column_name: str) -> CategoricalArray:
        return CategoricalArray(
            self.table[column_name].choices, encode_choices(self.rows[column_name], self.table[column_name])
        )


def _is_in_run_history(table: Table, rows: pd.DataFrame, run_history: pd.DataFrame, run_day: float) -> Bools:
    """Return a mask of the `rows` whose work `run_history` already records.

    A corrected file may change a row's id, and an edit its date; neither makes it new work. A different action does:
    a valve can fail its test before the run, and be overhauled after it on the same day.
    """
    run_history_day = to_epoch_days(run_history["date"])
    key_columns = ["tag", "date", *(name for name in _WORK_TYPE_COLUMNS if name in table.columns_by_name)]
    work_key, run_work_key = factorize_columns(table, key_columns, rows, run_history[run_history_day == run_day])
    is_in_run: Bools = np.isin(work_key, run_work_key)
    if ROW_ID.name not in rows or ROW_ID.name not in run_history:
        return is_in_run
    same_id_rows = run_history[
        (run_history_day <= run_day) & run_history[ROW_ID.name].isin(rows[ROW_ID.name]).to_numpy()
    ]
    run_row_index = pd.Index(same_id_rows[ROW_ID.name]).get_indexer(rows[ROW_ID.name])
    action_key, run_action_key = factorize_columns(
        table, ["action"] if "action" in table.columns_by_name else [], rows, same_id_rows
    )
    is_same_row = run_row_index >= 0
    is_in_run[is_same_row] |= action_key[is_same_row] == run_action_key[run_row_index[is_same_row]]
    return is_in_run


def select_recent_rows(
    table: Table,
    current_history: pd.DataFrame,
    run_history: pd.DataFrame,
    tags: pd.Series,
    run_day: float,
    today: float,
) -> RecentHistoryRows:
    """Select the rows of `current_history` for `tags` from `run_day` on. `run_history` is the run's frozen copy."""
    rows = table.add_missing_columns(current_history)
    rows = rows[to_epoch_days(rows["date"]) >= run_day]
    rows = rows[find_text_indices(tags, rows["tag"]) >= 0]
    if "excluded" in table.columns_by_name:
        rows = rows[rows["excluded"].ne("yes")]
    day = to_epoch_days(rows["date"])
    is_in_run = _is_in_run_history(table, rows, table.add_missing_columns(run_history), run_day)
    return RecentHistoryRows(table, rows, find_text_indices(tags, rows["tag"]), day, is_in_run, is_future=day > today)
