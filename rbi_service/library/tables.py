"""Convert the Python API's input tables to import sources, and its results to DataFrames."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from rbi_service.importer.readers.json_text import build_sheet_from_records
from rbi_service.importer.rows.upload import UploadSource
from rbi_service.library.reading import Register
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.core.records import to_arrow_table, to_json_values
from rbi_service.schema.inputs.frequencies import BUILT_IN_FREQUENCY_TABLES
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.services.offline import dataframes
from rbi_service.services.offline.assessment import ImportOptions, SiteInputs, read_site_inputs

TableLike: TypeAlias = pd.DataFrame | Register | Sequence[Mapping[str, Any]] | str | os.PathLike[str]


@dataclass(frozen=True)
class _TableInput:
    source: UploadSource
    skipped_rows: pd.DataFrame = field(default_factory=SKIPPED_ROWS.build_empty_frame)
    """The rows that an earlier read skipped."""
    index: pd.Index | None = None


def _build_table_input(table: TableLike) -> _TableInput:
    if isinstance(table, str | os.PathLike):
        return _TableInput(Path(table))
    rows = table.data if isinstance(table, Register) else table
    if isinstance(rows, pd.DataFrame):
        input_frame = dataframes.convert_index_to_columns(
            rows.drop(columns=dataframes.SKIPPED_ROWS_COLUMN, errors="ignore")
        )
        return _TableInput(
            input_frame, dataframes.parse_skipped_rows(rows.get(dataframes.SKIPPED_ROWS_COLUMN, ())), rows.index
        )
    input_records = dataframes.replace_nan_with_none(rows)
    skipped_row_cells = [
        row.pop(dataframes.SKIPPED_ROWS_COLUMN, None) for row in input_records if isinstance(row, dict)
    ]
    return _TableInput(build_sheet_from_records(input_records), dataframes.parse_skipped_rows(skipped_row_cells))


def _add_index_labels(problems: list[Problem], inputs: Mapping[str, _TableInput]) -> list[Problem]:
    """Add its DataFrame's index label to each problem.

    The `sheet` of a problem in a DataFrame is the table's name, or None for the register.
    """
    index_by_sheet = {None if name == "components" else name: table_input.index for name, table_input in inputs.items()}
    return [
        problem if (index := index_by_sheet.get(problem.sheet)) is None else dataframes.add_row_labels(problem, index)
        for problem in problems
    ]


def expand_nested_columns(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Return `rows` with the flat text of list and mapping columns converted to Python lists and dicts."""
    nested_columns = [column for column in table if column.kind in ("list", "mapping")]
    arrow_table = to_arrow_table(rows[[column.name for column in nested_columns]])
    expanded_columns = {
        column.name: pd.Series(to_json_values(arrow_table[column.name], column), dtype=object)
        for column in nested_columns
    }
    return rows.reset_index(drop=True).assign(**expanded_columns)


def prepare_site_inputs(
    tables: Mapping[str, TableLike | None],
    frequency_table: TableLike | None,
    settings: Mapping[str, Any] | None,
    skip_bad_rows: bool,
    import_options: ImportOptions,
    all_tables: bool,
) -> SiteInputs:
    """Read and check the API's `tables`. Problems in a DataFrame, raised or returned, name its index labels."""
    inputs = {name: _build_table_input(table) for name, table in tables.items() if table is not None}
    frequencies: UploadSource | str | None = None
    if isinstance(frequency_table, str) and frequency_table in BUILT_IN_FREQUENCY_TABLES:
        frequencies = frequency_table
    elif frequency_table is not None:
        frequencies = _build_table_input(frequency_table).source
    sources = {name: table_input.source for name, table_input in inputs.items()}
    previously_skipped = [table_input.skipped_rows for table_input in inputs.values()]
    try:
        site_inputs = read_site_inputs(
            sources, frequencies, settings or {}, skip_bad_rows, import_options, previously_skipped, all_tables
        )
    except InputError as error:
        raise InputError(_add_index_labels(error.problems, inputs)) from None
    return replace(site_inputs, problems=_add_index_labels(site_inputs.problems, inputs))
