"""The list of sites, and the jobs that any page may start or watch."""

from typing import Any

from flask import Blueprint, redirect, render_template, request, url_for

from rbi_service.errors import CorruptDataError
from rbi_service.http.authentication import get_context, requires
from rbi_service.http.parameters import DELETED_SITE_ID, RESTORED_SITE_NAME
from rbi_service.jobs import queue
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.runs import recalculation, runs
from rbi_service.services.runs.runs import RunDescription
from rbi_service.services.sites import deleted_sites, sites
from rbi_service.store.paging import PageRequest
from rbi_service.web.forms.form_documents import read_form
from rbi_service.web.session import has_role, resolve_local_url
from rbi_service.web.view_models.sites import build_site_list_page
from rbi_service.web.views import get_form_status, handle_submit

MAX_LISTED_SITES = 1000
blueprint = Blueprint("sites", __name__)


def _find_latest_run(site: str) -> RunDescription | None:
    """Returns None if the run is damaged, so that the other sites are still listed."""
    try:
        return runs.describe_run(runs.open_run(get_context(), site))
    except CorruptDataError:
        return None


@blueprint.route("/", methods=["GET", "POST"])
def list_sites() -> Any:
    def create_site() -> str:
        site = sites.create_site(get_context(), request.form.get("name", "").strip())
        return url_for("web.overview.show_overview", site=site["name"])

    redirect_response, problems = handle_submit(create_site)
    if redirect_response:
        return redirect_response
    all_sites = sites.list_sites(get_context(), PageRequest(MAX_LISTED_SITES))["items"]
    latest_runs = {site["name"]: _find_latest_run(site["name"]) for site in all_sites if site["latest_run_id"]}
    deleted = deleted_sites.list_deleted_sites(get_context()) if has_role("admin") else []
    view = build_site_list_page(all_sites, latest_runs, deleted, problems)
    return render_template("sites.html", view=view), get_form_status(problems)


@blueprint.post("/deleted-sites/<site>/restore")
@requires("admin")
def restore_site(site: str) -> Any:
    parameters = parse_document(
        (DELETED_SITE_ID, RESTORED_SITE_NAME), read_form((DELETED_SITE_ID, RESTORED_SITE_NAME), request.form)
    )
    restored = deleted_sites.restore_site(get_context(), site, parameters.get("id"), parameters.get("name"))
    return redirect(url_for("web.overview.show_overview", site=restored["name"]), 303)


def _redirect_back(site: str) -> Any:
    return redirect(resolve_local_url(request.form.get("next"), url_for("web.overview.show_overview", site=site)), 303)


@blueprint.post("/sites/<site>/recalculate")
def recalculate_site(site: str) -> Any:
    recalculation.submit_run(get_context(), site, {})
    return _redirect_back(site)


@blueprint.get("/jobs/<job_id>")
def get_job_progress(job_id: str) -> Any:
    job = queue.get_job(get_context(), job_id)
    return {"status": job["status"], "progress": job["progress"]}


@blueprint.post("/jobs/<job_id>/cancel")
def cancel_job(job_id: str) -> Any:
    return _redirect_back(queue.cancel_job(get_context(), job_id)["site"])
