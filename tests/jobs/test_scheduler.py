"""The Celery beat scheduler."""

from celery.beat import ScheduleEntry

from rbi_service.broker import TICK_TASK, Broker
from rbi_service.jobs.scheduler import MAX_QUEUED_MESSAGES, TickScheduler
from tests.support.programs import build_redis_command, find_free_port, run_process_group
from tests.support.service import wait_until


def test_apply_entry_limits_queued_ticks_without_store_worker(tmp_path):
    port = find_free_port()
    broker = Broker(f"redis://127.0.0.1:{port}/0")
    with run_process_group(build_redis_command(tmp_path, "--port", port), tmp_path / "redis.log"):
        wait_until(lambda: broker.find_error_message() is None)
        scheduler = TickScheduler(broker.celery)
        for _ in range(2 * MAX_QUEUED_MESSAGES):
            scheduler.apply_entry(ScheduleEntry(TICK_TASK, TICK_TASK, schedule=3, app=broker.celery))
        assert broker.count_queued_messages("store") == MAX_QUEUED_MESSAGES
