"""The site map's SVG content, in metres with y inverted; rendered by `macros/map_drawing.html`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.engine.site.flare_zones import Ring, iterate_flare_rings
from rbi_service.engine.site.footprints import LeakFootprints
from rbi_service.engine.site.toxic_site import ToxicSite
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.summary import toxic
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import Record
from rbi_service.services.sites.plot_plans import PlotPlan
from rbi_service.web.charts.site_map import (
    Background,
    Circle,
    Shape,
    build_background,
    build_shape,
    compute_view_box,
    format_ring_label_positions,
)
from rbi_service.web.formatting import format_measure, format_quantity
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.urls import build_page_url, build_query_url
from rbi_service.web.view_models.toxic import format_contour_level, format_ring_level

_RECEPTOR_SYMBOLS = {True: "passed", False: "failed", None: "unjudged"}


@dataclass(frozen=True)
class MapInputs:
    """The results that the map shows."""

    components: Sequence[Record]
    """Those with coordinates, in rank order."""
    flares: Sequence[FlareResult]
    receptors: Sequence[Record]
    selected: Record | None
    toxic_site: ToxicSite | None
    leak: LeakFootprints | None
    wind_from_deg: float
    plot_plan: PlotPlan | None
    noise_unit: str


@dataclass(frozen=True)
class BackgroundImage:
    url: str
    width_px: int
    height_px: int
    transform: str


@dataclass(frozen=True)
class ZoneCircle:
    kind: str
    radius_m: float
    is_overstated: bool


@dataclass(frozen=True)
class FlareMarker:
    transform: str
    zones: list[ZoneCircle]


@dataclass(frozen=True)
class MapMarker:
    transform: str
    symbol: str
    tooltip: str
    url: str = ""


@dataclass(frozen=True)
class ConsequenceCircle:
    transform: str
    radius_m: float


@dataclass(frozen=True)
class MapLabel:
    text: str
    layer: str
    anchor_points: str
    """One point that the label adjoins, or points of a line on which it may lie. `map_layers.js` selects."""
    css_class: str = ""


@dataclass(frozen=True)
class MapDrawing:
    view_box: str
    toxic_view_box: str | None
    length_unit: str | None
    units_per_metre: float
    layer_names: dict[str, str]
    """The text of each layer's switch, for the layers that have content."""
    image: BackgroundImage | None
    contour_paths: list[str]
    footprint_paths: list[str]
    consequence: ConsequenceCircle | None
    flares: list[FlareMarker]
    components: list[MapMarker]
    receptors: list[MapMarker]
    labels: list[MapLabel]


def compute_consequence_radius_m(result: Record) -> float:
    """Compute the radius of a circle with the item's consequence area; 0 if it has none."""
    return math.sqrt((result["consequence_area_m2"] or 0) / math.pi)


def _format_translation(item: Mapping[str, Any]) -> str:
    return f"translate({item['x_m']} {-item['y_m']})"


def _format_view_box(circles: list[Circle]) -> str:
    return " ".join(map(str, compute_view_box(circles)))


def _build_tag_label(item: Mapping[str, Any], layer: str, css_class: str = "") -> MapLabel:
    return MapLabel(item["tag"], layer, f"{item['x_m']},{-item['y_m']}", css_class)


def _build_component_marker(result: Record) -> MapMarker:
    tooltip = f"{result['tag']}: rank {result['rank']}, {format_label(result['risk_level']).lower()}"
    url = build_query_url(tag=result["tag"], placed=None)
    return MapMarker(_format_translation(result), result["risk_level"], tooltip, url)


def _build_receptor_marker(receptor: Record, noise_unit: str) -> MapMarker:
    symbol = _RECEPTOR_SYMBOLS[receptor["passed"]]
    flux = format_quantity(receptor["flare_flux_kw_m2"], "flux_kw_m2")
    tooltip = f"{receptor['tag']}, {symbol}: {flux}, {format_measure(receptor['flare_noise_db'], noise_unit)}"
    if receptor.get("worst_toxic_substance"):
        tooltip += f"; toxic risk {format_display_value(receptor['individual_risk_per_year'])} a year"
    return MapMarker(_format_translation(receptor), symbol, tooltip)


def _build_flare_marker(flare: Mapping[str, Any]) -> FlareMarker:
    """The largest zone comes first, so that it covers no other."""
    zones: list[Ring] = sorted(flare["rings"], key=lambda ring: ring["radius_m"], reverse=True)
    return FlareMarker(
        _format_translation(flare),
        [ZoneCircle(ring["kind"], round(ring["radius_m"], 1), bool(ring.get("overstated"))) for ring in zones],
    )


def _build_image(image: Background) -> BackgroundImage:
    url = build_page_url("plot_plan.send_plot_plan_image", run=None)
    return BackgroundImage(url, image.plan["width_px"], image.plan["height_px"], image.transform)


@dataclass(frozen=True)
class _ShapeLayer:
    paths: list[str]
    labels: list[MapLabel]
    extent: list[Circle]


def _build_shape_layer(
    shapes: Sequence[Shape], texts: Sequence[str], layer: str, css_class: str, points_m: Sequence[Sequence[float]]
) -> _ShapeLayer:
    return _ShapeLayer(
        [outline.path for outline in shapes],
        [
            MapLabel(text, layer, outline.label_positions, css_class)
            for outline, text in zip(shapes, texts, strict=True)
        ],
        [(x_m, y_m, 0.0) for x_m, y_m in points_m],
    )


def _build_contour_layer(site: ToxicSite | None) -> _ShapeLayer:
    if site is None or not site.contours:
        return _ShapeLayer([], [], [])
    shapes = [build_shape(ring for polygon in contour.polygons for ring in polygon) for contour in site.contours]
    texts = [f"{format_contour_level(row)} /y" for row in toxic.list_contour_rows(site)]
    return _build_shape_layer(shapes, texts, "risk", "of-contour", site.contours[-1].points_m.tolist())


def _build_footprint_layer(leak: LeakFootprints | None, wind_from_deg: float) -> _ShapeLayer:
    if leak is None or math.isnan(leak.x_m):
        return _ShapeLayer([], [], [])
    outlines = [leak.compute_outline_m(zone, wind_from_deg) for zone in leak.zones]
    rows = [toxic.build_footprint_row(leak, zone) for zone in leak.zones]
    return _build_shape_layer(
        [build_shape([outline], first_label_fraction=0.5) for outline in outlines],
        [f"{row['substance']} {row['endpoint']}, {format_quantity(row['distance_m'], 'distance_m')}" for row in rows],
        "footprints",
        "of-cloud",
        [point for outline in outlines for point in outline.tolist()],
    )


def _build_ring_labels(flares: Sequence[Record]) -> list[MapLabel]:
    return [
        MapLabel(
            format_ring_level(ring),
            ring["kind"],
            format_ring_label_positions(flare["x_m"], flare["y_m"], ring["radius_m"]),
            f"ring-{ring['kind']}",
        )
        for flare in flares
        for ring in flare["rings"]
    ]


def _build_consequence_label(result: Record) -> MapLabel:
    anchor_points = format_ring_label_positions(result["x_m"], result["y_m"], compute_consequence_radius_m(result))
    return MapLabel(
        f"{result['tag']}: circle of equal area, not a plume", "consequence", anchor_points, "of-consequence"
    )


def _compute_initial_extent(
    points: Sequence[Record], flares: Sequence[Record], selected: Record | None, image: Background | None
) -> list[Circle]:
    """Noise zones and plumes can extend for kilometres, so of the zones only radiation widens the initial view."""
    circles = [(point["x_m"], point["y_m"], 0.0) for point in (*points, *flares)]
    circles += [
        (flare["x_m"], flare["y_m"], ring["radius_m"])
        for flare in flares
        for ring in flare["rings"]
        if ring["kind"] == "radiation"
    ]
    if image:
        circles += image.corners
    if selected:
        circles.append((selected["x_m"], selected["y_m"], compute_consequence_radius_m(selected)))
    return circles


def build_map_drawing(inputs: MapInputs) -> MapDrawing | None:
    """Returns None if nothing has coordinates and there is no positioned plot plan."""
    flares: list[Record] = [
        {**flare, "rings": list(iterate_flare_rings(flare))} for flare in inputs.flares if flare["x_m"] is not None
    ]
    receptors = [receptor for receptor in inputs.receptors if receptor["x_m"] is not None]
    selected = inputs.selected if inputs.selected and inputs.selected["x_m"] is not None else None
    image = build_background(inputs.plot_plan)
    extent = _compute_initial_extent([*inputs.components, *receptors], flares, selected, image)
    if not extent:
        return None
    contours = _build_contour_layer(inputs.toxic_site)
    footprints = _build_footprint_layer(inputs.leak, inputs.wind_from_deg)
    toxic_extent = footprints.extent or contours.extent
    ring_kinds = {ring["kind"] for flare in flares for ring in flare["rings"]}
    layers = (
        ("picture", "Plot plan", image),
        ("components", "Components", inputs.components),
        ("flares", "Flares", flares),
        ("receptors", "Receptors", receptors),
        ("radiation", "Radiation", "radiation" in ring_kinds),
        ("noise", "Noise", "noise" in ring_kinds),
        ("risk", "Risk contours", contours.paths),
        ("consequence", "Consequence area", selected),
        ("footprints", "Footprints", footprints.paths),
        ("labels", "Labels", True),
    )
    units = get_unit_system()
    return MapDrawing(
        view_box=_format_view_box(extent),
        toxic_view_box=_format_view_box(extent + toxic_extent) if toxic_extent else None,
        length_unit=units.get_symbol("m"),
        units_per_metre=units.convert_quantity(1, "m"),
        layer_names={layer: text for layer, text, content in layers if content},
        image=_build_image(image) if image else None,
        contour_paths=contours.paths[::-1],
        footprint_paths=footprints.paths,
        consequence=(
            ConsequenceCircle(_format_translation(selected), round(compute_consequence_radius_m(selected), 1))
            if selected
            else None
        ),
        flares=[_build_flare_marker(flare) for flare in flares],
        # The highest risks are drawn last, on top.
        components=[_build_component_marker(result) for result in reversed(inputs.components)],
        receptors=[_build_receptor_marker(receptor, inputs.noise_unit) for receptor in receptors],
        # In order of priority: a label that would overlap an earlier one is hidden.
        labels=[
            *([_build_tag_label(selected, "components", "name")] if selected else []),
            *(_build_tag_label(flare, "flares", "name") for flare in flares),
            *(_build_tag_label(receptor, "receptors") for receptor in receptors),
            *footprints.labels,
            *([_build_consequence_label(selected)] if selected else []),
            *contours.labels,
            *_build_ring_labels(flares),
        ],
    )
