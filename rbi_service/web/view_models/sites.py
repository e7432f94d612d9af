"""The list of sites."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flask import request, url_for

from rbi_service.schema.core.problems import Problem
from rbi_service.schema.results.summary import Summary
from rbi_service.services.runs.runs import RunDescription
from rbi_service.services.sites.deleted_sites import DeletedSite
from rbi_service.services.sites.sites import Site
from rbi_service.web.session import can_plan_all_sites
from rbi_service.web.view_models.notices import format_problems


@dataclass(frozen=True)
class LatestRun:
    risk_m2_per_year: float
    high_risk_count: int
    has_history: bool
    overdue_count: int
    below_minimum_count: int
    insufficient_data_count: int
    measure_first_count: int
    finished_at: str | None
    is_stale: bool


@dataclass(frozen=True)
class SiteRow:
    name: str
    url: str
    component_count: int
    latest_run: LatestRun | None
    is_run_damaged: bool


@dataclass(frozen=True)
class DeletedSiteRow:
    id: int
    name: str
    deleted_at: str
    deleted_by: str
    retained_until: str
    restore_url: str
    is_name_in_use: bool


@dataclass(frozen=True)
class SiteListPage:
    sites: list[SiteRow]
    deleted_sites: list[DeletedSiteRow]
    can_create: bool
    entered_name: str
    problems: list[str]


def _build_latest_run(run: RunDescription, summary: Summary) -> LatestRun:
    return LatestRun(
        risk_m2_per_year=summary["risk_m2_per_year"],
        high_risk_count=summary["risk_levels"]["high"],
        has_history=summary["has_history"],
        overdue_count=summary["overdue"],
        below_minimum_count=summary["below_min_thickness"],
        insufficient_data_count=summary["insufficient_data"],
        measure_first_count=summary["measure_first"],
        finished_at=run["finished_at"],
        is_stale=run["stale"],
    )


def _build_site_row(site: Site, run: RunDescription | None) -> SiteRow:
    return SiteRow(
        name=site["name"],
        url=url_for("web.overview.show_overview", site=site["name"]),
        component_count=site["rows"]["components"],
        latest_run=_build_latest_run(run, run["summary"]) if run and run["summary"] else None,
        is_run_damaged=run is None and site["latest_run_id"] is not None,
    )


def build_site_list_page(
    sites: Sequence[Site],
    latest_runs_by_site: Mapping[str, RunDescription | None],
    deleted_sites: Sequence[DeletedSite],
    problems: Sequence[Problem],
) -> SiteListPage:
    site_names = {site["name"] for site in sites}
    return SiteListPage(
        sites=[_build_site_row(site, latest_runs_by_site.get(site["name"])) for site in sites],
        deleted_sites=[
            DeletedSiteRow(
                id=site["id"],
                name=site["name"],
                deleted_at=site["deleted_at"],
                deleted_by=site["deleted_by"],
                retained_until=site["kept_until"],
                restore_url=url_for("web.sites.restore_site", site=site["name"]),
                is_name_in_use=site["name"] in site_names,
            )
            for site in deleted_sites
        ],
        can_create=can_plan_all_sites(),
        entered_name=request.form.get("name", ""),
        problems=format_problems(problems),
    )
