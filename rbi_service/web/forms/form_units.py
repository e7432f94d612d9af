"""Forms in US units. View functions see only SI: a value is converted when its field is rendered and when it is posted.

A field rendered in US units has a hidden SI field, which holds the text that it was converted from. So the form itself
determines how it is parsed, even if the user has switched units since, and an unedited value round-trips exactly.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

from rbi_service.importer.readers.cell_text import format_cell_value
from rbi_service.importer.vocabulary.units import parse_unit
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.labels import find_display_unit
from rbi_service.web.forms.form_documents import format_input_text
from rbi_service.web.unit_preference import get_unit_system

SI_FIELD_PREFIX = "si."
"""Prepended to a field's name to give the name of its hidden SI field."""
_US = UnitSystem("us")
_DISPLAYED_DIGITS, _STORED_DIGITS = 7, 12
_PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NUMBER_AND_REST = re.compile(r"([^A-Za-z]*?[0-9])\s*([^0-9\s.,/+-].*)")
_FOOT_AND_INCH_MARKS = tuple("'’′\"”″")


def _get_si_unit(path: str) -> str | None:
    return find_display_unit(path.rpartition(".")[2])


def is_converted(path: str, units: UnitSystem) -> bool:
    return units.get_symbol(_get_si_unit(path)) != _get_si_unit(path)


def _format_number(number: float, unit: str | None, digits: int) -> str:
    # Where two scales have different zeros, rounding leaves 32 °F slightly above 0 °C.
    return format_cell_value(float(f"{round(number, digits - 2) if unit == '°C' else number:.{digits}g}") + 0.0)


def _convert_each_entry(text: str, convert: Callable[[str], str]) -> str:
    """A field holds one value, a list of values, or pairs such as `north:120; south:80`."""
    entries = (entry.strip().rpartition(":") for entry in text.split(ITEM_SEPARATOR))
    return f"{ITEM_SEPARATOR} ".join(
        key + colon + convert(value_text.strip()) for key, colon, value_text in entries
    ).strip()


def _restore_entered_text(value_text: str, unit: str | None) -> str:
    """Remove the unit that `_convert_entry_to_si` inserted, so that a typo is redisplayed as it was entered.

    >>> [_restore_entered_text(text, "mm") for text in ("3/8 in", "8 inoo", "8 inch", "8 mm")]
    ['3/8', '8oo', '8 inch', '8 mm']
    """
    match, text_without_unit = (
        _NUMBER_AND_REST.fullmatch(value_text),
        value_text.replace(f" {_US.get_symbol(unit)}", "", 1),
    )
    has_other_unit = match and match[2] != _US.get_symbol(unit) and parse_unit(match[2])
    return (
        text_without_unit
        if not has_other_unit and _convert_entry_to_si(text_without_unit, unit) == value_text
        else value_text
    )


def convert_text_from_si(si_text: str, path: str, units: UnitSystem) -> str:
    """Convert the text of the field `path` to `units`. An entry that is not a plain number is left as entered.

    >>> convert_text_from_si("0; 100", "inputs.temperatures_c", UnitSystem("us"))
    '32; 212'
    """
    unit = _get_si_unit(path)

    def convert_entry(value_text: str) -> str:
        is_plain = _PLAIN_NUMBER.fullmatch(value_text)
        return (
            _format_number(units.convert_quantity(float(value_text), unit), unit, _DISPLAYED_DIGITS)
            if is_plain
            else _restore_entered_text(value_text, unit)
        )

    return _convert_each_entry(si_text, convert_entry) if is_converted(path, units) else si_text


def _convert_entry_to_si(value_text: str, unit: str | None) -> str:
    if _PLAIN_NUMBER.fullmatch(value_text):
        zero = _US.convert_quantity(0.0, unit)
        per_si_unit = (_US.convert_quantity(1e6, unit) - zero) / 1e6
        return _format_number((float(value_text) - zero) / per_si_unit, unit, _STORED_DIGITS)
    match = _NUMBER_AND_REST.fullmatch(value_text)
    entered_unit = parse_unit(match[2]) if match else None
    if match and entered_unit and entered_unit.name == "°":
        # A bare degree sign means the field's own temperature scale.
        return _convert_entry_to_si(match[1], unit)
    if entered_unit or value_text.endswith(_FOOT_AND_INCH_MARKS) or not re.search(r"\d", value_text):
        return value_text
    # The cell parsers accept "3/8" and "1,500", and would read them as SI without a unit.
    return re.sub(r"(\d)(?!.*\d)", rf"\1 {_US.get_symbol(unit)}", value_text)


def _convert_field_to_si(entered_text: str, original_si_text: str, path: str) -> str:
    """Convert only the edited entries, so that the others do not accumulate rounding error."""
    original_entries = [entry.rpartition(":")[2].strip() for entry in original_si_text.split(ITEM_SEPARATOR)]
    if entered_text.strip() == convert_text_from_si(original_si_text, path, _US):
        return original_si_text
    si_by_displayed_entry = {convert_text_from_si(value_text, path, _US): value_text for value_text in original_entries}
    return _convert_each_entry(
        entered_text,
        lambda value_text: (
            si_by_displayed_entry.get(value_text) or _convert_entry_to_si(value_text, _get_si_unit(path))
        ),
    )


def convert_form_to_si(form: Mapping[str, str]) -> dict[str, str]:
    """Convert a submitted form to SI, and remove its hidden SI fields.

    >>> form = {"thickness_mm": "0.5", "si.thickness_mm": "", "diameter_mm": "3.937008", "si.diameter_mm": "100"}
    >>> convert_form_to_si(form)
    {'thickness_mm': '12.7', 'diameter_mm': '100'}
    """
    return {
        path: _convert_field_to_si(text, form[SI_FIELD_PREFIX + path], path)
        if SI_FIELD_PREFIX + path in form and is_converted(path, _US)
        else text
        for path, text in form.items()
        if not path.startswith(SI_FIELD_PREFIX)
    }


def format_field_value(value: Any, path: str) -> str:
    """Format an SI `value` as the text of the form field `path`, in the selected units."""
    return convert_text_from_si(format_input_text(value), path, get_unit_system())
