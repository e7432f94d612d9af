"""Queries on schedules."""

from typing import TypedDict

from rbi_service.store.database import Store
from rbi_service.store.queries.jobs import JobStatus

_SELECT_SCHEDULES_SQL = """
    SELECT schedules.*, sites.name AS site, jobs.status AS last_run_status
    FROM schedules JOIN sites ON sites.id = schedules.site_id LEFT JOIN jobs ON jobs.id = last_run_id"""


class ScheduleOptions(TypedDict):
    """The fields of a schedule that the user sets."""

    cron: str
    timezone: str
    keep_runs: int | None


class StoredSchedule(ScheduleOptions):
    site_id: int
    site: str
    name: str
    next_run_at: str
    last_run_at: str | None
    last_run_id: str | None
    last_run_status: JobStatus | None


def load_schedule_rows(store: Store, site_id: int) -> list[StoredSchedule]:
    return store.fetch_rows(f"{_SELECT_SCHEDULES_SQL} WHERE schedules.site_id = ? ORDER BY schedules.name", site_id)


def load_due_schedules(store: Store, current_timestamp: str) -> list[StoredSchedule]:
    return store.fetch_rows(f"{_SELECT_SCHEDULES_SQL} WHERE next_run_at <= ?", current_timestamp)


def save_schedule_row(store: Store, site_id: int, name: str, options: ScheduleOptions, next_run_at: str) -> None:
    sql = """INSERT INTO schedules (site_id, name, cron, timezone, keep_runs, next_run_at) VALUES (?, ?, ?, ?, ?, ?)
             ON CONFLICT DO UPDATE SET (cron, timezone, keep_runs, next_run_at) =
                 (excluded.cron, excluded.timezone, excluded.keep_runs, excluded.next_run_at)"""
    store.execute_write(sql, site_id, name, options["cron"], options["timezone"], options["keep_runs"], next_run_at)


def update_schedule_last_run(store: Store, schedule: StoredSchedule, last_run_at: str, run_id: str) -> None:
    sql = "UPDATE schedules SET last_run_at = ?, last_run_id = ? WHERE site_id = ? AND name = ?"
    store.execute_write(sql, last_run_at, run_id, schedule["site_id"], schedule["name"])


def delete_schedule_row(store: Store, site_id: int, name: str) -> None:
    store.execute_write("DELETE FROM schedules WHERE site_id = ? AND name = ?", site_id, name)
