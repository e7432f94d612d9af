"""Earlier states of a site's tables and settings: listing revisions, and restoring one."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.context import Context
from rbi_service.errors import NotFoundError
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.comparison import is_cell_changed, take_rows_or_blank
from rbi_service.schema.inputs.settings import SITE_SETTINGS
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.validation.settings import parse_site_settings
from rbi_service.services.sites import commits, frequency_tables, sites
from rbi_service.services.sites.commits import SiteChange
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar import site_tables
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.packing import pack_frame
from rbi_service.store.database import Store
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries import revisions
from rbi_service.store.queries.revisions import REVISION_RETENTION, Revision, RowCounts
from rbi_service.store.queries.sites import StoredSite

REVISION_FIELD = Column("revision", "integer", "The table as it was at this revision.", at_least=0)
RESTORE_TABLE_FIELD = Column(
    "table",
    "choice",
    "Only this table, or only the settings. Blank means all.",
    choices=(*SITE_TABLES, SITE_SETTINGS.name),
)
_RESTORE_ACTION = "revision.restore"


def _describe_revision(revision: Revision) -> Revision:
    return revision | {"rows": {name: revision["rows"].get(name, 0) for name in table_loading.STORED_TABLES}}


def list_revisions(context: Context, site_name: str, page: PageRequest) -> PageResult[Revision]:
    stored_page = revisions.load_revision_page(context.store, sites.get_site_id(context, site_name), page)
    return page.build_result([_describe_revision(revision) for revision in stored_page["items"]], stored_page["total"])


def get_revision(context: Context, site_name: str, revision_number: int) -> Revision:
    site = sites.get_stored_site(context, site_name)
    if revision_number > site["revision"]:
        raise NotFoundError(f'Site "{site_name}" has no revision {revision_number}. List its revisions.')
    revision = revisions.load_revision_at(context.store, site["id"], revision_number)
    if revision is None:
        raise NotFoundError(
            f"Revision {revision_number} is no longer kept. A revision expires {REVISION_RETENTION.days} days after "
            "it is superseded. List the remaining revisions, or restore a backup."
        )
    return _describe_revision(revision)


def list_tables_changed_since(context: Context, site_name: str, revision_number: int) -> set[str]:
    later_revisions = revisions.load_revisions_after(
        context.store, sites.get_site_id(context, site_name), revision_number
    )
    return {name for revision in later_revisions for name in revision["counts"]}


def _count_row_changes(table: Table, current_rows: pd.DataFrame, restored_rows: pd.DataFrame) -> RowCounts:
    """Count the rows that are added, changed and removed when `restored_rows` replace `current_rows`."""
    if not (len(current_rows) and len(restored_rows)):
        return RowCounts(added=len(restored_rows), changed=0, removed=len(current_rows))
    key_name = site_tables.get_key_column(table).name
    current_indices = pd.Index(current_rows[key_name]).get_indexer(restored_rows[key_name])
    common_mask = current_indices >= 0
    before = table.add_missing_columns(take_rows_or_blank(current_rows, current_indices[common_mask]))
    after = table.add_missing_columns(restored_rows[common_mask].reset_index(drop=True))
    changed_mask = np.zeros(len(after), dtype=bool)
    for name in {*current_rows.columns, *restored_rows.columns}:
        changed_mask |= is_cell_changed(before[name], after[name])
    return RowCounts(
        added=len(restored_rows) - len(after), changed=int(changed_mask.sum()), removed=len(current_rows) - len(after)
    )


def _add_restored_table(store: Store, change: SiteChange, revision_owner: FrameOwner, table: Table) -> SiteChange:
    """Return `change` with `table` as it was at `revision_owner`, unless that equals the current table."""
    current_owner = FrameOwner(revision_owner.site_id)
    frame = site_tables.build_compacted_frame(store, revision_owner, table)
    if frame.column_digests == site_tables.build_compacted_frame(store, current_owner, table).column_digests:
        return change
    counts = _count_row_changes(
        table,
        table_loading.load_table(store, current_owner, table.name),
        table_loading.load_table(store, revision_owner, table.name),
    )
    return replace(change, tables={**change.tables, table.name: frame}, counts={**change.counts, table.name: counts})


def _add_restored_skipped_rows(
    store: Store, change: SiteChange, revision_owner: FrameOwner, table_name: str | None
) -> SiteChange:
    """Return `change` with the skipped rows at `revision_owner`: those of `table_name`, or all if it is None."""
    current_rows = table_loading.load_skipped_rows(store, FrameOwner(revision_owner.site_id))
    restored_rows = table_loading.load_skipped_rows(store, revision_owner)
    if table_name is not None:
        return table_loading.replace_skipped_rows(
            change, current_rows, table_name, table_loading.filter_skipped_rows(restored_rows, table_name)
        )
    counts = table_loading.count_skipped_row_changes(current_rows, restored_rows)
    if not any(counts.values()):
        return change
    name = SKIPPED_ROWS.name
    return replace(
        change, tables={**change.tables, name: pack_frame(restored_rows)}, counts={**change.counts, name: counts}
    )


@dataclass(frozen=True)
class _RestoreDraft:
    site: StoredSite
    change: SiteChange


def _build_restore_draft(
    context: Context, site_name: str, revision_number: int, table_name: str | None
) -> _RestoreDraft:
    store = context.store
    with store.read_transaction():
        site, revision = sites.get_stored_site(context, site_name), get_revision(context, site_name, revision_number)
        revision_owner = FrameOwner(site["id"], revision=revision_number)
        change = SiteChange(_RESTORE_ACTION, revision["revision"])
        for table in SITE_TABLES.values():
            if table_name in (None, table.name):
                change = _add_restored_table(store, change, revision_owner, table)
        if table_name != SITE_SETTINGS.name:
            change = _add_restored_skipped_rows(store, change, revision_owner, table_name)
    if table_name in (None, SITE_SETTINGS.name) and revision["settings"] != site["settings"]:
        change = replace(change, settings=parse_site_settings(revision["settings"]))
    return _RestoreDraft(site, change)


def restore_revision(
    context: Context,
    site_name: str,
    revision_number: int,
    table_name: str | None = None,
    precondition: sites.SitePrecondition | None = None,
) -> Revision:
    """Restore the tables and settings, or only `table_name`, to `revision_number`.

    The restore is a new revision, so it too can be undone.
    """
    new_revisions: list[Revision] = []

    def save_draft(draft: _RestoreDraft) -> None:
        change = draft.change
        # Raises NotFoundError if the revision, and with it its columns, has expired since the draft was built.
        get_revision(context, site_name, revision_number)
        if precondition:
            precondition(draft.site)
        frequency_tables.validate_frequency_table_setting(context, change.settings or {})
        new_revisions.append(commits.commit_change(context, draft.site["id"], change))
        context.record_audit_entry(
            _RESTORE_ACTION,
            site_name,
            change.target,
            table=table_name,
            counts=dict(change.counts),
            settings=change.settings,
        )

    commits.commit_optimistically(
        context.store,
        lambda: _build_restore_draft(context, site_name, revision_number, table_name),
        lambda draft: sites.is_site_unchanged(context, draft.site),
        save_draft,
    )
    return _describe_revision(new_revisions[0])
