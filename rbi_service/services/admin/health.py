"""Health checks of the database, the broker, the workers and the scheduler."""

import sqlite3

from rbi_service.broker import QUEUES, SCHEDULER
from rbi_service.context import Context
from rbi_service.store.queries import sites


def probe_readiness(context: Context) -> dict[str, bool]:
    """Return whether each part of the service responds, by name."""
    try:
        is_database_up = sites.load_site_row(context.store, "") is None
    except sqlite3.Error:
        is_database_up = False
    is_broker_up = context.broker.find_error_message() is None
    is_up_by_worker = {f"{queue}_worker": is_broker_up and context.broker.has_heartbeat(queue) for queue in QUEUES}
    is_scheduler_up = is_broker_up and context.broker.has_heartbeat(SCHEDULER)
    return {"database": is_database_up, "broker": is_broker_up, **is_up_by_worker, "scheduler": is_scheduler_up}


def describe_unavailable_parts(context: Context, readiness: dict[str, bool]) -> str:
    message = f"No answer yet from: {', '.join(name for name in readiness if not readiness[name])}."
    broker_error = None if readiness["broker"] else context.broker.find_error_message()
    return f"{message} {broker_error}" if broker_error else message


def find_sqlite_warning(version: tuple[int, int, int] = sqlite3.sqlite_version_info) -> str | None:
    """Return a warning if SQLite `version` has the WAL-reset bug, or None.

    The versions are those of SQLite's page "Write-Ahead Logging", under "The WAL-Reset Bug".

    >>> [bool(find_sqlite_warning(version)) for version in [(3, 44, 5), (3, 44, 6), (3, 45, 9), (3, 50, 7), (3, 51, 2)]]
    [True, False, True, False, True]
    >>> find_sqlite_warning((3, 51, 3)), find_sqlite_warning((3, 53, 0))
    (None, None)
    """
    if version >= (3, 51, 3) or (3, 50, 7) <= version < (3, 51, 0) or (3, 44, 6) <= version < (3, 45, 0):
        return None
    return (
        f"SQLite {'.'.join(map(str, version))} has the WAL-reset bug, which on rare occasions damages a database that "
        "several processes write. Use a Python with SQLite 3.51.3 or later, and until then keep regular backups."
    )
