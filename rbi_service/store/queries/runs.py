"""Queries on runs. Every run is a job; one that succeeded also has a row in `runs`."""

from typing import Any, Literal, TypedDict

from rbi_service.schema.core.records import Record
from rbi_service.schema.results.summary import Summary
from rbi_service.store import document_digests, upgrades
from rbi_service.store.database import Store
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries import sensitivity

_SELECT_RUNS_SQL = """
    SELECT jobs.id, number, site_id, sites.name AS site, status, progress, error, request, actor,
           jobs.created_at, finished_at, version, site_revision, frequency_digest, overridden, pinned,
           given_settings, runs.settings, summary, warning_counts
    FROM jobs JOIN sites ON sites.id = site_id LEFT JOIN runs USING (id)
    WHERE site_id = ? AND kind = 'run'"""


class RunRequest(TypedDict):
    settings: Record
    """The settings that override the site's for this run only."""
    today: str
    schedule: str | None


class RunOutcome(TypedDict):
    """The values that a successful run stores in addition to its frames."""

    version: str
    site_revision: int
    frequency_digest: str
    overridden: int
    given_settings: Record
    settings: Record
    summary: Summary
    warning_counts: dict[str, int]


class _RunJob(TypedDict):
    id: str
    number: int
    site_id: int
    site: str
    progress: float
    error: str | None
    request: RunRequest
    actor: str
    created_at: str


class SucceededRun(_RunJob, RunOutcome):
    status: Literal["succeeded"]
    finished_at: str
    pinned: int


class RunWithoutResults(_RunJob):
    status: Literal["queued", "running", "failed", "cancelled"]
    finished_at: str | None
    pinned: None
    version: None
    site_revision: None
    frequency_digest: None
    overridden: None
    given_settings: None
    settings: None
    summary: None
    warning_counts: None


StoredRun = SucceededRun | RunWithoutResults


def insert_run_row(store: Store, run_id: str, outcome: RunOutcome, documents_by_name: dict[str, Any]) -> None:
    with store.write_transaction():
        store.insert_row("runs", id=run_id, **outcome)
        for name, document in documents_by_name.items():
            store.insert_row("run_documents", run_id=run_id, name=name, document=document)
        document_digests.update_document_digests(store.db, "runs", id=run_id)
        document_digests.update_document_digests(store.db, "run_documents", run_id=run_id)


def verify_run_digest(store: Store, run_id: str) -> None:
    """Raise `CorruptDataError` if the run is corrupt. Loading does not verify, so that it can be listed and deleted."""
    document_digests.verify_document_digests(store.db, "runs", id=run_id)


def _load_run(store: Store, sql: str, *parameters: Any) -> Any:
    """Load the run that `sql` selects, in the current shape; None if there is none."""
    run = store.fetch_row(sql, *parameters)
    return run and upgrades.upgrade_run(run)


def load_run_row(store: Store, site_id: int, run_id: str) -> StoredRun | None:
    return _load_run(store, f"{_SELECT_RUNS_SQL} AND jobs.id = ?", site_id, run_id)


def load_latest_run_row(store: Store, site_id: int, before_job_number: int | None = None) -> SucceededRun | None:
    """Load the newest successful run without overrides; if `before_job_number` is given, the newest before that job."""
    sql = f"{_SELECT_RUNS_SQL} AND overridden = 0 AND (? IS NULL OR number < ?) ORDER BY number DESC LIMIT 1"
    return _load_run(store, sql, site_id, before_job_number, before_job_number)


def load_run_page(store: Store, site_id: int, page: PageRequest) -> PageResult[StoredRun]:
    stored_page = store.fetch_page(f"{_SELECT_RUNS_SQL} ORDER BY number DESC", [site_id], page)
    return page.build_result([upgrades.upgrade_run(run) for run in stored_page["items"]], stored_page["total"])


def has_later_failed_run(store: Store, run: SucceededRun) -> bool:
    sql = "SELECT 1 FROM jobs WHERE site_id = ? AND kind = 'run' AND number > ? AND status = 'failed' LIMIT 1"
    return bool(store.fetch_value(sql, run["site_id"], run["number"]))


def load_run_document(store: Store, run_id: str, name: str) -> Any:
    document_digests.verify_document_digests(store.db, "run_documents", run_id=run_id, name=name)
    stored_document = store.fetch_value(
        "SELECT document FROM run_documents WHERE run_id = ? AND name = ?", run_id, name
    )
    return upgrades.upgrade_run_document(name, stored_document)


def load_last_run_error(store: Store, site_id: int) -> str | None:
    """Load the error of the site's newest run that succeeded or failed; None if it succeeded or there is none."""
    sql = """SELECT error FROM jobs WHERE site_id = ? AND kind = 'run' AND status IN ('succeeded', 'failed')
             ORDER BY number DESC LIMIT 1"""
    error: str | None = store.fetch_value(sql, site_id)
    return error


def update_run_pinned(store: Store, run_id: str, is_pinned: bool) -> None:
    store.execute_write("UPDATE runs SET pinned = ? WHERE id = ?", is_pinned, run_id)


def delete_run_row(store: Store, run_id: str) -> None:
    """Delete a run with its results and frozen tables, and cancel the sensitivity study that reads them."""
    with store.write_transaction():
        sensitivity.cancel_sensitivity_job(store, run_id)
        store.execute_write("DELETE FROM jobs WHERE id = ?", run_id)


def prune_scheduled_runs(store: Store, site_id: int, schedule_name: str | None) -> list[str]:
    """Delete a schedule's unpinned runs from before its last `keep_runs` successes, and return their ids.

    Neither the site's latest run nor a failure that makes it stale is ever older than those successes.
    """
    keep_runs = store.fetch_value(
        "SELECT keep_runs FROM schedules WHERE site_id = ? AND name = ?", site_id, schedule_name
    )
    if keep_runs is None:
        return []
    sql = f"""{_SELECT_RUNS_SQL} AND json_extract(request, '$.schedule') = ? AND finished_at IS NOT NULL
              ORDER BY number DESC"""
    pruned_ids, success_count = [], 0
    for run in store.fetch_rows(f"SELECT id, status, pinned FROM ({sql})", site_id, schedule_name):
        if success_count >= keep_runs and not run["pinned"]:
            delete_run_row(store, run["id"])
            pruned_ids.append(run["id"])
        success_count += run["status"] == "succeeded"
    return pruned_ids
