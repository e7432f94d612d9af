"""Queries on revisions: the numbered versions of a site's tables and settings."""

from datetime import timedelta
from typing import Annotated, TypedDict

from rbi_service.schema.core.records import Record
from rbi_service.store.columnar import site_tables
from rbi_service.store.database import Store
from rbi_service.store.paging import PageRequest, PageResult

REVISION_RETENTION = timedelta(days=90)
"""How long a revision is retained after the next one supersedes it, and so how long any change can be undone."""

_SELECT_REVISIONS_SQL = """
    SELECT revision, at, actor, action, target, counts, changed_settings, rows, settings
    FROM revisions WHERE site_id = ?"""


class RowCounts(TypedDict):
    added: int
    changed: int
    removed: int


class Revision(TypedDict):
    revision: Annotated[int, "Its number. Numbers rise, and may leave gaps."]
    at: str
    actor: str
    action: Annotated[str, "What was done, as the audit log names it."]
    target: Annotated[str | None, "The row, the import's job, or the revision that was put back."]
    counts: Annotated[dict[str, RowCounts], "For each table that changed, by how many rows."]
    changed_settings: Annotated[list[str], "The names of the settings that changed."]
    rows: Annotated[dict[str, int], "How many rows each table then had."]
    settings: Record


def insert_revision_row(store: Store, site_id: int, revision: Revision) -> None:
    store.insert_row("revisions", site_id=site_id, **revision)


def load_revision_at(store: Store, site_id: int, revision_number: int) -> Revision | None:
    """Load the revision that was current when the site's counter was `revision_number`; None if it has expired."""
    return store.fetch_row(
        f"{_SELECT_REVISIONS_SQL} AND revision <= ? ORDER BY revision DESC LIMIT 1", site_id, revision_number
    )


def load_newest_revision(store: Store, site_id: int) -> Revision:
    """Load the site's newest revision. Every site has at least one."""
    (revision,) = store.fetch_rows(f"{_SELECT_REVISIONS_SQL} ORDER BY revision DESC LIMIT 1", site_id)
    return revision


def load_revisions_after(store: Store, site_id: int, revision_number: int) -> list[Revision]:
    return store.fetch_rows(f"{_SELECT_REVISIONS_SQL} AND revision > ? ORDER BY revision", site_id, revision_number)


def load_revision_page(store: Store, site_id: int, page: PageRequest) -> PageResult[Revision]:
    return store.fetch_page(f"{_SELECT_REVISIONS_SQL} ORDER BY revision DESC", [site_id], page)


def delete_superseded_revisions(store: Store, cutoff_timestamp: str) -> None:
    """Delete the revisions that were superseded before `cutoff_timestamp`. The one current then is retained."""
    sql = """SELECT site_id, max(revision) AS revision FROM revisions INDEXED BY revisions_by_time
             WHERE at < ? GROUP BY site_id HAVING count(*) > 1"""
    for oldest_retained in store.fetch_rows(sql, cutoff_timestamp):
        site_id, revision_number = oldest_retained["site_id"], oldest_retained["revision"]
        with store.write_transaction():
            store.execute_write("DELETE FROM revisions WHERE site_id = ? AND revision < ?", site_id, revision_number)
            site_tables.delete_superseded_frames(store, site_id, revision_number)
