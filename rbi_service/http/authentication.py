"""Authorises an authenticated request by its token's role and sites."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from flask import current_app, g, request
from werkzeug.exceptions import Forbidden

from rbi_service.auth import tokens
from rbi_service.context import Context
from rbi_service.http.request_bodies import receive_body
from rbi_service.http.site_scope import SAFE_METHODS, validate_site_scope
from rbi_service.jobs import concurrency_slots
from rbi_service.schema.validation.limits import MAX_DOCUMENT_BYTES, MAX_UPLOAD_BYTES
from rbi_service.store.queries.tokens import Role, Token

CONTEXT_EXTENSION = "rbi_service"
# A multipart body is a little larger than its file.
MAX_BODY_BYTES = MAX_UPLOAD_BYTES + 2**20
View = TypeVar("View", bound=Callable[..., Any])


def get_context() -> Context:
    """Return the application context, with the actor and sites of the request's token."""
    app_context: Context = current_app.extensions[CONTEXT_EXTENSION]
    if "token" not in g:
        return app_context
    sites = g.token["sites"]
    return replace(app_context, actor=g.token["name"], allowed_sites=None if sites is None else tuple(sites))


def requires(role: Role) -> Callable[[View], View]:
    """Set the minimum role of a view. The default is viewer for a safe method, and planner for any other."""

    def set_required_role(view: View) -> View:
        view.required_role = role  # type: ignore[attr-defined]
        return view

    return set_required_role


def require_role(required_role: Role) -> None:
    if not tokens.has_required_role(g.token["role"], required_role):
        raise Forbidden(
            f"This needs the {required_role} role, and yours is {g.token['role']}. Ask an admin for a token."
        )


def _require_view_role() -> None:
    if view := current_app.view_functions.get(request.endpoint or ""):
        default_role: Role = "viewer" if request.method in SAFE_METHODS else "planner"
        require_role(getattr(view, "required_role", default_role))


def admit_request(token: Token) -> None:
    """Authorise `token`, receive the body, and then acquire a concurrency slot, so that a slow upload holds none."""
    g.token = token
    _require_view_role()
    validate_site_scope(get_context())
    # Only a planner can upload a file.
    receive_body(MAX_BODY_BYTES if tokens.has_required_role(token["role"], "planner") else MAX_DOCUMENT_BYTES)
    concurrency_slots.acquire_active_slot()
