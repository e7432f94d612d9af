"""The work of a scheduler tick: starting the runs of due schedules, and deleting expired revisions and sites."""

from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from rbi_service.broker import RUN_JOB_TASK
from rbi_service.context import Context
from rbi_service.jobs import queue
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.validation.settings import get_local_date, validate_timezone
from rbi_service.store.database import format_timestamp
from rbi_service.store.queries import jobs as stored_jobs
from rbi_service.store.queries import revisions, schedules, sites
from rbi_service.store.queries.schedules import StoredSchedule


def _delete_expired_data(context: Context, now: datetime) -> None:
    """Delete the revisions and deleted sites whose retention has expired. Takes the write lock only if any has."""
    store = context.store
    revisions.delete_superseded_revisions(store, format_timestamp(now - revisions.REVISION_RETENTION))
    for site in sites.load_deleted_site_rows(store):
        if site["deleted_at"] < format_timestamp(now - sites.DELETED_SITE_RETENTION):
            with store.write_transaction():
                if sites.purge_site_row(store, site["id"]):
                    context.record_audit_entry("site.erase", site["name"], deleted_at=site["deleted_at"])


def compute_next_fire_time(cron: str, timezone: str, after: datetime) -> datetime:
    """Return the first time later than `after`, in UTC, that matches `cron` in `timezone`.

    A fixed time that daylight saving skips fires just after the change, and one that it repeats fires once.
    """
    remedy = 'Give minute, hour, day, month and weekday, as in "0 2 * * *" for 02:00 every day.'
    validate_timezone(timezone)
    if len(cron.split()) != 5:
        raise InputError.from_field(
            "cron", "INVALID_VALUE", f"The expression does not have five fields. {remedy}", cron
        )
    try:
        fire_times = (fire_time.astimezone(UTC) for fire_time in CronSim(cron, after.astimezone(ZoneInfo(timezone))))
        return next(fire_time for fire_time in fire_times if fire_time > after)
    except (CronSimError, ValueError, StopIteration) as error:
        raise InputError.from_field(
            "cron", "INVALID_VALUE", f"{str(error) or 'No date matches this expression'}. {remedy}", cron
        ) from error


def _trigger_schedule(context: Context, schedule: StoredSchedule, now: datetime) -> str | None:
    """Advance `schedule` and enqueue its run. Return the run's id, or None if the site has an unfinished scheduled run.

    All the fire times missed during downtime produce one run.
    """
    store, site_id, name = context.store, schedule["site_id"], schedule["name"]
    schedules.save_schedule_row(
        store,
        site_id,
        name,
        schedule,
        format_timestamp(compute_next_fire_time(schedule["cron"], schedule["timezone"], now)),
    )
    for job in stored_jobs.load_unfinished_jobs(store):
        if job["site_id"] == site_id and job["request"].get("schedule"):
            schedules.update_schedule_last_run(store, schedule, job["created_at"], job["id"])
            return None
    site = sites.load_site_row_by_id(store, site_id)
    today = get_local_date({"timezone": schedule["timezone"]} | site["settings"], now)
    schedule_context = replace(context, actor=f"schedule {name}")
    run_id = queue.enqueue_run(schedule_context, site, {}, today, name)
    schedules.update_schedule_last_run(store, schedule, format_timestamp(now), run_id)
    return run_id


def process_tick(context: Context, now: datetime) -> None:
    """Delete expired data, and start the runs that are due at `now`.

    A schedule advances in the transaction that enqueues its run, so it fires once however many schedulers tick.
    """
    _delete_expired_data(context, now)
    if not schedules.load_due_schedules(context.store, format_timestamp(now)):
        return
    with context.store.write_transaction():
        run_ids = [
            _trigger_schedule(context, schedule, now)
            for schedule in schedules.load_due_schedules(context.store, format_timestamp(now))
        ]
    for run_id in filter(None, run_ids):
        context.broker.send_task(RUN_JOB_TASK, run_id)
