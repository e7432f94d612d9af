"""Adding, updating and deleting single rows of a site's tables."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from threading import Lock
from typing import Any, Literal

import numpy as np
import pandas as pd

from rbi_service.context import Context
from rbi_service.errors import ConflictError
from rbi_service.importer.merge.merge_pipeline import MergeOptions, MergeOutcome, merge_upload
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.importer.rows.upload import parse_record_upload
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record, drop_blank_fields, to_arrow_table
from rbi_service.schema.inputs.identity import ROW_ID
from rbi_service.schema.inputs.site_tables import SITE_TABLES, find_referencing_columns
from rbi_service.schema.validation.limits import build_too_large_error
from rbi_service.services.save_result import SaveResult
from rbi_service.services.sites import commits, sites
from rbi_service.services.sites.commits import SiteChange
from rbi_service.services.tables import edit_context, table_loading
from rbi_service.services.tables.edit_context import EditContext
from rbi_service.services.tables.row_reading import (
    build_row_not_found_error,
    describe_row,
    get_key_column_name,
    normalise_row_key,
)
from rbi_service.store.columnar import row_edits, site_tables
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.row_edits import RowEdit, RowKey
from rbi_service.store.queries import revisions
from rbi_service.store.queries.revisions import RowCounts
from rbi_service.store.queries.sites import StoredSite

# Every read applies the pending edits to the table's frame. An import, a run or this many edits compacts them into it.
COMPACTION_EDIT_COUNT = 500
_edit_lock = Lock()

RowPrecondition = Callable[[Record | None], None]
"""Receives the row as stored at the time of the edit, or None if it does not exist. Raises to abort the edit."""


@dataclass(frozen=True)
class _EditDraft:
    site: StoredSite
    row_context: EditContext
    change: SiteChange
    new_cells: Record | None
    """The row's cells after the edit, or None for a deletion."""


def _get_edit_lock(context: Context) -> AbstractContextManager[Any]:
    """Return the lock that allows one edit at a time in this process.

    Without it, the thread with the database's write lock waits for the GIL after each statement, and so blocks every
    other process. A caller already in a transaction gets no lock: it must not wait for a thread that needs the write
    lock.
    """
    return nullcontext() if context.store.is_in_transaction else _edit_lock


def _extract_row_values(table: Table, key: RowKey | None, document: Any, is_full_row: bool) -> Record:
    """Return the values of `document` to parse. Raises `InputError` if it is not an object or contradicts `key`."""
    if not isinstance(document, Mapping):
        raise InputError.from_field(
            None, "INVALID_VALUE", "Give one row as a JSON object. Send many rows to the imports route."
        )
    column_name = get_key_column_name(table)
    if key is not None and document.get(column_name) not in (None, key, str(key)):
        message = f'The URL identifies the row as "{key}". To rename a row, add the new one and delete the old.'
        raise InputError.from_field(column_name, "INCONSISTENT", message, document[column_name])
    values = {column_name: value for column_name, value in document.items() if column_name != ROW_ID.name}
    if is_full_row:
        # Parsing a column dominates the cost, so blank optional columns are omitted here and added afterwards.
        required_blanks = dict.fromkeys(column.name for column in table if column.required)
        values = required_blanks | {
            column_name: value
            for column_name, value in values.items()
            if value is not None or column_name not in table.columns_by_name
        }
    return values if table.has_row_ids or key is None else values | {table.tag_column: key}


def _parse_row(table: Table, key: RowKey | None, document: Any, is_full_row: bool) -> Upload:
    upload = parse_record_upload(_extract_row_values(table, key, document, is_full_row), table)
    if is_full_row and not upload.collector.has_file_error:
        return replace(upload, rows=table.add_missing_columns(upload.rows))
    return upload


def _is_duplicate_row(table: Table, cells: Record, row_context: EditContext) -> bool:
    def get_key_values(row: Record) -> list[Any]:
        return [row.get(name, table[name].default) for name in table.key]

    return any(
        get_key_values(other_row) == get_key_values(cells)
        for other_row in row_context.candidate_rows
        if other_row != row_context.target_row
    )


def _merge_row(
    context: Context, site: StoredSite, row_context: EditContext, upload: Upload, skipped_rows: pd.DataFrame
) -> tuple[MergeOutcome, Record]:
    """Merge `upload` as an import would, so that the same rules apply. Return the outcome and the row's new cells."""
    table = upload.table
    merge_target = edit_context.build_merge_target(
        context.store, row_context, upload, skipped_rows, site["next_row_id"]
    )
    match_indices = None if row_context.target_row is None else np.array([0])
    outcome = merge_upload(upload, merge_target, MergeOptions(blanks="clear"), match_indices)
    merged_rows = row_edits.to_edit_records(
        to_arrow_table(outcome.get_accepted_table().rows).take(outcome.merged_indices)
    )
    matches_existing_row = row_context.target_row is None and not outcome.counts["added"]
    if matches_existing_row or _is_duplicate_row(table, merged_rows[0], row_context):
        raise ConflictError(f"Another row has the same {', '.join(table.key)}. Change that one instead.")
    return outcome, merged_rows[0]


def _commit_edit(
    context: Context,
    site_name: str,
    table: Table,
    load_row_context: Callable[[int], EditContext],
    build_draft: Callable[[StoredSite, EditContext], _EditDraft],
    save_draft: Callable[[_EditDraft], None],
) -> _EditDraft:
    """Commit an edit optimistically, and compact the edits when due. An edit of another row causes no retry."""
    store = context.store

    def build_current_draft() -> _EditDraft:
        with store.read_transaction():
            site = sites.get_stored_site(context, site_name)
            return build_draft(site, load_row_context(site["id"]))

    def is_current(draft: _EditDraft) -> bool:
        return (
            sites.is_site_unchanged(context, draft.site)
            or load_row_context(sites.get_site_id(context, site_name)) == draft.row_context
        )

    pending_edit_count = 0

    def save_and_count_edits(draft: _EditDraft) -> None:
        nonlocal pending_edit_count
        save_draft(draft)
        if draft.change.edits:
            pending_edit_count = site_tables.count_uncompacted_edits(store, FrameOwner(draft.site["id"]), table)

    with _get_edit_lock(context):
        draft = commits.commit_optimistically(store, build_current_draft, is_current, save_and_count_edits)
    if pending_edit_count and not pending_edit_count % COMPACTION_EDIT_COUNT:
        table_loading.compact_edits(context, site_name)
    return draft


def _validate_precondition(precondition: RowPrecondition | None, table: Table, row_context: EditContext) -> None:
    if precondition:
        precondition(row_context.target_row and describe_row(table, row_context.target_row))


def _allocate_new_row(
    context: Context, site_name: str, table: Table, change: SiteChange, cells: Record
) -> tuple[SiteChange, Record]:
    """Validate the table's row limit, and assign the next id if the table has row ids. Requires the write lock."""
    site = sites.get_stored_site(context, site_name)
    if revisions.load_newest_revision(context.store, site["id"])["rows"].get(table.name, 0) >= table.max_rows:
        raise build_too_large_error(f"The number of {table.name}", f"{table.max_rows:,}", "Split the site.")
    if not table.has_row_ids:
        return change, cells
    row_id = site["next_row_id"]
    cells = cells | {ROW_ID.name: row_id}
    return replace(change, target=row_id, edits={table.name: RowEdit(row_id, cells)}, next_row_id=row_id + 1), cells


def _audit_row_write(context: Context, site_name: str, table: Table, before: Record, after: Record) -> None:
    changed_columns = [name for name in after if after[name] != before.get(name)]
    if changed_columns:
        old_values, new_values = (
            drop_blank_fields({name: row.get(name) for name in changed_columns}) for row in (before, after)
        )
        context.record_audit_entry(
            f"{table.name}.write", site_name, after[get_key_column_name(table)], before=old_values, after=new_values
        )


def save_row(
    context: Context,
    site_name: str,
    table: Table,
    key: RowKey | None,
    document: Any,
    mode: Literal["add", "put", "patch"],
    precondition: RowPrecondition | None = None,
) -> SaveResult[Record]:
    """Save one row. `mode` is "add" for a new row, "put" to create or replace one, or "patch" to update values."""
    store = context.store
    sites.get_stored_site(context, site_name)
    with _get_edit_lock(context):
        upload = _parse_row(table, key, document, is_full_row=mode != "patch")
    saved_row: Record = {}

    def load_row_context(site_id: int) -> EditContext:
        return edit_context.load_edit_context(
            store, site_id, table, None if key is None else normalise_row_key(key), upload
        )

    def build_draft(stored_site: StoredSite, row_context: EditContext) -> _EditDraft:
        _validate_precondition(precondition, table, row_context)
        if row_context.target_row is None and key is not None and (mode == "patch" or table.has_row_ids):
            raise build_row_not_found_error(table, key)
        skipped_rows = row_context.load_skipped_rows(store)
        outcome, cells = _merge_row(context, stored_site, row_context, upload, skipped_rows)
        edit = RowEdit(cells[get_key_column_name(table)], cells)
        change = SiteChange(f"{table.name}.write", edit.key)
        if outcome.has_changes:
            change = replace(
                change, edits={table.name: edit}, counts={table.name: table_loading.get_row_counts(outcome)}
            )
        return _EditDraft(
            stored_site,
            row_context,
            table_loading.replace_skipped_rows(change, skipped_rows, table.name, outcome.merged_table.skipped_rows),
            cells,
        )

    def save_draft(draft: _EditDraft) -> None:
        change, cells, previous_row = draft.change, draft.new_cells or {}, draft.row_context.target_row
        if previous_row is None:
            change, cells = _allocate_new_row(context, site_name, table, change, cells)
        if not change.is_empty:
            commits.commit_change(context, draft.site["id"], change)
        saved_row.update(describe_row(table, cells))
        _audit_row_write(
            context, site_name, table, describe_row(table, previous_row) if previous_row else {}, saved_row
        )

    draft = _commit_edit(context, site_name, table, load_row_context, build_draft, save_draft)
    return SaveResult(saved_row, is_new=draft.row_context.target_row is None)


def _drop_skipped_update(skipped_rows: pd.DataFrame, table: Table, key: RowKey, is_stored: bool) -> pd.DataFrame:
    """Return `skipped_rows` without the skipped update to the row with `key`.

    A single skipped row with that tag is such an update. Several are ambiguous, so all are retained.
    """
    key_mask = np.zeros(len(skipped_rows), dtype=bool) if table.has_row_ids else skipped_rows["tag"].eq(key).to_numpy()
    match_count = int(key_mask.sum())
    if not is_stored and not match_count:
        raise build_row_not_found_error(table, key)
    if not is_stored and match_count > 1:
        raise ConflictError(
            f'No row "{key}" is stored, and {match_count:,} skipped rows have that tag. Dismiss them individually.'
        )
    return skipped_rows[~key_mask].reset_index(drop=True) if match_count == 1 else skipped_rows


def _count_dependent_rows(context: Context, site_id: int, table: Table, tag: RowKey) -> dict[str, int]:
    counts = {}
    for table_name, column_name in find_referencing_columns(table).items():
        if rows := site_tables.load_matching_records(
            context.store, FrameOwner(site_id), SITE_TABLES[table_name], column_name, [tag], [column_name]
        ):
            counts[table_name] = len(rows)
    return counts


def delete_row(
    context: Context, site_name: str, table: Table, key: RowKey, precondition: RowPrecondition | None = None
) -> None:
    """Delete a row, and any skipped update to it. Rows that refer to it remain, and are counted in the audit entry."""
    store, key = context.store, normalise_row_key(key)

    def build_draft(stored_site: StoredSite, row_context: EditContext) -> _EditDraft:
        _validate_precondition(precondition, table, row_context)
        skipped_rows = row_context.load_skipped_rows(store)
        retained_rows = _drop_skipped_update(
            table_loading.filter_skipped_rows(skipped_rows, table.name), table, key, row_context.target_row is not None
        )
        change = SiteChange(f"{table.name}.delete", key)
        if row_context.target_row is not None:
            counts = RowCounts(added=0, changed=0, removed=1)
            change = replace(change, edits={table.name: RowEdit(key, None)}, counts={table.name: counts})
        return _EditDraft(
            stored_site,
            row_context,
            table_loading.replace_skipped_rows(change, skipped_rows, table.name, retained_rows),
            None,
        )

    def save_draft(draft: _EditDraft) -> None:
        site_id, previous_row = draft.site["id"], draft.row_context.target_row
        commits.commit_change(context, site_id, draft.change)
        deleted_values = drop_blank_fields(describe_row(table, previous_row)) if previous_row else {}
        dependent_counts = _count_dependent_rows(context, site_id, table, deleted_values.get(table.tag_column, key))
        context.record_audit_entry(f"{table.name}.delete", site_name, key, before=deleted_values, kept=dependent_counts)

    _commit_edit(
        context,
        site_name,
        table,
        lambda site_id: edit_context.load_edit_context(store, site_id, table, key, None),
        build_draft,
        save_draft,
    )
