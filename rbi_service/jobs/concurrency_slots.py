"""Concurrency limits for an API process's threads, so that waiting requests never block active ones."""

import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rbi_service.jobs.memory import release_memory

MAX_ACTIVE_REQUESTS = 16
MAX_WAITING_REQUESTS = 128

_active_slots = threading.BoundedSemaphore(MAX_ACTIVE_REQUESTS)
_waiting_slots = threading.BoundedSemaphore(MAX_WAITING_REQUESTS)
_thread_state = threading.local()


class BusyError(RuntimeError):
    """Every waiting slot is occupied."""


def acquire_active_slot() -> None:
    _active_slots.acquire()
    _thread_state.has_active_slot = True


def release_active_slot() -> bool:
    """Release this thread's active slot, and return whether it had one."""
    had_active_slot: bool = getattr(_thread_state, "has_active_slot", False)
    if had_active_slot:
        _thread_state.has_active_slot = False
        _active_slots.release()
    return had_active_slot


@contextmanager
def use_waiting_slot() -> Iterator[None]:
    """Exchange this thread's active slot for a waiting slot, during a block that only waits.

    Raises `BusyError` if no waiting slot is free. Never use this in a write transaction.
    """
    if not _waiting_slots.acquire(blocking=False):
        raise BusyError("Too many requests are waiting already. Try again in a moment.")
    had_active_slot = release_active_slot()
    try:
        yield
    finally:
        _waiting_slots.release()
        if had_active_slot:
            acquire_active_slot()


@contextmanager
def lock_large_request(data_dir: Path) -> Iterator[None]:
    """Serialise the requests that load a whole site into memory.

    The file lock on `data_dir` spans the API's processes, and is released if its holder dies.
    """
    directory_descriptor = os.open(data_dir, os.O_RDONLY)
    try:
        with use_waiting_slot():
            fcntl.flock(directory_descriptor, fcntl.LOCK_EX)
        yield
    finally:
        release_memory()
        os.close(directory_descriptor)
