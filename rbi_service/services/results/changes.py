"""Comparison of two runs."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

from rbi_service.errors import NotFoundError
from rbi_service.reports.diff.input_changes import BeforeAndAfter, ComparedRun
from rbi_service.reports.diff.run_changes import (
    CHANGE_KINDS,
    Change,
    ChangeCounts,
    ChangeKind,
    RunComparison,
    filter_notable_changes,
)
from rbi_service.schema.core.records import Record
from rbi_service.services.runs.runs import Run, cache_by_run, open_run
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries import runs

_TOTAL_KEYS = (
    "components",
    "risk_m2_per_year",
    "financial_risk_per_year",
    "risk_levels",
    "plan_statuses",
    "insufficient_data",
    "measure_first",
)


class ChangeListing(PageResult[Change]):
    since: str
    run: str
    days_passed: int
    settings: Annotated[dict[str, BeforeAndAfter], "Each changed setting, before and after."]
    counts: Annotated[ChangeCounts, "How many of each kind of change."]
    rank_only: Annotated[int, "How many that match the filters were only moved in rank, by time or by other items."]
    totals: Annotated[BeforeAndAfter, "The site's totals, before and after."]


def _build_comparison_side(run: Run) -> ComparedRun:
    return ComparedRun(
        load_frame=run.load_frame,
        settings=run.row["settings"],
        supplied_settings=run.row["given_settings"],
        version=run.row["version"],
    )


@cache_by_run
def _compare_runs(before: Run, after: Run) -> RunComparison:
    return RunComparison(_build_comparison_side(before), _build_comparison_side(after))


def find_previous_run(run: Run) -> Run | None:
    """Return the run that was the site's latest before `run`, or None."""
    row = runs.load_latest_run_row(run.context.store, run.row["site_id"], before_job_number=run.row["number"])
    return Run(run.context, row) if row else None


def list_run_changes(
    run: Run,
    baseline_run_id: str | None,
    page: PageRequest,
    change_kinds: Sequence[ChangeKind] = (),
    item_kinds: Sequence[str] = (),
    only_notable: bool = False,
) -> ChangeListing:
    """List the changes in `run` since `baseline_run_id`, or since the previous run if that is None."""
    baseline_run = (
        open_run(run.context, run.row["site"], baseline_run_id) if baseline_run_id else find_previous_run(run)
    )
    if baseline_run is None:
        raise NotFoundError("There is no earlier run to compare with. Name one with ?since=RUN.")
    changes = _compare_runs(baseline_run, run)
    matching_rows = changes.filter_change_rows(change_kinds or CHANGE_KINDS, item_kinds)
    notable_rows = filter_notable_changes(matching_rows)
    rows = notable_rows if only_notable else matching_rows
    baseline_date, run_date = (
        date.fromisoformat(compared_run.settings["rbi_date"]) for compared_run in (baseline_run, run)
    )
    return {
        "since": baseline_run.row["id"],
        "run": run.row["id"],
        "days_passed": (run_date - baseline_date).days,
        "settings": changes.setting_changes,
        "counts": changes.count_changes(),
        "rank_only": len(matching_rows) - len(notable_rows),
        "totals": {"before": _extract_totals(baseline_run), "after": _extract_totals(run)},
        **page.build_result(changes.build_changes(rows[page.item_slice]), len(rows)),
    }


def _extract_totals(run: Run) -> Record:
    return {name: value for name, value in run.row["summary"].items() if name in _TOTAL_KEYS}
