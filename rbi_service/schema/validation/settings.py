"""Validation of the settings of a site or a run, and the current date in their time zone."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from rbi_service.schema.core.problems import InputError, Problem, format_spelling_suggestion
from rbi_service.schema.inputs.settings import RUN_DATES, RUN_SETTINGS, SITE_SETTINGS, Settings
from rbi_service.schema.inputs.work_costs import PLACEHOLDER_PRICES, get_price_key
from rbi_service.schema.validation.documents import parse_document

_RISK_MATRIX_CELL_COUNT = 25


@cache
def list_timezones() -> frozenset[str]:
    return frozenset(available_timezones())


def validate_timezone(name: str) -> None:
    if name not in list_timezones():
        suggestion = format_spelling_suggestion(name, list_timezones()) or ' Give an IANA name, as in "Asia/Seoul".'
        raise InputError.from_field("timezone", "UNKNOWN_WORD", f'"{name}" is not a known time zone.{suggestion}', name)


def get_local_date(settings: Mapping[str, Any], instant: datetime | None = None) -> date:
    """Return the date of `instant`, by default the current time, in the `timezone` of the validated `settings`.

    Without that setting, the server's time zone applies.

    >>> get_local_date({"timezone": "Asia/Seoul"}, datetime(2030, 5, 1, 23, tzinfo=UTC)).isoformat()
    '2030-05-02'
    """
    timezone_name = settings.get("timezone")
    return (instant or datetime.now(UTC)).astimezone(ZoneInfo(timezone_name) if timezone_name else None).date()


def _validate_inspection_costs(prices: list[dict[str, Any]]) -> None:
    """Raise `InputError` for a price that matches no inspection or duplicates another, and so would have no effect."""
    keys, problems = [get_price_key(price) for price in prices], []
    for index, key in enumerate(keys):
        field_path, value = f"inspection_costs[{index}]", ", ".join(key)
        if key not in PLACEHOLDER_PRICES:
            family_keys = [known_key for known_key in PLACEHOLDER_PRICES if known_key[0] == key[0]]
            equipment, grades = (
                " or ".join(dict.fromkeys(known_key[key_index] for known_key in family_keys)) for key_index in (1, 2)
            )
            message = (
                f"No inspection matches {value}. "
                f"For the family {key[0]}, give the equipment {equipment}, and the effectiveness {grades}."
            )
            problems.append(Problem("error", "INCONSISTENT", message, column=field_path, value=value))
        elif keys.index(key) < index:
            message = f"inspection_costs[{keys.index(key)}] prices the same inspection. Keep one of the two."
            problems.append(Problem("error", "INCONSISTENT", message, column=field_path, value=value))
    if problems:
        raise InputError(problems)


def _parse_settings(input_settings: Any) -> dict[str, Any]:
    settings = parse_document(RUN_SETTINGS.columns, input_settings)
    if settings.get("timezone") is not None:
        validate_timezone(settings["timezone"])
    _validate_inspection_costs(settings.get("inspection_costs") or [])
    if (matrix_cells := settings.get("risk_matrix")) is not None:
        category_pairs = {(cell["probability_category"], cell["consequence_category"]) for cell in matrix_cells}
        if len(category_pairs) < _RISK_MATRIX_CELL_COUNT:
            raise InputError.from_field("risk_matrix", "MISSING_VALUE", "Give each of the 25 cells, 1 A to 5 E, once.")
    if (settings.get("origin_lat") is None) != (settings.get("origin_lon") is None):
        raise InputError.from_field("origin_lat", "MISSING_VALUE", "Give both origin_lat and origin_lon, or neither.")
    return {name: value for name, value in settings.items() if value is not None or RUN_SETTINGS[name].nullable}


def parse_site_settings(input_settings: Any) -> dict[str, Any]:
    """Validate a site's settings. A null resets a setting to its default, unless the setting is `nullable`."""
    message = "On a site, this setting would fix the date of every run. Give it when you start a run."
    run_date_names = [
        column.name
        for column in RUN_DATES
        if isinstance(input_settings, Mapping) and input_settings.get(column.name) is not None
    ]
    if run_date_names:
        raise InputError(
            Problem("error", "RUN_SETTING", message, column=name, value=str(input_settings[name]))
            for name in run_date_names
        )
    return {
        name: value for name, value in _parse_settings(input_settings).items() if name in SITE_SETTINGS.columns_by_name
    }


def parse_run_settings(input_settings: Any) -> Settings:
    """Validate a run's settings. `rbi_date` defaults to the current date in `timezone`."""
    parsed_settings = _parse_settings(input_settings)
    settings = Settings({"rbi_date": get_local_date(parsed_settings).isoformat()} | parsed_settings)
    if settings["plan_date"] <= settings["rbi_date"]:
        message = f"The plan must end after the assessment date, {settings['rbi_date']}. Give a later date."
        raise InputError.from_field("plan_date", "OUT_OF_RANGE", message, settings["plan_date"])
    return settings
