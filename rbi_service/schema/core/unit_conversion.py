"""Unit conversion with pint, which is imported lazily because SI data never needs it."""

from functools import cache
from typing import Any


@cache
def _get_unit_registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def compute_unit_conversion(source_unit: str, target_unit: str) -> tuple[float, float]:
    """Compute the factor and the offset that convert a value from `source_unit` to `target_unit`.

    >>> [round(term, 4) for term in compute_unit_conversion("degC", "degF")]
    [1.8, 32.0]
    """
    if source_unit == target_unit:
        return 1.0, 0.0
    source, target = (_get_unit_registry().parse_expression(text) for text in (source_unit, target_unit))
    offset, converted_million = (
        _get_unit_registry().Quantity(value * source.magnitude, source.units).m_as(target.units) / target.magnitude
        for value in (0.0, 1e6)
    )
    return (converted_million - offset) / 1e6, offset
