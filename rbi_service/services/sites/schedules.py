"""Cron schedules, each of which starts runs of its site."""

from datetime import UTC, datetime

from rbi_service.context import Context
from rbi_service.jobs.schedules import compute_next_fire_time
from rbi_service.schema.core.column import Column
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.save_result import SaveResult
from rbi_service.services.sites import sites
from rbi_service.store.database import format_timestamp
from rbi_service.store.queries import schedules
from rbi_service.store.queries.jobs import JobStatus
from rbi_service.store.queries.schedules import ScheduleOptions, StoredSchedule
from rbi_service.store.resource_names import NamedResource, get_by_name, validate_resource_name

DEFAULT_TIMEZONE = "UTC"
SCHEDULE_FIELDS = (
    Column("cron", "text", 'Minute, hour, day, month and weekday, as in "0 2 * * *".', required=True),
    Column("timezone", "text", 'An IANA name, as in "Asia/Seoul". Blank means the site\'s, or else UTC.'),
    Column(
        "keep_runs",
        "integer",
        "How many of this schedule's runs to keep, in addition to pinned ones. Blank keeps them all.",
        at_least=1,
        at_most=1e6,
    ),
)


class Schedule(NamedResource, ScheduleOptions):
    next_run_at: str
    last_run_at: str | None
    last_run_id: str | None
    last_run_status: JobStatus | None


def _extract_timing(schedule: ScheduleOptions) -> ScheduleOptions:
    return {"cron": schedule["cron"], "timezone": schedule["timezone"], "keep_runs": schedule["keep_runs"]}


def _describe_schedule(schedule: StoredSchedule) -> Schedule:
    return {
        "name": schedule["name"],
        **_extract_timing(schedule),
        "next_run_at": schedule["next_run_at"],
        "last_run_at": schedule["last_run_at"],
        "last_run_id": schedule["last_run_id"],
        "last_run_status": schedule["last_run_status"],
    }


def list_schedules(context: Context, site_name: str) -> list[Schedule]:
    return [
        _describe_schedule(schedule)
        for schedule in schedules.load_schedule_rows(context.store, sites.get_site_id(context, site_name))
    ]


def get_schedule(context: Context, site_name: str, name: str) -> Schedule:
    return get_by_name(list_schedules(context, site_name), name, "schedule")


def save_schedule(context: Context, site_name: str, name: str, document: object) -> SaveResult[Schedule]:
    """Create or replace a schedule. An identical one is not rewritten, so it retains its next fire time."""
    validate_resource_name(name, "schedule")
    schedule_fields = parse_document(SCHEDULE_FIELDS, document)
    site_timezone = sites.get_stored_site(context, site_name)["settings"].get("timezone")
    timing: ScheduleOptions = {
        "cron": schedule_fields["cron"],
        "timezone": schedule_fields.get("timezone") or site_timezone or DEFAULT_TIMEZONE,
        "keep_runs": schedule_fields.get("keep_runs"),
    }
    next_run_at = format_timestamp(compute_next_fire_time(timing["cron"], timing["timezone"], datetime.now(UTC)))
    with context.store.write_transaction():
        stored_timings = {
            schedule["name"]: _extract_timing(schedule) for schedule in list_schedules(context, site_name)
        }
        if stored_timings.get(name) != timing:
            schedules.save_schedule_row(context.store, sites.get_site_id(context, site_name), name, timing, next_run_at)
            context.record_audit_entry("schedule.put", site_name, name, **timing)
    return SaveResult(get_schedule(context, site_name, name), is_new=name not in stored_timings)


def delete_schedule(context: Context, site_name: str, name: str) -> None:
    with context.store.write_transaction():
        get_schedule(context, site_name, name)
        schedules.delete_schedule_row(context.store, sites.get_site_id(context, site_name), name)
        context.record_audit_entry("schedule.delete", site_name, name)
