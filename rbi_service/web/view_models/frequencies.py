"""A hole-size frequency table, and the form that uploads one."""

from collections.abc import Sequence
from dataclasses import dataclass

from flask import request, url_for

from rbi_service.importer.rows.frequencies import BASE_COLUMN, PER_COLUMN
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.frequencies import HOLE_SIZES
from rbi_service.services.sites.frequency_tables import FrequencyTable
from rbi_service.web.formatting import list_distinct_texts
from rbi_service.web.session import can_plan_all_sites
from rbi_service.web.urls import build_query_url
from rbi_service.web.view_models.fields import FieldGroup, build_field_group
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.notices import format_problems


@dataclass(frozen=True)
class FrequencyRow:
    component_class: str
    frequencies_per_year: list[float]
    basis: str
    source: str


@dataclass(frozen=True)
class FrequencyTablePage:
    table_name: str
    export_url: str
    tabs: list[Link]
    hole_labels: list[str]
    rows: list[FrequencyRow]
    can_upload: bool
    can_delete: bool
    entered_name: str
    upload_fields: FieldGroup
    problems: list[str]


def _build_frequency_row(hole_rows: Sequence[Record]) -> FrequencyRow:
    return FrequencyRow(
        component_class=hole_rows[0]["component_class"],
        frequencies_per_year=[row["frequency_per_year"] for row in hole_rows],
        basis=", ".join(list_distinct_texts(row["per"] for row in hole_rows)),
        source=", ".join(list_distinct_texts(row["source"] for row in hole_rows)),
    )


def build_frequency_table_page(
    table: FrequencyTable, table_names: Sequence[str], problems: Sequence[Problem]
) -> FrequencyTablePage:
    rows, hole_count = table["rows"], len(HOLE_SIZES)
    return FrequencyTablePage(
        table_name=table["name"],
        export_url=build_query_url(table=table["name"], format="csv"),
        tabs=[
            Link(name, url_for("web.frequencies.show_frequency_table", table=name), name == table["name"])
            for name in table_names
        ],
        hole_labels=[format_label(row["hole"]) for row in rows[:hole_count]],
        rows=[_build_frequency_row(rows[start : start + hole_count]) for start in range(0, len(rows), hole_count)],
        can_upload=can_plan_all_sites(),
        can_delete=can_plan_all_sites() and not table["built_in"],
        entered_name=request.form.get("name", ""),
        upload_fields=build_field_group((BASE_COLUMN, PER_COLUMN), request.form),
        problems=format_problems(problems),
    )
