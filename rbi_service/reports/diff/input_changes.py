"""Differences between the inputs of two runs: components, valves, bundles, loops, histories and settings."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Bools, Ints
from rbi_service.reports.explanation.valve_tests import classify_valve_opening, compute_pop_ratio
from rbi_service.reports.exports.result_records import collect_other_kind_inputs
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.comparison import (
    factorize_keys,
    find_text_indices,
    is_cell_changed,
    is_text_in,
    take_rows_or_blank,
)
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.records import Record, decode_dictionary, drop_blank_fields, to_pandas_frame, to_records
from rbi_service.schema.core.warnings import Flags
from rbi_service.schema.inputs.bundles import BUNDLES
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.loops import INHERITED_COLUMNS, LOOPS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.settings import RUN_DATES
from rbi_service.schema.inputs.valves import VALVE_RESULTS, VALVE_TESTS

_MAX_NEW_ROWS_PER_TAG = 3
FrameLoader = Callable[..., pa.Table]


class BeforeAndAfter(TypedDict):
    before: Any
    after: Any


@dataclass(frozen=True)
class HistoryChanges:
    """The number of history rows added and removed, per tag."""

    added_counts: pd.Series
    removed_counts: pd.Series
    added_indices: dict[Table, Ints]
    """The indices of the added rows in each history table of the later run."""


@dataclass(frozen=True)
class ComparedRun:
    """One of the two runs in a comparison."""

    load_frame: FrameLoader
    settings: Record
    supplied_settings: Record
    version: str

    def load_component_inputs(self, tag: str, column_names: Collection[str]) -> Record:
        register = self.load_frame("components", ["tag", *column_names])
        return to_records(register.slice(pc.index(decode_dictionary(register["tag"]), tag).as_py(), 1), COMPONENTS)[0]

    def load_other_kind_inputs(self, tag: str) -> Record:
        """Load the inputs of the valve or bundle `tag`."""

        def load_tag_rows(table: Table) -> pd.DataFrame:
            rows = self.load_frame(table.name)
            return to_pandas_frame(
                rows.filter(pc.equal(decode_dictionary(rows["tag"]), tag)) if rows.num_rows else rows
            )

        return collect_other_kind_inputs(load_tag_rows).get(tag, {})

    def load_register_columns(self, tags: pd.Series, column_names: Collection[str]) -> pd.DataFrame:
        """Load `column_names` of the register, one row per entry of `tags`; blank for an absent tag or column."""
        register = COMPONENTS.add_missing_columns(
            to_pandas_frame(self.load_frame("components", ["tag", *column_names]))
        )
        return take_rows_or_blank(register[list(column_names)], find_text_indices(register["tag"], tags))


def has_same_content(before: pa.Table, after: pa.Table) -> bool:
    """Compare two stored tables by schema; each stored column has its content digest in its metadata."""
    return bool(before.schema.equals(after.schema, check_metadata=True))


def _list_differing_columns(before: pa.Table, after: pa.Table) -> list[str]:
    def is_column_unchanged(name: str) -> bool:
        is_in_both = name in before.column_names and name in after.column_names
        return is_in_both and has_same_content(before.select(["tag", name]), after.select(["tag", name]))

    return [
        name for name in dict.fromkeys([*before.column_names, *after.column_names]) if not is_column_unchanged(name)
    ]


def compare_register_inputs(before: ComparedRun, after: ComparedRun, tags: pd.Series, is_in_both: Bools) -> Flags:
    """Return, for each register column that differs, a mask over `tags` of the components whose cell changed."""
    column_names = _list_differing_columns(before.load_frame("components"), after.load_frame("components"))
    old_rows = before.load_register_columns(tags, column_names)
    new_rows = after.load_register_columns(tags, column_names)
    return {name: is_in_both & is_cell_changed(old_rows[name], new_rows[name]) for name in column_names}


def list_edited_valve_and_bundle_tags(load_before: FrameLoader, load_after: FrameLoader) -> pd.Series:
    """List the tags of the valves and bundles with an added, removed or changed row."""
    tag_series = []
    for table in (RELIEF_DEVICES, BUNDLES):
        old_rows, new_rows = (
            table.add_missing_columns(to_pandas_frame(load_frame(table.name)))[list(table.columns_by_name)]
            for load_frame in (load_before, load_after)
        )
        tag_series.append(pd.concat([old_rows, new_rows]).drop_duplicates(keep=False)["tag"])
    return pd.concat(tag_series)


def list_protecting_valve_tags(
    load_before: FrameLoader, load_after: FrameLoader, component_tags: pd.Series
) -> pd.Series:
    """List the tags of the valves that protect any of `component_tags` in either run."""
    tag_series = [pd.Series([], dtype="str")]
    for load_frame in (load_before, load_after):
        valves = VALVE_RESULTS.add_missing_columns(
            to_pandas_frame(load_frame(VALVE_RESULTS.name, ["tag", "protected_tags"]))
        )
        pairs = valves.assign(protected=valves["protected_tags"].str.split(ITEM_SEPARATOR)).explode("protected")
        tag_series.append(pairs["tag"][is_text_in(pairs["protected"].astype("str"), component_tags)])
    return pd.concat(tag_series)


def list_changed_loops(before: pa.Table, after: pa.Table) -> pd.Series:
    """List the names of the loops that were added or removed, or whose inherited values changed."""
    old_rows, new_rows = (
        LOOPS.add_missing_columns(to_pandas_frame(rows[:0] if has_same_content(before, after) else rows))
        for rows in (before, after)
    )
    inherited_columns = ["loop", *(column.name for column in INHERITED_COLUMNS)]
    return pd.concat([old_rows[inherited_columns], new_rows[inherited_columns]]).drop_duplicates(keep=False)["loop"]


def compare_histories(before: ComparedRun, after: ComparedRun, tables: Iterable[Table]) -> HistoryChanges:
    added_tags, removed_tags, added_indices = [], [], {}
    for table in tables:
        frames = [run.load_frame(table.name) for run in (before, after)]
        old_rows, new_rows = (
            table.add_missing_columns(to_pandas_frame(rows[:0] if has_same_content(*frames) else rows))
            for rows in frames
        )
        old_identity, new_identity = factorize_keys(table, old_rows, new_rows)
        added_indices[table] = np.flatnonzero(~np.isin(new_identity, old_identity))
        added_tags.append(new_rows["tag"].take(added_indices[table]))
        removed_tags.append(old_rows["tag"][~np.isin(old_identity, new_identity)])
    return HistoryChanges(
        added_counts=pd.concat(added_tags).value_counts(),
        removed_counts=pd.concat(removed_tags).value_counts(),
        added_indices=added_indices,
    )


def _add_opening_results(tests: list[Record], after: ComparedRun) -> list[Record]:
    valves = to_records(after.load_frame(VALVE_RESULTS.name, ["tag", "set_pressure_kpag"]), VALVE_RESULTS)
    set_pressure_by_tag = {valve["tag"]: valve["set_pressure_kpag"] for valve in valves}
    return [
        test
        | {
            "opening": classify_valve_opening(test, set_pressure_by_tag.get(test["tag"])),
            "pop_share": compute_pop_ratio(test, set_pressure_by_tag.get(test["tag"])),
        }
        for test in tests
    ]


def list_added_history_rows(
    after: ComparedRun, history_changes: HistoryChanges, tags: pd.Series
) -> dict[str, list[Record]]:
    """List up to `_MAX_NEW_ROWS_PER_TAG` added rows for each of `tags`: newest first, then thinnest first."""
    rows_by_tag: dict[str, list[Record]] = {}
    for table, added_indices in history_changes.added_indices.items():
        if not len(added_indices):
            continue
        history = after.load_frame(table.name)
        tag_indices = added_indices[is_text_in(decode_dictionary(history["tag"].take(added_indices)).to_pandas(), tags)]
        rows = to_pandas_frame(history.take(tag_indices))
        if "thickness_mm" in rows:
            rows = rows.sort_values("thickness_mm", kind="stable")
        first_rows = rows.sort_values("date", ascending=False, kind="stable").groupby("tag").head(_MAX_NEW_ROWS_PER_TAG)
        displayed_rows = to_records(first_rows[[name for name in first_rows if name in table.key]], table)
        for row in _add_opening_results(displayed_rows, after) if table is VALVE_TESTS else displayed_rows:
            rows_by_tag.setdefault(row.pop("tag"), []).append({"table": table.name, **drop_blank_fields(row)})
    return rows_by_tag


def compare_settings(before: ComparedRun, after: ComparedRun) -> dict[str, BeforeAndAfter]:
    """Return the settings that differ.

    Dates advance with every run, so `rbi_date` never counts, and another date only if either run supplied it.
    """
    ignored_dates = {column.name for column in RUN_DATES} - (
        {*before.supplied_settings, *after.supplied_settings} - {"rbi_date"}
    )
    return {
        name: {"before": before.settings[name], "after": value}
        for name, value in after.settings.items()
        if value != before.settings[name] and name not in ignored_dates
    }
