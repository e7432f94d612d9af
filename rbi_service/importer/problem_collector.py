"""Collect the problems, invalid rows and open questions of one imported table, with their sheet and row numbers."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Ints
from rbi_service.importer.importable_columns import TARGET_COLUMN_BY_SOURCE
from rbi_service.schema.core.problems import Problem, Severity
from rbi_service.schema.core.questions import MAX_QUESTIONS, QuestionCollector

MAX_LISTED_ROWS = 100
# If more distinct values than this have the same problem in one column, they are reported as a single problem.
MAX_LISTED_VALUES = 25
MAX_LISTED_TAGS = 3


@dataclass(frozen=True)
class CellLocations:
    """The sheet and row number of each of a sequence of rows or cells, which may come from several sheets."""

    sheet_names: np.ndarray
    """None for a file without sheets."""
    row_numbers: Ints
    """As the spreadsheet displays them."""

    @classmethod
    def concatenate_locations(cls, parts: Sequence["CellLocations"]) -> "CellLocations":
        return cls(
            np.concatenate([part.sheet_names for part in parts]), np.concatenate([part.row_numbers for part in parts])
        )

    def select_rows(self, row_indices: Ints) -> "CellLocations":
        return CellLocations(self.sheet_names[row_indices], self.row_numbers[row_indices])

    def combine_by_mask(self, keep_mask: Bools, fallback: "CellLocations") -> "CellLocations":
        """Return these locations where `keep_mask` is true, and those of `fallback` elsewhere."""
        return CellLocations(
            np.where(keep_mask, self.sheet_names, fallback.sheet_names),
            np.where(keep_mask, self.row_numbers, fallback.row_numbers),
        )


@dataclass(frozen=True)
class _RowProblem:
    """One problem, and the rows that have it."""

    problem: Problem
    column_name: str | None
    row_indices: Ints
    cell_locations: CellLocations | None = None
    """The location of the cell in each of `row_indices`, if the cells are on a joined sheet."""


@dataclass(frozen=True)
class RowErrorSummary:
    """The errors of one invalid row, and the columns that have them."""

    message: str
    column_names: list[str]
    cell_text_by_column: dict[str, str]
    """The text of each invalid cell."""


class ProblemCollector:
    """Accumulates the problems and questions of one table as it is read and merged."""

    def __init__(self, sheet_name: str | None, row_numbers: Ints) -> None:
        self.sheet_name = sheet_name
        self.row_numbers = row_numbers
        self.row_sheet_names: np.ndarray | None = None
        """The sheet name of each row, if several sheets were stacked."""
        self.joined_locations_by_header: dict[str, CellLocations] = {}
        """The location of each row's cell, for the columns that were joined from another sheet."""
        self.tags: pd.Series | None = None
        """The tag of each row, once known. The series is named after the tag column."""
        self.header_by_column: dict[str, str] = {}
        """The file's header for each table column."""
        self.error_mask: Bools = np.zeros(len(row_numbers), dtype=bool)
        """True for each row that has an error."""
        self.has_file_error = False
        """True if the file as a whole has an error, which skipping rows cannot resolve."""
        self.questions = QuestionCollector()
        self.offers = QuestionCollector()
        """Optional questions: the file loads without an answer to them."""
        self._file_problems: list[Problem] = []
        self._row_problems: list[_RowProblem] = []

    def build_copy(self) -> "ProblemCollector":
        """Return a copy to which problems and questions can be added without changing this collector."""
        duplicate = copy(self)
        duplicate.error_mask = self.error_mask.copy()
        duplicate._file_problems = [*self._file_problems]
        duplicate._row_problems = [*self._row_problems]
        duplicate.questions = QuestionCollector(self.questions)
        return duplicate

    @classmethod
    def from_stacked_sheets(cls, collectors: Sequence["ProblemCollector"]) -> "ProblemCollector":
        """Combine the `collectors` of several sheets whose rows are concatenated in that order."""
        locations = CellLocations.concatenate_locations([collector.row_locations for collector in collectors])
        combined, row_offset = cls(collectors[0].sheet_name, locations.row_numbers), 0
        combined.row_sheet_names = locations.sheet_names
        combined.error_mask = np.concatenate([collector.error_mask for collector in collectors])
        combined.has_file_error = any(collector.has_file_error for collector in collectors)
        combined.questions = QuestionCollector.from_stacked_sheets(collector.questions for collector in collectors)
        combined.offers = QuestionCollector.from_stacked_sheets(collector.offers for collector in collectors)
        combined._file_problems = list(
            dict.fromkeys(problem for collector in collectors for problem in collector._file_problems)
        )
        for collector in collectors:
            combined.header_by_column = collector.header_by_column | combined.header_by_column
            combined._row_problems += [
                replace(row_problem, row_indices=row_problem.row_indices + row_offset)
                for row_problem in collector._row_problems
            ]
            row_offset += len(collector.error_mask)
        return combined

    def add_joined_problems(self, joined_collector: "ProblemCollector", joined_row_indices: Ints) -> None:
        """Add the problems and questions of a joined sheet.

        `joined_row_indices` has, for each row of this table, the index of its row in the joined sheet, or -1.
        """
        for problem in joined_collector._file_problems:
            self.add_file_problem(problem)
        for question in joined_collector.questions:
            self.questions.add_question(question)
        for row_problem in joined_collector._row_problems:
            if len(row_indices := np.flatnonzero(np.isin(joined_row_indices, row_problem.row_indices))):
                self._append_row_problem(
                    replace(
                        row_problem,
                        row_indices=row_indices,
                        cell_locations=joined_collector.row_locations.select_rows(joined_row_indices[row_indices]),
                    )
                )

    @property
    def row_locations(self) -> CellLocations:
        sheet_names = (
            np.full(len(self.row_numbers), self.sheet_name, object)
            if self.row_sheet_names is None
            else self.row_sheet_names
        )
        return CellLocations(sheet_names, self.row_numbers)

    def get_sheet_name(self, row_index: int) -> str | None:
        return self.sheet_name if self.row_sheet_names is None else str(self.row_sheet_names[row_index])

    def reset_rows(self, row_numbers: Ints) -> None:
        """Set the `row_numbers` of the rows that hold items, and clear `error_mask`."""
        self.row_numbers, self.error_mask = row_numbers, np.zeros(len(row_numbers), dtype=bool)

    def reindex_rows(self, source_indices: Ints) -> None:
        """Remap the problems after each row has become zero, one or several rows.

        `source_indices` has the previous index of each new row.
        """
        if not np.array_equal(source_indices, np.arange(len(self.error_mask))):
            reindexed_problems = (
                replace(row_problem, row_indices=np.flatnonzero(np.isin(source_indices, row_problem.row_indices)))
                for row_problem in self._row_problems
            )
            self._row_problems = [row_problem for row_problem in reindexed_problems if len(row_problem.row_indices)]
            self.row_numbers, self.error_mask = self.row_numbers[source_indices], self.error_mask[source_indices]

    def add_file_problem(self, problem: Problem) -> None:
        """Record a `problem` of the file as a whole. An error sets `has_file_error`."""
        self._file_problems.append(replace(problem, sheet=problem.sheet or self.sheet_name))
        self.has_file_error |= problem.severity == "error"

    def add_row_problem(
        self,
        row_selector: Bools | Ints,
        column_name: str | None,
        code: str,
        message: str,
        value: str | None = None,
        severity: Severity = "error",
        header: str | None = None,
    ) -> None:
        """Record one problem for the rows in `row_selector`, which is a mask or an index array and may select none.

        The problem is reported under `header`, which defaults to the file's header for `column_name`.
        """
        row_indices = np.flatnonzero(row_selector) if row_selector.dtype == bool else row_selector.astype(np.intp)
        if len(row_indices):
            reported_header = header or (column_name and self.header_by_column.get(column_name, column_name))
            problem = Problem(
                severity, code, message, self.sheet_name, column=reported_header, value=value and value[:200]
            )
            joined_locations = self.joined_locations_by_header.get(reported_header or "")
            self._append_row_problem(
                _RowProblem(
                    problem, column_name, row_indices, joined_locations and joined_locations.select_rows(row_indices)
                )
            )

    def _append_row_problem(self, row_problem: _RowProblem) -> None:
        self._row_problems.append(row_problem)
        self.error_mask[row_problem.row_indices] |= row_problem.problem.severity == "error"

    def downgrade_errors(self, column_names: Collection[str], row_mask: Bools | bool, message_suffix: str) -> None:
        """Downgrade errors in `column_names` to warnings where `row_mask` is true.

        Appends `message_suffix` to each message, and removes questions raised only by those errors.
        """
        row_problems, self._row_problems, self.error_mask = self._row_problems, [], np.zeros_like(self.error_mask)
        selected_mask, downgraded_headers = np.broadcast_to(row_mask, self.error_mask.shape), set()
        for row_problem in row_problems:
            downgrade_mask = selected_mask[row_problem.row_indices] & (
                row_problem.column_name in column_names and row_problem.problem.severity == "error"
            )
            warning = replace(
                row_problem.problem, severity="warning", message=f"{row_problem.problem.message} {message_suffix}"
            )
            for problem, subset_indices in (
                (row_problem.problem, np.flatnonzero(~downgrade_mask)),
                (warning, np.flatnonzero(downgrade_mask)),
            ):
                if len(subset_indices):
                    self._append_row_problem(
                        _RowProblem(
                            problem,
                            row_problem.column_name,
                            row_problem.row_indices[subset_indices],
                            row_problem.cell_locations and row_problem.cell_locations.select_rows(subset_indices),
                        )
                    )
            downgraded_headers |= {row_problem.problem.column} if downgrade_mask.any() else set()
        resolved_headers = downgraded_headers - {
            row_problem.problem.column for row_problem in self._iterate_row_errors()
        }
        # One unit question can cover several columns, but its header is only that of the first.
        is_missing_unit = any(row_problem.problem.code == "NO_UNIT" for row_problem in self._iterate_row_errors())
        self.questions = QuestionCollector(
            question
            for question in self.questions
            if question.header not in resolved_headers or (question.path[0] == "units" and is_missing_unit)
        )

    def has_column_error(self, column_name: str) -> Bools:
        """Return a mask of the rows that have an error in `column_name`, or in a column from which it is derived."""
        column_error_mask = np.zeros_like(self.error_mask)
        for row_problem in self._iterate_row_errors():
            if column_name in (row_problem.column_name, TARGET_COLUMN_BY_SOURCE.get(row_problem.column_name or "")):
                column_error_mask[row_problem.row_indices] = True
        return column_error_mask

    def list_row_errors(self) -> list[RowErrorSummary]:
        """Return a summary for each row in `error_mask`, in row order."""
        errors_by_row_index: dict[int, list[_RowProblem]] = {
            row_index: [] for row_index in np.flatnonzero(self.error_mask).tolist()
        }
        for row_problem in self._iterate_row_errors():
            for row_index in row_problem.row_indices.tolist():
                errors_by_row_index[row_index].append(row_problem)
        return [
            RowErrorSummary(
                message=" ".join(str(replace(row_problem.problem, sheet=None)) for row_problem in row_problems),
                column_names=sorted(
                    {
                        TARGET_COLUMN_BY_SOURCE.get(row_problem.column_name, row_problem.column_name)
                        for row_problem in row_problems
                        if row_problem.column_name
                    }
                ),
                cell_text_by_column={
                    row_problem.column_name: row_problem.problem.value
                    for row_problem in row_problems
                    if row_problem.column_name and row_problem.problem.value
                },
            )
            for row_problems in errors_by_row_index.values()
        ]

    def list_problems(self) -> list[Problem]:
        """Return all problems, sorted by severity (errors first) and then by row number."""
        grouped_problems: dict[tuple[str | None, str, str], list[_RowProblem]] = defaultdict(list)
        for row_problem in self._row_problems:
            problem = row_problem.problem
            grouped_problems[problem.column, problem.code, problem.severity].append(row_problem)
        problems = list(self._file_problems)
        for (_, code, _), row_problems in grouped_problems.items():
            # Each unknown word needs its own answer, so more of them are listed separately.
            max_problem_count = MAX_QUESTIONS if code == "UNKNOWN_WORD" else MAX_LISTED_VALUES
            is_collapsed = len(row_problems) > max_problem_count
            for row_problem in [self._collapse_problems(row_problems)] if is_collapsed else row_problems:
                problems += self._iterate_problems_by_sheet(row_problem)
        return sorted(
            problems, key=lambda problem: (("error", "warning", "note").index(problem.severity), problem.row or 0)
        )

    def _iterate_row_errors(self) -> Iterator[_RowProblem]:
        return (row_problem for row_problem in self._row_problems if row_problem.problem.severity == "error")

    def _collapse_problems(self, row_problems: list[_RowProblem]) -> _RowProblem:
        """Combine `row_problems` into one, with the message of the earliest row."""
        first_problem = min(row_problems, key=lambda row_problem: row_problem.row_indices[0])
        problem = replace(
            first_problem.problem, message=f"{first_problem.problem.message} The other rows have the same problem."
        )
        row_indices, first_indices = np.unique(
            np.concatenate([row_problem.row_indices for row_problem in row_problems]), return_index=True
        )
        return _RowProblem(
            problem,
            first_problem.column_name,
            row_indices,
            CellLocations.concatenate_locations(list(map(self._get_locations, row_problems))).select_rows(
                first_indices
            ),
        )

    def _get_locations(self, row_problem: _RowProblem) -> CellLocations:
        if row_problem.cell_locations is None and self.row_sheet_names is None:
            return CellLocations(
                np.full(len(row_problem.row_indices), self.sheet_name, object),
                self.row_numbers[row_problem.row_indices],
            )
        return row_problem.cell_locations or self.row_locations.select_rows(row_problem.row_indices)

    def _format_message_with_tags(self, row_problem: _RowProblem, row_indices: Ints) -> str:
        """Append the tags of `row_indices` to the message: row numbers change, and users search by tag."""
        message = row_problem.problem.message
        if self.tags is None or row_problem.column_name == self.tags.name or row_problem.problem.severity == "note":
            return message
        tags = [tag[:60] for tag in self.tags.iloc[row_indices[:MAX_LISTED_ROWS]].dropna().unique()]
        tag_list = ", ".join(tags[:MAX_LISTED_TAGS] + ["…"] * (len(tags) > MAX_LISTED_TAGS))
        return f"{message} ({self.tags.name}{'s' * (len(tags) > 1)} {tag_list})" if tags else message

    def _iterate_problems_by_sheet(self, row_problem: _RowProblem) -> Iterator[Problem]:
        """Yield one `Problem`, with its row numbers, for each sheet on which `row_problem` occurs."""
        locations = self._get_locations(row_problem)
        for sheet_name in dict.fromkeys(locations.sheet_names.tolist()):
            sheet_mask = locations.sheet_names == sheet_name
            row_numbers = np.unique(locations.row_numbers[sheet_mask])
            yield replace(
                row_problem.problem,
                message=self._format_message_with_tags(row_problem, row_problem.row_indices[sheet_mask]),
                sheet=sheet_name,
                row=int(row_numbers[0]),
                count=len(row_numbers),
                rows=tuple(row_numbers[:MAX_LISTED_ROWS].tolist()),
            )
