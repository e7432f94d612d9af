"""Deleted sites, which can be restored until their retention period ends."""

from datetime import datetime
from typing import Annotated

from rbi_service.context import Context
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.services.sites import sites
from rbi_service.services.sites.sites import Site
from rbi_service.store.database import format_timestamp
from rbi_service.store.queries import sites as stored_sites
from rbi_service.store.queries.sites import DELETED_SITE_RETENTION, StoredDeletedSite
from rbi_service.store.resource_names import validate_resource_name


class DeletedSite(StoredDeletedSite):
    kept_until: Annotated[str, "After this time the site is permanently erased."]


def list_deleted_sites(context: Context) -> list[DeletedSite]:
    """List the restorable sites that the caller can access, most recently deleted first."""
    deleted_sites: list[DeletedSite] = [
        {**site, "kept_until": format_timestamp(datetime.fromisoformat(site["deleted_at"]) + DELETED_SITE_RETENTION)}
        for site in stored_sites.load_deleted_site_rows(context.store)
    ]
    return [
        site
        for site in deleted_sites
        if site["kept_until"] > format_timestamp() and context.can_access_site(site["name"])
    ]


def _get_deleted_site(context: Context, site_name: str, site_id: int | None) -> DeletedSite:
    """Return the deleted site called `site_name`. If several had that name and `site_id` is None, return the newest."""
    for site in list_deleted_sites(context):
        if site["name"] == site_name and site_id in (None, site["id"]):
            return site
    raise NotFoundError(
        f'There is no deleted site "{site_name}". Each is erased after {DELETED_SITE_RETENTION.days} days. '
        "List the deleted sites."
    )


def restore_site(context: Context, site_name: str, site_id: int | None = None, new_name: str | None = None) -> Site:
    """Restore a deleted site with its tables, revisions, runs, schedules, studies and profiles."""
    restored_name = new_name or site_name
    validate_resource_name(restored_name, "site")
    context.validate_site_access(restored_name)
    with context.store.write_transaction():
        site = _get_deleted_site(context, site_name, site_id)
        if stored_sites.load_site_row(context.store, restored_name):
            raise ConflictError(f'There is a site "{restored_name}" already. Restore this one under another name.')
        stored_sites.restore_site_row(context.store, site["id"], restored_name)
        context.record_audit_entry("site.restore", restored_name, site_name, deleted_at=site["deleted_at"])
        return sites.get_site(context, restored_name)


def erase_site(context: Context, site_name: str, site_id: int | None = None) -> None:
    """Permanently erase a deleted site now, for data that must not be retained."""
    with context.store.write_transaction():
        site = _get_deleted_site(context, site_name, site_id)
        stored_sites.purge_site_row(context.store, site["id"])
        context.record_audit_entry("site.erase", site_name, deleted_at=site["deleted_at"])
