"""A line chart in SVG coordinates; rendered by `macros/line_chart.html`."""

from dataclasses import dataclass

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.web.charts.lines import Chart, Series

_CIRCLE_PATH, _SQUARE_PATH = "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", "m-3-3h6v6h-6z"
_MARKER_PATHS = {
    "circles": _CIRCLE_PATH,
    "rings": _CIRCLE_PATH,
    "squares": _SQUARE_PATH,
    "boxes": _SQUARE_PATH,
    "triangles": "m0-4 4 7h-8z",
    "diamonds": "m0-4.5 4.5 4.5-4.5 4.5-4.5-4.5z",
    "crosses": "m-4-4 8 8m0-8-8 8",
}


@dataclass(frozen=True)
class Marker:
    style: str
    path: str
    tooltip: str


@dataclass(frozen=True)
class Tick:
    grid_path: str
    label_x: float
    label_y: float
    text: str


@dataclass(frozen=True)
class Polyline:
    style: str
    points: str
    markers: list[Marker]


@dataclass(frozen=True)
class LegendEntry:
    name: str
    style: str
    marker: Marker | None


@dataclass(frozen=True)
class LineChart:
    description: str
    x_title: str
    y_title: str
    centre_x: float
    centre_y: float
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    lines: list[Polyline]
    legend: list[LegendEntry]


def build_marker(style: str, x: float, y: float, tooltip: str = "") -> Marker | None:
    """Build a point marker at pixel (`x`, `y`); None if `style` has no markers."""
    return Marker(style, f"M{x} {y}{_MARKER_PATHS[style]}", tooltip) if style in _MARKER_PATHS else None


def build_legend_marker(style: str) -> Marker | None:
    """Build a marker at the centre of a legend swatch."""
    return build_marker(style, 13, 5)


def _build_polyline(chart: Chart, series: Series) -> Polyline:
    markers = (
        build_marker(
            series.style, chart.compute_x_px(x), chart.compute_y_px(y), f"{series.name}: {format_display_value(y)}"
        )
        for x, y in series.points
    )
    return Polyline(series.style, chart.format_points(series), [marker for marker in markers if marker])


def build_line_chart(chart: Chart) -> LineChart:
    tick_xs = [chart.compute_x_px(tick) for tick in chart.x.ticks]
    tick_ys = [chart.compute_y_px(tick) for tick in chart.y.ticks]
    left, right, bottom, top = tick_xs[0], tick_xs[-1], tick_ys[0], tick_ys[-1]
    styles_by_name: dict[str, str] = {}
    for series in chart.series:
        styles_by_name.setdefault(series.name, series.style)
    return LineChart(
        description=chart.description,
        x_title=chart.x.title,
        y_title=chart.y.title,
        centre_x=(left + right) / 2,
        centre_y=(top + bottom) / 2,
        x_ticks=[
            Tick(f"M{x} {top}V{bottom + 4}", x, bottom + 18, chart.x.format_tick(tick))
            for tick, x in zip(chart.x.ticks, tick_xs, strict=True)
        ],
        y_ticks=[
            Tick(f"M{left} {y}H{right}", left - 7, y + 4, chart.y.format_tick(tick))
            for tick, y in zip(chart.y.ticks, tick_ys, strict=True)
        ],
        lines=[_build_polyline(chart, series) for series in chart.series],
        legend=[LegendEntry(name, style, build_legend_marker(style)) for name, style in styles_by_name.items()],
    )
