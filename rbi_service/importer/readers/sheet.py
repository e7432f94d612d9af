"""The `Sheet` type that every reader returns, and its constructors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

import pandas as pd
import pyarrow as pa

from rbi_service.importer.readers.cell_formats import FlaggedCells
from rbi_service.importer.readers.cell_text import format_cell_value
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.validation.limits import validate_table_shape

# Allows for title, header and blank rows in addition to the table's rows.
MAX_SHEET_ROWS = 6_000_000
_BATCH_ROWS = 20_000


@dataclass(frozen=True)
class StruckCells:
    """The struck-through cells of one column."""

    header: str | None
    text_by_row_number: dict[int, str]


@dataclass
class Sheet:
    """The cells of one workbook sheet, text file or DataFrame."""

    name: str | None
    cells: pd.DataFrame
    """Labelled by 0-based column index and 1-based row number. All text, except a DataFrame's typed columns."""
    headers: list[str] | None = None
    """Set only if the format names the columns, as JSON does."""
    is_delimited: bool = False
    """True for delimited text, where the cells beyond the end of a short row are None."""
    has_ambiguous_points: bool = False
    """True if a workbook has text cells such as 1.250. Unlike in a numeric cell, that point may separate thousands."""
    is_hidden: bool = False
    hidden_row_numbers: Sequence[int] = ()
    flagged_cells: Sequence[FlaggedCells] = ()
    mapped_struck_cells: Sequence[StruckCells] = ()
    """The `flagged_cells` that make a row count as struck through. Set on each read, after the columns are mapped."""
    problems: list[Problem] = field(default_factory=list)


def build_unreadable_error(message: str, row_number: int | None = None) -> InputError:
    return InputError([Problem("error", "UNREADABLE_FILE", message, row=row_number)])


def _build_text_array(texts: Sequence[str | None]) -> pa.Array:
    try:
        return pa.array(texts, pa.large_string())
    except UnicodeEncodeError as error:
        raise build_unreadable_error(
            "The text has an incomplete Unicode character. Save the file again as UTF-8."
        ) from error


def build_cells_from_arrow(table: pa.Table) -> pd.DataFrame:
    """Wrap the text columns of `table` as `Sheet.cells`, without copying."""
    columns = {column_index: pd.array(cells, dtype="str") for column_index, cells in enumerate(table.columns)}
    return pd.DataFrame(columns, index=pd.RangeIndex(1, table.num_rows + 1), copy=False)


def build_cells_from_rows(rows: Iterable[Sequence[str]]) -> pd.DataFrame:
    """Transpose `rows` of any lengths into text columns, in batches of `_BATCH_ROWS` to bound memory."""
    row_iterator, batches, row_count = iter(rows), [pa.table({})], 0
    while batch := list(islice(row_iterator, _BATCH_ROWS)):
        row_count += len(batch)
        validate_table_shape(row_count, max(map(len, batch)), MAX_SHEET_ROWS)
        columns = list(zip_longest(*batch)) or [(None,) * len(batch)]
        batches.append(
            pa.table({str(column_index): _build_text_array(cells) for column_index, cells in enumerate(columns)})
        )
    return build_cells_from_arrow(pa.concat_tables(batches, promote_options="default"))


def build_sheet_from_frame(frame: pd.DataFrame) -> Sheet:
    """Build a sheet from `frame`. Numeric, datetime and text columns keep their dtype; others are converted to text."""

    def convert_column(cells: pd.Series) -> Any:
        if cells.dtype == "str" or cells.dtype.kind in "fiuM":
            return cells.array
        return pd.array(
            _build_text_array([format_cell_value(value) for value in cells.to_numpy(object, na_value=None)]),
            dtype="str",
        )

    columns = {column_index: convert_column(cells) for column_index, (_, cells) in enumerate(frame.items())}
    cells = pd.DataFrame(columns, index=pd.RangeIndex(1, len(frame) + 1), copy=False)
    return Sheet(None, cells, [str(name) for name in frame.columns])
