"""Column declarations derived from a TypedDict, so that one class both types a response and describes it in OpenAPI."""

from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    NotRequired,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

from rbi_service.schema.core.column import Column, ColumnKind
from rbi_service.schema.core.labels import format_label


class _IsoDateMarker:
    """`Annotated` metadata that marks a string as an ISO date."""


IsoDate = Annotated[str, _IsoDateMarker]

_KIND_BY_TYPE: dict[Any, ColumnKind] = {float: "number", int: "integer", str: "text", bool: "boolean"}


def _build_column(name: str, type_hint: Any, help_text: str) -> Column:
    origin, arguments = get_origin(type_hint), get_args(type_hint)
    if origin is Annotated:
        help_text = next((metadata for metadata in arguments[1:] if isinstance(metadata, str)), help_text)
        if _IsoDateMarker in arguments:
            return Column(name, "date", help_text)
        return _build_column(name, arguments[0], help_text)
    if origin in (Union, UnionType, NotRequired):
        non_null_types = [argument for argument in arguments if argument is not NoneType]
        if len(non_null_types) == 1:
            return _build_column(name, non_null_types[0], help_text)
        return Column(name, "any", help_text)
    if origin is Literal:
        return Column(name, "choice", help_text, choices=arguments)
    if origin is list:
        return Column(name, "list", help_text, item=_build_column(name, arguments[0], help_text))
    if origin is dict:
        return Column(name, "mapping", help_text, item=_build_column("item", arguments[1], help_text))
    if is_typeddict(type_hint):
        return Column(name, "object", help_text, fields=build_response_columns(type_hint))
    return Column(name, _KIND_BY_TYPE.get(type_hint, "any"), help_text)


@cache
def build_response_columns(typed_dict: type) -> tuple[Column, ...]:
    """Build a `Column` for each key of `typed_dict`. Its help is the string in `Annotated`, or else the key's label.

    >>> from typing import TypedDict
    >>> class Reading(TypedDict):
    ...     date: IsoDate
    ...     thickness_mm: Annotated[float | None, "The thinnest wall found."]
    >>> [(column.name, column.kind, column.help) for column in build_response_columns(Reading)]
    [('date', 'date', 'Date.'), ('thickness_mm', 'number', 'The thinnest wall found.')]
    """
    type_hints = get_type_hints(typed_dict, include_extras=True)
    return tuple(_build_column(name, type_hint, f"{format_label(name)}.") for name, type_hint in type_hints.items())
