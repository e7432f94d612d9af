"""The list of corrosion loops, and one loop with its chemistry."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from flask import request

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.summary.loops import LoopResult
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.corrosion import CHEMISTRY_COLUMNS, CONDITION_COLUMNS, LOOP_COLUMN
from rbi_service.schema.inputs.damage import get_mechanism_label
from rbi_service.services.results.loops import ProposedLoop
from rbi_service.services.results.what_if import WhatIf
from rbi_service.store.paging import PageResult
from rbi_service.web.formatting import format_quantity
from rbi_service.web.forms.edit_conflicts import EditState
from rbi_service.web.forms.form_documents import collect_invalid_paths
from rbi_service.web.session import has_role
from rbi_service.web.urls import build_page_url, build_query_url
from rbi_service.web.view_models.badges import PlanStatusBadge, build_plan_status_badge
from rbi_service.web.view_models.changes import WhatIfTable, build_what_if_table
from rbi_service.web.view_models.fields import FieldGroup, build_field_group
from rbi_service.web.view_models.notices import format_form_problems, format_problems
from rbi_service.web.view_models.tables import Pager, build_pager

EDITABLE_COLUMNS = tuple(column for column in (*CONDITION_COLUMNS, *CHEMISTRY_COLUMNS) if column is not LOOP_COLUMN)
_WHAT_IF_COLUMNS = ("rank", "estimated_rate_mm_y", "damage_factor", "risk_m2_per_year")


@dataclass(frozen=True)
class LoopSummary:
    name: str
    description: str
    service: str
    is_in_table: bool
    component_count: int
    risk_fraction: float
    measure_first_count: int | None
    estimated_rate_mm_y: float | None
    measured_rate_mm_y: float | None
    active_mechanisms: str
    typical_inputs: str


@dataclass(frozen=True)
class ProposedLoopRow:
    name: str
    description: str
    component_count: int


@dataclass(frozen=True)
class LoopProposal:
    total_count: int
    rows: list[ProposedLoopRow]
    is_truncated: bool


@dataclass(frozen=True)
class LoopListPage:
    can_edit: bool
    problems: list[str]
    loops: list[LoopSummary]
    pager: Pager | None
    """None if the site has no loops."""
    unassigned_count: int
    propose_url: str | None
    proposal: LoopProposal | None


@dataclass(frozen=True)
class StatusLink:
    status: str
    text: str
    url: str


@dataclass(frozen=True)
class MemberRow:
    rank: int | None
    tag: str
    material_class: str
    estimated_rate_mm_y: float | None
    long_term_rate_mm_y: float | None
    corrosion_rate_mm_y: float | None
    rate_source: str
    risk_level: str | None
    plan_status: PlanStatusBadge


@dataclass(frozen=True)
class LoopWhatIf:
    risk_before: str
    risk_after: str
    measure_first_before: int
    measure_first_after: int
    table: WhatIfTable


@dataclass(frozen=True)
class LoopPage:
    summary: LoopSummary
    can_save: bool
    edit_url: str | None
    status_links: list[StatusLink]
    corrosion_mechanisms: str
    undecided_mechanisms: str
    measured_count: int
    typical_values: list[str]
    is_dirty: bool
    initial_json: str
    problems: list[str]
    primary_fields: FieldGroup
    other_fields: FieldGroup
    what_if: LoopWhatIf | None
    member_count: int
    ranking_url: str
    members: list[MemberRow]


def _format_mechanism_counts(counts: Mapping[str, int], format_name: Callable[[str], str], component_count: int) -> str:
    """List mechanisms, each with its number of components unless it applies to all `component_count`."""
    return ", ".join(
        f"{format_name(name)} ({format_display_value(count)})" if count < component_count else format_name(name)
        for name, count in counts.items()
    )


def _build_loop_summary(loop: LoopResult) -> LoopSummary:
    return LoopSummary(
        name=loop["loop"],
        description=loop["inputs"].get("description", ""),
        service=format_label(loop["inputs"].get("service") or ""),
        is_in_table=loop["is_known"],
        component_count=loop["components"],
        risk_fraction=loop["risk_share"],
        measure_first_count=loop["plan_statuses"].get("measure_first"),
        estimated_rate_mm_y=loop["estimated_rate_mm_y"],
        measured_rate_mm_y=loop["measured_rate_mm_y"],
        active_mechanisms=_format_mechanism_counts(loop["active_mechanisms"], get_mechanism_label, loop["components"]),
        typical_inputs=", ".join(map(format_label, loop["typical_inputs"])),
    )


def _build_proposal(proposed: PageResult[ProposedLoop]) -> LoopProposal:
    rows = [ProposedLoopRow(loop["loop"], loop["description"], loop["components"]) for loop in proposed["items"]]
    return LoopProposal(proposed["total"], rows, proposed["total"] > len(rows))


def build_loop_list_page(
    listing: PageResult[LoopResult],
    unassigned_count: int,
    proposed: PageResult[ProposedLoop] | None,
    problems: Sequence[Problem],
) -> LoopListPage:
    """`unassigned_count` is the number of components without a loop. `proposed` is None unless it was requested."""
    return LoopListPage(
        can_edit=has_role("planner"),
        problems=format_problems(problems),
        loops=[_build_loop_summary(loop) for loop in listing["items"]],
        pager=build_pager(listing) if listing["total"] else None,
        unassigned_count=unassigned_count,
        propose_url=build_query_url(propose="yes") if unassigned_count and proposed is None else None,
        proposal=_build_proposal(proposed) if proposed and proposed["total"] else None,
    )


def _build_member_row(result: Record) -> MemberRow:
    return MemberRow(
        rank=result["rank"],
        tag=result["tag"],
        material_class=result["material_class"] or "",
        estimated_rate_mm_y=result["estimated_rate_mm_y"],
        long_term_rate_mm_y=result["long_term_rate_mm_y"],
        corrosion_rate_mm_y=result["corrosion_rate_mm_y"],
        rate_source=result["rate_source"] or "",
        risk_level=result["risk_level"],
        plan_status=build_plan_status_badge(result),
    )


def _build_what_if(outcome: WhatIf) -> LoopWhatIf:
    before, after = outcome["selected_totals"]["base"], outcome["selected_totals"]["changed"]
    return LoopWhatIf(
        risk_before=format_quantity(before["risk_m2_per_year"], "risk_m2_per_year"),
        risk_after=format_quantity(after["risk_m2_per_year"], "risk_m2_per_year"),
        measure_first_before=before["measure_first"],
        measure_first_after=after["measure_first"],
        table=build_what_if_table(outcome, dict.fromkeys(_WHAT_IF_COLUMNS)),
    )


def build_loop_page(
    loop: LoopResult,
    members: PageResult[Record],
    typical_values: Record,
    edit_state: EditState,
    what_if: WhatIf | None,
    problems: Sequence[Problem],
) -> LoopPage:
    name, component_count, is_planner = loop["loop"], loop["components"], has_role("planner")
    texts, invalid_paths = edit_state.field_texts, collect_invalid_paths(problems)
    primary_columns = [
        column for column in EDITABLE_COLUMNS if texts[column.name] or column.name in (*typical_values, "service")
    ]
    other_columns = [column for column in EDITABLE_COLUMNS if column not in primary_columns]
    return_url = build_page_url("loops.show_loop", name=name, run=None)
    edit_url = build_page_url("data.edit_row", name="loops", loop=name, run=None, next=return_url)
    return LoopPage(
        summary=_build_loop_summary(loop),
        can_save=is_planner,
        edit_url=edit_url if is_planner and loop["is_known"] else None,
        status_links=[
            StatusLink(
                status,
                f"{format_display_value(count)} {format_label(status).lower()}",
                build_page_url("ranking.show_ranking", loop=name, plan_status=status),
            )
            for status, count in loop["plan_statuses"].items()
        ],
        corrosion_mechanisms=_format_mechanism_counts(loop["corrosion_mechanisms"], format_label, component_count),
        undecided_mechanisms=_format_mechanism_counts(loop["unknown_mechanisms"], get_mechanism_label, component_count),
        measured_count=loop["measured_components"],
        typical_values=[
            f"{format_label(input_name)}: {format_quantity(value, input_name)}"
            for input_name, value in typical_values.items()
        ],
        is_dirty=bool(request.form),
        initial_json=edit_state.initial_json,
        problems=format_form_problems(problems),
        primary_fields=build_field_group(primary_columns, texts, invalid_paths=invalid_paths),
        other_fields=build_field_group(other_columns, texts, invalid_paths=invalid_paths),
        what_if=_build_what_if(what_if) if what_if else None,
        member_count=members["total"],
        ranking_url=build_page_url("ranking.show_ranking", loop=name),
        members=[_build_member_row(result) for result in members["items"]],
    )
