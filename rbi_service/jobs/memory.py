"""Release of freed memory to the operating system, so that one large job does not raise the next job's peak."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from rbi_service.jobs.heartbeat import run_heartbeat

_LARGE_JOB_BYTES = 2**27
_RELEASE_INTERVAL_S = 0.1


def release_memory() -> None:
    pa.default_memory_pool().release_unused()
    # Only glibc has malloc_trim, and only glibc needs it.
    if malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        malloc_trim(0)


@contextmanager
def release_memory_periodically() -> Iterator[None]:
    """Release memory throughout the block, once Arrow's allocations have exceeded `_LARGE_JOB_BYTES`.

    Reallocation is slow, so a small job retains its memory.
    """
    is_large = False

    def release_if_large() -> None:
        nonlocal is_large
        is_large = is_large or pa.total_allocated_bytes() > _LARGE_JOB_BYTES
        if is_large:
            release_memory()

    with run_heartbeat(release_if_large, _RELEASE_INTERVAL_S):
        yield
