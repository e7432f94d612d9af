"""Handles a header row that is repeated further down a sheet, and may differ from the first header."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Ints
from rbi_service.importer.importable_columns import build_importable_table
from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.layout.headers import accepts_unit, is_known_unit
from rbi_service.importer.layout.table_search import HeaderMatcher, SheetLayout
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.vocabulary.units import parse_unit
from rbi_service.importer.vocabulary.word_lists import build_match_key, normalise_text
from rbi_service.schema.core.problems import Problem

# A repeated header has text in at least this many of the number and date columns.
_MIN_TEXT_CELLS = 2


@dataclass(frozen=True)
class _RepeatedHeader:
    units: dict[FileColumn, str]
    """The unit that it gives each column; "" if that equals the first header's."""
    differences: list[str]
    """Its differences from the first header that a unit conversion cannot resolve."""


def _find_text_row_indices(columns: list[FileColumn], matcher: HeaderMatcher) -> Ints:
    """Find the rows that have text in number or date columns."""
    importable_table = build_importable_table(matcher.table)
    numeric_columns = [
        column.cells
        for column in columns
        if column.name and importable_table[column.name].kind in ("number", "date") and column.cells.dtype == "str"
    ]
    text_cell_counts = np.zeros(len(columns[0].cells), dtype=np.intp)
    for cells in numeric_columns:
        # Digits, signs and the point sort between "+" and ":". A string comparison is much faster than a regex.
        text_cell_counts += (cells.array >= ":") | (cells.array < "+")
    return np.flatnonzero(text_cell_counts >= max(1, min(_MIN_TEXT_CELLS, len(numeric_columns))))


def _parse_repeated_header(
    texts: list[str], columns: list[FileColumn], first_header_keys: list[set[str]], matcher: HeaderMatcher
) -> _RepeatedHeader | None:
    """Compare the row `texts` with the first header. Return None if it is neither a header nor a units row."""
    filled_texts = [text for text in texts if text]
    mapped_texts = [text for text, column in zip(texts, columns, strict=True) if text and column.name]
    is_units_row = all(map(is_known_unit, filled_texts))
    if not is_units_row and sum(map(matcher.is_known, mapped_texts)) < max(2, 0.6 * len(mapped_texts)):
        return None
    importable_table, units, differences = build_importable_table(matcher.table), {}, []
    for column, text, header_keys in zip(columns, texts, first_header_keys, strict=True):
        mapping = column.mapping
        if not (text and mapping and mapping.name):
            continue
        table_column, row_mappings = importable_table[mapping.name], matcher(text)
        equal_mapping = next(
            (candidate for candidate in row_mappings if (candidate.name, candidate.key) == (mapping.name, mapping.key)),
            None,
        )
        unit = text.strip("()[] ") if is_units_row else equal_mapping and equal_mapping.unit
        if build_match_key(text) in header_keys or (equal_mapping and unit is None):
            unit = mapping.unit
        elif not (equal_mapping or is_units_row):
            differences.append(f'"{text}" under "{column.header}"')
            continue
        is_unit_changed = unit and (parse_unit(unit) or unit) != (
            mapping.unit and (parse_unit(mapping.unit) or mapping.unit)
        )
        is_convertible = (
            table_column.kind == "number" and table_column.name != "nominal_size" and column.unit_cells is None
        )
        if unit and is_convertible and parse_unit(unit) and accepts_unit(table_column, unit):
            units[column] = unit if is_unit_changed else ""
        elif is_unit_changed:
            differences.append(f'"{text}" under "{column.header}"')
    return _RepeatedHeader(units, differences)


def apply_repeated_headers(
    layout: SheetLayout, columns: list[FileColumn], matcher: HeaderMatcher, problems: ProblemCollector
) -> None:
    """Apply each repeated header's units to the rows below it. Report any other difference as an error."""
    text_row_indices = _find_text_row_indices(columns, matcher)
    if not (len(text_row_indices) and layout.header_row):
        return
    header_rows = layout.sheet.cells.iloc[max(layout.header_row - 2, 0) : layout.header_row].fillna("")
    # After exchanger sides are stacked, the column indices no longer match the sheet's.
    has_sheet_order = [column.header for column in columns] == layout.headers
    first_header_keys = [
        {build_match_key(text) for text in (column.header, *(header_rows[column_index] if has_sheet_order else ()))}
        for column_index, column in enumerate(columns)
    ]
    rows = pd.concat([column.cells.iloc[text_row_indices] for column in columns], axis=1).fillna("")
    tag_column_index = next((column_index for column_index, column in enumerate(columns) if column.name == "tag"), None)
    unit_changes: dict[FileColumn, dict[int, str]] = {}
    for row_index, row_number, cells in zip(
        text_row_indices.tolist(), rows.index.tolist(), rows.to_numpy().tolist(), strict=True
    ):
        if tag_column_index is not None and any(map(str.isdigit, cells[tag_column_index])):
            continue
        texts = [" ".join(normalise_text(str(cell)).split()) for cell in cells]
        if (repeated_header := _parse_repeated_header(texts, columns, first_header_keys, matcher)) is None:
            continue
        if repeated_header.differences:
            message = (
                f"This row is a second header, and has {', '.join(repeated_header.differences[:3])}. "
                "The rows under it would be misread. "
                "Give them the first header's columns, or load them as a file of their own."
            )
            problems.add_file_problem(Problem("error", "SECOND_HEADER", message, row=row_number))
        for column, unit in repeated_header.units.items():
            if unit or column in unit_changes:
                unit_changes.setdefault(column, {})[row_index] = unit
        if changed_units := [unit for unit in repeated_header.units.values() if unit]:
            message = (
                f"This row is a second header. The rows under it were read in its units: {', '.join(changed_units)}."
            )
            problems.add_file_problem(Problem("note", "SECOND_HEADER", message, row=row_number))
        if (
            repeated_header.differences
            or changed_units
            or (tag_column_index is not None and texts[tag_column_index] != columns[tag_column_index].header)
        ):
            for column in columns:
                column.cells = column.cells.mask(np.arange(len(column.cells)) == row_index)
    for column, unit_by_row_index in unit_changes.items():
        unit_cells = pd.Series(unit_by_row_index, dtype="str").reindex(range(len(column.cells))).ffill()
        column.unit_cells = unit_cells.set_axis(column.cells.index)
