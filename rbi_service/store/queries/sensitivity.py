"""Queries on the sensitivity job of a run. Its tables are frames of that run, and are deleted with the run."""

from rbi_service.store.database import Store
from rbi_service.store.queries import jobs

SENSITIVITY_JOB_KIND = "sensitivity"


def load_newest_sensitivity_job_id(store: Store, site_id: int, run_id: str) -> str | None:
    sql = """SELECT id FROM jobs WHERE site_id = ? AND kind = ? AND json_extract(request, '$.run') = ?
             ORDER BY number DESC LIMIT 1"""
    job_id: str | None = store.fetch_value(sql, site_id, SENSITIVITY_JOB_KIND, run_id)
    return job_id


def cancel_sensitivity_job(store: Store, run_id: str) -> None:
    """Cancel the queued or running study of the run `run_id`, if there is one."""
    for job in jobs.load_unfinished_jobs(store):
        if job["kind"] == SENSITIVITY_JOB_KIND and job["request"]["run"] == run_id:
            jobs.finish_job_row(store, job, "cancelled")
