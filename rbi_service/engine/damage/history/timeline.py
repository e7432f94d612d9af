"""Grouped operations on dated events, stored in one array and sorted by (`parent_index`, `day`).

The parent is whatever the events belong to: a component, a location or a wall generation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbi_service.arrays import Bools, Floats, Ints, take_or_blank

# Every date from year 1 to year 9999 lies in [_MIN_DAY, _MIN_DAY + _DAY_RANGE).
_MIN_DAY, _DAY_RANGE = -800_000, 4_000_000


def _encode_sort_keys(parent_index: Ints, day: Floats | float) -> Ints:
    """Encode each (`parent_index`, `day`) pair as one integer with the same sort order."""
    return parent_index * _DAY_RANGE + (np.asarray(day) - _MIN_DAY).astype(np.intp)


def find_first_index_by_parent(parent_index: Ints, parent_count: int, entry_mask: Bools | None = None) -> Ints:
    """Find the index of each parent's first entry in `entry_mask` (default: all entries); -1 if it has none.

    >>> parent_index = np.array([0, 0, 2])
    >>> find_first_index_by_parent(parent_index, 3).tolist(), find_last_index_by_parent(parent_index, 3).tolist()
    ([0, -1, 2], [1, -1, 2])
    """
    entry_indices = np.arange(len(parent_index)) if entry_mask is None else np.flatnonzero(entry_mask)
    return _build_index_by_parent(
        entry_indices[np.diff(parent_index[entry_indices], prepend=-1) != 0], parent_index, parent_count
    )


def find_last_index_by_parent(parent_index: Ints, parent_count: int, entry_mask: Bools | None = None) -> Ints:
    """Find the index of each parent's last entry in `entry_mask` (default: all entries); -1 if it has none."""
    entry_indices = np.arange(len(parent_index)) if entry_mask is None else np.flatnonzero(entry_mask)
    return _build_index_by_parent(
        entry_indices[np.diff(parent_index[entry_indices], append=-1) != 0], parent_index, parent_count
    )


def _build_index_by_parent(entry_indices: Ints, parent_index: Ints, parent_count: int) -> Ints:
    index_by_parent = np.full(parent_count, -1)
    index_by_parent[parent_index[entry_indices]] = entry_indices
    return index_by_parent


def compute_max_by_parent(parent_index: Ints, values: Floats, parent_count: int) -> Floats:
    """Compute the maximum of `values` for each parent, ignoring NaN; NaN if it has none. Entries need not be sorted."""
    max_values = np.full(parent_count, -np.inf)
    has_value = ~np.isnan(values)
    np.maximum.at(max_values, parent_index[has_value], values[has_value])
    return np.where(max_values == -np.inf, np.nan, max_values)


def compute_min_by_parent(parent_index: Ints, values: Floats, parent_count: int) -> Floats:
    return -compute_max_by_parent(parent_index, -values, parent_count)


def compute_index_in_group(parent_index: Ints) -> Ints:
    """Count, for each entry, the preceding entries with the same `parent_index`.

    >>> compute_index_in_group(np.array([0, 0, 2, 2, 2])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.arange(len(parent_index)) - np.searchsorted(parent_index, parent_index)


@dataclass(frozen=True)
class Timeline:
    """Events sorted by (`parent_index`, `day`), with vectorised binary search."""

    parent_index: Ints
    day: Floats

    @cached_property
    def _sort_keys(self) -> Ints:
        return _encode_sort_keys(self.parent_index, self.day)

    def _discard_other_parents(self, parent_index: Ints, event_index: Ints) -> Ints:
        """Return `event_index` where it is in range and that event belongs to `parent_index`; -1 elsewhere."""
        valid_index = np.where(event_index < len(self.parent_index), event_index, -1)
        return np.where(take_or_blank(self.parent_index, valid_index, -1) == parent_index, event_index, -1)

    def find_insertion_index(self, parent_index: Ints, day: Floats | float) -> Ints:
        """Count the events that sort before each (`parent_index`, `day`), including those of preceding parents."""
        return np.searchsorted(self._sort_keys, _encode_sort_keys(parent_index, day))

    def find_end_index(self, parent_index: Ints) -> Ints:
        """Find the index one past each parent's last event."""
        return np.searchsorted(self.parent_index, parent_index, side="right")

    def find_first_on_or_after(self, parent_index: Ints, day: Floats) -> Ints:
        """Find the index of each parent's first event on or after `day`; -1 if it has none.

        >>> events = Timeline(np.array([0, 0, 1]), np.array([10.0, 20.0, 5.0]))
        >>> query = np.array([0, 0, 1]), np.array([10.0, 21.0, 0.0])
        >>> events.find_first_on_or_after(*query).tolist()
        [0, -1, 2]
        >>> events.find_last_before(*query).tolist(), events.find_on_day(*query).tolist()
        ([-1, 1, -1], [0, -1, -1])
        """
        return self._discard_other_parents(parent_index, self.find_insertion_index(parent_index, day))

    def find_last_before(self, parent_index: Ints, day: Floats) -> Ints:
        """Find the index of each parent's last event strictly before `day`; -1 if it has none."""
        return self._discard_other_parents(parent_index, self.find_insertion_index(parent_index, day) - 1)

    def find_on_day(self, parent_index: Ints, day: Floats) -> Ints:
        """Find the index of each parent's event on `day`; -1 if it has none."""
        event_index = self.find_first_on_or_after(parent_index, day)
        return np.where(take_or_blank(self.day, event_index) == day, event_index, -1)


@dataclass(frozen=True)
class DayGroups:
    """Unsorted rows, grouped into one event for each (`parent_index`, `day`)."""

    events: Timeline
    sort_order: Ints
    group_starts: Ints

    def compute_group_min(self, values: Floats) -> Floats:
        return np.fmin.reduceat(values[self.sort_order], self.group_starts)

    def compute_best_grade(self, grades: Ints) -> Ints:
        return np.minimum.reduceat(grades[self.sort_order], self.group_starts)

    def compute_row_event_indices(self) -> Ints:
        """Compute the index in `events` of each original row."""
        event_index = np.empty(len(self.sort_order), dtype=np.intp)
        event_index[self.sort_order] = np.repeat(
            np.arange(len(self.group_starts)), np.diff(self.group_starts, append=len(self.sort_order))
        )
        return event_index


def group_by_day(parent_index: Ints, day: Floats) -> DayGroups:
    """Group rows that have the same `parent_index` and `day`.

    >>> day_groups = group_by_day(np.array([1, 0, 1]), np.array([7.0, 9.0, 7.0]))
    >>> day_groups.events.parent_index.tolist(), day_groups.compute_group_min(np.array([5.0, 6.0, 4.0])).tolist()
    ([0, 1], [6.0, 4.0])
    >>> day_groups.compute_row_event_indices().tolist()
    [1, 0, 1]
    """
    sort_keys = _encode_sort_keys(parent_index, day)
    sort_order = np.argsort(sort_keys, kind="stable")
    group_starts = np.flatnonzero(np.diff(sort_keys[sort_order], prepend=-1))
    return DayGroups(
        Timeline(parent_index[sort_order[group_starts]], day[sort_order[group_starts]]), sort_order, group_starts
    )
