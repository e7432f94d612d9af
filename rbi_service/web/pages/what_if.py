"""Runs the what-if that the query string of an item's page requests."""

from flask import request

from rbi_service.http.authentication import get_context
from rbi_service.reports.plan.kind_actions import is_tank_floor
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.site_tables import ITEM_TABLES_BY_KIND
from rbi_service.services.results import what_if
from rbi_service.store.paging import PageRequest
from rbi_service.web.forms.form_documents import read_form
from rbi_service.web.forms.form_units import convert_form_to_si
from rbi_service.web.view_models.what_if import FIELD_PREFIX, WhatIfTrial

OUTCOME_PAGE = PageRequest(8)
_COMPONENT_INPUTS = (
    "isolation",
    "detection",
    "mitigation",
    "inventory_mass_kg",
    "pressure_kpag",
    "corrosion_rate_mm_y",
)
_FLOOR_INPUTS = ("subsoil_type", "groundwater_depth_m", "release_barrier", "tank_pad", "corrosion_rate_mm_y")
_INPUTS_BY_KIND = {
    "valve": ("valve_type", "service_severity", "discharge", "soft_seat", "set_pressure_kpag", "max_interval_y"),
    "bundle": (
        *("weibull_life_y", "tube_material", "run_length_y"),
        *("production_cost_per_day", "unplanned_days", "bundle_cost"),
    ),
}


def _list_form_columns(result: Record) -> tuple[Column, ...]:
    if (kind := result["kind"]) in ITEM_TABLES_BY_KIND:
        table, _ = ITEM_TABLES_BY_KIND[kind]
        return tuple(table[name] for name in _INPUTS_BY_KIND[kind])
    return tuple(COMPONENTS[name] for name in (_FLOOR_INPUTS if is_tank_floor(result) else _COMPONENT_INPUTS))


def _build_item_filter(result: Record) -> Record:
    if request.args.get("scope") == "unit" and result["unit"]:
        return {"unit": result["unit"]} | ({"kind": result["kind"]} if result["kind"] in ITEM_TABLES_BY_KIND else {})
    return {"tag": result["tag"]}


def run_what_if_trial(site: str, result: Record) -> WhatIfTrial:
    """The trial has no outcome if the query string changes no input, or has an invalid value."""
    columns, outcome, problems = _list_form_columns(result), None, []
    if entered_values := read_form(columns, convert_form_to_si(request.args), FIELD_PREFIX):
        change = {"filter": _build_item_filter(result), "set": entered_values}
        try:
            outcome = what_if.evaluate_what_if(get_context(), site, change, OUTCOME_PAGE, only_changed=True)
        except InputError as error:
            problems = error.problems
    return WhatIfTrial(columns, entered_values, outcome, problems)
