"""A campaign's work pack: sheets to print and fill in, each of which imports as the history table of its name.

Only the tag, the mechanism and the location are prefilled. The date, the grade and the action are the inspector's
confirmation that the work was done, so they are always blank.
"""

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from rbi_service.engine.planning.guidance import InspectionTask, list_inspection_tasks
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.plan.kind_actions import adapt_task_to_floor
from rbi_service.reports.xlsx.template import list_suggested_values
from rbi_service.reports.xlsx.writer import (
    BORDER_COLOUR,
    MAX_SHEET_ROWS,
    WorkbookWriter,
    open_workbook_writer,
    write_row_cells,
    write_wrapped_row,
)
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.valves import VALVE_TESTS
from rbi_service.schema.results.campaigns import (
    BUNDLE_INSPECTION,
    BUNDLE_REPLACEMENT,
    CAMPAIGN_LOCATIONS,
    TANK_INTERNAL,
    VALVE_OVERHAUL,
    WORK_LIST,
    WORK_PACK_HEADER,
)

_HEADER_ROW = 3
# Minimum row height, in lines, to leave room for handwriting.
_MIN_LINE_COUNT = 2
_BELONGS_TO_HEADER, _COMPARISON_HEADER = "Belongs to", "For comparison"
_INSTRUCTION = (
    "Fill in the shaded cells of each row that is done, then import this file. A row left blank is passed over."
)
_READINGS_REQUIRED_NOTE = "It is not done without a thickness in each of its rows."
_INSTRUCTIONS_BY_WORK = {
    VALVE_OVERHAUL: "Pop test it on the bench as received, which earns an A; then overhaul it.",
    BUNDLE_INSPECTION: "Grade {grade}: pull the bundle and inspect its tubes.",
    BUNDLE_REPLACEMENT: "Replace the bundle. Give the old one's wall, if it is read.",
}
_NUMBER_FORMATS = {"date": "yyyy-mm-dd", "number": "General"}


@dataclass(frozen=True)
class WorkPackHeading:
    title: str
    date: str
    approval: str | None
    """None for a draft."""


@dataclass(frozen=True)
class _Form:
    """The layout of the sheet for one history table."""

    table: Table
    prefilled_widths: Mapping[str, float]
    """The width of each prefilled column."""
    entry_widths: Mapping[str, float]
    hint: str


_IDENTITY_COLUMN_WIDTHS = {"tag": 17, _BELONGS_TO_HEADER: 26}
_WALL_FORM = _Form(
    INSPECTIONS,
    _IDENTITY_COLUMN_WIDTHS | {"mechanism": 14, WORK_PACK_HEADER: 54, "cml": 13, _COMPARISON_HEADER: 25},
    {"date": 13, "effectiveness": 14, "thickness_mm": 11, "note": 22},
    "Effectiveness is the grade that the work earned, A to E.",
)
_VALVE_FORM = _Form(
    VALVE_TESTS,
    _IDENTITY_COLUMN_WIDTHS | {WORK_PACK_HEADER: 40, _COMPARISON_HEADER: 20},
    {"date": 13, "effectiveness": 14, "result": 9, "pop_pressure_kpag": 13, "leaked": 9, "action": 12, "note": 22},
    "Effectiveness: A to E. Result, as found: pass or fail. Leaked: yes or no. "
    "Action: overhaul or replace, without which the item is not done.",
)
_BUNDLE_FORM = _Form(
    BUNDLE_HISTORY,
    _IDENTITY_COLUMN_WIDTHS | {WORK_PACK_HEADER: 40, _COMPARISON_HEADER: 20},
    {
        "date": 13,
        "effectiveness": 14,
        "failed": 9,
        "thickness_mm": 11,
        "remaining_life_y": 12,
        "action": 14,
        "note": 22,
    },
    "Effectiveness: A to E. Failed: yes if a tube leaked. Thickness: the mean wall. "
    f"Action: {', '.join(BUNDLE_HISTORY['action'].choices)}.",
)
_FORMS_BY_KIND = {"valve": _VALVE_FORM, "bundle": _BUNDLE_FORM}


@dataclass(frozen=True)
class _WorkInstruction:
    work_name: str
    """The key in the item's `grades`."""
    text: str


def _format_task(task: InspectionTask) -> str:
    alternative_text = f"; or {task['alternative']}" if task["alternative"] else ""
    return f"Grade {task['effectiveness']} for {task['damage']}: {task['method']}{alternative_text}."


def _iterate_instructions(item: Record) -> Iterator[_WorkInstruction]:
    for work_name, grade in item["grades"].items():
        if work_name in _INSTRUCTIONS_BY_WORK:
            yield _WorkInstruction(work_name, _INSTRUCTIONS_BY_WORK[work_name].format(grade=grade))
        elif work_name == TANK_INTERNAL:
            yield _WorkInstruction(
                work_name, _format_task(adapt_task_to_floor(*list_inspection_tasks({"thinning": grade}, {})))
            )
        else:
            yield _WorkInstruction(
                work_name, _format_task(*list_inspection_tasks({work_name: grade}, item["guidance_inputs"] or {}))
            )


def _format_reference_values(location: Record, units: UnitSystem) -> str:
    labels = {"thickness_mm": "was", "min_thickness_mm": "min.", "set_pressure_kpag": "set at"}
    known_names = [name for name in labels if location.get(name)]
    values_text = ", ".join(
        f"{labels[name]} {format_display_value(units.convert_field(name, location[name]))}" for name in known_names
    )
    return f"{values_text} {units.get_field_unit(known_names[0])}" if known_names else ""


def _iterate_item_rows(
    item: Record, locations_by_work: Mapping[tuple[str, str], list[Record]], units: UnitSystem
) -> Iterator[Record]:
    """Yield one row per location of each piece of work. Text that would repeat the row above is omitted."""
    names = (item[name] for name in ("unit", "equipment", "description", "cmms_id"))
    first_row_cells = {_BELONGS_TO_HEADER: ", ".join(name for name in names if name and name != item["tag"])}
    if item["in_register"] is False:
        done_prefix = "DONE. " if item["status"] == "done" else ""
        yield {
            "tag": item["tag"],
            WORK_PACK_HEADER: f"{done_prefix}NO LONGER IN THE REGISTER: do no work.",
            **first_row_cells,
        }
        return
    status_prefixes = {"deferred": f"DEFERRED to {item['deferred_to']}.", "done": "DONE."}
    note = f"SHORT. {item['status_note']}" if item["status"] == "short" else item["status_note"]
    for instruction in _iterate_instructions(item):
        readings_note = _READINGS_REQUIRED_NOTE if instruction.work_name in (item["readings_needed"] or ()) else None
        first_row_cells[WORK_PACK_HEADER] = " ".join(
            filter(None, (status_prefixes.get(item["status"]), note, instruction.text, readings_note))
        )
        note = None
        mechanism = "thinning" if instruction.work_name == TANK_INTERNAL else instruction.work_name
        for location in locations_by_work.get((item["tag"], instruction.work_name)) or [{}]:
            location_cells = {"cml": location.get("cml"), _COMPARISON_HEADER: _format_reference_values(location, units)}
            yield {"tag": item["tag"], "mechanism": mechanism, **location_cells, **first_row_cells}
            first_row_cells = {}


def _add_form_sheet(
    writer: WorkbookWriter, form: _Form, heading: WorkPackHeading, rows: list[Record], units: UnitSystem
) -> None:
    last_row = _HEADER_ROW + len(rows)
    if last_row >= MAX_SHEET_ROWS:
        raise InputError.from_field(
            "format",
            "TOO_LARGE",
            f'The work pack needs {last_row + 1:,} rows on sheet "{form.table.name}", but a sheet holds '
            f"{MAX_SHEET_ROWS:,}. Export one unit at a time.",
        )
    widths = [*form.prefilled_widths.values(), *form.entry_widths.values()]
    sheet = writer.add_sheet(form.table.name, widths)
    title = f"Work pack: {heading.title}, for {heading.date}. {heading.approval or 'DRAFT: not approved'}."
    write_row_cells(sheet, 0, [title], [writer.get_style(bold=True, font_size=12)])
    write_row_cells(sheet, 1, [_INSTRUCTION])
    write_row_cells(sheet, 2, [form.hint])
    headers = [format_label(name) if name in form.table.columns_by_name else name for name in form.prefilled_widths]
    write_wrapped_row(
        sheet,
        _HEADER_ROW,
        [*headers, *map(units.format_header, form.entry_widths)],
        [writer.header_style] * len(widths),
        widths,
    )
    sheet.freeze_panes(_HEADER_ROW + 1, 1)
    sheet.repeat_rows(0, _HEADER_ROW)

    border_properties: dict[str, Any] = {
        "border": 1,
        "border_color": BORDER_COLOUR,
        "text_wrap": True,
        "align": "left",
        "indent": 1,
    }
    entry_columns = [form.table[name] for name in form.entry_widths]
    styles = [writer.get_style(num_format="@", **border_properties)] * len(form.prefilled_widths)
    styles += [
        writer.get_style(bg_color="#FFF9E5", num_format=_NUMBER_FORMATS.get(column.kind, "@"), **border_properties)
        for column in entry_columns
    ]
    for row_index, row in enumerate(rows, _HEADER_ROW + 1):
        cells = [*map(row.get, form.prefilled_widths), *[None] * len(entry_columns)]
        write_wrapped_row(sheet, row_index, cells, styles, widths, _MIN_LINE_COUNT)
    for column_index, column in enumerate(entry_columns, len(form.prefilled_widths)):
        if rows and (suggested_values := list_suggested_values(column)):
            sheet.data_validation(
                _HEADER_ROW + 1, column_index, last_row, column_index, {"validate": "list", "source": suggested_values}
            )


def build_work_pack(heading: WorkPackHeading, items: pa.Table, locations: pa.Table, units: UnitSystem) -> bytes:
    """Build a workbook with one sheet per history table that has work."""
    locations_by_work: dict[tuple[str, str], list[Record]] = defaultdict(list)
    for location in to_records(locations, CAMPAIGN_LOCATIONS):
        locations_by_work[location["tag"], location["mechanism"]].append(location)
    rows_by_table: dict[str, list[Record]] = defaultdict(list)
    for item in to_records(items, WORK_LIST):
        rows_by_table[_FORMS_BY_KIND.get(item["kind"], _WALL_FORM).table.name] += _iterate_item_rows(
            item, locations_by_work, units
        )
    forms = [form for form in (_WALL_FORM, _VALVE_FORM, _BUNDLE_FORM) if form.table.name in rows_by_table]
    file = io.BytesIO()
    with open_workbook_writer(file) as writer:
        for form in forms or [_WALL_FORM]:
            _add_form_sheet(writer, form, heading, rows_by_table[form.table.name], units)
    return file.getvalue()
