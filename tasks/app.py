"""The Celery app. Each task is one call into `rbi_service.jobs`, and is idempotent."""

import gc
from datetime import UTC, datetime
from functools import cache
from typing import Any

from celery import signals

from rbi_service import environment
from rbi_service.broker import ASSESS_CHUNK_TASK, QUEUES, RUN_JOB_TASK, TICK_TASK, WORKER_HEARTBEAT_INTERVAL_S, Broker
from rbi_service.context import Context
from rbi_service.jobs.chunks import process_chunk
from rbi_service.jobs.dispatch import run_job, start_sweeper
from rbi_service.jobs.heartbeat import start_heartbeat
from rbi_service.jobs.schedules import process_tick
from rbi_service.services.job_kinds import JOB_HANDLERS
from rbi_service.store.database import Store

broker = Broker(environment.get_configured_broker_url() or "")
app = broker.celery


@cache
def _get_context() -> Context:
    """Return the process's `Context`. Only the store worker calls this: a compute worker never opens the database."""
    return Context(store=Store(environment.get_data_directory()), broker=broker)


@app.task(name=RUN_JOB_TASK)
def run_job_task(job_id: str) -> None:
    run_job(_get_context(), job_id, JOB_HANDLERS)


@app.task(name=ASSESS_CHUNK_TASK)
def process_chunk_task(chunk_key: str) -> None:
    process_chunk(broker, chunk_key)


@app.task(name=TICK_TASK)
def run_tick_task() -> None:
    process_tick(_get_context(), datetime.now(UTC))


@signals.worker_init.connect
def _freeze_loaded_objects(**_: Any) -> None:
    """Exclude the objects created at startup from garbage collection.

    Otherwise the collection after each job would traverse every imported library, which takes longer than a small job.
    """
    gc.freeze()


@signals.worker_ready.connect
def _start_timers(**_: Any) -> None:
    consumed_queues = [queue for queue in QUEUES if queue in app.amqp.queues.consume_from]
    start_heartbeat(lambda: broker.send_heartbeat(*consumed_queues), WORKER_HEARTBEAT_INTERVAL_S)
    if "store" in consumed_queues:
        start_sweeper(_get_context())
