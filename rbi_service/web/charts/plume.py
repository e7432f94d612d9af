"""A plume's concentration against distance, and its footprints on the plan. Neither is drawn beyond 10 km."""

from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from rbi_service.engine.plume.calculation import CentrelinePoint, ToxicZone
from rbi_service.reports.formatting.plume_distances import cap_display_distance
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.schema.inputs.plume import FAR_FIELD_M
from rbi_service.web.charts.lines import LINE_STYLES, Axis, Chart, Point, Series, compute_tick_step

WIDTH_PX, HEIGHT_PX, MARGIN_PX = 560, 320, 36
NEAREST_PLOTTED_M = 10
# A zone this many times shorter than the longest is too small to read beside it.
CLOSE_UP_RATIO = 6
ZONE_STYLES = (*LINE_STYLES, "crosses")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
MAX_LABEL_LENGTH, CHARACTER_WIDTH_PX, LINE_HEIGHT_PX = 16, 7, 18


@dataclass(frozen=True)
class Outline:
    zone: ToxicZone
    style: str
    points: str

    @property
    def distance_m(self) -> float | str | None:
        return cap_display_distance(self.zone["distance_m"])


@dataclass(frozen=True)
class ReceptorMarker:
    name: str
    x: float
    y: float
    has_label: bool

    @property
    def label(self) -> str:
        return self.name if len(self.name) <= MAX_LABEL_LENGTH else f"{self.name[: MAX_LABEL_LENGTH - 1]}…"


@dataclass(frozen=True)
class FootprintPlan:
    """In pixels, to one scale in both directions, with north up."""

    description: str
    source: Point
    outlines: list[Outline]
    """The largest first, so that it hides none."""
    receptors: list[ReceptorMarker]
    far_field_radius: float
    is_clipped: bool
    scale_bar: float
    scale_bar_length: float
    """In the chosen units."""


def _assign_styles(zones: list[ToxicZone]) -> list[tuple[ToxicZone, str]]:
    """A zone has the same style in every drawing."""
    return list(zip(zones, cycle(ZONE_STYLES)))


def _format_power_of_ten(tick: float) -> str:
    """Use an exponent for a tick whose digits would not fit beside the axis.

    >>> [_format_power_of_ten(tick) for tick in (1e-5, 0.1, 1000, 1e6)]
    ['10⁻⁵', '0.1', '1000', '10⁶']
    """
    power = round(np.log10(tick))
    return f"{tick:g}" if abs(power) <= 3 else "10" + str(power).translate(_SUPERSCRIPTS)


def list_plotted_distances_m(zones: list[ToxicZone]) -> list[float]:
    """List enough distances for a smooth line, including the end of each zone."""
    ends_m = [zone["distance_m"] for zone in zones if 0 < zone["distance_m"] <= FAR_FIELD_M]
    nearest_m = 1 if min(ends_m, default=NEAREST_PLOTTED_M) < NEAREST_PLOTTED_M else NEAREST_PLOTTED_M
    return sorted({*np.geomspace(nearest_m, FAR_FIELD_M, 91).tolist(), *ends_m})


def build_centreline_chart(centreline: list[CentrelinePoint], zones: list[ToxicZone], units: UnitSystem) -> Chart:
    """Plot `centreline`. A lethal endpoint has no single concentration, so a point marks the end of its zone."""
    curve = {
        point["distance_m"]: (units.convert_quantity(point["distance_m"], "m"), point["concentration_ppm"])
        for point in centreline
    }
    line = list(curve.values())
    series = [Series("Centreline", line)]
    for zone, style in _assign_styles(zones):
        if level_ppm := zone["concentration_ppm"]:
            series.append(Series(zone["endpoint"], [(x, level_ppm) for x, _ in (line[0], line[-1])], style))
        elif zone["distance_m"] in curve:
            series.append(Series(zone["endpoint"], [curve[zone["distance_m"]]], style))
    chart = Chart(
        "Concentration on the centreline against distance",
        Axis(
            units.format_header("distance_m", "Distance downwind"),
            is_logarithmic=True,
            format_tick=_format_power_of_ten,
        ),
        Axis(units.format_header("concentration_ppm"), is_logarithmic=True, format_tick=_format_power_of_ten),
        series,
    )
    # A chart spans seven powers of ten, and would clamp lower points to its x axis.
    chart.series = [
        replace(plotted_series, points=[(x, y) for x, y in plotted_series.points if y >= chart.y.ticks[0]])
        for plotted_series in series
    ]
    chart.series = [plotted_series for plotted_series in chart.series if plotted_series.points]
    return chart


def _build_receptor_markers(receptor_positions: list[tuple[str, Point]]) -> list[ReceptorMarker]:
    """A name that would overlap an earlier label is shown only in the marker's tooltip."""
    markers, labelled_markers = [], list[ReceptorMarker]()
    for name, (x, y) in receptor_positions:
        marker = ReceptorMarker(name, x, y, has_label=True)
        if any(
            abs(x - other.x) < CHARACTER_WIDTH_PX * (len(marker.label) + len(other.label)) / 2
            and abs(y - other.y) < LINE_HEIGHT_PX
            for other in labelled_markers
        ):
            marker = replace(marker, has_label=False)
        else:
            labelled_markers.append(marker)
        markers.append(marker)
    return markers


def _build_footprint_plan(
    description: str,
    styled_zones: list[tuple[ToxicZone, str]],
    receptor_positions: list[tuple[str, Point]],
    units: UnitSystem,
) -> FootprintPlan:
    corners = np.array([[0, 0], *(point for zone, _ in styled_zones for point in zone["polygon_m"])])
    corners *= FAR_FIELD_M / np.maximum(np.hypot(*corners.T), FAR_FIELD_M)[:, None]
    # A receptor far outside the zones would make them too small to read.
    reach_m = np.hypot(*corners.T).max()
    receptor_positions = [(name, point) for name, point in receptor_positions if np.hypot(*point) <= 1.5 * reach_m]
    corners = np.array([*corners, *(point for _, point in receptor_positions)])
    centre_m = (corners.min(axis=0) + corners.max(axis=0)) / 2
    drawable_size_px = np.array([WIDTH_PX, HEIGHT_PX]) - 2 * MARGIN_PX
    scale = float((drawable_size_px / np.maximum(np.ptp(corners, axis=0), 1)).min())

    def convert_to_pixels(east_m: float, north_m: float) -> Point:
        east_px, north_px = scale * (np.array([east_m, north_m]) - centre_m)
        return round(float(WIDTH_PX / 2 + east_px), 1), round(float(HEIGHT_PX / 2 - north_px), 1)

    pixels_per_unit = scale / units.convert_quantity(1, "m")
    bar_length = compute_tick_step(WIDTH_PX / pixels_per_unit, 10)
    return FootprintPlan(
        description=description,
        source=convert_to_pixels(0, 0),
        outlines=[
            Outline(zone, style, " ".join("{},{}".format(*convert_to_pixels(*point)) for point in zone["polygon_m"]))
            for zone, style in sorted(styled_zones, key=lambda pair: -pair[0]["area_m2"])
        ],
        receptors=_build_receptor_markers([(name, convert_to_pixels(*point)) for name, point in receptor_positions]),
        far_field_radius=round(scale * FAR_FIELD_M, 1),
        is_clipped=any(zone["distance_m"] > FAR_FIELD_M for zone, _ in styled_zones),
        scale_bar=round(bar_length * pixels_per_unit, 1),
        scale_bar_length=bar_length,
    )


def build_footprint_plans(
    zones: list[ToxicZone], receptor_positions: list[tuple[str, Point]], units: UnitSystem
) -> list[FootprintPlan]:
    """Build a plan of all reached zones, and a close-up of those that are too small to read in it."""
    reached_zones = [(zone, style) for zone, style in _assign_styles(zones) if zone["reached"]]
    longest_m = min(max((zone["distance_m"] for zone, _ in reached_zones), default=0), FAR_FIELD_M)
    small_zones = [(zone, style) for zone, style in reached_zones if zone["distance_m"] < longest_m / CLOSE_UP_RATIO]
    views = {"Footprints": reached_zones, "The smaller footprints, close up": small_zones}
    return [
        _build_footprint_plan(description, view_zones, receptor_positions, units)
        for description, view_zones in views.items()
        if view_zones
    ]
