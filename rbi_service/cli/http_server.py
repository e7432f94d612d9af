"""Serve a Flask application with gunicorn."""

import gc
import resource
import socket
import time
from contextlib import suppress

from flask import Flask
from gunicorn.app.base import BaseApplication
from gunicorn.http import message
from gunicorn.workers.gthread import ThreadWorker

from rbi_service.jobs import concurrency_slots

# The longest storable tag takes 48,000 bytes in a URL, and 80,000 as the `next` parameter of a redirect.
MAX_REQUEST_LINE_BYTES = 2**17
# Each thread holds a client socket and the database files open.
OPEN_FILE_LIMIT = 4096
ACCEPT_DELAY_PER_CONNECTION_S = 0.002
# A process with more connections than this is busy, and a delay would only slow its requests.
MAX_CONNECTIONS_FOR_ACCEPT_DELAY = 4


class LoadBalancingWorker(ThreadWorker):
    """A gunicorn worker that spreads connections across processes.

    By default, the first process to wake accepts every connection of a burst, and they then share one core permanently.
    """

    def accept(self, listener: socket.socket) -> None:
        """Delay in proportion to the open connections, so that a less loaded process accepts first."""
        if self.nr_conns <= MAX_CONNECTIONS_FOR_ACCEPT_DELAY:
            time.sleep(self.nr_conns * ACCEPT_DELAY_PER_CONNECTION_S)
        super().accept(listener)


GUNICORN_SETTINGS = {
    # Connections are persistent, and those of one process share one interpreter lock.
    "workers": 4,
    # Threads are created on demand. The extra 64 handle uploads, downloads and health checks.
    "threads": concurrency_slots.MAX_ACTIVE_REQUESTS + concurrency_slots.MAX_WAITING_REQUESTS + 64,
    "limit_request_line": MAX_REQUEST_LINE_BYTES,
    "worker_class": f"{__name__}.{LoadBalancingWorker.__name__}",
    "graceful_timeout": 3,
    "timeout": 120,
    "loglevel": "warning",
    "control_socket_disable": True,
}


def _raise_open_file_limit() -> None:
    soft_limit, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    target_limit = OPEN_FILE_LIMIT if hard_limit == resource.RLIM_INFINITY else min(OPEN_FILE_LIMIT, hard_limit)
    if 0 <= soft_limit < target_limit:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (target_limit, hard_limit))


def serve_http(app: Flask, bind: str) -> None:
    """Serve `app` at the gunicorn address `bind` until the process is stopped."""

    class Server(BaseApplication):
        def load_config(self) -> None:
            for name, value in (GUNICORN_SETTINGS | {"bind": bind}).items():
                self.cfg.set(name, value)

        def load(self) -> Flask:
            return app

    # gunicorn's limit_request_line alone allows either at most 8,190 bytes, or no limit.
    message.MAX_REQUEST_LINE = MAX_REQUEST_LINE_BYTES
    _raise_open_file_limit()
    # Objects loaded so far are permanent, so exclude them from garbage collection pauses.
    gc.freeze()
    Server().run()
