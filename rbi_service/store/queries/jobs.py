"""Queries on jobs and their uploaded files.

Each status update is conditional on the expected status, so only one of two concurrent updates succeeds.
An upload is stored compressed, because compressing a large file is faster than writing it uncompressed.
"""

import secrets
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict, get_args

import pyarrow as pa

from rbi_service.store.database import Store, format_timestamp
from rbi_service.store.paging import PageRequest, PageResult

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
JobResult = Mapping[str, Any]
"""The result of a job. Its keys depend on the job's kind."""

JOB_STATUSES: tuple[JobStatus, ...] = get_args(JobStatus)
UNFINISHED_STATUSES = ("queued", "running")
_SELECT_JOBS_SQL = "SELECT jobs.*, sites.name AS site FROM jobs JOIN sites ON sites.id = site_id"
_SITE_FILTER_SQL = "(? OR sites.name IN (SELECT value FROM json_each(?)))"
_CURRENT_ATTEMPT_SQL = "id = ? AND attempt = ? AND status = 'running'"
_COMPRESSION_PREFIX = b"\0zstd\0"
_SIZE_FIELD_BYTES = 8


def compress_upload(content: bytes) -> bytes:
    """Compress `content` with zstd, after a header that has the uncompressed size."""
    header = _COMPRESSION_PREFIX + len(content).to_bytes(_SIZE_FIELD_BYTES)
    return header + bytes(pa.compress(content, "zstd", asbytes=True))


def _decompress_upload(compressed: bytes) -> bytes:
    """Reverse `compress_upload`.

    >>> _decompress_upload(compress_upload(b"tag,fluid")), _decompress_upload(compress_upload(b""))
    (b'tag,fluid', b'')
    """
    payload = memoryview(compressed)[len(_COMPRESSION_PREFIX) :]
    return bytes(
        pa.decompress(payload[_SIZE_FIELD_BYTES:], int.from_bytes(payload[:_SIZE_FIELD_BYTES]), "zstd", asbytes=True)
    )


class StoredJob(TypedDict):
    number: int
    """The sequence number, in order of submission."""
    id: str
    site_id: int
    site: str
    kind: str
    request: dict[str, Any]
    """The job's parameters. The keys depend on the job's kind."""
    actor: str
    status: JobStatus
    progress: float
    result: JobResult | None
    error: str | None
    attempt: int
    """Only the newest attempt may finish the job."""
    stalls: int
    created_at: str
    started_at: str | None
    heartbeat_at: str | None
    finished_at: str | None


class QueuedJob(TypedDict):
    id: str
    kind: str
    stalls: int


class JobCount(TypedDict):
    kind: str
    status: JobStatus
    jobs: int


class JobTimes(TypedDict):
    site: str
    kind: str
    created_at: str
    started_at: str
    finished_at: str


def insert_job_row(
    store: Store,
    site_id: int,
    kind: str,
    request: Mapping[str, Any],
    actor: str,
    compressed_upload: bytes | None = None,
) -> str:
    """Insert a queued job, and return its id.

    `compressed_upload` is the result of `compress_upload`, which is too slow to call under the write lock.
    """
    job_id = secrets.token_hex(8)
    store.insert_row(
        "jobs", id=job_id, site_id=site_id, kind=kind, request=dict(request), actor=actor, created_at=format_timestamp()
    )
    if compressed_upload is not None:
        rowid = store.fetch_value(
            "INSERT INTO uploads VALUES (?, zeroblob(?)) RETURNING rowid", job_id, len(compressed_upload)
        )
        with store.db.conn.blobopen("uploads", "content", rowid) as blob:
            blob.write(compressed_upload)
    return job_id


def load_job_row(store: Store, job_id: str) -> StoredJob | None:
    return store.fetch_row(f"{_SELECT_JOBS_SQL} WHERE jobs.id = ?", job_id)


def load_job_status(store: Store, job_id: str) -> JobStatus | None:
    status: JobStatus | None = store.fetch_value("SELECT status FROM jobs WHERE id = ?", job_id)
    return status


def load_job_page(store: Store, site_names: Sequence[str] | None, page: PageRequest) -> PageResult[StoredJob]:
    """Load one page of the jobs of `site_names`, or of all sites if it is None, newest first."""
    return store.fetch_page(
        f"{_SELECT_JOBS_SQL} WHERE {_SITE_FILTER_SQL} ORDER BY number DESC",
        [site_names is None, list(site_names or ())],
        page,
    )


def load_unfinished_jobs(store: Store) -> list[StoredJob]:
    return store.fetch_rows(f"{_SELECT_JOBS_SQL} WHERE status IN (?, ?) ORDER BY number", *UNFINISHED_STATUSES)


def load_startable_jobs(store: Store) -> list[QueuedJob]:
    """Load the queued jobs that no earlier unfinished import into their site blocks, oldest first."""
    sql = """SELECT id, kind, stalls FROM jobs LEFT JOIN (
                 SELECT site_id, min(number) AS first_import FROM jobs INDEXED BY jobs_by_status
                 WHERE status IN (?, ?) AND kind = 'import' GROUP BY site_id) USING (site_id)
             WHERE status = 'queued' AND number <= coalesce(first_import, number) ORDER BY number"""
    return store.fetch_rows(sql, *UNFINISHED_STATUSES)


def load_upload(store: Store, job_id: str) -> bytes:
    """Load the job's uploaded file, decompressed; empty if none is stored."""
    with store.read_transaction():
        rowid = store.fetch_value("SELECT rowid FROM uploads WHERE job_id = ?", job_id)
        if rowid is None:
            return b""
        with store.db.conn.blobopen("uploads", "content", rowid, readonly=True) as blob:
            return _decompress_upload(blob.read())


def claim_job_row(store: Store, job_id: str) -> StoredJob | None:
    """Mark a queued job as running and return it.

    Returns None if the job is not queued, or if an earlier import into its site blocks it.
    """
    sql = """UPDATE jobs SET status = 'running', attempt = attempt + 1, progress = 0, started_at = ?, heartbeat_at = ?
             WHERE id = ? AND status = 'queued' AND NOT EXISTS (
                 SELECT 1 FROM jobs earlier WHERE earlier.site_id = jobs.site_id AND earlier.kind = 'import'
                 AND earlier.number < jobs.number AND earlier.status IN (?, ?))"""
    with store.write_transaction():
        updated_count = store.execute_write(sql, format_timestamp(), format_timestamp(), job_id, *UNFINISHED_STATUSES)
        return load_job_row(store, job_id) if updated_count else None


def is_current_attempt(store: Store, job: StoredJob) -> bool:
    """Test whether the job is still running under the attempt number in `job`."""
    return bool(store.fetch_value(f"SELECT 1 FROM jobs WHERE {_CURRENT_ATTEMPT_SQL}", job["id"], job["attempt"]))


def update_job_heartbeat(store: Store, job: StoredJob, progress: float) -> bool:
    """Record a heartbeat and `progress`. Return False if the job was cancelled or reassigned to another attempt."""
    sql = f"UPDATE jobs SET heartbeat_at = ?, progress = max(progress, ?) WHERE {_CURRENT_ATTEMPT_SQL}"
    return bool(store.execute_write(sql, format_timestamp(), progress, job["id"], job["attempt"]))


def requeue_job_row(store: Store, job: StoredJob) -> None:
    """Return a stalled attempt to the queue, and increment the job's `stalls`."""
    sql = f"UPDATE jobs SET status = 'queued', progress = 0, stalls = stalls + 1 WHERE {_CURRENT_ATTEMPT_SQL}"
    store.execute_write(sql, job["id"], job["attempt"])


def finish_job_row(
    store: Store, job: StoredJob, status: JobStatus, result: JobResult | None = None, error: str | None = None
) -> bool:
    """Record the job's final `status`. Return False if it has finished or been reassigned since `job` was loaded.

    Deletes the upload unless the job is a dry run, and deletes the job's frames unless it succeeded.
    """
    sql = """UPDATE jobs SET status = ?, result = ?, error = ?, finished_at = ?, progress = max(progress, ?)
             WHERE id = ? AND attempt = ? AND status IN (?, ?)"""
    with store.write_transaction():
        new_values = (status, result, error, format_timestamp(), int(status == "succeeded"))
        updated_count = store.execute_write(sql, *new_values, job["id"], job["attempt"], *UNFINISHED_STATUSES)
        if updated_count and not job["request"].get("dry_run"):
            store.execute_write("DELETE FROM uploads WHERE job_id = ?", job["id"])
        if updated_count and status != "succeeded":
            store.execute_write("DELETE FROM frames WHERE run_id = ?", job["id"])
    return bool(updated_count)


def delete_expired_uploads(store: Store, finished_before: str) -> None:
    """Delete the uploads of the jobs that finished before `finished_before`.

    A dry run's upload is retained until then, so that it can be imported without being sent again.
    """
    sql = "SELECT job_id FROM uploads JOIN jobs ON jobs.id = job_id WHERE finished_at < ?"
    for row in store.fetch_rows(sql, finished_before):
        store.execute_write("DELETE FROM uploads WHERE job_id = ?", row["job_id"])


def count_jobs_by_kind_and_status(store: Store, site_names: Sequence[str] | None = None) -> list[JobCount]:
    jobs_sql = f"{_SELECT_JOBS_SQL} WHERE {_SITE_FILTER_SQL}"
    sql = f"SELECT kind, status, count(*) AS jobs FROM ({jobs_sql}) GROUP BY kind, status"
    return store.fetch_rows(sql, site_names is None, list(site_names or ()))


def load_latest_success_times(store: Store) -> list[JobTimes]:
    """Load the times of the newest successful job of each kind in each site."""
    newest_numbers_sql = "SELECT max(number) FROM jobs WHERE status = 'succeeded' GROUP BY site_id, kind"
    jobs_sql = f"{_SELECT_JOBS_SQL} WHERE number IN ({newest_numbers_sql})"
    return store.fetch_rows(f"SELECT site, kind, created_at, started_at, finished_at FROM ({jobs_sql})")
