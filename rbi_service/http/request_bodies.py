"""Receives a request's whole body before any route sees it, so that a truncated body is never processed."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from flask import Request, Response, g, request
from werkzeug.exceptions import BadRequest, RequestEntityTooLarge
from werkzeug.formparser import FormDataParser

from rbi_service.schema.core.problems import InputError

READ_TIMEOUT_S = 60
_CHUNK_BYTES = 2**18
_IN_MEMORY_BYTES = 2**20


class _StrictFormParser(FormDataParser):
    def parse(
        self, stream: IO[bytes], mimetype: str, content_length: int | None, options: dict[str, str] | None = None
    ) -> Any:
        self.silent = False
        try:
            return super().parse(stream, mimetype, content_length, options)
        except ValueError as error:
            raise BadRequest("The form was cut off or is malformed. Nothing was changed. Send it again.") from error


class StrictRequest(Request):
    """Rejects a malformed form, which Werkzeug parses as empty. A proxy may forward one with a matching length."""

    form_data_parser_class = _StrictFormParser


def _build_truncation_error(received_bytes: int) -> BadRequest:
    expected = "" if request.content_length is None else f" of its {request.content_length:,}"
    return BadRequest(
        f"The request was cut off after {received_bytes:,}{expected} bytes. Nothing was changed. Send it again."
    )


@contextmanager
def _apply_read_timeout() -> Iterator[None]:
    """Set `READ_TIMEOUT_S` on the socket: a client that loses its network never closes the connection."""
    connection: socket.socket | None = request.environ.get("gunicorn.socket")
    if connection:
        connection.settimeout(READ_TIMEOUT_S)
    try:
        yield
    finally:
        if connection:
            connection.settimeout(None)


def _iterate_chunks(limit_bytes: int) -> Iterator[bytes]:
    """Yield the body and verify its length, which Werkzeug skips since gunicorn sets `wsgi.input_terminated`."""
    received_bytes = 0
    while True:
        try:
            chunk = request.environ["wsgi.input"].read(_CHUNK_BYTES)
        except Exception as error:
            # The server raises a different exception type for each kind of truncated chunk.
            raise _build_truncation_error(received_bytes) from error
        if not chunk:
            break
        received_bytes += len(chunk)
        if received_bytes > limit_bytes:
            raise RequestEntityTooLarge
        yield chunk
    if received_bytes < (request.content_length or 0):
        raise _build_truncation_error(received_bytes)


def receive_body(limit_bytes: int) -> None:
    """Call this before anything reads the request's form or data."""
    if not request.content_length and "Transfer-Encoding" not in request.headers:
        return
    if (request.content_length or 0) > limit_bytes:
        raise RequestEntityTooLarge
    g.body = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
    with _apply_read_timeout():
        for chunk in _iterate_chunks(limit_bytes):
            g.body.write(chunk)
    # With the true length, a route's own lower limit rejects a chunked body instead of truncating it.
    request.environ.pop("HTTP_TRANSFER_ENCODING", None)
    request.environ["CONTENT_LENGTH"] = str(g.body.tell())
    g.body.seek(0)
    request.environ["wsgi.input"] = g.body


def skip_unread_body(response: Response) -> Response:
    """Drain a rejected request's small body, which an older gunicorn would discard with the next request."""
    if "body" not in g and 0 < (request.content_length or 0) <= _CHUNK_BYTES:
        with suppress(OSError), _apply_read_timeout():
            request.environ["wsgi.input"].read(request.content_length)
    return response


def discard_body(_: BaseException | None) -> None:
    if body := g.pop("body", None):
        # Closing writes out what is buffered, which on a full disk fails a second time.
        with suppress(OSError):
            body.close()


def read_uploaded_file() -> bytes:
    if request.mimetype != "multipart/form-data":
        content = request.get_data(cache=False)
    else:
        content = request.files["file"].read() if "file" in request.files else b""
    if not content:
        message = 'No file came. Send it as the body (curl --data-binary @FILE) or as the multipart field "file".'
        raise InputError.from_field("file", "MISSING_VALUE", message)
    return content
