"""An item's plan status and next inspection, in the form common to all kinds of equipment."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rbi_service.arrays import CategoricalArray, Floats, classify_by_first_match
from rbi_service.engine.dates import DateArray
from rbi_service.schema.results.run import INSPECTION_BASES


@dataclass(frozen=True)
class Schedule:
    """The plan status, and the date and basis of the next inspection, of each item."""

    plan_status: CategoricalArray
    next_inspection_date: DateArray
    next_inspection_basis: CategoricalArray


def build_schedule(status: CategoricalArray, today: float, due_days_by_basis: Mapping[str, Floats]) -> Schedule:
    """Schedule the next inspection on the earliest of `due_days_by_basis`, but not before `today`.

    A tie goes to the first basis in the mapping.

    >>> status = CategoricalArray(("inspect",), np.array([0]))
    >>> due_days = {"target": np.array([5.0]), "code_external": np.array([2.0])}
    >>> [build_schedule(status, today, due_days).next_inspection_basis.to_series()[0] for today in (0, 9)]
    ['code_external', 'target']
    """
    clamped_days = {basis: np.maximum(day, today) for basis, day in due_days_by_basis.items()}
    earliest_day = reduce(np.fmin, clamped_days.values())
    basis = classify_by_first_match(
        INSPECTION_BASES, {basis: day == earliest_day for basis, day in clamped_days.items()}
    )
    return Schedule(status, DateArray(earliest_day), basis)
