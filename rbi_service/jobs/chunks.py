"""Distribution of a register's chunks to compute workers through Redis, and collection of their results.

A chunk is a Redis hash. A worker holds a short-lived claim on it while computing. A chunk with neither a claim nor a
result is announced again, so it is still computed if a worker dies or the broker loses its data.
"""

import json
import logging
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import pandas as pd
import redis
from redis.exceptions import OutOfMemoryError

from rbi_service.broker import ASSESS_CHUNK_TASK, Broker, describe_broker_error
from rbi_service.engine.assessment.pipeline import Chunk, ChunkResult, assess_chunk
from rbi_service.engine.plume.exposure import ReceptorExposure
from rbi_service.engine.sensitivity.trials import assess_chunk_sensitivity
from rbi_service.engine.site.toxic_reach import PlumeSiteInputs
from rbi_service.jobs.attempt import Attempt
from rbi_service.jobs.heartbeat import run_heartbeat
from rbi_service.schema.core.records import to_arrow_table, to_pandas_frame
from rbi_service.schema.inputs.settings import Settings
from rbi_service.store.columnar.packing import CompressedTable, deserialise_table, serialise_table
from rbi_service.version import VERSION

MAX_CHUNKS_IN_FLIGHT = 16
CHUNK_TTL_S = 600
CLAIM_TTL_S = 6
MAX_CHUNK_ATTEMPTS = 4
MAX_REJECTED_WRITES = 5
POLL_INTERVAL_S = 0.02
_RELATED_PREFIX = "related:"

ChunkOperation = Literal["assess", "vary"]
_FUNCTION_BY_OPERATION: dict[str, Callable[[Chunk], ChunkResult]] = {
    "assess": assess_chunk,
    "vary": assess_chunk_sensitivity,
}

log = logging.getLogger(__name__)


class ChunkFailedError(RuntimeError):
    """A compute worker could not assess a chunk, or the broker could not transfer it."""


@dataclass(frozen=True)
class WorkerResult:
    """A `ChunkResult` as received from a compute worker, with its tables still compressed."""

    results: CompressedTable
    details: dict[str, CompressedTable]
    exposures: list[ReceptorExposure] | None

    def to_chunk_result(self) -> ChunkResult:
        details = {name: to_pandas_frame(rows.read_columns()) for name, rows in self.details.items()}
        return ChunkResult(to_pandas_frame(self.results.read_columns()), details, self.exposures)


def _serialise_rows(rows: pd.DataFrame) -> bytes:
    return serialise_table(to_arrow_table(rows))


def _deserialise_rows(content: bytes) -> pd.DataFrame:
    return to_pandas_frame(deserialise_table(content))


def _serialise_chunk(operation: ChunkOperation, chunk: Chunk) -> dict[str, bytes | str]:
    plume_tables = {}
    if environment := chunk.plume_environment:
        plume_tables = {"receptors": environment.receptors, "weather": environment.weather}
    return {
        **{name: _serialise_rows(rows) for name, rows in plume_tables.items()},
        "version": VERSION,
        "work": operation,
        "kind": chunk.kind,
        "items": _serialise_rows(chunk.items),
        "context": _serialise_rows(chunk.context),
        "history": _serialise_rows(chunk.history),
        **{f"{_RELATED_PREFIX}{name}": _serialise_rows(rows) for name, rows in chunk.related.items()},
        "frequencies": _serialise_rows(chunk.frequencies),
        "settings": json.dumps(chunk.settings.supplied_values),
    }


def _deserialise_chunk(message: dict[bytes, bytes]) -> Chunk:
    plume_environment = None
    if b"weather" in message:
        plume_environment = PlumeSiteInputs(
            receptors=_deserialise_rows(message[b"receptors"]), weather=_deserialise_rows(message[b"weather"])
        )
    return Chunk(
        kind=message[b"kind"].decode(),
        items=_deserialise_rows(message[b"items"]),
        context=_deserialise_rows(message[b"context"]),
        history=_deserialise_rows(message[b"history"]),
        frequencies=_deserialise_rows(message[b"frequencies"]),
        settings=Settings(json.loads(message[b"settings"])),
        plume_environment=plume_environment,
        related={
            name.decode().removeprefix(_RELATED_PREFIX): _deserialise_rows(content)
            for name, content in message.items()
            if name.decode().startswith(_RELATED_PREFIX)
        },
    )


def _serialise_result(result: ChunkResult) -> dict[str, bytes | str]:
    tables = {name: _serialise_rows(rows) for name, rows in {"results": result.results, **result.details}.items()}
    return {**tables, "exposures": json.dumps(result.exposures)}


def _deserialise_result(message: dict[bytes, bytes]) -> WorkerResult:
    tables = {name.decode(): CompressedTable(content) for name, content in message.items() if name != b"exposures"}
    return WorkerResult(results=tables.pop("results"), details=tables, exposures=json.loads(message[b"exposures"]))


def _write_redis_hash(broker: Broker, key: str, fields: dict[Any, Any]) -> None:
    pipeline = broker.redis.pipeline()
    pipeline.hset(key, mapping=fields)
    pipeline.expire(key, CHUNK_TTL_S)
    pipeline.execute()


def _increment_attempt_count(broker: Broker, key: str) -> int:
    """Count an attempt in a separate key: HINCRBY would recreate a deleted chunk as an incomplete hash with no TTL."""
    pipeline = broker.redis.pipeline()
    pipeline.incr(f"{key}:tries")
    pipeline.expire(f"{key}:tries", CHUNK_TTL_S)
    attempt_count, _ = pipeline.execute()
    return int(attempt_count)


def _compute_result_message(broker: Broker, key: str, message: dict[bytes, bytes]) -> dict[str, bytes | str]:
    """Compute the chunk in `message`, and return its result or its error as the fields of a Redis hash."""
    try:
        if message[b"version"].decode() != VERSION:
            raise ChunkFailedError(f"it has version {VERSION}, unlike the store worker. Upgrade every host")
        if _increment_attempt_count(broker, key) > MAX_CHUNK_ATTEMPTS:
            raise ChunkFailedError(f"it died {MAX_CHUNK_ATTEMPTS} times on the same rows. Check its memory")
        return _serialise_result(_FUNCTION_BY_OPERATION[message[b"work"].decode()](_deserialise_chunk(message)))
    except redis.RedisError:
        raise
    except Exception as error:
        log.exception("chunk %s failed", key)
        return {"error": str(error) or type(error).__name__}


def process_chunk(broker: Broker, key: str) -> None:
    """Compute the chunk at `key`, in a compute worker. Do nothing if it is deleted, finished or already claimed."""
    client, claim_key = broker.redis, f"{key}:claim"
    if client.exists(f"{key}:answer") or not client.set(claim_key, 1, nx=True, ex=CLAIM_TTL_S):
        return
    with run_heartbeat(lambda: client.expire(claim_key, CLAIM_TTL_S), CLAIM_TTL_S / 4):
        message: Any = client.hgetall(key)
        result_message = _compute_result_message(broker, key, message) if message else None
        if result_message is None or not client.exists(key):
            # The job has ended, or Redis lost the chunk and the store worker will send it again.
            client.delete(claim_key, f"{key}:tries")
            return
        try:
            _write_redis_hash(broker, f"{key}:answer", result_message)
        except OutOfMemoryError:
            # Delete the chunk to free memory for the error marker, or the store worker might never receive it.
            client.delete(key)
            _write_redis_hash(broker, f"{key}:answer", {"no_room": 1})


@dataclass
class _PendingChunk:
    """A chunk whose result the store worker awaits."""

    broker: Broker
    key: str
    operation: ChunkOperation
    chunk: Chunk
    announced_at: float = float("-inf")

    def poll_result(self) -> WorkerResult | None:
        """Return the result if it has arrived. Otherwise store and announce the chunk if necessary, and return None."""
        pipeline = self.broker.redis.pipeline()
        pipeline.hgetall(f"{self.key}:answer")
        pipeline.expire(self.key, CHUNK_TTL_S)
        pipeline.exists(f"{self.key}:claim")
        result_message, is_stored, is_claimed = pipeline.execute()
        if b"error" in result_message:
            raise ChunkFailedError(f"A compute worker failed: {result_message[b'error'].decode()}.")
        if b"no_room" in result_message:
            raise OutOfMemoryError
        if result_message:
            return _deserialise_result(result_message)
        if not is_stored:
            _write_redis_hash(self.broker, self.key, _serialise_chunk(self.operation, self.chunk))
        is_overdue = not is_claimed and time.monotonic() - self.announced_at > CLAIM_TTL_S
        if not is_stored or is_overdue:
            self.broker.probe_write()
        # If the compute queue is not empty, it probably still contains this chunk's message.
        if not is_stored or (is_overdue and not self.broker.count_queued_messages("compute")):
            self.broker.send_task(ASSESS_CHUNK_TASK, self.key)
            self.announced_at = time.monotonic()
        return None

    def delete_keys(self) -> None:
        with suppress(redis.RedisError):
            self.broker.redis.delete(self.key, *(f"{self.key}:{suffix}" for suffix in ("answer", "claim", "tries")))


def iterate_worker_results(
    attempt: Attempt, operation: ChunkOperation, chunks: Iterator[Chunk]
) -> Generator[WorkerResult, None, None]:
    """Send `chunks` to the compute workers from the store worker, and yield their compressed results in order.

    Raises `JobRevokedError` if the job is revoked, and `ChunkFailedError` if a worker fails or the broker keeps
    rejecting writes.
    """
    broker, key_prefix = attempt.context.broker, f"rbi:chunk:{attempt.job['id']}:{attempt.job['attempt']}"
    unsent_chunks = (
        _PendingChunk(broker, f"{key_prefix}:{chunk_index}", operation, chunk)
        for chunk_index, chunk in enumerate(chunks)
    )
    in_flight: list[_PendingChunk] = []
    results_by_key: dict[str, WorkerResult] = {}
    poll_limit, rejection_count = MAX_CHUNKS_IN_FLIGHT, 0
    try:
        while in_flight := [*in_flight, *islice(unsent_chunks, MAX_CHUNKS_IN_FLIGHT - len(in_flight))]:
            attempt.report_progress()
            try:
                for pending_chunk in in_flight[:poll_limit]:
                    if pending_chunk.key not in results_by_key and (result := pending_chunk.poll_result()):
                        results_by_key[pending_chunk.key], rejection_count = result, 0
                        pending_chunk.delete_keys()
            except (redis.ConnectionError, redis.TimeoutError):
                time.sleep(1)
            except redis.ResponseError as error:
                # This job's own chunks may have filled the broker, so continue with one chunk at a time.
                poll_limit, rejection_count = 1, rejection_count + 1
                if rejection_count >= MAX_REJECTED_WRITES:
                    raise ChunkFailedError(f"{describe_broker_error(error)} Then start the job again.") from error
                for pending_chunk in in_flight:
                    pending_chunk.delete_keys()
                time.sleep(1)
            if in_flight[0].key not in results_by_key:
                time.sleep(POLL_INTERVAL_S)
            while in_flight and in_flight[0].key in results_by_key:
                yield results_by_key.pop(in_flight.pop(0).key)
    finally:
        for pending_chunk in in_flight:
            pending_chunk.delete_keys()


def iterate_chunk_results(
    attempt: Attempt, operation: ChunkOperation, chunks: Iterator[Chunk]
) -> Generator[ChunkResult, None, None]:
    """Yield the results of `iterate_worker_results`, each decompressed."""
    with closing(iterate_worker_results(attempt, operation, chunks)) as worker_results:
        yield from map(WorkerResult.to_chunk_result, worker_results)
