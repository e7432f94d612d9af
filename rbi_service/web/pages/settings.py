"""A site's settings and schedules."""

from collections.abc import Mapping
from typing import Any

from flask import Blueprint, request, url_for

from rbi_service.http.authentication import get_context, require_role
from rbi_service.schema.core.problems import InputError
from rbi_service.services.sites import frequency_tables, schedules, sites
from rbi_service.web.forms.edit_conflicts import EditState
from rbi_service.web.forms.form_documents import read_form
from rbi_service.web.forms.settings_form import apply_changed_texts, format_settings_texts
from rbi_service.web.view_models.settings import build_settings_page
from rbi_service.web.views import get_form_status, handle_submit, read_posted_form, render_site_page

blueprint = Blueprint("settings", __name__)


def _save_settings(site: str, edit_state: EditState) -> None:
    with get_context().store.write_transaction():
        stored_settings = sites.get_stored_site(get_context(), site)["settings"]
        edit_state.validate_save(format_settings_texts(stored_settings))
        sites.save_site(get_context(), site, apply_changed_texts(stored_settings, edit_state.changed_texts))


def _add_schedule(site: str, name: str) -> None:
    with get_context().store.write_transaction():
        if any(schedule["name"] == name for schedule in schedules.list_schedules(get_context(), site)):
            message = f'The site has a schedule "{name}" already. Give another name, or delete that one first.'
            raise InputError.from_field("name", "NAME_TAKEN", message, name)
        schedules.save_schedule(get_context(), site, name, read_form(schedules.SCHEDULE_FIELDS, request.form))


def _perform_action(site: str, edit_state: EditState) -> str:
    action, name = request.form.get("action"), request.form.get("name", "").strip()
    if action == "delete-site":
        require_role("admin")
        if name != site:
            raise InputError.from_field("name", "INCONSISTENT", "To delete the site, type its name exactly.", name)
        sites.delete_site(get_context(), site)
        return url_for("web.sites.list_sites")
    if action == "add-schedule":
        _add_schedule(site, name)
    elif action == "delete-schedule":
        schedules.delete_schedule(get_context(), site, name)
    else:
        _save_settings(site, edit_state)
    return url_for(".edit_settings", site=site, saved=action or "settings")


@blueprint.route("/sites/<site>/settings", methods=["GET", "POST"])
def edit_settings(site: str) -> Any:
    # The schedule forms, which have an action, use some of the same field names as the settings.
    form: Mapping[str, str] = {} if request.form.get("action") else read_posted_form()
    stored_settings = sites.get_stored_site(get_context(), site)["settings"]
    edit_state = EditState.from_form(form, format_settings_texts(stored_settings))
    redirect_response, problems = handle_submit(lambda: _perform_action(site, edit_state))
    if redirect_response:
        return redirect_response
    site_schedules, table_names = (
        schedules.list_schedules(get_context(), site),
        frequency_tables.list_frequency_table_names(get_context()),
    )
    view = build_settings_page(stored_settings, edit_state, site_schedules, table_names, problems)
    return render_site_page("settings.html", site, status=get_form_status(problems), auto_reload=False, view=view)
