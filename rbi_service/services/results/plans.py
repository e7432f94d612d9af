"""A run's inspection plan: listing, export and workload by period."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Ints
from rbi_service.reports.plan.inspection_plan import (
    PLAN,
    PLAN_INPUT_COLUMNS,
    PLAN_RESULT_COLUMNS,
    build_plan_records,
    build_plan_rows,
)
from rbi_service.reports.summary.toxic import Protection, list_protective_inspections
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record, to_arrow_table, to_pandas_frame
from rbi_service.schema.core.response_types import IsoDate
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.results.run import PLAN_STATUSES
from rbi_service.services.results import results
from rbi_service.services.runs.runs import Run, cache_by_run
from rbi_service.store.columnar.selection import (
    SEARCH_COLUMN_NAMES,
    Selection,
    build_filter_parameter,
    select_row_indices,
)
from rbi_service.store.paging import PageRequest, PageResult

PLAN_FILTERS = (
    *(
        build_filter_parameter(PLAN[name])
        for name in ("unit", "equipment", "component_type", "plan_status", "risk_level", "loop")
    ),
    build_filter_parameter(PLAN["kind"]),
    build_filter_parameter(
        Column("warning", "choice", "A warning code, such as OVERDUE.", choices=tuple(read_warning_catalogue()))
    ),
    Column("from", "date", "Only work due on or after this day."),
    Column("to", "date", "Only work due on or before this day."),
)
CHARTED_QUARTERS = 41
"""Enough quarters to cover ten years from any date."""


class AlarmCounts(TypedDict):
    plan_statuses: dict[str, int]
    insufficient_data: int
    below_min_thickness: int
    overdue: int
    not_assessed: int
    measure_first: int


class PlanListing(PageResult[Record]):
    rbi_date: IsoDate
    plan_date: IsoDate
    summary: Annotated[AlarmCounts, "The whole site's counts, whatever the filters."]
    protection: Annotated[list[Protection], "The inspections that take most toxic risk off the receptors most at risk."]


@dataclass(frozen=True)
class WorkloadPeriod:
    """A date range of the workload chart. `last_date` is None for the final, open-ended period."""

    name: str
    first_date: date
    last_date: date | None
    status_counts: dict[str, int]
    """The number of items of each plan status that are due in the period."""

    @property
    def item_count(self) -> int:
        return sum(self.status_counts.values())


@cache_by_run
def _load_plan(run: Run) -> pa.Table:
    result_rows = run.load_frame("results", PLAN_RESULT_COLUMNS)
    input_rows = run.load_frame("components", PLAN_INPUT_COLUMNS)
    return to_arrow_table(
        build_plan_rows(to_pandas_frame(result_rows), to_pandas_frame(input_rows), run.settings["rbi_date"])
    ).combine_chunks()


@cache_by_run
def _list_protective_inspections(run: Run) -> list[Protection]:
    return list_protective_inspections(results.list_receptor_results(run))


def _select_plan_indices(run: Run, rows: pa.Table, query: Record) -> Ints:
    """Return the indices of the `rows` that match the filters of `query` and are due within its date window."""
    from_date, to_date = query.get("from", "0001-01-01"), query.get("to", "9999-12-31")
    if to_date < from_date:
        raise InputError.from_field(
            "to", "OUT_OF_RANGE", f"The end date is before the start date, {from_date}. Give a later date.", to_date
        )
    due_dates = rows["due_date"].to_numpy()
    window_mask = (np.datetime64(from_date) <= due_dates) & (due_dates <= np.datetime64(to_date))
    return select_row_indices(
        rows,
        PLAN,
        Selection.from_query(query),
        window_mask,
        load_results=lambda: run.load_frame("results", SEARCH_COLUMN_NAMES),
    )


def export_plan(run: Run, query: Record) -> pa.Table:
    rows = _load_plan(run)
    matching_indices = _select_plan_indices(run, rows, query)
    return rows.select(list(PLAN.columns_by_name)).take(matching_indices)


def list_plan_items(run: Run, query: Record, page: PageRequest) -> PlanListing:
    """List the work that matches `query`. The summary counts are site-wide, so that no filter hides an alarm."""
    rows = _load_plan(run)
    matching_indices = _select_plan_indices(run, rows, query)
    settings, summary = run.row["settings"], run.row["summary"]
    items = build_plan_records(rows.take(matching_indices[page.item_slice]))
    return {
        "rbi_date": settings["rbi_date"],
        "plan_date": settings["plan_date"],
        "summary": {
            "plan_statuses": summary["plan_statuses"],
            "insufficient_data": summary["insufficient_data"],
            "below_min_thickness": summary["below_min_thickness"],
            "overdue": summary["overdue"],
            "not_assessed": summary["not_assessed"],
            "measure_first": summary["measure_first"],
        },
        "protection": _list_protective_inspections(run),
        **page.build_result(items, len(matching_indices)),
    }


def format_quarter(day: date) -> str:
    """Format the calendar quarter that contains `day`.

    >>> format_quarter(date(2031, 4, 1))
    '2031 Q2'
    """
    return f"{day.year} Q{(day.month + 2) // 3}"


def _build_period_names(today: date, last_due_date: date) -> dict[date, str]:
    """Return each period's name, by start date. `today` is separate, as a backlog would mask the first quarter."""
    names_by_start, day = {today: "Now"}, today + timedelta(days=1)
    while day <= last_due_date and len(names_by_start) <= CHARTED_QUARTERS:
        names_by_start[day] = format_quarter(day)
        year_offset, month = divmod((day.month + 2) // 3 * 3, 12)
        day = date(day.year + year_offset, month + 1, 1)
    return names_by_start | {day: "Later"}


def summarise_workload(run: Run, query: Record) -> list[WorkloadPeriod]:
    """Count the work that matches `query` by due period: now, each quarter, and later."""
    rows = _load_plan(run)
    matching_indices = _select_plan_indices(run, rows, query)
    if not len(matching_indices):
        return []
    due_dates = rows["due_date"].to_numpy()[matching_indices].astype("datetime64[D]")
    names_by_start = _build_period_names(date.fromisoformat(run.row["settings"]["rbi_date"]), due_dates.max().item())
    period_indices = np.searchsorted(np.array(list(names_by_start)[1:], dtype="datetime64[D]"), due_dates, side="right")
    status_codes = pc.index_in(rows["plan_status"], pa.array(PLAN_STATUSES)).to_numpy()[matching_indices]
    counts_by_status = {
        name: np.bincount(period_indices[status_codes == code], minlength=len(names_by_start))
        for code, name in enumerate(PLAN_STATUSES)
    }
    last_dates = [*(start - timedelta(days=1) for start in list(names_by_start)[1:]), None]
    periods = []
    for index, ((first_date, name), last_date) in enumerate(zip(names_by_start.items(), last_dates, strict=True)):
        status_counts = {status: int(counts[index]) for status, counts in counts_by_status.items() if counts[index]}
        periods.append(WorkloadPeriod(name, first_date, last_date, status_counts))
    return periods[period_indices.min() : period_indices.max() + 1]
