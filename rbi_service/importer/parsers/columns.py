"""Dispatches a column to the parser for its kind, parses list and mapping cells, and defines `ReadOptions`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rbi_service.importer.parsers.categories import parse_choice_column, parse_text_column
from rbi_service.importer.parsers.cells import ColumnCells, skip_missing_values
from rbi_service.importer.parsers.dates import DateParser
from rbi_service.importer.parsers.notation import NUMBER_PATTERN, NumberNotation
from rbi_service.importer.parsers.numbers import NumberParser
from rbi_service.importer.parsers.sizes import parse_diameter_column
from rbi_service.importer.parsers.toxics import parse_toxics_columns
from rbi_service.importer.profile import ImportProfile
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR, format_flat_cell
from rbi_service.schema.validation.value_rules import InvalidValueError, parse_choice, validate_mapping

_NAME_AND_NUMBER = re.compile(rf"(.+?)\s*[:=\s]\s*({NUMBER_PATTERN})\s*(?:mol)?\s*%?")


def _split_items(text: str) -> list[str]:
    return [item.strip() for item in re.split(rf"[{ITEM_SEPARATOR}\n]|,\s", text) if item.strip()]


def _parse_collection_column(cells: ColumnCells) -> pd.Series:
    """Parse cells that hold several values: a list of levels, or a gas composition."""
    column = cells.column
    assert column.item is not None
    item_column = column.item
    number_parser = NumberParser(
        replace(cells, column=item_column, unit=cells.unit or item_column.unit, file_has_decimal_commas=False)
    )

    def parse_list(text: str) -> list[Any]:
        if item_column.kind == "choice":
            return [
                parse_choice(item_column, word) for word in _split_items(text) if word.casefold() not in ("no", "none")
            ]
        return [
            number_parser.parse_cell(word).value if item_column.kind == "number" else word
            for word in _split_items(text)
        ]

    def parse_composition(text: str) -> dict[str, float]:
        matches = [_NAME_AND_NUMBER.fullmatch(word) for word in _split_items(text)]
        if not all(matches):
            raise InvalidValueError("NOT_A_MAPPING", f'"{text}" cannot be read. Write it as in methane:90;ethane:10.')
        return validate_mapping(
            column, [(match[1], NumberNotation().parse_number(match[2])) for match in matches if match]
        )

    def parse_cell(text: str) -> str | None:
        collection = parse_list(text) if column.kind == "list" else parse_composition(text)
        if None in collection or len(collection) > (column.max_items or len(collection)):
            raise InvalidValueError("OUT_OF_RANGE", f"Give up to {column.max_items} values, separated by semicolons.")
        return format_flat_cell(collection) or None

    return cells.parse_distinct(skip_missing_values(parse_cell), "str")


@dataclass(frozen=True)
class ReadOptions:
    """The options and site context for reading one file."""

    profile: ImportProfile = field(default_factory=ImportProfile)
    ambient_temperature_c: float = 15
    """The value of a cell that says AMB."""
    today: date = field(default_factory=date.today)
    """The site's local date. Any later date is a future date."""
    is_interactive: bool = False
    """True if a user will see the questions. Enables the search for follow-up questions and for offers."""
    report_progress: Callable[[float], None] = lambda fraction: None
    """Called with the fraction of the columns that has been parsed."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The settings that the site sets explicitly."""
    is_record: bool = False
    """True for a single row from a program, which has only the fields to change."""


def parse_column(cells: ColumnCells) -> pd.Series:
    """Parse `cells` into a typed column, with NA where a cell is blank or invalid."""
    kind = cells.column.kind
    if cells.column.name == "toxics":
        blank_column = pd.Series(np.nan, cells.text.index)
        return parse_toxics_columns(cells, {}, blank_column.astype("str"), blank_column)
    if cells.column.name == "diameter_mm":
        return parse_diameter_column(cells, None, np.ones(len(cells.text), dtype=bool))[0]
    if kind in ("number", "integer"):
        return NumberParser(cells).parse_column()
    if kind == "date":
        return DateParser(cells).parse_column()
    if kind in ("list", "mapping"):
        return _parse_collection_column(cells)
    return parse_text_column(cells) if kind == "text" else parse_choice_column(cells)
