"""Routes that show, start and poll a run's sensitivity study."""

from typing import Any

from flask import Blueprint, redirect, request

from rbi_service.http.authentication import get_context
from rbi_service.schema.results.run import KIND_COLUMN
from rbi_service.services import sensitivity
from rbi_service.services.runs import runs
from rbi_service.services.runs.runs import Run
from rbi_service.store.columnar.selection import build_filter_parameter
from rbi_service.web.session import resolve_local_url
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.sensitivity import build_sensitivity_view
from rbi_service.web.views import inject_run, parse_page, parse_query, render_site_page

QUESTIONS_PER_PAGE = 15
blueprint = Blueprint("sensitivity", __name__)


@blueprint.get("/sites/<site>/sensitivity")
@inject_run
def show_sensitivity(run: Run, site: str) -> Any:
    kinds = parse_query((build_filter_parameter(KIND_COLUMN),)).get(KIND_COLUMN.name, ())
    view = build_sensitivity_view(run, parse_page(QUESTIONS_PER_PAGE), kinds)
    return render_site_page("sensitivity.html", site, run, view=view)


@blueprint.post("/sites/<site>/sensitivity")
@inject_run
def start_study(run: Run, site: str) -> Any:
    sensitivity.submit_sensitivity_study(run)
    return redirect(resolve_local_url(request.form.get("next"), build_page_url("sensitivity.show_sensitivity")), 303)


@blueprint.get("/sites/<site>/sensitivity/progress")
def get_study_progress(site: str) -> Any:
    """Polling starts a small site's study, for any role: it changes no result, and runs only once."""
    run = runs.open_run(get_context(), site, request.args.get("run") or runs.LATEST_RUN)
    job = (
        sensitivity.submit_sensitivity_study(run)
        if sensitivity.should_start_automatically(run)
        else sensitivity.find_sensitivity_job(run)
    )
    return {"status": job and job["status"], "progress": job and job["progress"]}
