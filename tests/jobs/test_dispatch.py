"""Duplicate deliveries of a task, and jobs whose worker stalls."""

from rbi_service.broker import RUN_JOB_TASK, Broker
from rbi_service.jobs.admission import MAX_STALLS
from tests.support.plant import build_component_row


def test_run_job_ignores_duplicate_delivery(service, site):
    broker = Broker(service.get_broker_url())
    jobs = [site.start_import([build_component_row()]), site.start_run()]

    def redeliver_tasks():
        for job in jobs * 3:
            broker.send_task(RUN_JOB_TASK, job["id"])

    redeliver_tasks()
    expected = [site.wait_for_job(job) for job in jobs]
    site.request_json("PATCH", "/components/L-1", json={"pressure_kpag": 5})
    redeliver_tasks()
    site.run_assessment()
    assert [site.wait_for_job(job) for job in jobs] == expected
    assert service.execute_sql("SELECT attempt FROM jobs WHERE id IN (?, ?)", *(job["id"] for job in jobs)) == [
        (1,),
        (1,),
    ]
    assert site.get("/components/L-1")["pressure_kpag"] == 5


def test_sweep_fails_job_that_exceeds_max_stalls(service, site):
    job = site.wait_for_job(site.start_import([build_component_row()]))
    service.execute_sql(
        "UPDATE jobs SET status = 'running', stalls = ?, heartbeat_at = '2000' WHERE id = ?", MAX_STALLS, job["id"]
    )
    actual = site.wait_for_job(job)
    assert actual["status"] == "failed" and "5" in actual["error"].split()
