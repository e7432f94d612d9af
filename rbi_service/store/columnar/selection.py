"""Filtering and sorting of a stored table, fast enough to repeat for every page request."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from cachetools import LRUCache

from rbi_service.arrays import Bools, Ints
from rbi_service.coefficients import find_canonical_name
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.comparison import find_text_indices, is_text_in
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.problems import InputError, format_spelling_suggestion
from rbi_service.schema.core.records import decode_dictionary
from rbi_service.schema.core.spelling_variants import build_spelling_keys
from rbi_service.schema.inputs.identity import ROW_ID

SEARCH_COLUMN_NAMES = ("tag", "description", "equipment", "unit", "cmms_id", "fluid", "loop")
SEARCH_PARAMETER = Column("q", "text", "Text to find in the tag, description, equipment, unit, CMMS id, fluid or loop.")
SORT_PARAMETER = Column(
    "sort", "text", "Comma-separated columns. A leading minus sorts in descending order, as in unit,-pof_per_year."
)

_SPELLING_KEY_FILTERS = ("equipment", "inventory_group")
"""The filters that match any spelling of a name."""

_derived_cache: LRUCache[tuple[Any, ...], Any] = LRUCache(2**28, getsizeof=lambda array: array.nbytes + 1000)
_derived_cache_lock = threading.Lock()


@dataclass(frozen=True)
class Selection:
    """The filters, search text and sort order of a list request."""

    filters: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The accepted values of each column. A row of a list column matches if it contains any of them."""
    q: str | None = None
    """Text to search for, case-insensitively, in `SEARCH_COLUMN_NAMES`."""
    sort: str | None = None
    """Comma-separated column names. A leading minus sorts that column in descending order."""

    @classmethod
    def from_query(cls, query: Mapping[str, Any]) -> "Selection":
        """Build a selection from the validated parameters `query`, in which each filter is a list."""
        filters = {name: values for name, values in query.items() if isinstance(values, list)}
        if "warning" in filters:
            filters["warnings"] = filters.pop("warning")
        return cls(filters, query.get("q"), query.get("sort"))


def build_filter_parameter(column: Column) -> Column:
    """Declare a query parameter that filters on `column`. It may be repeated, to accept several values."""
    return Column(column.name, "list", f"Only rows with one of these. {column.help}", item=column, max_items=200)


def _get_or_derive_array(
    rows: pa.Table, column_names: Sequence[str], key_prefix: object, derive: Callable[[], Any]
) -> Any:
    """Return the array that `derive` computes from stored columns, cached by `key_prefix` and the columns' digests."""
    digests = [(rows.field(name).metadata or {}).get(b"digest") for name in column_names]
    if None in digests:
        return derive()
    with _derived_cache_lock:
        array = _derived_cache.get(key := (key_prefix, *digests))
    if array is None:
        array = derive()
        if array.nbytes < _derived_cache.maxsize / 2:
            with _derived_cache_lock:
                _derived_cache[key] = array
    return array


def build_predicate_mask(cells: pa.ChunkedArray, predicate: Callable[[pa.Array], pa.Array]) -> Bools:
    """Build the mask of the `cells` that satisfy `predicate`.

    For a dictionary-encoded column, `predicate` is applied only to the distinct values.
    """
    array = cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()
    matches = (
        predicate(array.dictionary).take(array.indices) if pa.types.is_dictionary(array.type) else predicate(array)
    )
    row_mask: Bools = matches.fill_null(False).to_numpy(zero_copy_only=False)
    return row_mask


def _build_name_mask(rows: pa.Table, column_name: str, names: Sequence[str]) -> Bools:
    """Build the mask of the `rows` whose `column_name` has one of `names` in any spelling."""

    def build_keys() -> pa.ChunkedArray:
        cells = pd.Series(pd.array(decode_dictionary(rows[column_name]), "str"))
        return pa.table({"key": pa.array(build_spelling_keys(cells), pa.large_string())})["key"].dictionary_encode()

    accepted_keys = pa.array(build_spelling_keys(pd.Series(list(names), dtype="str")), pa.large_string())
    keys = _get_or_derive_array(rows, [column_name], "spelling keys", build_keys)
    return build_predicate_mask(keys, lambda cells: pc.is_in(cells, accepted_keys))


def _build_filter_mask(rows: pa.Table, table: Table, column_name: str, accepted_values: Sequence[Any]) -> Bools:
    if column_name not in rows.column_names or rows[column_name].null_count == rows.num_rows:
        return np.zeros(rows.num_rows, dtype=bool)
    if column_name in _SPELLING_KEY_FILTERS:
        return _build_name_mask(rows, column_name, accepted_values)
    if column_name == "fluid":
        canonical_names = {find_canonical_name("fluids", fluid_name) for fluid_name in accepted_values}
        accepted_values = [
            fluid_name
            for fluid_name in rows[column_name].unique().to_pylist()
            if fluid_name and find_canonical_name("fluids", fluid_name) in canonical_names
        ]

    def contains_accepted_value(list_cells: pa.Array) -> pa.Array:
        item_lists = ((text or "").split(ITEM_SEPARATOR) for text in list_cells.to_pylist())
        return pa.array([not set(accepted_values).isdisjoint(items) for items in item_lists], pa.bool_())

    if column_name in table.columns_by_name and table[column_name].kind == "list":
        return build_predicate_mask(rows[column_name], contains_accepted_value)
    return build_predicate_mask(rows[column_name], lambda cells: pc.is_in(cells, pa.array(accepted_values, cells.type)))


def _build_text_match_mask(rows: pa.Table, text: str) -> Bools:
    column_names = [name for name in SEARCH_COLUMN_NAMES if name in rows.column_names]
    if not column_names:
        return np.zeros(rows.num_rows, dtype=bool)

    def build_search_texts() -> pa.ChunkedArray:
        parts = [decode_dictionary(rows[name]).fill_null("") for name in column_names]
        return pc.utf8_lower(pc.binary_join_element_wise(*parts, pa.scalar("\n", pa.large_string())))

    pattern = "".join(f"\\x{{{ord(character):x}}}" for character in pc.utf8_lower(text).as_py())

    def match_search_texts() -> Bools:
        return build_predicate_mask(
            _get_or_derive_array(rows, column_names, "search", build_search_texts),
            lambda cells: pc.match_substring_regex(cells, pattern),
        )

    row_mask: Bools = _get_or_derive_array(rows, column_names, ("search", pattern), match_search_texts)
    return row_mask


def _build_search_mask(rows: pa.Table, text: str, load_results: Callable[[], pa.Table] | None) -> Bools:
    row_mask = _build_text_match_mask(rows, text)
    if load_results is None:
        return row_mask
    results = load_results()
    matching_tags = results["tag"].filter(_build_text_match_mask(results, text))
    return np.asarray(row_mask | is_text_in(decode_dictionary(rows["tag"]), decode_dictionary(matching_tags)))


def _compute_sort_indices(rows: pa.Table, table: Table, sort: str) -> Ints:
    direction_by_column = {}
    for sort_term in filter(None, sort.split(",")):
        column_name = sort_term.strip().lstrip("+-")
        if column_name not in table.columns_by_name and not (table.has_row_ids and column_name == ROW_ID.name):
            remedy = (
                format_spelling_suggestion(column_name, table.columns_by_name)
                or " Give a column name, with a leading minus for descending order."
            )
            raise InputError.from_field("sort", "UNKNOWN_WORD", f'There is no column "{column_name}".{remedy}', sort)
        if column_name in rows.column_names:
            direction_by_column[column_name] = "descending" if sort_term.strip().startswith("-") else "ascending"
    if table.columns[0].name == "rank" and "rank" in rows.column_names:
        direction_by_column.setdefault("rank", "ascending")

    def build_sort_key(column_name: str) -> pa.ChunkedArray:
        # Levels and categories sort in their declared order, not alphabetically.
        has_declared_order = (
            column_name in table.columns_by_name
            and table[column_name].kind == "choice"
            and column_name != "component_type"
        )
        cells = decode_dictionary(rows[column_name])
        return pc.index_in(cells, pa.array(table[column_name].choices, cells.type)) if has_declared_order else cells

    def sort_rows() -> Ints:
        sort_indices = pc.sort_indices(
            pa.table({name: build_sort_key(name) for name in direction_by_column}), list(direction_by_column.items())
        )
        return np.asarray(sort_indices, dtype=np.intp)

    if not direction_by_column:
        return np.arange(rows.num_rows)
    sort_indices: Ints = _get_or_derive_array(
        rows, list(direction_by_column), tuple(direction_by_column.items()), sort_rows
    )
    return sort_indices


def select_row_indices(
    rows: pa.Table,
    table: Table,
    selection: Selection,
    row_mask: Bools | None = None,
    load_results: Callable[[], pa.Table] | None = None,
) -> Ints:
    """Return the indices of the rows that match `selection`, in its sort order.

    By default, results are sorted by rank, and other tables are in stored order.

    Args:
        row_mask: A mask that limits the rows further.
        load_results: For `rows` that lack some of `SEARCH_COLUMN_NAMES`, loads those columns of the run's results. A
            row then also matches `selection.q` if the result with its tag does. Called only if there is a search.
    """
    sort_indices = _compute_sort_indices(rows, table, selection.sort or "")
    if not rows.num_rows:
        return sort_indices
    masks = [
        _build_filter_mask(rows, table, name, accepted_values)
        for name, accepted_values in selection.filters.items()
        if accepted_values
    ]
    if selection.q:
        masks.append(_build_search_mask(rows, selection.q, load_results))
    if row_mask is not None:
        masks.append(row_mask)
    return sort_indices.compress(reduce(np.logical_and, masks).take(sort_indices)) if masks else sort_indices


def find_row_indices_by_tag(rows: pa.Table, query_rows: pa.Table) -> Ints:
    """Find the index in `rows` of the tag of each of `query_rows`, or -1 if it is absent. Both are stored tables."""
    if "tag" not in rows.column_names:
        return np.full(query_rows.num_rows, -1)
    key_prefix = ("row indices by tag", (rows.field("tag").metadata or {}).get(b"digest"))
    row_indices: Ints = _get_or_derive_array(
        query_rows, ["tag"], key_prefix, lambda: find_text_indices(rows["tag"], query_rows["tag"])
    )
    return row_indices
