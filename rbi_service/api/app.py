"""Registers the API on the Flask application: its routes, OpenAPI document and bearer authentication."""

from flask import Flask, request
from werkzeug.exceptions import Unauthorized

from rbi_service.api import docs, errors
from rbi_service.api.json_replies import FastJSONProvider
from rbi_service.api.routes import BLUEPRINTS
from rbi_service.api.routing import API_PREFIX
from rbi_service.auth import sessions
from rbi_service.http.authentication import admit_request, get_context
from rbi_service.version import VERSION

DESCRIPTION = """Upload an equipment register, start a run, and read the ranking.

Press **Authorize** and paste a token to try the routes here. Values are SI, and their names carry their units."""


def _authenticate_bearer_token() -> None:
    """Runs before argument validation, so that validation errors reveal nothing to an unauthenticated client."""
    if not request.path.startswith(f"{API_PREFIX}/"):
        return
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    token = (
        sessions.sign_in_with_token(get_context(), secret.strip(), request.remote_addr or "")
        if scheme.lower() == "bearer"
        else None
    )
    if token is None:
        raise Unauthorized('Send a valid token, as "Authorization: Bearer TOKEN". `rbi token create` makes one.')
    admit_request(token)


def register_api(app: Flask) -> None:
    app.json = FastJSONProvider(app)
    app.config.update(
        API_TITLE="rbi-service",
        API_VERSION=VERSION,
        OPENAPI_VERSION="3.1.0",
        OPENAPI_URL_PREFIX="/",
        API_SPEC_OPTIONS={"info": {"description": DESCRIPTION}, "security": [{"token": []}]},
    )
    api = errors.ProblemApi(app)
    api.spec.components.security_scheme("token", {"type": "http", "scheme": "bearer"})
    for blueprint in BLUEPRINTS:
        api.register_blueprint(blueprint)
    app.register_blueprint(docs.blueprint)
    app.before_request(_authenticate_bearer_token)
