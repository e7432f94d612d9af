"""The subset of a site that a single-row edit depends on, so that the edit's cost is independent of the site's size."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from rbi_service.importer.merge.merge_pipeline import StoredTable
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.records import Record, to_pandas_frame
from rbi_service.schema.inputs.site_tables import SITE_TABLES, list_other_ranked_tables
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.inputs.valves import PROTECTED_COMPONENTS
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar import frames, site_tables
from rbi_service.store.columnar.frames import Frame, FrameOwner
from rbi_service.store.columnar.row_edits import RowKey
from rbi_service.store.columnar.selection import build_predicate_mask
from rbi_service.store.database import Store

_EMPTY_SKIPPED_ROWS = SKIPPED_ROWS.build_empty_frame()


@dataclass(frozen=True)
class EditContext:
    """The stored data that an edit depends on. The edit has the same outcome in two equal contexts."""

    site_id: int
    target_row: Record | None
    """The row whose key is in the request's URL."""
    candidate_rows: list[Record]
    """`target_row`, and every row that the edited row could duplicate. Every key begins with the tag."""
    referenced_tags: frozenset[str]
    """The edit's references to rows of another table, limited to the tags that exist in that table."""
    skipped_frame: Frame
    conflicting_tags: dict[str, frozenset[str]]
    """For each other table of ranked items, the edit's tags that it already contains."""

    def load_skipped_rows(self, store: Store) -> pd.DataFrame:
        if not self.skipped_frame.row_count:
            return _EMPTY_SKIPPED_ROWS.copy(deep=False)
        return SKIPPED_ROWS.add_missing_columns(to_pandas_frame(frames.load_frame_rows(store, self.skipped_frame)))


def _list_upload_values(upload: Upload | None, column_name: str) -> set[str]:
    return set(upload.rows[column_name].dropna()) if upload is not None and column_name in upload.rows else set()


def _load_part_tags(store: Store, owner: FrameOwner, table: Table, tags: Collection[str]) -> set[str]:
    """Load the stored tags of the form TAG/part for each of `tags`. A new row with that tag may resolve to one."""
    stored_rows = site_tables.load_table_at_revision(store, owner, table, [table.tag_column])
    part_tags: set[str] = set()
    for tag in tags if stored_rows.num_rows else ():
        prefix_mask = build_predicate_mask(
            stored_rows[table.tag_column], partial(pc.starts_with, pattern=f"{tag}/", ignore_case=True)
        )
        part_tags.update(stored_rows[table.tag_column].filter(prefix_mask).to_pylist())
    return part_tags


def _load_conflicting_tags(store: Store, owner: FrameOwner, table: Table, tags: set[str]) -> dict[str, frozenset[str]]:
    tags_by_table = {}
    for other_table in list_other_ranked_tables(table):
        column_names = [name for name in ("tag", PROTECTED_COMPONENTS.name) if name in other_table.columns_by_name]
        rows = site_tables.load_matching_records(store, owner, other_table, "tag", tags, column_names)
        if conflicting_tags := frozenset(row["tag"] for row in rows if all(map(row.get, column_names))):
            tags_by_table[other_table.name] = conflicting_tags
    return tags_by_table


def load_edit_context(
    store: Store, site_id: int, table: Table, key: RowKey | None, upload: Upload | None
) -> EditContext:
    """Load the context for an edit of the row with `key`. `upload` has the new values, or is None for a deletion."""
    owner, key_name = FrameOwner(site_id), site_tables.get_key_column(table).name
    with store.read_transaction():
        target_rows = [] if key is None else site_tables.load_matching_records(store, owner, table, key_name, [key])
        candidate_rows = target_rows
        if upload is not None and (table.has_row_ids or not target_rows):
            tags = _list_upload_values(upload, table.tag_column) | {row[table.tag_column] for row in target_rows}
            if not table.has_row_ids and upload.part_names is not None:
                tags |= _load_part_tags(store, owner, table, tags)
            candidate_rows = site_tables.load_matching_records(store, owner, table, table.tag_column, tags)
        referenced_rows: list[Record] = []
        if table.foreign_key and (referenced_tags := _list_upload_values(upload, table.foreign_key[0])):
            referenced_rows = site_tables.load_matching_records(
                store, owner, SITE_TABLES[table.foreign_key[1]], "tag", referenced_tags, ["tag"]
            )
        affected_tags = _list_upload_values(upload, table.tag_column) | {
            row[table.tag_column] for row in candidate_rows
        }
        return EditContext(
            site_id=site_id,
            target_row=next(iter(target_rows), None),
            candidate_rows=candidate_rows,
            referenced_tags=frozenset(row["tag"] for row in referenced_rows),
            skipped_frame=frames.load_frame_metadata(store, owner, SKIPPED_ROWS.name),
            conflicting_tags=_load_conflicting_tags(store, owner, table, affected_tags),
        )


def _build_typed_frame(table: Table, rows: list[Record]) -> pd.DataFrame:
    """Build a DataFrame of `rows` with the dtypes of `table`. Conversion through Arrow takes three times as long."""

    def build_array(column: Column) -> Any:
        values = [row.get(column.name) for row in rows]
        return np.array(values, column.dtype) if column.kind in ("number", "date") else pd.array(values, column.dtype)

    return pd.DataFrame(
        {column.name: build_array(column) for column in site_tables.list_used_columns(table, rows)}, copy=False
    )


def build_merge_target(
    store: Store, edit_context: EditContext, upload: Upload, skipped_rows: pd.DataFrame, next_id: int
) -> StoredTable:
    """Build the stored table that the merge receives instead of the whole table. Any target row is its first row."""
    table, valid_references = upload.table, None
    if table.foreign_key:
        name, referenced_table = table.foreign_key
        # Load all tags only if a reference is unknown, in order to suggest the closest match.
        valid_references = (
            pd.Series(sorted(edit_context.referenced_tags), dtype="str")
            if _list_upload_values(upload, name) <= edit_context.referenced_tags
            else table_loading.load_referenceable_tags(
                store, FrameOwner(edit_context.site_id), referenced_table, skipped_rows
            )
        )
    if edit_context.target_row:
        rows = [edit_context.target_row]
    else:
        # In a table with row ids a new row replaces no row, and the caller validates that it duplicates none.
        rows = [] if table.has_row_ids else edit_context.candidate_rows
    conflicting_tags = {
        name: pd.Series(sorted(tags), dtype="str") for name, tags in edit_context.conflicting_tags.items()
    }
    return StoredTable(
        _build_typed_frame(table, rows),
        table_loading.filter_skipped_rows(skipped_rows, table.name),
        next_id,
        valid_references,
        taken_tags=conflicting_tags,
    )
