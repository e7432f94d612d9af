"""Serialisation of columns and tables as compressed Arrow IPC streams. A column is addressed by its content digest."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import pyarrow as pa

from rbi_service.parallel_columns import map_columns_in_threads
from rbi_service.store import digests

_IPC_WRITE_OPTIONS = pa.ipc.IpcWriteOptions(compression="zstd")
_MAX_CELLS_PER_BATCH = 1_000_000


@dataclass(frozen=True)
class PackedArray:
    """One serialised column and its digest."""

    digest: str
    content: bytes | None = None
    """None if the array is already stored."""


@dataclass(frozen=True)
class PackedFrame:
    """A table whose columns are serialised and ready to save."""

    row_count: int
    columns: dict[str, PackedArray]

    @property
    def column_digests(self) -> dict[str, str]:
        return {name: array.digest for name, array in self.columns.items()}


def serialise_table(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=_IPC_WRITE_OPTIONS) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def deserialise_table(content: bytes) -> pa.Table:
    return pa.ipc.open_stream(content).read_all()


@dataclass(frozen=True)
class CompressedTable:
    """The output of `serialise_table`. Only the columns that are read are decompressed."""

    content: bytes

    @cached_property
    def column_names(self) -> list[str]:
        return list(pa.ipc.open_stream(self.content).schema.names)

    @cached_property
    def row_count(self) -> int:
        return int(self.read_columns(()).num_rows)

    def read_columns(self, column_names: Collection[str] | None = None) -> pa.Table:
        """Read those of `column_names` that the table has, or every column if it is None."""
        column_indices = [
            index for index, name in enumerate(self.column_names) if column_names is None or name in column_names
        ]
        # Arrow reads every field if `included_fields` is empty.
        options = pa.ipc.IpcReadOptions(included_fields=column_indices or [0], use_threads=False)
        rows = pa.ipc.open_stream(self.content, options=options).read_all()
        return rows if column_indices else rows.select([])


def compute_column_batch_size(row_count: int) -> int:
    """Compute how many columns of `row_count` rows a thread may decompress at once with little extra memory."""
    return max(_MAX_CELLS_PER_BATCH // max(row_count, 1), 1)


def pack_array(array: pa.Array | pa.ChunkedArray) -> PackedArray:
    """Serialise one column. Text with few distinct values is dictionary-encoded."""
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_large_string(array.type):
        encoded_array = array.dictionary_encode()
        array = encoded_array if 4 * len(encoded_array.dictionary) < len(array) else array
    content = serialise_table(pa.table({"values": array}))
    return PackedArray(digests.compute_content_digest(content), content)


def pack_frame(rows: pd.DataFrame) -> PackedFrame:
    """Serialise each column of `rows`. This is the slow part of a write, so call it before acquiring the write lock."""
    columns = [cells for _, cells in rows.items()]
    packed_arrays = map_columns_in_threads(
        lambda cells: pack_array(pa.array(cells, from_pandas=True)), columns, len(rows)
    )
    return PackedFrame(len(rows), dict(zip(map(str, rows.columns), packed_arrays, strict=True)))
