"""Suspends the processes of a service that a test started."""

import os
import signal
from contextlib import contextmanager, suppress


@contextmanager
def suspend_child_process(service, process_name):
    """Suspend the process group of the child `process_name` for the duration of the block."""
    process_group_id = service.get_child_process(process_name).pid
    os.killpg(process_group_id, signal.SIGSTOP)
    try:
        yield
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process_group_id, signal.SIGCONT)
