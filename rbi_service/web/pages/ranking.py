"""Route of the ranking. The query string holds its search text, filters, sort order and page."""

from typing import Any

from flask import Blueprint

from rbi_service.http.downloads import TABLE_MEDIA_TYPES, send_table
from rbi_service.http.parameters import FORMAT
from rbi_service.services.results import results
from rbi_service.services.runs.runs import Run
from rbi_service.store.columnar.selection import SEARCH_PARAMETER, SORT_PARAMETER, Selection
from rbi_service.web.view_models.ranking import build_ranking_view
from rbi_service.web.views import inject_run, parse_page, parse_query, render_site_page

blueprint = Blueprint("ranking", __name__)


@blueprint.get("/sites/<site>/ranking")
@inject_run
def show_ranking(run: Run, site: str) -> Any:
    query = parse_query((*results.RESULT_FILTERS, SEARCH_PARAMETER, SORT_PARAMETER, FORMAT))
    if query.get("format") in TABLE_MEDIA_TYPES:
        return send_table(results.export_results(run, Selection.from_query(query)), site, "results", query["format"])
    listing = results.list_results(run, Selection.from_query(query), parse_page())
    return render_site_page("ranking.html", site, run, view=build_ranking_view(run, listing))
