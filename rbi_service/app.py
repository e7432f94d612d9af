"""The WSGI application: the API and the pages on one Flask instance."""

from flask import Flask, Response, request

from rbi_service.api.app import register_api
from rbi_service.api.errors import build_problem_response
from rbi_service.context import Context
from rbi_service.http.app import create_base_app
from rbi_service.web.app import register_pages, render_error_page


def _handle_not_found(error: Exception) -> Response:
    """An unknown URL belongs to no blueprint, so the `Accept` header selects HTML or JSON."""
    is_browser_request = request.accept_mimetypes.best == "text/html" and not request.path.startswith("/api/")
    return render_error_page(error) if is_browser_request else build_problem_response(error)


def create_app(context: Context) -> Flask:
    app = create_base_app(context)
    register_api(app)
    register_pages(app)
    app.register_error_handler(404, _handle_not_found)
    return app
