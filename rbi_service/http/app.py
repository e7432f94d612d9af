"""The Flask instance without routes: URL converters, security headers and request teardown."""

from flask import Flask, Response
from werkzeug.routing import PathConverter

from rbi_service.context import Context
from rbi_service.http import authentication, request_bodies
from rbi_service.jobs import concurrency_slots

CONTENT_SECURITY_POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'"
)


class TagConverter(PathConverter):
    """Matches an equipment tag, which may contain slashes at any position."""

    regex = r"[\s\S]+"
    part_isolating = False

    def to_url(self, value: str) -> str:
        """Percent-encode the slashes if `value` has a `.` or `..` segment, which a browser would resolve."""
        path = super().to_url(value)
        return path.replace("/", "%2F") if {".", ".."} & set(value.split("/")) else path


def _add_security_headers(response: Response) -> Response:
    response.headers.setdefault("X-Content-Type-Options", "nosniff")
    response.headers.setdefault("Content-Security-Policy", CONTENT_SECURITY_POLICY)
    response.headers.setdefault("Referrer-Policy", "same-origin")
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def _release_concurrency_slot(_: BaseException | None) -> None:
    concurrency_slots.release_active_slot()


def create_base_app(context: Context) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.url_map.converters["tag"] = TagConverter
    app.url_map.merge_slashes = False
    app.request_class = request_bodies.StrictRequest
    app.extensions[authentication.CONTEXT_EXTENSION] = context
    app.config["MAX_CONTENT_LENGTH"] = authentication.MAX_BODY_BYTES
    app.after_request(_add_security_headers)
    app.after_request(request_bodies.skip_unread_body)
    app.teardown_request(request_bodies.discard_body)
    app.teardown_request(_release_concurrency_slot)
    return app
