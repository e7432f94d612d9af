"""Sites and their settings."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, TypedDict

from rbi_service.context import Context
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.schema.core.problems import format_spelling_suggestion
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.response_types import IsoDate
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.validation.settings import get_local_date, parse_site_settings
from rbi_service.services.save_result import SaveResult
from rbi_service.services.sites import commits, frequency_tables
from rbi_service.services.sites.commits import SiteChange
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries import audit, jobs, revisions, runs, sites
from rbi_service.store.queries.audit import AuditEntry
from rbi_service.store.queries.sites import StoredSite
from rbi_service.store.resource_names import validate_resource_name

SitePrecondition = Callable[[StoredSite | None], None]
"""Receives the site as stored at the time of a change, or None if it does not exist. Raises to abort the change."""


class Site(TypedDict):
    name: str
    settings: Record
    revision: Annotated[int, "The current revision of the site's tables and settings."]
    today: Annotated[IsoDate, "The date at the site, by its timezone setting."]
    created_at: str
    updated_at: str
    rows: Annotated[dict[str, int], "How many rows each table has."]
    latest_run_id: str | None


def find_stored_site(context: Context, site_name: str) -> StoredSite | None:
    """Return the site's stored row, or None. Does not validate the caller's access."""
    return sites.load_site_row(context.store, site_name)


def _list_accessible_sites(context: Context) -> list[StoredSite]:
    return [site for site in sites.load_site_rows(context.store) if context.can_access_site(site["name"])]


def get_stored_site(context: Context, site_name: str) -> StoredSite:
    """Return the site's stored row. Raises `SiteAccessError` or `NotFoundError`."""
    context.validate_site_access(site_name)
    site = sites.load_site_row(context.store, site_name)
    if site is None:
        remedy = (
            format_spelling_suggestion(site_name, [site["name"] for site in _list_accessible_sites(context)])
            or " Create it first."
        )
        raise NotFoundError(f'There is no site "{site_name}".{remedy}')
    return site


def get_site_id(context: Context, site_name: str) -> int:
    return get_stored_site(context, site_name)["id"]


def is_site_unchanged(context: Context, site: StoredSite) -> bool:
    """Return whether `site`, which was loaded earlier, is still at the same revision."""
    current_site = get_stored_site(context, site["name"])
    return (current_site["id"], current_site["revision"]) == (site["id"], site["revision"])


def get_site_date(context: Context, site_name: str) -> date:
    """Return the current date in the site's time zone."""
    return get_local_date(get_stored_site(context, site_name)["settings"])


def _describe_site(context: Context, site: StoredSite) -> Site:
    newest_revision = revisions.load_newest_revision(context.store, site["id"])
    latest_run = runs.load_latest_run_row(context.store, site["id"])
    return {
        "name": site["name"],
        "settings": site["settings"],
        "revision": newest_revision["revision"],
        "today": get_local_date(site["settings"]).isoformat(),
        "created_at": site["created_at"],
        "updated_at": site["updated_at"],
        "rows": {table_name: newest_revision["rows"].get(table_name, 0) for table_name in SITE_TABLES},
        "latest_run_id": latest_run["id"] if latest_run else None,
    }


def get_site(context: Context, site_name: str) -> Site:
    with context.store.read_transaction():
        return _describe_site(context, get_stored_site(context, site_name))


def list_sites(context: Context, page: PageRequest) -> PageResult[Site]:
    with context.store.read_transaction():
        return page.paginate_items([_describe_site(context, site) for site in _list_accessible_sites(context)])


def save_site(context: Context, site_name: str, document: Any) -> SaveResult[Site]:
    """Create the site, or replace its settings with those in `document`."""
    validate_resource_name(site_name, "site")
    settings = parse_site_settings(document)
    with context.store.write_transaction():
        frequency_tables.validate_frequency_table_setting(context, settings)
        site = sites.load_site_row(context.store, site_name)
        if site is None:
            commits.commit_new_site(context, site_name, settings)
            context.record_audit_entry("site.create", site_name, settings=settings)
        elif site["settings"] != settings:
            commits.commit_change(context, site["id"], SiteChange("site.settings", settings=settings))
            context.record_audit_entry("site.settings", site_name, before=site["settings"], after=settings)
    return SaveResult(get_site(context, site_name), is_new=site is None)


def create_site(context: Context, site_name: str) -> Site:
    with context.store.write_transaction():
        if sites.load_site_row(context.store, site_name):
            raise ConflictError(f'There is a site "{site_name}" already. Give the new one another name.')
        return save_site(context, site_name, {}).resource


def update_site_settings(context: Context, site_name: str, changed_settings: Record) -> Site:
    with context.store.write_transaction():
        settings = get_stored_site(context, site_name)["settings"] | changed_settings
        return save_site(context, site_name, settings).resource


def delete_site(context: Context, site_name: str) -> None:
    """Mark the site as deleted, and cancel its jobs. An admin can restore it for a time: see `deleted_sites`."""
    with context.store.write_transaction():
        site_id = get_site_id(context, site_name)
        for job in jobs.load_unfinished_jobs(context.store):
            if job["site_id"] == site_id:
                jobs.finish_job_row(context.store, job, "cancelled")
        sites.mark_site_deleted(context.store, site_id, context.actor)
        context.record_audit_entry("site.delete", site_name)


def list_audit_entries(context: Context, site_name: str | None, page: PageRequest) -> PageResult[AuditEntry]:
    """List the audit entries of `site_name`, or all entries if it is None."""
    validated_name = site_name and get_stored_site(context, site_name)["name"]
    return audit.load_audit_page(context.store, validated_name, page)
