"""A site's runs and its audit log."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flask import request

from rbi_service.schema.core.labels import format_label
from rbi_service.services.runs.runs import RunDescription
from rbi_service.store.paging import PageResult
from rbi_service.store.queries.audit import AuditEntry
from rbi_service.web.formatting import format_record, format_value, truncate_text
from rbi_service.web.session import has_role
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.badges import Flag
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.tables import Pager, build_pager

_TAB_TEXTS = {"history.list_runs": "Runs", "history.list_revisions": "Revisions", "history.show_audit_log": "Audit log"}
_SUMMARY_COLUMNS = ("components", "risk_m2_per_year", "overdue", "insufficient_data", "measure_first")
_STATUS_CSS_CLASSES = {"succeeded": "good", "failed": "alert"}
_MAX_AUDIT_DETAIL_LENGTH = 240


@dataclass(frozen=True)
class PinButton:
    url: str
    value: str
    text: str


@dataclass(frozen=True)
class RunRow:
    created_at: str
    url: str | None
    actor: str
    status: Flag
    summary_values: list[str]
    notes: str
    overridden_settings: str
    changes_url: str | None
    pin_button: PinButton | None
    delete_url: str | None


@dataclass(frozen=True)
class RunListPage:
    tabs: list[Link]
    summary_columns: tuple[str, ...]
    runs: list[RunRow]
    pager: Pager


@dataclass(frozen=True)
class AuditRow:
    timestamp: str
    actor: str
    action: str
    target: str
    detail: str


@dataclass(frozen=True)
class AuditLogPage:
    tabs: list[Link]
    entries: list[AuditRow]
    pager: Pager


def build_history_tabs() -> list[Link]:
    return [
        Link(text, build_page_url(endpoint), request.endpoint == f"web.{endpoint}")
        for endpoint, text in _TAB_TEXTS.items()
    ]


def _build_pin_button(run: RunDescription) -> PinButton:
    url = build_page_url("history.pin_run", run_id=run["id"])
    return PinButton(url, "no", "Unpin") if run["pinned"] else PinButton(url, "yes", "Pin")


def _build_run_row(run: RunDescription, latest_run_id: str | None) -> RunRow:
    summary: Mapping[str, Any] | None = run["summary"]
    is_latest, is_planner = run["id"] == latest_run_id, has_role("planner")
    can_compare = summary and latest_run_id and not is_latest
    can_delete = is_planner and run["finished_at"] and not run["pinned"] and not is_latest
    notes = ("Latest." if is_latest else "", "Pinned." if run["pinned"] else "", run["error"])
    return RunRow(
        created_at=run["created_at"],
        url=build_page_url("overview.show_overview", run=run["id"]) if summary else None,
        actor=run["actor"],
        status=Flag(format_label(run["status"]), _STATUS_CSS_CLASSES.get(run["status"], "unknown")),
        summary_values=[format_value(summary[name] if summary else None, name) for name in _SUMMARY_COLUMNS],
        notes=" ".join(filter(None, notes)),
        overridden_settings=", ".join(run["overrides"]),
        changes_url=build_page_url("overview.show_changes", run=None, since=run["id"]) if can_compare else None,
        pin_button=_build_pin_button(run) if summary and is_planner else None,
        delete_url=build_page_url("history.delete_run", run_id=run["id"]) if can_delete else None,
    )


def build_run_list_page(listing: PageResult[RunDescription], latest_run_id: str | None) -> RunListPage:
    rows = [_build_run_row(run, latest_run_id) for run in listing["items"]]
    return RunListPage(build_history_tabs(), _SUMMARY_COLUMNS, rows, build_pager(listing))


def build_audit_log_page(listing: PageResult[AuditEntry]) -> AuditLogPage:
    rows = [
        AuditRow(
            timestamp=entry["at"],
            actor=entry["actor"],
            action=entry["action"],
            target=entry["target"] or "",
            detail=truncate_text(format_record(entry["detail"]), _MAX_AUDIT_DETAIL_LENGTH),
        )
        for entry in listing["items"]
    ]
    return AuditLogPage(build_history_tabs(), rows, build_pager(listing))
