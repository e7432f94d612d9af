"""Heartbeats: a callback that a background thread calls periodically during a long step."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)


def start_heartbeat(callback: Callable[[], object], interval_s: float) -> threading.Event:
    """Call `callback` every `interval_s` until the returned event is set. An exception does not stop later calls."""
    stop_event = threading.Event()

    def run_loop() -> None:
        while not stop_event.wait(interval_s):
            try:
                callback()
            except Exception:
                log.debug("Heartbeat callback %r failed", callback, exc_info=True)

    threading.Thread(target=run_loop, daemon=True).start()
    return stop_event


@contextmanager
def run_heartbeat(callback: Callable[[], object], interval_s: float) -> Iterator[None]:
    """Call `callback` every `interval_s` for the duration of the block."""
    stop_event = start_heartbeat(callback, interval_s)
    try:
        yield
    finally:
        stop_event.set()
