"""View model of the sections that the pages of components, tanks, valves and bundles share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from rbi_service.reports.explanation.item_explanation import Assumption, Quantity, Step
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.plan.work_lines import list_work_lines, remove_repeated_reasons
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.services.results import changes, results
from rbi_service.services.runs.runs import Run
from rbi_service.store.columnar.selection import Selection
from rbi_service.store.paging import PageRequest
from rbi_service.web.charts.risk import build_risk_over_time_chart
from rbi_service.web.formatting import format_measure
from rbi_service.web.forms.form_documents import collect_invalid_paths, read_form
from rbi_service.web.session import has_role
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.badges import Flag, PlanStatusBadge, build_alert_flags, build_plan_status_badge
from rbi_service.web.view_models.fields import FieldGroup, build_field_group
from rbi_service.web.view_models.inline_text import StyledText, join_present
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.line_chart import LineChart, build_line_chart
from rbi_service.web.view_models.notices import format_form_problems
from rbi_service.web.view_models.plan import find_distinct_target_date
from rbi_service.web.view_models.sensitivity import (
    PendingStudy,
    RankUncertainty,
    build_pending_study,
    build_rank_uncertainty,
)
from rbi_service.web.view_models.what_if import WhatIfTrial, WhatIfView, build_what_if_view

_KIND_TITLES = {"valve": "Relief valve", "bundle": "Tube bundle"}


@dataclass(frozen=True)
class RecordForm:
    """The form that adds a row to an item's history."""

    problems: list[str]
    fields: FieldGroup


@dataclass(frozen=True)
class RiskTerm:
    """One term of the equation that gives an item's risk."""

    caption: str
    value: str
    detail: str


@dataclass(frozen=True)
class AssumptionView:
    code: str
    flag: Flag | None
    message: str
    remedy: str


@dataclass(frozen=True)
class StepView:
    label: str
    value: str
    value_by_part: dict[str, str]
    """Replaces `value` for a step that has a value for each hole or load."""
    formula: str
    assumption_codes: list[str]
    inputs: str
    source: str


@dataclass(frozen=True)
class ItemView:
    tag: str
    subtitle: str
    is_reproduced: bool
    rank: str
    rank_context: str
    risk_level: str | None
    status: PlanStatusBadge
    alert_flags: list[Flag]
    next_work_date: str
    target_date: str | None
    work_lines: list[StyledText]
    risk_chart: LineChart
    pending_study: PendingStudy | None
    rank_uncertainty: RankUncertainty | None
    what_if: WhatIfView
    assumptions: list[AssumptionView]
    step_sections: list[tuple[str, list[StepView]]]


def build_record_form(
    columns: Sequence[Column], form: Mapping[str, str], problems: list[Problem], today: str
) -> RecordForm | None:
    """`form` is the posted form with its values in SI units. Return None for a viewer."""
    if not has_role("planner"):
        return None
    values = read_form(columns, form) or {"date": today}
    fields = build_field_group(columns, values, invalid_paths=collect_invalid_paths(problems))
    return RecordForm(format_form_problems(problems), fields)


def build_edit_links(table_name: str, tag: str) -> list[Link]:
    """Build the link to the item's row editor, or nothing for a viewer."""
    return_url = build_page_url("component.show_component", tag=tag, run=None)
    url = build_page_url("data.edit_row", name=table_name, tag=tag, run=None, next=return_url)
    return [Link("Edit", url)] if has_role("planner") else []


def _format_subtitle(result: Record) -> str:
    if result["kind"] in _KIND_TITLES:
        details = [_KIND_TITLES[result["kind"]]]
    else:
        details = [result["component_type"], result["inputs"].get("fluid") or result["fluid"]]
    return join_present(result["description"], result["unit"], *details, separator=" · ")


def _format_rank_context(run: Run, result: Record) -> str:
    text = f"of {format_display_value(run.row['summary']['components'])}"
    if previous_run := changes.find_previous_run(run):
        matches = results.list_results(previous_run, Selection({"tag": [result["tag"]]}), PageRequest(1))["items"]
        if matches and matches[0]["rank"] != result["rank"]:
            return f"{text} (was {format_display_value(matches[0]['rank'])} in the run before)"
    return text


def _build_assumption_view(assumption: Assumption) -> AssumptionView:
    kind = assumption["kind"]
    flag = None if kind == "assumption" else Flag(format_label(kind), "alert" if kind == "alert" else "unknown")
    return AssumptionView(assumption["code"], flag, assumption["message"], assumption["remedy"])


def _format_step_input(step_input: Quantity) -> str:
    """The values for each hole or load are listed without their keys, which the step's own value shows."""
    value = step_input["value"]
    if isinstance(value, dict) and ("small" in value or step_input["name"].startswith("load.")):
        value = list(value.values())
    return f"{step_input['label']}: {format_measure(value, step_input['unit'])}"


def _build_step_view(step: Step) -> StepView:
    value, unit = step["value"], step["unit"]
    has_parts = isinstance(value, dict)
    return StepView(
        label=step["label"],
        value="" if has_parts else format_measure(value, unit),
        value_by_part={part: format_measure(part_value, unit) for part, part_value in value.items()}
        if has_parts
        else {},
        formula=step["formula"],
        assumption_codes=step["assumptions"],
        inputs="; ".join(map(_format_step_input, step["inputs"])),
        source=step["source"],
    )


def build_item_view(run: Run, result: Record, trial: WhatIfTrial) -> ItemView:
    explanation, settings = result["explanation"], run.row["settings"]
    assumptions = sorted(explanation["assumptions"], key=lambda assumption: assumption["kind"])
    return ItemView(
        tag=result["tag"],
        subtitle=_format_subtitle(result),
        is_reproduced=explanation["reproduced"],
        rank=format_display_value(result["rank"]),
        rank_context=_format_rank_context(run, result),
        risk_level=result["risk_level"],
        status=build_plan_status_badge(result),
        alert_flags=build_alert_flags(result["warnings"], run.row["summary"]),
        next_work_date=result["next_inspection_date"] or "none is dated",
        target_date=find_distinct_target_date(result, result["next_inspection_date"]),
        work_lines=[
            StyledText(line.full_text, "" if line.brief else "joining quiet")
            for line in remove_repeated_reasons(list_work_lines(result, explanation["work"]))
        ],
        risk_chart=build_line_chart(build_risk_over_time_chart(result, settings, get_unit_system())),
        pending_study=build_pending_study(run),
        rank_uncertainty=build_rank_uncertainty(run, result["tag"]),
        what_if=build_what_if_view(result, settings, trial),
        assumptions=[_build_assumption_view(assumption) for assumption in assumptions],
        step_sections=[
            (section, [_build_step_view(step) for step in steps])
            for section, steps in groupby(explanation["steps"], key=lambda step: step["section"])
        ],
    )
