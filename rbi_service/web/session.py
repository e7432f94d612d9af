"""Signing in and out in a browser, and CSRF protection."""

import hmac
import re
import secrets
from typing import Any
from urllib.parse import quote

from flask import Blueprint, g, make_response, redirect, render_template, request, url_for
from werkzeug.exceptions import Forbidden

from rbi_service.auth import sessions, tokens
from rbi_service.http.authentication import admit_request, get_context, requires
from rbi_service.http.request_bodies import receive_body
from rbi_service.store.queries.tokens import Role, Token

SESSION_COOKIE = "rbi_session"
_PUBLIC_ENDPOINTS = ("web.static", "web.session.sign_in", "web.session.sign_in_with_link")
_LOCAL_PATH = re.compile(r"/(?![/\\])[^\s\\]*")
_MAX_SIGN_IN_BYTES = 2**16
blueprint = Blueprint("session", __name__)


def _get_session_secret() -> str:
    """Before sign-in the cookie is a random value, from which the sign-in form's CSRF token is derived."""
    return str(g.setdefault("cookie", request.cookies.get(SESSION_COOKIE) or secrets.token_urlsafe(32)))


def compute_csrf_token() -> str:
    return hmac.new(_get_session_secret().encode(errors="replace"), b"form", "sha256").hexdigest()


def has_role(role: Role) -> bool:
    return "token" in g and tokens.has_required_role(g.token["role"], role)


def can_plan_all_sites() -> bool:
    """True for a planner or admin whose token is not limited to some sites."""
    return has_role("planner") and g.token["sites"] is None


def resolve_local_url(url: str | None, fallback_url: str) -> str:
    """Return `url` if it is a path on this server, else `fallback_url`. This prevents an open redirect."""
    return url if url and _LOCAL_PATH.fullmatch(url) else fallback_url


def _build_requested_url() -> str | None:
    """Build the percent-encoded URL to return to after sign-in, with the mount prefix; None if there is none."""
    if request.method != "GET" or request.path == "/":
        return None
    query = quote(request.query_string, safe="%&=+")
    return quote(request.script_root + request.path) + (f"?{query}" if query else "")


def authenticate_session() -> Any:
    if request.endpoint in _PUBLIC_ENDPOINTS:
        receive_body(_MAX_SIGN_IN_BYTES)
    elif token := sessions.find_session_token(get_context(), _get_session_secret()):
        admit_request(token)
    else:
        return redirect(url_for("web.session.sign_in", next=_build_requested_url()), 303)
    if request.method == "POST" and not hmac.compare_digest(
        request.form.get("csrf", "").encode(), compute_csrf_token().encode()
    ):
        raise Forbidden("This form has expired, or came from another site. Go back, reload the page and try again.")
    return None


def _set_session_cookie(response: Any, secret: str) -> Any:
    secure = request.is_secure or request.headers.get("X-Forwarded-Proto") == "https"
    response.set_cookie(
        SESSION_COOKIE, secret, path=request.script_root or "/", httponly=True, samesite="Lax", secure=secure
    )
    return response


def _render_sign_in_form(error_message: str | None = None) -> Any:
    action_url = url_for("web.session.sign_in", next=request.args.get("next"))
    html = render_template("sign_in.html", action_url=action_url, error_message=error_message)
    return _set_session_cookie(make_response(html, 401 if error_message else 200), _get_session_secret())


def _start_session(token: Token) -> Any:
    response = redirect(resolve_local_url(request.args.get("next"), url_for("web.sites.list_sites")), 303)
    return _set_session_cookie(response, sessions.create_session(get_context(), token))


@blueprint.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> Any:
    if request.method != "POST":
        return _render_sign_in_form()
    token = sessions.sign_in_with_token(get_context(), request.form.get("token", "").strip(), request.remote_addr or "")
    return _start_session(token) if token else _render_sign_in_form("That token is not known, or has been revoked.")


@blueprint.get("/sign-in/<secret>")
def sign_in_with_link(secret: str) -> Any:
    token = sessions.sign_in_with_link(get_context(), secret, request.remote_addr or "") or sessions.find_session_token(
        get_context(), _get_session_secret()
    )
    return (
        _start_session(token)
        if token
        else _render_sign_in_form("That link has been used, or has expired. Run rbi token link for a new one.")
    )


@blueprint.post("/sign-out")
@requires("viewer")
def sign_out() -> Any:
    sessions.end_session(get_context(), _get_session_secret())
    return redirect(url_for("web.session.sign_in"), 303)
