"""Start child processes, restart them when they exit, and terminate them all on shutdown."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

STOP_TIMEOUT_S = 4
MAX_RESTART_DELAY_S = 10
_PR_SET_PDEATHSIG = 1

log = logging.getLogger(__name__)


class StopRequestedError(Exception):
    """The supervisor received SIGINT, SIGTERM or SIGHUP."""


def _set_parent_death_signal() -> None:
    """Have the kernel kill this process when its parent dies, even by `kill -9`. Only Linux supports this."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


@dataclass
class _ChildProcess:
    name: str
    launch: Callable[[], "subprocess.Popen[bytes]"]
    process: "subprocess.Popen[bytes]"
    is_unhealthy: Callable[[], bool]
    started_at: float
    restart_at: float | None = None
    restart_delay_s: float = 0

    def kill_process_group(self) -> None:
        """Kill the process group that this child leads, which includes any processes that it forked."""
        if self.restart_at is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def restart_if_stopped(self) -> None:
        """Restart the process, with exponential backoff, if it has exited or is unhealthy. Does not wait."""
        now_s = time.monotonic()
        if self.restart_at is None and (self.process.poll() is not None or self.is_unhealthy()):
            self.kill_process_group()
            is_short_lived = now_s - self.started_at < MAX_RESTART_DELAY_S
            self.restart_delay_s = min(2 * self.restart_delay_s + 0.25, MAX_RESTART_DELAY_S) if is_short_lived else 0
            self.restart_at = now_s + self.restart_delay_s
            log.warning("The %s stopped (status %s), and is being restarted", self.name, self.process.returncode)
        if self.restart_at is not None and now_s >= self.restart_at:
            try:
                self.process, self.started_at, self.restart_at = self.launch(), now_s, None
            except OSError as error:
                self.restart_at = now_s + MAX_RESTART_DELAY_S
                log.warning("The %s cannot be restarted yet: %s", self.name, error)


class Supervisor:
    """A context manager that runs child processes with `environment`, and stops them on exit."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = environment
        self._children: list[_ChildProcess] = []
        self._is_stop_requested = False

    def __enter__(self) -> "Supervisor":
        for signal_number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # Under nohup, SIGHUP is ignored and must stay so.
            if signal_number != signal.SIGHUP or signal.getsignal(signal_number) != signal.SIG_IGN:
                signal.signal(signal_number, self._request_stop)
        return self

    def _request_stop(self, *_: object) -> None:
        self._is_stop_requested = True

    def start_process(
        self,
        name: str,
        command: Sequence[str],
        pass_fds: Sequence[int] = (),
        prepare: Callable[[], None] = lambda: None,
        is_unhealthy: Callable[[], bool] = lambda: False,
    ) -> None:
        """Start `command` as a child process.

        `prepare` runs before every launch. The process is restarted if it exits, or if `is_unhealthy` returns true.
        """

        def launch_process() -> "subprocess.Popen[bytes]":
            prepare()
            return subprocess.Popen(
                command,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                pass_fds=pass_fds,
                start_new_session=True,
                preexec_fn=_set_parent_death_signal,
            )

        self._children.append(_ChildProcess(name, launch_process, launch_process(), is_unhealthy, time.monotonic()))

    def supervise_processes(self, until: Callable[[], object] = lambda: False) -> None:
        """Restart stopped processes until `until()` is true. Raises `StopRequestedError` on a stop signal."""
        while not self._is_stop_requested:
            if until():
                return
            for child in self._children:
                child.restart_if_stopped()
            time.sleep(0.1)
        raise StopRequestedError

    def __exit__(self, exception_type: type[BaseException] | None, *_: object) -> bool:
        """Stop all processes: the first one last, since the others may depend on it.

        An interrupted job is rerun at the next start.
        """
        for children in (self._children[1:], self._children[:1]):
            for child in children:
                child.process.terminate()
            deadline = time.monotonic() + STOP_TIMEOUT_S
            for child in children:
                with suppress(subprocess.TimeoutExpired):
                    child.process.wait(max(0, deadline - time.monotonic()))
                child.kill_process_group()
        return exception_type is StopRequestedError
