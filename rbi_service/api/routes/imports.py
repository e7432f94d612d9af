"""Routes for imports, import profiles and skipped rows."""

from typing import Any

from flask import Response

from rbi_service.api import schemas
from rbi_service.api.routes.conditions import has_if_match_etag, validate_site_etag
from rbi_service.api.routing import (
    PAGING,
    Blueprint,
    build_accepted_response,
    parse_page,
    read_form_document,
    read_json_body,
)
from rbi_service.http.authentication import get_context
from rbi_service.http.downloads import TABLE_MEDIA_TYPES, send_download
from rbi_service.http.parameters import TABLE_OR_ALL
from rbi_service.http.request_bodies import read_uploaded_file
from rbi_service.importer.merge.merge_pipeline import MERGE_FIELDS, MergeOptions
from rbi_service.importer.profile import PROFILE_FIELDS, ProfileJson
from rbi_service.reports.xlsx.template import build_template_workbook
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services.imports import import_jobs, profiles
from rbi_service.services.sites import sites
from rbi_service.services.tables import skipped_rows
from rbi_service.store.paging import PageResult

blueprint = Blueprint("Imports", "Load a whole table from CSV, a spreadsheet or JSON.")
TABLE = Column("table", "choice", "Which of the site's tables.", default="components", choices=tuple(SITE_TABLES))


@blueprint.post("/sites/<site>/imports")
@blueprint.accept_query(
    TABLE_OR_ALL,
    *MERGE_FIELDS,
    Column("dry_run", "boolean", "Report and propose a profile, and write nothing.", default=False),
    Column(
        "unit",
        "list",
        "A unit where the file gives none, as pressure=psig.",
        item=Column("unit", "text", "One."),
        max_items=50,
    ),
    Column("save_profile", "boolean", "If the file loads, keep its profile and units for the next.", default=False),
)
@blueprint.declare_if_match()
@blueprint.declare_file_body(
    profile="A profile as JSON, in place of the site's saved one; for all tables, one for each."
)
@blueprint.response(202, schemas.Job)
def start_import(query: Record, site: str) -> Any:
    """Queue the import of a file. The job's result has the counts, every problem, and how each column was read."""
    options = MergeOptions(**{column.name: query.pop(column.name) for column in MERGE_FIELDS if column.name in query})
    units = dict(text.partition("=")[::2] for text in query.pop("unit", ()))
    content, profile = read_uploaded_file(), read_form_document("profile")
    stored_site = sites.get_stored_site(get_context(), site)
    validate_site_etag(stored_site)
    if_revision = stored_site["revision"] if has_if_match_etag() else None
    import_request = import_jobs.ImportRequest(
        options=options, profile=profile, units=units, if_revision=if_revision, **query
    )
    return build_accepted_response(import_jobs.submit_import(get_context(), site, content, import_request))


@blueprint.get("/sites/<site>/profile")
@blueprint.accept_query(TABLE)
@blueprint.response(200, schemas.Profile)
def get_profile(query: Record, site: str) -> ProfileJson:
    """Read the import profile of a table: the answers by which its files are read."""
    return profiles.get_import_profile(get_context(), site, query.get("table", TABLE.default)).as_dict()


@blueprint.put("/sites/<site>/profile")
@blueprint.accept_query(TABLE)
@blueprint.declare_json_body(
    build_marshmallow_schema(PROFILE_FIELDS, "ProfileRequest"),
    {"units": {"pressure": "barg"}, "values": {"fluid": {"PE": "crude"}}},
)
@blueprint.response(200, schemas.Profile)
def put_profile(query: Record, site: str) -> ProfileJson:
    """Save the import profile of a table. A dry run's result proposes one."""
    return profiles.save_import_profile(
        get_context(), site, query.get("table", TABLE.default), read_json_body()
    ).as_dict()


@blueprint.get("/template.xlsx")
@blueprint.declare_media_types(TABLE_MEDIA_TYPES["xlsx"])
def get_template() -> Response:
    """Download a blank workbook with units, help and drop-down lists."""
    return send_download(build_template_workbook(), "rbi-template", "xlsx")


@blueprint.get("/sites/<site>/skipped")
@blueprint.accept_query(Column("table", "choice", "Only those of this table.", choices=tuple(SITE_TABLES)), *PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.SkippedRow))
def list_skipped_rows(query: Record, site: str) -> PageResult[Record]:
    """List the rows that imports skipped, and that are neither corrected nor dismissed."""
    return skipped_rows.list_skipped_rows(get_context(), site, query.get("table"), parse_page(query))


@blueprint.delete("/sites/<site>/skipped/<skipped_id>")
@blueprint.response(204)
def dismiss_skipped_row(site: str, skipped_id: str) -> None:
    """Dismiss one skipped row, so that runs no longer count it as missing."""
    skipped_rows.dismiss_skipped_row(get_context(), site, skipped_id)


@blueprint.delete("/sites/<site>/skipped")
@blueprint.accept_query(TABLE)
@blueprint.response(204)
def dismiss_skipped_rows(query: Record, site: str) -> None:
    """Dismiss all the rows skipped from a table, so that runs no longer count them as missing."""
    skipped_rows.dismiss_all_skipped_rows(get_context(), site, SITE_TABLES[query.get("table", TABLE.default)])
