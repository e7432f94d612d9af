"""A site's tables at any revision: the newest frame up to that revision, with the later row edits applied."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Ints
from rbi_service.parallel_columns import map_columns_in_threads
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.records import Record, decode_dictionary
from rbi_service.schema.inputs.identity import ROW_ID
from rbi_service.store import digests
from rbi_service.store.columnar import frames, row_edits
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.packing import PackedArray, PackedFrame, pack_array
from rbi_service.store.columnar.row_edits import RowEdit, RowKey
from rbi_service.store.columnar.selection import build_predicate_mask
from rbi_service.store.database import Store


def get_key_column(table: Table) -> Column:
    """Return the column by which a row edit identifies its row: the id if `table` has row ids, else the tag."""
    return ROW_ID if table.has_row_ids else table[table.tag_column]


def _select_columns(table: Table, column_names: Collection[str] | None) -> list[Column]:
    return [
        column
        for column in (*[ROW_ID] * table.has_row_ids, *table)
        if column_names is None or column.name in column_names
    ]


def _find_matching_indices(rows: pa.Table, column_name: str, values: Collection[Any]) -> Ints:
    if column_name not in rows.column_names or not rows.num_rows or not values:
        return np.zeros(0, dtype=np.intp)
    return np.flatnonzero(
        build_predicate_mask(rows[column_name], lambda cells: pc.is_in(cells, pa.array(list(values), cells.type)))
    )


@dataclass(frozen=True)
class _NetChanges:
    """The net result of a sequence of edits. As in an import, stored rows stay in order and new rows go last."""

    changed_by_index: dict[int, Record]
    """The new content of each changed row, by its index in the frame."""
    removed_indices: list[int]
    added_rows: list[Record]

    @property
    def edited_rows(self) -> list[Record]:
        return [*self.changed_by_index.values(), *self.added_rows]

    def compute_source_indices(self, stored_count: int) -> Ints:
        """Compute the index of each resulting row in the concatenation of the frame's rows and `edited_rows`."""
        stored_indices = np.arange(stored_count)
        stored_indices[list(self.changed_by_index)] = stored_count + np.arange(len(self.changed_by_index))
        appended_indices = stored_count + len(self.changed_by_index) + np.arange(len(self.added_rows))
        return np.concatenate([np.delete(stored_indices, self.removed_indices), appended_indices])


def _compute_net_changes(stored_rows: pa.Table, key_name: str, edits: Sequence[RowEdit]) -> _NetChanges:
    row_indices = _find_matching_indices(stored_rows, key_name, {edit.key for edit in edits})
    keys = stored_rows[key_name].take(row_indices).to_pylist() if len(row_indices) else []
    index_by_key = dict(zip(keys, row_indices.tolist(), strict=True))
    latest_by_key: dict[RowKey, Record] = {}
    removed_indices = []
    for edit in edits:
        if edit.cells is not None:
            latest_by_key[edit.key] = edit.cells
            continue
        latest_by_key.pop(edit.key, None)
        if edit.key in index_by_key:
            removed_indices.append(index_by_key.pop(edit.key))
    return _NetChanges(
        changed_by_index={index_by_key[key]: cells for key, cells in latest_by_key.items() if key in index_by_key},
        removed_indices=removed_indices,
        added_rows=[cells for key, cells in latest_by_key.items() if key not in index_by_key],
    )


def _splice_column(
    stored_rows: pa.Table, column_name: str, edited_cells: pa.Array, source_indices: Ints | None
) -> pa.ChunkedArray:
    """Merge `edited_cells` into a stored column.

    If `source_indices` is None, the edits only append rows, and a dictionary-encoded column remains encoded.
    """
    stored_cells = (
        stored_rows[column_name]
        if column_name in stored_rows.column_names
        else pa.chunked_array([pa.nulls(stored_rows.num_rows)])
    )
    if (
        source_indices is None
        and pa.types.is_dictionary(stored_cells.type)
        and stored_cells.type.value_type == edited_cells.type
    ):
        encoded_cells = pa.chunked_array([*stored_cells.chunks, edited_cells.dictionary_encode()])
        return pa.chunked_array([encoded_cells.unify_dictionaries().combine_chunks()])
    all_cells = pa.chunked_array(
        [*decode_dictionary(stored_cells).cast(edited_cells.type).chunks, edited_cells], edited_cells.type
    )
    return pa.chunked_array([all_cells.combine_chunks()]) if source_indices is None else all_cells.take(source_indices)


def _apply_edits(
    stored_rows: pa.Table,
    table: Table,
    edits: Sequence[RowEdit],
    column_names: Collection[str] | None,
    should_cache: bool,
) -> pa.Table:
    """Apply `edits` to `stored_rows`. An unchanged column retains its digest, and so its cache and database entries."""
    changes = _compute_net_changes(stored_rows, get_key_column(table).name, edits)
    edited_rows, changed_indices = changes.edited_rows, pa.array(list(changes.changed_by_index), pa.int64())
    source_indices = (
        changes.compute_source_indices(stored_rows.num_rows)
        if changes.changed_by_index or changes.removed_indices
        else None
    )
    stored_names = set(stored_rows.column_names)
    used_names = stored_names.union(*edited_rows)
    arrays, fields = [], []
    for column in (column for column in _select_columns(table, column_names) if column.name in used_names):
        name, edited_cells = column.name, row_edits.build_array_from_records(column, edited_rows)
        digest = frames.get_column_digest(stored_rows, name) if name in stored_names else None
        has_same_rows = not (changes.added_rows or changes.removed_indices)
        if (
            digest
            and has_same_rows
            and decode_dictionary(stored_rows[name].take(changed_indices)).equals(pa.chunked_array([edited_cells]))
        ):
            array = stored_rows[name]
        else:
            digest_inputs = (
                digest,
                stored_rows.num_rows,
                list(changes.changed_by_index),
                changes.removed_indices,
                [row.get(name) for row in edited_rows],
            )
            digest = digests.compute_content_digest(f"{column.kind} {digest_inputs}".encode())
            array = frames.get_or_build_array(
                digest, partial(_splice_column, stored_rows, name, edited_cells, source_indices), should_cache
            )
        if name == table.tag_column or array.null_count < len(array):
            arrays.append(array)
            fields.append(frames.build_digest_field(name, array.type, digest))
    return pa.table(arrays, schema=pa.schema(fields))


def _load_frame_and_edits(
    store: Store, site: FrameOwner, table: Table, column_names: Collection[str] | None, should_cache: bool
) -> tuple[pa.Table, list[RowEdit]]:
    with store.read_transaction():
        frame = frames.load_frame_metadata(store, site, table.name)
        edits = row_edits.load_pending_edits(store, site, frame)
        required_names = (
            {*column_names, get_key_column(table).name} if column_names is not None and edits else column_names
        )
        return frames.load_frame_rows(store, frame, required_names, should_cache), edits


def load_table_at_revision(
    store: Store, site: FrameOwner, table: Table, column_names: Collection[str] | None = None, should_cache: bool = True
) -> pa.Table:
    """Load `table` at `site.revision`: those of `column_names` that it uses, or every such column if it is None.

    If `should_cache` is true, the columns stay in memory for later reads.
    """
    stored_rows, edits = _load_frame_and_edits(store, site, table, column_names, should_cache)
    return _apply_edits(stored_rows, table, edits, column_names, should_cache) if edits else stored_rows


def load_matching_records(
    store: Store,
    site: FrameOwner,
    table: Table,
    filter_column_name: str,
    values: Collection[Any],
    column_names: Collection[str] | None = None,
) -> list[Record]:
    """Load the rows whose `filter_column_name` is in `values`, in the format of `row_edits.to_edit_records`.

    Intended for a few rows: the edited table is never built.
    """
    key_name = get_key_column(table).name
    stored_rows, edits = _load_frame_and_edits(
        store, site, table, column_names and {*column_names, filter_column_name, key_name}, should_cache=True
    )
    row_indices = _find_matching_indices(stored_rows, filter_column_name, values)
    records_by_key: dict[RowKey, Record | None] = {}
    if len(row_indices):
        records_by_key = {cells[key_name]: cells for cells in row_edits.to_edit_records(stored_rows.take(row_indices))}
    records_by_key |= {edit.key: edit.cells for edit in edits}
    return [cells for cells in records_by_key.values() if cells is not None and cells.get(filter_column_name) in values]


def list_used_columns(table: Table, records: list[Record]) -> list[Column]:
    """List the columns of `table` that any of `records` has."""
    return _select_columns(table, set().union(*records))


def build_table_from_records(table: Table, records: list[Record]) -> pa.Table:
    """Build an Arrow table from the result of `load_matching_records`."""
    columns = list_used_columns(table, records)
    return pa.table({column.name: row_edits.build_array_from_records(column, records) for column in columns})


def count_uncompacted_edits(store: Store, site: FrameOwner, table: Table) -> int:
    """Count the edits that a read must apply to the frame of `table`."""
    with store.read_transaction():
        return row_edits.count_pending_edits(store, site, frames.load_frame_metadata(store, site, table.name))


def build_compacted_frame(store: Store, site: FrameOwner, table: Table) -> PackedFrame:
    """Build one frame of `table` with its pending edits applied. Only the columns that they change are packed again."""
    with store.read_transaction():
        frame = frames.load_frame_metadata(store, site, table.name)
        stored_arrays = {name: PackedArray(digest) for name, digest in frame.column_digests.items()}
        if not row_edits.count_pending_edits(store, site, frame):
            return PackedFrame(frame.row_count, stored_arrays)
        rows = load_table_at_revision(store, site, table, should_cache=False)

    def pack_column(column_name: str) -> PackedArray:
        is_unchanged = frames.get_column_digest(rows, column_name) == frame.column_digests.get(column_name)
        return stored_arrays[column_name] if is_unchanged else pack_array(rows[column_name])

    packed_arrays = map_columns_in_threads(pack_column, rows.column_names, rows.num_rows)
    return PackedFrame(rows.num_rows, dict(zip(rows.column_names, packed_arrays, strict=True)))


def delete_superseded_frames(store: Store, site_id: int, revision: int) -> None:
    """Delete the frames and edits that only revisions before `revision` need."""
    sql = """SELECT name, max(revision) AS revision FROM frames
             WHERE site_id = ? AND run_id IS NULL AND revision <= ? GROUP BY name"""
    for base_frame in store.fetch_rows(sql, site_id, revision):
        parameters = (site_id, base_frame["name"], base_frame["revision"])
        store.execute_write(
            "DELETE FROM frames WHERE site_id = ? AND run_id IS NULL AND name = ? AND revision < ?", *parameters
        )
        store.execute_write("DELETE FROM row_edits WHERE site_id = ? AND site_table = ? AND revision <= ?", *parameters)
