"""Routes for a site's plot plan."""

from flask import Response

from rbi_service.api import schemas
from rbi_service.api.routing import API_PREFIX, Blueprint, build_saved_response, read_json_body
from rbi_service.http.authentication import get_context
from rbi_service.http.request_bodies import read_uploaded_file
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services.sites import plot_plans
from rbi_service.services.sites.plot_plans import IMAGE_LIMITS_TEXT, POINTS_FIELD, PlotPlan

blueprint = Blueprint(
    "Plot plan", f"The background of a site's map: {IMAGE_LIMITS_TEXT}.", f"{API_PREFIX}/sites/<site>"
)
_PLOT_PLAN = schemas.build_typed_dict_schema("PlotPlan", PlotPlan, POINTS_FIELD)
_EXAMPLE_POINTS = [{"x_px": 40, "y_px": 900, "x_m": 0, "y_m": 0}, {"x_px": 1240, "y_px": 900, "x_m": 600, "y_m": 0}]


@blueprint.put("/plot-plan/image")
@blueprint.declare_file_body()
@blueprint.response(200, _PLOT_PLAN)
@blueprint.alt_response(201, schema=_PLOT_PLAN, success=True)
def put_plot_plan_image(site: str) -> tuple[PlotPlan, int]:
    """Upload the image. It keeps the previous image's reference points if it has the same size."""
    return build_saved_response(plot_plans.save_plot_plan_image(get_context(), site, read_uploaded_file()))


@blueprint.get("/plot-plan/image")
@blueprint.declare_media_types("image/png", "image/jpeg")
def get_plot_plan_image(site: str) -> Response:
    """Download the image."""
    content, plan = plot_plans.get_plot_plan_image(get_context(), site)
    return Response(content, mimetype=plan["media_type"])


@blueprint.put("/plot-plan")
@blueprint.declare_json_body(build_marshmallow_schema((POINTS_FIELD,), "PlotPlanRequest"), {"points": _EXAMPLE_POINTS})
@blueprint.response(200, _PLOT_PLAN)
def put_plot_plan_points(site: str) -> PlotPlan:
    """Position the image by two reference points."""
    return plot_plans.save_plot_plan_points(get_context(), site, read_json_body())


@blueprint.get("/plot-plan")
@blueprint.response(200, _PLOT_PLAN)
def get_plot_plan(site: str) -> PlotPlan:
    """Read the image's size and its two reference points."""
    return plot_plans.get_plot_plan(get_context(), site)


@blueprint.delete("/plot-plan")
@blueprint.response(204)
def delete_plot_plan(site: str) -> None:
    """Delete the image."""
    plot_plans.delete_plot_plan(get_context(), site)
