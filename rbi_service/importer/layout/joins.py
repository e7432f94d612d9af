"""Joins the columns of other sheets to a table's rows by tag, never by position."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Ints
from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.layout.item_columns import SheetItems
from rbi_service.importer.layout.table_search import HeaderMatcher
from rbi_service.importer.parsers.cells import join_cells
from rbi_service.importer.problem_collector import MAX_LISTED_ROWS
from rbi_service.importer.vocabulary.word_lists import DASHES, INVISIBLE_CHARACTERS, SPACES, build_match_key
from rbi_service.schema.core.problems import Problem

_MAX_DISPLAYED_KEYS = 5
# An equipment's fluid mass and measured thickness do not apply to each of its components.
_NON_INHERITED_COLUMNS = ("mass_kg", "measured_mm", "previous_mm")
_FREE_TEXT_COLUMNS = ("description", "note")


@dataclass(frozen=True)
class _KeyPair:
    """A key column of the target sheet, and the column of the source sheet that has the same key."""

    target: FileColumn
    source: FileColumn


def normalise_join_keys(cells: pd.Series) -> pd.Series:
    """Normalise `cells` for comparison: lower case, no whitespace, and ASCII dashes."""
    text = cells.astype("str").str.replace(f"[{DASHES}]", "-", regex=True)
    text = text.str.replace(rf"[\s{SPACES}{INVISIBLE_CHARACTERS}]", "", regex=True).str.lower()
    return text.where(text != "")


def _count_matching_keys(pair: _KeyPair) -> int:
    return int(normalise_join_keys(pair.source.cells).dropna().isin(normalise_join_keys(pair.target.cells)).sum())


def _list_key_pairs(target: SheetItems, source: SheetItems, matcher: HeaderMatcher) -> list[_KeyPair]:
    """Pair the key columns that have equal headers, and the source's tag with the target key that matches it best."""
    tag_name, tag_header_keys = matcher.table.tag_column, set(map(build_match_key, matcher.profile.tag_columns))
    target_key_columns = [
        column
        for column in target.columns
        if column.source_sheet_name is None
        and (column.name in (tag_name, "equipment", "part") or build_match_key(column.header) in tag_header_keys)
    ]
    pairs = [
        _KeyPair(key_column, column)
        for key_column in target_key_columns
        for column in source.columns
        if build_match_key(key_column.header) == build_match_key(column.header)
        or key_column.name == column.name == "part"
    ]
    source_tag_column = next((column for column in source.columns if column.name == tag_name), None)
    if source_tag_column and all(pair.source is not source_tag_column for pair in pairs):
        unpaired_candidates = [
            _KeyPair(key_column, source_tag_column)
            for key_column in target_key_columns
            if all(pair.target is not key_column for pair in pairs)
        ]
        pairs += sorted(unpaired_candidates, key=_count_matching_keys, reverse=True)[:1]
    # A unique tag is a sufficient key. Using it alone keeps a blank equipment cell from preventing a match.
    tag_pairs = [pair for pair in pairs if pair.target.name == tag_name and pair.target.cells.dropna().is_unique]
    return tag_pairs if tag_pairs and tag_pairs[0].source.cells.dropna().is_unique else pairs


def _build_conflict_mask(target_cells: pd.Series, source_cells: pd.Series) -> Bools:
    """Mask the rows whose cells differ. Numbers are compared within 1 %, so 10 and 10.0 are equal."""
    target_numbers, source_numbers = (
        pd.to_numeric(cells, errors="coerce").to_numpy(float) for cells in (target_cells, source_cells)
    )
    is_text_different = (
        target_cells.notna()
        & source_cells.notna()
        & normalise_join_keys(target_cells).ne(normalise_join_keys(source_cells))
    )
    is_conflict: Bools = is_text_different.to_numpy() & ~np.isclose(target_numbers, source_numbers, rtol=0.01)
    return is_conflict


def _format_key_list(texts: pd.Series) -> str:
    distinct_texts = [text[:60] for text in texts.dropna().unique()[: _MAX_DISPLAYED_KEYS + 1]]
    return ", ".join(distinct_texts[:_MAX_DISPLAYED_KEYS] + ["…"] * (len(distinct_texts) > _MAX_DISPLAYED_KEYS))


class SheetJoin:
    """Joins one source sheet to each of the target sheets that supply the table's rows."""

    def __init__(self, source: SheetItems, matcher: HeaderMatcher) -> None:
        self._source, self._matcher, self._source_name = source, matcher, source.layout.sheet.name
        self._is_row_used = np.zeros(len(source.problems.row_numbers), dtype=bool)
        self._key_column = next((column for column in source.columns if column.name == matcher.table.tag_column), None)
        self._has_many_rows_per_key = False

    def join_to(self, target: SheetItems) -> None:
        """Add the source's columns to `target`, unless no key matches or most keys have several different rows."""
        pairs = _list_key_pairs(target, self._source, self._matcher)
        value_columns = [
            column
            for column in self._source.columns
            if all(column is not pair.source for pair in pairs) and column is not self._key_column
        ]
        if not (pairs and any(column.name for column in value_columns)):
            return
        self._key_column = self._key_column or pairs[0].source
        target_keys = join_cells(*(normalise_join_keys(pair.target.cells) for pair in pairs))
        source_keys = join_cells(*(normalise_join_keys(pair.source.cells) for pair in pairs))
        source_rows = pd.DataFrame(
            {column_index: column.cells for column_index, column in enumerate(value_columns) if column.name}
        ).assign(key=source_keys)
        distinct_row_keys = source_keys[source_keys.notna() & ~source_rows.duplicated()]
        conflicting_keys = distinct_row_keys[distinct_row_keys.duplicated(keep=False)]
        is_in_target = distinct_row_keys.isin(target_keys)
        if conflicting_keys.isin(target_keys).sum() > is_in_target.sum() / 2:
            self._has_many_rows_per_key = True
            return
        unique_keys = distinct_row_keys.drop_duplicates()
        source_indices = np.append(unique_keys.index.to_numpy(), -1)[pd.Index(unique_keys).get_indexer(target_keys)]
        if not (source_indices >= 0).any():
            return
        self._is_row_used |= (source_keys.notna() & source_keys.isin(target_keys)).to_numpy()
        target.problems.add_joined_problems(self._source.problems, source_indices)
        self._report_join(target, pairs, source_indices, target_keys.isin(conflicting_keys).to_numpy())
        is_inherited = len(np.unique(source_indices[source_indices >= 0])) < (source_indices >= 0).sum()
        for column in value_columns:
            self._add_column(target, column, source_indices, is_inherited)

    def _report_join(
        self, target: SheetItems, pairs: list[_KeyPair], source_indices: Ints, is_ambiguous: Bools
    ) -> None:
        key_headers = " and ".join(f'"{pair.source.header}"' for pair in pairs)
        message = f'This sheet was joined to "{target.layout.sheet.name}" by {key_headers}.'
        target.problems.add_file_problem(Problem("note", "SHEET_JOINED", message, self._source_name))
        message = f'The sheet "{self._source_name}" has no row for this, so its columns are blank here.'
        target.problems.add_row_problem(source_indices < 0, None, "NOT_ON_SHEET", message, severity="warning")
        message = f'The sheet "{self._source_name}" has several rows for this, and they differ. Keep one.'
        target.problems.add_row_problem(is_ambiguous, None, "REPEATED_ON_SHEET", message)

    def _add_column(self, target: SheetItems, column: FileColumn, source_indices: Ints, is_inherited: bool) -> None:
        """Append `column` to `target`. If `target` already maps that table column, only fill its blank cells."""

        def align_cells(cells: pd.Series) -> pd.Series:
            return pd.Series(cells.array.take(source_indices, allow_fill=True))

        unit_cells = None if column.unit_cells is None else align_cells(column.unit_cells)
        joined_column = replace(
            column,
            cells=align_cells(column.cells),
            unit_cells=unit_cells,
            source_sheet_name=self._source_name,
            source_units={},
            resolved_words={},
        )
        cell_locations = self._source.problems.row_locations.select_rows(source_indices).combine_by_mask(
            source_indices >= 0, target.problems.row_locations
        )
        if is_inherited and joined_column.name in _NON_INHERITED_COLUMNS:
            joined_column.mapping = None
            joined_column.note = "This value is for the whole equipment, so it was not copied to the components."
            target.problems.add_file_problem(
                Problem("warning", "NOT_INHERITED", joined_column.note, self._source_name, column=joined_column.header)
            )
        mapping = joined_column.mapping
        existing_column = mapping and next(
            (
                target_column
                for target_column in target.columns
                if target_column.mapping
                and (target_column.name, target_column.mapping.key) == (mapping.name, mapping.key)
            ),
            None,
        )
        target.columns.append(joined_column)
        if not (mapping and existing_column and existing_column.mapping):
            if mapping or joined_column.fallback_mapping:
                target.problems.joined_locations_by_header[joined_column.header] = cell_locations
            return
        joined_column.mapping = None
        joined_column.note = f'"{existing_column.header}" gives {mapping.name}; this fills its blanks.'
        if (
            existing_column.mapping.unit != mapping.unit
            or existing_column.unit_cells is not None
            or unit_cells is not None
        ):
            joined_column.fallback_mapping = mapping
            if joined_column.header != existing_column.header:
                target.problems.joined_locations_by_header[joined_column.header] = cell_locations
            return
        if not is_inherited and mapping.name not in _FREE_TEXT_COLUMNS:
            message = (
                f'The sheet "{self._source_name}" has a different value under "{joined_column.header}". '
                "The value on this sheet was used. Check both."
            )
            is_conflict = _build_conflict_mask(existing_column.cells, joined_column.cells)
            target.problems.add_row_problem(
                is_conflict, mapping.name, "INCONSISTENT", message, severity="warning", header=existing_column.header
            )
        previous_locations = target.problems.joined_locations_by_header.get(
            existing_column.header, target.problems.row_locations
        )
        target.problems.joined_locations_by_header[existing_column.header] = previous_locations.combine_by_mask(
            existing_column.cells.notna().to_numpy(), cell_locations
        )
        existing_column.cells = existing_column.cells.fillna(joined_column.cells)

    def list_unmatched_problems(self) -> list[Problem]:
        """List the problems for a skipped sheet or for unused source rows. Call this after the last `join_to`."""
        column_names = sorted(
            {column.name for column in self._source.columns if column.name and column is not self._key_column}
        )
        if not (column_names and self._key_column and len(self._is_row_used)):
            return [Problem("note", "SHEET_SKIPPED", "This sheet was skipped.", self._source_name)]
        if not self._is_row_used.any():
            reason = (
                "it has several rows for each tag"
                if self._has_many_rows_per_key
                else "none of its tags is in the table"
            )
            message = f"This sheet was skipped, though it has {', '.join(column_names)}: {reason}."
            return [Problem("warning", "SHEET_SKIPPED", message, self._source_name)]
        if self._is_row_used.all():
            return []
        row_numbers = self._source.problems.row_numbers[~self._is_row_used].tolist()
        key_list = _format_key_list(self._key_column.cells[~self._is_row_used])
        message = (
            f"No row of the table has this key, so the row was not used: {key_list}. Correct the key, or add the item."
        )
        displayed_rows = tuple(row_numbers[:MAX_LISTED_ROWS])
        return [
            Problem(
                "warning",
                "KEY_NOT_MATCHED",
                message,
                self._source_name,
                row=displayed_rows[0],
                column=self._key_column.header,
                count=len(row_numbers),
                rows=displayed_rows,
            )
        ]
