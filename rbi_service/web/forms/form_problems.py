"""Rewrites a problem for the submitted form, with the field's label, the entered text and the displayed units.

Validation messages refer to a file's rows and columns, and to SI values.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from rbi_service.reports.formatting.units import CONVERTED_UNITS, SI, UnitSystem
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.labels import find_display_unit, format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.web.forms.form_units import SI_FIELD_PREFIX

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
_SI_SYMBOL = "|".join(map(re.escape, sorted(CONVERTED_UNITS, key=len, reverse=True)))
_QUANTITY = re.compile(rf"(?<![\w.,/])({_NUMBER}) ({_SI_SYMBOL})(?![\w/²³])")
_OUT_OF_RANGE = re.compile(rf"{_NUMBER}(?: (.+?))? is out of range: (.*)", re.DOTALL)
_LIMIT = re.compile(rf"(?:above|at least|at most) {_NUMBER}")
_QUOTED = re.compile(r'("[^"]*")')
# The prefix that a what-if or a calculation adds to a field's name.
_DOCUMENT_PREFIX = re.compile(r"^(?:inputs|set|settings)\.|^loops\..*\.(?=\w+$)")


@dataclass(frozen=True)
class _FormField:
    path_parts: list[str]
    """For example `devices`, `0`, `tag`."""
    entered_text: str


def _find_field(column: str, form: Mapping[str, str], prefix: str) -> _FormField:
    """A problem's path may continue into the entries of one list field."""
    path_parts = re.sub(r"\[(\d+)\]", r".\1", _DOCUMENT_PREFIX.sub("", column)).split(".")
    for count in range(len(path_parts), 0, -1):
        if (entered_text := form.get(prefix + ".".join(path_parts[:count]))) is not None:
            entries = [entry.strip() for entry in entered_text.split(ITEM_SEPARATOR) if entry.strip()]
            entries_by_index = {str(index): entry for index, entry in enumerate(entries)}
            return _FormField(
                path_parts[:count], entries_by_index.get("".join(path_parts[count:]), entered_text.strip())
            )
    return _FormField(path_parts, "")


def _format_path_label(path_parts: list[str]) -> str:
    """
    >>> _format_path_label(["devices", "0", "loads", "1", "temperature_c"])
    'Devices 1, Loads 2, Temperature'
    """
    return "".join(
        f" {int(part) + 1}" if part.isdecimal() else f", {format_label(part)}" for part in path_parts
    ).lstrip(", ")


def _localise_message(text: str, field_names: set[str], units: UnitSystem) -> str:
    """Convert quantities to `units` and replace field names by labels, except in quoted user input."""

    def convert_quantity(match: re.Match[str]) -> str:
        return f"{units.convert_quantity(float(match[1]), match[2]):g} {units.get_symbol(match[2])}"

    def replace_field_name(match: re.Match[str]) -> str:
        label = format_label(match[0]) if match[0] in field_names else match[0]
        return label.lower() if label[1:].islower() else label

    return "".join(
        part
        if _QUOTED.fullmatch(part)
        else re.sub(r"\w+_\w+", replace_field_name, _QUANTITY.sub(convert_quantity, part))
        for part in _QUOTED.split(text)
    )


def format_form_problem(problem: Problem, form: Mapping[str, str], prefix: str, labels: Mapping[str, str]) -> str:
    """`prefix` precedes each field's name in `form`. `labels` overrides the label derived from a field's name.

    >>> message = 'The cell says "-25.4". -25.4 mm is out of range: it must be above 2.54.'
    >>> problem = Problem("error", "OUT_OF_RANGE", message, row=1, column="thickness_mm", value="-25.4")
    >>> format_form_problem(problem, {"thickness_mm": "-1", "si.thickness_mm": ""}, "", {})
    'Thickness (in): "-1" is out of range: it must be above 0.1 in.'
    """
    if not problem.column:
        return problem.message
    field = _find_field(problem.column, form, prefix)
    units = UnitSystem("us") if any(name.startswith(SI_FIELD_PREFIX) for name in form) else SI
    message, quoted = problem.message.removeprefix(f'The cell says "{problem.value}". '), f'"{field.entered_text}"'
    if problem.code == "UNCLEAR_NUMBER" and "--unit decimal" in message:
        message = f"{quoted} could be read in two ways. Leave out marks of thousands, and give decimals with a point."
    elif out_of_range := _OUT_OF_RANGE.fullmatch(message):
        unit = out_of_range[1] or find_display_unit(field.path_parts[-1])
        limits = _LIMIT.sub(lambda limit: f"{limit[0]} {unit}" if unit else limit[0], out_of_range[2])
        message = f"{quoted} is out of range: {limits}" if field.entered_text else message
    elif field.entered_text and problem.code != "CONFLICT":
        message = message.replace(f'"{problem.value}"', quoted)
        if quoted not in message and not message.startswith(f"{field.entered_text} "):
            message = f"You gave {quoted}. {message}"
    heading = units.format_header(
        field.path_parts[-1], labels.get(field.path_parts[-1]) or _format_path_label(field.path_parts)
    )
    return f"{heading}: {_localise_message(message, {name.rpartition('.')[2] for name in form}, units)}"
