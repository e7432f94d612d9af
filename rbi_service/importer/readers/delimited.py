"""Reads delimited text: CSV, TSV, and files separated by semicolons or pipes."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from rbi_service.importer.readers.sheet import (
    MAX_SHEET_ROWS,
    build_cells_from_arrow,
    build_cells_from_rows,
    build_unreadable_error,
)
from rbi_service.schema.validation.limits import MAX_CELL_CHARACTERS, build_too_large_error, validate_table_shape

_SEPARATORS = ",;\t|"
_SAMPLE_BYTES = 2**18
_MAX_DIALECT_SAMPLE_BYTES, _MAX_DIALECT_SAMPLE_LINES = 2**13, 60
# Each block becomes one chunk of every column, and each chunk has a fixed cost in every later step.
_BLOCK_BYTES = 2**22
# Arrow's thread pool releases memory slowly, so larger files are read in one thread.
_MAX_THREADED_BYTES = 2**26
_EXCEL_SEPARATOR_HINT = re.compile(rb'"?sep=(.)"?[,;\t]*\r?\n', re.IGNORECASE)


def _read_sample_rows(content: bytes, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    sample = io.StringIO(content[:_SAMPLE_BYTES].decode(errors="ignore"), newline="")
    with suppress(csv.Error):
        rows.extend(islice(csv.reader(sample, delimiter=separator), 60))
    return rows


def _detect_separator(content: bytes) -> str:
    """Detect the separator from the first lines. A file of one column has none, and is read as comma-separated."""
    # Importing CleverCSV takes 0.25 s, which only a command that reads a text file should pay.
    import clevercsv

    lines = content[:_MAX_DIALECT_SAMPLE_BYTES].splitlines(keepends=True)[:_MAX_DIALECT_SAMPLE_LINES]
    dialect = clevercsv.Detector().detect(b"".join(lines).decode(errors="ignore"), delimiters=list(_SEPARATORS))
    return (dialect and dialect.delimiter) or ","


def _read_rectangular(content: bytes, separator: str) -> pd.DataFrame | None:
    """Read `content` with Arrow (the fast path). Return None unless each line is a row and all are equally long."""
    line_count = content.count(b"\n") + (not content.endswith(b"\n"))
    column_count = max(map(len, _read_sample_rows(content, separator)), default=0)
    validate_table_shape(line_count, column_count, MAX_SHEET_ROWS)
    column_names = [str(column_index) for column_index in range(column_count)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(
                column_names=column_names, use_threads=len(content) < _MAX_THREADED_BYTES, block_size=_BLOCK_BYTES
            ),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(column_names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return build_cells_from_arrow(table) if table.num_rows == line_count else None


def _iterate_rows(content: bytes, separator: str, is_user_file: bool = True) -> Iterator[list[str]]:
    """Yield the rows of `content` with the `csv` module (the slow path).

    If `is_user_file`, skip spaces after a separator, and reject a row with an unclosed quotation mark.
    """
    lines = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=is_user_file and separator != "\t")
    unclosed_quote_message = 'A quotation mark (") in this row is not closed. Close it, or delete it.'
    row_number = line_number = 0
    try:
        for row_number, row in enumerate(reader, 1):
            is_multiline, line_number = is_user_file and reader.line_num > line_number + 1, reader.line_num
            if is_multiline and any("\n" in cell and cell.count(separator) >= max(len(row) - 1, 3) for cell in row):
                raise build_unreadable_error(unclosed_quote_message, row_number)
            yield row
    except csv.Error as error:
        limit = f"{MAX_CELL_CHARACTERS:,} characters"
        raise build_too_large_error(
            f"A cell in row {row_number + 1}", limit, "Look for an unclosed quotation mark."
        ) from error


def read_delimited(content: bytes) -> pd.DataFrame:
    """Read UTF-8 `content` as text cells. The separator comes from Excel's `sep=` line, or is detected."""
    content = content.rstrip(b"\0\x1a")
    if hint_match := _EXCEL_SEPARATOR_HINT.match(content):
        content = content[hint_match.end() :]
    separator = (
        hint_match[1].decode()
        if hint_match and hint_match[1].decode(errors="replace") in _SEPARATORS
        else _detect_separator(content)
    )
    has_padded_quotes = f'{separator} "'.encode() in content
    cells = None if has_padded_quotes else _read_rectangular(content, separator)
    return build_cells_from_rows(_iterate_rows(content, separator)) if cells is None else cells


def read_unpacked_sheet(content: bytes) -> pd.DataFrame:
    """Read the CSV that the `unpack` subprocess wrote for one workbook sheet."""
    cells = _read_rectangular(content, ",") if content else None
    return build_cells_from_rows(_iterate_rows(content, ",", is_user_file=False)) if cells is None else cells
