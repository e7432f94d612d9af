"""Comparison of two versions of a stored table, and replacement of rows in a stored table."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Bools, Ints
from rbi_service.schema.core.records import decode_dictionary
from rbi_service.schema.inputs.identity import ROW_ID


def _get_column_or_nulls(rows: pa.Table, column_name: str, type_source: pa.Table) -> pa.ChunkedArray:
    """Return the decoded column of `rows`; if it is absent, nulls of the column's type in `type_source`."""
    if column_name in rows.column_names:
        return decode_dictionary(rows[column_name])
    return pa.chunked_array([pa.nulls(rows.num_rows, decode_dictionary(type_source[column_name][:0]).type)])


def _build_difference_mask(left: pa.ChunkedArray, right: pa.ChunkedArray) -> Bools:
    is_equal = pc.or_(pc.equal(left, right).fill_null(False), pc.and_(left.is_null(), right.is_null()))
    return ~np.asarray(is_equal)


def list_changed_tags(before: pa.Table, after: pa.Table) -> list[str]:
    """List the tags that have a row added, removed or changed between two versions of a table with row ids.

    >>> before = pa.table({"id": [1, 2, 3], "tag": ["A", "B", "C"]})
    >>> list_changed_tags(before, pa.table({"id": [1, 3, 4], "tag": ["A", "C", "D"], "note": [None, "x", None]}))
    ['B', 'C', 'D']
    """
    old_ids, new_ids = (rows[ROW_ID.name].to_numpy() if rows.num_rows else np.zeros(0, int) for rows in (before, after))
    after_mask, before_mask = np.ones(len(new_ids), dtype=bool), np.ones(len(old_ids), dtype=bool)
    if np.array_equal(old_ids, new_ids[: len(old_ids)]):
        old_indices = new_indices = np.arange(len(old_ids))
        old_rows, new_rows = before, after[: len(old_ids)]
    else:
        _, old_indices, new_indices = np.intersect1d(old_ids, new_ids, assume_unique=True, return_indices=True)
        old_rows, new_rows = before.take(old_indices), after.take(new_indices)
    is_changed = np.zeros(len(old_indices), dtype=bool)
    for name in {*old_rows.column_names, *new_rows.column_names} if len(old_indices) else ():
        old_cells = _get_column_or_nulls(old_rows, name, new_rows)
        new_cells = _get_column_or_nulls(new_rows, name, old_rows)
        if not old_cells.equals(new_cells):
            is_changed |= _build_difference_mask(old_cells, new_cells)
    before_mask[old_indices], after_mask[new_indices] = is_changed, is_changed
    versions = ((before, before_mask), (after, after_mask))
    return sorted({tag for rows, mask in versions if mask.any() for tag in rows["tag"].filter(mask).to_pylist()})


def build_replaced_columns(stored_rows: pa.Table, row_indices: Ints, new_rows: pa.Table) -> dict[str, pa.ChunkedArray]:
    """Build the columns of `stored_rows` that change when `new_rows` replace the rows at `row_indices`.

    >>> stored_rows, new_rows = pa.table({"a": [1, 2], "b": [3, 4]}), pa.table({"a": [9], "b": [4]})
    >>> columns = build_replaced_columns(stored_rows, np.array([1]), new_rows)
    >>> {name: cells.to_pylist() for name, cells in columns.items()}
    {'a': [1, 9]}
    """
    source_indices = np.arange(stored_rows.num_rows)
    source_indices[row_indices] = stored_rows.num_rows + np.arange(len(row_indices))
    columns = {}
    for name in new_rows.column_names:
        old_cells = decode_dictionary(stored_rows[name].take(row_indices))
        if not (new_cells := new_rows[name].cast(old_cells.type)).equals(old_cells):
            all_cells = pa.chunked_array([*decode_dictionary(stored_rows[name]).chunks, *new_cells.chunks])
            columns[name] = all_cells.take(source_indices)
    return columns
