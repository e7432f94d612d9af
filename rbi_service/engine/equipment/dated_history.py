"""The history of valves or bundles: rows within the service dates, merged into one event per item and date."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints, build_mask
from rbi_service.engine.damage.history.timeline import DayGroups, compute_index_in_group, group_by_day
from rbi_service.engine.dates import parse_epoch_day, to_epoch_days
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.core.column import Table


@dataclass(frozen=True)
class DatedHistory:
    """History rows and their events. An event is all the rows of one item on one date."""

    rows: RegisterColumns
    """The retained rows, before merging."""
    merged: DayGroups

    @property
    def item_index(self) -> Ints:
        return self.merged.events.parent_index

    @property
    def day(self) -> Floats:
        return self.merged.events.day

    @property
    def best_grade(self) -> Ints:
        return self.merged.compute_best_grade(self.rows.get_choices("effectiveness").codes)

    def has_any_row(self, row_mask: Bools) -> Bools:
        """Return a mask of the events that have at least one row in `row_mask`."""
        return build_mask(self.merged.compute_row_event_indices()[row_mask], len(self.day))

    def compute_event_max(self, values: Floats) -> Floats:
        """Reduce the per-row `values` to their maximum for each event."""
        return -self.merged.compute_group_min(-values)

    def has_boolean_value(self, name: str, value: bool) -> Bools:
        """Return a mask of the rows whose boolean column `name` equals `value`. A blank cell equals neither value."""
        return np.asarray(self.rows.get_series(name).eq(value).to_numpy(bool, na_value=False))


def iterate_event_rounds(item_index: Ints) -> Iterator[Ints]:
    """Yield the indices of every item's first event, then of every item's second event, and so on.

    >>> [event_indices.tolist() for event_indices in iterate_event_rounds(np.array([0, 0, 2]))]
    [[0, 2], [1]]
    """
    index_in_group = compute_index_in_group(item_index)
    order = np.argsort(index_in_group, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(index_in_group[order])) + 1)


def build_dated_history(items: RegisterColumns, history: pd.DataFrame, table: Table) -> DatedHistory:
    """Merge `history` into events.

    A row dated after `rbi_date`, or before a supplied `in_service_date`, is dropped with a warning.
    """
    item_index, day = history["item"].to_numpy(np.intp), to_epoch_days(history["date"])
    today, in_service_day = parse_epoch_day(items.settings["rbi_date"]), items.get_epoch_days("in_service_date")
    is_out_of_range = (day > today) | (day < in_service_day[item_index])
    items.add_warning("INSPECTION_IGNORED", build_mask(item_index[is_out_of_range], len(items)))
    retained_rows = RegisterColumns(history[~is_out_of_range].reset_index(drop=True), items.settings, table)
    return DatedHistory(retained_rows, group_by_day(item_index[~is_out_of_range], day[~is_out_of_range]))
