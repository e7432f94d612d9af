"""The submitter's side of jobs: enqueueing, polling, listing and cancelling."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date
from typing import Annotated, Any, TypedDict

from rbi_service.broker import RUN_JOB_TASK
from rbi_service.context import Context
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.jobs.concurrency_slots import BusyError, use_waiting_slot
from rbi_service.schema.core.records import Record
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries import jobs, sites
from rbi_service.store.queries.jobs import JobResult, JobStatus, StoredJob
from rbi_service.store.queries.runs import RunRequest
from rbi_service.store.queries.sites import StoredSite
from rbi_service.store.upgrades import upgrade_job_result

MIN_POLL_INTERVAL_S, MAX_POLL_INTERVAL_S = 0.025, 0.25

StatusField = Annotated[JobStatus, "A job ends as succeeded, failed or cancelled."]
ProgressField = Annotated[float, "From 0 to 1."]


class Job(TypedDict):
    id: str
    kind: str
    site: str
    status: StatusField
    progress: ProgressField
    result: JobResult | None
    error: str | None
    actor: str
    created_at: str
    started_at: str | None
    finished_at: str | None


def _get_stored_job(context: Context, job_id: str) -> StoredJob:
    job = jobs.load_job_row(context.store, job_id)
    if job is None or not context.can_access_site(job["site"]):
        raise NotFoundError(f'There is no job "{job_id}". Use the id that was returned when it was submitted.')
    return job


def _describe_job(job: StoredJob) -> Job:
    return {
        "id": job["id"],
        "kind": job["kind"],
        "site": job["site"],
        "status": job["status"],
        "progress": job["progress"],
        "result": upgrade_job_result(job["kind"], job["result"]),
        "error": job["error"],
        "actor": job["actor"],
        "created_at": job["created_at"],
        "started_at": job["started_at"],
        "finished_at": job["finished_at"],
    }


def enqueue_job(
    context: Context, site: StoredSite, kind: str, request: Mapping[str, Any], upload: bytes | None = None
) -> str:
    """Store a queued job, and return its id. Call `announce_job` after the transaction has committed."""
    with context.store.write_transaction():
        # The caller may have loaded `site` before this transaction. No worker would finish a deleted site's job.
        current_site = sites.load_site_row(context.store, site["name"])
        if current_site is None or current_site["id"] != site["id"]:
            raise NotFoundError(f'Site "{site["name"]}" has been deleted, so the job was not started.')
        job_id = jobs.insert_job_row(context.store, site["id"], kind, request, context.actor, upload)
        context.record_audit_entry(f"{kind}.submit", site["name"], job_id, **request)
    return job_id


def enqueue_run(
    context: Context, site: StoredSite, overrides: Record, today: date, schedule_name: str | None = None
) -> str:
    request: RunRequest = {"settings": overrides, "today": today.isoformat(), "schedule": schedule_name}
    return enqueue_job(context, site, "run", request)


def announce_job(context: Context, job_id: str) -> Job:
    """Send the task for `job_id`, which must be committed to the database, and return the job."""
    job = _describe_job(_get_stored_job(context, job_id))
    context.broker.send_task(RUN_JOB_TASK, job_id)
    return job


def _wait_until_finished(context: Context, job_id: str, wait_s: float, should_stop: Callable[[], bool]) -> None:
    start_time_s = time.monotonic()
    while (waited_s := time.monotonic() - start_time_s) < wait_s and not should_stop():
        # Back off: poll every waited_s / 50 seconds, clamped to [MIN_POLL_INTERVAL_S, MAX_POLL_INTERVAL_S].
        time.sleep(min(max(waited_s / 50, MIN_POLL_INTERVAL_S), MAX_POLL_INTERVAL_S))
        if jobs.load_job_status(context.store, job_id) not in jobs.UNFINISHED_STATUSES:
            return


def get_job(context: Context, job_id: str, wait_s: float = 0, should_stop: Callable[[], bool] = lambda: False) -> Job:
    """Return the job once it has finished, `wait_s` has elapsed or `should_stop` returns true.

    Returns immediately if no waiting slot is free.
    """
    job = _get_stored_job(context, job_id)
    if wait_s and job["status"] in jobs.UNFINISHED_STATUSES:
        with suppress(BusyError), use_waiting_slot():
            _wait_until_finished(context, job_id, wait_s, should_stop)
        job = _get_stored_job(context, job_id)
    return _describe_job(job)


def list_jobs(context: Context, site_name: str | None, page: PageRequest) -> PageResult[Job]:
    if site_name is not None:
        context.validate_site_access(site_name)
    stored_page = jobs.load_job_page(context.store, context.allowed_sites if site_name is None else [site_name], page)
    return page.build_result([_describe_job(job) for job in stored_page["items"]], stored_page["total"])


def list_unfinished_jobs(context: Context, site_name: str) -> list[Job]:
    return [_describe_job(job) for job in jobs.load_unfinished_jobs(context.store) if job["site"] == site_name]


def cancel_job(context: Context, job_id: str) -> Job:
    with context.store.write_transaction():
        job = _get_stored_job(context, job_id)
        if jobs.finish_job_row(context.store, job, "cancelled"):
            context.record_audit_entry("job.cancel", job["site"], job_id)
        elif job["status"] != "cancelled":
            raise ConflictError(f"The job has already {job['status']}, so it cannot be cancelled.")
    return get_job(context, job_id)
