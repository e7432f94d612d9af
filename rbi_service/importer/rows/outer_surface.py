"""Parse a component's insulation, from its type, flag, code, thickness and tracing columns, and its paint."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.coefficients import fold_name
from rbi_service.importer.parsers.categories import parse_yes_no, resolve_choice
from rbi_service.importer.parsers.cells import ColumnCells, ParsedValue, skip_missing_values
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.importer.rows.conflicts import report_column_conflict
from rbi_service.importer.vocabulary.word_lists import read_word_list
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.validation.value_rules import InvalidValueError

_BARE, _UNKNOWN = "none", "unknown"
_INSULATION_COLUMN, _COATING_COLUMN = COMPONENTS["insulation_type"], COMPONENTS["coating_quality"]
_UNKNOWN_MATERIAL_MESSAGE = "It is insulated with an unknown material, which is rated as the worst."
_THICKNESS_PATTERN = re.compile(r"""(\d+(?:[.,]\d+)?|\.\d+)[\d\s/.,~-]*(?:mm|t|in|inch|"|½|¼|¾)?""", re.IGNORECASE)


@cache
def _read_insulation_codes() -> dict[str, str]:
    return {
        fold_name(word): _BARE if row["meaning"] == "bare" else _UNKNOWN
        for row in read_word_list("insulation_codes")
        for word in row["words"].split("|")
    }


def _parse_insulation_thickness(text: str) -> ParsedValue:
    """Parse a thickness as insulated or bare. Only zero or non-zero matters, so no unit is needed."""
    if match := _THICKNESS_PATTERN.fullmatch(text):
        return ParsedValue(_UNKNOWN if float(match[1].replace(",", ".")) else _BARE, None)
    return _parse_insulation_word(text)


def _parse_insulation_word(word: str) -> ParsedValue:
    """Parse a material, yes or no, a thickness or an insulation code as an insulation type."""
    try:
        return resolve_choice(_INSULATION_COLUMN, word)
    except InvalidValueError:
        if answer := parse_yes_no(word):
            return ParsedValue(_UNKNOWN if answer == "yes" else _BARE, None)
        if _THICKNESS_PATTERN.fullmatch(word):
            return _parse_insulation_thickness(word)
        # A code gives the purpose of the insulation, and may be followed by its thickness, as in H-50.
        if insulation_type := _read_insulation_codes().get(fold_name(re.sub(r"[\s(/-]*\d+\s*(mm)?\)?$", "", word))):
            return ParsedValue(insulation_type, None)
        raise


def _parse_insulation_cells(cells: ColumnCells) -> pd.Series:
    def parse_cell(word: str) -> ParsedValue:
        try:
            parsed_type = (
                _parse_insulation_thickness(word)
                if cells.column.name == "insulation_thickness"
                else _parse_insulation_word(word)
            )
        except InvalidValueError as error:
            question = error.question and replace(error.question, path=("values", cells.column.name, word))
            raise InvalidValueError(error.code, str(error), question) from error
        if (
            parsed_type.value
            and fold_name(parsed_type.value) != fold_name(word)
            and cells.column.name == _INSULATION_COLUMN.name
        ):
            cells.resolved_words[word] = parsed_type.value
        return ParsedValue(parsed_type.value, None if parsed_type.value == _UNKNOWN else parsed_type.note)

    return cells.parse_distinct(parse_cell, "str")


def _is_insulated(insulation_types: pd.Series) -> Bools:
    return (insulation_types.notna() & insulation_types.ne(_BARE)).to_numpy()


def _parse_tracing(reader: ColumnReader) -> Bools:
    """Return a mask of the heat-traced rows, and record a note for them."""
    if (cells := reader.find_cells("tracing")) is None:
        return np.zeros(len(reader.collector.row_numbers), dtype=bool)

    def is_traced(word: str) -> bool:
        return parse_yes_no(word) != "no" and fold_name(word) not in ("nt", "nil", "nottraced", "untraced", "notracing")

    traced_mask = cells.parse_distinct(skip_missing_values(is_traced), "boolean").to_numpy(bool, na_value=False)
    message = (
        "Tracing can keep a wall hotter than its fluid, and a leaking tracer wets the insulation. "
        "The method allows for neither: if it matters, give the wall's temperature or an external rate."
    )
    cells.report_problem(traced_mask, "READ_AS", message, None, "note")
    return traced_mask


def parse_insulation(reader: ColumnReader) -> pd.Series | None:
    """Combine the insulation columns by row. A material overrides a plain yes, and any sign of insulation a blank."""
    sources = [
        cells
        for cells in map(reader.find_cells, (_INSULATION_COLUMN.name, "insulated", "insulation_thickness"))
        if cells
    ]
    traced_mask = _parse_tracing(reader)
    if not (sources or traced_mask.any()):
        return None
    first_header = sources[0].header if sources else None
    combined_types = (
        _parse_insulation_cells(sources[0]) if sources else pd.Series(index=range(len(traced_mask)), dtype="str")
    )
    for cells in sources[1:]:
        insulation_types = _parse_insulation_cells(cells)
        # A thickness of 0 is often entered for an unknown thickness.
        bare_mask = insulation_types.eq(_BARE).to_numpy() & (cells.column.name != "insulation_thickness")
        conflict_mask = (_is_insulated(combined_types) & bare_mask) | (
            combined_types.eq(_BARE).to_numpy() & _is_insulated(insulation_types)
        )
        description = f'This and "{first_header}" disagree on whether there is insulation.'
        report_column_conflict(cells, conflict_mask, description, "It was taken as insulated.")
        combined_types = combined_types.mask(
            combined_types.isna() | (combined_types.isin([_BARE, _UNKNOWN]) & _is_insulated(insulation_types)),
            insulation_types,
        )
    if traced_mask.any():
        combined_types = combined_types.mask(combined_types.isna() & traced_mask, _UNKNOWN)
    if not (sources and sources[0].header == _INSULATION_COLUMN.name and len(sources) == 1):
        header = first_header or reader.collector.header_by_column["tracing"]
        unknown_mask = combined_types.eq(_UNKNOWN).to_numpy()
        reader.collector.add_row_problem(
            unknown_mask, _INSULATION_COLUMN.name, "READ_AS", _UNKNOWN_MATERIAL_MESSAGE, severity="note", header=header
        )
    return combined_types


def parse_coating_quality(reader: ColumnReader) -> pd.Series | None:
    """Parse the paint column as a coating quality. A paint code stays blank, since a guess would lower the risk."""
    if (cells := reader.find_cells("paint")) is None:
        return None

    def parse_quality(word: str) -> ParsedValue:
        if parse_yes_no(word) == "no" or fold_name(word) in ("bare", "unpainted", "nil"):
            return ParsedValue(_BARE, None)
        if quality := _COATING_COLUMN.find_choice(word):
            return ParsedValue(quality, None)
        message = (
            "Paint of no stated quality earns no credit. "
            "To give it, map its words to medium or high in the profile's values, under paint."
        )
        return ParsedValue(None, message)

    return cells.parse_distinct(skip_missing_values(parse_quality), "str")
