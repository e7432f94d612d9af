"""View model of the ranking page."""

from dataclasses import dataclass

from flask import request

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import Record
from rbi_service.schema.results.run import RESULTS
from rbi_service.services import sensitivity
from rbi_service.services.results import results
from rbi_service.services.runs import kind_lists
from rbi_service.services.runs.runs import Run, cache_by_run
from rbi_service.store.paging import PageResult
from rbi_service.web.urls import build_page_url, build_query_url
from rbi_service.web.view_models.badges import Flag, PlanStatusBadge, build_alert_flags, build_plan_status_badge
from rbi_service.web.view_models.changes import format_ranked_value
from rbi_service.web.view_models.filters import SelectFilter, build_select_filter
from rbi_service.web.view_models.inline_text import StyledText
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.notices import FloorNotice, build_floor_notice
from rbi_service.web.view_models.sensitivity import BandView, PendingStudy, build_band_view, build_pending_study
from rbi_service.web.view_models.tables import Pager, SortHeader, build_pager, build_sort_header

_PRIMARY_FILTERS = {"unit": "Unit", "risk_level": "Level", "plan_status": "Plan"}
_SECONDARY_FILTERS = {
    "kind": "Kind",
    "fluid": "Fluid",
    "loop": "Loop",
    "service": "Service",
    "component_type": "Type",
    "probability_category": "Probability",
    "consequence_category": "Consequence",
    "warning": "Warning",
}
_LABELLED_FILTERS = ("risk_level", "plan_status", "kind", "service")
_SPARSE_FILTERS = ("loop", "service", "warning")
"""Many items have no value for these, so even a single option narrows the list."""


@dataclass(frozen=True)
class RankingRow:
    rank: str
    tag: str
    description: str
    band: BandView | None
    unit: str
    fluid: str | None
    kind: str
    number_cells: list[StyledText]
    risk_level: str | None
    matrix_category: str
    next_inspection_date: str
    status: PlanStatusBadge
    alert_flags: list[Flag]


@dataclass(frozen=True)
class RankingView:
    rank_by: str
    export_links: list[Link]
    floor_notice: FloorNotice | None
    sort: str
    search_text: str
    primary_filters: list[SelectFilter | None]
    secondary_filters: list[SelectFilter | None]
    clear_url: str | None
    has_secondary_filter: bool
    pending_study: PendingStudy | None
    has_units: bool
    headers: list[SortHeader]
    rows: list[RankingRow]
    has_equivalent_areas: bool
    equivalent_cost_per_m2: float
    has_bands: bool
    pager: Pager


@cache_by_run
def _load_filter_options(run: Run) -> dict[str, list[str]]:
    options = {
        name: results.list_distinct_values(run, name)
        for name in _PRIMARY_FILTERS | _SECONDARY_FILTERS
        if name != "warning"
    }
    risk_levels = [level for level in reversed(RESULTS["risk_level"].choices) if level in options["risk_level"]]
    return options | {"risk_level": risk_levels, "warning": sorted(run.row["warning_counts"], key=str.lower)}


def _build_filters(run: Run, label_by_name: dict[str, str]) -> list[SelectFilter | None]:
    options = _load_filter_options(run)
    return [
        build_select_filter(
            name,
            label,
            options[name],
            use_labels=name in _LABELLED_FILTERS,
            min_option_count=1 if name in _SPARSE_FILTERS else 2,
        )
        for name, label in label_by_name.items()
    ]


def _build_headers(has_units: bool, is_mixed: bool, is_financial_risk_minor: bool) -> list[SortHeader]:
    return [
        build_sort_header("rank", is_numeric=True, default_sort="rank"),
        build_sort_header("tag", "Component"),
        *([build_sort_header("unit", is_minor=True)] if has_units else []),
        build_sort_header("fluid", is_minor=True),
        build_sort_header("damage_factor", "DF", is_numeric=True, is_minor=True),
        build_sort_header("pof_per_year", is_numeric=True, is_minor=True),
        build_sort_header("consequence_area_m2", "Area", is_numeric=True),
        build_sort_header("ranking_risk_m2_per_year" if is_mixed else "risk_m2_per_year", "Risk", is_numeric=True),
        build_sort_header("financial_risk_per_year", "Risk", is_numeric=True, is_minor=is_financial_risk_minor),
        build_sort_header("risk_level", "Level"),
        build_sort_header("plan_status", "Plan"),
        build_sort_header("next_inspection_date", "Next inspection"),
    ]


def _build_row(run: Run, result: Record, band: Record | None, is_financial_risk_minor: bool) -> RankingRow:
    css_class_by_column = {
        "damage_factor": "minor",
        "pof_per_year": "minor",
        "consequence_area_m2": "",
        "risk_m2_per_year": "",
        "financial_risk_per_year": "minor" if is_financial_risk_minor else "",
    }
    return RankingRow(
        rank=format_display_value(result["rank"]),
        tag=result["tag"],
        description=result["description"] or "",
        band=build_band_view(band) if band else None,
        unit=format_display_value(result["unit"]),
        fluid=result["fluid"],
        kind=format_label(result["kind"]),
        number_cells=[
            StyledText(format_ranked_value(result, column), css_class)
            for column, css_class in css_class_by_column.items()
        ],
        risk_level=result["risk_level"],
        matrix_category=f"{result['probability_category'] or ''}{result['consequence_category'] or ''}",
        next_inspection_date=format_display_value(result["next_inspection_date"]),
        status=build_plan_status_badge(result),
        alert_flags=build_alert_flags(result["warnings"], run.row["summary"]),
    )


def build_ranking_view(run: Run, listing: PageResult[Record]) -> RankingView:
    bands = sensitivity.get_bands_by_tag(run, [result["tag"] for result in listing["items"]])
    has_units, is_mixed = bool(_load_filter_options(run)["unit"]), kind_lists.has_mixed_kinds(run)
    rank_by = run.row["settings"]["rank_by"]
    is_financial_risk_minor = rank_by != "financial"
    return RankingView(
        rank_by=rank_by,
        export_links=[Link(f"Export {name.upper()}", build_query_url(format=name)) for name in ("csv", "xlsx")],
        floor_notice=build_floor_notice(kind_lists.list_floors_with_assumed_ground(run)),
        sort=request.args.get("sort", ""),
        search_text=request.args.get("q", ""),
        primary_filters=_build_filters(run, _PRIMARY_FILTERS),
        secondary_filters=_build_filters(run, _SECONDARY_FILTERS),
        clear_url=build_page_url("ranking.show_ranking") if request.args.keys() - {"run", "units", "offset"} else None,
        has_secondary_filter=any(request.args.get(name) for name in _SECONDARY_FILTERS),
        pending_study=build_pending_study(run),
        has_units=has_units,
        headers=_build_headers(has_units, is_mixed, is_financial_risk_minor),
        rows=[
            _build_row(run, result, bands.get(result["tag"]), is_financial_risk_minor) for result in listing["items"]
        ],
        has_equivalent_areas=is_mixed,
        equivalent_cost_per_m2=run.settings["equivalent_cost_per_m2"],
        has_bands=bool(bands),
        pager=build_pager(listing),
    )
