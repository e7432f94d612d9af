"""View model of a site's overview page."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

from rbi_service.reports.formatting.alerts import DAMAGE_ALERTS, DATA_ALERTS
from rbi_service.reports.formatting.rounding import format_display_value, format_percent
from rbi_service.reports.summary import headlines
from rbi_service.reports.summary.risk_matrix import MatrixCell
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.results.summary import Summary
from rbi_service.services.campaigns import campaign_work
from rbi_service.services.results import changes, results
from rbi_service.services.runs import kind_lists
from rbi_service.services.runs.runs import Run, list_unassessed_rows
from rbi_service.store.columnar.selection import Selection
from rbi_service.store.paging import PageRequest
from rbi_service.web.charts.risk import build_concentration_chart
from rbi_service.web.formatting import format_value
from rbi_service.web.session import has_role
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.badges import Flag, build_alert_flags
from rbi_service.web.view_models.campaigns import FollowedCampaign, build_followed_campaign
from rbi_service.web.view_models.changes import (
    ChangeSummary,
    build_change_summary,
    format_ranked_value,
    is_equivalent_area,
)
from rbi_service.web.view_models.inline_text import ListEntry, build_inline_list, format_cells
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.line_chart import LineChart, build_line_chart
from rbi_service.web.view_models.notices import FloorNotice, HistoryNotice, build_floor_notice, build_history_notice
from rbi_service.web.view_models.sensitivity import (
    PendingStudy,
    SwingTables,
    build_largest_swings,
    build_pending_study,
    get_ranking_risk_column,
)
from rbi_service.web.view_models.tables import CheckTable, build_check_table

SHORT_LIST = PageRequest(6)
MAX_CAMPAIGNS, MAX_ALERT_TAGS, MAX_FINDINGS, MAX_TABLE_ROWS, MAX_RETIRED_TAGS, MAX_SKIPPED_ROWS = 3, 3, 4, 10, 20, 50


@dataclass(frozen=True)
class Tile:
    count: str
    text: str
    url: str
    css_class: str


@dataclass(frozen=True)
class AlertSummary:
    link: Link
    tags: list[ListEntry[str]]
    message: str
    remedy: str


@dataclass(frozen=True)
class UrgentRow:
    rank: str
    tag: str
    governing_cml: str | None
    remaining_life: str
    alert_flags: list[Flag]


@dataclass(frozen=True)
class Decisions:
    alerts: list[AlertSummary]
    urgent_rows: list[UrgentRow]
    findings: CheckTable | None
    all_findings_link: Link | None
    css_class: str


@dataclass(frozen=True)
class SkippedRow:
    tag: str
    source: str
    reason: str


@dataclass(frozen=True)
class SkippedRows:
    count: str
    rows: list[SkippedRow]
    can_dismiss: bool
    dismiss_url_by_table: dict[str, str]


@dataclass(frozen=True)
class TopRiskRow:
    rank: str
    tag: str
    unit: str
    risk: str
    risk_level: str | None
    has_estimated_rate: bool


@dataclass(frozen=True)
class MatrixCellView:
    risk_level: str
    level_label: str
    count: str
    count_css_class: str
    url: str
    description: str


@dataclass(frozen=True)
class RiskMatrix:
    cells_by_probability: dict[int, list[MatrixCellView]]
    insufficient_data_count: int
    measure_first_count: int


@dataclass(frozen=True)
class UnitRow:
    link: Link | None
    cells: list[str]
    risk_fraction: float
    risk_percent: str


@dataclass(frozen=True)
class UnitTable:
    columns: list[str]
    rows: list[UnitRow]
    truncation_note: str


@dataclass(frozen=True)
class OverviewView:
    history_notice: HistoryNotice
    floor_notice: FloorNotice | None
    tiles: list[Tile]
    risk_column: str
    total_risk: str
    ranks_by_equivalent_area: bool
    decisions: Decisions | None
    data_alerts: list[AlertSummary]
    skipped: SkippedRows | None
    campaigns: list[FollowedCampaign]
    has_units: bool
    top_risks: list[TopRiskRow]
    has_equivalent_top_risk: bool
    equivalent_cost_per_m2: float
    matrix: RiskMatrix
    concentration_text: str
    concentration_chart: LineChart
    unit_table: UnitTable | None
    pending_study: PendingStudy | None
    largest_swings: SwingTables | None
    has_previous_run: bool
    changes: ChangeSummary | None
    retired_count: str
    retired_tags: list[ListEntry[str]]


def _build_tiles(summary: Summary) -> list[Tile]:
    overdue_text, overdue_class = headlines.get_overdue_label(summary), "alarming" if summary["has_history"] else ""
    thin_wall_url = build_page_url("plan.show_plan", warning="BELOW_MIN_THICKNESS")
    tiles = (
        (summary["components"], "Components", build_page_url("ranking.show_ranking"), ""),
        (
            summary["risk_levels"]["high"],
            "High risk",
            build_page_url("ranking.show_ranking", risk_level="high"),
            "alarming",
        ),
        (summary["below_min_thickness"], headlines.BELOW_MINIMUM_LABEL, thin_wall_url, "alarming"),
        (summary["overdue"], overdue_text, build_page_url("plan.show_plan", warning="OVERDUE"), overdue_class),
        (
            summary["measure_first"],
            "Measure first",
            build_page_url("plan.show_plan", plan_status="measure_first"),
            "estimated",
        ),
        (
            summary["insufficient_data"],
            "Insufficient data",
            build_page_url("ranking.show_ranking", plan_status="insufficient_data"),
            "",
        ),
        (summary["findings"], headlines.FINDINGS_LABEL, build_page_url("flares.show_flares"), "alarming"),
    )
    return [Tile(format_display_value(count), text, url, css_class) for count, text, url, css_class in tiles if count]


def _build_alert_summaries(run: Run, name_by_code: Mapping[str, str]) -> list[AlertSummary]:
    summaries = []
    for code, name in name_by_code.items():
        if code in run.row["warning_counts"]:
            listing = results.list_results(run, Selection({"warnings": [code]}), PageRequest(MAX_ALERT_TAGS))
            ranking_link = Link(
                f"{name}: {format_display_value(listing['total'])}",
                build_page_url("ranking.show_ranking", warning=code),
            )
            tags = build_inline_list((result["tag"] for result in listing["items"]), listing["total"])
            summaries.append(
                AlertSummary(
                    ranking_link, tags, read_warning_catalogue()[code].message, read_warning_catalogue()[code].remedy
                )
            )
    return summaries


def _build_decisions(run: Run) -> Decisions | None:
    # Without any history, nearly every item is overdue for that reason alone.
    codes = ["BELOW_MIN_THICKNESS", "OVERDUE"] if run.row["summary"]["has_history"] else ["BELOW_MIN_THICKNESS"]
    urgent_by_tag = {
        result["tag"]: UrgentRow(
            rank=format_display_value(result["rank"]),
            tag=result["tag"],
            governing_cml=result["governing_cml"],
            remaining_life=format_value(result["remaining_life_y"], "remaining_life_y"),
            alert_flags=build_alert_flags(result["warnings"], run.row["summary"]),
        )
        for code in codes
        for result in results.list_results(run, Selection({"warnings": [code]}), SHORT_LIST)["items"]
    }
    alerts, findings = _build_alert_summaries(run, DAMAGE_ALERTS), run.load_document("findings")
    if not (alerts or urgent_by_tag or findings):
        return None
    all_findings_link = Link(f"All {format_display_value(len(findings))}", build_page_url("flares.show_flares"))
    return Decisions(
        alerts=alerts,
        urgent_rows=list(urgent_by_tag.values())[: SHORT_LIST.limit],
        findings=build_check_table(findings[:MAX_FINDINGS], has_clause_column=False),
        all_findings_link=all_findings_link if len(findings) > MAX_FINDINGS else None,
        css_class="columns from-top" if urgent_by_tag and findings else "",
    )


def _build_skipped_rows(run: Run, skipped_count: int) -> SkippedRows:
    rows = list_unassessed_rows(run, PageRequest(min(skipped_count, MAX_SKIPPED_ROWS)))["items"]
    return SkippedRows(
        count=format_display_value(skipped_count),
        rows=[
            SkippedRow(
                tag=row["tag"] or "No tag",
                source=f"{row['table']}, row {row['row']}" if row["row"] else row["table"],
                reason=row["reason"],
            )
            for row in rows[:MAX_TABLE_ROWS]
        ],
        can_dismiss=has_role("planner"),
        dismiss_url_by_table={
            row["table"]: build_page_url("data.dismiss_skipped_rows", name=row["table"]) for row in rows if row["row"]
        },
    )


def _build_matrix_cell(cell: MatrixCell) -> MatrixCellView:
    probability, consequence = cell["probability_category"], cell["consequence_category"]
    level_label = format_label(cell["risk_level"])
    footnote_marks = ("*" if cell["insufficient_data"] else "") + ("†" if cell["measure_first"] else "")
    return MatrixCellView(
        risk_level=cell["risk_level"],
        level_label=level_label,
        count=format_display_value(cell["count"]) + footnote_marks,
        count_css_class="" if cell["count"] else "none",
        url=build_page_url("ranking.show_ranking", probability_category=probability, consequence_category=consequence),
        description=f"{probability}{consequence}, {level_label}: {cell['count']} components",
    )


def _build_risk_matrix(run: Run) -> RiskMatrix:
    matrix = results.get_risk_matrix(run)
    cells = sorted(matrix["cells"], key=lambda cell: -cell["probability_category"])
    cells_by_probability = {
        probability: [_build_matrix_cell(cell) for cell in row]
        for probability, row in groupby(cells, key=lambda cell: cell["probability_category"])
    }
    return RiskMatrix(cells_by_probability, matrix["insufficient_data"], matrix["measure_first"])


def _build_unit_table(summary: Summary, risk_column: str) -> UnitTable:
    counts = {"insufficient_data": summary["insufficient_data"], "measure_first": summary["measure_first"]}
    columns = ["components", *(name for name, count in counts.items() if count), risk_column]
    rows = [
        UnitRow(
            link=Link(row["unit"], build_page_url("ranking.show_ranking", unit=row["unit"])) if row["unit"] else None,
            cells=format_cells(row, columns),
            risk_fraction=row["risk_share"],
            risk_percent=format_percent(row["risk_share"]),
        )
        for row in summary["risk_by_unit"][:MAX_TABLE_ROWS]
    ]
    is_truncated = summary["units"] > MAX_TABLE_ROWS
    return UnitTable(
        columns, rows, f"The ten highest of {format_display_value(summary['units'])} units." if is_truncated else ""
    )


def build_overview_view(run: Run) -> OverviewView:
    summary, risk_column = run.row["summary"], get_ranking_risk_column(run)
    ranks_by_equivalent_area = risk_column == "risk_m2_per_year" and kind_lists.has_mixed_kinds(run)
    # The not-assessed table lists the skipped rows first, then the retired components.
    skipped_count = headlines.count_skipped_rows(summary)
    retired_rows = list_unassessed_rows(run, PageRequest(MAX_RETIRED_TAGS, skipped_count))["items"]
    top_results = results.list_results(run, Selection(), PageRequest(MAX_TABLE_ROWS))["items"]
    followed_campaigns = campaign_work.list_tracked_campaigns(run.context, run.row["site"], MAX_CAMPAIGNS, SHORT_LIST)
    change_listing = (
        changes.list_run_changes(run, None, SHORT_LIST, only_notable=True) if changes.find_previous_run(run) else None
    )
    pending_study = build_pending_study(run)
    return OverviewView(
        history_notice=build_history_notice(summary),
        floor_notice=build_floor_notice(kind_lists.list_floors_with_assumed_ground(run)),
        tiles=_build_tiles(summary),
        risk_column=risk_column,
        total_risk=format_cells(summary, [risk_column])[0],
        ranks_by_equivalent_area=ranks_by_equivalent_area,
        decisions=_build_decisions(run),
        data_alerts=_build_alert_summaries(run, DATA_ALERTS),
        skipped=_build_skipped_rows(run, skipped_count) if skipped_count else None,
        campaigns=[build_followed_campaign(following) for following in followed_campaigns],
        has_units=any(row["unit"] for row in summary["risk_by_unit"]),
        top_risks=[
            TopRiskRow(
                rank=format_display_value(result["rank"]),
                tag=result["tag"],
                unit=format_display_value(result["unit"]),
                risk=format_ranked_value(result, risk_column),
                risk_level=result["risk_level"],
                has_estimated_rate="RATE_ESTIMATED" in result["warnings"],
            )
            for result in top_results
        ],
        has_equivalent_top_risk=any(is_equivalent_area(result, risk_column) for result in top_results),
        equivalent_cost_per_m2=run.settings["equivalent_cost_per_m2"],
        matrix=_build_risk_matrix(run),
        concentration_text=headlines.format_concentration(summary, ranks_by_equivalent_area),
        concentration_chart=build_line_chart(build_concentration_chart(summary)),
        unit_table=_build_unit_table(summary, risk_column) if len(summary["risk_by_unit"]) > 1 else None,
        pending_study=pending_study,
        largest_swings=None if pending_study else build_largest_swings(run),
        has_previous_run=change_listing is not None,
        changes=build_change_summary(run, change_listing) if change_listing else None,
        retired_count=format_display_value(summary["retired"]),
        retired_tags=build_inline_list((row["tag"] for row in retired_rows), summary["retired"]),
    )
