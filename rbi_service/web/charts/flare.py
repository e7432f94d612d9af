"""A flare's side view, and the charts of its flux and noise against distance."""

from dataclasses import dataclass

from rbi_service.engine.flare.radiation import RadiationResult
from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.web.charts.lines import Axis, Chart, Series, compute_tick_step

WIDTH_PX, HEIGHT_PX, GROUND_Y_PX, STACK_X_PX = 560, 270, 238, 170


@dataclass(frozen=True)
class SideView:
    """In pixels, to one scale in both directions, with the wind from the left."""

    tip: tuple[float, float]
    centre: tuple[float, float]
    flame_length: float
    tilt_deg: float
    limit_radius: float
    ticks: list[tuple[float, float]]
    """Pairs of an x coordinate and its distance from the stack, in the selected units."""


def build_side_view(radiation: RadiationResult, units: UnitSystem) -> SideView:
    stack_height_m, x_m, y_m = (
        radiation[column_name] for column_name in ("stack_height_m", "flame_centre_x_m", "flame_centre_y_m")
    )
    pixels_per_m = min(
        (GROUND_Y_PX - 14) / (stack_height_m + y_m + radiation["flame_length_m"] / 2),
        (WIDTH_PX - STACK_X_PX - 90) / (x_m + radiation["flame_length_m"]),
    )
    pixels_per_unit = pixels_per_m / units.convert_quantity(1, "m")
    step = compute_tick_step(WIDTH_PX / pixels_per_unit, 9)
    ticks = [
        (STACK_X_PX + multiple * step * pixels_per_unit, abs(multiple * step))
        for multiple in range(-9, 10)
        if 20 < STACK_X_PX + multiple * step * pixels_per_unit < WIDTH_PX - 20
    ]
    return SideView(
        tip=(STACK_X_PX, GROUND_Y_PX - pixels_per_m * stack_height_m),
        centre=(STACK_X_PX + pixels_per_m * x_m, GROUND_Y_PX - pixels_per_m * (stack_height_m + y_m)),
        flame_length=pixels_per_m * radiation["flame_length_m"],
        tilt_deg=radiation["flame_tilt_deg"],
        limit_radius=pixels_per_m * radiation["radiation_distance_m"],
        ticks=ticks,
    )


def build_distance_chart(
    flare: FlareResult, column_name: str, title: str, limit: float | None, units: UnitSystem
) -> Chart:
    points = [
        (units.convert_quantity(row["distance_m"], "m"), units.convert_field(column_name, row.get(column_name)))
        for row in flare["profile"]
    ]
    limit_points = (
        [] if limit is None else [(x, units.convert_field(column_name, limit)) for x, _ in (points[0], points[-1])]
    )
    is_a_weighted = limit is None and flare.get("noise_spectrum")
    series_name = "Worst scenario and wind" if limit else "Worst scenario" if is_a_weighted else "Vent noise"
    return Chart(
        f"{title} on the ground against distance",
        Axis(units.format_header("distance_m", "Distance from the stack")),
        Axis(
            units.format_header("noise_dba" if is_a_weighted else column_name, title), includes_zero=limit is not None
        ),
        [Series(series_name, points), Series("Limit", limit_points, "limit")],
    )
