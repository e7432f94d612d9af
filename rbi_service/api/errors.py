"""Every error as RFC 9457 problem details."""

from http import HTTPStatus
from typing import Any

from flask import Response, jsonify, request
from flask_smorest import Api
from werkzeug.exceptions import HTTPException

from rbi_service.api.schemas import ProblemDetails
from rbi_service.auth.sessions import FAILURE_WINDOW
from rbi_service.http.errors import diagnose_error

MEDIA_TYPE = "application/problem+json"


def build_problem_response(error: Exception) -> Response:
    diagnosis = diagnose_error(error)
    status = diagnosis.status
    body: dict[str, Any] = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": diagnosis.detail,
    }
    if diagnosis.problems:
        body["problems"] = [dict(problem) for problem in diagnosis.problems]
    response = jsonify(body)
    if isinstance(error, HTTPException):
        response.headers.update(error.get_headers())
    if status == HTTPStatus.UNAUTHORIZED:
        response.headers["WWW-Authenticate"] = "Bearer"
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        response.headers["Retry-After"] = str(FAILURE_WINDOW.seconds)
    response.status_code, response.content_type = status, MEDIA_TYPE
    return response


class ProblemApi(Api):
    """flask-smorest, with problem details in place of its own errors."""

    ERROR_SCHEMA = ProblemDetails

    def _register_error_handlers(self) -> None:
        self._app.register_error_handler(Exception, build_problem_response)

    def _openapi_json(self) -> Response:
        """Under a URL prefix, the description says so, or its clients would leave the prefix out."""
        servers = {"servers": [{"url": request.script_root}]} if request.script_root else {}
        return jsonify(self.spec.to_dict() | servers)

    def _register_responses(self) -> None:
        for name, description in (("DEFAULT_ERROR", "What went wrong"), (HTTPStatus(422).name, "Bad input")):
            content = {MEDIA_TYPE: {"schema": self.ERROR_SCHEMA}}
            self.spec.components.response(name, {"description": description, "content": content}, lazy=True)
