"""A site's revisions, and one revision compared with the site's current state."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flask import request

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.services.sites.sites import Site
from rbi_service.store.paging import PageResult
from rbi_service.store.queries.revisions import REVISION_RETENTION, Revision
from rbi_service.web.formatting import format_table_name
from rbi_service.web.forms.form_documents import format_input_text
from rbi_service.web.session import has_role
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.history import build_history_tabs
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.notices import format_problems
from rbi_service.web.view_models.tables import Pager, build_pager


@dataclass(frozen=True)
class RowCount:
    text: str
    is_bulk_removal: bool


@dataclass(frozen=True)
class TableChange:
    table_label: str
    counts: list[RowCount]
    """Empty if only the order of the rows changed."""


@dataclass(frozen=True)
class RevisionSummary:
    number: int
    timestamp: str
    actor: str
    action: str
    table_changes: list[TableChange]
    changed_settings: str


@dataclass(frozen=True)
class RevisionRow:
    summary: RevisionSummary
    is_current: bool
    link: Link


@dataclass(frozen=True)
class RevisionListPage:
    tabs: list[Link]
    is_after_restore: bool
    retention_days: int
    revisions: list[RevisionRow]
    pager: Pager


@dataclass(frozen=True)
class TableComparison:
    name: str
    label: str
    revision_row_count: int
    current_row_count: int
    is_changed: bool
    can_restore: bool
    view_url: str
    export_links: list[Link]


@dataclass(frozen=True)
class SettingComparison:
    label: str
    values: tuple[str | None, str | None]
    """At the revision, and now. None means the default."""


@dataclass(frozen=True)
class RevisionPage:
    tabs: list[Link]
    summary: RevisionSummary
    current_revision: int
    can_restore: bool
    can_restore_settings: bool
    restore_question: str
    tables: list[TableComparison]
    settings: list[SettingComparison]
    settings_export_url: str
    problems: list[str]


def _format_action(revision: Revision) -> str:
    action, target = revision["action"], revision["target"]
    texts_by_action = {
        "site.create": "Created the site",
        "site.upgrade": "As it was at the upgrade",
        "site.settings": "Changed settings",
        "import.apply": "Imported a file",
        "revision.restore": f"Restored revision {target}",
        "loops.adopt": "Added the proposed loops",
        "skipped.dismiss": f"Dismissed skipped {target or 'row'}",
    }
    return texts_by_action.get(action, f"{'Deleted' if action.endswith('.delete') else 'Wrote'} row {target}")


def _build_table_change(table_name: str, counts_by_change: Mapping[str, Any]) -> TableChange:
    counts = [
        RowCount(
            f"{format_display_value(count)} {change}", change == "removed" and table_name != "skipped" and count > 1
        )
        for change, count in counts_by_change.items()
        if count
    ]
    return TableChange("Skipped rows" if table_name == "skipped" else format_table_name(table_name), counts)


def _build_revision_summary(revision: Revision) -> RevisionSummary:
    return RevisionSummary(
        number=revision["revision"],
        timestamp=revision["at"],
        actor=revision["actor"],
        action=_format_action(revision),
        table_changes=[_build_table_change(name, counts) for name, counts in revision["counts"].items()],
        changed_settings=", ".join(map(format_label, revision["changed_settings"])),
    )


def _build_revision_row(revision: Revision, current_revision: int) -> RevisionRow:
    is_current = revision["revision"] == current_revision
    text = "Export or restore" if has_role("planner") and not is_current else "Export"
    url = build_page_url("history.show_revision", number=revision["revision"])
    return RevisionRow(_build_revision_summary(revision), is_current, Link(text, url))


def build_revision_list_page(listing: PageResult[Revision], current_revision: int) -> RevisionListPage:
    return RevisionListPage(
        tabs=build_history_tabs(),
        is_after_restore=bool(request.args.get("restored")),
        retention_days=REVISION_RETENTION.days,
        revisions=[_build_revision_row(revision, current_revision) for revision in listing["items"]],
        pager=build_pager(listing),
    )


def _format_setting(settings: Record, name: str) -> str | None:
    if name not in settings:
        return None
    if name == "risk_matrix":
        return ", ".join(format_label(cell["risk_level"]) for cell in settings[name])
    return "Off" if settings[name] is None else format_input_text(settings[name])


def build_revision_page(
    revision: Revision, site: Site, changed_tables: Collection[str], problems: Sequence[Problem]
) -> RevisionPage:
    """`changed_tables` names the tables that have changed since `revision`."""
    number = revision["revision"]
    can_restore = has_role("planner") and number != site["revision"]

    def build_table_url(name: str, file_format: str | None = None) -> str:
        return build_page_url("data.show_table", name=name, revision=number, format=file_format)

    return RevisionPage(
        tabs=build_history_tabs(),
        summary=_build_revision_summary(revision),
        current_revision=site["revision"],
        can_restore=can_restore,
        restore_question=(
            f"Put this back as it was at revision {number}? What is there now stays in the list of revisions."
        ),
        can_restore_settings=can_restore and revision["settings"] != site["settings"],
        tables=[
            TableComparison(
                name=name,
                label=format_table_name(name),
                revision_row_count=revision["rows"][name],
                current_row_count=row_count,
                is_changed=name in changed_tables,
                can_restore=can_restore and name in changed_tables,
                view_url=build_table_url(name),
                export_links=[
                    Link(extension.upper(), build_table_url(name, extension)) for extension in ("csv", "xlsx")
                ],
            )
            for name, row_count in site["rows"].items()
        ],
        settings=[
            SettingComparison(
                format_label(name),
                (_format_setting(revision["settings"], name), _format_setting(site["settings"], name)),
            )
            for name in revision["settings"] | site["settings"]
        ],
        settings_export_url=build_page_url("history.download_revision_settings", number=number),
        problems=format_problems(problems),
    )
