"""A site's tables as they are stored, a form for any one row, and the rows that imports skipped."""

from typing import Any

from flask import Blueprint, redirect, request, url_for
from werkzeug.exceptions import NotFound

from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.http.authentication import get_context, requires
from rbi_service.http.downloads import TABLE_MEDIA_TYPES, send_table
from rbi_service.http.parameters import FORMAT
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN, ROW_ID
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.services.runs import recalculation
from rbi_service.services.sites import sites
from rbi_service.services.tables import revisions, row_editing, row_reading, skipped_rows
from rbi_service.store.columnar.row_edits import RowKey
from rbi_service.store.columnar.selection import SEARCH_PARAMETER, SORT_PARAMETER, Selection, build_filter_parameter
from rbi_service.web.forms import history_form
from rbi_service.web.forms.edit_conflicts import EditState, FieldTexts, normalise_field_text
from rbi_service.web.session import resolve_local_url
from rbi_service.web.view_models.row_form import build_row_form_page
from rbi_service.web.view_models.stored_tables import build_skipped_rows_page, build_stored_table_page
from rbi_service.web.views import (
    get_form_status,
    handle_submit,
    parse_page,
    parse_query,
    read_posted_form,
    render_site_page,
)

blueprint = Blueprint("data", __name__)


def _get_table(name: str) -> Table:
    if name not in SITE_TABLES:
        raise NotFound("A site has no such table.")
    return SITE_TABLES[name]


@blueprint.get("/sites/<site>/data/<name>")
def show_table(site: str, name: str) -> Any:
    table = _get_table(name)
    query = parse_query(
        (
            build_filter_parameter(table[table.tag_column]),
            SEARCH_PARAMETER,
            SORT_PARAMETER,
            FORMAT,
            revisions.REVISION_FIELD,
        )
    )
    selection, revision_number = Selection.from_query(query), query.get("revision")
    if query.get("format") in TABLE_MEDIA_TYPES:
        exported = row_reading.export_rows(get_context(), site, table, selection, revision_number)
        return send_table(exported, site, row_reading.format_export_name(table, revision_number), query["format"])
    listing = row_reading.list_rows(get_context(), site, table, selection, parse_page(), revision_number)
    revision = None if revision_number is None else revisions.get_revision(get_context(), site, revision_number)
    skipped_row_count = skipped_rows.count_skipped_rows(get_context(), site)
    view = build_stored_table_page(sites.get_site(get_context(), site), table, listing, revision, skipped_row_count)
    return render_site_page("data.html", site, view=view)


def _load_row(site: str, table: Table, key: RowKey) -> Record:
    """On a POST, a deleted row loads as empty, so that the form is redisplayed with the entered values."""
    try:
        return row_reading.get_row(get_context(), site, table, key)
    except NotFoundError:
        if request.method != "POST":
            raise
        return {}


@blueprint.route("/sites/<site>/data/<name>/row", methods=["GET", "POST"])
@requires("planner")
def edit_row(site: str, name: str) -> Any:
    table = _get_table(name)
    key_name = row_reading.get_key_column_name(table)
    key = parse_query((ROW_ID if table.has_row_ids else Column(key_name, "text"),)).get(key_name)
    stored_row = {} if key is None else _load_row(site, table, key)
    columns = [
        column for column in table if column is not DEFAULTED_COLUMN and (key is None or column.name != key_name)
    ]
    button = request.form.get("pressed")

    def format_row_texts(row: Record) -> FieldTexts:
        return {column.name: normalise_field_text(row.get(column.name)) for column in columns}

    edit_state = EditState.from_form(read_posted_form(), format_row_texts(stored_row))

    def validate_no_conflict(row: Record | None) -> None:
        if row is None:
            raise ConflictError(
                "Someone else has deleted this row meanwhile, so nothing was saved. "
                "Add it again, or restore it from the revisions under History."
            )
        (edit_state.validate_delete if button == "delete" else edit_state.validate_save)(format_row_texts(row))

    def save_row() -> str:
        table_url = url_for(".show_table", site=site, name=name)
        # Only the changed fields, which also keeps a profile's default marked as one.
        values = {name: text or None for name, text in edit_state.changed_texts.items()}
        if key is None:
            history_form.create_row(site, table, values)
        elif button == "delete":
            row_editing.delete_row(get_context(), site, table, key, validate_no_conflict)
            return table_url
        elif values:
            history_form.validate_edited_date(site, table, values)
            row_editing.save_row(get_context(), site, table, key, values, "patch", validate_no_conflict)
        if button == "recalculate":
            recalculation.submit_run(get_context(), site, {})
        return resolve_local_url(request.args.get("next"), table_url)

    redirect_response, problems = handle_submit(save_row)
    if redirect_response:
        return redirect_response
    view = build_row_form_page(table, key, stored_row, edit_state, problems)
    return render_site_page("row.html", site, status=get_form_status(problems), auto_reload=False, view=view)


@blueprint.get("/sites/<site>/skipped")
def list_skipped_rows(site: str) -> Any:
    view = build_skipped_rows_page(skipped_rows.list_skipped_rows(get_context(), site, None, parse_page()))
    return render_site_page("skipped.html", site, view=view)


@blueprint.post("/sites/<site>/skipped/<skipped_id>/dismiss")
def dismiss_skipped_row(site: str, skipped_id: str) -> Any:
    skipped_rows.dismiss_skipped_row(get_context(), site, skipped_id)
    return redirect(url_for(".list_skipped_rows", site=site), 303)


@blueprint.post("/sites/<site>/data/<name>/skipped")
def dismiss_skipped_rows(site: str, name: str) -> Any:
    skipped_rows.dismiss_all_skipped_rows(get_context(), site, _get_table(name))
    return redirect(url_for("web.overview.show_overview", site=site), 303)
