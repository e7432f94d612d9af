"""Dates as decimal years on a chart's axis."""

from rbi_service.engine.dates import DAYS_PER_YEAR, parse_epoch_day
from rbi_service.web.charts.lines import Axis


def parse_decimal_year(iso_date: str) -> float:
    return 1970 + parse_epoch_day(iso_date) / DAYS_PER_YEAR


def build_year_axis() -> Axis:
    return Axis("Year", includes_zero=False, has_integer_ticks=True, format_tick=lambda year: f"{year:.0f}")
