"""Pareto dominance filters for the options of each component. Rows must be sorted by `parent_index`."""

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints


def is_first_in_group(parent_index: Ints) -> Bools:
    """Return a mask of the first row of each run of equal `parent_index`.

    >>> is_first_in_group(np.array([4, 4, 7])).tolist()
    [True, False, True]
    """
    return np.diff(parent_index, prepend=parent_index[:1] - 1) != 0


def select_non_dominated(parent_index: Ints, objectives: list[np.ndarray]) -> Ints:
    """Select the rows for which no other row of the same parent is as low in all `objectives`. Keeps one of equal rows.

    >>> select_non_dominated(np.zeros(3, int), [np.array([1.0, 2.0, 3.0]), np.array([5.0, 6.0, 4.0])]).tolist()
    [0, 2]
    """
    # In lexicographic order only an earlier row can dominate, so the first remaining row is non-dominated.
    remaining_indices = np.lexsort([*reversed(objectives), parent_index])
    retained_indices = [remaining_indices[:0]]
    while len(remaining_indices):
        is_first = is_first_in_group(parent_index[remaining_indices])
        leader_indices = remaining_indices[is_first][np.cumsum(is_first) - 1]
        retained_indices.append(remaining_indices[is_first])
        remaining_indices = remaining_indices[
            np.any([values[remaining_indices] < values[leader_indices] for values in objectives], axis=0)
        ]
    return np.sort(np.concatenate(retained_indices))


def is_benefit_improved(parent_index: Ints, benefit: Floats) -> Bools:
    """Return where `benefit` exceeds that of all earlier rows of the same parent. Rows must be in cost order.

    >>> is_benefit_improved(np.array([0, 0, 0, 1]), np.array([1.0, 1.0, 2.0, 0.0])).tolist()
    [True, False, True, True]
    """
    running_max = pd.Series(benefit).groupby(parent_index, sort=False).cummax().to_numpy()
    return is_first_in_group(parent_index) | (benefit > np.roll(running_max, 1))
