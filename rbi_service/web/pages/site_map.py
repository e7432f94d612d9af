"""The site map."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, url_for

from rbi_service.engine.site.flare_noise import get_noise_unit
from rbi_service.errors import NotFoundError
from rbi_service.http.authentication import get_context
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.identity import TAG, X_COORDINATE, Y_COORDINATE
from rbi_service.schema.inputs.plume import WIND_FROM
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.results import plumes, results
from rbi_service.services.runs import recalculation
from rbi_service.services.runs.runs import Run
from rbi_service.services.sites import plot_plans
from rbi_service.services.tables import row_editing
from rbi_service.store.columnar.selection import Selection
from rbi_service.store.paging import PageRequest
from rbi_service.web.forms.form_documents import read_form
from rbi_service.web.view_models.map_drawing import MapInputs
from rbi_service.web.view_models.site_map import PLACEMENT_PREFIX, build_map_page, build_placement_form
from rbi_service.web.views import (
    get_form_status,
    handle_submit,
    inject_run,
    parse_query,
    read_posted_form,
    render_site_page,
)

# More markers than this make a browser slow to pan, so a larger site shows its highest risks.
MAX_MARKERS = 3000
_PLACEMENT_COLUMNS = (TAG, replace(X_COORDINATE, required=True), replace(Y_COORDINATE, required=True))
blueprint = Blueprint("site_map", __name__)


def _save_coordinates(site: str) -> str:
    values = parse_document(_PLACEMENT_COLUMNS, read_form(_PLACEMENT_COLUMNS, read_posted_form(), PLACEMENT_PREFIX))
    try:
        row_editing.save_row(get_context(), site, COMPONENTS, values["tag"], values, "patch")
    except NotFoundError:
        raise InputError.from_field(
            "tag", "UNKNOWN_TAG", "No component has this tag. Check it.", values["tag"]
        ) from None
    recalculation.submit_run(get_context(), site, {})
    return url_for(".show_map", site=site, placed=values["tag"])


@blueprint.route("/sites/<site>/map", methods=["GET", "POST"])
@inject_run
def show_map(run: Run, site: str) -> Any:
    redirect_response, problems = handle_submit(lambda: _save_coordinates(site))
    if redirect_response:
        return redirect_response
    located = results.list_located_results(
        run, Selection.from_query(parse_query(results.RESULT_FILTERS)), PageRequest(MAX_MARKERS)
    )
    query = parse_query(plumes.FOOTPRINT_QUERY)
    matches = results.list_results(run, Selection({"tag": [query.get("tag", "")]}), PageRequest(1))["items"]
    settings = run.row["settings"]
    inputs = MapInputs(
        components=located["items"],
        flares=results.list_flare_results(run),
        receptors=results.list_receptor_results(run),
        selected=matches[0] if matches else None,
        toxic_site=plumes.load_toxic_site(run),
        leak=plumes.find_leak_footprints(run, query),
        wind_from_deg=query.get(WIND_FROM.name, WIND_FROM.default),
        plot_plan=plot_plans.find_plot_plan(get_context(), site),
        noise_unit=get_noise_unit(Settings(settings)),
    )
    form = build_placement_form(
        inputs.selected, results.list_unlocated_tags(run), read_posted_form(), settings, problems
    )
    view = build_map_page(run.row, inputs, located["total"], results.list_distinct_values(run, "unit"), form)
    return render_site_page("map.html", site, run, get_form_status(problems), view=view)
