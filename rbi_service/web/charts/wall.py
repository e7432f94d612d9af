"""The chart of one component's wall: a line for each location."""

from rbi_service.engine.damage.location_details import LocationDetail, WallPoint
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.plan.kind_actions import is_tank_floor
from rbi_service.schema.core.records import Record
from rbi_service.web.charts.lines import LINE_STYLES, Axis, Chart, Point, Series
from rbi_service.web.charts.years import build_year_axis, parse_decimal_year

MAX_LINES = 200


def _format_location_name(location: LocationDetail) -> str:
    name = location["name"] or "Unnamed"
    return name if location["mechanism"] == "thinning" else f"{name}, external"


def _build_remaining_life_sort_key(location: LocationDetail) -> tuple[float, str]:
    life_y = location["remaining_life_y"]
    return float("inf") if life_y is None else life_y, _format_location_name(location)


def _list_thickness_points(location: LocationDetail) -> list[WallPoint]:
    return [*filter(None, [location["origin"]]), *location["readings"]]


def _project_thickness(location: LocationDetail, plan_year: float, is_patched: bool) -> list[Point]:
    """Project the thickness from the newest date to the minimum thickness, or to `plan_year` if that is earlier."""
    points, end_date, minimum_mm = _list_thickness_points(location), location["end_date"], location["min_thickness_mm"]
    if not points or end_date is None or minimum_mm is None:
        return []
    start_year, end_year = parse_decimal_year(points[-1]["date"]), parse_decimal_year(end_date)
    start_mm = min(point["thickness_mm"] for point in (points[-1:] if is_patched else location["readings"] or points))
    if end_year <= start_year:
        return []
    last_year = min(end_year, max(plan_year, start_year))
    return [
        (start_year, start_mm),
        (last_year, start_mm + (minimum_mm - start_mm) * (last_year - start_year) / (end_year - start_year)),
    ]


def build_wall_chart(result: Record, settings: Record, units: UnitSystem) -> Chart | None:
    """Return None if no thickness is known. The legend names the CMLs with the shortest remaining life."""
    locations: list[LocationDetail] = sorted(
        filter(_list_thickness_points, result["cmls"]), key=_build_remaining_life_sort_key
    )
    plotted = [location for location in locations if location is locations[0] or location["readings"]][:MAX_LINES]
    plan_year = parse_decimal_year(settings["plan_date"])
    if not plotted:
        return None

    def convert_to_chart_points(points: list[WallPoint]) -> list[Point]:
        return [(parse_decimal_year(point["date"]), point["thickness_mm"]) for point in points]

    governing, first_year = (
        plotted[0],
        min(parse_decimal_year(_list_thickness_points(location)[0]["date"]) for location in plotted),
    )
    minimum_mm = governing["min_thickness_mm"]
    minimum_qualifier = (
        f" of {_format_location_name(governing)}"
        if len({location["min_thickness_mm"] for location in plotted}) > 1
        else ""
    )
    styled_locations = zip(plotted, LINE_STYLES, strict=False)
    series = [
        *(
            Series("Other locations", convert_to_chart_points(_list_thickness_points(other)), "faint")
            for other in plotted[len(LINE_STYLES) :]
        ),
        *(
            Series(_format_location_name(location), convert_to_chart_points(_list_thickness_points(location)), style)
            for location, style in styled_locations
        ),
        Series(
            "Set aside",
            convert_to_chart_points([point for location in plotted for point in location["set_aside"]]),
            "crosses",
        ),
        Series("Least life, at its rate", _project_thickness(governing, plan_year, is_tank_floor(result)), "second"),
        Series(
            f"Minimum{minimum_qualifier}", [(x, minimum_mm) for x in (first_year, plan_year) if minimum_mm], "limit"
        ),
    ]
    converted_series = [
        Series(line.name, [(x, units.convert_field("thickness_mm", y)) for x, y in line.points], line.style)
        for line in series
    ]
    return Chart(
        "Thickness readings against the minimum",
        build_year_axis(),
        Axis(units.format_header("thickness_mm")),
        converted_series,
    )
