"""The service stays available, and reports the fault, when clients stall or one of its processes stops."""

import fcntl
import os
import shutil
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests

from rbi_service.broker import Broker
from rbi_service.jobs.admission import MAX_STALLS
from tests.support.plant import build_component_row
from tests.support.service import wait_until
from tests.support.suspension import suspend_child_process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="These faults are injected with Linux system calls.")


def create_small_site(service):
    wait_until(service.api.is_ready)
    site = service.api.create_site()
    site.import_rows([build_component_row()])
    return site


@pytest.fixture
def small_site(dedicated_service):
    return create_small_site(dedicated_service)


def count_client_connections(service):
    workers = service.get_child_process("api").children()
    return sum(bool(connection.raddr) for worker in workers for connection in worker.net_connections("tcp"))


def test_stalled_clients_block_no_request_and_are_released_on_disconnect(dedicated_service, small_site):
    service, api = dedicated_service, dedicated_service.api
    version_and_headers = f"HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {api.token}\r\n"
    with suspend_child_process(service, "compute"), ThreadPoolExecutor(1) as pool:
        job = small_site.start_run()
        long_poll = f"GET /api/v1/jobs/{job['id']}?wait=300 {version_and_headers}\r\n"
        stalled_upload = (
            f"POST /api/v1/sites/{small_site.name}/imports {version_and_headers}Content-Length: 100\r\n\r\n"
        )
        surviving_poll = pool.submit(api.wait_for_job, job)
        with ExitStack() as connections:
            for request in [long_poll] * 100 + [stalled_upload] * 70:
                connections.enter_context(socket.create_connection(("127.0.0.1", service.port))).sendall(
                    request.encode()
                )
            wait_until(lambda: count_client_connections(service) > 170)
            for _ in range(20):
                assert requests.get(f"{api.url}/healthz", timeout=30).ok
                assert small_site.get("/components")["total"] == 1
        wait_until(lambda: count_client_connections(service) <= 1, 30)
        assert not surviving_poll.done()
        api.request_json("POST", f"/jobs/{job['id']}/cancel")
        assert surviving_poll.result()["status"] == "cancelled"


def count_lock_waiters(file_descriptor):
    lines = Path("/proc/locks").read_text().splitlines()
    return sum("->" in line and f":{os.fstat(file_descriptor).st_ino} " in line for line in lines)


def test_large_what_ifs_wait_for_lock_without_blocking_small_what_if(dedicated_service, small_site, large_register):
    large_site, body = dedicated_service.api.create_site(), {"set": {"isolation": "A"}}
    large_site.import_rows(large_register)
    lock_descriptor = os.open(dedicated_service.data_dir, os.O_RDONLY)
    fcntl.flock(lock_descriptor, fcntl.LOCK_EX)
    with ThreadPoolExecutor(2) as pool:
        try:
            futures = [pool.submit(large_site.request_json, "POST", "/what-if", json=body) for _ in range(2)]
            wait_until(lambda: count_lock_waiters(lock_descriptor) == 2)
            assert small_site.request_json("POST", "/what-if", json=body)["selected"] == 1
        finally:
            os.close(lock_descriptor)
        assert futures[0].result() == futures[1].result()


def test_runs_waiting_for_compute_worker_do_not_block_import(dedicated_service, small_site):
    with suspend_child_process(dedicated_service, "compute"):
        jobs = [small_site.start_run() for _ in range(4)]
        wait_until(lambda: small_site.get_job_status(jobs[1]) == "running")
        assert dedicated_service.api.create_site().import_rows([build_component_row()])["added"] == 1
    assert {small_site.wait_for_job(job)["status"] for job in jobs} == {"succeeded"}


def test_queued_imports_run_in_order_with_bounded_message_count(dedicated_service, small_site):
    redis, import_count = Broker(dedicated_service.get_broker_url()).redis, 20
    initial_push_count = redis.info("commandstats")["cmdstat_lpush"]["calls"]
    with suspend_child_process(dedicated_service, "store"):
        jobs = [
            small_site.start_import([build_component_row(pressure_kpag=100 + index)]) for index in range(import_count)
        ]
    assert small_site.wait_for_job(jobs[-1])["status"] == "succeeded"
    assert small_site.get("/components/L-1")["pressure_kpag"] == 100 + import_count - 1
    assert redis.info("commandstats")["cmdstat_lpush"]["calls"] - initial_push_count < 4 * import_count


@pytest.fixture(scope="module")
def scheduler_outage(dedicated_service):
    """Kill the store worker during a run while the scheduler is suspended; record the responses."""
    service, api, record = dedicated_service, dedicated_service.api, SimpleNamespace()
    site = create_small_site(service)
    with suspend_child_process(service, "scheduler"):
        with suspend_child_process(service, "compute"):
            job = site.start_run()
            wait_until(lambda: site.get_job_status(job) == "running")
            service.get_child_process("store").kill()
        service.execute_sql("UPDATE jobs SET heartbeat_at = '2000'")
        record.job = site.wait_for_job(job)
        wait_until(lambda: not api.is_ready())
        record.readiness = requests.get(f"{api.url}/readyz", timeout=30)
        record.metrics = api.send_request("GET", "/metrics").text
    wait_until(api.is_ready)
    return record


class TestSchedulerOutage:
    def test_stalled_job_is_recovered(self, scheduler_outage):
        assert scheduler_outage.job["status"] == "succeeded"

    def test_readiness_names_only_scheduler(self, scheduler_outage):
        detail = scheduler_outage.readiness.json()["detail"]
        assert scheduler_outage.readiness.status_code == 503
        assert [name for name in ("database", "broker", "worker", "scheduler") if name in detail] == ["scheduler"]

    def test_metrics_report_scheduler_down(self, scheduler_outage):
        assert 'rbi_part_up{part="scheduler"} 0' in scheduler_outage.metrics


def test_job_that_repeatedly_crashes_store_worker_does_not_fail_concurrent_job(dedicated_service, small_site):
    service = dedicated_service

    def kill_store_worker(job):
        """Kill the store worker while `job` runs, and wait until the stalled job is requeued or failed."""
        wait_until(lambda: small_site.get_job_status(job) == "running")
        service.get_child_process("store").kill()
        service.execute_sql("UPDATE jobs SET heartbeat_at = '2000'")
        query = ("SELECT stalls, status FROM jobs WHERE id = ?", job["id"])
        initial_state = service.execute_sql(*query)
        wait_until(lambda: service.execute_sql(*query) != initial_state)

    with suspend_child_process(service, "compute"):
        crashing_job, concurrent_job = small_site.start_run(), small_site.start_run()
        wait_until(
            lambda: small_site.get_job_status(crashing_job) == small_site.get_job_status(concurrent_job) == "running"
        )
        # Leave both jobs two crashes short of failure.
        service.execute_sql("UPDATE jobs SET stalls = ? WHERE status = 'running'", MAX_STALLS - 1)
        for _ in range(2):
            kill_store_worker(crashing_job)
    failed_job = small_site.wait_for_job(crashing_job)
    assert failed_job["status"] == "failed" and "5" in failed_job["error"].split()
    assert small_site.wait_for_job(concurrent_job)["status"] == "succeeded"


@pytest.mark.parametrize("is_killed", [True, False], ids=["process_killed", "process_running"])
def test_embedded_broker_restarts_after_its_directory_is_removed(dedicated_service, small_site, is_killed):
    directory = Path(dedicated_service.get_broker_url().removeprefix("redis+socket://")).parent
    old_process = dedicated_service.get_child_process("valkey-server")
    shutil.rmtree(directory)
    if is_killed:
        old_process.kill()
    wait_until(lambda: not old_process.is_running() and dedicated_service.api.is_ready())
    assert directory.stat().st_mode & 0o777 == 0o700
    assert len(small_site.list_results(small_site.run_assessment())) == 1
