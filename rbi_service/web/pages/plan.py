"""Route of the printable inspection plan."""

from typing import Any

from flask import Blueprint, request

from rbi_service.http.downloads import TABLE_MEDIA_TYPES, send_table
from rbi_service.http.parameters import FORMAT
from rbi_service.services.results import plans
from rbi_service.services.runs.runs import Run
from rbi_service.store.columnar.selection import SEARCH_PARAMETER, SORT_PARAMETER
from rbi_service.web.view_models.plan import MAX_PRINTED_ROWS, build_plan_view
from rbi_service.web.views import inject_run, parse_page, parse_query, render_site_page

ROWS_PER_PAGE = 100
blueprint = Blueprint("plan", __name__)


@blueprint.get("/sites/<site>/plan")
@inject_run
def show_plan(run: Run, site: str) -> Any:
    query = parse_query((*plans.PLAN_FILTERS, SEARCH_PARAMETER, SORT_PARAMETER, FORMAT))
    if query.get("format") in TABLE_MEDIA_TYPES:
        return send_table(plans.export_plan(run, query), site, "plan", query["format"])
    listing = plans.list_plan_items(
        run, query, parse_page(MAX_PRINTED_ROWS if request.args.get("printing") else ROWS_PER_PAGE)
    )
    return render_site_page(
        "plan.html", site, run, view=build_plan_view(run, listing, plans.summarise_workload(run, query))
    )
