"""Route of an item's page. Components, tanks, valves and bundles share it, so that one URL pattern serves every tag."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, request, url_for

from rbi_service.http.authentication import get_context
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.identity import ROW_ID
from rbi_service.schema.inputs.site_tables import ITEM_TABLES_BY_KIND
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.results import history, results
from rbi_service.services.runs import recalculation
from rbi_service.services.runs.runs import Run
from rbi_service.services.sites import sites
from rbi_service.services.tables import row_editing
from rbi_service.web.forms.form_documents import read_form
from rbi_service.web.forms.history_form import create_row
from rbi_service.web.pages.what_if import run_what_if_trial
from rbi_service.web.view_models.component import ComponentView, build_component_view
from rbi_service.web.view_models.item import build_item_view, build_record_form
from rbi_service.web.view_models.locations import build_locations_view
from rbi_service.web.view_models.valve_or_bundle import (
    BundleView,
    ValveView,
    build_bundle_view,
    build_valve_view,
    list_history_columns,
)
from rbi_service.web.views import get_form_status, handle_submit, inject_run, read_posted_form, render_site_page

MAX_READING_ROWS = 200
_INSPECTION_COLUMNS = tuple(
    INSPECTIONS[name] for name in ("date", "mechanism", "effectiveness", "cml", "thickness_mm", "note")
)
_EVENT_COLUMNS = tuple(INSPECTIONS[name] for name in ("date", "cml", "thickness_mm"))
blueprint = Blueprint("component", __name__)


def _save_history_form(site: str, tag: str, kind: str) -> None:
    """Apply the posted form to the item's history. On a component's page, the field `act` identifies the form."""
    form, action = read_posted_form(), request.form.get("act")
    if kind in ITEM_TABLES_BY_KIND:
        _, history_table = ITEM_TABLES_BY_KIND[kind]
        create_row(site, history_table, {"tag": tag, **read_form(list_history_columns(kind), form)})
    elif action in ("exclude", "include"):
        row_id = parse_document((replace(ROW_ID, required=True),), {"id": request.form.get("row")})["id"]
        changes = {"excluded": "yes" if action == "exclude" else "no"}
        row_editing.save_row(get_context(), site, INSPECTIONS, row_id, changes, "patch")
    elif action in ("renewal", "retired"):
        create_row(site, INSPECTIONS, {"tag": tag, "event": action, **read_form(_EVENT_COLUMNS, form, f"{action}.")})
    else:
        create_row(site, INSPECTIONS, {"tag": tag, **read_form(_INSPECTION_COLUMNS, form)})


def _build_kind_view(run: Run, result: Record, problems: list[Problem]) -> ComponentView | ValveView | BundleView:
    """`problems` are displayed beside the form that was posted."""
    kind, form = result["kind"], read_posted_form()
    today = sites.get_site_date(get_context(), run.row["site"]).isoformat()
    if kind in ITEM_TABLES_BY_KIND:
        build_view = build_valve_view if kind == "valve" else build_bundle_view
        return build_view(run, result, build_record_form(list_history_columns(kind), form, problems, today))
    location_problems, inspection_problems = (problems, []) if form.get("act") else ([], problems)
    stored_rows = history.list_inspection_history(run, result, MAX_READING_ROWS)
    return build_component_view(
        run,
        result,
        locations=build_locations_view(result, stored_rows, form, location_problems, today),
        record_form=build_record_form(_INSPECTION_COLUMNS, form, inspection_problems, today),
    )


@blueprint.route("/sites/<site>/components/<tag:tag>", methods=["GET", "POST"])
@inject_run
def show_component(run: Run, site: str, tag: str) -> Any:
    result = results.get_result_detail(run, tag)
    kind = result["kind"]

    def save_and_recalculate() -> str:
        _save_history_form(site, tag, kind)
        recalculation.submit_run(get_context(), site, {})
        return url_for(".show_component", site=site, tag=tag)

    redirect_response, problems = handle_submit(save_and_recalculate)
    if redirect_response:
        return redirect_response
    trial = run_what_if_trial(site, result)
    return render_site_page(
        f"{kind}.html" if kind in ITEM_TABLES_BY_KIND else "component.html",
        site,
        run,
        get_form_status(problems + trial.problems),
        item=build_item_view(run, result, trial),
        view=_build_kind_view(run, result, problems),
    )
