"""Messages for the entries of a result's `assumed` list, in the form of warning entries."""

from typing import Any

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.labels import find_display_unit, format_label
from rbi_service.schema.core.warnings import WarningEntry
from rbi_service.schema.inputs.site_tables import RANKED_TABLES

_NON_COLUMN_MESSAGES = {
    "generic_frequency_per_year": (
        "The site's frequency table has no figure for a hole of this class, so its base table's was used.",
        "Add the figure to the table.",
    ),
    "effectiveness": ("An inspection has no grade, so it earns no credit.", "Give its effectiveness, A to D."),
}


def build_default_warning(name: str, value: Any = None) -> WarningEntry:
    """Build the warning entry for the input `name`, which took `value`, or its column's default if `value` is None."""
    if name in _NON_COLUMN_MESSAGES:
        return WarningEntry(name, "assumption", *_NON_COLUMN_MESSAGES[name])
    column = next(table[name] for table in RANKED_TABLES if name in table.columns_by_name)
    value = column.default if value is None else value
    value_text = (
        f'"{format_display_value(value)}"'
        if isinstance(value, str | bool)
        else f"{format_display_value(value)} {find_display_unit(name) or ''}".strip()
    )
    assumption_text = "a default was used" if value is None else f"{value_text} was assumed"
    return WarningEntry(
        name, "assumption", f"{format_label(name)} was not given, so {assumption_text}.", f"Give {name}. {column.help}"
    )
