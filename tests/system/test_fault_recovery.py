"""No data is lost or partly written when processes are killed, jobs fail or the disk fills."""

import errno
import os
import resource
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from rbi_service.broker import Broker
from rbi_service.errors import describe_storage_error
from tests.support.pages import sign_in_over_http
from tests.support.plant import build_component_row
from tests.support.service import is_process_alive, wait_until
from tests.support.suspension import suspend_child_process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="These faults are injected with Linux system calls.")
RUN_SETTINGS = {"rbi_date": "2030-01-01"}
DISK_FULL_MESSAGE = describe_storage_error(OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)))


@pytest.fixture(scope="module")
def baseline(dedicated_service, large_register):
    """A large site, with the exports of its uninterrupted import and run."""
    site = dedicated_service.api.create_site()
    row_count = site.import_rows(large_register)["added"]
    results_csv = site.export_csv(f"/runs/{site.run_assessment(**RUN_SETTINGS)}/results")
    return SimpleNamespace(
        site=site, row_count=row_count, rows_csv=site.export_csv("/components"), results_csv=results_csv
    )


@contextmanager
def suspend_run_mid_chunk(service, site):
    """Start a run, and suspend the compute worker once it has claimed a chunk; yield the job."""
    redis = Broker(service.get_broker_url()).redis
    job = site.start_run(**RUN_SETTINGS)
    wait_until(lambda: redis.keys(f"rbi:chunk:{job['id']}:*:claim"))
    with suspend_child_process(service, "compute"):
        yield job


@pytest.mark.parametrize("killed_process_name", ["compute", "store", "api", "all"])
def test_import_and_run_complete_atomically_after_sigkill(
    dedicated_service, baseline, large_register, killed_process_name
):
    service, new_site = dedicated_service, dedicated_service.api.create_site()
    with suspend_run_mid_chunk(service, baseline.site) as run_job:
        import_job = new_site.start_import(large_register)
        wait_until(lambda: new_site.get_job_status(import_job) == "running")
        if killed_process_name == "all":
            child_processes = service.list_descendants()
            service.stop(signal.SIGKILL)
            wait_until(lambda: not any(map(is_process_alive, child_processes)))
        else:
            os.killpg(service.get_child_process(killed_process_name).pid, signal.SIGKILL)
    if killed_process_name == "all":
        service.start()
    wait_until(service.api.is_ready)

    def are_jobs_finished():
        """Also assert, at every poll, that no partial result is visible."""
        assert new_site.get("/components", limit=1)["total"] in (0, baseline.row_count)
        response = baseline.site.send_request("GET", f"/runs/{run_job['id']}/results?limit=1")
        assert response.status_code == 409 or response.json()["total"] == baseline.row_count
        return not {new_site.get_job_status(import_job), new_site.get_job_status(run_job)} & {"queued", "running"}

    wait_until(are_jobs_finished, timeout_s=60)
    assert new_site.wait_for_job(import_job)["result"]["added"] == baseline.row_count
    assert new_site.export_csv("/components") == baseline.rows_csv
    assert baseline.site.export_csv(f"/runs/{run_job['id']}/results") == baseline.results_csv
    assert f"job {run_job['id']} started" in service.read_log()


@pytest.fixture(scope="module")
def cancelled_study(dedicated_service, baseline):
    """Start a sensitivity study of the large site from its page, and cancel it midway; record the responses."""
    api, site, record = dedicated_service.api, baseline.site, SimpleNamespace()
    session, csrf_token = sign_in_over_http(api, api.token)
    run_id, redis = site.run_assessment(**RUN_SETTINGS), Broker(dedicated_service.get_broker_url()).redis
    url, query = f"{api.url}/sites/{site.name}/sensitivity", {"run": run_id}
    record.initial_progress = session.get(f"{url}/progress", params=query).json()
    record.initial_html = session.get(url, params=query).text
    record.running_html = session.post(url, {"csrf": csrf_token}, params=query).text

    record.job_id = site.request_json("POST", f"/runs/{run_id}/sensitivity")["id"]
    chunk_pattern = f"rbi:chunk:{record.job_id}:*:[0-9]"
    wait_until(lambda: len(redis.keys(chunk_pattern)) > 1)
    wait_until(lambda: 0.05 < api.get(f"/jobs/{record.job_id}")["progress"] < 1)
    record.cancelled_job = api.request_json("POST", f"/jobs/{record.job_id}/cancel")
    wait_until(lambda: not redis.keys(chunk_pattern))
    record.response = site.send_request("GET", f"/runs/{run_id}/sensitivity")
    record.final_html = session.get(url, params=query).text
    return record


class TestSensitivityStudyOfLargeSite:
    def test_page_offers_study_without_starting_it(self, cancelled_study):
        assert cancelled_study.initial_progress["status"] is None
        assert "Try every assumption" in cancelled_study.initial_html

    def test_page_shows_progress_after_start(self, cancelled_study):
        assert "Progress of the study" in cancelled_study.running_html

    def test_running_study_can_be_cancelled(self, cancelled_study):
        assert cancelled_study.cancelled_job["status"] == "cancelled"

    def test_get_sensitivity_returns_409_that_names_job_and_status(self, cancelled_study):
        response = cancelled_study.response
        assert response.status_code == 409
        assert cancelled_study.job_id in response.text and "cancelled" in response.text

    def test_page_shows_cancellation(self, cancelled_study):
        assert "The study was cancelled" in cancelled_study.final_html


@pytest.fixture(scope="module")
def failed_run(dedicated_service):
    """A successful run, then one that fails on an unexpected database error."""
    site = dedicated_service.api.create_site()
    site.import_rows([build_component_row()])
    successful_run_id = site.run_assessment()
    dedicated_service.execute_sql(
        """CREATE TRIGGER injected_fault BEFORE INSERT ON frames WHEN new.run_id IS NOT NULL
           BEGIN SELECT raise(ABORT, 'injected fault'); END"""
    )
    try:
        job = site.wait_for_job(site.start_run())
    finally:
        dedicated_service.execute_sql("DROP TRIGGER injected_fault")
    return SimpleNamespace(site=site, successful_run_id=successful_run_id, job=job, log=dedicated_service.read_log())


class TestUnexpectedError:
    def test_job_fails_and_error_refers_to_log_entry(self, failed_run):
        job = failed_run.job
        assert job["status"] == "failed" and job["id"] in job["error"]
        assert f"job {job['id']} failed" in failed_run.log

    def test_earlier_run_remains_latest_and_is_stale(self, failed_run):
        run = failed_run.site.get("/runs/latest")
        assert (run["id"], run["stale_reasons"]) == (failed_run.successful_run_id, ["later_run_failed"])

    def test_get_results_returns_409(self, failed_run):
        assert failed_run.site.send_request("GET", f"/runs/{failed_run.job['id']}/results").status_code == 409


def test_concurrent_imports_edits_and_runs_lose_no_rows(dedicated_service):
    site = dedicated_service.api.create_site()
    site.import_rows([build_component_row("first")])

    def add_rows_and_count_results(index):
        site.request_json("PUT", f"/components/edit-{index}", json=build_component_row(f"edit-{index}"))
        site.import_rows([build_component_row(f"file-{index}-{row}") for row in range(50)])
        return len(site.list_results(site.run_assessment()))

    with ThreadPoolExecutor(8) as pool:
        result_counts = list(pool.map(add_rows_and_count_results, range(8)))
    assert site.get("/components")["total"] == max(result_counts) == 1 + 8 * 51
    assert "locked" not in dedicated_service.read_log()


@contextmanager
def limit_file_size(service, max_bytes):
    """Simulate a full disk: the API and the store worker cannot write any file beyond `max_bytes`."""
    api_process = service.get_child_process("api")
    processes = [api_process, *api_process.children(), service.get_child_process("store")]
    service.execute_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    for process in processes:
        process.rlimit(resource.RLIMIT_FSIZE, (max_bytes, resource.RLIM_INFINITY))
    try:
        yield
    finally:
        for process in processes:
            process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))


@pytest.fixture(scope="module")
def full_disk(dedicated_service, baseline, large_register):
    """The responses to two uploads, a run and an export while the disk is full."""
    site, content = dedicated_service.api.create_site(), large_register.read_bytes()
    with limit_file_size(dedicated_service, 600_000):
        return SimpleNamespace(
            uploads=[
                site.send_request("POST", "/imports", data=content),
                site.send_request("POST", "/imports", files={"file": content}),
            ],
            run_job=baseline.site.wait_for_job(baseline.site.start_run(rbi_date="2041-01-01")),
            rows_csv=baseline.site.export_csv("/components"),
        )


class TestFullDisk:
    def test_post_import_returns_507(self, full_disk):
        for response in full_disk.uploads:
            assert (response.status_code, response.json()["detail"]) == (507, DISK_FULL_MESSAGE)

    def test_run_fails(self, full_disk):
        assert (full_disk.run_job["status"], full_disk.run_job["error"]) == ("failed", DISK_FULL_MESSAGE)

    def test_export_succeeds(self, full_disk, baseline):
        assert full_disk.rows_csv == baseline.rows_csv

    @pytest.mark.usefixtures("full_disk")
    def test_database_is_intact_afterwards(self, dedicated_service, baseline):
        assert dedicated_service.execute_sql("PRAGMA integrity_check") == [("ok",)]
        assert (
            baseline.site.export_csv(f"/runs/{baseline.site.run_assessment(**RUN_SETTINGS)}/results")
            == baseline.results_csv
        )
