"""Routes for sites and their settings."""

from collections.abc import Iterator
from contextlib import contextmanager

from rbi_service.api import schemas
from rbi_service.api.routes.conditions import build_site_etag_header, validate_site_etag
from rbi_service.api.routing import PAGING, Blueprint, build_saved_response, parse_page, parse_settings, read_json_body
from rbi_service.http.authentication import get_context, requires
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.settings import SITE_SETTINGS
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services.sites import sites
from rbi_service.services.sites.sites import Site
from rbi_service.store.paging import PageResult
from rbi_service.store.queries.audit import AuditEntry

blueprint = Blueprint("Sites", "A site holds a plant's tables, settings and runs.")
SiteRequest = build_marshmallow_schema(
    (Column("settings", "object", "Those left out take their defaults.", fields=tuple(SITE_SETTINGS)),), "SiteRequest"
)


@blueprint.get("/sites")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.Site))
def list_sites(query: Record) -> PageResult[Site]:
    """List the sites."""
    return sites.list_sites(get_context(), parse_page(query))


@blueprint.get("/sites/<site>")
@blueprint.response(200, schemas.Site)
def get_site(site: str) -> tuple[Site, dict[str, str]]:
    """Read a site. Its ETag changes with any change to its tables, settings or studies."""
    with get_context().store.read_transaction():
        return sites.get_site(get_context(), site), build_site_etag_header(sites.get_stored_site(get_context(), site))


@contextmanager
def _begin_conditional_write(site: str) -> Iterator[None]:
    """Open a write transaction and validate `If-Match` in it, so that no other write can intervene."""
    with get_context().store.write_transaction():
        validate_site_etag(sites.find_stored_site(get_context(), site))
        yield


@blueprint.put("/sites/<site>")
@blueprint.declare_json_body(SiteRequest, {"settings": {"production_cost_per_day": 250_000}})
@blueprint.declare_if_match()
@blueprint.response(200, schemas.Site)
@blueprint.alt_response(201, schema=schemas.Site, success=True)
def put_site(site: str) -> tuple[Site, int, dict[str, str]]:
    """Create a site, or replace its settings."""
    settings = parse_settings(read_json_body())
    with _begin_conditional_write(site):
        return *build_saved_response(sites.save_site(get_context(), site, settings)), build_site_etag_header(
            sites.get_stored_site(get_context(), site)
        )


@blueprint.patch("/sites/<site>")
@blueprint.declare_json_body(SiteRequest, {"settings": {"rank_by": "financial"}})
@blueprint.declare_if_match()
@blueprint.response(200, schemas.Site)
def patch_site(site: str) -> tuple[Site, dict[str, str]]:
    """Change some settings. A null takes one back to its default, or switches a target off."""
    settings = parse_settings(read_json_body())
    with _begin_conditional_write(site):
        return sites.update_site_settings(get_context(), site, settings), build_site_etag_header(
            sites.get_stored_site(get_context(), site)
        )


@blueprint.delete("/sites/<site>")
@blueprint.declare_if_match()
@blueprint.response(204)
@requires("admin")
def delete_site(site: str) -> None:
    """Delete a site with all its tables and runs. It is kept for a while among the deleted sites."""
    with _begin_conditional_write(site):
        sites.delete_site(get_context(), site)


@blueprint.get("/sites/<site>/audit")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.AuditEntry))
def list_site_audit_entries(query: Record, site: str) -> PageResult[AuditEntry]:
    """List who changed what in a site, newest first."""
    return sites.list_audit_entries(get_context(), site, parse_page(query))
