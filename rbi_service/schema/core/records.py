"""Conversion of typed tables between pandas, Arrow and JSON records."""

from typing import Any

import pandas as pd
import pyarrow as pa

from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.flat_cells import parse_flat_cell

Record = dict[str, Any]


def to_arrow_table(rows: pd.DataFrame | pa.Table) -> pa.Table:
    if isinstance(rows, pa.Table):
        return rows
    return pa.table({name: pa.array(cells, from_pandas=True) for name, cells in rows.items()})


def decode_dictionary(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return `cells` as plain values, decoding them if they are dictionary-encoded."""
    return cells.cast(cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells


def to_pandas_frame(rows: pa.Table) -> pd.DataFrame:
    dtype_by_arrow_type = {
        pa.int64(): pd.Int64Dtype(),
        pa.bool_(): pd.BooleanDtype(),
        pa.large_string(): pd.StringDtype(na_value=float("nan")),
    }
    columns = {
        name: decode_dictionary(rows[name]).to_pandas(types_mapper=dtype_by_arrow_type.get)
        for name in rows.column_names
    }
    return pd.DataFrame(columns, copy=False)


def format_iso_dates(dates: pd.Series) -> pd.Series:
    days = dates.dt.tz_localize(None).to_numpy("datetime64[D]")
    return pd.Series(pa.array(days, from_pandas=True).cast(pa.large_string()), dates.index, "str")


def to_json_values(cells: pa.ChunkedArray, column: Column | None) -> list[Any]:
    """Convert `cells` to JSON values: blanks to None, dates to ISO text, and flat cells to lists or mappings."""
    if cells.null_count == len(cells):
        return [None] * len(cells)
    if pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.date32()).cast(pa.string())
    values: list[Any] = decode_dictionary(cells).to_pylist()
    if column and column.kind in ("list", "mapping"):
        parsed_by_text = {text: parse_flat_cell(text, column) for text in set(values) - {None}}
        return [None if text is None else parsed_by_text[text].copy() for text in values]
    return values


def to_records(rows: pd.DataFrame | pa.Table, table: Table) -> list[Record]:
    """Convert `rows` to one JSON object per row, using the column declarations of `table`."""
    arrow_table = to_arrow_table(rows)
    # Most columns of a wide table are blank, and copying a blank record is faster than setting each key.
    blank_record: Record = dict.fromkeys(arrow_table.column_names)
    values_by_column = {
        name: to_json_values(cells, table.columns_by_name.get(name))
        for name, cells in zip(arrow_table.column_names, arrow_table.columns, strict=True)
        if cells.null_count < len(cells)
    }
    records = [blank_record.copy() for _ in range(arrow_table.num_rows)]
    for name, values in values_by_column.items():
        for record, value in zip(records, values, strict=True):
            record[name] = value
    return records


def drop_blank_fields(record: Record) -> Record:
    return {name: value for name, value in record.items() if value is not None}
