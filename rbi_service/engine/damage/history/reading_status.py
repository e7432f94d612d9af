"""Excludes readings that imply an increase in wall thickness (section 2, step 6)."""

from enum import IntEnum

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints, fill_nan, is_above_limit
from rbi_service.engine.damage.history.readings import compute_reading_tolerance_mm

# A first reading above this multiple of the furnished thickness is taken to lack its decimal point.
MAX_FIRST_READING_RATIO = 2
# Except in small sizes, the heaviest pipe schedules have a wall below this fraction of the bore.
MAX_WALL_TO_BORE_RATIO, ALWAYS_PLAUSIBLE_MM = 0.35, 20
# A renewal may use a heavier schedule, but a missing decimal point multiplies the thickness by 10.
MAX_RENEWAL_RATIO = 5


class ReadingStatus(IntEnum):
    """A reading is excluded if too thick by over one tolerance (`SCATTER`) or over two (`WALL_GREW`)."""

    RETAINED = 0
    SCATTER = 1
    WALL_GREW = 2


def compute_max_plausible_wall_mm(diameter_mm: Floats) -> Floats:
    """Compute the upper bound on a wall for which only `diameter_mm` is known. This rule is our own.

    >>> compute_max_plausible_wall_mm(np.array([25.0, 200.0, np.nan])).tolist()
    [20.0, 70.0, nan]
    """
    return np.maximum(MAX_WALL_TO_BORE_RATIO * diameter_mm, ALWAYS_PLAUSIBLE_MM)


def is_implausible_new_wall(wall_mm: Floats, nominal_mm: Floats, max_plausible_mm: Floats) -> Bools:
    """Test whether `wall_mm` exceeds `MAX_RENEWAL_RATIO` times `nominal_mm`, or `max_plausible_mm` if that is NaN.

    >>> is_implausible_new_wall(np.array([15.2, 55, 55]), np.array([5.5, 5.5, np.nan]), np.full(3, 27.0)).tolist()
    [False, True, True]
    """
    return is_above_limit(wall_mm, fill_nan(MAX_RENEWAL_RATIO * nominal_mm, max_plausible_mm))


def classify_readings(
    series_index: Ints, thickness_mm: Floats, origin_mm: Floats, max_plausible_mm: Floats | float = np.nan
) -> Ints:
    """Return each reading's `ReadingStatus`, by comparison with the minimum retained reading before it.

    The readings must be sorted by (`series_index`, date). An excluded reading is thicker than a retained one, so the
    running minimum of all readings equals that of the retained readings.

    >>> readings_mm = np.array([71.0, 5.0, 4.3, 4.8, 5.2, 6.3])
    >>> [ReadingStatus(code).name for code in classify_readings(np.zeros(6, int), readings_mm, np.full(6, 7.11))]
    ['WALL_GREW', 'RETAINED', 'RETAINED', 'RETAINED', 'SCATTER', 'WALL_GREW']
    """
    running_min_mm = pd.Series(thickness_mm).groupby(series_index, sort=False).cummin().to_numpy()
    is_implausible = is_above_limit(running_min_mm, fill_nan(MAX_FIRST_READING_RATIO * origin_mm, max_plausible_mm))
    reading_tolerance_mm = compute_reading_tolerance_mm(running_min_mm)
    has_grown = is_implausible | is_above_limit(thickness_mm, running_min_mm + 2 * reading_tolerance_mm)
    return np.select(
        [has_grown, is_above_limit(thickness_mm, running_min_mm + reading_tolerance_mm)],
        [ReadingStatus.WALL_GREW, ReadingStatus.SCATTER],
        ReadingStatus.RETAINED,
    )
