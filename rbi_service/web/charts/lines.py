"""A chart of lines and points on two axes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from rbi_service.reports.formatting.rounding import format_rounded_number

WIDTH_PX, HEIGHT_PX = 560, 270
LEFT_MARGIN_PX, RIGHT_MARGIN_PX, TOP_MARGIN_PX, BOTTOM_MARGIN_PX = 62, 18, 12, 44
Point = tuple[float, float]
LINE_STYLES = ("circles", "squares", "triangles", "diamonds", "rings", "boxes")
"""The styles of lines that have a marker at each point."""


def compute_tick_step(span: float, max_step_count: int) -> float:
    """Compute the smallest step of 1, 2 or 5 times a power of ten that covers `span` in `max_step_count` steps.

    >>> compute_tick_step(730, 5)
    200
    """
    power: float = 10 ** math.floor(math.log10(span / max_step_count))
    return next(step * power for step in (1, 2, 5, 10) if step * power * max_step_count >= span * (1 - 1e-9))


@dataclass
class Axis:
    title: str
    is_logarithmic: bool = False
    includes_zero: bool = True
    has_integer_ticks: bool = False
    format_tick: Callable[[float], str] = format_rounded_number
    ticks: list[float] = field(default_factory=list)

    def fit_ticks(self, values: Sequence[float]) -> None:
        if self.is_logarithmic:
            powers = [math.log10(value) for value in values if value > 0] or [0]
            max_power = max(math.ceil(max(powers)), math.floor(min(powers)) + 1)
            self.ticks = [10.0**power for power in range(max(math.floor(min(powers)), max_power - 7), max_power + 1)]
            return
        low, high = min(0, *values) if self.includes_zero else min(values), max(values)
        step = max(compute_tick_step(high - low if high - low > 1e-12 * abs(high) else 1, 6), self.has_integer_ticks)
        first_multiple = math.floor(low / step + 1e-9)
        self.ticks = [
            multiple * step
            for multiple in range(first_multiple, max(math.ceil(high / step - 1e-9), first_multiple + 1) + 1)
        ]

    def compute_fraction(self, value: float) -> float:
        scale = (lambda x: math.log10(max(x, self.ticks[0]))) if self.is_logarithmic else float
        return (scale(value) - scale(self.ticks[0])) / (scale(self.ticks[-1]) - scale(self.ticks[0]))


@dataclass(frozen=True)
class Series:
    name: str
    points: Sequence[Point]
    style: str = "main"
    """One of main, second, faint, limit, crosses and the `LINE_STYLES`. They differ in more than colour."""


@dataclass
class Chart:
    description: str
    x: Axis
    y: Axis
    series: list[Series]

    def __post_init__(self) -> None:
        self.series = [series for series in self.series if series.points]
        for axis, coordinate_index in ((self.x, 0), (self.y, 1)):
            axis.fit_ticks([point[coordinate_index] for series in self.series for point in series.points] or [0, 1])

    def compute_x_px(self, x: float) -> float:
        return round(LEFT_MARGIN_PX + self.x.compute_fraction(x) * (WIDTH_PX - LEFT_MARGIN_PX - RIGHT_MARGIN_PX), 1)

    def compute_y_px(self, y: float) -> float:
        plot_height_px = HEIGHT_PX - TOP_MARGIN_PX - BOTTOM_MARGIN_PX
        return round(HEIGHT_PX - BOTTOM_MARGIN_PX - self.y.compute_fraction(y) * plot_height_px, 1)

    def format_points(self, series: Series) -> str:
        return " ".join(f"{self.compute_x_px(x)},{self.compute_y_px(y)}" for x, y in series.points)
