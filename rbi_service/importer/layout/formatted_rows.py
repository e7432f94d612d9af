"""Applies a workbook's formatting to the item rows: struck-through, revised, uncalculated and hidden cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Ints
from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.parsers.cells import trim_cells
from rbi_service.importer.problem_collector import MAX_LISTED_ROWS, ProblemCollector
from rbi_service.importer.profile import ImportProfile
from rbi_service.importer.readers.cell_formats import CellFlag
from rbi_service.importer.readers.sheet import Sheet, StruckCells
from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import Problem, Severity
from rbi_service.schema.core.questions import Question

# Strikethrough in these columns withdraws neither the item nor any of its values.
_COMMENT_COLUMNS = ("description", "note")


@dataclass(frozen=True)
class _FlaggedColumn:
    column: FileColumn | None
    """None for a column of one exchanger side, which stacking has merged with the other side's."""
    texts: pd.Series
    """The flagged cells, indexed by row number."""


def _find_file_column(cells: pd.Series, columns: list[FileColumn]) -> FileColumn | None:
    """Find the column by its `cells`, because stacking may have moved it. The column index breaks ties."""
    equal_columns = [column for column in columns if column.cells.equals(cells)]
    return next(
        (column for column in equal_columns if column.cells.name == cells.name),
        equal_columns[0] if equal_columns else None,
    )


def _is_column_used(column: FileColumn, columns: list[FileColumn], profile: ImportProfile) -> bool:
    is_unit_column = any(
        other_column.unit_cells is not None and other_column.unit_cells.name == column.cells.name
        for other_column in columns
    )
    return bool(column.name) or is_unit_column or _is_tag_part(column, profile)


def _is_tag_part(column: FileColumn, profile: ImportProfile) -> bool:
    return build_match_key(column.header) in map(build_match_key, profile.tag_columns)


class FormattedRows:
    """The flagged cells of a sheet's rows. Flags in columns that are not read are ignored."""

    def __init__(
        self, sheet: Sheet, columns: list[FileColumn], profile: ImportProfile, problems: ProblemCollector
    ) -> None:
        self._sheet, self._columns, self._profile, self._problems = sheet, columns, profile, problems
        self._row_numbers: Ints = columns[0].cells.index.to_numpy()

    def _list_flagged_columns(self, flag: CellFlag) -> list[_FlaggedColumn]:
        flagged_columns = []
        for flagged in self._sheet.flagged_cells:
            if flagged["flag"] == flag and flagged["column_index"] in self._sheet.cells:
                cells = trim_cells(self._sheet.cells[flagged["column_index"]].reindex(self._row_numbers))
                column = _find_file_column(cells, self._columns)
                if column is None or _is_column_used(column, self._columns, self._profile):
                    flagged_columns.append(
                        _FlaggedColumn(column, cells[cells.index.isin(flagged["row_numbers"])].dropna())
                    )
        return flagged_columns

    def _report_rows(
        self, severity: Severity, code: str, message: str, row_mask: Bools, column: FileColumn | None = None
    ) -> None:
        if row_numbers := np.unique(self._row_numbers[row_mask]).tolist():
            header, displayed_rows = column.header if column else None, tuple(row_numbers[:MAX_LISTED_ROWS])
            self._problems.add_file_problem(
                Problem(
                    severity,
                    code,
                    message,
                    row=row_numbers[0],
                    column=header,
                    count=len(row_numbers),
                    rows=displayed_rows,
                )
            )

    def _build_row_mask(self, flagged: _FlaggedColumn) -> Bools:
        return np.isin(self._row_numbers, flagged.texts.index)

    @cached_property
    def _struck_columns(self) -> list[_FlaggedColumn]:
        return [
            flagged
            for flagged in self._list_flagged_columns("struck")
            if not (flagged.column and flagged.column.name in _COMMENT_COLUMNS)
        ]

    def build_struck_mask(self) -> Bools:
        """Mask the rows that have a struck-through cell."""
        is_struck: Bools = np.any(
            [np.zeros(len(self._row_numbers), dtype=bool), *map(self._build_row_mask, self._struck_columns)], axis=0
        )
        return is_struck

    def check_unstruck_tags(self, is_skipped: Bools, importable_table: Table) -> None:
        """Warn of skipped rows whose tag is not struck through: they may be current items with one withdrawn value."""
        for flagged in self._struck_columns:
            if flagged.column and (
                flagged.column.name == importable_table.tag_column or _is_tag_part(flagged.column, self._profile)
            ):
                is_skipped = is_skipped & ~self._build_row_mask(flagged)
        for flagged in self._struck_columns:
            message = (
                "The row was left out because this cell is struck out, but its tag is not. "
                "If the item is still in use, correct the cell."
            )
            self._report_rows(
                "warning", "STRUCK_OUT", message, is_skipped & self._build_row_mask(flagged), flagged.column
            )
            is_skipped = is_skipped & ~self._build_row_mask(flagged)

    def list_first_struck_cells(self) -> list[StruckCells]:
        """List the first struck-through cell of each row, so that a fully struck row is reported once."""
        struck_cells: list[StruckCells] = []
        seen_row_numbers: set[int] = set()
        for flagged in self._struck_columns:
            texts = {
                row_number: text
                for row_number, text in flagged.texts.to_dict().items()
                if row_number not in seen_row_numbers
            }
            struck_cells.append(StruckCells(flagged.column.header if flagged.column else None, texts))
            seen_row_numbers.update(texts)
        return struck_cells

    def report_flagged_cells(self, keep_mask: Bools) -> None:
        """Report the revised cells, uncalculated zeros and hidden rows among the rows in `keep_mask`."""
        for flagged in self._list_flagged_columns("revised"):
            if (row_mask := keep_mask & self._build_row_mask(flagged)).any():
                text = flagged.texts[flagged.texts.index == self._row_numbers[row_mask][0]].iloc[0]
                message = f'Struck-out text in the cell was ignored, which leaves "{text}".'
                self._report_rows("note", "READ_AS", message, row_mask, flagged.column)
        for flagged in self._list_flagged_columns("doubtful_zero"):
            message = (
                "The formula shows 0, but the workbook has not been recalculated. If 0 is not its result, open the "
                "workbook in a spreadsheet and save it again."
            )
            self._report_rows(
                "warning", "NOT_CALCULATED", message, keep_mask & self._build_row_mask(flagged), flagged.column
            )
        if self._sheet.hidden_row_numbers:
            message = "Hidden or filtered-out rows were read like the others. Delete any that should not count."
            self._report_rows(
                "note", "HIDDEN_ROWS", message, keep_mask & np.isin(self._row_numbers, self._sheet.hidden_row_numbers)
            )


def ask_about_struck_rows(sheet: Sheet, problems: ProblemCollector) -> None:
    """Report each struck-through row as an error, and ask whether to read or skip such rows."""
    row_count = 0
    for struck_cells in sheet.mapped_struck_cells:
        row_mask = np.isin(problems.row_numbers, list(struck_cells.text_by_row_number))
        if row_numbers := np.unique(problems.row_numbers[row_mask]).tolist():
            text, row_count = struck_cells.text_by_row_number[row_numbers[0]], row_count + len(row_numbers)
            message = (
                f'The row has struck-out text, as in "{text}". Delete the row or correct the cell, or set the '
                "profile's struck_rows to read or skip."
            )
            problems.add_row_problem(row_mask, None, "STRUCK_OUT", message, text, header=struck_cells.header)
    if row_count:
        text = "Should struck-out rows be read or skipped?"
        problems.questions.add_question(Question(("struck_rows",), text, ("skip", "read"), row_count=row_count))
