"""Adapters that make DataFrames and records usable as input sources, and that carry skipped rows in a DataFrame."""

import json
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import to_records
from rbi_service.schema.core.spelling_variants import build_spelling_keys
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS

SKIPPED_ROWS_COLUMN = "skipped_rows"
"""The column in which a DataFrame carries the rows that were skipped from its file, as JSON lines."""
# A skipped row affects the results of the rows with which it shares a value in one of these columns.
_LINKING_COLUMNS = ("inventory_group", "flare", "tag")


@dataclass(frozen=True, eq=False)
class FrameProblem(Problem):
    """A problem in a DataFrame. `row` counts from 1, and `labels` are those of `rows` in the frame's index."""

    labels: tuple[Hashable, ...] = ()

    def __str__(self) -> str:
        label_text = ", ".join([*map(_format_label, self.labels[:5]), *["…"] * (self.count > 5)])
        column_text = self.column and f'column "{self.column}"'
        location_parts = (
            [f"row {label_text}", column_text]
            if self.count == 1
            else [column_text, f"{self.count:,} rows ({label_text})"]
        )
        location = ", ".join(filter(None, [self.sheet and f'table "{self.sheet}"', *location_parts]))
        return f"{location[0].upper()}{location[1:]}: {self.message}"


def _format_label(label: Hashable) -> str:
    return f'"{label}"' if isinstance(label, str) else str(label)


def add_row_labels(problem: Problem, index: pd.Index) -> Problem:
    """Return `problem` with its rows identified by their labels in `index`."""
    if not problem.rows or max(problem.rows) > len(index):
        return problem

    def get_labels(row_numbers: Iterable[int]) -> list[Hashable]:
        return list(index[[row_number - 1 for row_number in row_numbers]].tolist())

    def format_matched_rows(match: re.Match[str]) -> str:
        return ", ".join(map(_format_label, get_labels(map(int, match[0].split(", ")))))

    problem = replace(problem, message=re.sub(r"(?<=^Rows )\d+(, \d+)+", format_matched_rows, problem.message))
    field_values = {field.name: getattr(problem, field.name) for field in fields(Problem)}
    return FrameProblem(**field_values, labels=tuple(get_labels(problem.rows)))


def convert_index_to_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Return `frame` with each named index level as a column. An unnamed text index is the tag, if no column is."""
    index = frame.index
    index_columns = {
        name: index.get_level_values(name) for name in index.names if isinstance(name, str) and name not in frame
    }
    has_tag = any(re.search(r"(?i)tag|\bno\b|number|\bid\b|번호", str(name)) for name in frame.columns)
    if index.names == [None] and index.inferred_type == "string" and not has_tag:
        index_columns = {"tag": index}
    return frame.assign(**index_columns)


def replace_nan_with_none(rows: Sequence[Any]) -> list[Any]:
    """Replace NaN, NaT and NA, which `DataFrame.to_dict` produces for blanks, with None in each record of `rows`."""

    def convert_cell(cell: Any) -> Any:
        return None if pd.api.types.is_scalar(cell) and pd.isna(cell) else cell

    return [{key: convert_cell(cell) for key, cell in row.items()} if isinstance(row, Mapping) else row for row in rows]


def attach_skipped_rows(data: pd.DataFrame, skipped_rows: pd.DataFrame) -> pd.DataFrame:
    """Return `data` with `skipped_rows` encoded in `SKIPPED_ROWS_COLUMN`.

    Each skipped row is written in one row, and in the rows whose results it affects. The column is categorical, so its
    categories still list all of them when rows are filtered out, or `data` has none.
    """
    if skipped_rows.empty:
        return data
    lines = [json.dumps(row, ensure_ascii=False) for row in to_records(skipped_rows, Table(SKIPPED_ROWS.name, ()))]
    cells = pd.Series(["\n".join(lines[row_index :: len(data)]) for row_index in range(len(data))], data.index, "str")
    for name in (name for name in _LINKING_COLUMNS if name in data):
        skipped_values, values = skipped_rows[name], data[name]
        if name == "inventory_group":
            skipped_values, values = build_spelling_keys(skipped_values), build_spelling_keys(values)
        line_by_value = {
            value: line for value, line in zip(skipped_values, lines, strict=True) if isinstance(value, str)
        }
        cells = (cells + "\n" + values.map(line_by_value).astype("str")).fillna(cells).str.lstrip("\n")
    cells = cells.where(cells != "")
    categories = dict.fromkeys([*lines, *cells.dropna()])
    return data.assign(**{SKIPPED_ROWS_COLUMN: pd.Categorical(cells, list(categories))})


def parse_skipped_rows(cells: Iterable[Any]) -> pd.DataFrame:
    """Parse the `cells` of `SKIPPED_ROWS_COLUMN`. The inverse of `attach_skipped_rows`."""
    is_categorical = isinstance(cells, pd.Series) and isinstance(cells.dtype, pd.CategoricalDtype)
    texts = dict.fromkeys(cells.cat.categories if isinstance(cells, pd.Series) and is_categorical else cells)
    lines = dict.fromkeys(line for text in texts if isinstance(text, str) for line in text.split("\n") if line)
    skipped_rows = SKIPPED_ROWS.add_missing_columns(pd.DataFrame([json.loads(line) for line in lines]))
    return skipped_rows.astype({column.name: column.dtype for column in SKIPPED_ROWS})
