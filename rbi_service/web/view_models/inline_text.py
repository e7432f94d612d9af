"""Inline content that view models share: styled text, punctuated lists and formatted record fields."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rbi_service.schema.core.labels import format_label
from rbi_service.web.formatting import format_quantity, format_value

Value = TypeVar("Value")


@dataclass(frozen=True)
class StyledText:
    text: str
    css_class: str


@dataclass(frozen=True)
class ListEntry(Generic[Value]):
    """One element of a list inside a sentence. `suffix` is the punctuation that follows it."""

    value: Value
    suffix: str


def build_inline_list(values: Iterable[Value], total_count: int = 0) -> list[ListEntry[Value]]:
    """Punctuate `values` as the end of a sentence. A `total_count` above their number marks the list as truncated.

    >>> [entry.value + entry.suffix for entry in build_inline_list(["P-1", "P-2"], total_count=3)]
    ['P-1,', 'P-2 and others.']
    """
    values = list(values)
    ending = " and others." if total_count > len(values) else "."
    return [ListEntry(value, "," if number < len(values) else ending) for number, value in enumerate(values, 1)]


def join_present(*parts: Any, separator: str = " ") -> str:
    """Join the truthy `parts`, so that `condition and text` gives an optional part.

    >>> join_present("Due.", None, 0, "Overdue.")
    'Due. Overdue.'
    """
    return separator.join(filter(None, parts))


def format_labels(names: Iterable[str]) -> str:
    return ", ".join(map(format_label, names))


def format_field(record: Mapping[str, Any], name: str) -> str:
    """Format `record[name]` with its unit, in the request's unit system."""
    return format_quantity(record[name], name)


def format_cells(record: Mapping[str, Any], names: Iterable[str]) -> list[str]:
    """Format the fields `names` without units, for columns whose headers have the units."""
    return [format_value(record[name], name) for name in names]
