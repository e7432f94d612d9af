"""Rounding of values for display. Machine-readable files keep full precision."""

import math
from typing import Any

BLANK_TEXT = "–"


def format_rounded_number(value: float) -> str:
    """Format `value` with three significant figures, or more if its integer part is longer.

    >>> [format_rounded_number(value) for value in (0, 0.0000306, 0.02346, 7.0, 377.8, 12345.6)]
    ['0', '3.06e-5', '0.0235', '7', '378', '12,346']
    """
    if value and not 1e-3 <= abs(value) < 1e12:
        mantissa, exponent = f"{value:.2e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def format_display_value(value: Any) -> str:
    """Format any JSON `value` as short display text."""
    if value is None or value in ([], {}) or (isinstance(value, float) and math.isnan(value)):
        return BLANK_TEXT
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return format_rounded_number(value)
    if isinstance(value, dict):
        return ", ".join(f"{key} {format_display_value(item)}" for key, item in value.items())
    return ", ".join(map(format_display_value, value)) if isinstance(value, list) else str(value)


def format_percent(fraction: float) -> str:
    return "<0.1 %" if 0 < fraction < 0.001 else f"{100 * fraction:.1f} %"
