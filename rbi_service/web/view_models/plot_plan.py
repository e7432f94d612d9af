"""The page that uploads and positions a site's plot plan."""

from collections.abc import Sequence
from dataclasses import dataclass

from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.services.sites.plot_plans import IMAGE_LIMITS_TEXT, PlotPlan
from rbi_service.web.session import has_role
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.fields import NumberInput, build_number_input
from rbi_service.web.view_models.notices import format_form_problems

POINT_PREFIXES = ("first.", "second.")


@dataclass(frozen=True)
class ReferencePoint:
    number: int
    prefix: str
    inputs: list[NumberInput]


@dataclass(frozen=True)
class PlotPlanImage:
    url: str
    width_px: int
    height_px: int
    is_positioned: bool
    points: list[ReferencePoint]


@dataclass(frozen=True)
class PlotPlanPage:
    image: PlotPlanImage | None
    can_edit: bool
    problems: list[str]
    image_limits: str = IMAGE_LIMITS_TEXT


def _build_reference_point(index: int, coordinates: Record) -> ReferencePoint:
    unit, prefix = get_unit_system().get_symbol("m"), POINT_PREFIXES[index]
    labels = {
        "x_px": "from the left (pixels)",
        "y_px": "from the top (pixels)",
        "x_m": f"east ({unit})",
        "y_m": f"north ({unit})",
    }
    inputs = [build_number_input(prefix + name, label, coordinates.get(name)) for name, label in labels.items()]
    return ReferencePoint(index + 1, prefix, inputs)


def _build_image(plan: PlotPlan, entered_points: Sequence[Record]) -> PlotPlanImage:
    points = plan["points"] if plan["points"] and not any(entered_points) else entered_points
    return PlotPlanImage(
        url=build_page_url("plot_plan.send_plot_plan_image", run=None),
        width_px=plan["width_px"],
        height_px=plan["height_px"],
        is_positioned=bool(plan["points"]),
        points=[_build_reference_point(index, point) for index, point in enumerate(points)],
    )


def build_plot_plan_page(
    plan: PlotPlan | None, entered_points: Sequence[Record], problems: Sequence[Problem]
) -> PlotPlanPage:
    """`entered_points` has a record for each of `POINT_PREFIXES`, empty unless the form was submitted."""
    image = _build_image(plan, entered_points) if plan else None
    return PlotPlanPage(image, has_role("planner"), format_form_problems(problems))
