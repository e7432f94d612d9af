"""Parse plants' valve registers: sizes, protected components, and the discharge destination.

The destination determines whether a device feeds a flare. A register may have no relief loads.
"""

import re
from dataclasses import replace

import pandas as pd

from rbi_service.coefficients import read_coefficient_table
from rbi_service.importer.parsers.cells import ColumnCells, ParsedValue, skip_missing_values
from rbi_service.importer.parsers.columns import parse_column
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.questions import Question
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.valves import PROTECTED_COMPONENTS
from rbi_service.schema.validation.value_rules import InvalidValueError, validate_number

CUSTOM_PARSED_COLUMN_NAMES = ("discharge", "orifice", "inlet_nps", PROTECTED_COMPONENTS.name)
"""Parsed by this module, not by the generic column parser."""

_SIZE_PATTERN = r'[\d./ -]*["”″]?\s*x?\s*'
_ORIFICE_LETTERS = "".join(read_coefficient_table("valve_orifices")["orifice"])
_ORIFICE_PATTERN = re.compile(rf"(?i){_SIZE_PATTERN}([{_ORIFICE_LETTERS}])\s*x?\s*{_SIZE_PATTERN}(\(.*\))?")
_INCH_SIZE_PATTERN = re.compile(
    r'(?i)(?:nps)?\s*(?:(\d+(?:[.,]\d+)?)(?![/\d]))?[ -]?(?:(\d)[/⁄]([248]))?\s*(?:["”″b]|in|inch)?'
)
_METRIC_SIZE_PATTERN = re.compile(r"(?i)dn\s*(\d+)|(\d+)\s*(?:a|mm)")
_NPS_BY_SMALL_DN = {15: 0.5, 20: 0.75, 25: 1, 32: 1.25, 40: 1.5, 50: 2, 65: 2.5, 80: 3}
_MAX_INLET_NPS = 24
_TAG_SEPARATOR_PATTERN = r"\s+(?:&|and|\+|/)\s+|,(?=[^\W\d])"
_FLARE_PATTERN = re.compile(r"flare|플레어|후레아", re.IGNORECASE)
_PATTERN_BY_NON_FLARE_DESTINATION = {
    "atmosphere": re.compile(r"\batm(os\w*)?\b|safe location|대기", re.IGNORECASE),
    "closed": re.compile(r"scrubber|스크러버|세정|흡수", re.IGNORECASE),
    "elsewhere": re.compile(r"elsewhere", re.IGNORECASE),
}
# If the text also mentions a flare, these words only describe the route to it.
_PROCESS_RETURN_PATTERN = re.compile(r"^closed$|closed (drain|sump)|suction|\bprocess$", re.IGNORECASE)
_RECOVERY_PATTERN = re.compile(r"recover|\bfgr[su]?\b|회수", re.IGNORECASE)
_GENERIC_DESTINATION_PATTERN = r"atm\.?|atmos\w*|safe location|closed|closed drain|process|pump suction|suction"
_FLARE_DESTINATIONS = ("flare", "flare_recovery")
_DESTINATION_CHOICES = ("flare", "elsewhere", "flare_recovery", "atmosphere", "closed")


def _parse_destination(text: str) -> str:
    """Parse the description of where a device discharges. Raises `InvalidValueError` if it is ambiguous.

    >>> texts = ("HP flare header", "Flare (FGRU)", "ATM", "Pump suction", "Closed drain to flare")
    >>> [_parse_destination(text) for text in texts]
    ['flare', 'flare_recovery', 'atmosphere', 'closed', 'flare']
    """
    flare_match = _FLARE_PATTERN.search(text)
    other_destinations = [
        destination for destination, pattern in _PATTERN_BY_NON_FLARE_DESTINATION.items() if pattern.search(text)
    ]
    if flare_match and not other_destinations:
        return "flare_recovery" if _RECOVERY_PATTERN.search(text) else "flare"
    if not flare_match and (other_destinations or _PROCESS_RETURN_PATTERN.search(text)):
        return other_destinations[0] if other_destinations else "closed"
    question = Question(("values", "discharge", text), f'Does "{text}" lead to a flare?', _DESTINATION_CHOICES)
    message = f'"{text}" may or may not lead to a flare. Map it to flare or elsewhere in the profile\'s values.'
    raise InvalidValueError("UNKNOWN_WORD", message, question)


def _extract_destinations_from_flare_column(reader: ColumnReader, columns: dict[str, pd.Series]) -> ColumnCells | None:
    """Remove destinations such as ATM from a "Discharges To" column of flare tags, and return their cells.

    In a file without relief loads, the word Flare is also a destination and not a tag.
    """
    cells = reader.find_cells("flare")
    if not cells or not cells.header.casefold().startswith("discharge"):
        return None
    pattern = _GENERIC_DESTINATION_PATTERN + ("|(hp |lp )?flare( header)?" if _has_no_relief_loads(reader) else "")
    is_destination = cells.text.str.fullmatch(pattern, case=False)
    columns["flare"] = columns["flare"].mask(is_destination)
    return replace(cells, text=cells.text.where(is_destination)) if is_destination.any() else None


def _check_destination_conflicts(cells: ColumnCells, destinations: pd.Series, named_flare_mask: pd.Series) -> None:
    """Warn about rows that name a flare and another destination, except "closed": a flare header is closed too."""
    non_flare_mask = (
        destinations.notna() & ~destinations.isin(_FLARE_DESTINATIONS) & cells.text.str.casefold().ne("closed")
    )
    message = "The row also names a flare, so its load was kept on that flare. If it goes elsewhere, clear the flare."
    cells.report_problem((non_flare_mask & named_flare_mask).to_numpy(bool), "INCONSISTENT", message, None, "warning")


def add_discharge_columns(reader: ColumnReader, columns: dict[str, pd.Series]) -> None:
    """Add `discharge` and `to_flare` to `columns`.

    A row's explicit `to_flare` or flare tag takes precedence, so that no load is removed from its flare by inference.
    """
    if not (cells := reader.find_cells("discharge") or _extract_destinations_from_flare_column(reader, columns)):
        return
    destinations = cells.parse_distinct(skip_missing_values(_parse_destination), "str")
    complete_rows = RELIEF_DEVICES.add_missing_columns(pd.DataFrame(columns, destinations.index, copy=False))
    has_flare_tag, is_flare_destination = complete_rows["flare"].notna(), destinations.isin(_FLARE_DESTINATIONS)
    _check_destination_conflicts(cells, destinations, has_flare_tag & complete_rows["to_flare"].isna())
    columns["discharge"] = destinations.mask(destinations == "elsewhere")
    is_undecided = destinations.isna() | (has_flare_tag & ~is_flare_destination)
    columns["to_flare"] = complete_rows["to_flare"].fillna(is_flare_destination.astype("boolean").mask(is_undecided))


def _find_orifice_letter(size_text: str) -> str | None:
    match = _ORIFICE_PATTERN.fullmatch(size_text)
    return match[1].upper() if match else None


def _parse_orifice(text: str) -> str:
    """Parse an API 526 orifice letter, alone or within a valve size.

    >>> [_parse_orifice(text) for text in ("k", "3K4", '1-1/2" H 3"', "J (1.287 in2)")]
    ['K', 'K', 'H', 'J']
    """
    if orifice_letter := _find_orifice_letter(text):
        return orifice_letter
    message = f'"{text}" is not an orifice letter of API 526. Give one from D to T, or give orifice_area_mm2 instead.'
    raise InvalidValueError("UNKNOWN_WORD", message)


def _parse_inlet_nps(text: str, is_metric: bool) -> ParsedValue:
    """Parse a nominal inlet size. If `text` has both an inlet and an outlet size, take the first.

    >>> [_parse_inlet_nps(text, False).value for text in ('3/4"', "1-1/2", '3" x 4"', "DN50", "150A", "1.5F2")]
    [0.75, 1.5, 3.0, 2.0, 6.0, 1.5]
    """
    orifice_match = _ORIFICE_PATTERN.fullmatch(text)
    inlet_text = re.split(r"(?i)\s*[x×*]\s*", text[: orifice_match.start(1)].strip() if orifice_match else text)[0]
    if metric_match := _METRIC_SIZE_PATTERN.fullmatch(
        f"DN{inlet_text}" if is_metric and inlet_text.isdigit() else inlet_text
    ):
        size_dn = int(metric_match[1] or metric_match[2])
        return ParsedValue(
            validate_number(RELIEF_DEVICES["inlet_nps"], float(_NPS_BY_SMALL_DN.get(size_dn, size_dn / 25))), None
        )
    inch_match = _INCH_SIZE_PATTERN.fullmatch(inlet_text)
    inches = inch_match and (
        float((inch_match[1] or "0").replace(",", ".")) + int(inch_match[2] or 0) / int(inch_match[3] or 1)
    )
    if not inches or inches > _MAX_INLET_NPS:
        raise InvalidValueError("NOT_A_NUMBER", f'"{text}" is not a nominal size. Write it as 2, 1-1/2" or DN50.')
    return ParsedValue(inches, None)


def _has_no_relief_loads(reader: ColumnReader) -> bool:
    supplied_names = {*(column.name for column in reader.file_columns), *reader.options.profile.defaults}
    return not supplied_names & {"cause", "mass_flow_kg_s"} and not reader.options.is_record


def _is_explicitly_mapped(cells: ColumnCells) -> bool:
    """Return whether `cells` are under the exact name of the protected components column, or mapped by the profile."""
    return build_match_key(cells.header) in map(build_match_key, (PROTECTED_COMPONENTS.name, *cells.profile.columns))


def _add_valve_ranking_offer(reader: ColumnReader, header: str) -> None:
    if reader.options.is_interactive:
        question_text = f'Should the valves be ranked, with "{header}" naming the components that each protects?'
        reader.collector.offers.add_question(
            Question(
                ("columns", header),
                question_text,
                (PROTECTED_COMPONENTS.name,),
                PROTECTED_COMPONENTS.name,
                header=header,
            )
        )


def _parse_protected_components(reader: ColumnReader) -> pd.Series | None:
    """Parse the protected components, which enable the ranking of valves.

    In a file with relief loads, the column is read only if it is mapped explicitly.
    """
    protected_cells = reader.find_cells(PROTECTED_COMPONENTS.name)
    cells = protected_cells or reader.find_cells("equipment")
    if cells is None:
        return None
    is_explicit = protected_cells is not None and _is_explicitly_mapped(protected_cells)
    if not (is_explicit or _has_no_relief_loads(reader)):
        _add_valve_ranking_offer(reader, cells.header)
        if protected_cells:
            message = "This column was ignored. To rank the valves, map it to protected_components in the profile."
            reader.collector.add_file_problem(
                Problem("warning", "UNKNOWN_COLUMN", message, column=protected_cells.header)
            )
        return None
    if protected_cells is None:
        message = (
            "The file has no relief loads, so this was read as protected_components too, and the valves are ranked."
        )
        reader.collector.add_file_problem(Problem("note", "COLUMN_READ_AS", message, column=cells.header))
    return parse_column(
        replace(
            cells, column=PROTECTED_COMPONENTS, text=cells.text.str.replace(_TAG_SEPARATOR_PATTERN, ";", regex=True)
        )
    )


def add_valve_columns(reader: ColumnReader, columns: dict[str, pd.Series]) -> None:
    """Add the orifice, the inlet size and the protected components to `columns`."""
    if cells := reader.find_cells("orifice"):
        columns["orifice"] = cells.parse_distinct(skip_missing_values(_parse_orifice), "str")
    if cells := reader.find_cells("inlet_nps"):
        is_metric, texts = bool(re.search(r"(?i)\b(mm|dn)\b", cells.header)), cells.text.astype("str")
        columns["inlet_nps"] = cells.parse_distinct(
            skip_missing_values(lambda text: _parse_inlet_nps(text, is_metric)), "float64", texts
        )
        orifice_letters = texts.map(_find_orifice_letter, na_action="ignore").astype("str")
        if orifice_letters.notna().any():
            columns["orifice"] = columns["orifice"].fillna(orifice_letters) if "orifice" in columns else orifice_letters
    if (protected_components := _parse_protected_components(reader)) is not None:
        columns[PROTECTED_COMPONENTS.name] = protected_components
