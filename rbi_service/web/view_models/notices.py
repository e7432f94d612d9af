"""Notices, problem lists and warning lists; rendered by `macros/notices.html`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flask import request

from rbi_service.reports.formatting.alerts import NO_HISTORY_NOTICE
from rbi_service.reports.summary.ground_defaults import GROUND_NOTICE
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.web.formatting import format_problem, format_quantity
from rbi_service.web.forms.form_problems import format_form_problem

MAX_LISTED_FLOORS = 10


@dataclass(frozen=True)
class HistoryNotice:
    is_missing_damage_data: bool
    no_history_message: str


@dataclass(frozen=True)
class RankedFloor:
    tag: str
    rank: int
    punctuation: str


@dataclass(frozen=True)
class FloorNotice:
    subject: str
    floors: list[RankedFloor]
    assumed_inputs: str
    explanation: str


@dataclass(frozen=True)
class WarningEntry:
    code: str
    message: str
    remedy: str


def build_history_notice(run_summary: Mapping[str, Any]) -> HistoryNotice:
    item_count, insufficient_count = run_summary["components"], run_summary["insufficient_data"]
    is_affected = item_count and (run_summary["overdue"] or insufficient_count < item_count)
    return HistoryNotice(
        is_missing_damage_data=item_count > 0 and insufficient_count == item_count,
        no_history_message=NO_HISTORY_NOTICE if is_affected and not run_summary["has_history"] else "",
    )


def build_floor_notice(floors: Sequence[Record]) -> FloorNotice | None:
    """Build the notice for tank floors that rank high on default ground conditions; None if `floors` is empty."""
    if not floors:
        return None
    listed_floors = floors[:MAX_LISTED_FLOORS]
    punctuation = [","] * (len(listed_floors) - 1) + [" and others." if len(floors) > MAX_LISTED_FLOORS else "."]
    assumed_names = dict.fromkeys(name for floor in floors for name in floor["assumed"])
    return FloorNotice(
        subject="a tank floor" if len(floors) == 1 else "tank floors",
        floors=[
            RankedFloor(floor["tag"], floor["rank"], mark)
            for floor, mark in zip(listed_floors, punctuation, strict=True)
        ],
        assumed_inputs=", ".join(format_label(name).lower() for name in assumed_names),
        explanation=GROUND_NOTICE,
    )


def build_warning_entries(codes: Iterable[str]) -> list[WarningEntry]:
    return [
        WarningEntry(code, read_warning_catalogue()[code].message, read_warning_catalogue()[code].remedy)
        for code in codes
    ]


def format_problems(problems: Iterable[Mapping[str, Any]]) -> list[str]:
    """Format the problems of an uploaded file or a URL."""
    return [format_problem(problem) for problem in problems]


def format_form_problems(
    problems: Iterable[Problem], prefix: str = "", labels: Mapping[str, str] | None = None
) -> list[str]:
    """Format the problems of the submitted form. See `format_form_problem` for `prefix` and `labels`."""
    return [format_form_problem(problem, request.form or request.args, prefix, labels or {}) for problem in problems]


def format_assumptions(values_by_path: Mapping[str, Any]) -> str:
    """List assumed inputs with their values, separated by semicolons."""
    return "; ".join(
        f"{format_label(path.rpartition('.')[2]).lower()} {format_quantity(value, path)}"
        for path, value in values_by_path.items()
    )
