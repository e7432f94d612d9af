"""The store worker's side of jobs: running one, and recovering those that stalled or whose message was lost."""

import gc
import logging
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from rbi_service.broker import RUN_JOB_TASK
from rbi_service.context import Context
from rbi_service.errors import NotFoundError, describe_storage_error
from rbi_service.jobs.admission import MAX_STALLS, select_startable_jobs
from rbi_service.jobs.attempt import Attempt, JobHandler, JobRevokedError
from rbi_service.jobs.chunks import ChunkFailedError
from rbi_service.jobs.heartbeat import run_heartbeat, start_heartbeat
from rbi_service.jobs.memory import release_memory, release_memory_periodically
from rbi_service.schema.core.problems import InputError
from rbi_service.store.database import format_timestamp
from rbi_service.store.queries import jobs
from rbi_service.store.queries.jobs import QueuedJob

HEARTBEAT_INTERVAL_S = 0.5
STALL_TIMEOUT_S = 10
SWEEP_INTERVAL_S = 3
DRY_RUN_UPLOAD_TTL = timedelta(hours=4)

_admission_lock = threading.RLock()
_active_jobs: dict[str, QueuedJob] = {}
log = logging.getLogger(__name__)


def _describe_failure(error: Exception, job_id: str) -> str:
    if isinstance(error, InputError | NotFoundError | ChunkFailedError):
        return str(error)
    if storage_message := describe_storage_error(error):
        return storage_message
    log.exception("job %s failed", job_id)
    return f"An internal error stopped the job ({type(error).__name__}). Search the worker's log for {job_id}."


def _run_attempt(attempt: Attempt, handlers: Mapping[str, JobHandler]) -> None:
    job, start_time_s = attempt.job, time.monotonic()
    log.info("job %s started: %s of site %r", job["id"], job["kind"], job["site"])
    with (
        suppress(JobRevokedError),
        run_heartbeat(attempt.save_heartbeat, HEARTBEAT_INTERVAL_S),
        release_memory_periodically(),
    ):
        try:
            handlers[job["kind"]](attempt)
        except JobRevokedError:
            raise
        except Exception as error:
            attempt.finish_job("failed", error=_describe_failure(error, job["id"]))
    log.info("job %s ended after %.1f s", job["id"], time.monotonic() - start_time_s)


def _list_startable_jobs(context: Context) -> list[QueuedJob]:
    with _admission_lock:
        return select_startable_jobs(jobs.load_startable_jobs(context.store), _active_jobs.values())


def _announce_startable_jobs(context: Context) -> None:
    """Send a task for each job that can start. Any other would be rejected, so it is announced when a slot is freed."""
    for job in _list_startable_jobs(context):
        context.broker.send_task(RUN_JOB_TASK, job["id"])


def _admit_job(context: Context, job_id: str) -> bool:
    """Add `job_id` to the active jobs if it can start, and return whether it was added."""
    with _admission_lock:
        for job in _list_startable_jobs(context):
            if job["id"] == job_id:
                _active_jobs[job_id] = job
                return True
    return False


def run_job(context: Context, job_id: str, handlers: Mapping[str, JobHandler]) -> None:
    """Run `job_id` with the entry of `handlers` for its kind. Idempotent: only a queued job is claimed."""
    if not _admit_job(context, job_id):
        return
    try:
        if job := jobs.claim_job_row(context.store, job_id):
            _run_attempt(Attempt(replace(context, actor=job["actor"]), job), handlers)
    finally:
        with _admission_lock:
            del _active_jobs[job_id]
    _announce_startable_jobs(context)
    gc.collect()
    release_memory()


def _sweep_jobs(context: Context) -> None:
    """Requeue the jobs whose heartbeat has timed out, delete expired uploads, and re-announce the startable jobs."""
    store = context.store
    heartbeat_cutoff = format_timestamp(datetime.now(UTC) - timedelta(seconds=STALL_TIMEOUT_S))
    for job in jobs.load_unfinished_jobs(store):
        # An active job of this process is alive, even if a long step has delayed its heartbeat.
        if job["status"] != "running" or (job["heartbeat_at"] or "") > heartbeat_cutoff or job["id"] in _active_jobs:
            continue
        log.warning("job %s stalled", job["id"])
        if job["stalls"] < MAX_STALLS:
            jobs.requeue_job_row(store, job)
        else:
            reason = (
                f"Its worker stopped {MAX_STALLS + 1} times. Check the worker's memory and log, then start it again."
            )
            jobs.finish_job_row(store, job, "failed", error=reason)
    jobs.delete_expired_uploads(store, format_timestamp(datetime.now(UTC) - DRY_RUN_UPLOAD_TTL))
    _announce_startable_jobs(context)


def start_sweeper(context: Context) -> None:
    """Call `_sweep_jobs` periodically from a thread of the store worker, so that recovery needs no other process."""

    def sweep_and_log_errors() -> None:
        try:
            _sweep_jobs(context)
        except Exception as error:
            log.warning("The sweep for stalled jobs failed. %s", describe_storage_error(error) or repr(error))

    start_heartbeat(sweep_and_log_errors, SWEEP_INTERVAL_S)
