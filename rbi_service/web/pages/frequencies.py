"""Hole-size frequency tables."""

from typing import Any

from flask import Blueprint, render_template, request, url_for

from rbi_service.http.authentication import get_context
from rbi_service.http.downloads import send_table
from rbi_service.http.request_bodies import read_uploaded_file
from rbi_service.importer.rows.frequencies import BASE_COLUMN, PER_COLUMN
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import to_arrow_table
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.sites import frequency_tables
from rbi_service.web.forms.form_documents import read_form
from rbi_service.web.view_models.frequencies import build_frequency_table_page
from rbi_service.web.views import get_form_status, handle_submit

blueprint = Blueprint("frequencies", __name__)


def _perform_action() -> str:
    name = request.form.get("name", "").strip()
    if request.form.get("action") == "delete":
        frequency_tables.delete_frequency_table(get_context(), name)
        return url_for(".show_frequency_table")
    if name in frequency_tables.list_frequency_table_names(get_context()) and not request.form.get("replace"):
        message = f'There is a table "{name}" already. Give another name, or tick that it is to be replaced.'
        raise InputError.from_field("name", "NAME_TAKEN", message, name)
    options = parse_document((BASE_COLUMN, PER_COLUMN), read_form((BASE_COLUMN, PER_COLUMN), request.form))
    frequency_tables.save_frequency_table(
        get_context(), name, read_uploaded_file(), options.get("base"), options.get("per")
    )
    return url_for(".show_frequency_table", table=name)


@blueprint.route("/frequency-tables", methods=["GET", "POST"])
def show_frequency_table() -> Any:
    redirect_response, problems = handle_submit(_perform_action)
    if redirect_response:
        return redirect_response
    name = request.args.get("table", BASE_COLUMN.default)
    if request.args.get("format") == "csv":
        return send_table(
            to_arrow_table(frequency_tables.load_frequency_rows(get_context(), name)), name, "frequencies", "csv"
        )
    table, table_names = (
        frequency_tables.get_frequency_table(get_context(), name),
        frequency_tables.list_frequency_table_names(get_context()),
    )
    view = build_frequency_table_page(table, table_names, problems)
    return render_template("frequencies.html", view=view), get_form_status(problems)
