"""The rows that imports skipped: listing and dismissing them."""

import hashlib
import json

import pandas as pd

from rbi_service.context import Context
from rbi_service.errors import NotFoundError
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.records import Record, drop_blank_fields, to_records
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.services.sites import commits, sites
from rbi_service.services.sites.commits import SiteChange
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries import revisions

SKIPPED_ID = Column("id", "text", "Identifies the skipped row for dismissal. It does not change while the row exists.")
_DISMISS_ACTION = "skipped.dismiss"


def _build_records_with_ids(skipped_rows: pd.DataFrame) -> list[Record]:
    """Convert `skipped_rows` to records with ids. An id hashes the content, so it is stable when the list changes."""

    def compute_id(row: Record) -> str:
        return hashlib.sha256(json.dumps(drop_blank_fields(row), sort_keys=True).encode()).hexdigest()[:16]

    return [row | {SKIPPED_ID.name: compute_id(row)} for row in to_records(skipped_rows, SKIPPED_ROWS)]


def count_skipped_rows(context: Context, site_name: str) -> int:
    revision = revisions.load_newest_revision(context.store, sites.get_site_id(context, site_name))
    return revision["rows"].get(SKIPPED_ROWS.name, 0)


def list_skipped_rows(
    context: Context, site_name: str, table_name: str | None, page: PageRequest
) -> PageResult[Record]:
    """List the skipped rows of `table_name`, or of all tables if it is None."""
    skipped_rows = table_loading.load_skipped_rows(context.store, FrameOwner(sites.get_site_id(context, site_name)))
    if table_name is not None:
        skipped_rows = table_loading.filter_skipped_rows(skipped_rows, table_name)
    return page.build_result(_build_records_with_ids(skipped_rows[page.item_slice]), len(skipped_rows))


def dismiss_skipped_row(context: Context, site_name: str, skipped_id: str) -> None:
    """Delete the record of one skipped row, as a new revision."""
    with context.store.write_transaction():
        site_id = sites.get_site_id(context, site_name)
        skipped_rows = table_loading.load_skipped_rows(context.store, FrameOwner(site_id))
        matches = (
            (index, row)
            for index, row in enumerate(_build_records_with_ids(skipped_rows))
            if row[SKIPPED_ID.name] == skipped_id
        )
        row_index, row = next(matches, (None, None))
        if row is None:
            raise NotFoundError(f'No skipped row has the id "{skipped_id}". It may have been corrected or dismissed.')
        retained_rows = table_loading.filter_skipped_rows(skipped_rows.drop(index=row_index), row["table"])
        change = SiteChange(_DISMISS_ACTION, row["tag"])
        change = table_loading.replace_skipped_rows(change, skipped_rows, row["table"], retained_rows)
        commits.commit_change(context, site_id, change)
        context.record_audit_entry(_DISMISS_ACTION, site_name, row["table"], before=drop_blank_fields(row))


def dismiss_all_skipped_rows(context: Context, site_name: str, table: Table) -> None:
    """Delete the records of all skipped rows of `table`, as a new revision."""
    with context.store.write_transaction():
        site_id = sites.get_site_id(context, site_name)
        skipped_rows = table_loading.load_skipped_rows(context.store, FrameOwner(site_id))
        change = table_loading.replace_skipped_rows(
            SiteChange(_DISMISS_ACTION, table.name), skipped_rows, table.name, SKIPPED_ROWS.build_empty_frame()
        )
        if not change.is_empty:
            commits.commit_change(context, site_id, change)
        context.record_audit_entry(_DISMISS_ACTION, site_name, table.name)
