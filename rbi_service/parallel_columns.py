"""Parallel processing of the columns of a large table."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_THREAD_COUNT = 2
_MIN_ROWS_FOR_THREADS = 10_000

ColumnT = TypeVar("ColumnT")
ResultT = TypeVar("ResultT")


def map_columns_in_threads(
    function: Callable[[ColumnT], ResultT], columns: Sequence[ColumnT], row_count: int
) -> list[ResultT]:
    """Apply `function` to each of `columns`, in threads if `row_count` is large. Arrow and hashing release the GIL."""
    if row_count < _MIN_ROWS_FOR_THREADS:
        return [function(column) for column in columns]
    with ThreadPoolExecutor(_THREAD_COUNT) as pool:
        return list(pool.map(function, columns))
