"""A job whose data is deleted while it runs ends without an error and leaves nothing behind."""

from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from itertools import count

import pytest

from rbi_service.broker import Broker
from rbi_service.errors import NotFoundError
from rbi_service.jobs import queue
from rbi_service.jobs.chunks import process_chunk
from rbi_service.services import sensitivity
from rbi_service.services.admin.startup import open_context
from rbi_service.services.runs import runs
from rbi_service.services.sites import sites
from tests.support.plant import build_component_row
from tests.support.service import REPOSITORY_ROOT, Service, SiteClient, wait_until
from tests.support.suspension import suspend_child_process

COMPONENTS = [
    build_component_row(tag, thickness_mm=9, min_thickness_mm=4, corrosion_rate_mm_y=0.15) for tag in ("L-1", "L-2")
]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """A service whose jobs can be paused with `pause_next_job`."""
    directory = tmp_path_factory.mktemp("service")
    import_path = REPOSITORY_ROOT / "tests" / "support" / "job_breakpoints"
    with Service(directory, PYTHONPATH=str(import_path), JOB_BREAKPOINT_DIRECTORY=str(directory)) as running:
        yield running


@pytest.fixture
def broker(service):
    return Broker(service.get_broker_url())


@pytest.fixture
def context(service):
    return open_context(service.data_dir, service.get_broker_url(), "test")


@dataclass
class StartedJob:
    site: SiteClient
    id: str
    source_run_id: str | None = None


def create_site(api):
    site = api.create_site()
    site.import_rows(COMPONENTS)
    return site


def prepare_import(api):
    site = api.create_site()
    return lambda: StartedJob(site, site.start_import(COMPONENTS)["id"])


def prepare_full_run(api):
    site = create_site(api)
    return lambda: StartedJob(site, site.start_run()["id"])


def prepare_incremental_run(api):
    site = create_site(api)
    run_id = site.run_assessment()
    site.request_json("POST", "/inspections", json={"tag": "L-1", "date": "2021-03-04", "thickness_mm": 7.25})
    return lambda: StartedJob(site, site.start_run()["id"], run_id)


def prepare_study(api):
    site = create_site(api)
    run_id = site.run_assessment(rbi_date="2030-01-01")
    return lambda: StartedJob(site, site.request_json("POST", f"/runs/{run_id}/sensitivity")["id"], run_id)


def prepare_campaign(api):
    site = create_site(api)
    inputs = {"run": site.run_assessment(rbi_date="2030-01-01"), "date": "2031-01-01", "until": "2036-01-01"}
    return lambda: StartedJob(site, site.request_json("PUT", "/campaigns/spring", json=inputs)["id"], inputs["run"])


def cancel_job(job):
    job.site.client.request_json("POST", f"/jobs/{job.id}/cancel")


def delete_source_run(job):
    job.site.request_json("DELETE", f"/runs/{job.source_run_id}")


def replace_source_run(job):
    job.site.run_assessment()
    delete_source_run(job)


def delete_campaign(job):
    job.site.request_json("DELETE", "/campaigns/spring")


def erase_and_recreate_site(job):
    job.site.request_json("DELETE", "")
    job.site.client.request_json("DELETE", f"/deleted-sites/{job.site.name}")
    job.site.client.create_site(job.site.name)


def find_status(service, job):
    return next((status for (status,) in service.execute_sql("SELECT status FROM jobs WHERE id = ?", job.id)), None)


def list_chunk_keys(broker, job):
    return broker.redis.keys(f"rbi:chunk:{job.id}:*")


def wait_until_ended(service, job):
    wait_until(lambda: f"job {job.id} ended" in service.read_log())


@contextmanager
def pause_next_job(service, start_job, transaction_number):
    """Start a job and pause it before its `transaction_number`th transaction. On exit, wait until it has ended."""
    requested, active, paused = (service.directory / name for name in ("requested", "active", "paused"))
    requested.write_text(str(transaction_number))
    try:
        job = start_job()
        wait_until(paused.exists)
        yield job
        paused.unlink()
        wait_until_ended(service, job)
    finally:
        for path in (requested, active, paused):
            path.unlink(missing_ok=True)


@pytest.mark.parametrize(
    ("prepare_job", "interrupt_job", "expected_status"),
    [
        (prepare_study, delete_source_run, "cancelled"),
        (prepare_study, erase_and_recreate_site, None),
        (prepare_full_run, cancel_job, "cancelled"),
        (prepare_full_run, erase_and_recreate_site, None),
        (prepare_incremental_run, cancel_job, "cancelled"),
        (prepare_incremental_run, replace_source_run, "succeeded"),
        (prepare_campaign, delete_campaign, "cancelled"),
        (prepare_campaign, delete_source_run, "succeeded"),
        (prepare_import, cancel_job, "cancelled"),
        (prepare_import, erase_and_recreate_site, None),
    ],
)
def test_job_ends_cleanly_if_interrupted_before_any_transaction(service, prepare_job, interrupt_job, expected_status):
    for transaction_number in count(1):
        log_offset = len(service.read_log())
        with pause_next_job(service, prepare_job(service.api), transaction_number) as job:
            if find_status(service, job) == "succeeded":
                break
            interrupt_job(job)

        assert "Traceback" not in service.read_log()[log_offset:], f"before transaction {transaction_number}"
        assert find_status(service, job) == expected_status
        has_frames = bool(service.execute_sql("SELECT 1 FROM frames WHERE run_id = ?", job.id))
        assert has_frames == (expected_status == "succeeded")
    assert transaction_number > 2


def test_pruning_a_run_cancels_its_study(service):
    site = create_site(service.api)
    site.request_json("PUT", "/schedules/yearly", json={"cron": "0 0 1 1 *", "keep_runs": 1})

    def trigger_schedule(previous_run_id=None):
        service.execute_sql("UPDATE schedules SET next_run_at = '2020'")
        wait_until(lambda: site.get("")["latest_run_id"] != previous_run_id)
        return site.get("")["latest_run_id"]

    run_id = trigger_schedule()
    with pause_next_job(
        service, lambda: StartedJob(site, site.request_json("POST", "/runs/latest/sensitivity")["id"]), 1
    ) as job:
        trigger_schedule(run_id)

    assert find_status(service, job) == "cancelled"


def test_study_is_not_queued_for_run_deleted_after_lookup(api, context):
    site = create_site(api)
    run = runs.open_run(context, site.name, site.run_assessment(rbi_date="2030-01-01"))
    site.request_json("DELETE", f"/runs/{run.row['id']}")

    with pytest.raises(NotFoundError, match=run.row["id"]):
        sensitivity.submit_sensitivity_study(run)


def test_job_is_not_queued_for_site_deleted_after_lookup(service, site, context):
    stored_site = sites.get_stored_site(context, site.name)
    site.request_json("DELETE", "")

    with pytest.raises(NotFoundError, match=site.name):
        queue.enqueue_run(context, stored_site, {}, date(2030, 1, 1))
    assert service.execute_sql("SELECT id FROM jobs WHERE site_id = ?", stored_site["id"]) == []


def wait_for_chunk_key(broker, job):
    return wait_until(lambda: list_chunk_keys(broker, job))[0].decode()


def create_broker_with_read_hook(service, after_read):
    """Create a client of the real broker that calls `after_read` as soon as it has read a chunk."""
    broker = Broker(service.get_broker_url())
    read_hash = broker.redis.hgetall

    def read_hash_and_call_hook(key):
        fields = read_hash(key)
        after_read()
        return fields

    broker.redis.hgetall = read_hash_and_call_hook
    return broker


def test_compute_worker_leaves_no_keys_if_job_is_cancelled_during_chunk(service, broker):
    def cancel_and_wait():
        cancel_job(job)
        wait_until_ended(service, job)

    with suspend_child_process(service, "compute"):
        job = prepare_full_run(service.api)()
        process_chunk(create_broker_with_read_hook(service, cancel_and_wait), wait_for_chunk_key(broker, job))

        assert list_chunk_keys(broker, job) == []


def test_compute_worker_releases_claim_on_missing_chunk(broker):
    process_chunk(broker, "rbi:chunk:missing:1:0")

    assert broker.redis.keys("rbi:chunk:missing:*") == []


def test_chunk_is_sent_again_if_its_keys_vanish_while_a_worker_has_it(service, broker):
    store_worker = service.get_child_process("store")

    def delete_chunk_keys():
        # Suspended, the store worker cannot restore the chunk before this worker has finished with it.
        store_worker.suspend()
        broker.redis.delete(*list_chunk_keys(broker, job))

    with suspend_child_process(service, "compute"):
        job = prepare_full_run(service.api)()
        key = wait_for_chunk_key(broker, job)
        try:
            process_chunk(create_broker_with_read_hook(service, delete_chunk_keys), key)
            # The store worker takes any hash at this key for the complete chunk.
            assert not broker.redis.exists(key)
        finally:
            store_worker.resume()
    wait_until_ended(service, job)

    assert job.site.list_results(job.id) == job.site.list_results(
        job.site.run_assessment(rbi_date=job.site.get("")["today"])
    )
