"""A site's stored tables, and the rows that imports skipped."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flask import request

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.services.sites.sites import Site
from rbi_service.services.tables.row_reading import get_key_column_name
from rbi_service.store.paging import PageResult
from rbi_service.store.queries.revisions import Revision
from rbi_service.web.formatting import (
    format_count,
    format_quantity,
    format_table_name,
    format_value,
    is_number,
    truncate_text,
)
from rbi_service.web.forms.history_form import is_history_table
from rbi_service.web.session import has_role
from rbi_service.web.urls import build_page_url, build_query_url
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.tables import Pager, SortHeader, build_pager, build_sort_header

MAX_DISPLAYED_COLUMNS = 12
_HIDDEN_COMPONENT_COLUMNS = ("equipment", "cmms_id", "x_m", "y_m")
_NUMERIC_KINDS = ("number", "integer")
_MAX_SKIPPED_CELL_LENGTH = 80


@dataclass(frozen=True)
class Cell:
    text: str
    css_class: str
    edit_url: str | None
    is_future_date: bool


@dataclass(frozen=True)
class RevisionNotice:
    number: int
    timestamp: str
    revision_url: str
    current_table_url: str


@dataclass(frozen=True)
class StoredTablePage:
    table_name: str
    revision: RevisionNotice | None
    skipped_rows_text: str
    actions: list[Link]
    is_editable: bool
    tabs: list[Link]
    empty_table_links: list[Link]
    is_empty: bool
    search_text: str
    headers: list[SortHeader]
    rows: list[list[Cell]]
    pager: Pager


@dataclass(frozen=True)
class SkippedRow:
    table_label: str
    tag: str
    location: str
    reason: str
    content: str
    dismiss_url: str | None


@dataclass(frozen=True)
class SkippedRowsPage:
    rows: list[SkippedRow]
    pager: Pager


def _select_displayed_columns(table: Table, rows: Sequence[Record]) -> list[Column]:
    hidden_names = _HIDDEN_COMPONENT_COLUMNS if table is COMPONENTS else ()
    return [
        column
        for column in table
        if column.name not in hidden_names and any(row[column.name] is not None for row in rows)
    ][:MAX_DISPLAYED_COLUMNS]


def _build_cells(table: Table, columns: Sequence[Column], row: Record, today: str, is_editable: bool) -> list[Cell]:
    key_name = get_key_column_name(table)
    edit_url = build_page_url("data.edit_row", name=table.name, **{key_name: row[key_name]}) if is_editable else None
    return [
        Cell(
            text=row[table.tag_column] if is_editable and index == 0 else format_value(row[column.name], column.name),
            css_class="number" if column.kind in _NUMERIC_KINDS else "clipped",
            edit_url=edit_url if index == 0 else None,
            is_future_date=column.name == "date" and is_history_table(table) and row["date"] > today,
        )
        for index, column in enumerate(columns)
    ]


def _build_table_links(table: Table, site: Site, revision: Revision | None) -> tuple[list[Link], list[Link]]:
    """Build the links to the tables that have rows or are open, and the links to the other tables."""
    number = revision["revision"] if revision else None
    tabs: list[Link] = []
    empty_table_links: list[Link] = []
    for name, row_count in (revision["rows"] if revision else site["rows"]).items():
        if name in site["rows"]:
            url = build_page_url("data.show_table", name=name, revision=number)
            link = Link(format_table_name(name), url, name == table.name, format_display_value(row_count))
            (tabs if row_count or link.is_current else empty_table_links).append(link)
    return tabs, [] if revision else empty_table_links


def _build_revision_notice(table: Table, revision: Revision) -> RevisionNotice:
    return RevisionNotice(
        number=revision["revision"],
        timestamp=revision["at"],
        revision_url=build_page_url("history.show_revision", number=revision["revision"]),
        current_table_url=build_page_url("data.show_table", name=table.name),
    )


def build_stored_table_page(
    site: Site, table: Table, listing: PageResult[Record], revision: Revision | None, skipped_row_count: int
) -> StoredTablePage:
    """`revision` is None for the table's current rows."""
    is_editable = has_role("planner") and revision is None
    columns = _select_displayed_columns(table, listing["items"])
    search_text = request.args.get("q") or request.args.get("tag", "")
    tabs, empty_table_links = _build_table_links(table, site, revision)
    actions = [Link("Export CSV", build_query_url(format="csv")), Link("Export XLSX", build_query_url(format="xlsx"))]
    if is_editable:
        actions.append(Link("Import", build_page_url("importing.start_import", table=table.name)))
        actions.append(Link("Add a row", build_page_url("data.edit_row", name=table.name)))
    return StoredTablePage(
        table_name=table.name,
        revision=_build_revision_notice(table, revision) if revision else None,
        skipped_rows_text=format_count(skipped_row_count, "row") if skipped_row_count else "",
        actions=actions,
        is_editable=is_editable,
        tabs=tabs,
        empty_table_links=empty_table_links,
        is_empty=not listing["total"] and not search_text,
        search_text=search_text,
        headers=[build_sort_header(column.name, is_numeric=column.kind in _NUMERIC_KINDS) for column in columns],
        rows=[_build_cells(table, columns, row, site["today"], is_editable) for row in listing["items"]],
        pager=build_pager(listing),
    )


def _format_skipped_cell(name: str, value: Any) -> str:
    text = (
        format_quantity(value, name)
        if is_number(value)
        else truncate_text(format_display_value(value), _MAX_SKIPPED_CELL_LENGTH)
    )
    return f"{format_label(name)}: {text}"


def _build_skipped_row(row: Record) -> SkippedRow:
    cells = json.loads(row["content"]) if row["content"] else {}
    return SkippedRow(
        table_label=format_table_name(row["table"]),
        tag=row["tag"] or "No tag",
        location=f"Sheet “{row['sheet']}”, row {row['row']}" if row["sheet"] else f"Row {row['row']}",
        reason=row["reason"],
        content=" · ".join(_format_skipped_cell(name, value) for name, value in cells.items() if name != "tag"),
        dismiss_url=build_page_url("data.dismiss_skipped_row", skipped_id=row["id"]) if has_role("planner") else None,
    )


def build_skipped_rows_page(listing: PageResult[Record]) -> SkippedRowsPage:
    return SkippedRowsPage([_build_skipped_row(row) for row in listing["items"]], build_pager(listing))
