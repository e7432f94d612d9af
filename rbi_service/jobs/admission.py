"""Admission control: which queued jobs the store worker may start alongside its active jobs."""

from collections.abc import Iterable

from rbi_service.store.queries.jobs import QueuedJob

# Each job holds a whole site in memory.
MAX_CONCURRENT_JOBS = 3
# Any job except an import may wait indefinitely for a compute worker, so one slot is reserved for imports.
MAX_CONCURRENT_CALCULATIONS = MAX_CONCURRENT_JOBS - 1
# When a worker dies, all its jobs stall, and the job that caused it is unknown. So suspects are retried separately.
SUSPECT_STALL_COUNT = 2
MAX_STALLS = 4


def _is_import(job: QueuedJob) -> bool:
    return job["kind"] == "import"


def _is_suspect(job: QueuedJob) -> bool:
    return job["stalls"] >= SUSPECT_STALL_COUNT


def _is_final_attempt(job: QueuedJob) -> bool:
    return job["stalls"] >= MAX_STALLS


def _can_run_concurrently(jobs: list[QueuedJob]) -> bool:
    """Return whether `jobs` may run at once. A final attempt runs alone, so a job fails only for a crash it caused."""
    if any(map(_is_final_attempt, jobs)):
        return len(jobs) == 1
    calculation_count = sum(not _is_import(job) for job in jobs)
    return (
        len(jobs) <= MAX_CONCURRENT_JOBS
        and calculation_count <= MAX_CONCURRENT_CALCULATIONS
        and sum(map(_is_suspect, jobs)) <= 1
    )


def select_startable_jobs(queued_jobs: Iterable[QueuedJob], active_jobs: Iterable[QueuedJob]) -> list[QueuedJob]:
    """Select the oldest of `queued_jobs` that can run alongside `active_jobs`.

    While a final attempt waits for the worker to drain, only an import may overtake it, and only while a job other than
    an import is active.
    """
    running_jobs = list(active_jobs)
    running_ids, has_only_imports = {job["id"] for job in running_jobs}, all(map(_is_import, running_jobs))
    admitted_jobs: list[QueuedJob] = []
    is_draining = False
    for job in (job for job in queued_jobs if job["id"] not in running_ids):
        if is_draining and (has_only_imports or not _is_import(job)):
            continue
        if _can_run_concurrently([*running_jobs, *admitted_jobs, job]):
            admitted_jobs.append(job)
        elif _is_final_attempt(job):
            is_draining = True
    return admitted_jobs
