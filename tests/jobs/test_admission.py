"""Which queued jobs may start."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbi_service.jobs.admission import MAX_CONCURRENT_JOBS, MAX_STALLS, select_startable_jobs


def build_job(job_id, kind, stalls=0):
    return {"id": job_id, "kind": kind, "stalls": stalls}


@given(st.lists(st.tuples(st.sampled_from(["import", "run"]), st.booleans()), max_size=12), st.randoms())
def test_only_jobs_that_crash_worker_exceed_max_stalls(submissions, random):
    queued_jobs = [build_job(str(index), kind) for index, (kind, _) in enumerate(submissions)]
    crashing_ids = {str(index) for index, (_, is_crashing) in enumerate(submissions) if is_crashing}
    active_jobs, abandoned_ids = [], set()
    while queued_jobs:
        active_jobs += select_startable_jobs(queued_jobs, active_jobs)
        assert 0 < len(active_jobs) <= MAX_CONCURRENT_JOBS
        ending_job = random.choice(active_jobs)
        if ending_job["id"] in crashing_ids:
            for job in active_jobs:
                job["stalls"] += 1
            abandoned_ids |= {job["id"] for job in active_jobs if job["stalls"] > MAX_STALLS}
            queued_jobs, active_jobs = [job for job in queued_jobs if job["id"] not in abandoned_ids], []
        else:
            active_jobs.remove(ending_job)
            queued_jobs.remove(ending_job)
    assert abandoned_ids == crashing_ids


@pytest.mark.parametrize(
    ("active_jobs", "expected_ids"),
    [
        pytest.param([build_job("active", "import")], [], id="nothing_starts_while_import_is_active"),
        pytest.param([build_job("active", "run")], ["later import"], id="import_starts_while_run_is_active"),
        pytest.param([], ["last attempt"], id="last_attempt_starts_exclusively"),
    ],
)
def test_final_attempt_is_not_starved_and_does_not_block_imports(active_jobs, expected_ids):
    queued_jobs = [
        build_job("last attempt", "run", MAX_STALLS),
        build_job("later run", "run"),
        build_job("later import", "import"),
    ]
    assert select_startable_jobs(queued_jobs, active_jobs) == [job for job in queued_jobs if job["id"] in expected_ids]
