"""Parses each distinct text of a column once, and reports each problem at every row that has that text."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Bools, Ints
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.profile import ImportProfile
from rbi_service.importer.readers.cell_formats import UNCALCULATED_FORMULA
from rbi_service.importer.readers.cell_text import format_cell_value
from rbi_service.importer.vocabulary.word_lists import (
    INVISIBLE_CHARACTERS,
    SPACES,
    is_missing_value_word,
    is_spreadsheet_error,
    normalise_text,
)
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import Severity
from rbi_service.schema.core.questions import Question
from rbi_service.schema.validation.value_rules import InvalidValueError

CELL_SEPARATOR = "\x1f"
"""Separates the cells of several columns that are parsed as one text."""
_MAX_QUOTED_CHARACTERS = 200


@dataclass(frozen=True)
class ParsedValue:
    """A parsed value, with a note if it depends on an interpretation that the user should know of."""

    value: Any
    note: str | None
    severity: Severity = "note"


@dataclass(frozen=True)
class _CellProblem:
    code: str
    message: str
    severity: Severity
    cell_text: str | None = None
    """None if the problem is reported once for the whole column."""


@dataclass
class ColumnCells:
    """The cells of one file column, with the context needed to parse them."""

    column: Column
    text: pd.Series
    """Trimmed text with a default index. A DataFrame's numeric and datetime columns keep their dtype."""
    problems: ProblemCollector
    profile: ImportProfile
    header: str
    unit: str | None = None
    """The unit from the header or the units row."""
    unit_cells: pd.Series | None = None
    is_declared: bool = True
    file_has_decimal_commas: bool = False
    """True if any column has decimal commas, so a point in a text cell may separate thousands."""
    ambient_temperature_c: float = 15
    today: date = date.max
    source_units: dict[str, None] = field(default_factory=dict)
    """Output: the units and date orders in which cells were read, as an ordered set."""
    resolved_words: dict[str, str] = field(default_factory=dict)
    """Output: the choice or lookup name to which each non-canonical word was resolved."""

    def report_problem(
        self, rows: Bools | Ints, code: str, message: str, value: str | None, severity: Severity = "error"
    ) -> None:
        """Record a problem in this column at `rows`, a mask or an index array."""
        self.problems.add_row_problem(rows, self.column.name, code, message, value, severity, self.header)

    def parse_distinct(
        self, parse: Callable[[str], Any], dtype: str, texts: pd.Series | None = None, row_mask: Bools | None = None
    ) -> pd.Series:
        """Call `parse` once per distinct text, and report its errors, notes and questions.

        Args:
            parse: Returns a value or a `ParsedValue`, or raises `InvalidValueError`.
            dtype: The dtype of the result.
            texts: The texts to parse; `self.text` by default.
            row_mask: The rows to parse; all by default.

        Returns:
            The parsed column, with NA where a cell is blank, a missing-value word, or invalid.
        """
        texts = self.text if texts is None else texts
        codes, distinct_texts = pd.factorize(texts if row_mask is None else texts.where(row_mask))
        values: list[Any] = []
        codes_by_problem: dict[_CellProblem, list[int]] = defaultdict(list)
        questions_by_path: dict[tuple[str, ...], tuple[Question, list[int]]] = {}
        for text_code, text in enumerate(distinct_texts.tolist()):
            try:
                value = _parse_cell(parse, text)
            except InvalidValueError as error:
                value = None
                problem = _CellProblem(error.code, str(error), "error", None if error.is_column_error else text)
                codes_by_problem[problem].append(text_code)
                if error.question:
                    questions_by_path.setdefault(error.question.path, (error.question, []))[1].append(text_code)
            if isinstance(value, ParsedValue):
                if value.note:
                    codes_by_problem[_CellProblem("READ_AS", value.note, value.severity)].append(text_code)
                value = value.value
            values.append(value)
        if codes_by_problem:
            sorted_row_indices = np.argsort(codes, kind="stable")
            group_starts = np.searchsorted(codes[sorted_row_indices], np.arange(len(distinct_texts) + 1))

            def find_row_indices(text_codes: list[int]) -> Ints:
                row_groups = [sorted_row_indices[group_starts[code] : group_starts[code + 1]] for code in text_codes]
                return np.sort(np.concatenate(row_groups))

            self._report_cell_problems(
                {problem: find_row_indices(text_codes) for problem, text_codes in codes_by_problem.items()}
            )
            for question, text_codes in questions_by_path.values():
                self.problems.questions.add_question(
                    replace(question, row_count=len(find_row_indices(text_codes)), header=self.header)
                )
        if dtype == "str" and texts.dtype == "str" and row_mask is None and values == distinct_texts.tolist():
            # Parsing changed no text, so share the input array instead of copying it.
            return pd.Series(texts.array, copy=False)
        return pd.Series(pd.array(values, dtype=dtype).take(codes, allow_fill=True))

    def _report_cell_problems(self, rows_by_problem: dict[_CellProblem, Ints]) -> None:
        """Report each problem, quoting its cell.

        For joined cells, quote this column's cell, unless it is blank or the message names the first joined cell.
        """
        first_row_indices = [row_indices[0] for row_indices in rows_by_problem.values()]
        first_cells = self.text.iloc[first_row_indices].to_numpy(object, na_value=None)
        row_groups_by_problem: dict[_CellProblem, list[Ints]] = defaultdict(list)
        quoted_cells: dict[_CellProblem, str] = {}
        for (problem, row_indices), cell in zip(
            rows_by_problem.items(), map(format_cell_value, first_cells), strict=True
        ):
            leading_cell = (problem.cell_text or "").partition(CELL_SEPARATOR)[0]
            cell = leading_cell if leading_cell and (not cell or f'"{leading_cell}"' in problem.message) else cell
            grouping_key = replace(problem, cell_text=problem.cell_text and cell)
            row_groups_by_problem[grouping_key].append(row_indices)
            quoted_cells.setdefault(grouping_key, cell)
        for problem, row_groups in row_groups_by_problem.items():
            cell, message = quoted_cells[problem], problem.message
            if problem.severity == "error" and cell:
                message = _quote_cell_in_message(cell, message, is_column_problem=problem.cell_text is None)
            self.report_problem(
                np.sort(np.concatenate(row_groups)), problem.code, message, cell or None, problem.severity
            )


def _quote_cell_in_message(cell: str, message: str, is_column_problem: bool) -> str:
    if cell == UNCALCULATED_FORMULA or f'"{cell}"' in message or f'"{normalise_text(cell)}"' in message:
        return message
    excerpt = cell if len(cell) <= _MAX_QUOTED_CHARACTERS else f"{cell[:_MAX_QUOTED_CHARACTERS]}…"
    return (
        f'{message} The first such cell is "{excerpt}".'
        if is_column_problem
        else f'The cell says "{excerpt}". {message}'
    )


def _parse_cell(parse: Callable[[str], Any], text: str) -> Any:
    """Reject a spreadsheet error value; otherwise normalise `text` and call `parse`."""
    if text.startswith("#") and is_spreadsheet_error(text.partition(CELL_SEPARATOR)[0]):
        if text.startswith(UNCALCULATED_FORMULA):
            message = "The formula has never been calculated. Open the workbook in a spreadsheet, and save it again."
            raise InvalidValueError("FORMULA_ERROR", message)
        raise InvalidValueError(
            "FORMULA_ERROR", "Its formula gives an error. Correct the formula, and save the workbook again."
        )
    return parse(
        normalise_text(text)
        if CELL_SEPARATOR not in text
        else CELL_SEPARATOR.join(map(normalise_text, text.split(CELL_SEPARATOR)))
    )


def skip_missing_values(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """Wrap `parse` so that words such as N/A and TBD give a blank, never a zero."""

    def parse_unless_missing(text: str) -> Any:
        first_cell = text.partition(CELL_SEPARATOR)[0]
        return (
            ParsedValue(None, "Words such as N/A were taken as blank." if first_cell else None)
            if is_missing_value_word(first_cell) or not first_cell
            else parse(text)
        )

    return parse_unless_missing


def _may_contain_separator(cells: pd.Series) -> bool:
    """Search the column's data buffers for `CELL_SEPARATOR`, which is much faster than searching each cell."""
    arrow_text = pa.array(cells, pa.large_string())
    chunks = arrow_text.chunks if isinstance(arrow_text, pa.ChunkedArray) else [arrow_text]
    return any(
        CELL_SEPARATOR.encode() in data_buffer.to_pybytes()
        for _, _, data_buffer in (chunk.buffers() for chunk in chunks)
        if data_buffer
    )


def _trim_chunk(chunk: pa.Array) -> pa.Array:
    """Trim `chunk`. If no cell changes, share its data buffer, so that a large file is not in memory twice."""
    stripped = pc.utf8_trim(chunk, f" \t\r\n{SPACES}{INVISIBLE_CHARACTERS}")
    lengths = pc.binary_length(stripped)
    if not lengths.equals(pc.binary_length(chunk)):
        return pc.if_else(pc.equal(lengths, 0), pa.scalar(None, stripped.type), stripped)
    is_filled = np.zeros(chunk.offset + len(chunk), dtype=bool)
    is_filled[chunk.offset :] = lengths.fill_null(0).to_numpy() > 0
    _, offsets, data_buffer = chunk.buffers()
    validity = pa.py_buffer(np.packbits(is_filled, bitorder="little"))
    return pa.Array.from_buffers(chunk.type, len(chunk), [validity, offsets, data_buffer], offset=chunk.offset)


def trim_cells(cells: pd.Series) -> pd.Series:
    """Strip leading and trailing whitespace from a text column, and replace empty cells with NA."""
    if cells.dtype != "str":
        return cells
    text = cells.str.replace(CELL_SEPARATOR, " ") if _may_contain_separator(cells) else cells
    arrow_text = pa.array(text.array)
    chunks = arrow_text.chunks if isinstance(arrow_text, pa.ChunkedArray) else [arrow_text]
    trimmed_text = pa.chunked_array([_trim_chunk(chunk) for chunk in chunks], arrow_text.type)
    return pd.Series(pd.array(trimmed_text, dtype=cells.dtype), cells.index, name=cells.name, copy=False)


def join_cells(*columns: pd.Series | None) -> pd.Series:
    """Join `columns` row by row with `CELL_SEPARATOR`. The result is NA where all of them are blank."""
    first_column = next(cells for cells in columns if cells is not None)
    parts = [
        pd.Series("", first_column.index, "str") if cells is None else cells.astype("str").fillna("")
        for cells in columns
    ]
    text = parts[0]
    for part in parts[1:]:
        text = text + CELL_SEPARATOR + part
    return text.where(text != CELL_SEPARATOR * (len(parts) - 1))
