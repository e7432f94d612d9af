"""Parses diameters, nominal pipe sizes (NPS, DN) and schedules."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.importer.parsers.cells import CELL_SEPARATOR, ColumnCells, ParsedValue, join_cells, skip_missing_values
from rbi_service.importer.parsers.fractions import expand_unicode_fractions
from rbi_service.importer.parsers.notation import build_number_error
from rbi_service.importer.parsers.numbers import NumberParser, build_missing_unit_error, find_declared_unit
from rbi_service.importer.vocabulary.units import parse_unit
from rbi_service.importer.vocabulary.word_lists import build_match_key, is_missing_value_word, normalise_text
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.validation.value_rules import InvalidValueError, validate_number

_DIAMETER_COLUMN = COMPONENTS["diameter_mm"]
_MM_PER_INCH = 25.4
_MAX_TABULATED_NPS = 48
_NPS_BY_SMALL_DN = {
    6: 0.125,
    8: 0.25,
    10: 0.375,
    15: 0.5,
    20: 0.75,
    25: 1,
    32: 1.25,
    40: 1.5,
    50: 2,
    65: 2.5,
    80: 3,
    90: 3.5,
}
_SIZE = re.compile(
    r"""(NPS|DN|Ø|Φ)?\s*(?:(?:(\d+)[ -]+)?(\d+)/(\d+)|(\d+(?:\.\d+)?|\.\d+))"""
    r"""\s*(mm|inch(?:es)?|in\.?|"|”|″|''|NPS|NB|A|B|인치)?""",
    re.IGNORECASE,
)
_NOMINAL_NOTATION = r"""(?i)^(?:NPS|DN)|["”″½¼¾]|''|[0-9]/[0-9]|[0-9] ?(?:A|B|NPS|NB)$"""
_DIMENSIONS = re.compile(
    r"(?i)(?:[IO]\.?D\.?|[ØΦD]|직경)?\s*(.+?)\s*(?:[IO]\.?D\.?|[ØΦD])?"
    r"\s*[x×*]\s*(?:[LH]|T/T)?\s*(.+?)\s*\(?(?:T/T|TL-TL|T\.?L|[LH])?\)?"
)
_ACTUAL_DIAMETER_HEADERS = ("inside", "inner", "internal", "outside", "outer", "bore", "내경", "외경")


@cache
def _get_schedule_table() -> dict[str, dict[float, tuple[float, float]]]:
    """Return (outside diameter, wall) in mm, by schedule and NPS. ASME B36.10M and B36.19M."""
    from fluids.piping import schedule_lookup

    schedule_names = (
        "5",
        "10",
        "20",
        "30",
        "40",
        "60",
        "80",
        "100",
        "120",
        "140",
        "160",
        "STD",
        "XS",
        "XXS",
        "5S",
        "10S",
        "40S",
        "80S",
    )
    return {
        name: {
            nps: (outside_diameter_mm, wall_mm)
            for nps, _, outside_diameter_mm, wall_mm in zip(*schedule_lookup[name], strict=True)
        }
        for name in schedule_names
    }


def find_outside_diameter_mm(nps: float | None) -> float | None:
    """Find the outside diameter of pipe size `nps`, or None if it is not a standard size.

    >>> find_outside_diameter_mm(6), find_outside_diameter_mm(6.065)
    (168.3, None)
    """
    if nps and nps > _MAX_TABULATED_NPS and nps % 2 == 0:
        return round(nps * _MM_PER_INCH, 1)
    return _get_schedule_table()["STD"].get(nps or 0, (None,))[0]


def _convert_dn_to_nps(dn: float) -> float | None:
    nps = _NPS_BY_SMALL_DN.get(int(dn)) if dn < 100 and dn.is_integer() else dn / 25
    return nps if find_outside_diameter_mm(nps) else None


def _parse_sizes(text: str) -> tuple[list[tuple[float, str]], str | None]:
    """Parse `text` into (size, unit) pairs, and a note on the interpretation. The unit is "" if the cell has none."""
    sizes, note = [], None
    for item in re.split(r"\s*[,\n&x×~]\s*", expand_unicode_fractions(text)):
        if not (match := _SIZE.fullmatch(item)):
            raise build_number_error(text)
        prefix, integer_part, numerator, denominator, decimal, suffix = (part or "" for part in match.groups())
        unit_tokens = {prefix.upper(), suffix.upper()} - {""}
        unit = (
            "DN"
            if unit_tokens & {"DN", "A"}
            else "NPS"
            if unit_tokens & {"NPS", "B"}
            else "mm"
            if "MM" in unit_tokens
            else "in"
            if unit_tokens - {"Ø", "Φ", "NB"}
            else ""
        )
        if decimal:
            sizes.append((float(decimal), unit))
        elif denominator in ("2", "4", "8") and int(numerator) < int(denominator) and int(numerator) % 2:
            sizes.append((float(int(integer_part or 0) + Fraction(int(numerator), int(denominator))), unit or "in"))
        elif not integer_part and f"{numerator}/{denominator}" in ("11/2", "21/2", "31/2", "11/4"):
            sizes.append((int(numerator[0]) + 1 / int(denominator), unit or "in"))
            note = "A size such as 11/2 was read as 1½."
        elif integer_part:
            raise build_number_error(text)
        else:
            sizes += [(float(numerator), unit), (float(denominator), unit)]
    return sizes, "Of several sizes, the largest was taken." if len(sizes) > 1 else note


@dataclass
class _SizeParser:
    """Parses one column of diameters or nominal sizes."""

    cells: ColumnCells
    is_nominal: bool
    """True if the header, or the presence of a schedule column, implies that bare numbers are nominal sizes."""

    @cached_property
    def default_unit(self) -> str | None:
        """The unit of a bare number. In a nominal size column, it can be inferred from which sizes are standard."""
        header_unit = next((unit for unit in ("NPS", "DN") if unit.lower() in build_match_key(self.cells.header)), None)
        if declared_unit := find_declared_unit(self.cells) or header_unit:
            return (
                declared_unit.upper()
                if declared_unit.upper() in ("NPS", "DN")
                else getattr(parse_unit(declared_unit), "name", declared_unit)
            )
        sizes: list[tuple[float, str]] = []
        for text in self.cells.text.dropna().unique() if self.cells.column is not _DIAMETER_COLUMN else ():
            with suppress(InvalidValueError):
                sizes += _parse_sizes(normalise_text(text))[0]
        bare_sizes = [value for value, unit in sizes if not unit]
        is_valid_nps = all(find_outside_diameter_mm(value) and value <= _MAX_TABULATED_NPS for value in bare_sizes)
        is_valid_dn = all(_convert_dn_to_nps(value) and value >= 15 for value in bare_sizes)
        if is_valid_nps and is_valid_dn:
            return "NPS" if {unit for _, unit in sizes} & {"in", "NPS"} else None
        return "NPS" if is_valid_nps else "DN" if is_valid_dn else None

    def _resolve_size(self, value: float, cell_unit: str, is_pipe: bool) -> tuple[float, float | None]:
        """Return the outside diameter in mm, and the NPS if `value` is a nominal size."""
        unit = cell_unit or self.default_unit
        if unit is None:
            raise build_missing_unit_error(self.cells, _DIAMETER_COLUMN)
        is_nominal = unit in ("NPS", "DN") or (
            is_pipe and self.is_nominal and unit in ("in", "mm") and cell_unit != "mm"
        )
        nps = (_convert_dn_to_nps(value) if unit in ("DN", "mm") else value) if is_nominal else None
        if outside_diameter_mm := find_outside_diameter_mm(nps):
            self.cells.source_units["DN" if unit in ("DN", "mm") else "NPS"] = None
            return outside_diameter_mm, nps
        if unit in ("NPS", "DN"):
            raise InvalidValueError(
                "OUT_OF_RANGE", f"No pipe is made in {unit} {value:g}. Check it, or give a diameter with its unit."
            )
        return float(NumberParser(replace(self.cells, column=_DIAMETER_COLUMN)).resolve_conversion(unit)(value)), None

    def parse_cell(self, text: str, is_pipe: bool) -> tuple[float, float | None, str | None]:
        """Parse one cell into (outside diameter in mm, NPS or None, note). Of several sizes, return the largest."""
        is_size_list = (
            self.cells.column is not _DIAMETER_COLUMN
            and self.default_unit in ("NPS", "DN", "in")
            and all(find_outside_diameter_mm(float(digits)) for digits in re.findall(r"\d+", text))
        )
        try:
            # In a nominal size column "1,2" is two sizes; in other columns it is a decimal.
            if re.search(r"\d,\d", text) and not is_size_list:
                raise build_number_error(text)
            sizes, note = _parse_sizes(text)
        except InvalidValueError:
            unit = {"NPS": "in", "DN": "mm"}.get(self.default_unit or "", self.default_unit)
            number_parser = NumberParser(replace(self.cells, column=_DIAMETER_COLUMN, unit=unit))
            if not (re.fullmatch(r"\d+,\d+", text) and unit):
                parsed = number_parser.parse_cell(text)
                return parsed.value, None, parsed.note
            sizes, note = [(number_parser.notation.parse_number(text), "")], None
        trailing_unit = next((unit for _, unit in reversed(sizes) if unit), "")
        outside_diameter_mm, nps = max(
            (self._resolve_size(value, unit or trailing_unit, is_pipe) for value, unit in sizes),
            key=lambda size: size[0],
        )
        return validate_number(_DIAMETER_COLUMN, outside_diameter_mm), nps, note


def _parse_wall_mm(cells: ColumnCells, text: str, nps: float | None) -> ParsedValue:
    """Look up the wall of schedule `text` at size `nps`. A decimal, or a number with a unit, is the wall itself."""
    schedule_names = [
        re.sub(r"^(SCHEDULE|SCH|S)[ .-]*(?=\d|STD|X)", "", name.strip()).replace("XXH", "XXS").replace("XH", "XS")
        for name in text.upper().split("/")
    ]
    if all(name in _get_schedule_table() for name in schedule_names):
        walls_mm = [_get_schedule_table()[name].get(nps or 0, (0, None))[1] for name in schedule_names]
        if nps is None:
            return ParsedValue(None, "The schedule was ignored, because the row has no nominal size.", "warning")
        if None in walls_mm:
            raise InvalidValueError(
                "OUT_OF_RANGE",
                f"No pipe of NPS {nps:g} is made in schedule {text}. Check both, or give the wall in mm.",
            )
        return ParsedValue(
            min(filter(None, walls_mm)), "Of several schedules, the thinnest was taken." if len(walls_mm) > 1 else None
        )
    if text.isdigit():
        raise InvalidValueError(
            "UNCLEAR_NUMBER", f'"{text}" is not a schedule. If it is a thickness, add its unit, as in {text} mm.'
        )
    return NumberParser(replace(cells, column=COMPONENTS["thickness_mm"])).parse_cell(text)


def parse_diameter_column(
    cells: ColumnCells, schedule_cells: ColumnCells | None, is_pipe: Bools
) -> tuple[pd.Series, pd.Series | None]:
    """Return (diameters, walls) in mm. The walls are None without `schedule_cells`.

    A nominal size gives the bore if its row has a schedule, and otherwise the outside diameter.
    """
    text = cells.text
    has_nominal_notation = text.dtype == "str" and text.str.contains(_NOMINAL_NOTATION).any()
    is_actual_diameter = (
        cells.header == _DIAMETER_COLUMN.name
        or build_match_key(cells.header).startswith(_ACTUAL_DIAMETER_HEADERS)
        or build_match_key(cells.header)[:2] in ("id", "od")
    )
    is_declared_nominal = (find_declared_unit(cells) or "").upper() in ("NPS", "DN")
    is_nominal = (
        cells.column is not _DIAMETER_COLUMN
        or is_declared_nominal
        or (not is_actual_diameter and bool(schedule_cells or has_nominal_notation))
    )
    if not (is_nominal or has_nominal_notation or schedule_cells):
        return NumberParser(cells).parse_column(), None

    size_parser, nps_by_text = _SizeParser(cells, is_nominal), {}

    def parse_outside_diameter(joined_text: str) -> ParsedValue:
        size_text, unit, pipe_flag = joined_text.split(CELL_SEPARATOR)
        size_parser.is_nominal = is_nominal or (
            cells.header == _DIAMETER_COLUMN.name and bool(re.search(_NOMINAL_NOTATION, size_text))
        )
        diameter_mm, nps_by_text[joined_text], note = size_parser.parse_cell(
            f"{size_text} {unit}".strip(), bool(pipe_flag)
        )
        if nps_by_text[joined_text] and not (note or schedule_cells):
            note = "A nominal size was read as its outside diameter; a schedule would give the bore."
        return ParsedValue(diameter_mm, note)

    texts = join_cells(text, cells.unit_cells, pd.Series(np.where(is_pipe, "pipe", ""), dtype="str"))
    diameters_mm = cells.parse_distinct(skip_missing_values(parse_outside_diameter), "float64", texts)
    if schedule_cells is None:
        return diameters_mm, None
    nps = texts.map(
        {
            raw_text: nps_by_text.get(CELL_SEPARATOR.join(map(normalise_text, raw_text.split(CELL_SEPARATOR))))
            for raw_text in texts.dropna().unique()
        }
    ).astype(float)

    def parse_wall(joined_text: str) -> ParsedValue:
        schedule_name, nps_text = joined_text.split(CELL_SEPARATOR)
        return _parse_wall_mm(schedule_cells, schedule_name, float(nps_text) if nps_text else None)

    walls_mm = schedule_cells.parse_distinct(
        skip_missing_values(parse_wall),
        "float64",
        join_cells(schedule_cells.text, nps),
        ~schedule_cells.problems.has_column_error(cells.column.name),
    )
    bores_mm = (diameters_mm - 2 * walls_mm).round(6).where(nps.notna() & walls_mm.notna(), diameters_mm)
    schedule_cells.report_problem(
        (bores_mm <= 0).to_numpy(), "OUT_OF_RANGE", "This wall leaves no bore. Check it and its unit.", None
    )
    return bores_mm.where(bores_mm > 0), walls_mm


def parse_dimensions_column(cells: ColumnCells) -> dict[str, pd.Series]:
    """Parse cells such as "ID 2500 x 3188 T/T" into the columns `diameter_mm` and `length_m`."""

    def parse_dimension(column_name: str, group_index: int) -> pd.Series:
        number_parser = NumberParser(replace(cells, column=COMPONENTS[column_name]))

        def parse_cell(text: str) -> ParsedValue | None:
            match = _DIMENSIONS.fullmatch(text)
            if not match and group_index == 1 and not is_missing_value_word(text):
                raise InvalidValueError(
                    "NOT_A_NUMBER", f'"{text}" is not a diameter and a length. Write it as in 2500 x 3188 mm.'
                )
            unit_match = match and re.search(r"[^\d\s.,]+$", match[2])
            return match and number_parser.parse_cell(
                match[group_index] + (CELL_SEPARATOR + unit_match[0] if unit_match else "")
            )

        return cells.parse_distinct(parse_cell, "float64")

    return {"diameter_mm": parse_dimension("diameter_mm", 1), "length_m": parse_dimension("length_m", 2)}
