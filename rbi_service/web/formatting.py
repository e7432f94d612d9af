"""Formats values for display, in the unit system that the user selected."""

from collections.abc import Iterable, Mapping
from typing import Any

from rbi_service.coefficients import filter_coefficient_rows
from rbi_service.reports.formatting.rounding import BLANK_TEXT, format_display_value, format_percent
from rbi_service.reports.formatting.units import SI
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.results.run import RANKING_SUBSTITUTE_COLUMNS
from rbi_service.web.unit_preference import get_unit_system


def _round_cost(value: Any, unit: str | None) -> Any:
    """Round a cost, which is an estimate, to three significant digits. Other values are returned unchanged."""
    return float(f"{value:.3g}") if isinstance(value, float) and unit in ("USD", "USD/y") else value


def format_value(value: Any, column_name: str) -> str:
    """Format an SI `value` in the selected units, without a symbol: the column's header has it."""
    units = get_unit_system()
    return format_display_value(_round_cost(units.convert_field(column_name, value), units.get_field_unit(column_name)))


def format_measure(value: Any, si_unit: str | None) -> str:
    """Format a `value` in `si_unit` in the selected units, with the symbol."""
    units = get_unit_system()
    text = format_display_value(_round_cost(units.convert_quantity(value, si_unit), si_unit))
    return text if si_unit is None or value is None or isinstance(value, str) else f"{text} {units.get_symbol(si_unit)}"


def format_quantity(value: Any, column_name: str) -> str:
    """Like `format_measure`, with the SI unit taken from the suffix of `column_name`."""
    return format_measure(value, SI.get_field_unit(column_name))


def format_unit(column_name: str) -> str:
    """Format the symbol of a column's unit in the selected units; empty if it is dimensionless."""
    return get_unit_system().get_field_unit(column_name) or ""


def is_number(value: Any) -> bool:
    """True for an int or a float, and false for a bool."""
    return type(value) in (int, float)


def get_ranked_value(result: Mapping[str, Any], column_name: str) -> Any:
    """Return a result's value, or its equivalent-area counterpart if the equipment kind has one.

    >>> get_ranked_value({"risk_m2_per_year": None, "ranking_risk_m2_per_year": 2.0}, "risk_m2_per_year")
    2.0
    """
    equivalent = result.get(RANKING_SUBSTITUTE_COLUMNS.get(column_name, column_name))
    return result[column_name] if equivalent is None else equivalent


def format_blank_input(column: Column) -> str:
    """Describe the default that a damage review rule applied to a blank input. A run does not store that value.

    >>> format_blank_input(Column("sigma_pct", "number", "The sigma phase in the steel. Blank means 5."))
    'Not given, so 5'
    """
    if rule := column.help.partition("Blank means ")[2]:
        return f"Not given, so {rule.removesuffix('.')}"
    fatigue_factors = filter_coefficient_rows("fatigue_factors", "input", column.name)
    if column.choices and len(fatigue_factors):
        return f"Not given, so {fatigue_factors['value'][fatigue_factors['default'] == 'yes'].iloc[0]}"
    return "Not given, so no" if set(column.choices) == {"no", "yes"} else "Not given"


def format_percent_or_multiple(fraction: float) -> str:
    """
    >>> format_percent_or_multiple(0.546), format_percent_or_multiple(393.487)
    ('54.6 %', '393 times')
    """
    return format_percent(fraction) if fraction < 2 else f"{format_display_value(fraction)} times"


def format_count(count: int, singular_noun: str) -> str:
    """
    >>> format_count(1, "row"), format_count(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{format_display_value(count)} {singular_noun}{'' if count == 1 else 's'}"


def format_timestamp(timestamp: str | None) -> str:
    return f"{timestamp[:16].replace('T', ' ')} UTC" if timestamp else format_display_value(None)


def capitalise_first(text: str) -> str:
    """Unlike `str.capitalize`, leaves the other characters unchanged."""
    return text[:1].upper() + text[1:]


def truncate_text(text: str, max_length: int) -> str:
    """Cut `text` at a word boundary and append an ellipsis, unless it exceeds `max_length` by 5 characters or fewer.

    >>> truncate_text("one two three four five", 12)
    'one two...'
    """
    return text if len(text) <= max_length + 5 else text[: max_length - 3].rsplit(" ", 1)[0] + "..."


def format_problem(problem: Mapping[str, Any]) -> str:
    """Format a problem's location and message. `problem` is a `Problem` or its JSON form."""
    return str(Problem(**problem))


def format_record(record: Mapping[str, Any]) -> str:
    """Format a nested record on one line, omitting its empty values.

    >>> format_record({"table": "flares", "options": {"mode": "upsert", "profile": {"sheet": None}}, "added": 0})
    'table flares, options (mode upsert), added 0'
    """
    texts = {
        key: f"({format_record(item)})" if isinstance(item, dict) else format_display_value(item)
        for key, item in record.items()
    }
    return ", ".join(f"{key} {text}" for key, text in texts.items() if text not in (BLANK_TEXT, "()"))


def format_table_name(table_name: str) -> str:
    return format_label(table_name.replace("-", "_"))


def list_distinct_texts(texts: Iterable[str]) -> list[str]:
    """Remove duplicates, ignoring case and retaining the first of each.

    >>> list_distinct_texts(["Steam", "air", "STEAM"])
    ['Steam', 'air']
    """
    texts_by_lowercase: dict[str, str] = {}
    for text in texts:
        texts_by_lowercase.setdefault(text.lower(), text)
    return list(texts_by_lowercase.values())
