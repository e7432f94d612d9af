"""Registers the pages and their template environment on the Flask application."""

from flask import Blueprint, Flask, Response, make_response, render_template
from werkzeug.http import HTTP_STATUS_CODES

from rbi_service.http.errors import diagnose_error
from rbi_service.schema.validation.limits import MAX_DOCUMENT_BYTES
from rbi_service.web import session, unit_preference
from rbi_service.web.pages import BLUEPRINTS
from rbi_service.web.template_environment import configure_templates
from rbi_service.web.view_models.layout import build_masthead
from rbi_service.web.view_models.notices import format_problems


def render_error_page(error: Exception) -> Response:
    diagnosis = diagnose_error(error)
    title = HTTP_STATUS_CODES[diagnosis.status]
    page = render_template(
        "error.html", title=title, detail=diagnosis.detail, problems=format_problems(diagnosis.problems)
    )
    return make_response(page, diagnosis.status)


def register_pages(app: Flask) -> None:
    app.config["MAX_FORM_MEMORY_SIZE"] = MAX_DOCUMENT_BYTES
    configure_templates(app.jinja_env)
    app.context_processor(lambda: {"masthead": build_masthead()})
    pages = Blueprint("web", __name__, template_folder="templates", static_folder="static", static_url_path="/static")
    pages.before_request(session.authenticate_session)
    pages.after_request(unit_preference.set_units_cookie)
    pages.register_error_handler(Exception, render_error_page)
    for blueprint in (session.blueprint, *BLUEPRINTS):
        pages.register_blueprint(blueprint)
    app.register_blueprint(pages)
