"""Run a calculation on its declared example."""

from rbi_service import calculate
from rbi_service.engine.calculation_registry import CALCULATIONS


def calculate_example(calculation_name, **overrides):
    return calculate(calculation_name, CALCULATIONS[calculation_name].read_example() | overrides)
