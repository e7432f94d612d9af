"""View models of items before and after a change: between two runs, or in a what-if."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from rbi_service.reports.diff.alert_changes import AlertChanges
from rbi_service.reports.diff.input_changes import BeforeAndAfter
from rbi_service.reports.diff.run_changes import Change
from rbi_service.reports.formatting.alerts import DAMAGE_ALERTS, DATA_ALERTS
from rbi_service.reports.formatting.rounding import format_display_value, format_percent
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.inputs.damage import get_mechanism_label
from rbi_service.schema.results.run import KIND_COLUMN
from rbi_service.services.results import results
from rbi_service.services.results.changes import ChangeListing
from rbi_service.services.results.what_if import WhatIf, WhatIfItem
from rbi_service.services.runs.runs import Run
from rbi_service.web.formatting import format_measure, format_quantity, format_value, get_ranked_value
from rbi_service.web.urls import build_query_url
from rbi_service.web.view_models.filters import KindFilter, build_kind_filter
from rbi_service.web.view_models.inline_text import StyledText, format_field, join_present
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.tables import Pager, build_pager

_EVENT_TEXTS = {"renewal": "renewal", "retired": "location retired"}
_TEST_OUTCOME_TEXTS = {"fail": "failed test", "pass": "passed test"}


@dataclass(frozen=True)
class AlertView:
    name: str
    message: str


@dataclass(frozen=True)
class Transition:
    """An item's distinct levels and statuses in chronological order, and the alerts that it gained or lost."""

    risk_levels: list[str | None]
    plan_statuses: list[StyledText]
    raised_alerts: list[AlertView]
    cleared_alerts: list[AlertView]


@dataclass(frozen=True)
class ChangeRow:
    tag: str
    is_removed: bool
    rank: str
    risk: str
    transition: Transition
    cause: str
    input_changes: list[str]
    new_records: list[str]
    record_notes: list[str]


@dataclass(frozen=True)
class ChangeTable:
    rows: list[ChangeRow]
    has_equivalent_areas: bool
    equivalent_cost_per_m2: float


@dataclass(frozen=True)
class ChangeSummary:
    text: str
    table: ChangeTable | None


@dataclass(frozen=True)
class ChangesView:
    baseline_run_id: str
    totals_text: str
    kind_filter: KindFilter | None
    scope_text: str
    scope_link: Link | None
    table: ChangeTable | None
    pager: Pager


@dataclass(frozen=True)
class CheckView:
    subject: str | None
    failure: str
    value: str
    limit: str


@dataclass(frozen=True)
class WhatIfRow:
    tag: str
    cells: list[str]
    transition: Transition
    next_work_date: str
    raised_checks: list[CheckView]
    cleared_checks: list[CheckView]


@dataclass(frozen=True)
class WhatIfTable:
    heading_by_column: Mapping[str, str | None]
    column_count: int
    rows: list[WhatIfRow]
    has_equivalent_areas: bool
    truncation_note: str


def is_equivalent_area(result: Record, column: str) -> bool:
    """Return whether an equivalent area, or the risk on it, is displayed in place of `result[column]`."""
    return bool(get_ranked_value(result, column) != result[column])


def format_ranked_value(result: Record, column: str) -> str:
    """Format the value that the ranking uses, with an asterisk if it depends on an equivalent area."""
    return format_value(get_ranked_value(result, column), column) + ("*" if is_equivalent_area(result, column) else "")


def _format_transition(texts: Iterable[str], has_footnote: bool = False) -> str:
    return " → ".join(dict.fromkeys(texts)) + ("*" if has_footnote else "")


def _build_alert_views(codes: Iterable[str]) -> list[AlertView]:
    return [
        AlertView(
            DAMAGE_ALERTS.get(code) or DATA_ALERTS.get(code) or format_label(code.lower()),
            read_warning_catalogue()[code].message,
        )
        for code in codes
    ]


def _build_transition(states: Sequence[Record], alerts: AlertChanges) -> Transition:
    """A state without a rank is that of an item which could not be assessed, and has no level."""
    statuses = dict.fromkeys(state["plan_status"] for state in states)
    return Transition(
        risk_levels=list(dict.fromkeys(state["risk_level"] for state in states if state["rank"])),
        plan_statuses=[
            StyledText(format_label(status), status) if status else StyledText("Not assessed", "")
            for status in statuses
        ],
        raised_alerts=_build_alert_views(alerts["raised"]),
        cleared_alerts=_build_alert_views(alerts["cleared"]),
    )


def _format_history_record(record: Record, assessment_date: str) -> str:
    """Summarise a new inspection, valve test or bundle event. `record` omits its blank fields."""
    mechanism, cml, action = record.get("mechanism"), record.get("cml"), record.get("action")
    thickness_prefix = "new wall" if record.get("event") == "renewal" else "reading of"
    findings = join_present(
        _EVENT_TEXTS.get(record.get("event", "")),
        _TEST_OUTCOME_TEXTS.get(record.get("opening", "")),
        record.get("pop_share") and f"popped at {format_percent(record['pop_share'])} of set",
        record.get("leaked") and "leaked",
        record.get("failed") and "tube leak",
        mechanism and mechanism != "thinning" and get_mechanism_label(mechanism),
        record.get("thickness_mm") and f"{thickness_prefix} {format_field(record, 'thickness_mm')}",
        cml and cml != "all" and f"at {cml}",
        "remaining_life_y" in record and f"{format_field(record, 'remaining_life_y')} of life left",
        record.get("effectiveness") and f"grade {record['effectiveness']}",
        action and action != "none" and format_label(action).lower(),
        record.get("excluded") == "yes" and "excluded",
        record["date"] > assessment_date and "ignored for its date",
        separator=", ",
    )
    return f"{record['date']}: {findings or 'no finding'}."


def _list_states(change: Change) -> list[Record]:
    return [state for state in (change["before"], change["after"]) if state]


def _has_equivalent_risk(change: Change) -> bool:
    return is_equivalent_area(_list_states(change)[-1], "risk_m2_per_year")


def _build_change_row(change: Change, assessment_date: str) -> ChangeRow:
    states, inspection_counts = _list_states(change), change["inspections"]
    record_notes = []
    if (unlisted_count := inspection_counts["added"] - len(change["recorded"])) > 0:
        record_notes.append(f"And {format_display_value(unlisted_count)} more.")
    if inspection_counts["removed"]:
        record_notes.append(f"Earlier rows changed or removed: {format_display_value(inspection_counts['removed'])}.")
    risks = (format_value(state["ranking_risk_m2_per_year"], "risk_m2_per_year") for state in states)
    return ChangeRow(
        tag=change["tag"],
        is_removed=not change["after"],
        rank=_format_transition(format_display_value(state["rank"]) for state in states),
        risk=_format_transition(risks, _has_equivalent_risk(change)),
        transition=_build_transition(states, change["alerts"]),
        cause=change["why"] or f"{format_label(change['change'])}.",
        input_changes=[
            f"{format_label(name)}: {format_quantity(values['before'], name)} "
            f"→ {format_quantity(values['after'], name)}."
            for name, values in change["inputs"].items()
        ],
        new_records=[_format_history_record(record, assessment_date) for record in change["recorded"]],
        record_notes=record_notes,
    )


def _build_change_table(run: Run, listing: ChangeListing) -> ChangeTable | None:
    if not listing["total"]:
        return None
    rows = [_build_change_row(change, run.row["settings"]["rbi_date"]) for change in listing["items"]]
    has_equivalent_areas = any(map(_has_equivalent_risk, listing["items"]))
    return ChangeTable(rows, has_equivalent_areas, run.settings["equivalent_cost_per_m2"])


def _format_rank_only_count(count: int) -> str:
    noun = "other" if count == 1 else "others"
    return (
        f"{format_display_value(count)} {noun} moved only in rank, as time passed or other items moved."
        if count
        else ""
    )


def build_change_summary(run: Run, listing: ChangeListing) -> ChangeSummary | None:
    """Build the overview's section. Return None if no item changed."""
    if not (listing["total"] or listing["rank_only"]):
        return None
    counts = listing["counts"]
    changed_count = listing["total"] - counts["added"] - counts["removed"]
    text = join_present(
        f"{format_display_value(counts['added'])} added, {format_display_value(counts['removed'])} removed, "
        f"{format_display_value(changed_count)} changed,",
        f"of which {format_display_value(counts['level_changed'])} in level.",
        _format_rank_only_count(listing["rank_only"]),
    )
    return ChangeSummary(text, _build_change_table(run, listing))


def _format_setting_change(name: str, values: BeforeAndAfter) -> str:
    if name == "risk_matrix":
        return f"{format_label(name)} changed."
    before, after = format_quantity(values["before"], name), format_quantity(values["after"], name)
    return f"{format_label(name)} went from {before} to {after}."


def build_changes_view(run: Run, listing: ChangeListing, includes_rank_only: bool) -> ChangesView:
    totals, rank_only_count = listing["totals"], listing["rank_only"]
    scope_link: Link | None
    if includes_rank_only:
        scope_text = "Every item that moved is listed."
        scope_link = Link(
            f"Leave out the {format_display_value(rank_only_count)} that moved only in rank.", build_query_url(all=None)
        )
    else:
        scope_text = join_present(
            format_display_value(listing["total"] or "None"),
            "changed for a cause of their own, or in more than their rank.",
            _format_rank_only_count(rank_only_count),
        )
        scope_link = Link("List them too.", build_query_url(all="yes")) if rank_only_count else None
    return ChangesView(
        baseline_run_id=listing["since"][:8],
        totals_text=join_present(
            f"{format_quantity(listing['days_passed'], 'passed_days')} passed.",
            f"The site's total area risk went from {format_field(totals['before'], 'risk_m2_per_year')}",
            f"to {format_field(totals['after'], 'risk_m2_per_year')}.",
            *(_format_setting_change(name, values) for name, values in listing["settings"].items()),
        ),
        kind_filter=build_kind_filter(
            results.list_distinct_values(run, KIND_COLUMN.name), retained_names=("since", "all")
        ),
        scope_text=scope_text,
        scope_link=scope_link,
        table=_build_change_table(run, listing),
        pager=build_pager(listing),
    )


def _build_what_if_row(item: WhatIfItem, columns: Iterable[str]) -> WhatIfRow:
    states = [item["base"], item["changed"]]
    raised_checks, cleared_checks = (
        [
            CheckView(
                subject=check["subject"],
                failure=check["failure"],
                value=format_measure(check["value"], check["unit"]),
                limit=format_measure(check["limit"], check["unit"]),
            )
            for check in checks
        ]
        for checks in (item["checks"]["raised"], item["checks"]["cleared"])
    )
    return WhatIfRow(
        tag=item["tag"],
        cells=[
            _format_transition(
                (format_value(get_ranked_value(state, column), column) for state in states),
                is_equivalent_area(item["base"], column),
            )
            for column in columns
        ],
        transition=_build_transition(states, item["alerts"]),
        next_work_date=_format_transition(state["next_inspection_date"] or "none dated" for state in states),
        raised_checks=raised_checks,
        cleared_checks=cleared_checks,
    )


def build_what_if_table(outcome: WhatIf, heading_by_column: Mapping[str, str | None]) -> WhatIfTable:
    """`heading_by_column` names the result columns to compare. A heading of None means the column's label."""
    items = outcome["items"]
    truncation_note = (
        f"These are the first of {format_display_value(outcome['total'])} that change. Of them all, "
        f"{format_display_value(outcome['statuses_changed'])} change their plan status, "
        f"and {format_display_value(outcome['alerts_changed'])} their alerts."
    )
    return WhatIfTable(
        heading_by_column=heading_by_column,
        column_count=len(heading_by_column) + 2,
        rows=[_build_what_if_row(item, heading_by_column) for item in items],
        has_equivalent_areas=any(
            is_equivalent_area(item["base"], name) for item in items for name in heading_by_column
        ),
        truncation_note=truncation_note if outcome["total"] > len(items) else "",
    )
