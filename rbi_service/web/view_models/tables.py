"""Table headers, pagers and tables of checks; rendered by `macros/tables.html`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flask import request

from rbi_service.engine.calculations.check_results import format_check_failure
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.labels import format_label
from rbi_service.store.paging import PageResult
from rbi_service.web.formatting import format_measure, format_unit
from rbi_service.web.urls import build_query_url
from rbi_service.web.view_models.badges import Flag, build_check_flag


@dataclass(frozen=True)
class SortHeader:
    text: str
    unit: str
    url: str
    sort_direction: str
    """The value of `aria-sort`; empty unless the table is sorted by this column."""
    css_class: str


@dataclass(frozen=True)
class Pager:
    range_text: str
    previous_url: str | None
    next_url: str | None


@dataclass(frozen=True)
class CheckRow:
    check_flag: Flag | None
    subject: str
    description: str
    value: str
    limit: str
    clause: str


@dataclass(frozen=True)
class CheckTable:
    description_heading: str
    rows: list[CheckRow]
    has_clause_column: bool


def build_sort_header(
    column_name: str,
    text: str | None = None,
    is_numeric: bool = False,
    default_sort: str | None = None,
    is_minor: bool = False,
) -> SortHeader:
    """Build a header that sorts by `column_name`. A numeric column other than `rank` sorts descending first.

    Args:
        default_sort: The table's order when the query has no `sort`.
        is_minor: Hide the column in a narrow window.
    """
    descending_sort = f"-{column_name}"
    current_sort = request.args.get("sort") or default_sort or ""
    direction = {column_name: "ascending", descending_sort: "descending"}.get(current_sort, "")
    links_to_descending = direction == "ascending" or (not direction and is_numeric and column_name != "rank")
    return SortHeader(
        text=text or format_label(column_name),
        unit=format_unit(column_name),
        url=build_query_url(sort=descending_sort if links_to_descending else column_name),
        sort_direction=direction,
        css_class=" ".join(name for name, applies in (("number", is_numeric), ("minor", is_minor)) if applies),
    )


def build_pager(listing: PageResult[Any]) -> Pager:
    offset, total = listing["offset"], listing["total"]
    end = offset + len(listing["items"])
    return Pager(
        range_text=f"{format_display_value(offset + 1)} to {format_display_value(end)} of {format_display_value(total)}"
        if listing["items"]
        else "Nothing matches.",
        previous_url=build_query_url(offset=max(offset - listing["limit"], 0)) if offset else None,
        next_url=build_query_url(offset=end) if end < total else None,
    )


def _build_check_row(check: Mapping[str, Any]) -> CheckRow:
    return CheckRow(
        check_flag=build_check_flag(check["passed"]) if "passed" in check else None,
        subject=": ".join(filter(None, (check.get("name"), check["subject"]))),
        description=check["requirement"] if check.get("passed") else format_check_failure(check),
        value=format_measure(check["value"], check["unit"]),
        limit=format_measure(check["limit"], check["unit"]),
        clause=check["clause"],
    )


def build_check_table(checks: Sequence[Mapping[str, Any]], has_clause_column: bool = True) -> CheckTable | None:
    """`checks` are a calculation's checks, which have `passed`, or a run's findings. None if it is empty."""
    if not checks:
        return None
    heading = "Check" if "passed" in checks[0] else "What is wrong"
    return CheckTable(heading, [_build_check_row(check) for check in checks], has_clause_column)
