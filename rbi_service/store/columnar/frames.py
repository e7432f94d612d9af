"""Frames: the stored tables of sites and runs.

A frame is stored by column, and a column is stored once however many frames reference it. So a run freezes its inputs
without copying them, a nightly run stores only the results that time has changed, and a revision stores only the
columns that it changed. A site's table is a frame plus the later row edits: read it through `site_tables`.
"""

import threading
from collections.abc import Callable, Collection
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache

import pyarrow as pa
from cachetools import LRUCache, cached

from rbi_service.parallel_columns import map_columns_in_threads
from rbi_service.schema.core.column import Column
from rbi_service.store import digests, upgrades
from rbi_service.store.columnar.packing import (
    PackedArray,
    PackedFrame,
    compute_column_batch_size,
    deserialise_table,
    pack_array,
)
from rbi_service.store.database import Store

_MAX_CACHE_BYTES = 2**30
# The key is a content digest, so an entry is never stale.
_array_cache: LRUCache[str, pa.ChunkedArray] = LRUCache(_MAX_CACHE_BYTES, getsizeof=lambda array: array.nbytes + 1000)
_cache_lock = threading.Lock()
_load_lock = threading.Lock()


@dataclass(frozen=True)
class FrameOwner:
    """The owner of a frame: a run, or a site at `revision`. With neither `run_id` nor `revision`, the current site."""

    site_id: int
    run_id: str | None = None
    revision: int | None = None


@dataclass(frozen=True)
class Frame:
    """The metadata of a stored table."""

    name: str
    revision: int | None
    """The site revision at which the table had this content. None for a run's frame."""
    row_count: int
    column_digests: dict[str, str]
    """The digest of each column, by name."""


def get_or_build_array(digest: str, build_array: Callable[[], pa.ChunkedArray], should_cache: bool) -> pa.ChunkedArray:
    """Return the cached array of `digest`, or else call `build_array` and, if `should_cache`, cache the result."""
    with _cache_lock:
        array = _array_cache.get(digest)
    if array is None:
        array = build_array()
        if should_cache and array.nbytes < _MAX_CACHE_BYTES / 2:
            with _cache_lock:
                _array_cache[digest] = array
    return array


def _find_cached_arrays(digests_by_name: dict[str, str]) -> dict[str, pa.ChunkedArray]:
    with _cache_lock:
        arrays_by_name = {name: _array_cache.get(digest) for name, digest in digests_by_name.items()}
    return {name: array for name, array in arrays_by_name.items() if array is not None}


def _load_arrays(store: Store, frame: Frame, column_names: list[str], should_cache: bool) -> dict[str, pa.ChunkedArray]:
    """Load and verify columns of `frame`. Caching callers hold a lock, so that only the first loads each column."""
    sql = "SELECT CAST(content AS BLOB) FROM arrays WHERE digest = ?"
    with _load_lock if should_cache else nullcontext():
        cached_arrays = _find_cached_arrays({name: frame.column_digests[name] for name in column_names})
        missing_names = [name for name in column_names if name not in cached_arrays]
        # Read before starting threads: only this thread's connection is in the caller's transaction.
        contents = {name: store.fetch_value(sql, frame.column_digests[name]) or b"" for name in missing_names}

        def unpack_column(column_name: str) -> pa.ChunkedArray:
            content, digest = contents[column_name], frame.column_digests[column_name]
            actual_digest = digests.compute_content_digest(content)
            digests.verify_digest(actual_digest, digest, f"the column {column_name} of {frame.name}")
            return get_or_build_array(digest, lambda: deserialise_table(content)["values"], should_cache)

        loaded_arrays = map_columns_in_threads(unpack_column, missing_names, frame.row_count)
        return cached_arrays | dict(zip(missing_names, loaded_arrays, strict=True))


@lru_cache(maxsize=4096)
def build_digest_field(name: str, data_type: pa.DataType, digest: str) -> pa.Field:
    """Build an Arrow field whose metadata has the column's `digest`, the cache key of anything derived from it."""
    return pa.field(name, data_type, metadata={"digest": digest})


@cached(LRUCache(256), key=lambda column_digests, arrays: tuple(column_digests.items()), lock=threading.Lock())
def _build_schema(column_digests: dict[str, str], arrays: dict[str, pa.ChunkedArray]) -> pa.Schema:
    """Build the Arrow schema. `column_digests` is a sufficient cache key, because a digest also determines the type."""
    return pa.schema([build_digest_field(name, arrays[name].type, digest) for name, digest in column_digests.items()])


def get_column_digest(rows: pa.Table, column_name: str) -> str:
    return str(rows.field(column_name).metadata[b"digest"].decode())


def load_frame_metadata(store: Store, owner: FrameOwner, frame_name: str) -> Frame:
    """Load a frame's metadata; for a site, the newest frame up to `owner.revision`.

    A table that was never saved gives an empty frame.
    """
    sql = """SELECT id, revision, row_count, digest FROM frames WHERE site_id = ? AND run_id IS ? AND name = ?
             AND (? IS NULL OR revision <= ?) ORDER BY revision DESC LIMIT 1"""
    with store.read_transaction():
        row = store.fetch_row(sql, owner.site_id, owner.run_id, frame_name, owner.revision, owner.revision)
        if row is None:
            return Frame(frame_name, None, 0, {})
        sql = "SELECT name, digest FROM frame_columns WHERE frame_id = ? ORDER BY position"
        frame = Frame(frame_name, row["revision"], row["row_count"], dict(store.db.conn.execute(sql, [row["id"]])))
    actual_digest = digests.compute_frame_digest(frame_name, frame.revision, frame.row_count, frame.column_digests)
    digests.verify_digest(actual_digest, row["digest"], f"the list of the columns of {frame_name}")
    return frame


def load_frame_rows(
    store: Store, frame: Frame, column_names: Collection[str] | None = None, should_cache: bool = True
) -> pa.Table:
    """Load those of `column_names` that `frame` has, or every column if it is None."""
    selected_digests = {
        name: digest for name, digest in frame.column_digests.items() if column_names is None or name in column_names
    }
    arrays = _find_cached_arrays(selected_digests)
    missing_names = [name for name in selected_digests if name not in arrays]
    batch_size = 2 * compute_column_batch_size(frame.row_count)
    for start in range(0, len(missing_names), batch_size):
        arrays |= _load_arrays(store, frame, missing_names[start : start + batch_size], should_cache)
    return pa.Table.from_arrays(
        [arrays[name] for name in selected_digests], schema=_build_schema(selected_digests, arrays)
    )


def _select_column_sources(frame: Frame, column_names: Collection[str] | None) -> dict[str, str | Column]:
    """Select `column_names`, or all if it is None, from `upgrades.upgrade_column_digests` of a run's frame."""
    sources = upgrades.upgrade_column_digests(frame.name, frame.column_digests)
    return {name: source for name, source in sources.items() if column_names is None or name in column_names}


def load_run_frame(
    store: Store,
    run: FrameOwner,
    frame_name: str,
    column_names: Collection[str] | None = None,
    should_cache: bool = True,
) -> pa.Table:
    """Load a run's table in the current shape, whichever release stored it."""
    assert run.run_id is not None, f"`run` must have a run_id; got {run}. Load a site's table through site_tables."
    with store.read_transaction():
        frame = load_frame_metadata(store, run, frame_name)
        sources = _select_column_sources(frame, column_names)
        stored_digests = {column_name: source for column_name, source in sources.items() if isinstance(source, str)}
        rows = load_frame_rows(store, replace(frame, column_digests=stored_digests), should_cache=should_cache)
    if len(stored_digests) == len(sources):
        return rows
    fields, arrays = [], []
    for column_name, source in sources.items():
        if isinstance(source, str):
            fields.append(rows.field(column_name))
            arrays.append(rows[column_name])
        else:
            arrays.append(upgrades.build_missing_array(source, frame.row_count))
            fields.append(build_digest_field(column_name, arrays[-1].type, f"missing:{column_name}:{frame.row_count}"))
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))


def save_frame(store: Store, owner: FrameOwner, frame_name: str, frame: PackedFrame) -> None:
    """Save `frame` as a table of `owner`, which is a run or one revision of a site."""
    assert (owner.run_id is None) != (owner.revision is None), f"`owner` needs either run_id or revision; got {owner}."
    column_digests = frame.column_digests
    with store.write_transaction():
        # The upsert repairs an existing array whose content is corrupt.
        sql = """INSERT INTO arrays VALUES (?, ?)
                 ON CONFLICT DO UPDATE SET content = excluded.content WHERE content != excluded.content"""
        for array in frame.columns.values():
            if array.content is not None:
                store.execute_write(sql, array.digest, array.content)
        frame_id = store.insert_row(
            "frames",
            site_id=owner.site_id,
            run_id=owner.run_id,
            revision=owner.revision,
            name=frame_name,
            row_count=frame.row_count,
            digest=digests.compute_frame_digest(frame_name, owner.revision, frame.row_count, column_digests),
        )
        rows = [(frame_id, index, name, digest) for index, (name, digest) in enumerate(column_digests.items())]
        store.db.conn.executemany("INSERT INTO frame_columns VALUES (?, ?, ?, ?)", rows)
        # Delete the replaced frame last, so that the arrays that both frames reference are never dropped.
        sql = "DELETE FROM frames WHERE site_id = ? AND run_id IS ? AND revision IS ? AND name = ? AND id < ?"
        store.execute_write(sql, owner.site_id, owner.run_id, owner.revision, frame_name, frame_id)


def link_run_frame(
    store: Store, run: FrameOwner, job: FrameOwner, frame_name: str, column_names: Collection[str] | None = None
) -> None:
    """Save `column_names` of a run's table, in the current shape, as a frame of `job` without copying.

    The columns then outlive the run.
    """
    frame = load_frame_metadata(store, run, frame_name)
    linked_arrays = {
        column_name: PackedArray(source)
        if isinstance(source, str)
        else pack_array(upgrades.build_missing_array(source, frame.row_count))
        for column_name, source in _select_column_sources(frame, column_names).items()
    }
    if linked_arrays:
        save_frame(store, job, frame_name, PackedFrame(frame.row_count, linked_arrays))


def delete_run_frames(store: Store, run: FrameOwner) -> None:
    store.execute_write("DELETE FROM frames WHERE run_id = ?", run.run_id)
