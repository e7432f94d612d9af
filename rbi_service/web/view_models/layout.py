"""The frame around every page (`base.html`) and around a site's pages (`site.html`)."""

from collections.abc import Sequence
from dataclasses import dataclass

from flask import g, request, url_for

from rbi_service.jobs.queue import Job
from rbi_service.reports.formatting.units import UNITS
from rbi_service.services.runs.runs import STALE_REASONS, RunDescription
from rbi_service.services.sites.sites import Site
from rbi_service.version import VERSION
from rbi_service.web.formatting import format_timestamp
from rbi_service.web.session import has_role
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.urls import build_current_url, build_page_url, build_query_url
from rbi_service.web.view_models.menu import MenuEntry

MAX_JOB_NOTICES = 3
_JOB_ACTIVITIES = {"run": "Recalculating", "campaign": "Choosing a scope"}


@dataclass(frozen=True)
class Link:
    text: str
    url: str
    is_current: bool = False
    note: str = ""


@dataclass(frozen=True)
class Masthead:
    user: str | None
    """The token's name and role; None before sign-in."""
    unit_links: list[Link]
    version: str = VERSION


@dataclass(frozen=True)
class JobNotice:
    activity: str
    status: str
    progress: float
    progress_url: str
    cancel_url: str | None


@dataclass(frozen=True)
class RunHeader:
    description: str
    is_stale: bool
    report_url: str
    latest_run_url: str | None
    """None if this is the latest run."""
    has_overrides: bool
    outdated_message: str


@dataclass(frozen=True)
class SiteLayout:
    site_name: str
    run: RunHeader | None
    recalculate_url: str | None
    return_url: str
    tabs: list[Link]
    overflow_tabs: list[Link]
    jobs: list[JobNotice]
    auto_reload: bool
    """Reload the page when a job finishes."""
    last_failure: str | None


def build_masthead() -> Masthead:
    if "token" not in g:
        return Masthead(None, [])
    offset, current_system = request.args.get("offset"), get_unit_system().name
    return Masthead(
        f"{g.token['name']} ({g.token['role']})",
        [
            Link(name.upper(), build_query_url(units=name, offset=offset), name == current_system)
            for name in UNITS.choices
        ],
    )


def _format_outdated_message(run: RunDescription) -> str:
    if run["stale"]:
        reasons = " ".join(STALE_REASONS[reason] for reason in run["stale_reasons"])
        return f"These figures are stale. {reasons} Recalculate to bring them up to date."
    if run["version"] != VERSION:
        return (
            f"These figures were worked out by version {run['version']}, and version {VERSION} may correct them. "
            "Recalculate to see."
        )
    return ""


def _build_run_header(site: Site, run: RunDescription, has_active_jobs: bool) -> RunHeader:
    settings, is_latest = run["settings"] or {}, run["id"] == site["latest_run_id"]
    return RunHeader(
        description=(
            f"Assessed for {settings['rbi_date']} · {settings['method']} · "
            f"run {run['id'][:8]}, {format_timestamp(run['finished_at'])}"
        ),
        is_stale=bool(run["stale"]),
        report_url=build_page_url("overview.download_report"),
        latest_run_url=None if is_latest else build_page_url("overview.show_overview", run=None),
        has_overrides=bool(run["overrides"]),
        outdated_message=_format_outdated_message(run) if is_latest and not has_active_jobs else "",
    )


def _build_job_notice(job: Job) -> JobNotice:
    return JobNotice(
        activity=_JOB_ACTIVITIES.get(job["kind"], "Reading a file"),
        status=job["status"],
        progress=job["progress"],
        progress_url=url_for("web.sites.get_job_progress", job_id=job["id"]),
        cancel_url=url_for("web.sites.cancel_job", job_id=job["id"]) if has_role("planner") else None,
    )


def build_site_layout(
    site: Site,
    run: RunDescription | None,
    menu: Sequence[MenuEntry],
    active_jobs: Sequence[Job],
    last_failure: str | None,
    auto_reload: bool,
) -> SiteLayout:
    tabs: list[Link] = []
    overflow_tabs: list[Link] = []
    for entry in menu:
        is_current = request.blueprint == f"web.{entry.endpoint.partition('.')[0]}"
        link = Link(entry.text, build_page_url(entry.endpoint, **entry.url_values), is_current, entry.purpose)
        (tabs if entry.has_data or is_current else overflow_tabs).append(link)
    can_recalculate = has_role("planner") and any(site["rows"].values())
    return SiteLayout(
        site_name=site["name"],
        run=_build_run_header(site, run, bool(active_jobs)) if run else None,
        recalculate_url=build_page_url("sites.recalculate_site", run=None) if can_recalculate else None,
        return_url=build_current_url() if run else "",
        tabs=tabs,
        overflow_tabs=overflow_tabs,
        jobs=[_build_job_notice(job) for job in active_jobs[:MAX_JOB_NOTICES]],
        auto_reload=auto_reload,
        last_failure=last_failure,
    )
