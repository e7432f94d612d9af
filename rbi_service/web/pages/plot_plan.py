"""Uploading a site's plot plan, and placing it."""

from typing import Any

from flask import Blueprint, Response, request, url_for

from rbi_service.http.authentication import get_context
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record
from rbi_service.services.sites import plot_plans
from rbi_service.services.sites.plot_plans import IMAGE_LIMITS_TEXT, POINT_FIELDS
from rbi_service.web.forms.form_documents import read_form
from rbi_service.web.view_models.plot_plan import POINT_PREFIXES, build_plot_plan_page
from rbi_service.web.views import get_form_status, handle_submit, read_posted_form, render_site_page

blueprint = Blueprint("plot_plan", __name__)


def _read_points() -> list[Record]:
    return [read_form(POINT_FIELDS, read_posted_form(), prefix) for prefix in POINT_PREFIXES]


def _perform_action(site: str) -> str:
    action = request.form.get("action")
    if action == "place":
        plot_plans.save_plot_plan_points(get_context(), site, {"points": _read_points()})
        return url_for("web.site_map.show_map", site=site)
    if action == "remove":
        plot_plans.delete_plot_plan(get_context(), site)
    elif file := request.files.get("file"):
        plot_plans.save_plot_plan_image(get_context(), site, file.read())
    else:
        raise InputError.from_field("file", "MISSING_VALUE", f"No file was chosen. Choose {IMAGE_LIMITS_TEXT}.")
    return url_for(".edit_plot_plan", site=site)


@blueprint.route("/sites/<site>/plot-plan", methods=["GET", "POST"])
def edit_plot_plan(site: str) -> Any:
    redirect_response, problems = handle_submit(lambda: _perform_action(site))
    if redirect_response:
        return redirect_response
    view = build_plot_plan_page(plot_plans.find_plot_plan(get_context(), site), _read_points(), problems)
    return render_site_page("plot_plan.html", site, status=get_form_status(problems), view=view)


@blueprint.get("/sites/<site>/plot-plan/image")
def send_plot_plan_image(site: str) -> Any:
    """The map reloads on every click, so the browser may cache the image and revalidate it."""
    content, plan = plot_plans.get_plot_plan_image(get_context(), site)
    response = Response(content, mimetype=plan["media_type"], headers={"Cache-Control": "private, no-cache"})
    response.set_etag(plan["digest"])
    return response.make_conditional(request)
