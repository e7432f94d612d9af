"""Dates as epoch days: floats that count days since 1970-01-01, so that NaN is a blank and infinity means never."""

import numpy as np
import pandas as pd

from rbi_service.arrays import Floats

DAYS_PER_YEAR = 365.25


class DateArray:
    """Wraps an array of epoch days so that results and explanations format it as dates."""

    def __init__(self, days: Floats) -> None:
        self.days = days

    def to_series(self) -> pd.Series:
        """Convert to a `datetime64[s]` series, with NaT for NaN and infinity."""
        is_finite = np.isfinite(self.days)
        dates = np.where(is_finite, self.days, 0).astype("int64").astype("datetime64[D]").astype("datetime64[s]")
        return pd.Series(np.where(is_finite, dates, np.datetime64("NaT", "s")))


def parse_epoch_day(iso_date: str) -> float:
    """Parse a `YYYY-MM-DD` string to days since 1970-01-01."""
    return float(np.datetime64(iso_date, "D").astype(int))


def format_iso_date(day: float) -> str:
    """Format the epoch `day` as `YYYY-MM-DD`."""
    return str(np.datetime64(int(day), "D"))


def to_epoch_days(dates: pd.Series) -> Floats:
    """Convert a datetime series to days since 1970-01-01, with NaN for NaT."""
    days: Floats = np.where(dates.isna(), np.nan, dates.to_numpy("datetime64[D]").astype("int64"))
    return days


def round_down_days(days: Floats) -> Floats:
    """Round `days` down to integers, with a tolerance so that floating-point error does not lose a day."""
    return np.floor(days + 1e-6)
