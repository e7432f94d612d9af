"""Maps an exception to an HTTP status and a message for the user."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from flask import request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from rbi_service.auth.audit import SiteAccessError
from rbi_service.errors import ConflictError, NotFoundError, TooManyAttemptsError, describe_storage_error
from rbi_service.jobs.concurrency_slots import BusyError
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.validation.documents import iterate_validation_problems
from rbi_service.schema.validation.limits import MAX_UPLOAD_BYTES

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Diagnosis:
    status: int
    detail: str
    """The message for the user."""
    problems: Sequence[Problem] = ()
    """The validation problems, for status 422."""


def diagnose_error(error: Exception) -> Diagnosis:
    if isinstance(error, HTTPException) and (messages := getattr(error, "data", {}).get("messages")):
        error = InputError(iterate_validation_problems(messages["query"], request.args))
    if isinstance(error, InputError):
        count_suffix = f" There are {len(error.problems):,} problems in all." if len(error.problems) > 1 else ""
        return Diagnosis(422, f"{error.problems[0]}{count_suffix}", error.problems)
    if isinstance(error, NotFoundError | ConflictError):
        return Diagnosis(404 if isinstance(error, NotFoundError) else 409, str(error))
    if isinstance(error, TooManyAttemptsError):
        return Diagnosis(429, str(error))
    if isinstance(error, SiteAccessError):
        return Diagnosis(403, str(error))
    if isinstance(error, BusyError):
        return Diagnosis(503, str(error))
    if isinstance(error, RequestEntityTooLarge):
        return Diagnosis(
            413, f"The request is over its limit; a file may have {MAX_UPLOAD_BYTES // 2**20} MiB. Split it."
        )
    if isinstance(error, HTTPException):
        return Diagnosis(error.code or 500, error.description or "")
    if storage_message := describe_storage_error(error):
        return Diagnosis(507, storage_message)
    log.error("%s %s failed", request.method, request.endpoint, exc_info=error)
    return Diagnosis(500, "An internal fault stopped the request. The server's log has it.")
