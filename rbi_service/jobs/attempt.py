"""The interface through which a job handler reports progress, opens transactions and finishes its job."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rbi_service.context import Context
from rbi_service.store.queries import jobs
from rbi_service.store.queries.jobs import JobResult, JobStatus, StoredJob


class JobRevokedError(Exception):
    """The job was cancelled or reassigned to another worker, so this attempt must write nothing."""


@dataclass
class Attempt:
    """One worker's attempt at one job."""

    context: Context
    job: StoredJob
    progress: float = 0
    is_revoked: bool = False

    def report_progress(self, progress: float = 0) -> None:
        """Advance the job's progress to at least `progress`, from 0 to 1. Raises `JobRevokedError` if it is revoked."""
        self.progress = max(self.progress, progress)
        if self.is_revoked:
            raise JobRevokedError

    def save_heartbeat(self) -> None:
        """Save the heartbeat and the progress, and set `is_revoked` if this attempt no longer owns the job."""
        self.is_revoked |= not jobs.update_job_heartbeat(self.context.store, self.job, self.progress)

    @contextmanager
    def begin_read(self) -> Iterator[None]:
        """Open a read transaction in which the job is still running, or raise `JobRevokedError`.

        Whatever deletes a job's frames, or the run that it studies, ends the job in the same transaction, and a deleted
        frame reads as empty. So a job must read its frames in this block, where they all exist.
        """
        with self.context.store.read_transaction():
            self._validate_ownership()
            yield

    @contextmanager
    def begin_write(self) -> Iterator[None]:
        """Open a write transaction in which the job is still running, or raise `JobRevokedError`."""
        with self.context.store.write_transaction():
            self._validate_ownership()
            yield

    def _validate_ownership(self) -> None:
        if not jobs.is_current_attempt(self.context.store, self.job):
            raise JobRevokedError

    def finish_job(self, status: JobStatus, result: JobResult | None = None, error: str | None = None) -> None:
        """End the job with `status`, or raise `JobRevokedError`.

        Call this in the transaction that writes the job's output, so that the output is written only once.
        """
        if not jobs.finish_job_row(self.context.store, self.job, status, result, error):
            raise JobRevokedError


JobHandler = Callable[[Attempt], None]
"""Runs one kind of job, and ends it with `Attempt.finish_job`."""
