"""Validation of JSON documents with marshmallow schemas that are generated from the column declarations.

The same schemas describe the API in OpenAPI.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from functools import cache
from numbers import Real
from typing import Any

from marshmallow import EXCLUDE, Schema, ValidationError, fields, validate, validates_schema

from rbi_service.schema.core.column import Column, ColumnKind
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.validation.limits import MAX_CELL_CHARACTERS
from rbi_service.schema.validation.value_rules import (
    InvalidValueError,
    format_unknown_key_message,
    parse_boolean_text,
    parse_choice,
    validate_date,
    validate_mapping,
    validate_number,
)

_MISSING_VALUE_MESSAGES = {"required": "A value is needed.", "null": "A value is needed. Null is not allowed."}
_JSON_TYPE_BY_KIND: dict[ColumnKind, str] = {"number": "number", "integer": "integer", "boolean": "boolean"}


class _CodedMessage(str):
    """An error message that carries its problem code through marshmallow."""

    code = "INVALID_VALUE"


def _build_validation_error(code: str, text: str) -> ValidationError:
    message = _CodedMessage(text)
    message.code = code
    return ValidationError([message])


def _parse_number(column: Column, value: Any) -> float:
    try:
        number = float(value) if isinstance(value, Real | str) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InvalidValueError("NOT_A_NUMBER", "The value is not a finite number. Give a number, as in 12.5.")
    validate_number(column, number)
    return int(number) if column.kind == "integer" or isinstance(value, int) else number


def _parse_text(column: Column, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InvalidValueError("NOT_TEXT", "The value is not text. Give it in quotation marks.")
    text = str(value).strip().encode(errors="replace").decode()
    if len(text) > MAX_CELL_CHARACTERS or (column.required and not text):
        raise InvalidValueError(
            "OUT_OF_RANGE", f"The text has {len(text):,} characters. Give 1 to {MAX_CELL_CHARACTERS:,}."
        )
    return text


def _parse_date(column: Column, value: Any) -> str:
    try:
        parsed_date = value.date() if isinstance(value, datetime) else date.fromisoformat(str(value))
    except ValueError as error:
        raise InvalidValueError("NOT_A_DATE", "The value is not a date. Write it as 2020-05-14.") from error
    return validate_date(parsed_date).isoformat()


_PARSER_BY_KIND: dict[ColumnKind, Callable[[Column, Any], Any]] = {
    "number": _parse_number,
    "integer": _parse_number,
    "text": _parse_text,
    "choice": lambda column, value: parse_choice(column, _parse_text(column, value)),
    "boolean": lambda column, value: parse_boolean_text(str(value)),
    "date": _parse_date,
}


class _ScalarField(fields.Field[Any]):
    """A single JSON value, validated against `column` by the same rules as a table cell."""

    def __init__(self, column: Column, **options: Any) -> None:
        super().__init__(**options)
        self.column = column

    def _deserialize(self, value: Any, attr: str | None, data: Mapping[str, Any] | None, **kwargs: Any) -> Any:
        try:
            return _PARSER_BY_KIND[self.column.kind](self.column, value)
        except InvalidValueError as error:
            raise _build_validation_error(error.code, str(error)) from error


class DocumentSchema(Schema):
    """Base class of the generated schemas."""

    error_messages = {"type": 'The value is not an object. Give one, as in {"name": 1}.'}  # noqa: RUF012

    class Meta:
        unknown = EXCLUDE

    @validates_schema(pass_original=True, skip_on_field_errors=False)
    def reject_unknown_keys(self, data: Any, original: Any, **kwargs: Any) -> None:
        """Reject undeclared keys, so that a misspelt key is not treated as an absent one."""
        unknown_keys = [str(key) for key in original if key not in self.fields] if isinstance(original, Mapping) else []
        if unknown_keys:
            raise ValidationError(
                {
                    key: _build_validation_error("UNKNOWN_KEY", format_unknown_key_message(key, self.fields)).messages
                    for key in unknown_keys[:50]
                }
            )

    def dump(self, obj: Any, *, many: bool | None = None) -> Any:
        """Return `obj` unchanged: it is already JSON, and serialising each field would double the response time."""
        return obj


def _build_openapi_metadata(column: Column, is_response: bool) -> dict[str, Any]:
    metadata: dict[str, Any] = {"description": column.help + (f" Unit: {column.unit}." if column.unit else "")}
    if column.kind in _PARSER_BY_KIND:
        metadata["type"] = _JSON_TYPE_BY_KIND.get(column.kind, "string")
    if column.kind == "date":
        metadata["format"] = "date"
    if column.kind == "choice":
        metadata["enum"] = [*column.choices, *([None] if is_response or not column.required else [])]
    limits = {"exclusiveMinimum": column.above, "minimum": column.at_least, "maximum": column.at_most}
    constraints = {} if is_response else limits | {"default": column.default}
    return metadata | {name: value for name, value in constraints.items() if value is not None}


def _build_mapping_validator(column: Column) -> Callable[[dict[str, Any]], None]:
    def validate_entries(mapping: dict[str, Any]) -> None:
        try:
            if column.item and column.item.kind in ("number", "integer"):
                validate_mapping(column, mapping.items())
        except InvalidValueError as error:
            raise _build_validation_error(error.code, str(error)) from error

    return validate_entries


def build_marshmallow_field(
    column: Column, title: str, is_response: bool = False, is_item: bool = False
) -> fields.Field[Any]:
    """Build the field that validates and describes `column`. `title` prefixes the names of nested schemas."""
    options: dict[str, Any] = {
        "required": column.required and (is_response or not column.required_unless),
        "allow_none": is_response or bool(column.required_unless) or not (column.required or is_item),
        "metadata": _build_openapi_metadata(column, is_response),
        "error_messages": _MISSING_VALUE_MESSAGES,
    }
    if column.kind in _PARSER_BY_KIND:
        return _ScalarField(column, **options)
    if column.kind == "any":
        return fields.Raw(**options)
    title += column.name.title().replace("_", "")
    if column.kind == "object":
        if not column.fields:
            return fields.Dict(**options)
        return fields.Nested(build_marshmallow_schema(column.fields, title, is_response), **options)
    assert column.item is not None, f"Column {column.name!r} of kind {column.kind!r} must declare `item`."
    item_field = build_marshmallow_field(column.item, title, is_response, is_item=True)
    min_length = int(column.required and not is_response)
    length_validator = validate.Length(
        min_length, column.max_items, error=f"Give {min_length} to {column.max_items or 0:,} entries."
    )
    if column.kind == "list":
        return fields.List(item_field, validate=length_validator, **options)
    key_field = _ScalarField(Column("key", "text", required=True))
    return fields.Dict(key_field, item_field, validate=[length_validator, _build_mapping_validator(column)], **options)


@cache
def build_marshmallow_schema(columns: tuple[Column, ...], title: str, is_response: bool = False) -> type[Schema]:
    """Build the schema class `title`. If `is_response` is true, it describes output, where any value may be null."""
    return DocumentSchema.from_dict(
        {column.name: build_marshmallow_field(column, title, is_response) for column in columns}, name=title
    )


def iterate_validation_problems(messages: Any, input_value: Any, path: str = "") -> Iterator[Problem]:
    """Yield a `Problem` for each of marshmallow's nested `messages`, with the path of its field in `input_value`."""
    if isinstance(messages, list):
        value = None if input_value is None or isinstance(input_value, Mapping | list) else str(input_value)[:200]
        for message in messages:
            if isinstance(message, Mapping):
                yield from iterate_validation_problems(message, input_value, path)
                continue
            is_missing = message in _MISSING_VALUE_MESSAGES.values()
            code = "MISSING_VALUE" if is_missing else getattr(message, "code", _CodedMessage.code)
            yield Problem("error", code, str(message), column=path.lstrip(".") or None, value=value)
        return
    for key, nested_messages in messages.items():
        if isinstance(input_value, list) and isinstance(key, int):
            yield from iterate_validation_problems(nested_messages, input_value[key], f"{path}[{key}]")
        elif key == "_schema" or not isinstance(input_value, Mapping):
            yield from iterate_validation_problems(nested_messages, input_value, path)
        else:
            yield from iterate_validation_problems(nested_messages, input_value.get(key), f"{path}.{key}")


@cache
def _get_schema_instance(columns: tuple[Column, ...]) -> Schema:
    """Return the cached schema for `columns`. It is stateless, so threads may share it.

    A new instance copies every field, which takes longer than the validation.
    """
    return build_marshmallow_schema(columns, "Document")()


def parse_document(columns: tuple[Column, ...], document: Any, path: str = "") -> dict[str, Any]:
    """Validate `document` against `columns`, and return it with each value in its declared type.

    Defaults are not applied.
    """
    try:
        parsed_document: dict[str, Any] = _get_schema_instance(columns).load(document)
    except ValidationError as error:
        raise InputError(list(iterate_validation_problems(error.messages, document, path))[:1000]) from error
    return parsed_document


def require_json_object(input_value: Any, field_name: str) -> dict[str, Any]:
    if not isinstance(input_value, Mapping):
        raise InputError.from_field(field_name, _CodedMessage.code, DocumentSchema.error_messages["type"])
    return dict(input_value)
