"""Thickness readings, inspection grades and the measurement tolerance (section 1)."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from rbi_service.arrays import Bools, Floats, Ints, RowArrays, fill_nan, is_above_limit, take_or_blank
from rbi_service.engine.dates import DAYS_PER_YEAR

MIN_TOLERANCE_MM, TOLERANCE_FRACTION = 0.5, 0.05
SAME_NOMINAL_RATIO = 1.01


class Grade(IntEnum):
    """Inspection effectiveness, as an index into `GRADES`. A lower value is better; E counts as no inspection."""

    A = 0
    B = 1
    C = 2
    D = 3
    E = 4


@dataclass(frozen=True)
class Reading(RowArrays):
    """One (`day`, `thickness_mm`) pair per row; NaN where there is no reading."""

    day: Floats
    thickness_mm: Floats

    def take_readings(self, indices: Ints) -> "Reading":
        """Select the readings at `indices`; NaN where an index is -1."""
        return Reading(take_or_blank(self.day, indices), take_or_blank(self.thickness_mm, indices))

    def replace_where(self, row_mask: Bools, replacement: "Reading") -> "Reading":
        return Reading(
            np.where(row_mask, replacement.day, self.day),
            np.where(row_mask, replacement.thickness_mm, self.thickness_mm),
        )

    def fill_missing(self, fallback: "Reading") -> "Reading":
        return Reading(fill_nan(self.day, fallback.day), fill_nan(self.thickness_mm, fallback.thickness_mm))


def compute_reading_tolerance_mm(thickness_mm: Floats) -> Floats:
    """Compute g(t), the maximum difference between two valid readings of a wall of `thickness_mm`.

    >>> compute_reading_tolerance_mm(np.array([6.0, 20.0])).tolist()
    [0.5, 1.0]
    """
    return np.maximum(MIN_TOLERANCE_MM, TOLERANCE_FRACTION * thickness_mm)


def is_same_nominal(first_mm: Floats, second_mm: Floats) -> Bools:
    """Test whether two nominal thicknesses are equal, allowing for conversion from inches. Two NaNs are equal.

    >>> is_same_nominal(np.array([7.11, 7.11, np.nan, np.nan]), np.array([7.112, 7.2, np.nan, 7.11])).tolist()
    [True, False, True, False]
    """
    is_close = ~is_above_limit(np.maximum(first_mm, second_mm), SAME_NOMINAL_RATIO * np.minimum(first_mm, second_mm))
    return is_close & (np.isnan(first_mm) == np.isnan(second_mm))


def is_at_or_below(thickness_mm: Floats, limit_mm: Floats) -> Bools:
    """Test `thickness_mm` <= `limit_mm`, ignoring rounding error; False where either is NaN.

    >>> is_at_or_below(np.array([3.0, 3.1, np.nan]), np.array(3.0)).tolist()
    [True, False, False]
    """
    return ~is_above_limit(thickness_mm, limit_mm) & ~np.isnan(thickness_mm) & ~np.isnan(limit_mm)


def compute_shortfall_mm(thickness_mm: Floats, minimum_mm: Floats) -> Floats:
    """Compute how far `thickness_mm` is below `minimum_mm`; NaN unless it is at or below it.

    >>> compute_shortfall_mm(np.array([2.5, 3.0, 3.1]), np.array(3.0)).tolist()
    [0.5, 0.0, nan]
    """
    return np.where(is_at_or_below(thickness_mm, minimum_mm), minimum_mm - thickness_mm, np.nan)


def compute_corrosion_rate_mm_y(earlier: Reading, later: Reading) -> Floats:
    """Compute the corrosion rate of API 510 and API 570 between two readings; negative if `later` is thicker.

    >>> earlier, later = Reading(np.array(0.0), np.array(7.0)), Reading(np.array(1461.0), np.array(6.0))
    >>> float(compute_corrosion_rate_mm_y(earlier, later))
    0.25
    """
    return (earlier.thickness_mm - later.thickness_mm) / (later.day - earlier.day) * DAYS_PER_YEAR
