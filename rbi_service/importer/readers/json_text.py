"""Reads JSON, either as a document or as an array of row objects."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

from rbi_service.importer.readers.cell_text import format_cell_value
from rbi_service.importer.readers.encoding import decode_text
from rbi_service.importer.readers.sheet import MAX_SHEET_ROWS, Sheet, build_cells_from_rows, build_unreadable_error
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.validation.limits import (
    MAX_DOCUMENT_BYTES,
    MAX_JSON_DEPTH,
    build_too_large_error,
    validate_table_shape,
)

_STRING_LITERAL = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_WHITESPACE = re.compile(r"\s*")
_ROW_ARRAY_KEYS = ("items", "rows")
"""The keys under which a wrapper object may hold the row array, as in the API's list responses."""


def _build_json_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a dict from `pairs`, and reject duplicate keys."""
    json_object = dict(pairs)
    if len(json_object) < len(pairs):
        duplicate_key = next(key for key, count in Counter(key for key, _ in pairs).items() if count > 1)
        raise InputError.from_field(duplicate_key, "DUPLICATE_KEY", "One object gives this key twice. Keep one.")
    return json_object


_DECODER = json.JSONDecoder(object_pairs_hook=_build_json_object)


def _build_depth_error() -> InputError:
    return build_too_large_error("The nesting of the JSON", f"{MAX_JSON_DEPTH} levels", "Give plain values.")


def _build_syntax_error(error: ValueError) -> InputError:
    return build_unreadable_error(f"This is not valid JSON: {error}. Correct the text at that position.")


def _parse_json(text: str) -> Any:
    brackets = re.findall(r"[\[\]{}]", _STRING_LITERAL.sub("", text))
    if any(depth > MAX_JSON_DEPTH for depth in accumulate(1 if bracket in "[{" else -1 for bracket in brackets)):
        raise _build_depth_error()
    try:
        return _DECODER.decode(text)
    except InputError:
        raise
    except ValueError as error:
        raise _build_syntax_error(error) from error


def read_json_document(content: bytes) -> Any:
    """Decode and parse a JSON document, within `MAX_DOCUMENT_BYTES` and `MAX_JSON_DEPTH`."""
    if len(content) > MAX_DOCUMENT_BYTES:
        raise build_too_large_error(
            "The document's size", f"{MAX_DOCUMENT_BYTES // 2**20} MiB", "Send a table as an array."
        )
    return _parse_json(decode_text(content).content.decode())


def _iterate_array_elements(text: str) -> Iterator[Any]:
    """Yield the elements of the JSON array in `text` one at a time, so that they are never all in memory."""

    def skip_whitespace(position: int) -> int:
        match = _WHITESPACE.match(text, position)
        return match.end() if match else position

    position = skip_whitespace(text.index("[") + 1)
    try:
        has_next_element = not text.startswith("]", position)
        while has_next_element:
            element, position = _DECODER.raw_decode(text, position)
            yield element
            position = skip_whitespace(position)
            if has_next_element := text.startswith(",", position):
                position = skip_whitespace(position + 1)
        if text[position:].strip() != "]":
            raise json.JSONDecodeError("Expecting ',' or the closing ']'", text, position)
    except RecursionError as error:
        raise _build_depth_error() from error
    except InputError:
        raise
    except ValueError as error:
        raise _build_syntax_error(error) from error


def _format_json_cell(value: Any, row_number: int, key: str) -> str:
    """Format `value` as cell text, and reject nested containers."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        if any(isinstance(item, dict | list) for item in items):
            message = "This value is nested too deeply for a table. Give a number, a text, or a flat list or object."
            raise InputError([Problem("error", "TOO_LARGE", message, row=row_number, column=key)])
    return format_cell_value(value)


def build_sheet_from_records(records: Iterator[Any] | Sequence[Any]) -> Sheet:
    """Build a sheet with one row for each of `records`, and one column for each distinct key."""
    headers: dict[str, None] = {}

    def iterate_rows() -> Iterator[list[str]]:
        for row_number, record in enumerate(records, 1):
            if not isinstance(record, Mapping):
                raise build_unreadable_error(
                    'This is not an object. Give an array of objects, as in [{"tag": "V-1"}].', row_number
                )
            headers.update(dict.fromkeys(record))
            # Each row has a cell for every key seen so far, so the column limit must be checked on every row.
            validate_table_shape(row_number, len(headers), MAX_SHEET_ROWS)
            yield [_format_json_cell(record.get(key), row_number, key) for key in headers]

    cells = build_cells_from_rows(iterate_rows())
    return Sheet(None, cells.iloc[:, : len(headers)], [key.encode(errors="replace").decode() for key in headers])


def read_json_rows(content: bytes) -> Sheet:
    """Read a JSON array of objects, which may be wrapped in an object under one of `_ROW_ARRAY_KEYS`."""
    if content.lstrip().startswith(b"["):
        return build_sheet_from_records(_iterate_array_elements(content.decode()))
    document = read_json_document(content)
    for key in _ROW_ARRAY_KEYS:
        if isinstance(document.get(key), list):
            return build_sheet_from_records(document[key])
    raise build_unreadable_error(
        'This JSON is one object, not a table. Give an array of objects, as in [{"tag": "V-1"}].'
    )
