"""Parses unit spellings, and builds the conversion from each to a column's unit."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from rbi_service.constants import STANDARD_ATMOSPHERE_KPA
from rbi_service.importer.importable_columns import build_importable_table
from rbi_service.importer.vocabulary.currency import (
    BASE_CURRENCY,
    CurrencyUnit,
    find_denominator_factor,
    format_unconverted_currency_note,
    is_currency_column,
    parse_currency_unit,
)
from rbi_service.importer.vocabulary.word_lists import read_word_list
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import Problem, format_spelling_suggestion
from rbi_service.schema.core.unit_conversion import compute_unit_conversion
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.validation.value_rules import InvalidValueError

NOMINAL_UNITS = ("NPS", "DN")
CONCENTRATION_UNITS = {
    **dict.fromkeys(("wt%", "%wt", "mass%", "weight%", "w/w%", "%w/w", "wtpct", "중량%"), ("mass", 1e-2)),
    **dict.fromkeys(("mol%", "%mol", "mole%", "vol%", "%vol", "v/v%", "%v/v", "부피%"), ("mole", 1e-2)),
    **dict.fromkeys(("ppmw", "wppm", "ppmwt", "wtppm", "mg/kg"), ("mass", 1e-6)),
    **dict.fromkeys(("ppmv", "vppm", "ppmmol", "molppm"), ("mole", 1e-6)),
    **dict.fromkeys(("massfraction", "wtfraction", "weightfraction"), ("mass", 1.0)),
    **dict.fromkeys(("molefraction", "molfraction"), ("mole", 1.0)),
    **{"%": (None, 1e-2), "ppm": (None, 1e-6), "mass": ("mass", None), "mole": ("mole", None)},
}
"""(basis, scale) by normalised spelling. Either is None if the spelling does not specify it."""
NOTATION_CHOICES = {
    "date": ("day-first", "month-first", "year-first"),
    "day_count": ("from-1900", "from-1904"),
    "decimal": ("point", "comma"),
}
"""The notations that a file can leave ambiguous. A profile declares them under `units`."""
_UNITS_WITHOUT_DEFAULT_DATUM = ("mmHg", "torr", "atm")
_PARTIAL_PRESSURE_COLUMN = "h2_partial_pressure_kpa"
_ABSOLUTE_PRESSURE_COLUMNS = ("atmospheric_pressure_kpa", _PARTIAL_PRESSURE_COLUMN)
_DATUM_SUFFIX = re.compile(r"(.+?)[-_,]?(g|gauge|gage|a|abs|absolute)")


@dataclass(frozen=True)
class Unit:
    """A unit from `units.csv`."""

    family: str
    name: str
    definition: str
    datum: str | None = None
    """For a pressure, "g" (gauge) or "a" (absolute); None if unspecified."""


@dataclass(frozen=True)
class UnitConversion:
    """A linear conversion from the unit `name`, with a note if it depends on an assumption."""

    name: str
    factor: float = 1
    offset: float = 0
    note: str | None = None

    def __call__(self, values: Any) -> Any:
        """Convert `values`, rounded to 12 significant digits so that 40 barg is exactly 4000 kPag."""
        if (self.factor, self.offset) == (1, 0):
            return values
        scaled_values = np.clip(values, -1e100, 1e100) * self.factor
        magnitude = np.maximum(np.maximum(np.abs(scaled_values), abs(self.offset)), 1e-100)
        rounding_scale = 10.0 ** (11 - np.floor(np.log10(magnitude)))
        return np.round((scaled_values + self.offset) * rounding_scale) / rounding_scale


def normalise_unit_spelling(text: str) -> str:
    return (
        re.sub(r"[\s.()\[\]·*]", "", unicodedata.normalize("NFKC", text.replace("˚", "°"))).casefold().replace("∕", "/")
    )


@cache
def _get_units_by_spelling() -> dict[str, Unit]:
    return {
        normalise_unit_spelling(spelling): Unit(row["family"], row["unit"], row["definition"])
        for row in read_word_list("units")
        for spelling in filter(None, (row["unit"], *row["spellings"].split("|")))
    }


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """Parse `text` as a unit, with a gauge or absolute suffix for a pressure. Return None if it is unknown.

    >>> parse_unit("㎏/㎠ G").name, parse_unit("bar(a)").datum
    ('kg/cm²', 'a')
    """
    spelling = normalise_unit_spelling(text)
    if spelling in _get_units_by_spelling():
        return _get_units_by_spelling()[spelling]
    datum_match = _DATUM_SUFFIX.fullmatch(spelling)
    base_unit = datum_match and _get_units_by_spelling().get(datum_match[1])
    return (
        Unit("pressure", base_unit.name, base_unit.definition, datum_match[2][0])
        if datum_match and base_unit and base_unit.family == "pressure"
        else None
    )


@cache
def _get_scale_conversions(symbol: str | None) -> dict[str, UnitConversion]:
    """Return the factor-only conversions to `symbol`, by spelling: for concentrations and temperature differences.

    They are separate from `units.csv` because % and °F have a different meaning for each `symbol`.
    """
    return {
        normalise_unit_spelling(spelling): UnitConversion(row["unit"], float(row["factor"]), note=row["note"] or None)
        for row in read_word_list("scales")
        if row["of"] == symbol
        for spelling in filter(None, (row["unit"], *row["spellings"].split("|")))
    }


def has_convertible_unit(column: Column) -> bool:
    """Return whether the values of `column` can be given in more than one unit."""
    return bool(find_column_unit(column) or _get_scale_conversions(column.unit))


def find_column_unit(column: Column) -> Unit | None:
    """Find the unit in which `column` is stored, or None if it is not a number with a unit from `units.csv`."""
    symbol = "mm" if column.name == "nominal_size" else column.unit
    return parse_unit(symbol) if symbol and column.kind == "number" else None


def get_quantity_name(column: Column) -> str:
    """Return the key under which a profile declares one unit for all columns of the same quantity as `column`."""
    unit = find_column_unit(column)
    if unit is None or column.name.endswith("_mpa") or column.name in ("x_m", "y_m", *_ABSOLUTE_PRESSURE_COLUMNS):
        return {"x_m": "coordinate", "y_m": "coordinate"}.get(
            column.name, "stress" if column.name.endswith("_mpa") else column.name
        )
    if unit.family == "length" and ("diameter" in column.name or column.name == "nominal_size"):
        return "diameter"
    return "thickness" if unit.name == "mm" else unit.family


def list_unit_choices(column: Column) -> tuple[str, ...]:
    """List the units to offer for `column` in questions and messages."""
    if scales := _get_scale_conversions(column.unit):
        return tuple(dict.fromkeys(scale.name for scale in scales.values()))
    if is_currency_column(column):
        return tuple(f"{multiplier}{column.unit}" for multiplier in ("", "thousand ", "million "))
    target_unit = find_column_unit(column)
    unit_names = [row["unit"] for row in read_word_list("units") if target_unit and row["family"] == target_unit.family]
    if target_unit and target_unit.datum:
        return tuple(name + datum for name in unit_names[:5] for datum in "ga")
    is_diameter_mm = get_quantity_name(column) == "diameter" and target_unit and target_unit.name == "mm"
    return (*unit_names[:4], *(NOMINAL_UNITS if is_diameter_mm else ()))


def _resolve_datum_offset(source_unit: Unit, target_unit: Unit) -> tuple[float, str | None]:
    """Return the offset in kPa between the datums of the two units, and a note if gauge was assumed."""
    if target_unit.datum is None:
        return 0, None
    if source_unit.datum is None and (target_unit.datum == "a" or source_unit.name in _UNITS_WITHOUT_DEFAULT_DATUM):
        raise InvalidValueError(
            "NO_UNIT",
            f"{source_unit.name} may be gauge or absolute here. Write {source_unit.name}(g) or {source_unit.name}(a).",
        )
    note = (
        None
        if source_unit.datum or "H2O" in source_unit.name
        else f"{source_unit.name} does not say gauge or absolute, and was read as gauge."
    )
    datum = source_unit.datum or "g"
    return 0 if datum == target_unit.datum else STANDARD_ATMOSPHERE_KPA * (1 if datum == "g" else -1), note


def is_valid_unit(column: Column, text: str) -> bool:
    """Return whether `text` is a unit in which `column` can be given."""
    target_unit, unit = find_column_unit(column), parse_unit(text)
    if is_currency_column(column) and parse_currency_unit(text):
        return True
    if target_unit is None:
        symbol = normalise_unit_spelling(column.unit or "")
        return bool(symbol) and normalise_unit_spelling(text) in (symbol, *_get_scale_conversions(column.unit))
    is_nominal = (
        get_quantity_name(column) == "diameter" and target_unit.name == "mm" and text.strip().upper() in NOMINAL_UNITS
    )
    return is_nominal or (unit is not None and unit.family == target_unit.family)


def has_ambiguous_multiplier(text: str | None) -> bool:
    """Return whether `text` is a currency unit with M, which may mean a thousand or a million."""
    currency_unit = parse_currency_unit(text or "")
    return currency_unit is not None and currency_unit.multiplier is None


def _build_currency_conversion(column: Column, text: str, currency_unit: CurrencyUnit) -> UnitConversion:
    if (denominator_factor := find_denominator_factor(column, currency_unit)) is None:
        raise InvalidValueError("UNKNOWN_UNIT", f'"{text}" cannot be converted into {column.unit}. Use that unit.')
    if currency_unit.multiplier is None:
        raise InvalidValueError("NO_UNIT", f'The M of "{text}" may be a thousand or a million. Write k, or million.')
    is_foreign = currency_unit.currency not in (None, BASE_CURRENCY)
    return UnitConversion(
        text,
        currency_unit.multiplier * denominator_factor,
        note=format_unconverted_currency_note(currency_unit.currency or "") if is_foreign else None,
    )


@lru_cache(maxsize=4096)
def build_unit_conversion(column: Column, text: str) -> UnitConversion:
    """Build the conversion from the unit `text` to the unit of `column`, or raise `InvalidValueError`."""
    target_unit, source_unit = find_column_unit(column), parse_unit(text)
    if scale := _get_scale_conversions(column.unit).get(normalise_unit_spelling(text)):
        return scale
    if is_currency_column(column) and (currency_unit := parse_currency_unit(text)):
        return _build_currency_conversion(column, text, currency_unit)
    if column.name == _PARTIAL_PRESSURE_COLUMN and source_unit and source_unit.datum == "g":
        raise InvalidValueError(
            "UNKNOWN_UNIT", f'"{text}" is gauge, and a partial pressure is absolute. Use an absolute unit.'
        )
    if target_unit is None and (is_valid_unit(column, text) or (text == "%" and column.at_most == 1)):
        return UnitConversion(text, 0.01 if text == "%" else 1)
    if target_unit is None or source_unit is None or source_unit.family != target_unit.family:
        remedy = (
            f"Use one of: {', '.join(list_unit_choices(column))}."
            if has_convertible_unit(column)
            else "Give a plain number."
        )
        raise InvalidValueError(
            "UNKNOWN_UNIT", f'"{text}" is not a unit of {get_quantity_name(column).replace("_", " ")}. {remedy}'
        )
    factor, offset = compute_unit_conversion(source_unit.definition, target_unit.definition)
    datum_offset, note = _resolve_datum_offset(source_unit, target_unit)
    if normalise_unit_spelling(text) in ("ton", "tons"):
        note = "A ton was read as 1,000 kg."
    return UnitConversion(
        source_unit.name + (source_unit.datum or ("g" if target_unit.datum else "")),
        factor,
        offset + datum_offset,
        note,
    )


_COLUMNS_WITH_UNITS = [
    column
    for table in SITE_TABLES.values()
    for column in build_importable_table(table)
    if has_convertible_unit(column) or is_currency_column(column)
]
_DATE_COLUMN_NAMES = {
    column.name for table in SITE_TABLES.values() for column in build_importable_table(table) if column.kind == "date"
}
UNIT_KEYS = (
    *dict.fromkeys(map(get_quantity_name, filter(find_column_unit, _COLUMNS_WITH_UNITS))),
    "toxics",
    *NOTATION_CHOICES,
)


def check_declared_unit(key: str, text: str) -> Iterator[Problem]:
    """Yield the problems with the unit `text` that a profile or an option declares for `key`."""
    columns = [column for column in _COLUMNS_WITH_UNITS if key in (column.name, get_quantity_name(column))]
    choices: tuple[str, ...]
    if key in NOTATION_CHOICES or key == "toxics":
        choices = NOTATION_CHOICES.get(key, ("wt%", "mol%", "ppmw", "ppmv", "mass fraction"))
        is_known = text in choices or (key == "toxics" and normalise_unit_spelling(text) in CONCENTRATION_UNITS)
    elif key in _DATE_COLUMN_NAMES:
        choices, is_known = NOTATION_CHOICES["date"], text in NOTATION_CHOICES["date"]
    elif columns:
        choices, is_known = list_unit_choices(columns[0]), is_valid_unit(columns[0], text)
    else:
        remedy = (
            format_spelling_suggestion(key, UNIT_KEYS) or f" Use a column's name, or one of: {', '.join(UNIT_KEYS)}."
        )
        yield Problem("error", "UNKNOWN_KEY", f"No unit can be declared for this.{remedy}", column=f"units.{key}")
        return
    if not is_known:
        message = f'"{text}" is not known for {key}. Use one of: {", ".join(choices)}.'
        yield Problem("error", "UNKNOWN_UNIT", message, column=f"units.{key}", value=text)
