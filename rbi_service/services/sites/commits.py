"""The only write path for a site's tables and settings: each change is committed atomically as a new revision."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from rbi_service.context import Context
from rbi_service.errors import CorruptDataError
from rbi_service.schema.core.records import Record
from rbi_service.store.columnar import frames, row_edits
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.packing import PackedFrame
from rbi_service.store.columnar.row_edits import RowEdit
from rbi_service.store.database import Store
from rbi_service.store.queries import revisions, sites
from rbi_service.store.queries.revisions import Revision, RowCounts
from rbi_service.store.queries.sites import StoredSite

Draft = TypeVar("Draft")


@dataclass(frozen=True)
class SiteChange:
    """The changes of one revision, to any number of tables."""

    action: str
    target: object = None
    tables: Mapping[str, PackedFrame] = field(default_factory=dict)
    """The tables that are replaced entirely, by name. May include the table of skipped rows."""
    edits: Mapping[str, RowEdit] = field(default_factory=dict)
    """The single-row edits, by table name."""
    counts: Mapping[str, RowCounts] = field(default_factory=dict)
    """The row counts of each table in `tables` or `edits`."""
    settings: Record | None = None
    next_row_id: int = 0

    @property
    def is_empty(self) -> bool:
        return not (self.tables or self.edits) and self.settings is None


def _create_revision(
    context: Context, site: StoredSite, change: SiteChange, row_counts: dict[str, int], previous_settings: Record
) -> Revision:
    settings, unset = site["settings"], object()
    revision: Revision = {
        "revision": site["revision"],
        "at": site["updated_at"],
        "actor": context.actor,
        "action": change.action,
        "target": None if change.target is None else str(change.target),
        "counts": dict(change.counts),
        "changed_settings": [
            name
            for name in previous_settings | settings
            if previous_settings.get(name, unset) != settings.get(name, unset)
        ],
        "rows": row_counts,
        "settings": settings,
    }
    revisions.insert_revision_row(context.store, site["id"], revision)
    return revision


def validate_settings_integrity(store: Store, site: StoredSite) -> None:
    """Raise `CorruptDataError` if the settings of `site` differ from the copy in its newest revision.

    Saving the settings again repairs the damage.
    """
    if site["settings"] != revisions.load_newest_revision(store, site["id"])["settings"]:
        raise CorruptDataError(f"the settings of {site['name']} differ from those of its newest revision")


def commit_new_site(context: Context, site_name: str, settings: Record) -> None:
    with context.store.write_transaction():
        site = sites.insert_site_row(context.store, site_name, settings)
        _create_revision(context, site, SiteChange("site.create"), row_counts={}, previous_settings={})


def commit_change(context: Context, site_id: int, change: SiteChange) -> Revision:
    """Write `change` as the site's next revision, and return that revision."""
    store = context.store
    with store.write_transaction():
        previous_revision = revisions.load_newest_revision(store, site_id)
        if change.settings is None:
            validate_settings_integrity(store, sites.load_site_row_by_id(store, site_id))
        else:
            sites.update_site_settings_column(store, site_id, change.settings)
        sites.increment_site_revision(store, site_id, change.next_row_id)
        site, row_counts = sites.load_site_row_by_id(store, site_id), dict(previous_revision["rows"])
        for table_name, frame in change.tables.items():
            frames.save_frame(store, FrameOwner(site_id, revision=site["revision"]), table_name, frame)
            row_counts[table_name] = frame.row_count
        for table_name, edit in change.edits.items():
            row_edits.insert_row_edit(store, site_id, site["revision"], table_name, edit)
            counts = change.counts[table_name]
            row_counts[table_name] = row_counts.get(table_name, 0) + counts["added"] - counts["removed"]
        return _create_revision(context, site, change, row_counts, previous_revision["settings"])


def commit_optimistically(
    store: Store,
    build_draft: Callable[[], Draft],
    is_current: Callable[[Draft], bool],
    save_draft: Callable[[Draft], None],
) -> Draft:
    """Build a draft from the stored data and save it, without overwriting a concurrent change. Return the saved draft.

    The first `build_draft` runs without the write lock, so that it blocks no writer. If `is_current` is false once the
    lock is acquired, the draft is rebuilt under the lock.
    """
    draft = build_draft()
    with store.write_transaction():
        if not is_current(draft):
            draft = build_draft()
        save_draft(draft)
    return draft
