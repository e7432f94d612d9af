"""Progress and cancellation of jobs."""

from types import SimpleNamespace

import pytest

from rbi_service.example.plant import generate_plant
from tests.support.service import wait_until


@pytest.fixture(scope="module")
def cancellation(api, service):
    """Cancel a run while the compute worker is suspended, then complete another run; record the responses."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows(generate_plant(500).tables["components"].to_csv(index=False))
    processes = [service.get_child_process("compute"), *service.get_child_process("compute").children()]
    for process in processes:
        process.suspend()
    try:
        job_id = site.start_run()["id"]
        record.progress = wait_until(lambda: api.get(f"/jobs/{job_id}")["progress"])
        record.cancelled_job = api.request_json("POST", f"/jobs/{job_id}/cancel")
    finally:
        for process in processes:
            process.resume()
    record.results_response = site.send_request("GET", f"/runs/{job_id}/results")
    record.latest_run_response = site.send_request("GET", "/runs/latest")
    record.finished_job_id = site.run_assessment()
    record.job_after_resume = api.get(f"/jobs/{job_id}")
    return record


def test_get_job_reports_progress_while_running(cancellation):
    assert 0 < cancellation.progress < 1


def test_cancel_job_sets_status_permanently(cancellation):
    assert cancellation.cancelled_job["status"] == "cancelled"
    assert cancellation.job_after_resume["status"] == "cancelled"


def test_cancelled_run_has_no_results(cancellation):
    assert cancellation.results_response.status_code == 409
    assert cancellation.latest_run_response.status_code == 404


def test_cancel_finished_job_returns_409(api, cancellation):
    assert api.send_request("POST", f"/jobs/{cancellation.finished_job_id}/cancel").status_code == 409
