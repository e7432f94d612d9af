"""Separates item rows from other rows: units, help text, totals, footnotes and deleted rows."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Ints
from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.layout.formatted_rows import FormattedRows, ask_about_struck_rows
from rbi_service.importer.layout.headers import is_known_unit
from rbi_service.importer.layout.work_packs import build_unfilled_work_mask
from rbi_service.importer.parsers.categories import parse_yes_no
from rbi_service.importer.parsers.cells import trim_cells
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.profile import ImportProfile
from rbi_service.importer.readers.sheet import Sheet
from rbi_service.importer.vocabulary.units import is_valid_unit
from rbi_service.importer.vocabulary.word_lists import build_match_key, is_missing_value_word, normalise_text
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.inputs.site_tables import SITE_TABLES

_DITTO_MARKS = ("〃", "″", '"', "''", "상동", "동상", "ditto", "Ditto", "DITTO")
_TOTAL_PATTERN = (
    r"(?i)(grand |sub-? ?)?(totals?|sum)(\s*[:(].*|\s+\w+)?|.*\s(sub-?)?total:?|(합\s?계|소\s?계|총\s?계|계)(\W.*)?"
)
_FOOTNOTE_PATTERN = r"(?i)([*※#]|notes?\b|source\b|legend\b|end of\b|주\s?[\d):]|비고|\S+\s+\S+\s+\S+\s).*"
_UNITS_ROW_LABELS = ("unit", "units", "uom", "단위", "text", "yyyymmdd", "date")


def _is_units_row(cells: list[str], columns: list[FileColumn], importable_table: Table) -> bool:
    """Return whether `cells` are mostly units. A word such as "months" counts only in a column that accepts it."""
    column_units = {
        cell
        for cell, column in zip(cells, columns, strict=False)
        if column.name and is_valid_unit(importable_table[column.name], cell)
    }
    words = [
        cell
        for cell in cells
        if cell and not is_missing_value_word(cell) and build_match_key(cell) not in _UNITS_ROW_LABELS
    ]
    unit_count = sum(word in column_units or is_known_unit(word) for word in words)
    return unit_count > 0.6 * len(words) and not any(re.match(r"[-+]?\d(?!/\D)", cell) for cell in cells)


def _is_help_row(cells: list[str], columns: list[FileColumn], importable_table: Table) -> bool:
    """Return whether `cells` are column numbers, or sentences in the columns that expect numbers and choices."""
    if len(cells) > 3 and cells == [str(column_index + 1) for column_index in range(len(cells))]:
        return True
    non_text_cells = [
        cell
        for cell, column in zip(cells, columns, strict=False)
        if cell and column.name and importable_table[column.name].kind != "text"
    ]
    return (
        importable_table.name in SITE_TABLES
        and len(non_text_cells) > 1
        and all(len(cell) > 6 and " " in cell and not cell[0].isdigit() for cell in non_text_cells)
    )


def scan_leading_rows(
    below_header: pd.DataFrame, columns: list[FileColumn], importable_table: Table
) -> tuple[int, list[str]]:
    """Return the number of non-item rows directly below the header, and the cells of the units row if there is one."""
    units: list[str] = []
    rows = below_header[:4].fillna("").to_numpy().tolist()
    for row_count, cells in enumerate([normalise_text(cell) for cell in row] for row in rows):
        if _is_units_row(cells, columns, importable_table) and not units:
            units = [
                cell.strip("()[] ") if cell[:1] in "([" else "" if is_missing_value_word(cell) else cell
                for cell in cells
            ]
        elif any(cell.strip("-") for cell in cells) and not _is_help_row(cells, columns, importable_table):
            return row_count, units
    return len(rows), units


def fill_ditto_marks(cells: pd.Series) -> pd.Series:
    """Replace each ditto mark by the cell above it. A blank cell stays blank."""
    is_ditto = cells.isin(_DITTO_MARKS).to_numpy() if cells.dtype == "str" else np.zeros(0, dtype=bool)
    if not is_ditto.any():
        return cells
    source_indices = np.maximum.accumulate(np.where(is_ditto, 0, np.arange(len(cells))))
    return pd.Series(cells.array.take(source_indices), cells.index)


def _count_filled_cells(columns: Iterable[FileColumn], row_count: int) -> Ints:
    """Count the non-blank cells of `columns` in each row."""
    filled_counts = np.zeros(row_count, dtype=np.intp)
    for column in columns:
        filled_counts += column.cells.notna().to_numpy()
    return filled_counts


def _match_first_cell(pattern: str, columns: list[FileColumn], candidate_mask: Bools) -> Bools:
    """Mask the rows in `candidate_mask` whose first non-blank cell matches `pattern`."""
    first_cells = pd.Series(np.nan, np.flatnonzero(candidate_mask), "str")
    for column in columns[:4] if candidate_mask.any() else ():
        first_cells = first_cells.fillna(pd.Series(column.cells.array[candidate_mask], first_cells.index))
    is_match = np.zeros_like(candidate_mask)
    is_match[candidate_mask] = first_cells.str.replace("\n", " ").str.fullmatch(pattern)
    return is_match


def _build_non_item_masks(columns: list[FileColumn], importable_table: Table) -> dict[str, Bools]:
    """Mask the rows that are not items, keyed by the reason for the message.

    A row is skipped only if it also lacks an item's values, so that an item without a tag is reported as an error.
    """
    row_count = len(columns[0].cells)
    tag_column = next((column for column in columns if column.name == importable_table.tag_column), None)
    kind_by_column = {
        column: importable_table[column.name].kind for column in columns if column.name and column is not tag_column
    }
    is_untagged = _count_filled_cells([tag_column] if tag_column else [], row_count) == 0
    filled_counts = _count_filled_cells(kind_by_column, row_count)
    numeric_columns = [column for column, kind in kind_by_column.items() if kind in ("number", "date")]
    choice_columns = [column for column, kind in kind_by_column.items() if kind == "choice" or column.name == "fluid"]
    has_no_numbers = _count_filled_cells(numeric_columns, row_count) == 0
    has_no_choices = _count_filled_cells(choice_columns, row_count) == 0
    mask_by_reason = {
        "totals": _match_first_cell(_TOTAL_PATTERN, columns, has_no_choices),
        "remarks": _match_first_cell(_FOOTNOTE_PATTERN, columns, has_no_numbers & (filled_counts + ~is_untagged <= 1)),
    }
    if tag_column:
        mask_by_reason["rows with only a template's defaults"] = is_untagged & has_no_numbers & (filled_counts <= 2)
        mask_by_reason["repeated headers"] = np.all(
            [column.cells.eq(column.header) for column in (tag_column, *list(kind_by_column)[:1])], axis=0
        )
    mask_by_reason["work that is not filled in"] = build_unfilled_work_mask(columns)
    for deleted_cells in (column.cells for column in columns if column.name == "deleted"):
        deleted_words = [
            word
            for word in deleted_cells.dropna().unique()
            if parse_yes_no(word) == "yes" or build_match_key(word) in ("deleted", "삭제")
        ]
        mask_by_reason["rows marked deleted"] = deleted_cells.isin(deleted_words).to_numpy()
    return mask_by_reason


def build_item_row_mask(
    sheet: Sheet, columns: list[FileColumn], importable_table: Table, profile: ImportProfile, problems: ProblemCollector
) -> Bools:
    """Mask the rows to read. Skipped rows, except empty ones, are reported in `ROWS_LEFT_OUT` notes."""
    row_numbers = columns[0].cells.index.to_numpy()
    keep_mask: Bools = np.any([column.cells.notna() for column in columns], axis=0)
    mask_by_reason = _build_non_item_masks(columns, importable_table) if sheet.headers is None else {}
    formatted_rows = FormattedRows(sheet, columns, profile, problems)
    sheet.mapped_struck_cells = formatted_rows.list_first_struck_cells()
    if profile.struck_rows == "skip":
        is_item = keep_mask & ~np.any([np.zeros_like(keep_mask), *mask_by_reason.values()], axis=0)
        mask_by_reason["struck-out rows"] = formatted_rows.build_struck_mask()
        formatted_rows.check_unstruck_tags(is_item & mask_by_reason["struck-out rows"], importable_table)
    for reason, row_mask in mask_by_reason.items():
        if skipped_row_numbers := np.unique(row_numbers[row_mask & keep_mask]).tolist():
            message = f"Left out as {reason}."
            problems.add_file_problem(
                Problem(
                    "note",
                    "ROWS_LEFT_OUT",
                    message,
                    row=skipped_row_numbers[0],
                    count=len(skipped_row_numbers),
                    rows=tuple(skipped_row_numbers[:100]),
                )
            )
        keep_mask = keep_mask & ~row_mask
    formatted_rows.report_flagged_cells(keep_mask)
    return keep_mask


def check_row_structure(
    sheet: Sheet, header_row: int | None, profile: ImportProfile, problems: ProblemCollector
) -> None:
    """Report rows that may be misread: struck-through rows, and rows with more or fewer cells than the header."""
    if profile.struck_rows is None:
        ask_about_struck_rows(sheet, problems)
    if not (sheet.is_delimited and header_row):
        return
    header_cell_count, row_indices = int(sheet.cells.iloc[header_row - 1].notna().sum()), problems.row_numbers - 1
    for _, cells in sheet.cells.iloc[:, header_cell_count:].items():
        message = (
            "The row has more cells than the header, so they may be shifted. "
            "Put quotes around each cell that contains the separator."
        )
        problems.add_row_problem(
            trim_cells(cells).notna().to_numpy()[row_indices] & ~problems.error_mask, None, "EXTRA_CELLS", message
        )
    message = "The row has fewer cells than the header, and the rest were taken as blank. Check that it is complete."
    problems.add_row_problem(
        sheet.cells[header_cell_count - 1].isna().to_numpy()[row_indices],
        None,
        "SHORT_ROW",
        message,
        severity="warning",
    )
