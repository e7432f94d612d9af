"""Routes for jobs."""

import socket

from flask import request

from rbi_service.api import schemas
from rbi_service.api.routing import PAGING, Blueprint, parse_page
from rbi_service.http.authentication import get_context
from rbi_service.jobs import queue
from rbi_service.jobs.queue import Job
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.records import Record
from rbi_service.store.paging import PageResult

MAX_WAIT_S = 300
blueprint = Blueprint("Jobs", "Imports and runs are jobs, done by the workers.")


def _is_client_disconnected() -> bool:
    connection: socket.socket | None = request.environ.get("gunicorn.socket")
    try:
        return connection is not None and connection.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT) == b""
    except BlockingIOError:
        return False
    except OSError:
        return True


@blueprint.get("/jobs")
@blueprint.accept_query(Column("site", "text", "Only this site's."), *PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.Job))
def list_jobs(query: Record) -> PageResult[Job]:
    """List jobs, newest first."""
    return queue.list_jobs(get_context(), query.get("site"), parse_page(query))


@blueprint.get("/jobs/<job_id>")
@blueprint.accept_query(
    Column(
        "wait", "number", f"Seconds to wait for the job to end; {MAX_WAIT_S} at most are waited.", default=0, at_least=0
    )
)
@blueprint.response(200, schemas.Job)
def get_job(query: Record, job_id: str) -> Job:
    """Read a job's status, progress and result."""
    return queue.get_job(get_context(), job_id, min(query.get("wait", 0), MAX_WAIT_S), _is_client_disconnected)


@blueprint.post("/jobs/<job_id>/cancel")
@blueprint.response(200, schemas.Job)
def cancel_job(job_id: str) -> Job:
    """Cancel a job that has not ended. It leaves nothing behind."""
    return queue.cancel_job(get_context(), job_id)
