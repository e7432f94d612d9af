"""Layout of the plan's workload chart: a bar for each quarter, stacked by the reason that the work is due."""

from collections.abc import Sequence
from dataclasses import dataclass

from rbi_service.services.results.plans import WorkloadPeriod
from rbi_service.web.charts.lines import Axis
from rbi_service.web.urls import build_query_url

WIDTH_PX, LEFT_PX, TOP_PX, BASELINE_PX = 1120, 56, 18, 160
MAX_SLOT_WIDTH_PX = 110
MIN_WIDTH_FOR_LONG_LABEL_PX = 30
_STATUSES_BY_STYLE = {
    "mitigate": ("mitigate", "consequence_driven"),
    "inspect": ("inspect",),
    "measure_first": ("measure_first",),
}
_DEFAULT_STYLE = "code"
_LEGEND = {
    "mitigate": "Inspection is not enough",
    "inspect": "Inspect for the risk",
    "measure_first": "Measure first",
    _DEFAULT_STYLE: "For the code, or for data",
}


@dataclass(frozen=True)
class BarSegment:
    style: str
    y: float
    height: float


@dataclass(frozen=True)
class Bar:
    period_name: str
    item_count: int
    url: str
    left_x: float
    centre_x: float
    width: float
    segments: list[BarSegment]
    has_count_label: bool
    count_label_y: float
    label: str
    year: str


@dataclass(frozen=True)
class GridLine:
    count: float
    y: float
    label_y: float


@dataclass(frozen=True)
class WorkloadChart:
    """Coordinates are in pixels."""

    bars: list[Bar]
    grid_lines: list[GridLine]
    legend: dict[str, str]


def _count_items_by_style(period: WorkloadPeriod) -> dict[str, int]:
    counts = {
        style: sum(period.status_counts.get(status, 0) for status in statuses)
        for style, statuses in _STATUSES_BY_STYLE.items()
    }
    return counts | {_DEFAULT_STYLE: period.item_count - sum(counts.values())}


def build_workload_chart(periods: Sequence[WorkloadPeriod]) -> WorkloadChart | None:
    """Return None for fewer than two `periods`."""
    if len(periods) < 2:
        return None
    axis = Axis("Items", has_integer_ticks=True)
    axis.fit_ticks([period.item_count for period in periods])

    def compute_y_px(count: float) -> float:
        return round(BASELINE_PX - axis.compute_fraction(count) * (BASELINE_PX - TOP_PX), 1)

    slot_width = min((WIDTH_PX - LEFT_PX) / len(periods), MAX_SLOT_WIDTH_PX)
    bar_width, bars, labelled_years = round(0.76 * slot_width, 1), [], {""}
    for index, period in enumerate(periods):
        segments, stacked_count = [], 0
        for style, count in _count_items_by_style(period).items():
            if count:
                bottom_y, top_y = compute_y_px(stacked_count), compute_y_px(stacked_count + count)
                segments.append(BarSegment(style, top_y, round(bottom_y - top_y, 1)))
                stacked_count += count
        year, _, label = period.name.rpartition(" ")
        if label == "Q4" and index + 1 < len(periods):
            # A year label here would overlap that of the next year.
            labelled_years.add(year)
        centre_x = round(LEFT_PX + slot_width * (index + 0.5), 1)
        bars.append(
            Bar(
                period_name=period.name,
                item_count=period.item_count,
                url=build_query_url(**{"from": period.first_date, "to": period.last_date}),
                left_x=round(centre_x - bar_width / 2, 1),
                centre_x=centre_x,
                width=bar_width,
                segments=segments,
                has_count_label=period.item_count < 1000 or bar_width > MIN_WIDTH_FOR_LONG_LABEL_PX,
                count_label_y=compute_y_px(stacked_count) - 4,
                label=label,
                year="" if year in labelled_years else year,
            )
        )
        labelled_years.add(year)
    used_styles = {segment.style for bar in bars for segment in bar.segments}
    return WorkloadChart(
        bars=bars,
        grid_lines=[GridLine(tick, compute_y_px(tick), compute_y_px(tick) + 4) for tick in axis.ticks],
        legend={style: name for style, name in _LEGEND.items() if style in used_styles},
    )
