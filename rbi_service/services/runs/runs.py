"""Opening, describing, pinning and deleting runs, and detecting whether one is stale."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from threading import Lock
from typing import Annotated, Any, Literal, Protocol, TypedDict, TypeVar

import pyarrow as pa
from cachetools import LRUCache, cached

from rbi_service.context import Context
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.jobs.queue import ProgressField, StatusField
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.results.summary import Summary
from rbi_service.services.sites import frequency_tables, sites
from rbi_service.store.columnar import frames
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries import runs
from rbi_service.store.queries.jobs import UNFINISHED_STATUSES
from rbi_service.store.queries.runs import StoredRun, SucceededRun
from rbi_service.store.queries.sites import StoredSite

CachedValue = TypeVar("CachedValue")
LATEST_RUN = "latest"
MAX_LISTED_UNASSESSED_ROWS = 1000
StaleReason = Literal["site_changed", "frequency_table_changed", "later_run_failed"]
STALE_REASONS: dict[StaleReason, str] = {
    "site_changed": "The site's data or settings have changed since.",
    "frequency_table_changed": "Its frequency table has changed since.",
    "later_run_failed": "A later run has failed.",
}


class RunDescription(TypedDict):
    id: str
    site: str
    status: StatusField
    progress: ProgressField
    error: str | None
    actor: str
    created_at: str
    finished_at: str | None
    version: str | None
    settings: Record | None
    summary: Annotated[Summary | None, "The run's totals and counts."]
    warning_counts: Annotated[dict[str, int] | None, "How many components have each warning."]
    pinned: Annotated[bool, "A pinned run is never pruned or deleted."]
    overrides: Annotated[Record, "The settings that were given for this run alone."]
    schedule: str | None
    stale: Annotated[bool, "The run no longer describes the site, or has no results."]
    stale_reasons: Annotated[list[StaleReason], f"Of: {', '.join(STALE_REASONS)}."]


class RunDetail(RunDescription):
    not_assessed: Sequence[Record]


class FrozenSite(Protocol):
    """An immutable copy of a site's tables and settings: a run or a campaign."""

    @property
    def context(self) -> Context: ...

    @property
    def owner(self) -> FrameOwner: ...

    @property
    def settings(self) -> Settings: ...

    def load_frame(self, name: str, columns: Collection[str] | None = None) -> pa.Table: ...


@dataclass(frozen=True)
class Run:
    """A run that succeeded. Its data is immutable."""

    context: Context
    row: SucceededRun

    @property
    def owner(self) -> FrameOwner:
        return FrameOwner(self.row["site_id"], self.row["id"])

    @property
    def settings(self) -> Settings:
        return Settings(self.row["given_settings"])

    def load_frame(self, name: str, columns: Collection[str] | None = None) -> pa.Table:
        return frames.load_run_frame(self.context.store, self.owner, name, columns)

    def load_document(self, name: str) -> Any:
        return runs.load_run_document(self.context.store, self.row["id"], name)


def cache_by_run(function: Callable[..., CachedValue]) -> Callable[..., CachedValue]:
    """Cache the last two results of `function`, whose arguments are runs. Runs are immutable, so none goes stale."""
    return cached(LRUCache(2), key=lambda *runs: tuple(run.row["id"] for run in runs), lock=Lock())(function)


def _get_stored_run(context: Context, site: StoredSite, run_id: str) -> StoredRun:
    store = context.store
    run = (
        runs.load_latest_run_row(store, site["id"])
        if run_id == LATEST_RUN
        else runs.load_run_row(store, site["id"], run_id)
    )
    if run is None and run_id == LATEST_RUN:
        raise NotFoundError(f'Site "{site["name"]}" has no finished run without overrides. Start one.')
    if run is None:
        raise NotFoundError(f'Site "{site["name"]}" has no run "{run_id}". List its runs, or ask for "{LATEST_RUN}".')
    return run


def open_run(context: Context, site_name: str, run_id: str = LATEST_RUN) -> Run:
    """Open a run after verifying its checksum. Raises `ConflictError` unless it has succeeded."""
    run = _get_stored_run(context, sites.get_stored_site(context, site_name), run_id)
    if run["status"] != "succeeded":
        raise ConflictError(f"The run has no results: its status is {run['status']}. {run['error'] or ''}".strip())
    runs.verify_run_digest(context.store, run["id"])
    return Run(context, run)


def _list_stale_reasons(context: Context, site: StoredSite, run: StoredRun) -> list[StaleReason]:
    if run["status"] != "succeeded":
        return []
    digest = frequency_tables.compute_frequency_digest(context, run["settings"]["frequency_table"])
    applies_by_reason: dict[StaleReason, bool] = {
        "site_changed": site["revision"] != run["site_revision"],
        "frequency_table_changed": digest != run["frequency_digest"],
        "later_run_failed": runs.has_later_failed_run(context.store, run),
    }
    return [reason for reason, applies in applies_by_reason.items() if applies]


def _describe_stored_run(context: Context, site: StoredSite, run: StoredRun) -> RunDescription:
    stale_reasons = _list_stale_reasons(context, site, run)
    return {
        "id": run["id"],
        "site": run["site"],
        "status": run["status"],
        "progress": run["progress"],
        "error": run["error"],
        "actor": run["actor"],
        "created_at": run["created_at"],
        "finished_at": run["finished_at"],
        "version": run["version"],
        "settings": run["settings"],
        "summary": run["summary"],
        "warning_counts": run["warning_counts"],
        "pinned": bool(run["pinned"]),
        "overrides": run["request"]["settings"],
        "schedule": run["request"]["schedule"],
        "stale": bool(stale_reasons) or run["status"] != "succeeded",
        "stale_reasons": stale_reasons,
    }


def describe_run(run: Run) -> RunDescription:
    return _describe_stored_run(run.context, sites.get_stored_site(run.context, run.row["site"]), run.row)


def find_last_run_error(context: Context, site_name: str) -> str | None:
    """Return the error of the site's newest finished run, or None if it did not fail."""
    return runs.load_last_run_error(context.store, sites.get_site_id(context, site_name))


def set_run_pinned(run: Run, is_pinned: bool) -> None:
    """Pin or unpin `run`. A pinned run is never pruned."""
    with run.context.store.write_transaction():
        runs.update_run_pinned(run.context.store, run.row["id"], is_pinned)
        run.context.record_audit_entry("run.pin" if is_pinned else "run.unpin", run.row["site"], run.row["id"])


def delete_run(context: Context, site_name: str, run_id: str) -> None:
    """Permanently delete a run. The site's revisions are unaffected."""
    with context.store.write_transaction():
        site = sites.get_stored_site(context, site_name)
        run, latest_run = _get_stored_run(context, site, run_id), runs.load_latest_run_row(context.store, site["id"])
        if run["status"] in UNFINISHED_STATUSES:
            raise ConflictError("The run has not ended. Cancel it first.")
        if latest_run and run["id"] == latest_run["id"]:
            raise ConflictError("This is the site's latest run, so it cannot be deleted. Start a newer one first.")
        if run["pinned"]:
            raise ConflictError("The run is pinned. Unpin it first.")
        runs.delete_run_row(context.store, run["id"])
        context.record_audit_entry(
            "run.delete", site_name, run["id"], status=run["status"], created_at=run["created_at"]
        )


def list_unassessed_rows(run: Run, page: PageRequest) -> PageResult[Record]:
    rows = run.load_frame("not-assessed")
    return page.build_result(to_records(rows.slice(page.offset, page.limit), SKIPPED_ROWS), rows.num_rows)


def get_run_detail(context: Context, site_name: str, run_id: str = LATEST_RUN) -> RunDetail:
    site = sites.get_stored_site(context, site_name)
    run = _get_stored_run(context, site, run_id)
    runs.verify_run_digest(context.store, run["id"])
    unassessed_rows = (
        list_unassessed_rows(Run(context, run), PageRequest(MAX_LISTED_UNASSESSED_ROWS))["items"]
        if run["status"] == "succeeded"
        else []
    )
    return {**_describe_stored_run(context, site, run), "not_assessed": unassessed_rows}


def list_runs(context: Context, site_name: str, page: PageRequest) -> PageResult[RunDescription]:
    site = sites.get_stored_site(context, site_name)
    stored_page = runs.load_run_page(context.store, site["id"], page)
    return page.build_result(
        [_describe_stored_run(context, site, run) for run in stored_page["items"]], stored_page["total"]
    )
