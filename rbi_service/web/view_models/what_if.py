"""View model of the what-if form on an item's page."""

from dataclasses import dataclass
from typing import Any

from flask import request

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.site_tables import ITEM_TABLES_BY_KIND
from rbi_service.services.results.what_if import WhatIf
from rbi_service.web.formatting import format_value
from rbi_service.web.view_models.changes import WhatIfTable, build_what_if_table
from rbi_service.web.view_models.fields import FieldGroup, build_field_group
from rbi_service.web.view_models.filters import Option, build_options
from rbi_service.web.view_models.inline_text import format_field
from rbi_service.web.view_models.notices import format_form_problems

FIELD_PREFIX = "try."
_SOURCES = {"own": "as given", "loop": "from its loop", "service": "typical of its service", "default": "by default"}
_RATE_SOURCES = {"measured": "as measured", "estimated": "an estimate", "bounded": "an estimate"}


@dataclass(frozen=True)
class WhatIfTrial:
    """The form's columns, the values that the query string gives them, and the outcome or the validation problems."""

    columns: tuple[Column, ...]
    entered_values: Record
    outcome: WhatIf | None
    problems: list[Problem]


@dataclass(frozen=True)
class EffectiveInput:
    """The value that a run used for an input, and its source."""

    value: Any
    source: str


@dataclass(frozen=True)
class WhatIfView:
    problems: list[str]
    fields: FieldGroup
    scope_options: list[Option]
    table: WhatIfTable | None
    site_total_text: str


def _build_effective_input(result: Record, column: Column, settings: Record) -> EffectiveInput:
    name, explanation = column.name, result["explanation"]
    origin = next((origin for origin in explanation["origins"] if origin["name"] == name), None)
    if name == "corrosion_rate_mm_y" and result[name] not in (None, origin and origin["value"]):
        # Readings or an estimate can override the supplied rate.
        return EffectiveInput(result[name], _RATE_SOURCES.get(result["rate_source"], "as worked out"))
    if origin and origin["value"] is not None:
        return EffectiveInput(origin["value"], _SOURCES[origin["origin"]])
    if (supplied_value := result["inputs"].get(name)) is not None:
        return EffectiveInput(supplied_value, _SOURCES["own"])
    if settings.get(name) is not None:
        return EffectiveInput(settings[name], "from the site's settings")
    if column.default is not None:
        return EffectiveInput(column.default, _SOURCES["default"])
    entries = (entry for step in explanation["steps"] for entry in (step, *step["inputs"]))
    computed_value = next((entry["value"] for entry in entries if entry["name"] == name), None)
    return EffectiveInput(computed_value, "not given" if computed_value is None else "as worked out")


def _build_scope_options(result: Record) -> list[Option]:
    kind, unit = result["kind"], result["unit"]
    if not unit:
        return []
    if kind in ITEM_TABLES_BY_KIND:
        scopes = {"tag": f"This {kind}", "unit": f"All {kind}s of {unit}"}
    else:
        scopes = {"tag": "This component", "unit": f"All of {unit}"}
    return build_options(scopes, request.args.get("scope"))


def _format_site_total(outcome: WhatIf, kind: str) -> str:
    column = "risk_m2_per_year" if kind == "component" else "financial_risk_per_year"
    base, changed = Record(outcome["totals"]["base"]), Record(outcome["totals"]["changed"])
    text = f"Whole site, {format_display_value(outcome['affected'])} affected: "
    text += f"{format_value(base[column], column)} → {format_field(changed, column)}"
    if increase := changed[column] - base[column]:
        text += f", {'up' if increase > 0 else 'down'} by {format_value(abs(increase), column)}"
    return f"{text}."


def build_what_if_view(result: Record, settings: Record, trial: WhatIfTrial) -> WhatIfView:
    kind, outcome = result["kind"], trial.outcome
    risk_column, heading = (
        ("financial_risk_per_year", "Risk") if kind in ITEM_TABLES_BY_KIND else ("consequence_area_m2", "Area")
    )
    heading_by_column = {"rank": None, risk_column: heading, "risk_m2_per_year": None}
    effective_inputs = {column.name: _build_effective_input(result, column, settings) for column in trial.columns}
    return WhatIfView(
        problems=format_form_problems(trial.problems, FIELD_PREFIX),
        fields=build_field_group(trial.columns, trial.entered_values, FIELD_PREFIX, effective_values=effective_inputs),
        scope_options=_build_scope_options(result),
        table=build_what_if_table(outcome, heading_by_column) if outcome else None,
        site_total_text=_format_site_total(outcome, kind) if outcome else "",
    )
