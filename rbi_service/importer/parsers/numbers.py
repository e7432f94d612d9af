"""Parses numbers with units, including ranges, bounds and keywords such as ATM."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Floats
from rbi_service.constants import STANDARD_ATMOSPHERE_KPA
from rbi_service.importer.parsers.bounds import BoundSide, parse_bound
from rbi_service.importer.parsers.cells import CELL_SEPARATOR, ColumnCells, ParsedValue, join_cells, skip_missing_values
from rbi_service.importer.parsers.fractions import convert_inch_fractions
from rbi_service.importer.parsers.notation import (
    NUMBER_PATTERN,
    NumberNotation,
    build_number_error,
    is_likely_thousands,
)
from rbi_service.importer.vocabulary.currency import is_bare_base_currency, is_currency_column
from rbi_service.importer.vocabulary.units import (
    UnitConversion,
    build_unit_conversion,
    find_column_unit,
    get_quantity_name,
    has_ambiguous_multiplier,
    has_convertible_unit,
    is_valid_unit,
    list_unit_choices,
    parse_unit,
)
from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.questions import Question
from rbi_service.schema.validation.value_rules import InvalidValueError, validate_number

_NUMBER_WITH_UNIT = re.compile(rf"({NUMBER_PATTERN})\s*([^\d\s.,+-].*)?", re.DOTALL)
_SIMPLE_NUMBER_PATTERN = (
    r"^(?P<integer>[+-]?[0-9]{1,15})(?:(?P<mark>[.,])(?P<fraction>[0-9]{1,20}))?"
    r"(?P<unit> ?[^0-9 .,+\-eE/~&][^~&\n]{0,15})?$"
)
_FEET_AND_INCHES = re.compile(r"""(\d+)\s*['’′]\s*-?\s*(\d+(?:\.\d+)?)\s*["”″]""")
# A slash separates two values only before a number or a keyword, so that kg/cm2 is not split.
_VALUE_SEPARATOR = re.compile(
    r"\s*(?:[\n~∼～&]|\bto\b|/(?=\s*(?:[-+]?[\d.]|f\.?v|full|atm|amb|상[압온]|대기)))\s*"
    r"|(?<=[\d℃CF])\s*-\s*(?=-?\d)",
    re.IGNORECASE,
)
# "30f" is as likely a typo as Fahrenheit, and "31O" has the letter O instead of a zero.
_TYPO = re.compile(r".*\d(?:[cfk]|[OoIl][\dOoIl.,]*(?:\s.*)?)")
_DRAWING_SYMBOLS = {
    "diameter": re.compile(r"^[ØøΦφ∅⌀]\s*|\s*[ØøΦφ∅⌀]$"),
    "thickness": re.compile(r"^[tT]\s*=?\s*(?=\d)"),
}
_ATMOSPHERIC_WORDS = {"atm", "atmos", "atmospheric", "상압", "대기압", "대기"}
_VACUUM_WORDS = {"fv", "fullvacuum", "fullliquid", "fullwater", "hv"}
_AMBIENT_WORDS = {"amb", "ambient", "indooramb", "isamb", "outdooramb", "상온", "대기온도"}
_UNIT_OPTIONAL_FAMILIES = ("molecular_weight", "noise", "share", "bearing", "frequency")


def find_declared_unit(cells: ColumnCells) -> str | None:
    """Find the column's unit: the header's, else the profile's for the column, else the profile's for the quantity."""
    units = cells.profile.units
    profile_unit_text = units.get(cells.column.name) or units.get(get_quantity_name(cells.column))
    header_unit, profile_unit = (text and parse_unit(text) for text in (cells.unit, profile_unit_text))
    # A header such as "bar" does not specify gauge or absolute; the profile may.
    is_datum_from_profile = (
        header_unit and profile_unit and header_unit.name == profile_unit.name and not header_unit.datum
    )
    if profile_unit_text and is_currency_column(cells.column) and has_ambiguous_multiplier(cells.unit):
        return profile_unit_text
    return profile_unit_text if is_datum_from_profile else cells.unit or profile_unit_text


def _is_less_specific(cell_unit_text: str, column_unit_text: str | None) -> bool:
    """Return whether the cell's unit is an incomplete form of the column's, such as bar for bara, or ° for °F."""
    cell_unit, column_unit = parse_unit(cell_unit_text), parse_unit(column_unit_text or "")
    if not (cell_unit and column_unit):
        return False
    return (cell_unit.name == column_unit.name and not cell_unit.datum and bool(column_unit.datum)) or (
        cell_unit.name == "°" and column_unit.name in ("°C", "°F")
    )


def build_missing_unit_error(cells: ColumnCells, column: Column, message: str | None = None) -> InvalidValueError:
    """Build a `NO_UNIT` error for the whole column, with the question that asks for the unit."""
    quantity, choices = get_quantity_name(column), list_unit_choices(column)
    message = message or f'No unit is given. Add one to the header, as in "{cells.header} ({choices[0]})".'
    message += f" Or declare it: --unit {quantity}={choices[0]}, or the same in the profile's units."
    question = Question(
        ("units", quantity), f'In which unit is {quantity.replace("_", " ")} ("{cells.header}")?', choices
    )
    return InvalidValueError("NO_UNIT", message, question, is_column_error=True)


@dataclass
class NumberParser:
    """Parses one column of numbers, and converts them to the column's unit."""

    cells: ColumnCells

    @cached_property
    def notation(self) -> NumberNotation:
        cells = self.cells
        return NumberNotation.from_texts(
            cells.text.astype("str"), cells.profile.units.get("decimal"), cells.file_has_decimal_commas
        )

    def resolve_conversion(self, cell_unit: str | None) -> UnitConversion:
        """Return the conversion to the column's unit, and record the source unit.

        `cell_unit` overrides the declared unit. A missing unit raises a question; it is never inferred from the
        magnitude.
        """
        cells, column = self.cells, self.cells.column
        cell_unit = None if cell_unit and _is_less_specific(cell_unit, find_declared_unit(cells)) else cell_unit
        target_unit, source_unit = find_column_unit(column), cell_unit or find_declared_unit(cells)
        if (
            source_unit is None
            and has_convertible_unit(column)
            and not (target_unit and target_unit.family in _UNIT_OPTIONAL_FAMILIES)
        ):
            raise build_missing_unit_error(cells, column)
        # Drawings write a 12 mm wall as 12t.
        source_unit = "mm" if source_unit in ("t", "T") and get_quantity_name(column) == "thickness" else source_unit
        # A bare $ in a cell does not override the header's multiplier.
        if cell_unit and is_currency_column(column) and is_bare_base_currency(cell_unit):
            source_unit = find_declared_unit(cells) or cell_unit
        try:
            conversion = (
                build_unit_conversion(column, source_unit) if source_unit else UnitConversion(column.unit or "")
            )
        except InvalidValueError as error:
            if cell_unit:
                raise
            is_unit_ambiguous = error.code == "NO_UNIT"
            raise (
                build_missing_unit_error(cells, column, str(error))
                if is_unit_ambiguous
                else InvalidValueError(error.code, str(error), is_column_error=True)
            ) from error
        cells.source_units[conversion.name] = None
        return conversion

    def _parse_keyword(self, text: str) -> ParsedValue | None:
        """Parse a keyword for atmospheric pressure, ambient temperature or full vacuum. Return None for other text."""
        word, column = build_match_key(text), self.cells.column
        if column.unit in ("kPag", "kPaa") and word in _ATMOSPHERIC_WORDS:
            return ParsedValue(STANDARD_ATMOSPHERE_KPA * (column.unit == "kPaa"), "Atmospheric was read as 0 kPag.")
        if column.unit == "°C" and word in _AMBIENT_WORDS:
            return ParsedValue(
                self.cells.ambient_temperature_c,
                f"Ambient was read as the site's {self.cells.ambient_temperature_c:g} °C.",
            )
        if column.name == "design_pressure_kpag" and word in _VACUUM_WORDS:
            return ParsedValue(None, "Full vacuum and full liquid are not internal design pressures, and were ignored.")
        return None

    def _parse_quantity(self, text: str, default_unit: str | None) -> ParsedValue:
        if keyword_value := self._parse_keyword(text):
            return keyword_value
        if feet_match := _FEET_AND_INCHES.fullmatch(text):
            text = f"{12 * float(feet_match[1]) + float(feet_match[2]):.4f} in"
        if symbol_pattern := _DRAWING_SYMBOLS.get(get_quantity_name(self.cells.column)):
            text = symbol_pattern.sub("", text)
        match = _NUMBER_WITH_UNIT.fullmatch(text.removeprefix("$") if self.cells.column.unit == "USD" else text)
        if (
            not match
            or _TYPO.fullmatch(text)
            or (match[2] and match[2] not in "tT%" and not _is_unit_like(match[2], self.cells.column))
        ):
            raise build_number_error(text)
        conversion = self.resolve_conversion(match[2] or default_unit)
        return ParsedValue(float(conversion(self.notation.parse_number(match[1]))), conversion.note)

    def _is_in_inches(self, cell_unit: str | None) -> bool:
        target_unit = find_column_unit(self.cells.column)
        if not target_unit or target_unit.family not in ("length", "corrosion_rate"):
            return False
        if not (source_unit := cell_unit or find_declared_unit(self.cells)):
            raise build_missing_unit_error(self.cells, self.cells.column)
        return getattr(parse_unit(source_unit), "name", None) in ("in", "ipy")

    def _find_conservative_side(self) -> BoundSide | None:
        """Find which end of a range gives the higher risk for this column, or None if neither does."""
        column = self.cells.column
        quantity = get_quantity_name(column)
        if (quantity == "thickness" and column.name != "min_thickness_mm") or column.name == "low_temperature_c":
            return "lowest"
        return "highest" if quantity in ("pressure", "temperature", "thickness", "corrosion_rate") else None

    def parse_values(self, text: str) -> list[ParsedValue]:
        """Parse every value in a cell. A unit after the last value also applies to those before it."""
        cell, _, unit = text.partition(CELL_SEPARATOR)
        text = convert_inch_fractions(
            parse_bound(cell).value_text, lambda cell_unit: self._is_in_inches(cell_unit or unit)
        )
        if re.fullmatch(NUMBER_PATTERN, text) or self._parse_keyword(text):
            return [self._parse_quantity(text, unit or None)]
        parts = _VALUE_SEPARATOR.split(text)
        if len(parts) > (2 if re.search(r"\d-\d", text) else 4):
            raise build_number_error(cell)
        last_match = _NUMBER_WITH_UNIT.fullmatch(parts[-1])
        try:
            return [self._parse_quantity(part, (last_match and last_match[2]) or unit or None) for part in parts]
        except InvalidValueError as error:
            raise build_number_error(cell) if error.code == "NOT_A_NUMBER" else error from None

    def parse_cell(self, text: str) -> ParsedValue:
        """Parse one cell. Of several values, return the one that gives the highest risk."""
        column, parsed_values = self.cells.column, self.parse_values(text)
        values = [parsed.value for parsed in parsed_values if parsed.value is not None]
        note = next((parsed.note for parsed in parsed_values if parsed.note), None)
        cell, side = text.partition(CELL_SEPARATOR)[0], self._find_conservative_side()
        if len(values) > 1:
            if side is None or re.fullmatch(r"\d/(2|4|8|16)\D*|\d[ -]\d/.*", cell):
                raise build_number_error(cell)
            values = [min(values) if side == "lowest" else max(values)]
            note = f"Of several values, the {side} was taken."
        bound_side = side or ("highest" if get_quantity_name(column) == "mass" else None)
        if bound_note := parse_bound(cell).validate_side(bound_side):
            note = f"{bound_note} {note or ''}".strip()
        return ParsedValue(validate_number(column, values[0]) if values else None, note)

    def _cast_numeric_column(self) -> Floats | None:
        """Cast the whole column with Arrow (the fast path). Return None unless every cell is a bare number."""
        cells = self.cells
        if cells.unit_cells is not None or (cells.file_has_decimal_commas and cells.text.dtype == "str"):
            return None
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError, InvalidValueError):
            source_values = pc.cast(pa.array(cells.text, from_pandas=True), pa.float64())
            if source_values.null_count == len(source_values):
                return np.full(len(source_values), np.nan)
            conversion = self.resolve_conversion(None)
            if pc.all(pc.is_finite(source_values)).as_py() and not conversion.note:
                converted: Floats = conversion(source_values.to_numpy(zero_copy_only=False))
                return converted
        return None

    def _parse_simple_cells(self, texts: pd.Series) -> Floats:
        """Parse, vectorised, the cells that are one unambiguous number with an optional unit. Other cells give NaN."""
        codes, distinct_texts = pd.factorize(texts)
        parts = pc.extract_regex(pa.array(distinct_texts, pa.large_string()), _SIMPLE_NUMBER_PATTERN)
        integer_part, decimal_mark, fraction_part, unit = (
            pd.Series(pc.struct_field(parts, field_index), dtype="str") for field_index in range(4)
        )
        is_ambiguous = (fraction_part.str.len() == 3) & np.where(
            decimal_mark == ",", not self.notation.is_comma_decimal, not self.notation.is_point_decimal
        )
        source_values = pc.cast(
            pa.array((integer_part + "." + fraction_part + "0").mask(is_ambiguous), pa.large_string()), pa.float64()
        ).to_numpy(zero_copy_only=False)
        values = np.full(len(distinct_texts) + 1, np.nan)
        unit_codes, units = pd.factorize(unit)
        for unit_code, unit_text in enumerate(units[:50]):
            with suppress(InvalidValueError):
                if unit_text not in ("c", "f", "k"):
                    conversion = self.resolve_conversion(unit_text.strip() or None)
                    text_indices = np.flatnonzero((unit_codes == unit_code) & ~np.isnan(source_values))
                    values[text_indices] = conversion(source_values[text_indices])
                    if conversion.note:
                        self.cells.report_problem(
                            np.isin(codes, text_indices), "READ_AS", conversion.note, None, "note"
                        )
        return values[codes]

    def _check_decimal_commas(self, texts: pd.Series) -> None:
        """Warn where 1,250 was read as 1.25: one mistyped cell can determine the decimal mark of a whole column."""
        if self.notation.is_comma_decimal and self.cells.profile.units.get("decimal") != "comma":
            is_ambiguous = texts.str.contains(r"^[+-]?[1-9][0-9]{0,2},[0-9]{3}(?:$|[^0-9.,])").to_numpy()
            message = "Values such as 1,250 were read as 1.25, because other cells of the column have a decimal comma."
            self.cells.report_problem(
                is_ambiguous, "READ_AS", f"{message} If they are thousands, remove the comma.", None, "warning"
            )

    def _check_thousands_points(self) -> None:
        cells = self.cells
        if cells.text.dtype == "str" and not (cells.file_has_decimal_commas or "decimal" in cells.profile.units):
            message = (
                "Values such as 1.500 were read as 1.5, though the column's other cells are in the hundreds. If they "
                "are thousands, remove the point."
            )
            cells.report_problem(is_likely_thousands(cells.text), "READ_AS", message, None, "warning")

    def parse_column(self) -> pd.Series:
        """Parse the column on the vectorised paths, then parse the remaining cells individually."""
        cells, column = self.cells, self.cells.column
        values, texts = self._cast_numeric_column(), None
        if values is None:
            texts = cells.text.astype("str") if cells.unit_cells is None else join_cells(cells.text, cells.unit_cells)
            values = self._parse_simple_cells(texts.str.replace(CELL_SEPARATOR, " ").str.rstrip())
            self._check_decimal_commas(texts)
        self._check_thousands_points()
        is_valid = column.is_in_range(values) & ((values == np.round(values)) | (column.kind == "number"))
        needs_parsing = ~is_valid & cells.text.notna().to_numpy()
        if needs_parsing.any():
            remaining_values = cells.parse_distinct(
                skip_missing_values(self.parse_cell),
                "float64",
                cells.text.astype("str") if texts is None else texts,
                needs_parsing,
            )
            values = np.where(is_valid, values, remaining_values)
        return pd.Series(values).astype(column.dtype)


def _is_unit_like(text: str, column: Column) -> bool:
    """Return whether `text` is a known unit, or a short word that should be reported as an unknown unit."""
    return bool(
        parse_unit(text)
        or is_valid_unit(column, text)
        or (column.unit and re.fullmatch(r"[^\W\d][\w/²³°()]{0,9}", text))
    )
