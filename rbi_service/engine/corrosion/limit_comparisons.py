"""Comparisons with a limit that ignore floating-point rounding error, and are False for a NaN value."""

import numpy as np

from rbi_service.arrays import Bools, Floats, is_above_limit


def is_above(value: Floats, limit: Floats | float) -> Bools:
    return is_above_limit(value, limit)


def is_below(value: Floats, limit: Floats | float) -> Bools:
    return is_above_limit(limit, value)


def is_at_least(value: Floats, limit: Floats | float) -> Bools:
    """Test `value` >= `limit`.

    >>> is_at_least(np.array([0.1 + 0.7, 0.79, np.nan]), 0.8).tolist()
    [True, False, False]
    """
    return ~is_below(value, limit) & ~np.isnan(value)


def is_at_most(value: Floats, limit: Floats | float) -> Bools:
    return ~is_above(value, limit) & ~np.isnan(value)
