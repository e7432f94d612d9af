"""The limit on requests that wait in one API process."""

from contextlib import ExitStack

import pytest

from rbi_service.jobs import concurrency_slots


def test_use_waiting_slot_raises_busy_error_when_all_slots_are_in_use():
    with ExitStack() as stack:
        for _ in range(concurrency_slots.MAX_WAITING_REQUESTS):
            stack.enter_context(concurrency_slots.use_waiting_slot())
        with pytest.raises(concurrency_slots.BusyError), concurrency_slots.use_waiting_slot():
            pass
