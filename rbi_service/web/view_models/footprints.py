"""A plume's footprints in plan view, in SVG coordinates; rendered by `macros/footprints.html`."""

from dataclasses import dataclass

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.web.charts.plume import FootprintPlan
from rbi_service.web.formatting import format_quantity
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.view_models.line_chart import Marker, build_legend_marker, build_marker


@dataclass(frozen=True)
class Footprint:
    endpoint: str
    distance: str
    style: str
    points: str


@dataclass(frozen=True)
class ReceptorPoint:
    name: str
    x: float
    y: float
    label: str | None
    label_y: float


@dataclass(frozen=True)
class FootprintDrawing:
    description: str
    source_x: float
    source_y: float
    source_marker: Marker | None
    legend_marker: Marker | None
    far_field_radius: float
    is_clipped: bool
    footprints: list[Footprint]
    receptors: list[ReceptorPoint]
    scale_bar_width: float
    scale_label_x: float
    scale_label: str


def build_footprint_drawing(plan: FootprintPlan) -> FootprintDrawing:
    source_x, source_y = plan.source
    return FootprintDrawing(
        description=plan.description,
        source_x=source_x,
        source_y=source_y,
        source_marker=build_marker("crosses", source_x, source_y, "Source"),
        legend_marker=build_legend_marker("crosses"),
        far_field_radius=plan.far_field_radius,
        is_clipped=plan.is_clipped,
        footprints=[
            Footprint(
                outline.zone["endpoint"],
                format_quantity(outline.distance_m, "distance_m"),
                outline.style,
                outline.points,
            )
            for outline in plan.outlines
        ],
        receptors=[
            ReceptorPoint(
                receptor.name, receptor.x, receptor.y, receptor.label if receptor.has_label else None, receptor.y + 16
            )
            for receptor in plan.receptors
        ],
        scale_bar_width=plan.scale_bar,
        scale_label_x=18 + plan.scale_bar,
        scale_label=f"{format_display_value(plan.scale_bar_length)} {get_unit_system().get_symbol('m')}",
    )
