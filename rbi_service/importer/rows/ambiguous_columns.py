"""Detect columns of a thickness export whose header is ambiguous, by inspecting their cells."""

import re

import numpy as np
import pandas as pd

from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.schema.core.problems import Problem

_NOMINAL_THICKNESS_COLUMN = "nominal_thickness_mm"
_PIPE_SIZE_PATTERN = re.compile(r'(?:[1-9][0-9]*(?:\.0|\.5|[ -]1/2)?|3/4|0?\.75)\s*(?:"|in)?')
# Even for the heaviest small pipe, the ratio of nominal size to wall thickness is above this.
_MIN_SIZE_TO_THICKNESS_RATIO = 2.5


def _find_inferred_column(reader: ColumnReader, column_name: str) -> FileColumn | None:
    """Find the file column read as `column_name`, unless its exact name or the profile declares it to be that."""
    return next(
        (column for column in reader.file_columns if column.name == column_name and not column.is_declared), None
    )


def _may_be_pipe_size(column: FileColumn, rows: pd.DataFrame) -> bool:
    """Return whether `column` is headed only Nominal and its cells look like pipe sizes.

    If the header has a unit, the values must also be too large for the measured thicknesses.
    """
    header_match = re.fullmatch(r"(?i)nominal\W*(mm|in|inch|inches)?\W*", column.header)
    if not (
        header_match
        and column.list_sample_texts()
        and all(map(_PIPE_SIZE_PATTERN.fullmatch, column.list_sample_texts()))
    ):
        return False
    ratios = (rows[_NOMINAL_THICKNESS_COLUMN] / rows.get("thickness_mm", np.nan)).dropna()
    return not header_match[1] or (len(ratios) > 0 and bool(ratios.median() > _MIN_SIZE_TO_THICKNESS_RATIO))


def drop_misread_columns(reader: ColumnReader, rows: pd.DataFrame) -> pd.DataFrame:
    """Drop a column headed Nominal if it holds pipe sizes, which would be misread as wall thicknesses."""
    if (nominal_column := _find_inferred_column(reader, _NOMINAL_THICKNESS_COLUMN)) and _may_be_pipe_size(
        nominal_column, rows
    ):
        nominal_column.mapping, nominal_column.note = None, "It may be the size of the pipe, and was ignored."
        message = (
            f"{nominal_column.note} If it is the wall, map it to {_NOMINAL_THICKNESS_COLUMN} in the profile's columns."
        )
        reader.collector.add_file_problem(Problem("warning", "UNKNOWN_COLUMN", message, column=nominal_column.header))
        reader.collector.downgrade_errors([_NOMINAL_THICKNESS_COLUMN], True, "It was not needed.")
        rows = rows.drop(columns=_NOMINAL_THICKNESS_COLUMN)
    return rows
