"""The text format of a table cell that contains a list (`1.58;4.73`) or a mapping (`H2S:0.02;NH3:0.01`)."""

from collections.abc import Iterable, Mapping
from itertools import zip_longest
from typing import Any

from rbi_service.schema.core.column import Column

ITEM_SEPARATOR = ";"
_FIELD_SEPARATOR, _FIELD_ITEM_SEPARATOR = "/", "|"


def format_flat_cell(value: Mapping[str, Any] | Iterable[Any]) -> str:
    """Format a list or a mapping as the text of one cell.

    >>> format_flat_cell({"H2S": 0.02, "NH3": 0.01})
    'H2S:0.02;NH3:0.01'
    """
    if isinstance(value, Mapping):
        return ITEM_SEPARATOR.join(f"{key}:{item}" for key, item in value.items())
    return ITEM_SEPARATOR.join(str(item) for item in value)


def format_flat_object(values: Iterable[str | float | Iterable[str] | None]) -> str:
    """Format an object's field `values`, in their declared order, as one item of a mapping cell.

    >>> format_flat_object(["unknown", None, 2.5, ["ph", "pwht"], []])
    'unknown//2.5/ph|pwht'
    """
    texts = (
        value if value is None or isinstance(value, str | float) else _FIELD_ITEM_SEPARATOR.join(value)
        for value in values
    )
    return _FIELD_SEPARATOR.join("" if text is None else str(text) for text in texts).rstrip(_FIELD_SEPARATOR)


def _parse_item(text: str, column: Column | None) -> Any:
    if column and column.kind == "object":
        field_texts = zip_longest(column.fields, text.split(_FIELD_SEPARATOR), fillvalue="")
        return {field.name: _parse_field(text, field) for field, text in field_texts if isinstance(field, Column)}
    return float(text) if column and column.kind == "number" else text


def _parse_field(text: str, column: Column) -> Any:
    if column.kind == "list":
        return text.split(_FIELD_ITEM_SEPARATOR) if text else []
    return _parse_item(text, column) if text else None


def parse_flat_cell(text: str, column: Column) -> list[Any] | dict[str, Any]:
    """Parse the list or mapping in the cell `text`, which must have passed validation for `column`."""
    items = text.split(ITEM_SEPARATOR) if text else []
    if column.kind == "list":
        return [_parse_item(item, column.item) for item in items]
    return {key: _parse_item(value, column.item) for key, _, value in (item.rpartition(":") for item in items)}
