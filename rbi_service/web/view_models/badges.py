"""Flags and status badges; rendered by `macros/badges.html`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from rbi_service.reports.formatting.alerts import (
    DAMAGE_ALERTS,
    DATA_ALERTS,
    REPEAT_READING_NOTICE,
    needs_repeat_reading,
)
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.warnings import read_warning_catalogue

_ESTIMATED_RATE_CODES = ("RATE_ESTIMATED", "FLOOR_RATE_ESTIMATED")
_RATE_DEPENDENT_STATUSES = ("mitigate", "consequence_driven", "inspect")
_IGNORED_DATE_REASONS = {
    "after_assessment": "after this assessment",
    "before_service": "before the item entered service",
}


@dataclass(frozen=True)
class Flag:
    text: str
    css_class: str
    tooltip: str = ""


@dataclass(frozen=True)
class PlanStatusBadge:
    status: str
    flags: list[Flag]


def build_plan_status_badge(result: Record) -> PlanStatusBadge:
    """`result` is an item's result row, with at least `plan_status` and `warnings`."""
    flags = [
        Flag("Estimated rate", "estimated", read_warning_catalogue()[code].message)
        for code in _ESTIMATED_RATE_CODES
        if result["plan_status"] in _RATE_DEPENDENT_STATUSES and code in result["warnings"]
    ]
    if needs_repeat_reading(result):
        flags.append(Flag("Within scatter: read again", "unknown", REPEAT_READING_NOTICE))
    return PlanStatusBadge(result["plan_status"], flags)


def build_check_flag(passed: bool | None) -> Flag:
    if passed is None:
        return Flag("Not judged", "unknown")
    return Flag("Passed", "good") if passed else Flag("Failed", "alert")


def build_alert_flags(warning_codes: Collection[str], run_summary: Mapping[str, Any]) -> list[Flag]:
    """Build an item's alerts, most severe first.

    "Overdue" is omitted on a site without inspection history, where nearly every item is overdue for that reason.
    """

    def build_flags(names_by_code: Mapping[str, str], css_class: str) -> list[Flag]:
        return [
            Flag(name, css_class, read_warning_catalogue()[code].message)
            for code, name in names_by_code.items()
            if code in warning_codes
        ]

    flags = [Flag("Below minimum", "alert")] if "BELOW_MIN_THICKNESS" in warning_codes else []
    flags += build_flags(DAMAGE_ALERTS, "alert")
    if "OVERDUE" in warning_codes and run_summary["has_history"]:
        flags.append(Flag("Overdue", "warn"))
    return flags + build_flags(DATA_ALERTS, "warn")


def format_ignored_date_reason(state: str | None) -> str:
    """Say why a history row in `state` is ignored for its date; empty if it is not."""
    return _IGNORED_DATE_REASONS.get(state or "", "")
