"""Routes of a site's overview, its changes between runs, and its report."""

from typing import Any

from flask import Blueprint, request

from rbi_service.http.downloads import send_download
from rbi_service.schema.core.column import Column
from rbi_service.schema.results.run import KIND_COLUMN
from rbi_service.services.results import changes, results
from rbi_service.services.runs.runs import Run
from rbi_service.store.columnar.selection import build_filter_parameter
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.view_models.changes import build_changes_view
from rbi_service.web.view_models.overview import build_overview_view
from rbi_service.web.views import inject_run, parse_page, parse_query, render_site_page

_INCLUDE_RANK_ONLY = Column("all", "boolean", "Also list the items that changed only in rank.")
blueprint = Blueprint("overview", __name__)


@blueprint.get("/sites/<site>")
@inject_run
def show_overview(run: Run, site: str) -> Any:
    return render_site_page("overview.html", site, run, view=build_overview_view(run))


@blueprint.get("/sites/<site>/changes")
@inject_run
def show_changes(run: Run, site: str) -> Any:
    query = parse_query((build_filter_parameter(KIND_COLUMN), _INCLUDE_RANK_ONLY))
    includes_rank_only, kinds = query.get(_INCLUDE_RANK_ONLY.name, False), query.get(KIND_COLUMN.name, ())
    listing = changes.list_run_changes(
        run, request.args.get("since"), parse_page(), item_kinds=kinds, only_notable=not includes_rank_only
    )
    return render_site_page("changes.html", site, run, view=build_changes_view(run, listing, includes_rank_only))


@blueprint.get("/sites/<site>/report.xlsx")
@inject_run
def download_report(run: Run, site: str) -> Any:
    return send_download(results.export_run_workbook(run, get_unit_system()), f"{site}-report", "xlsx")
