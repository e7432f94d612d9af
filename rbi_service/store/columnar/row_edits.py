"""Edits of single rows. Each is stored as one small SQL row, so that the table's columns need not be rewritten."""

import json
from dataclasses import dataclass

import orjson
import pyarrow as pa

from rbi_service.schema.core.column import Column, ColumnKind
from rbi_service.schema.core.records import Record, drop_blank_fields, to_json_values
from rbi_service.store import digests
from rbi_service.store.columnar.frames import Frame, FrameOwner
from rbi_service.store.database import Store

RowKey = str | int
"""A row's tag, or its id in a table with row ids."""

_ARROW_TYPE_BY_KIND: dict[ColumnKind, pa.DataType] = {
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
}
_PENDING_EDITS_SQL = (
    "FROM row_edits WHERE site_id = ? AND site_table = ? AND revision > ? AND (? IS NULL OR revision <= ?)"
)


@dataclass(frozen=True)
class RowEdit:
    """The insertion, update or deletion of one row."""

    key: RowKey
    cells: Record | None
    """The whole row after the edit, without blanks; None if it was deleted. See `to_edit_records`."""


def to_edit_records(rows: pa.Table) -> list[Record]:
    """Convert `rows` to records without blanks. A date becomes ISO text, and a list remains flat cell text."""
    columns = {name: to_json_values(cells, None) for name, cells in zip(rows.column_names, rows.columns, strict=True)}
    return [
        drop_blank_fields({name: values[row_index] for name, values in columns.items()})
        for row_index in range(rows.num_rows)
    ]


def build_array_from_records(column: Column, records: list[Record]) -> pa.Array:
    """Build the Arrow array of `column` from `records` in the format of `to_edit_records`."""
    array = pa.array(
        [record.get(column.name) for record in records], _ARROW_TYPE_BY_KIND.get(column.kind, pa.large_string())
    )
    return array.cast(pa.timestamp("s")) if column.kind == "date" else array


def insert_row_edit(store: Store, site_id: int, revision: int, table_name: str, edit: RowEdit) -> None:
    cells_json = None if edit.cells is None else json.dumps(edit.cells, allow_nan=False)
    digest = digests.compute_edit_digest(table_name, revision, edit.key, cells_json)
    store.insert_row(
        "row_edits",
        site_id=site_id,
        site_table=table_name,
        revision=revision,
        row_key=edit.key,
        cells=cells_json,
        digest=digest,
    )


def _build_pending_edit_parameters(site: FrameOwner, frame: Frame) -> tuple[int | str | None, ...]:
    return site.site_id, frame.name, frame.revision or 0, site.revision, site.revision


def load_pending_edits(store: Store, site: FrameOwner, frame: Frame) -> list[RowEdit]:
    """Load the edits after `frame` and up to `site.revision`, oldest first."""
    edits = []
    sql = f"SELECT revision, row_key, cells, digest {_PENDING_EDITS_SQL} ORDER BY revision"
    rows = store.db.conn.execute(sql, _build_pending_edit_parameters(site, frame)).fetchall()
    for revision, row_key, cells_json, digest in rows:
        actual_digest = digests.compute_edit_digest(frame.name, revision, row_key, cells_json)
        digests.verify_digest(actual_digest, digest, f"an edited row of {frame.name}")
        edits.append(RowEdit(row_key, None if cells_json is None else orjson.loads(cells_json)))
    return edits


def count_pending_edits(store: Store, site: FrameOwner, frame: Frame) -> int:
    return int(store.fetch_value(f"SELECT count(*) {_PENDING_EDITS_SQL}", *_build_pending_edit_parameters(site, frame)))
