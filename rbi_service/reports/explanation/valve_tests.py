"""Evaluation of a single valve test, by the same rule as a run."""

from typing import Literal

from rbi_service.arrays import is_above_limit
from rbi_service.engine.valves.reliability import FAILED_POP_RATIO
from rbi_service.schema.core.records import Record

OpeningResult = Literal["pass", "fail"]


def compute_pop_ratio(test: Record, set_pressure_kpag: float | None) -> float | None:
    """Compute pop pressure / set pressure (that of `test`, or else `set_pressure_kpag`); None if unknown."""
    pop_kpag, set_kpag = test.get("pop_pressure_kpag"), test.get("set_pressure_kpag") or set_pressure_kpag
    return pop_kpag / set_kpag if pop_kpag and set_kpag else None


def classify_valve_opening(test: Record, set_pressure_kpag: float | None) -> OpeningResult | None:
    """Classify whether the valve opened; None if `test` does not record it. A high pop overrides a recorded pass.

    >>> [classify_valve_opening({"result": "pass", "pop_pressure_kpag": pop_kpag}, 1000) for pop_kpag in (1300, 1320)]
    ['pass', 'fail']
    """
    pop_ratio = compute_pop_ratio(test, set_pressure_kpag) or 0
    if test.get("result") == "fail" or is_above_limit(pop_ratio, FAILED_POP_RATIO):
        return "fail"
    return "pass" if test.get("result") or test.get("pop_pressure_kpag") else None
