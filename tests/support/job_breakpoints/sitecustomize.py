"""Pauses a job of a real store worker before its Nth transaction. Python imports this module from PYTHONPATH.

The test controls it through files in the directory JOB_BREAKPOINT_DIRECTORY:

- `requested` holds N. The next job that is claimed renames it to `active`.
- `paused` exists while that job waits, holding no lock. The test deletes it to resume the job.
- Heartbeats are blocked while `active` exists, so their timing cannot decide when the job sees a cancellation.
"""

import os
import sqlite3
import time
from pathlib import Path

REQUESTED, ACTIVE, PAUSED = (
    Path(os.environ["JOB_BREAKPOINT_DIRECTORY"], name) for name in ("requested", "active", "paused")
)
_connect = sqlite3.connect


def wait_until_deleted(path):
    while path.exists():
        time.sleep(0.01)


def connect_with_breakpoint(*arguments, **options):
    connection, remaining_count = _connect(*arguments, **options), 0

    def trace_statement(sql):
        nonlocal remaining_count
        if sql.startswith("UPDATE jobs SET status = 'running'") and REQUESTED.exists():
            remaining_count = int(REQUESTED.rename(ACTIVE).read_text())
        elif connection.in_transaction:
            return
        elif sql.startswith("UPDATE jobs SET heartbeat_at"):
            wait_until_deleted(ACTIVE)
        elif remaining_count:
            remaining_count -= 1
            if not remaining_count:
                PAUSED.touch()
                wait_until_deleted(PAUSED)

    connection.set_trace_callback(trace_statement)
    return connection


sqlite3.connect = connect_with_breakpoint
