"""Queries on sites."""

from datetime import timedelta
from typing import TypedDict

from rbi_service.schema.core.records import Record
from rbi_service.store.database import Store, format_timestamp

DELETED_SITE_RETENTION = timedelta(days=30)


class StoredSite(TypedDict):
    id: int
    name: str
    settings: Record
    revision: int
    """Incremented by every change that could alter a result."""
    next_row_id: int
    created_at: str
    updated_at: str


class StoredDeletedSite(TypedDict):
    id: int
    name: str
    deleted_at: str
    deleted_by: str


def load_site_row(store: Store, name: str) -> StoredSite | None:
    return store.fetch_row("SELECT * FROM sites WHERE name = ?", name)


def load_site_row_by_id(store: Store, site_id: int) -> StoredSite:
    """Load the site `site_id`, which must exist, as it does if the id is from a row that references the site."""
    (site,) = store.fetch_rows("SELECT * FROM sites WHERE id = ?", site_id)
    return site


def load_site_rows(store: Store) -> list[StoredSite]:
    return store.fetch_rows("SELECT * FROM sites ORDER BY name")


def insert_site_row(store: Store, name: str, settings: Record) -> StoredSite:
    created_at = format_timestamp()
    return load_site_row_by_id(
        store, store.insert_row("all_sites", name=name, settings=settings, created_at=created_at, updated_at=created_at)
    )


def update_site_settings_column(store: Store, site_id: int, settings: Record) -> None:
    store.execute_write("UPDATE all_sites SET settings = ? WHERE id = ?", settings, site_id)


def increment_site_revision(store: Store, site_id: int, next_row_id: int = 0) -> None:
    """Increment the site's revision, and raise its row id counter to at least `next_row_id`."""
    sql = "UPDATE all_sites SET revision = revision + 1, updated_at = ?, next_row_id = max(next_row_id, ?) WHERE id = ?"
    store.execute_write(sql, format_timestamp(), next_row_id, site_id)


def mark_site_deleted(store: Store, site_id: int, actor: str) -> None:
    """Soft-delete a site. Its name is free at once: the row is renamed with a slash, which no site name can contain."""
    sql = "UPDATE all_sites SET deleted_name = name, name = '/' || id, deleted_at = ?, deleted_by = ? WHERE id = ?"
    store.execute_write(sql, format_timestamp(), actor, site_id)


def load_deleted_site_rows(store: Store) -> list[StoredDeletedSite]:
    """Load the soft-deleted sites, most recently deleted first."""
    sql = """SELECT id, deleted_name AS name, deleted_at, deleted_by FROM all_sites
             WHERE deleted_at IS NOT NULL ORDER BY deleted_at DESC, id DESC"""
    return store.fetch_rows(sql)


def restore_site_row(store: Store, site_id: int, name: str) -> None:
    sql = "UPDATE all_sites SET name = ?, deleted_name = NULL, deleted_at = NULL, deleted_by = NULL WHERE id = ?"
    store.execute_write(sql, name, site_id)


def purge_site_row(store: Store, site_id: int) -> bool:
    """Permanently delete a soft-deleted site. Return False if it has already been restored or purged."""
    return bool(store.execute_write("DELETE FROM all_sites WHERE id = ? AND deleted_at IS NOT NULL", site_id))
