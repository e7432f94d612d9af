"""A site's settings and schedules."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from flask import request

from rbi_service.schema.core.column import Column
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.settings import (
    EQUIPMENT_SETTINGS,
    PLAN_SETTINGS,
    PLUME_SETTINGS,
    RISK_LEVELS,
    ROW_SETTINGS,
    SITE_SETTINGS,
)
from rbi_service.schema.inputs.work_costs import PLACEHOLDER_PRICES
from rbi_service.schema.validation.settings import list_timezones
from rbi_service.services.sites.schedules import Schedule
from rbi_service.store.queries.sites import DELETED_SITE_RETENTION
from rbi_service.web.forms.edit_conflicts import EditState, FieldTexts
from rbi_service.web.forms.form_documents import collect_invalid_paths, format_input_text
from rbi_service.web.forms.settings_form import (
    PRICE_KEYS_BY_FIELD,
    RISK_MATRIX,
    SCALAR_SETTINGS,
    format_cell_field_name,
)
from rbi_service.web.session import has_role
from rbi_service.web.view_models.fields import FieldGroup, build_field_group
from rbi_service.web.view_models.filters import Option, build_options
from rbi_service.web.view_models.notices import format_form_problems

_FLARE_AND_MAP_SETTINGS = (
    "wind_speed_m_s",
    "noise_model",
    "noise_levels_db",
    "ambient_temperature_c",
    "origin_lat",
    "origin_lon",
    "place_by_unit",
)
_TOPIC_SECTIONS: dict[str, Sequence[Column]] = {
    "Costs": ROW_SETTINGS,
    "Plan": PLAN_SETTINGS,
    "Flares and map": tuple(SITE_SETTINGS[name] for name in _FLARE_AND_MAP_SETTINGS),
    "Toxic plumes": PLUME_SETTINGS,
    "Valves, tanks and bundles": EQUIPMENT_SETTINGS,
}


@dataclass(frozen=True)
class ScheduleRow:
    name: str
    cron: str
    timezone: str
    retained_runs: str
    last_run_at: str | None
    last_run_status: str
    next_run_at: str


@dataclass(frozen=True)
class ScheduleForm:
    name: str
    cron: str
    timezone: str
    default_timezone: str
    retained_runs: str


@dataclass(frozen=True)
class MatrixCell:
    field_name: str
    coordinates: str
    risk_level: str
    options: list[Option]
    is_invalid: bool


@dataclass(frozen=True)
class PriceField:
    name: str
    heading: str
    text: str
    placeholder: str
    is_invalid: bool


@dataclass(frozen=True)
class PriceRow:
    family_label: str
    fields: list[PriceField]
    has_header: bool
    """Its headings differ from the previous row's."""


@dataclass(frozen=True)
class SettingsPage:
    problems: list[str]
    is_saved: bool
    is_dirty: bool
    can_edit: bool
    can_delete_site: bool
    schedules: list[ScheduleRow]
    schedule_form: ScheduleForm
    initial_json: str
    groups_by_title: dict[str, FieldGroup]
    matrix_cells_by_probability: dict[int, list[MatrixCell]]
    price_rows: list[PriceRow]
    retention_days: int = DELETED_SITE_RETENTION.days


def _build_sections(frequency_table_names: Sequence[str]) -> dict[str, Sequence[Column]]:
    choices = {"frequency_table": frequency_table_names, "timezone": sorted(list_timezones())}
    topic_columns = {column for columns in _TOPIC_SECTIONS.values() for column in columns}
    general_columns = [
        replace(column, kind="choice", choices=tuple(choices[column.name])) if column.name in choices else column
        for column in SCALAR_SETTINGS
        if column not in topic_columns
    ]
    return {"General": general_columns, **_TOPIC_SECTIONS}


def _build_matrix(texts: FieldTexts, invalid_paths: Collection[str]) -> dict[int, list[MatrixCell]]:
    """Build the rows in descending probability, each in ascending consequence."""
    level_labels = {level: format_label(level) for level in RISK_LEVELS}
    rows: dict[int, list[MatrixCell]] = {}
    for cell in sorted(
        RISK_MATRIX.default, key=lambda cell: (-cell["probability_category"], cell["consequence_category"])
    ):
        name = format_cell_field_name(cell)
        rows.setdefault(cell["probability_category"], []).append(
            MatrixCell(
                field_name=name,
                coordinates=f"{cell['probability_category']}{cell['consequence_category']}",
                risk_level=texts[name],
                options=build_options(level_labels, texts[name]),
                is_invalid=name in invalid_paths,
            )
        )
    return rows


def _build_price_rows(texts: FieldTexts, invalid_paths: Collection[str]) -> list[PriceRow]:
    fields_by_family: dict[str, list[PriceField]] = {}
    for name, (family, equipment, grade) in PRICE_KEYS_BY_FIELD.items():
        heading = f"{equipment.capitalize()} {grade}" if equipment in ("piping", "vessel") else "Each"
        placeholder = format_input_text(PLACEHOLDER_PRICES[family, equipment, grade])
        fields_by_family.setdefault(family, []).append(
            PriceField(name, heading, texts[name], placeholder, name in invalid_paths)
        )
    rows, previous_headings = [], None
    for family, fields in fields_by_family.items():
        headings = [field.heading for field in fields]
        rows.append(PriceRow(format_label(family), fields, has_header=headings != previous_headings))
        previous_headings = headings
    return rows


def _build_schedule_row(schedule: Schedule) -> ScheduleRow:
    return ScheduleRow(
        name=schedule["name"],
        cron=schedule["cron"],
        timezone=schedule["timezone"],
        retained_runs=str(schedule["keep_runs"] or "All"),
        last_run_at=schedule["last_run_at"],
        last_run_status=schedule["last_run_status"] or "",
        next_run_at=schedule["next_run_at"],
    )


def _build_schedule_form(site_timezone: str, has_schedules: bool) -> ScheduleForm:
    return ScheduleForm(
        name=request.form.get("name") or ("" if has_schedules else "nightly"),
        cron=request.form.get("cron") or "0 2 * * *",
        timezone=request.form.get("timezone") or site_timezone,
        default_timezone=site_timezone or "UTC",
        retained_runs=request.form.get("keep_runs", ""),
    )


def build_settings_page(
    stored_settings: Record,
    edit_state: EditState,
    schedules: Sequence[Schedule],
    frequency_table_names: Sequence[str],
    problems: Sequence[Problem],
) -> SettingsPage:
    texts, invalid_paths = edit_state.field_texts, collect_invalid_paths(problems)
    return SettingsPage(
        problems=format_form_problems(problems, labels={"keep_runs": "Runs to keep"}),
        is_saved=bool(request.args.get("saved")) and not problems,
        is_dirty=bool(request.form) and not request.form.get("action"),
        can_edit=has_role("planner"),
        can_delete_site=has_role("admin"),
        schedules=[_build_schedule_row(schedule) for schedule in schedules],
        schedule_form=_build_schedule_form(stored_settings.get("timezone", ""), bool(schedules)),
        initial_json=edit_state.initial_json,
        groups_by_title={
            title: build_field_group(columns, texts, invalid_paths=invalid_paths)
            for title, columns in _build_sections(frequency_table_names).items()
        },
        matrix_cells_by_probability=_build_matrix(texts, invalid_paths),
        price_rows=_build_price_rows(texts, invalid_paths),
    )
