"""Matching and comparing the rows of typed tables."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Bools, Ints
from rbi_service.schema.core.column import Table

NO_MATCH = -1
_REVERSE_LOOKUP_SIZE_RATIO = 10


def factorize_keys(table: Table, *frames: pd.DataFrame) -> list[Ints]:
    """Return, for each of `frames`, an integer code per row. Rows with equal values of `table.key` share a code."""
    return factorize_columns(table, table.key, *frames)


def factorize_columns(table: Table, column_names: Iterable[str], *frames: pd.DataFrame) -> list[Ints]:
    """Return, for each of `frames`, an integer code per row. Rows with equal values in `column_names` share a code.

    A blank equals its column's default.
    """
    row_codes = np.zeros(sum(map(len, frames)), dtype=np.intp)
    for name in column_names:
        if not any(frame[name].count() for frame in frames):
            continue
        cells = pd.concat([frame[name] for frame in frames], ignore_index=True)
        codes, unique_values = pd.factorize(cells)
        if table[name].default is not None and table[name].default in unique_values:
            codes = np.where(codes < 0, unique_values.get_loc(table[name].default), codes)
        if (int(row_codes.max()) + 1) * (len(unique_values) + 1) > np.iinfo(np.intp).max:
            row_codes = pd.factorize(row_codes)[0]
        row_codes = row_codes * (len(unique_values) + 1) + codes + 1
    row_codes = pd.factorize(row_codes)[0]
    return np.split(row_codes, np.cumsum([len(frame) for frame in frames])[:-1])


def is_cell_changed(before: pd.Series, after: pd.Series) -> Bools:
    """Return a mask of the cells that differ between `before` and `after`. Two blanks are equal."""
    is_equal = before.eq(after).to_numpy(bool, na_value=False)
    return ~(is_equal | (before.isna().to_numpy() & after.isna().to_numpy()))


def take_rows_or_blank(rows: pd.DataFrame, row_indices: Ints) -> pd.DataFrame:
    """Select `rows` by `row_indices`, with a blank row where the index is -1."""
    selected_columns = {name: cells.array.take(row_indices, allow_fill=True) for name, cells in rows.items()}
    return pd.DataFrame(selected_columns, index=pd.RangeIndex(len(row_indices)), copy=False)


def _to_arrow_strings(texts: pd.Series | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    if isinstance(texts, pd.Series):
        return pa.array(texts, pa.large_string(), from_pandas=True)
    return texts.cast(pa.large_string())


def is_text_in(texts: pd.Series, candidates: pd.Series) -> Bools:
    """Return a mask of the `texts` that occur in `candidates`. `Series.isin` is too slow for many candidates."""
    return np.array(pc.is_in(_to_arrow_strings(texts), _to_arrow_strings(candidates)), dtype=bool)


def _find_arrow_indices(reference_texts: pa.Array, texts: pa.Array) -> Ints:
    return np.array(pc.index_in(texts, reference_texts).fill_null(-1), dtype=np.intp)


def find_text_indices(reference_texts: pd.Series | pa.ChunkedArray, texts: pd.Series | pa.ChunkedArray) -> Ints:
    """Find the index of the first occurrence of each of `texts` in `reference_texts`, or -1 if there is none.

    >>> find_text_indices(pd.Series(["a", "b"]), pd.Series(["b", "c", "a"])).tolist()
    [1, -1, 0]
    """
    reference_array, query_array = _to_arrow_strings(reference_texts), _to_arrow_strings(texts)
    if len(reference_array) < _REVERSE_LOOKUP_SIZE_RATIO * len(query_array):
        return _find_arrow_indices(reference_array, query_array)
    # Hash the shorter array: a lookup costs far less than an insertion into the hash table.
    candidate_indices = np.flatnonzero(_find_arrow_indices(query_array, reference_array) >= 0)
    return np.append(candidate_indices, -1)[_find_arrow_indices(reference_array.take(candidate_indices), query_array)]


@dataclass(frozen=True)
class RowsByParent:
    """The indices of a table's rows that have a parent's tag, sorted by parent, and the parent index of each."""

    row_indices: Ints
    parent_index: Ints

    def select_parent_range(self, start: int, stop: int) -> Ints:
        """Return the row indices of the parents from index `start` up to, but excluding, `stop`."""
        return self.row_indices[slice(*np.searchsorted(self.parent_index, [start, stop]))]


def group_rows_by_parent(parent_tags: pd.Series, row_tags: pd.Series) -> RowsByParent:
    """Sort rows by the index of their tag in `parent_tags`. Rows that have no parent are omitted.

    >>> group_rows_by_parent(pd.Series(["b", "a"]), pd.Series(["a", "x", "b", "a"])).row_indices.tolist()
    [2, 0, 3]
    """
    parent_index = find_text_indices(parent_tags, row_tags)
    row_indices = np.argsort(parent_index, kind="stable")[np.count_nonzero(parent_index < 0) :]
    return RowsByParent(row_indices, parent_index[row_indices])
