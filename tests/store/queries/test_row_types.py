"""Each query of the store returns the keys of the TypedDict that it declares, which mypy cannot check."""

from typing import get_type_hints

from rbi_service.auth import sessions
from rbi_service.auth.tokens import create_token
from rbi_service.services.runs import recalculation
from rbi_service.services.sites.schedules import save_schedule
from rbi_service.store.paging import PageRequest
from rbi_service.store.queries import audit, frequency_tables, jobs, runs, schedules, sites, studies, tokens


def test_every_query_returns_keys_of_declared_type(offline_context):
    context, store = offline_context, offline_context.store
    site = sites.load_site_row(store, "plant")
    save_schedule(context, "plant", "nightly", {"cron": "0 2 * * *"})
    studies.save_study_row(store, site["id"], {"name": "review", "calculation": "design-review", "inputs": {}})
    frequency_tables.save_frequency_table_row(store, "custom", "api581-2016", [])
    token = create_token(context, {"name": "desk", "role": "viewer"})
    recalculation.submit_run(context, "plant", {})
    (queued_job,) = jobs.load_startable_jobs(store)
    job = jobs.claim_job_row(store, queued_job["id"])
    unfinished_run = runs.load_run_row(store, site["id"], job["id"])
    jobs.finish_job_row(store, job, "succeeded")

    for row_type, row in [
        (sites.StoredSite, site),
        (jobs.StoredJob, job),
        (jobs.QueuedJob, queued_job),
        (jobs.JobCount, jobs.count_jobs_by_kind_and_status(store)[0]),
        (jobs.JobTimes, jobs.load_latest_success_times(store)[0]),
        (runs.RunWithoutResults, unfinished_run),
        (runs.SucceededRun, runs.load_run_row(store, site["id"], job["id"])),
        (runs.RunRequest, job["request"]),
        (schedules.StoredSchedule, schedules.load_schedule_rows(store, site["id"])[0]),
        (studies.Study, studies.load_study_rows(store, site["id"])[0]),
        (frequency_tables.StoredFrequencyTable, frequency_tables.load_frequency_table_row(store, "custom")),
        (tokens.Token, tokens.load_token_row(store, token["id"])),
        (tokens.Token, sessions.find_session_token(context, sessions.create_session(context, token))),
        (audit.AuditEntry, audit.load_audit_page(store, None, PageRequest())["items"][0]),
    ]:
        assert row.keys() == get_type_hints(row_type).keys(), row_type.__name__
