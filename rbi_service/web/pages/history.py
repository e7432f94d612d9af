"""A site's past runs and revisions, and its audit log."""

from typing import Any

from flask import Blueprint, jsonify, redirect, request, url_for

from rbi_service.errors import ConflictError
from rbi_service.http.authentication import get_context
from rbi_service.http.downloads import send_download
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.runs import runs
from rbi_service.services.sites import sites
from rbi_service.services.tables import revisions
from rbi_service.store.queries.sites import StoredSite
from rbi_service.web.forms.form_documents import read_form
from rbi_service.web.view_models.history import build_audit_log_page, build_run_list_page
from rbi_service.web.view_models.revisions import build_revision_list_page, build_revision_page
from rbi_service.web.views import get_form_status, handle_submit, parse_page, render_site_page, use_read_transaction

blueprint = Blueprint("history", __name__)


@blueprint.get("/sites/<site>/runs")
def list_runs(site: str) -> Any:
    listing = runs.list_runs(get_context(), site, parse_page())
    view = build_run_list_page(listing, sites.get_site(get_context(), site)["latest_run_id"])
    return render_site_page("history.html", site, view=view)


@blueprint.post("/sites/<site>/runs/<run_id>/pin")
def pin_run(site: str, run_id: str) -> Any:
    runs.set_run_pinned(runs.open_run(get_context(), site, run_id), request.form.get("pinned") == "yes")
    return redirect(url_for(".list_runs", site=site), 303)


@blueprint.post("/sites/<site>/runs/<run_id>/delete")
def delete_run(site: str, run_id: str) -> Any:
    runs.delete_run(get_context(), site, run_id)
    return redirect(url_for(".list_runs", site=site), 303)


@blueprint.get("/sites/<site>/revisions")
@use_read_transaction
def list_revisions(site: str) -> Any:
    listing = revisions.list_revisions(get_context(), site, parse_page())
    view = build_revision_list_page(listing, sites.get_site(get_context(), site)["revision"])
    return render_site_page("revisions.html", site, view=view)


def _parse_revision_number(text: str) -> int:
    return int(parse_document((revisions.REVISION_FIELD,), {"revision": text})["revision"])


@blueprint.route("/sites/<site>/revisions/<number>", methods=["GET", "POST"])
@use_read_transaction
def show_revision(site: str, number: str) -> Any:
    revision = revisions.get_revision(get_context(), site, _parse_revision_number(number))

    def validate_site_unchanged(_: StoredSite | None) -> None:
        if request.form.get("seen_revision") != str(sites.get_site(get_context(), site)["revision"]):
            raise ConflictError(
                "The site has changed since this page was opened, so nothing was restored. "
                "Look over the newer revisions, and restore again if you still mean to."
            )

    def restore_revision() -> str:
        table_name = parse_document(
            (revisions.RESTORE_TABLE_FIELD,), read_form((revisions.RESTORE_TABLE_FIELD,), request.form)
        ).get("table")
        revisions.restore_revision(get_context(), site, revision["revision"], table_name, validate_site_unchanged)
        return url_for(".list_revisions", site=site, restored=revision["revision"])

    redirect_response, problems = handle_submit(restore_revision)
    if redirect_response:
        return redirect_response
    changed_tables = revisions.list_tables_changed_since(get_context(), site, revision["revision"])
    view = build_revision_page(revision, sites.get_site(get_context(), site), changed_tables, problems)
    return render_site_page("revision.html", site, status=get_form_status(problems), view=view)


@blueprint.get("/sites/<site>/revisions/<number>/settings.json")
def download_revision_settings(site: str, number: str) -> Any:
    """In the format that `rbi assess --settings` reads."""
    revision = revisions.get_revision(get_context(), site, _parse_revision_number(number))
    return send_download(jsonify(revision["settings"]).get_data(), f"settings-r{revision['revision']}", "json")


@blueprint.get("/sites/<site>/audit")
def show_audit_log(site: str) -> Any:
    view = build_audit_log_page(sites.list_audit_entries(get_context(), site, parse_page()))
    return render_site_page("audit.html", site, view=view)
