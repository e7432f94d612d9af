"""Routes for the plan, the changes between runs, and what-if assessments."""

from flask import Response

from rbi_service.api import schemas
from rbi_service.api.routing import PAGING, Blueprint, parse_page, read_json_body
from rbi_service.http.authentication import get_context, requires
from rbi_service.http.downloads import TABLE_MEDIA_TYPES, send_table
from rbi_service.http.parameters import FORMAT
from rbi_service.reports.diff.run_changes import CHANGE_KINDS
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.records import Record
from rbi_service.schema.results.run import KIND_COLUMN
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services.results import changes, plans, what_if
from rbi_service.services.runs.runs import open_run
from rbi_service.store.columnar.selection import SEARCH_PARAMETER, SORT_PARAMETER, build_filter_parameter

blueprint = Blueprint("Planning", "What to inspect and when, what changed, and what a change would do.")


@blueprint.get("/sites/<site>/runs/<run>/plan")
@blueprint.accept_query(*plans.PLAN_FILTERS, SEARCH_PARAMETER, SORT_PARAMETER, *PAGING, FORMAT)
@blueprint.declare_media_types(*TABLE_MEDIA_TYPES.values())
@blueprint.response(200, schemas.Plan)
def get_plan(query: Record, site: str, run: str) -> plans.PlanListing | Response:
    """List the work by due date. What is overdue or too thin is due today. Too thin sorts first, then the rank."""
    opened_run = open_run(get_context(), site, run)
    if query.get("format") in TABLE_MEDIA_TYPES:
        return send_table(plans.export_plan(opened_run, query), site, "plan", query["format"])
    return plans.list_plan_items(opened_run, query, parse_page(query))


@blueprint.get("/sites/<site>/runs/<run>/changes")
@blueprint.accept_query(
    Column("since", "text", "The run to compare with; by default the one before."),
    build_filter_parameter(
        Column(
            "change",
            "choice",
            "moved is in rank, level or plan status; changed is in data alone.",
            choices=CHANGE_KINDS,
        )
    ),
    build_filter_parameter(KIND_COLUMN),
    Column("notable", "boolean", "Leave out those that time or other items only moved in rank."),
    *PAGING,
)
@blueprint.response(200, schemas.Changes)
def get_changes(query: Record, site: str, run: str) -> changes.ChangeListing:
    """List what was added, removed or moved since another run, and why."""
    opened_run = open_run(get_context(), site, run)
    change_kinds, item_kinds = query.get("change", ()), query.get(KIND_COLUMN.name, ())
    return changes.list_run_changes(
        opened_run, query.get("since"), parse_page(query), change_kinds, item_kinds, query.get("notable", False)
    )


@blueprint.post("/sites/<site>/what-if")
@blueprint.accept_query(*PAGING)
@blueprint.declare_json_body(
    build_marshmallow_schema(what_if.WHAT_IF_FIELDS, "WhatIfRequest"),
    {"filter": {"unit": "Crude"}, "set": {"isolation": "A"}},
)
@blueprint.response(200, schemas.WhatIf)
@requires("viewer")
def run_what_if(query: Record, site: str) -> what_if.WhatIf:
    """Assess the site as it is and with a change, side by side. Nothing is stored."""
    return what_if.evaluate_what_if(get_context(), site, read_json_body(), parse_page(query))
