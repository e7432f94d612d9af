"""Locating and starting the external programs that tests need."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress

import pytest


def require_program(name):
    """Return the path of the program `name`. If it is not installed, skip the test, or fail it in CI."""
    path = shutil.which(name)
    if path is None:
        assert not os.environ.get("CI"), f"{name} is not installed"
        pytest.skip(f"{name} is not installed. Install it to run this test.")
    return path


def find_free_port():
    with socket.socket() as probe_socket:
        probe_socket.bind(("127.0.0.1", 0))
        return probe_socket.getsockname()[1]


def build_redis_command(directory, *arguments):
    return [
        require_program("redis-server"),
        "--bind",
        "127.0.0.1",
        "--save",
        "",
        "--dir",
        directory,
        *map(str, arguments),
    ]


@contextmanager
def run_process_group(command, log_path, **options):
    """Run `command` in a new process group, and kill the whole group on exit from the block."""
    with log_path.open("a") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, start_new_session=True, **options)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
