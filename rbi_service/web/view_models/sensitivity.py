"""View models of a sensitivity study: its own page, and its sections on the overview, ranking and item pages."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from flask import request, url_for

from rbi_service.engine.sensitivity.ranges import get_assumption_column, get_not_varied_reason
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.results.run import KIND_COLUMN, RISK_COLUMNS
from rbi_service.services import sensitivity
from rbi_service.services.results import results
from rbi_service.services.runs.runs import Run
from rbi_service.store.paging import PageRequest
from rbi_service.web.formatting import format_percent_or_multiple, format_quantity, format_unit, format_value
from rbi_service.web.session import has_role
from rbi_service.web.urls import build_current_url, build_page_url, build_query_url
from rbi_service.web.view_models.filters import KindFilter, build_kind_filter
from rbi_service.web.view_models.inline_text import ListEntry, build_inline_list, join_present
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.tables import Pager, build_pager

MAX_BAND_ROWS, MAX_OVERVIEW_ROWS, MAX_SWING_ROWS = 10, 3, 5


@dataclass(frozen=True)
class StudyProgress:
    fraction: float
    poll_url: str
    reload_url: str
    cancel_url: str | None


@dataclass(frozen=True)
class PendingStudy:
    """A study without results: in `progress`, or else stopped for the reason in `message`."""

    start_url: str
    return_url: str
    progress: StudyProgress | None = None
    message: str = ""
    can_start: bool = False


@dataclass(frozen=True)
class BandView:
    tag: str
    rank: str
    rank_range: str
    deciding_input: str


@dataclass(frozen=True)
class AssumptionRow:
    label: str
    code: str
    warning_message: str
    tried_values: str
    item_count: str
    swing_cells: list[str]


@dataclass(frozen=True)
class QuestionRow:
    input_label: str
    loop_link: Link | None
    tag: str | None
    swing_cells: list[str]


@dataclass(frozen=True)
class SwingTables:
    risk_unit: str
    assumptions: list[AssumptionRow]
    questions: list[QuestionRow]


@dataclass(frozen=True)
class UnvariedAssumption:
    code: str
    tooltip: str
    item_count: str = ""


@dataclass(frozen=True)
class StudyResults:
    tables: SwingTables
    question_pager: Pager | None
    bands: list[BandView]
    ranking_link: Link
    assumptions_note: str
    unvaried_by_reason: dict[str, list[ListEntry[UnvariedAssumption]]]


@dataclass(frozen=True)
class SensitivityView:
    kind_filter: KindFilter | None
    kind_note: str
    pending_study: PendingStudy | None
    results: StudyResults | None


@dataclass(frozen=True)
class SwingView:
    label: str
    warning_message: str
    is_of_other_item: bool
    risk: str


@dataclass(frozen=True)
class SwingDirection:
    heading: str
    largest_swings: list[SwingView]
    smaller_swings: list[ListEntry[SwingView]]


@dataclass(frozen=True)
class RankUncertainty:
    band: BandView
    risk: str
    risk_range: str
    risk_unit: str
    first_input_by_direction: dict[str, SwingView]
    directions: list[SwingDirection]
    plan_swings: list[ListEntry[SwingView]]
    unvaried_assumptions: list[ListEntry[UnvariedAssumption]]


def get_ranking_risk_column(run: Run) -> str:
    return RISK_COLUMNS[run.row["settings"]["rank_by"]]


def _format_warning_message(assumption: str) -> str:
    """An `assumption` that names a defaulted input, not a warning code, has no message."""
    return read_warning_catalogue()[assumption].message if assumption in read_warning_catalogue() else ""


def build_pending_study(run: Run) -> PendingStudy | None:
    """Return None if the study of `run` is done."""
    if sensitivity.has_sensitivity_results(run):
        return None
    job, run_id, offset = sensitivity.find_sensitivity_job(run), run.row["id"], request.args.get("offset")
    start_url = build_page_url("sensitivity.start_study", run=run_id)
    return_url, is_planner = build_current_url() + build_query_url(offset=offset), has_role("planner")
    if sensitivity.should_start_automatically(run) or (job and not job["finished_at"]):
        progress = StudyProgress(
            fraction=job["progress"] if job else 0,
            poll_url=build_page_url("sensitivity.get_study_progress", run=run_id),
            reload_url=build_current_url() + build_query_url(run=run_id, offset=offset),
            cancel_url=url_for("web.sites.cancel_job", job_id=job["id"]) if job and is_planner else None,
        )
        return PendingStudy(start_url, return_url, progress)
    message = "How sure the ranks are has not been worked out."
    if job:
        message = f"The study failed. {job['error']}" if job["error"] else "The study was cancelled."
    if not sensitivity.can_study_run(run):
        return PendingStudy(start_url, return_url, message=f"{message} Recalculate first.")
    if not is_planner:
        return PendingStudy(start_url, return_url, message=f"{message} A planner can start it.")
    return PendingStudy(start_url, return_url, message=message, can_start=True)


def build_band_view(band: Record) -> BandView:
    best_rank, worst_rank = band["rank_best"], band["rank_worst"]
    return BandView(
        tag=band["tag"],
        rank=format_display_value(band["rank"]),
        rank_range=format_display_value(best_rank)
        if best_rank == worst_rank
        else f"{format_display_value(best_rank)}–{format_display_value(worst_rank)}",
        deciding_input=format_label(get_assumption_column(band["deciding_input"])) if band["deciding_input"] else "",
    )


def _build_swing_tables(run: Run, assumptions: Iterable[Record], questions: Iterable[Record]) -> SwingTables:
    risk_column = get_ranking_risk_column(run)

    def format_swing_cells(row: Record) -> list[str]:
        swing = format_value(row["risk_swing"], risk_column)
        return [swing, format_percent_or_multiple(row["swing_share"]), format_display_value(row["plans_changed"])]

    assumption_rows = [
        AssumptionRow(
            label=format_label(get_assumption_column(row["assumption"])),
            code=row["assumption"],
            warning_message=_format_warning_message(row["assumption"]),
            tried_values=row["ends"],
            item_count=format_display_value(row["components"]),
            swing_cells=format_swing_cells(row),
        )
        for row in assumptions
    ]
    question_rows = [
        QuestionRow(
            input_label=format_label(row["input"]),
            loop_link=Link(f"Loop {row['loop']}", build_page_url("ranking.show_ranking", loop=row["loop"]))
            if row["loop"]
            else None,
            tag=row["tag"],
            swing_cells=format_swing_cells(row),
        )
        for row in questions
    ]
    return SwingTables(format_unit(risk_column), assumption_rows, question_rows)


def build_largest_swings(run: Run) -> SwingTables:
    """Build the overview's short tables. The study of `run` must be done."""
    study = sensitivity.get_run_sensitivity(run, PageRequest(MAX_OVERVIEW_ROWS))
    assumptions = [row for row in study["assumptions"][:MAX_OVERVIEW_ROWS] if row["risk_swing"]]
    return _build_swing_tables(run, assumptions, study["questions"])


def _group_by_reason(rows: Iterable[Record]) -> dict[str, list[ListEntry[UnvariedAssumption]]]:
    groups: dict[str, list[UnvariedAssumption]] = {}
    for row in sorted(rows, key=lambda row: row["reason"].lower()):
        code = row["assumption"]
        assumption = UnvariedAssumption(code, _format_warning_message(code), format_display_value(row["components"]))
        groups.setdefault(row["reason"], []).append(assumption)
    return {reason: build_inline_list(assumptions) for reason, assumptions in groups.items()}


def _build_study_results(run: Run, question_page: PageRequest, kinds: Sequence[str]) -> StudyResults:
    study = sensitivity.get_run_sensitivity(run, question_page, kinds=kinds)
    effective = [row for row in study["assumptions"] if row["risk_swing"] or row["plans_changed"]]
    ineffective_labels = dict.fromkeys(
        format_label(row["input"]) for row in study["assumptions"] if row not in effective
    )
    note = "" if effective else "Nothing that has ends was assumed."
    if ineffective_labels:
        note = f"Tried, and moved nothing: {', '.join(ineffective_labels)}."
    question_listing = question_page.build_result(study["questions"], study["questions_total"])
    return StudyResults(
        tables=_build_swing_tables(run, effective, study["questions"]),
        question_pager=build_pager(question_listing) if question_listing["total"] else None,
        bands=[build_band_view(band) for band in sensitivity.list_top_bands(run, PageRequest(MAX_BAND_ROWS), kinds)],
        ranking_link=Link(
            f"All {format_display_value(study['bands_total'])} in the ranking",
            build_page_url("ranking.show_ranking", kind=list(kinds)),
        ),
        assumptions_note=note,
        unvaried_by_reason=_group_by_reason(study["not_varied"]),
    )


def build_sensitivity_view(run: Run, question_page: PageRequest, kinds: Sequence[str]) -> SensitivityView:
    pending_study, kind = build_pending_study(run), request.args.get(KIND_COLUMN.name)
    return SensitivityView(
        kind_filter=build_kind_filter(results.list_distinct_values(run, KIND_COLUMN.name)),
        kind_note=join_present(
            kind and "Only items of this kind are counted. Ranks and shares stay those of the whole site.",
            kind == "valve" and "An assumption that no valve has is one of the equipment that they protect.",
        ),
        pending_study=pending_study,
        results=None if pending_study else _build_study_results(run, question_page, kinds),
    )


def build_rank_uncertainty(run: Run, tag: str) -> RankUncertainty | None:
    """Return None until the study of `run` is done."""
    band = sensitivity.get_bands_by_tag(run, [tag]).get(tag)
    if band is None:
        return None
    swings, risk_column = sensitivity.get_item_swings(run, band), get_ranking_risk_column(run)

    def build_swing_views(rows: Iterable[Record], bound: Literal["risk_low", "risk_high"]) -> list[SwingView]:
        return [
            SwingView(
                label=format_label(get_assumption_column(row["assumption"])),
                warning_message=_format_warning_message(row["assumption"]),
                is_of_other_item=not row["carried"],
                risk=format_value(row[bound], risk_column),
            )
            for row in rows
        ]

    lowering, raising = (
        build_swing_views(swings.risk_decreases, "risk_low"),
        build_swing_views(swings.risk_increases, "risk_high"),
    )
    first_input_by_direction = {}
    if lowering and band["rank_worst"] > band["rank"]:
        first_input_by_direction["down"] = lowering[0]
    if raising and band["rank_best"] < band["rank"]:
        first_input_by_direction["up"] = raising[0]
    plan_swings = {
        row["assumption"]: row
        for row in (*swings.risk_decreases, *swings.risk_increases, *swings.plan_only)
        if row["plan_changed"]
    }
    lowest_risk = format_value(band["risk_low"], risk_column)
    highest_risk = format_quantity(band["risk_high"], risk_column)
    return RankUncertainty(
        band=build_band_view(band),
        risk=format_quantity(band["risk"], risk_column),
        risk_range=f"{lowest_risk} to {highest_risk}",
        risk_unit=format_unit(risk_column),
        first_input_by_direction=first_input_by_direction,
        directions=[
            SwingDirection(heading, views[:MAX_SWING_ROWS], build_inline_list(views[MAX_SWING_ROWS:]))
            for heading, views in (("Could lower its risk", lowering), ("Could raise its risk", raising))
            if lowering or raising
        ],
        plan_swings=build_inline_list(build_swing_views(plan_swings.values(), "risk_low")),
        unvaried_assumptions=build_inline_list(
            UnvariedAssumption(code, get_not_varied_reason(code)) for code in band["not_varied"]
        ),
    )
