"""View model of the inspection plan page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from flask import request

from rbi_service.engine.site.flare_zones import collect_overstated_zone_names
from rbi_service.reports.formatting.alerts import DAMAGE_ALERTS, DATA_ALERTS
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.plan.work_lines import WorkLine, list_work_lines
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import Record
from rbi_service.services.results import plans, results
from rbi_service.services.results.plans import PlanListing
from rbi_service.services.runs import kind_lists
from rbi_service.services.runs.runs import Run
from rbi_service.web.charts.workload import WorkloadChart, build_workload_chart
from rbi_service.web.urls import build_page_url, build_query_url
from rbi_service.web.view_models.badges import Flag, PlanStatusBadge, build_alert_flags, build_plan_status_badge
from rbi_service.web.view_models.filters import Option, SelectFilter, build_options, build_select_filter
from rbi_service.web.view_models.inline_text import ListEntry, build_inline_list
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.notices import FloorNotice, HistoryNotice, build_floor_notice, build_history_notice
from rbi_service.web.view_models.tables import Pager, build_pager
from rbi_service.web.view_models.toxic import (
    ProtectionRow,
    build_protection_rows,
    format_flare_zones,
    format_toxic_caveats,
)

MAX_PRINTED_ROWS = 2000
_SORT_BY_UNIT = "unit,due_date"
_ALARM_NAMES = {"BELOW_MIN_THICKNESS": "Below minimum", "OVERDUE": "Overdue", **DAMAGE_ALERTS, **DATA_ALERTS}


@dataclass(frozen=True)
class WorkStep:
    text: str
    is_connective: bool
    note_number: int | None


@dataclass(frozen=True)
class PlanRow:
    due_date: str
    tag: str
    governing_cml: str | None
    cmms_id: str
    unit: str
    unit_tooltip: str
    rank: str
    risk_level: str | None
    status: PlanStatusBadge
    alert_flags: list[Flag]
    steps: list[WorkStep]
    target_date: str | None
    protected_receptors: str
    flare_zone_note_number: int | None


@dataclass(frozen=True)
class PlanGroup:
    heading: str
    rows: list[PlanRow]


@dataclass(frozen=True)
class PlanFilters:
    selects: list[SelectFilter | None]
    first_due_date: str
    last_due_date: str
    grouping_options: list[Option]


@dataclass(frozen=True)
class PlanView:
    history_notice: HistoryNotice
    floor_notice: FloorNotice | None
    assessment_date: str
    plan_date: str
    export_url: str
    print_link: Link | None
    """None if the page already has every row that can be printed."""
    status_counts: list[ListEntry[str]]
    has_insufficient_data: bool
    undated_count: int
    data_alert_links: list[ListEntry[Link]]
    filters: PlanFilters | None
    """None if the unfiltered plan is empty."""
    workload_chart: WorkloadChart | None
    has_units: bool
    groups: list[PlanGroup]
    notes: list[str]
    protection: list[ProtectionRow]
    toxic_caveats: str
    pager: Pager


def find_distinct_target_date(result: Record, due_date: str | None) -> str | None:
    """Return the target date if it differs from `due_date` and does not depend on an estimated rate."""
    is_informative = result["target_date"] != due_date and result["plan_status"] != "measure_first"
    return result["target_date"] if is_informative else None


def _format_group_heading(item: Record, assessment_date: str) -> str:
    if request.args.get("sort") == _SORT_BY_UNIT:
        return str(item["unit"] or "No unit")
    due_date = item["due_date"]
    return "Due now" if due_date == assessment_date else plans.format_quarter(date.fromisoformat(due_date))


def _build_work_step(line: WorkLine, note_numbers: Mapping[str, int]) -> WorkStep:
    if not line.brief:
        return WorkStep(line.full_text, is_connective=True, note_number=None)
    return WorkStep(f"{line.brief}.", is_connective=False, note_number=note_numbers.get(line.guidance or ""))


def _build_groups_and_notes(run: Run, listing: PlanListing) -> tuple[list[PlanGroup], list[str]]:
    items, overstated = listing["items"], collect_overstated_zone_names(results.list_flare_results(run))
    lines_by_tag = {item["tag"]: list_work_lines(item, item["work"]) for item in items}
    zone_note_by_tag = {
        item["tag"]: f"In a flare zone: {format_flare_zones(item['flare_zones'], overstated)}."
        for item in items
        if item["flare_zones"]
    }
    guidance = {line.guidance for lines in lines_by_tag.values() for line in lines if line.brief and line.guidance}
    notes = sorted(guidance) + sorted(set(zone_note_by_tag.values()))
    note_numbers = {note: number for number, note in enumerate(notes, 1)}
    receptors_by_tag: dict[str, list[str]] = {}
    for protection in listing["protection"]:
        receptors_by_tag.setdefault(protection["tag"], []).append(protection["receptor"])

    def build_row(item: Record) -> PlanRow:
        tag = item["tag"]
        return PlanRow(
            due_date=item["due_date"],
            tag=tag,
            governing_cml=item["governing_cml"],
            cmms_id=item["cmms_id"] or "",
            unit=format_display_value(item["unit"]),
            unit_tooltip=item["unit"] or "",
            rank=format_display_value(item["rank"]),
            risk_level=item["risk_level"],
            status=build_plan_status_badge(item),
            alert_flags=build_alert_flags(item["warnings"], run.row["summary"]),
            steps=[_build_work_step(line, note_numbers) for line in lines_by_tag[tag]],
            target_date=find_distinct_target_date(item, item["due_date"]),
            protected_receptors=", ".join(receptors_by_tag.get(tag, ())),
            flare_zone_note_number=note_numbers.get(zone_note_by_tag.get(tag, "")),
        )

    groups = groupby(items, key=lambda item: _format_group_heading(item, listing["rbi_date"]))
    return [PlanGroup(heading, [build_row(item) for item in members]) for heading, members in groups], notes


def _build_filters(run: Run, plant_units: list[str], statuses: list[str]) -> PlanFilters:
    groupings = {"": "Due date", _SORT_BY_UNIT: "Unit"} if len(plant_units) > 1 else {}
    alarm_codes = [code for code in _ALARM_NAMES if code in run.row["warning_counts"]]
    return PlanFilters(
        selects=[
            build_select_filter("kind", "Kind", results.list_distinct_values(run, "kind"), use_labels=True),
            build_select_filter("unit", "Unit", plant_units),
            build_select_filter("plan_status", "Status", statuses, use_labels=True),
            build_select_filter("warning", "Only", alarm_codes, texts_by_value=_ALARM_NAMES, min_option_count=1),
        ],
        first_due_date=request.args.get("from", ""),
        last_due_date=request.args.get("to", ""),
        grouping_options=build_options(groupings, request.args.get("sort") or None),
    )


def _build_print_link(listing: PlanListing) -> Link | None:
    if listing["total"] <= listing["limit"] or request.args.get("printing"):
        return None
    row_count = "all" if listing["total"] <= MAX_PRINTED_ROWS else format_display_value(MAX_PRINTED_ROWS)
    return Link(f"Show {row_count}, to print", build_query_url(printing="yes"))


def build_plan_view(run: Run, listing: PlanListing, periods: Sequence[plans.WorkloadPeriod]) -> PlanView:
    warning_counts, plant_units = run.row["warning_counts"], results.list_distinct_values(run, "unit")
    status_counts = {status: count for status, count in listing["summary"]["plan_statuses"].items() if count}
    has_filters = listing["total"] or request.args.keys() - {"run", "units"}
    groups, notes = _build_groups_and_notes(run, listing)
    return PlanView(
        history_notice=build_history_notice(run.row["summary"]),
        floor_notice=build_floor_notice(kind_lists.list_floors_with_assumed_ground(run)),
        assessment_date=listing["rbi_date"],
        plan_date=listing["plan_date"],
        export_url=build_query_url(format="csv"),
        print_link=_build_print_link(listing),
        status_counts=build_inline_list(
            f"{format_display_value(count)} {format_label(status).lower()}" for status, count in status_counts.items()
        ),
        has_insufficient_data=bool(listing["summary"]["insufficient_data"]),
        undated_count=warning_counts.get("NO_CODE_DATE", 0),
        data_alert_links=build_inline_list(
            Link(
                f"{name.lower()} ({format_display_value(warning_counts[code])})",
                build_page_url("plan.show_plan", warning=code),
            )
            for code, name in DATA_ALERTS.items()
            if code in warning_counts
        ),
        filters=_build_filters(run, plant_units, list(status_counts)) if has_filters else None,
        workload_chart=build_workload_chart(periods),
        has_units=bool(plant_units),
        groups=groups,
        notes=notes,
        protection=build_protection_rows(listing["protection"]),
        toxic_caveats=format_toxic_caveats(),
        pager=build_pager(listing),
    )
