"""The table of a site's wind rose, and the limits on the plume calculations that depend on it."""

from dataclasses import replace

import pandas as pd

from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN
from rbi_service.schema.inputs.plume import PLUME_WIND_SPEED, STABILITY, WIND_FROM

_MAX_WEATHER_CLASSES = 100
MAX_PLUME_SUMS = 1_000_000_000
"""The limit on receptors × weather classes × sources. It allows a million components, 30 receptors and 12 classes."""

WEATHER = Table(
    "weather",
    (
        replace(STABILITY, required=True),
        replace(WIND_FROM, default=None, help=f"{WIND_FROM.help} Blank means all directions alike."),
        replace(PLUME_WIND_SPEED, required=True, help="At 10 m. Less than 1 m/s is raised to that."),
        Column(
            "share",
            "number",
            "Of the year. Shares are divided by their sum, so hours or per cent do.",
            required=True,
            at_least=0,
        ),
        DEFAULTED_COLUMN,
    ),
    key=("stability", "wind_from_deg", "wind_speed_m_s"),
    has_row_ids=True,
    max_rows=10_000,
)


def count_weather_classes(rows: pd.DataFrame) -> int:
    """Count the distinct (stability, wind speed) pairs with a positive share. `rows` must have every column."""
    return len(rows[rows["share"] > 0].drop_duplicates(["stability", "wind_speed_m_s"]))


def list_wind_rose_problems(rows: pd.DataFrame) -> list[Problem]:
    """List the problems of the weather table as a whole, which the validation of single rows cannot detect."""
    rows = WEATHER.add_missing_columns(rows)
    if len(rows) and not rows["share"].sum() > 0:
        message = "The shares of the weather table add up to 0. Give each row its hours, or its per cent of the year."
        return [Problem("error", "OUT_OF_RANGE", message, column="share")]
    if (class_count := count_weather_classes(rows)) > _MAX_WEATHER_CLASSES:
        message = (
            f"The weather table has {class_count:,} pairs of stability and wind speed, over the limit of "
            f"{_MAX_WEATHER_CLASSES}. Group the wind speeds into fewer bands."
        )
        return [Problem("error", "TOO_LARGE", message, column="wind_speed_m_s")]
    return []
