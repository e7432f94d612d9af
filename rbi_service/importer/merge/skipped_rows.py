"""Update a table's record of skipped rows during an import.

A record is resolved, and removed, only if the upload clearly contains the row that was skipped. Otherwise it stays.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.importer.merge.changes import RowChanges
from rbi_service.importer.merge.overlay import RowOverlay
from rbi_service.importer.problem_collector import RowErrorSummary
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.core.flat_cells import format_flat_cell
from rbi_service.schema.core.records import Record, drop_blank_fields, to_records
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.inputs.valves import VALVE_TESTS
from rbi_service.schema.inputs.weather import WEATHER

INSPECTION_COLUMN_BY_SOURCE = {
    **dict.fromkeys(("measured_mm", "previous_mm"), "thickness_mm"),
    **dict.fromkeys(("previous_date", "reading_date"), "date"),
    "location": "cml",
}
"""For each import-only column of a thickness export, the inspection column that it supplies."""
# The column that distinguishes a row from others with its tag, when part of its identity could not be parsed.
_DISTINGUISHING_COLUMN_BY_TABLE = {
    INSPECTIONS.name: "thickness_mm",
    RELIEF_DEVICES.name: "mass_flow_kg_s",
    WEATHER.name: "share",
    VALVE_TESTS.name: "pop_pressure_kpag",
    BUNDLE_HISTORY.name: "thickness_mm",
}
_MIN_TAG_SIMILARITY = 0.7
_MM_PER_INCH = 25.4

_RowLocation = tuple[str | None, int]


@dataclass(frozen=True)
class _SkippedRow:
    """One parsed `SKIPPED_ROWS` record."""

    tag: str | None
    location: _RowLocation
    invalid_column_names: frozenset[str]
    content: Record | None
    """None if the record holds only the tag and the location."""

    @classmethod
    def from_record(cls, record: Record, table: Table) -> "_SkippedRow":
        column_renames = INSPECTION_COLUMN_BY_SOURCE if table is INSPECTIONS else {}
        invalid_column_names = frozenset(
            column_renames.get(column_name, column_name) for column_name in record["columns"] or ()
        )
        content = json.loads(record["content"]) if record["content"] else None
        return cls(record["tag"], (record["sheet"], record["row"]), invalid_column_names, content)

    def is_unparsed(self, column_name: str) -> bool:
        """Return whether the cell was invalid. If it holds a number, the error was in another reading of its row."""
        return column_name in self.invalid_column_names and not isinstance((self.content or {}).get(column_name), float)


@dataclass(frozen=True)
class _CandidateRow:
    """An uploaded row that may resolve a skipped row."""

    row_index: int
    values: Record
    location: _RowLocation | None
    is_changed: bool
    """True if the row adds or changes something, or is itself skipped."""


def _build_key(table: Table, values: Record, column_names: tuple[str, ...]) -> tuple[str, ...]:
    def get_value_or_default(column_name: str) -> Any:
        return table[column_name].default if values.get(column_name) is None else values[column_name]

    return tuple(str(get_value_or_default(column_name)) for column_name in column_names)


def _is_skipped_wall_thinner(skipped: _SkippedRow, row: _CandidateRow) -> bool:
    """Return whether the skipped cell, such as 2.4 or "2.4 mn", has a number, and `row` has none or a greater one."""
    skipped_value, wall_mm = (skipped.content or {}).get("thickness_mm"), row.values["thickness_mm"]
    if skipped_value is None or wall_mm is None:
        return skipped_value is not None
    if not (number_match := re.search(r"\d+(?:[.,]+\d+)?", str(skipped_value))):
        return False
    number = float(re.sub(r"[.,]+", ".", number_match[0]))
    return bool(
        wall_mm > number and not (isinstance(skipped_value, str) and abs(wall_mm - number * _MM_PER_INCH) < 0.01)
    )


class _SkippedRowMatcher:
    """Searches the rows of an upload for each previously skipped row."""

    def __init__(self, upload: Upload, overlay: RowOverlay, changes: RowChanges, candidate_mask: Bools) -> None:
        self._upload, self._table = upload, upload.table
        self._supplied_column_names = {*upload.rows.columns, *upload.collector.header_by_column, *upload.defaults}
        self._matched_row_count = int(overlay.before[upload.table.tag_column].notna().sum())
        self._was_stored = overlay.before[upload.table.tag_column].notna().to_numpy()
        self._claimed_row_indices: set[int] = set()
        self._lookup_by_columns: dict[tuple[str, ...], dict[tuple[str, ...], list[_CandidateRow]]] = {}
        self._candidates = list(
            self._iterate_candidates(overlay.after, changes.written_mask | changes.skipped_mask, candidate_mask)
        )
        self._candidates_by_location: dict[_RowLocation | None, list[_CandidateRow]] = defaultdict(list)
        for row in self._candidates:
            self._candidates_by_location[row.location].append(row)

    def _iterate_candidates(
        self, merged_rows: pd.DataFrame, changed_mask: Bools, candidate_mask: Bools
    ) -> Iterator[_CandidateRow]:
        upload = self._upload
        file_cmls = None if upload.file_cmls is None else upload.file_cmls.to_numpy(object, na_value=None)
        for row_index, values in zip(
            np.flatnonzero(candidate_mask).tolist(), to_records(merged_rows[candidate_mask], self._table), strict=True
        ):
            location = (
                None
                if upload.is_manual_entry
                else (upload.collector.get_sheet_name(row_index), int(upload.collector.row_numbers[row_index]))
            )
            yield _CandidateRow(row_index, values, location, bool(changed_mask[row_index]))
            # An invalid row with several point readings was skipped as a whole, under the name in its CML column.
            if file_cmls is not None and file_cmls[row_index] != values["cml"]:
                yield _CandidateRow(
                    row_index, values | {"cml": file_cmls[row_index]}, location, bool(changed_mask[row_index])
                )

    def _list_equal_rows(self, skipped: _SkippedRow, column_names: tuple[str, ...]) -> list[_CandidateRow]:
        """Return the candidates that equal `skipped` in `column_names`. The lookup table is built on first use."""
        if column_names not in self._lookup_by_columns:
            rows_by_key = self._lookup_by_columns[column_names] = defaultdict(list)
            for row in self._candidates:
                rows_by_key[_build_key(self._table, row.values, column_names)].append(row)
        skipped_values = {**(skipped.content or {}), self._table.tag_column: skipped.tag}
        return self._lookup_by_columns[column_names].get(_build_key(self._table, skipped_values, column_names), [])

    def _is_same_file(self, row: _CandidateRow) -> bool:
        """Return whether any row other than `row` was already stored. Only then can row numbers be compared."""
        return bool(self._matched_row_count > self._was_stored[row.row_index])

    def _has_required_columns(self, skipped: _SkippedRow) -> bool:
        """Return whether the file has the columns that were invalid, and a measured wall if the skipped row had one."""
        had_measured_wall = self._table is not INSPECTIONS and "measured_mm" in (skipped.content or {})
        return skipped.invalid_column_names <= self._supplied_column_names and (
            "measured_mm" in self._supplied_column_names or not had_measured_wall
        )

    def _iterate_matches_by_content(self, skipped: _SkippedRow, content: Record) -> Iterator[_CandidateRow]:
        """Yield the rows that equal `skipped` in every identifying column that could be parsed."""
        table = self._table
        identifying_columns = (
            (*table.effective_match_columns, _DISTINGUISHING_COLUMN_BY_TABLE[table.name])
            if table.has_row_ids
            else content.keys() & table.columns_by_name.keys()
        )
        column_names = tuple(
            sorted(
                {column_name for column_name in identifying_columns if not skipped.is_unparsed(column_name)}
                - {DEFAULTED_COLUMN.name}
            )
        )
        # A rejected tag may be valid now, if the row that it references has since been imported.
        has_complete_identity = all(
            column_name in column_names or column_name == table.tag_column
            for column_name in table.effective_match_columns
        )
        for row in self._list_equal_rows(skipped, column_names):
            tag, is_same_location = row.values[table.tag_column], row.location == skipped.location
            is_similar_tag = (
                skipped.tag and tag and SequenceMatcher(None, skipped.tag, tag).ratio() >= _MIN_TAG_SIMILARITY
            )
            is_same_tag = tag == skipped.tag
            if not (is_same_tag or is_same_location or (row.is_changed and (is_similar_tag or not skipped.tag))):
                continue
            if table is INSPECTIONS and _is_skipped_wall_thinner(skipped, row):
                continue
            if (
                row.is_changed
                or (is_same_tag and has_complete_identity)
                or (is_same_location and (is_same_tag or not skipped.tag))
            ):
                yield row

    def _iterate_matches_by_cml(self, skipped: _SkippedRow, content: Record) -> Iterator[_CandidateRow]:
        """Yield the rows that an import would substitute for a skipped inspection at a named CML."""
        column_names = tuple(name for name in INSPECTIONS.effective_match_columns if name != "thickness_mm")
        if (
            content.get("cml")
            and not self._upload.is_manual_entry
            and skipped.invalid_column_names.isdisjoint(column_names)
        ):
            for row in self._list_equal_rows(skipped, column_names):
                if row.is_changed and (row.values["thickness_mm"] is not None or "thickness_mm" not in content):
                    yield row

    def _iterate_matches_by_row_number(self, skipped: _SkippedRow) -> Iterator[_CandidateRow]:
        """Yield the rows at the skipped row's sheet and row number, in the same file, that do not contradict it."""
        skipped_values = {**(skipped.content or {}), self._table.tag_column: skipped.tag}
        identifying_columns = self._table.effective_match_columns if skipped.content else (self._table.tag_column,)
        column_names = tuple(column_name for column_name in identifying_columns if not skipped.is_unparsed(column_name))
        for row in self._candidates_by_location.get(skipped.location, ()):
            is_consistent = _build_key(self._table, row.values, column_names) == _build_key(
                self._table, skipped_values, column_names
            )
            if row.is_changed and is_consistent and self._is_same_file(row):
                yield row

    def _has_row_with_key(self, skipped: _SkippedRow) -> bool:
        """Return whether the upload has the skipped row's key, if that is known and this table's keys are unique."""
        table = self._table
        is_key_known = not any(map(skipped.is_unparsed, set(table.key) - {table.tag_column})) and (
            skipped.content or not table.has_row_ids
        )
        return bool(
            table is not INSPECTIONS and skipped.tag and is_key_known and self._list_equal_rows(skipped, table.key)
        )

    def _claim_first_row(self, rows: Iterable[_CandidateRow]) -> bool:
        """Claim the first unclaimed of `rows`, and return whether there was one. A row resolves at most one record."""
        row = next((row for row in rows if row.row_index not in self._claimed_row_indices), None)
        if row is not None:
            self._claimed_row_indices.add(row.row_index)
        return row is not None

    def claim_exact_match(self, skipped: _SkippedRow) -> bool:
        """Return whether the upload has a row with the key or the content of `skipped`."""
        if not self._has_required_columns(skipped):
            return False
        if self._has_row_with_key(skipped):
            return True
        needs_content = self._table.has_row_ids or self._table.tag_column in skipped.invalid_column_names
        return bool(
            skipped.content
            and needs_content
            and self._claim_first_row(self._iterate_matches_by_content(skipped, skipped.content))
        )

    def claim_corrected_match(self, skipped: _SkippedRow) -> bool:
        """Return whether the upload has an edited form of `skipped`, at the same CML or row number."""
        rows = chain(
            self._iterate_matches_by_cml(skipped, skipped.content or {}), self._iterate_matches_by_row_number(skipped)
        )
        return self._has_required_columns(skipped) and self._claim_first_row(rows)


def _build_resolved_mask(
    stored_records: pd.DataFrame, upload: Upload, overlay: RowOverlay, changes: RowChanges
) -> Bools:
    """Return a mask of the `stored_records` that `upload` resolves."""
    if stored_records.empty:
        return np.zeros(0, dtype=bool)
    skipped_rows = [
        _SkippedRow.from_record(record, upload.table) for record in to_records(stored_records, SKIPPED_ROWS)
    ]
    candidate_mask = is_text_in(overlay.after[upload.table.tag_column], stored_records["tag"])
    if any(upload.table.tag_column in skipped_row.invalid_column_names for skipped_row in skipped_rows):
        candidate_mask |= (
            changes.written_mask
            | changes.skipped_mask
            | np.isin(upload.collector.row_numbers, stored_records["row"].dropna())
        )
    matcher = _SkippedRowMatcher(upload, overlay, changes, candidate_mask)
    # Claim all exact matches first, so that a looser match cannot take their rows.
    exact_matches = [matcher.claim_exact_match(skipped_row) for skipped_row in skipped_rows]
    return np.array(
        [
            is_exact_match or matcher.claim_corrected_match(skipped_row)
            for is_exact_match, skipped_row in zip(exact_matches, skipped_rows, strict=True)
        ],
        dtype=bool,
    )


def _serialise_row_content(upload: Upload, row: Record, row_error: RowErrorSummary) -> str:
    """Serialise the parsed values of `row` and the text of its invalid cells as JSON."""
    column_renames = INSPECTION_COLUMN_BY_SOURCE if upload.table is INSPECTIONS else {}
    invalid_cells = {
        column_renames.get(column_name, column_name): text
        for column_name, text in row_error.cell_text_by_column.items()
    }
    return json.dumps(invalid_cells | drop_blank_fields(row), ensure_ascii=False)


def _build_skipped_records(upload: Upload, rows: pd.DataFrame) -> pd.DataFrame:
    """Build a `SKIPPED_ROWS` record for each invalid row of `upload`."""
    collector = upload.collector
    if not collector.error_mask.any():
        return SKIPPED_ROWS.build_empty_frame()
    row_errors, error_mask = collector.list_row_errors(), collector.error_mask
    uploaded_rows = (
        upload.rows[error_mask]
        if upload.measured_walls is None
        else upload.rows[error_mask].join(upload.measured_walls[error_mask])
    )
    contents = to_records(uploaded_rows, upload.table) if len(uploaded_rows.columns) else [{} for _ in row_errors]
    group_columns = rows.loc[error_mask, [name for name in ("unit", "inventory_group", "flare") if name in rows]]
    skipped_records = group_columns.reset_index(drop=True).assign(
        tag=rows.loc[error_mask, upload.table.tag_column].array,
        table=upload.table.name,
        sheet=collector.row_locations.sheet_names[error_mask],
        row=collector.row_numbers[error_mask],
        columns=[format_flat_cell(row_error.column_names) for row_error in row_errors],
        reason=[row_error.message for row_error in row_errors],
        content=[
            _serialise_row_content(upload, row, row_error) for row, row_error in zip(contents, row_errors, strict=True)
        ],
    )
    return SKIPPED_ROWS.add_missing_columns(skipped_records).astype(
        {column.name: column.dtype for column in SKIPPED_ROWS}
    )


def merge_skipped_records(
    stored_records: pd.DataFrame, upload: Upload, overlay: RowOverlay, changes: RowChanges, *, is_replace_mode: bool
) -> pd.DataFrame:
    """Return the table's skipped-row records after `upload`. In replace mode, all of `stored_records` are dropped."""
    new_records = _build_skipped_records(upload, overlay.after)
    if is_replace_mode or stored_records.empty:
        return new_records
    stored_records = SKIPPED_ROWS.add_missing_columns(stored_records)
    # A row that is skipped again is recorded once. Without content, it is identified by location and invalid columns.
    skipped_again_mask = np.zeros(len(stored_records), dtype=bool)
    for column_names, applicable_mask in (
        (["content", "columns"], stored_records["content"].notna()),
        (["tag", "sheet", "row", "columns"], stored_records["content"].isna()),
    ):
        stored_keys, new_keys = (
            pd.MultiIndex.from_frame(rows[column_names].astype("str").fillna(""))
            for rows in (stored_records, new_records)
        )
        skipped_again_mask |= applicable_mask.to_numpy() & stored_keys.isin(new_keys)
    remaining_records = stored_records[~skipped_again_mask]
    return pd.concat(
        [remaining_records[~_build_resolved_mask(remaining_records, upload, overlay, changes)], new_records],
        ignore_index=True,
    )
