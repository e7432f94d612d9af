"""Formats a cell value as text. The workbook subprocess imports this module, so it has no slow imports."""

from collections.abc import Mapping
from datetime import date, datetime, time
from typing import Any


def format_cell_value(value: Any) -> str:
    """Format `value` as a user would enter it in a cell.

    >>> [format_cell_value(value) for value in (101.0, True, None, {"H2S": 0.02}, datetime(2020, 5, 14))]
    ['101', 'true', '', 'H2S:0.02', '2020-05-14']
    """
    if isinstance(value, str):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) and value.time() == time() else value).isoformat()
    if isinstance(value, Mapping):
        return ";".join(f"{key}:{item}" for key, item in value.items())
    if isinstance(value, list | tuple):
        # The trailing separator distinguishes a one-element list from a scalar.
        return ";".join(map(str, value)) + ";" * (len(value) == 1)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
