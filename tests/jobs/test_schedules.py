"""When schedules start runs, and which scheduled runs are retained.

Expiry of old revisions and deleted sites.
"""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from rbi_service.errors import NotFoundError
from rbi_service.jobs import queue
from rbi_service.jobs.schedules import compute_next_fire_time, process_tick
from rbi_service.services.runs import recalculation, runs
from rbi_service.services.sites import deleted_sites, schedules, sites
from rbi_service.services.tables import revisions, table_loading
from rbi_service.store.database import format_timestamp
from rbi_service.store.paging import PageRequest
from tests.support.plant import build_component_row
from tests.support.programs import run_process_group
from tests.support.service import RBI_EXECUTABLE, build_clean_environment, wait_until
from tests.support.stored_components import count_rows, list_components, put_component

YEARLY_CRON = "0 0 1 1 *"
EXPIRED_TIMESTAMP = "2001-01-01T00:00:00.000Z"


def test_scheduler_drops_expired_revisions_and_deleted_sites(service, site):
    deleted_site = service.api.create_site()
    site.import_rows([build_component_row("A")])
    site.request_json("PATCH", "/components/A", json={"mass_kg": 5})
    deleted_site.request_json("DELETE", "")
    service.execute_sql(
        "UPDATE revisions SET at = ? WHERE site_id = (SELECT id FROM sites WHERE name = ?)",
        EXPIRED_TIMESTAMP,
        site.name,
    )
    service.execute_sql("UPDATE all_sites SET deleted_at = ? WHERE name = ?", EXPIRED_TIMESTAMP, deleted_site.name)
    wait_until(lambda: site.get("/revisions")["total"] == 1)
    wait_until(lambda: not service.execute_sql("SELECT id FROM all_sites WHERE name = ?", deleted_site.name))
    assert site.get("/components/A")["mass_kg"] == 5


class TestRevisionExpiry:
    @pytest.fixture(autouse=True)
    def start_time(self, offline_context):
        """Create revisions 1 to 4, dated that many days after the returned time. The first two are compacted."""
        start_time = datetime.now(UTC)
        for revision in range(1, 5):
            put_component(offline_context, "A", mass_kg=revision)
            if revision <= 2:
                table_loading.compact_edits(offline_context, "plant")
            created_at = format_timestamp(start_time + timedelta(revision))
            offline_context.store.execute_write("UPDATE revisions SET at = ? WHERE revision = ?", created_at, revision)
        return start_time

    def test_revision_expires_90_days_after_it_is_superseded(self, offline_context, start_time):
        for elapsed_days, expected in ((90.9, [4, 3, 2, 1, 0]), (91.1, [4, 3, 2, 1]), (93.1, [4, 3]), (9999, [4])):
            process_tick(offline_context, start_time + timedelta(elapsed_days))
            actual = [
                entry["revision"]
                for entry in revisions.list_revisions(offline_context, "plant", PageRequest())["items"]
            ]
            assert actual == expected
            for revision in filter(None, actual):
                assert list_components(offline_context, revision)[0]["mass_kg"] == revision

    def test_expiry_deletes_unreferenced_array(self, offline_context, start_time):
        array_count = count_rows(offline_context, "arrays")
        process_tick(offline_context, start_time + timedelta(9999))
        assert count_rows(offline_context, "arrays") == array_count - 1

    def test_restore_of_expired_revision_names_retention_period(self, offline_context, start_time):
        process_tick(offline_context, start_time + timedelta(9999))
        with pytest.raises(NotFoundError, match=r"\b90\b"):
            revisions.restore_revision(offline_context, "plant", 2)


class TestDeletedSite:
    @pytest.fixture(autouse=True)
    def deleted_site(self, offline_context):
        put_component(offline_context, "A")
        table_loading.compact_edits(offline_context, "plant")
        recalculation.submit_run(offline_context, "plant", {})
        sites.delete_site(offline_context, "plant")

    def test_queued_job_is_cancelled(self, offline_context):
        assert offline_context.store.fetch_value("SELECT status FROM jobs") == "cancelled"

    def test_site_is_retained_for_30_days(self, offline_context):
        process_tick(offline_context, datetime.now(UTC) + timedelta(29.9))
        assert [site["name"] for site in deleted_sites.list_deleted_sites(offline_context)] == ["plant"]

    def test_site_is_erased_after_30_days(self, offline_context):
        process_tick(offline_context, datetime.now(UTC) + timedelta(30.1))
        for sql_table in ("all_sites", "arrays", "frames", "row_edits", "revisions", "jobs"):
            assert count_rows(offline_context, sql_table) == 0, sql_table


def make_schedule_overdue(service, site):
    sql = "UPDATE schedules SET next_run_at = '2020' WHERE site_id = (SELECT id FROM sites WHERE name = ?)"
    service.execute_sql(sql, site.name)


def wait_for_scheduled_run(site, previous_run_id=None):
    """Return the id of the schedule's first successful run after `previous_run_id`."""

    def find_new_run_id():
        schedule = site.get("/schedules/yearly")
        is_new = schedule["last_run_id"] != previous_run_id and schedule["last_run_status"] == "succeeded"
        return schedule["last_run_id"] if is_new else None

    return wait_until(find_new_run_id)


def test_two_schedulers_start_single_run_after_downtime(dedicated_service, tmp_path):
    service, site = dedicated_service, dedicated_service.api.create_site()
    site.import_rows([build_component_row()])
    site.request_json("PUT", "/schedules/yearly", json={"cron": YEARLY_CRON})
    service.stop()
    make_schedule_overdue(service, site)
    service.start()
    environment = build_clean_environment(RBI_BROKER_URL=service.get_broker_url())
    with run_process_group(
        [RBI_EXECUTABLE, "scheduler"], tmp_path / "log", env=environment, cwd=tmp_path
    ) as second_scheduler:
        run_ids = [wait_for_scheduled_run(site)]
        for _ in range(2):
            make_schedule_overdue(service, site)
            run_ids.append(wait_for_scheduled_run(site, run_ids[-1]))
        assert second_scheduler.poll() is None
    assert [run["id"] for run in site.get("/runs")["items"]] == run_ids[::-1]


@pytest.fixture(scope="module")
def retention(dedicated_service):
    """A manual run, then three scheduled runs with keep_runs=1, of which the first is pinned."""
    site = dedicated_service.api.create_site()
    site.import_rows([build_component_row()])
    record = SimpleNamespace(site=site, manual_id=site.run_assessment())
    site.request_json("PUT", "/schedules/yearly", json={"cron": YEARLY_CRON, "keep_runs": 1})

    def trigger_run(previous_run_id):
        make_schedule_overdue(dedicated_service, site)
        return wait_for_scheduled_run(site, previous_run_id)

    record.pinned_id = trigger_run(None)
    site.request_json("PUT", "/runs/latest/pin")
    record.pruned_id = trigger_run(record.pinned_id)
    record.latest_id = trigger_run(record.pruned_id)
    return record


class TestKeepRuns:
    def test_retains_latest_pinned_and_manual_runs(self, retention):
        site = retention.site
        expected = [retention.latest_id, retention.pinned_id, retention.manual_id]
        assert [run["id"] for run in site.get("/runs")["items"]] == expected
        assert site.list_results(retention.pinned_id) and site.list_results(retention.manual_id)

    def test_pruned_run_returns_404(self, retention):
        assert retention.site.send_request("GET", f"/runs/{retention.pruned_id}").status_code == 404

    def test_pruning_is_audited(self, retention):
        actual = [entry["detail"] for entry in retention.site.get("/audit")["items"] if entry["action"] == "run.prune"]
        assert actual == [{"runs": [retention.pruned_id]}]


def create_schedule(context, start_time, cron, time_zone):
    schedules.save_schedule(context, "plant", "nightly", {"cron": cron, "timezone": time_zone})
    context.store.execute_write(
        "UPDATE schedules SET next_run_at = ?", format_timestamp(compute_next_fire_time(cron, time_zone, start_time))
    )


@pytest.mark.parametrize(
    ("start_date", "expected_local_times"),
    [
        pytest.param((2031, 3, 29), ["29 02:30", "30 03:00", "31 02:30"], id="skipped_hour"),
        pytest.param((2031, 10, 25), ["25 02:30", "26 02:30", "27 02:30"], id="repeated_hour"),
    ],
)
def test_process_tick_starts_one_run_per_night_across_daylight_saving(
    offline_context, start_date, expected_local_times
):
    berlin, local_times = ZoneInfo("Europe/Berlin"), []
    start_time = datetime(*start_date, tzinfo=berlin).astimezone(UTC)
    create_schedule(offline_context, start_time, "30 2 * * *", berlin.key)
    for now in (start_time + timedelta(minutes=10 * step) for step in range(6 * 70)):
        process_tick(offline_context, now)
        for job in queue.list_unfinished_jobs(offline_context, "plant"):
            local_times.append(f"{now.astimezone(berlin):%d %H:%M}")
            queue.cancel_job(offline_context, job["id"])
    assert local_times == expected_local_times


def test_process_tick_starts_no_run_while_previous_run_is_unfinished(offline_context):
    start_time = datetime(2031, 1, 1, tzinfo=UTC)
    create_schedule(offline_context, start_time, "* * * * *", "UTC")
    for minute in range(30):
        process_tick(offline_context, start_time + timedelta(minutes=minute))
    assert runs.list_runs(offline_context, "plant", PageRequest())["total"] == 1


@pytest.mark.parametrize(("settings", "expected"), [({"timezone": "Asia/Seoul"}, "2031-01-02"), ({}, "2031-01-01")])
def test_process_tick_dates_run_by_time_zone_of_site_else_of_schedule(offline_context, settings, expected):
    sites.save_site(offline_context, "plant", settings)
    create_schedule(offline_context, datetime(2031, 1, 1, tzinfo=UTC), "0 20 * * *", "UTC")
    process_tick(offline_context, datetime(2031, 1, 1, 20, tzinfo=UTC))
    assert offline_context.store.fetch_value("SELECT request FROM jobs")["today"] == expected
