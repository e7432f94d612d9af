"""Forms made from column declarations. A field's name is its path, as in `devices.0.loads.1.cause`."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from rbi_service.importer.readers.cell_text import format_cell_value
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.records import Record

OFF = "off"
"""The text that stands for null in a nullable setting."""


def is_object_list(column: Column) -> bool:
    return column.kind == "list" and column.item is not None and column.item.kind == "object"


def is_nested(column: Column) -> bool:
    return column.kind == "object" or is_object_list(column)


def format_input_text(value: Any) -> str:
    """Format `value` as the text of a form field."""
    return (
        format_cell_value(value).removesuffix(ITEM_SEPARATOR).replace(ITEM_SEPARATOR, f"{ITEM_SEPARATOR} ")
        if isinstance(value, list | dict)
        else format_cell_value(value)
    )


def _parse_field_text(column: Column, text: str) -> Any:
    items = [item.strip() for item in text.split(ITEM_SEPARATOR) if item.strip()]
    if column.kind == "mapping":
        return {key.strip(): value.strip() for key, _, value in (item.rpartition(":") for item in items)}
    return items if column.kind == "list" else text


def read_form(columns: Iterable[Column], form: Mapping[str, str], prefix: str = "") -> Record:
    """Parse the fields of `form` into a nested document, omitting blanks. The result is not yet validated."""
    document: Record = {}
    for column in columns:
        path = prefix + column.name
        if column.item and is_object_list(column):
            count = form.get(f"{path}.count", "")
            indices = range(min(int(count), column.max_items or 0)) if re.fullmatch(r"[0-9]{1,6}", count) else ()
            if items := [read_form(column.item.fields, form, f"{path}.{index}.") for index in indices]:
                document[column.name] = items
        elif column.kind == "object":
            if nested_document := read_form(column.fields, form, f"{path}."):
                document[column.name] = nested_document
        elif text := form.get(path, "").strip():
            document[column.name] = None if column.nullable and text.lower() == OFF else _parse_field_text(column, text)
    return document


def resize_list(document: Record, add_path: str | None, remove_path: str | None) -> None:
    """Append an item to the list at `add_path`, or delete the item at `remove_path`. An invalid path is ignored."""
    *parent_keys, last_key = (add_path or remove_path or "").split(".")
    container: Any = document
    try:
        for key in parent_keys:
            container = container[int(key)] if isinstance(container, list) else container.setdefault(key, {})
        if add_path:
            container.setdefault(last_key, []).append({})
        else:
            del container[int(last_key)]
    except (LookupError, ValueError, AttributeError, TypeError):
        return


def collect_invalid_paths(problems: Iterable[Mapping[str, Any]]) -> set[str]:
    return {re.sub(r"\[(\d+)\]", r".\1", problem["column"] or "").removeprefix("inputs.") for problem in problems}
