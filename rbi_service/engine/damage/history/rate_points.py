"""Selects the readings between which each series' long-term and short-term rates are computed (section 3)."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, Floats, Ints, RowArrays, fill_nan, is_above_limit
from rbi_service.engine.damage.history.readings import Reading, compute_reading_tolerance_mm
from rbi_service.engine.damage.history.timeline import find_first_index_by_parent, find_last_index_by_parent

# Over a shorter interval, measurement scatter cannot be distinguished from corrosion.
MIN_RATE_INTERVAL_DAYS = 180
# At a named CML, a short-term rate needs this interval, or a loss of more than this number of tolerances.
RELIABLE_INTERVAL_DAYS, RELIABLE_LOSS_TOLERANCES = 730, 1.5


@dataclass(frozen=True)
class RatePoints(RowArrays):
    """One row per series. Both rates end at `latest`, the latest retained reading."""

    first: Reading
    latest: Reading
    long_term_start: Reading
    short_term_start: Reading
    span_days: Floats


def is_origin_usable(origin: Reading, first_reading: Reading) -> Bools:
    """Test whether `origin` can start a rate.

    It can if it is known, precedes `first_reading`, and is not contradicted by a thicker one.

    >>> origin = Reading(np.array([0.0, 0.0, 0.0, np.nan]), np.full(4, 7.0))
    >>> is_origin_usable(origin, Reading(np.array([900.0, 0.0, 900.0, 900.0]), np.array([7.5, 7, 7.6, 6]))).tolist()
    [True, False, False, False]
    """
    is_contradicted = is_above_limit(
        first_reading.thickness_mm, origin.thickness_mm + compute_reading_tolerance_mm(origin.thickness_mm)
    )
    return (origin.day < first_reading.day) & ~np.isnan(origin.thickness_mm) & ~is_contradicted


def is_beyond_scatter(age_days: Floats, loss_mm: Floats, latest_mm: Floats) -> Bools:
    """Test whether the interval `age_days` or the loss `loss_mm` is large enough for a reliable short-term rate.

    >>> is_beyond_scatter(np.array([730.0, 729.0, 200.0]), np.array([0.1, 0.75, 0.8]), np.array(6.0)).tolist()
    [True, False, True]
    """
    return (age_days >= RELIABLE_INTERVAL_DAYS) | is_above_limit(
        loss_mm, RELIABLE_LOSS_TOLERANCES * compute_reading_tolerance_mm(latest_mm)
    )


def build_rate_points(series_index: Ints, retained_readings: Reading, origin: Reading, is_named: Bools) -> RatePoints:
    """Build the rate points of each series.

    `series_index` and `retained_readings` have one entry per retained reading; `origin` and `is_named` have one per
    series.
    """
    series_count = len(is_named)
    first_reading = retained_readings.take_readings(find_first_index_by_parent(series_index, series_count))
    latest_reading = retained_readings.take_readings(find_last_index_by_parent(series_index, series_count))
    origin_indices = np.flatnonzero(is_origin_usable(origin, first_reading))
    insertion_indices = np.searchsorted(series_index, origin_indices)
    parent_index = np.insert(series_index, insertion_indices, origin_indices)
    points = Reading(
        np.insert(retained_readings.day, insertion_indices, origin.day[origin_indices]),
        np.insert(retained_readings.thickness_mm, insertion_indices, origin.thickness_mm[origin_indices]),
    )

    age_days = latest_reading.day[parent_index] - points.day
    latest_mm = latest_reading.thickness_mm[parent_index]
    is_old_enough = age_days >= MIN_RATE_INTERVAL_DAYS
    is_short_term_start = is_old_enough & (
        ~is_named[parent_index] | is_beyond_scatter(age_days, points.thickness_mm - latest_mm, latest_mm)
    )
    long_term_start = points.take_readings(find_first_index_by_parent(parent_index, series_count, is_old_enough))
    short_term_start = points.take_readings(find_last_index_by_parent(parent_index, series_count, is_short_term_start))
    first_point = points.take_readings(find_first_index_by_parent(parent_index, series_count))
    return RatePoints(
        first=first_reading,
        latest=latest_reading,
        long_term_start=long_term_start,
        short_term_start=short_term_start.fill_missing(long_term_start),
        span_days=fill_nan(latest_reading.day - first_point.day, 0),
    )
