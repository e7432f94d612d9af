"""Routes for revisions and deleted sites."""

from rbi_service.api import schemas
from rbi_service.api.routes.conditions import validate_site_etag
from rbi_service.api.routing import PAGING, Blueprint, parse_page
from rbi_service.http.authentication import get_context, requires
from rbi_service.http.parameters import DELETED_SITE_ID, RESTORED_SITE_NAME
from rbi_service.schema.core.records import Record
from rbi_service.services.sites import deleted_sites
from rbi_service.services.sites.deleted_sites import DeletedSite
from rbi_service.services.sites.sites import Site
from rbi_service.services.tables import revisions
from rbi_service.store.paging import PageResult
from rbi_service.store.queries.revisions import REVISION_RETENTION, Revision
from rbi_service.store.queries.sites import DELETED_SITE_RETENTION

blueprint = Blueprint(
    "Revisions",
    f"Undo. A change to a site can be undone for {REVISION_RETENTION.days} days, "
    f"and its deletion for {DELETED_SITE_RETENTION.days}.",
)


@blueprint.get("/sites/<site>/revisions")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.Revision))
def list_revisions(query: Record, site: str) -> PageResult[Revision]:
    """List every change to a site's tables or settings, newest first. `?revision=` on a table gives its rows."""
    return revisions.list_revisions(get_context(), site, parse_page(query))


@blueprint.get("/sites/<site>/revisions/<int(max=9007199254740991):revision>")
@blueprint.response(200, schemas.Revision)
def get_revision(site: str, revision: int) -> Revision:
    """Read a revision, with the settings as they then were."""
    return revisions.get_revision(get_context(), site, revision)


@blueprint.post("/sites/<site>/revisions/<int(max=9007199254740991):revision>/restore")
@blueprint.accept_query(revisions.RESTORE_TABLE_FIELD)
@blueprint.declare_if_match()
@blueprint.response(200, schemas.Revision)
def restore_revision(query: Record, site: str, revision: int) -> Revision:
    """Put tables and settings back as they were, as a new revision."""
    return revisions.restore_revision(get_context(), site, revision, query.get("table"), validate_site_etag)


@blueprint.get("/deleted-sites")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.DeletedSite))
@requires("admin")
def list_deleted_sites(query: Record) -> PageResult[DeletedSite]:
    """List the deleted sites that can still be restored."""
    return parse_page(query).paginate_items(deleted_sites.list_deleted_sites(get_context()))


@blueprint.post("/deleted-sites/<site>/restore")
@blueprint.accept_query(DELETED_SITE_ID, RESTORED_SITE_NAME)
@blueprint.response(200, schemas.Site)
@requires("admin")
def restore_site(query: Record, site: str) -> Site:
    """Restore a deleted site, with all its data."""
    return deleted_sites.restore_site(get_context(), site, query.get("id"), query.get("name"))


@blueprint.delete("/deleted-sites/<site>")
@blueprint.accept_query(DELETED_SITE_ID)
@blueprint.response(204)
@requires("admin")
def erase_site(query: Record, site: str) -> None:
    """Erase a deleted site now, permanently."""
    deleted_sites.erase_site(get_context(), site, query.get("id"))
