"""The form that adds or edits one row of a stored table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flask import request

from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs import components, corrosion, damage, mechanism_columns
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.settings import ROW_SETTINGS
from rbi_service.schema.inputs.tanks import TANK_COLUMNS
from rbi_service.schema.inputs.valves import PER_LOAD_COLUMNS, PER_VALVE_COLUMNS
from rbi_service.store.columnar.row_edits import RowKey
from rbi_service.web.forms.edit_conflicts import EditState
from rbi_service.web.forms.form_documents import collect_invalid_paths
from rbi_service.web.view_models.fields import FieldGroup, build_field_group
from rbi_service.web.view_models.notices import format_form_problems

_COMPONENT_SECTIONS = {
    "Identity": components.DESCRIPTIVE_COLUMNS,
    "Process": components.PROCESS_COLUMNS,
    "Wall": damage.WALL_COLUMNS,
    "Thinning": mechanism_columns.THINNING_INPUTS,
    "External corrosion": mechanism_columns.EXTERNAL_INPUTS,
    "Cracking and other damage": damage.CRACKING_AND_OTHER_COLUMNS,
    "Loop and service": corrosion.CONDITION_COLUMNS,
    "Chemistry": corrosion.CHEMISTRY_COLUMNS,
    "Damage review": corrosion.REVIEW_INPUTS,
    "Fluid properties and costs": (*components.FLUID_OVERRIDE_COLUMNS, *ROW_SETTINGS),
    "Atmospheric tank": TANK_COLUMNS,
}
_RELIEF_SECTIONS = {
    "Device and load": tuple(
        column for column in RELIEF_DEVICES if column not in (*PER_VALVE_COLUMNS, *PER_LOAD_COLUMNS)
    ),
    "The valve's risk, on any one of its rows": PER_VALVE_COLUMNS,
    "This load's risk": PER_LOAD_COLUMNS,
}
_LOOP_SECTIONS = {
    "Identity": (corrosion.LOOP_COLUMN, *components.DESCRIPTIVE_COLUMNS),
    "Service": tuple(column for column in corrosion.CONDITION_COLUMNS if column is not corrosion.LOOP_COLUMN),
    "Chemistry": corrosion.CHEMISTRY_COLUMNS,
    **{
        title: columns
        for title, columns in _COMPONENT_SECTIONS.items()
        if title not in ("Identity", "Loop and service", "Atmospheric tank")
    },
}
_SECTIONS_BY_TABLE: Mapping[Table, Mapping[str, Sequence[Column]]] = {
    components.COMPONENTS: _COMPONENT_SECTIONS,
    LOOPS: _LOOP_SECTIONS,
    RELIEF_DEVICES: _RELIEF_SECTIONS,
}


@dataclass(frozen=True)
class RowFormPage:
    title: str
    heading: str
    is_dirty: bool
    """The form holds submitted values that are not saved."""
    initial_json: str
    defaulted_columns: str
    groups_by_title: dict[str, FieldGroup]
    delete_confirmation: str | None
    problems: list[str]


def build_row_form_page(
    table: Table, key: RowKey | None, stored_row: Record, edit_state: EditState, problems: Sequence[Problem]
) -> RowFormPage:
    """`key` is None for a new row. `stored_row` is empty for a new or deleted row."""
    row_name = stored_row.get(table.tag_column) or key
    texts, invalid_paths = edit_state.field_texts, collect_invalid_paths(problems)
    editable_columns = {column.name: column for column in table if column.name in texts}
    delete_confirmation = "Delete this row?" + (" Its inspections are kept." if table is components.COMPONENTS else "")
    return RowFormPage(
        title=str(row_name or "New row"),
        heading=f"Add to {table.name}" if key is None else f"Edit {row_name}",
        is_dirty=bool(request.form),
        initial_json=edit_state.initial_json,
        defaulted_columns=", ".join(stored_row.get("defaulted") or ()),
        groups_by_title={
            title: build_field_group(
                [editable_columns[column.name] for column in columns if column.name in editable_columns],
                texts,
                invalid_paths=invalid_paths,
            )
            for title, columns in _SECTIONS_BY_TABLE.get(table, {"Values": table.columns}).items()
        },
        delete_confirmation=delete_confirmation if stored_row else None,
        problems=format_form_problems(problems),
    )
