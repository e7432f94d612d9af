"""CSV export that spreadsheets open safely and with the correct encoding."""

import codecs
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from rbi_service.schema.core.records import decode_dictionary

_BATCH_ROW_COUNT = 20_000
# A spreadsheet evaluates a cell with this prefix as a formula. A leading apostrophe keeps it as text.
_FORMULA_PREFIX_PATTERN = r"^('*[=+\-@\t\r])"


def _is_text(cells: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_dictionary(cells.type) or pa.types.is_large_string(cells.type))


def _convert_for_csv(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Cast timestamps in `cells` to dates, and escape text that would be evaluated as a formula."""
    if pa.types.is_timestamp(cells.type):
        return cells.cast(pa.date32())
    return (
        pc.replace_substring_regex(decode_dictionary(cells), _FORMULA_PREFIX_PATTERN, r"'\1")
        if _is_text(cells)
        else cells
    )


def iterate_csv_chunks(rows: pa.Table) -> Iterator[bytes]:
    """Yield `rows` as UTF-8 CSV, in batches."""
    # Without a byte-order mark, Excel reads Korean as the local code page. Plain ASCII needs none.
    text_columns = (decode_dictionary(cells) for cells in rows.columns if _is_text(cells))
    if any(pc.all(pc.string_is_ascii(cells)).as_py() is False for cells in text_columns):
        yield codecs.BOM_UTF8
    yield (",".join(rows.column_names) + "\n").encode()
    for start in range(0, rows.num_rows, _BATCH_ROW_COUNT):
        batch = rows.slice(start, _BATCH_ROW_COUNT)
        sink = pa.BufferOutputStream()
        csv_batch = pa.table([_convert_for_csv(cells) for cells in batch.columns], batch.column_names)
        csv.write_csv(csv_batch, sink, csv.WriteOptions(include_header=False))
        yield sink.getvalue().to_pybytes()
