"""What the routes share: the blueprint, request parsing and response tuples."""

from collections.abc import Callable
from typing import Any

import flask_smorest
from flask import request, url_for
from marshmallow import EXCLUDE, Schema, fields, post_load
from webargs.flaskparser import FlaskParser

from rbi_service.importer.readers.json_text import read_json_document
from rbi_service.jobs.queue import Job
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.records import Record
from rbi_service.schema.validation.documents import build_marshmallow_schema, parse_document
from rbi_service.schema.validation.limits import MAX_DOCUMENT_BYTES
from rbi_service.services.save_result import Resource, SaveResult
from rbi_service.store.paging import PageRequest

API_PREFIX = "/api/v1"
_BINARY = {"type": "string", "format": "binary"}
_SETTINGS_ONLY = (Column("settings", "object", "Checked by the service."),)

PAGING = (
    Column("limit", "integer", "How many items to give.", default=100, at_least=1, at_most=1000),
    Column("offset", "integer", "How many to pass over.", default=0, at_least=0, at_most=1e9),
)


class _IfMatch(Schema):
    etag = fields.String(
        data_key="If-Match",
        metadata={"description": "The ETag that came when this was read. If it has changed since, the answer is 412."},
    )

    @post_load
    def _discard_headers(self, headers: Record, **_: Any) -> Record:
        return {}

    class Meta:
        unknown = EXCLUDE


class Blueprint(flask_smorest.Blueprint):
    ARGUMENTS_PARSER = FlaskParser(unknown=None)

    def __init__(self, name: str, description: str, prefix: str = API_PREFIX) -> None:
        super().__init__(name, __name__, url_prefix=prefix, description=description)

    def accept_query(self, *columns: Column) -> Callable[..., Any]:
        """Checks the query string, and passes it as the first argument."""
        return self.arguments(build_marshmallow_schema(columns, "Query"), location="query")

    def declare_if_match(self) -> Callable[..., Any]:
        """Describes the header, which the route itself reads. `doc` would replace the route's other parameters."""
        return self.arguments(_IfMatch, location="headers", as_kwargs=True)

    def declare_json_body(self, schema: Any, example: Any = None) -> Callable[..., Any]:
        """Describes a body that the service checks by the same schema."""
        content = {"schema": schema} | ({} if example is None else {"example": example})
        return self.doc(requestBody={"content": {"application/json": content}})

    def declare_file_body(self, **text_fields: str) -> Callable[..., Any]:
        texts = {name: {"type": "string", "description": help} for name, help in text_fields.items()}
        form = {"type": "object", "properties": {"file": _BINARY, **texts}, "required": ["file"]}
        content = {"multipart/form-data": {"schema": form}, "application/octet-stream": {"schema": _BINARY}}
        return self.doc(requestBody={"required": True, "content": content})

    def declare_media_types(self, *media_types: str) -> Callable[..., Any]:
        content = {media_type: {"schema": _BINARY} for media_type in media_types}
        return self.doc(responses={"200": {"description": "OK", "content": content}})


def parse_page(query: Record) -> PageRequest:
    return PageRequest(**{column.name: query[column.name] for column in PAGING if column.name in query})


def read_json_body() -> Any:
    """The request's JSON, whatever content type it claims. No body is an empty object."""
    request.max_content_length = MAX_DOCUMENT_BYTES
    content = request.get_data()
    return read_json_document(content) if content.strip() else {}


def read_form_document(name: str) -> Any:
    """JSON in a multipart field, sent as text or as a file; None if there is none."""
    if request.mimetype != "multipart/form-data":
        return None
    content = request.files[name].read() if name in request.files else request.form.get(name, "").encode()
    return read_json_document(content) if content.strip() else None


def build_accepted_response(job: Job) -> tuple[Job, int, dict[str, str]]:
    return job, 202, {"Location": url_for("Jobs.get_job", job_id=job["id"])}


def build_saved_response(saved: SaveResult[Resource]) -> tuple[Resource, int]:
    return saved.resource, 201 if saved.is_new else 200


def parse_settings(document: Any) -> Record:
    """The settings of a body that holds nothing else."""
    return parse_document(_SETTINGS_ONLY, document).get("settings") or {}
