"""A form for each calculation, made from its declared inputs."""

from typing import Any, cast

from flask import Blueprint, redirect, render_template, request, url_for
from werkzeug.exceptions import NotFound

from rbi_service.engine.calculation_registry import CALCULATIONS
from rbi_service.engine.calculations.calculation import Result
from rbi_service.engine.flare.spectrum import FLARE_NOISE_SPECTRUM, SpectrumResult
from rbi_service.engine.plume.calculation import TOXIC_PLUME
from rbi_service.http.authentication import get_context, require_role, requires
from rbi_service.http.downloads import send_download
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record
from rbi_service.services import calculations
from rbi_service.services.sites import sites, studies
from rbi_service.store.paging import PageRequest
from rbi_service.web.charts.lines import Chart
from rbi_service.web.charts.plume import (
    FootprintPlan,
    build_centreline_chart,
    build_footprint_plans,
    list_plotted_distances_m,
)
from rbi_service.web.charts.spectrum import build_octave_charts
from rbi_service.web.forms.form_documents import read_form, resize_list
from rbi_service.web.pages.sites import MAX_LISTED_SITES
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.view_models.calculations import (
    INPUT_PREFIX,
    CalculationResults,
    build_calculation_page,
    build_calculation_results,
    build_calculation_row,
)
from rbi_service.web.views import get_form_status, read_posted_form

blueprint = Blueprint("calculations", __name__)


@blueprint.get("/calculations")
def list_calculations() -> Any:
    return render_template(
        "calculations.html", rows=[build_calculation_row(calculation) for calculation in CALCULATIONS.values()]
    )


def _load_inputs(name: str) -> Record:
    """Return the posted inputs, else those of the study in the query, else the example."""
    if request.method == "POST":
        return read_form(CALCULATIONS[name].inputs, read_posted_form(), INPUT_PREFIX)
    if "study" in request.args:
        return dict(studies.get_study(get_context(), request.args.get("site", ""), request.args["study"])["inputs"])
    return CALCULATIONS[name].read_example()


def _compute_drawings(name: str, inputs: Record, result: Result) -> tuple[list[Chart], list[FootprintPlan]]:
    if name == FLARE_NOISE_SPECTRUM.name:
        return build_octave_charts(cast(SpectrumResult, result)), []
    if name != TOXIC_PLUME.name:
        return [], []
    zones = result["zones"]
    plot_inputs = {"distances_m": list_plotted_distances_m(zones), "endpoints": [], "receptors": []}
    centreline = calculations.calculate(name, inputs | plot_inputs)["centreline"]
    receptor_positions = [
        (receptor_result["name"], (float(receptor_input["east_m"]), float(receptor_input["north_m"])))
        for receptor_input, receptor_result in zip(inputs.get("receptors") or [], result["receptors"], strict=True)
    ]
    return [build_centreline_chart(centreline, zones, get_unit_system())], build_footprint_plans(
        zones, receptor_positions, get_unit_system()
    )


def _save_study(site: str, study: str, content: Record) -> None:
    """A study has no revisions, so only the one that was opened may be replaced."""
    was_opened = (request.args.get("site"), request.args.get("study")) == (site, study)
    with get_context().store.write_transaction():
        if not was_opened and any(
            stored_study["name"] == study for stored_study in studies.list_studies(get_context(), site)
        ):
            message = f'The site has a study "{study}" already. Give another name, or open that one under Flares.'
            raise InputError.from_field(None, "NAME_TAKEN", message, study)
        studies.save_study(get_context(), site, study, content)


def _perform_action(name: str, inputs: Record) -> Any:
    action, site, study = (request.form.get(key, "").strip() for key in ("action", "site", "study"))
    if action == "xlsx":
        return send_download(calculations.export_calculation_workbook(name, inputs), name, "xlsx")
    if action not in ("save", "delete"):
        return None
    require_role("planner")
    if action == "save":
        calculations.calculate(name, inputs)
        _save_study(site, study, {"calculation": name, "inputs": inputs})
    else:
        # Delete the study that was opened, even if its name field has been edited.
        site = request.args.get("site", site)
        studies.delete_study(get_context(), site, request.args.get("study", study))
    return redirect(url_for("web.flares.show_flares", site=site, _anchor="studies"), 303)


@blueprint.route("/calculations/<name>", methods=["GET", "POST"])
@requires("viewer")
def show_calculation(name: str) -> Any:
    if name not in CALCULATIONS:
        raise NotFound("There is no such calculation. Pick one from the list.")
    calculation, inputs, problems = CALCULATIONS[name], _load_inputs(name), []
    results: CalculationResults | None = None
    add_path, remove_path = (request.form.get(button, "").removeprefix(INPUT_PREFIX) for button in ("add", "remove"))
    try:
        if add_path or remove_path:
            resize_list(inputs, add_path, remove_path)
        elif response := _perform_action(name, inputs):
            return response
        else:
            result = calculations.calculate(name, inputs)
            results = build_calculation_results(calculation, result, *_compute_drawings(name, inputs, result))
    except InputError as error:
        problems = error.problems
    site_names = [site["name"] for site in sites.list_sites(get_context(), PageRequest(MAX_LISTED_SITES))["items"]]
    view = build_calculation_page(calculation, inputs, results, site_names, problems)
    return render_template("calculation.html", view=view), get_form_status(problems)
