"""Detects which site table each sheet of a workbook holds."""

import re
from collections.abc import Mapping
from functools import partial

from rbi_service.importer.layout.table_search import HeaderMatcher, SheetLayout, detect_layout
from rbi_service.importer.parsers.dates import parse_survey_header
from rbi_service.importer.profile import ImportProfile
from rbi_service.importer.readers.sheet import Sheet
from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.core.column import Table
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.site_tables import SITE_TABLES, is_typically_required
from rbi_service.schema.inputs.valves import VALVE_TESTS

_THICKNESS_COLUMNS = {"thickness_mm", "measured_mm"}
# A tag, a date and a result fit any inspection, so these tables also need a distinctive column, or a keyword in the
# sheet name or a header.
_SIGNATURE_BY_TABLE = {
    "valve-tests": ({"pop_pressure_kpag"}, re.compile(r"(?i)psv|prv|prd|valve|안전밸브")),
    "bundles": ({"mttf_y", "weibull_life_y", "bundle_cost"}, re.compile(r"(?i)bundle|번들")),
    "bundle-history": (set(), re.compile(r"(?i)bundle|번들")),
}
# The service's exports are recognised by these headers, because a CSV file has no sheet name.
_EXPORTED_HEADERS = {"valve-tests": {"leaked"}, "bundle-history": {"failed", "remaining_life_y"}}


def get_required_column_names(table: Table) -> set[str]:
    return {column.name for column in table if column.required}


def is_complete_table(layout: SheetLayout, table: Table) -> bool:
    """Return whether `layout` has the columns to be `table` without a join. A line list needs no `component_type`."""
    if table is RELIEF_DEVICES and "cause" not in layout.column_names:
        column_names = layout.column_names
        return {"tag", "set_pressure_kpag"} <= column_names and bool(
            column_names & {"protected_components", "equipment"}
        )
    if table is VALVE_TESTS:
        return "tag" in layout.column_names and bool(layout.column_names & {"date", "overhaul_date"})
    needed_names = {
        column.name
        for column in table
        if is_typically_required(table, column) and column.required_unless not in layout.column_names
    }
    return needed_names - {"component_type"} <= layout.column_names


def _has_table_signature(layout: SheetLayout, table: Table) -> bool:
    distinctive_columns, keyword_pattern = _SIGNATURE_BY_TABLE[table.name]
    headers = set(layout.headers)
    is_service_export = headers <= table.columns_by_name.keys() and headers & _EXPORTED_HEADERS.get(table.name, set())
    has_keyword = keyword_pattern.search(" ".join([layout.sheet.name or "", *layout.headers]))
    return bool(layout.column_names & distinctive_columns or has_keyword or is_service_export)


def _is_better_than_register(layout: SheetLayout, table: Table, register_layout: SheetLayout) -> bool:
    """Return whether the sheet fits `table` better than it fits the register.

    A tie is not enough: Tag, X and Y could be receptors, but also the coordinates of components.
    """
    column_names, register_names = layout.column_names, register_layout.column_names
    if table.tag_column != "tag" and "tag" in register_names:
        return False
    if table.name in _SIGNATURE_BY_TABLE:
        return (
            _has_table_signature(layout, table)
            and is_complete_table(layout, table)
            and len(column_names) >= len(register_names)
        )
    if table is not INSPECTIONS:
        extra_column_count = len(column_names) - len(register_names)
        return table.tag_column in column_names and extra_column_count >= (1 if is_complete_table(layout, table) else 2)
    has_surveys = any(map(parse_survey_header, layout.headers))
    has_inspection_columns = "date" in column_names and bool(
        column_names & {*_THICKNESS_COLUMNS, "effectiveness", "mechanism"}
    )
    is_better_fit = "cml" in column_names or len(column_names) >= len(register_names)
    return "tag" in column_names and (has_surveys or has_inspection_columns) and is_better_fit


def _detect_layout_as(sheet: Sheet, table: Table, profiles: Mapping[str, ImportProfile]) -> SheetLayout:
    return detect_layout(sheet, HeaderMatcher(table, profiles.get(table.name, ImportProfile())))


def detect_sheet_table(sheet: Sheet, profiles: Mapping[str, ImportProfile]) -> Table:
    """Detect the table from the profiles, else the sheet's name, else its headers. The default is the register."""
    detect_layout_as = partial(_detect_layout_as, sheet, profiles=profiles)
    for table in SITE_TABLES.values():
        if sheet.name and sheet.name == profiles.get(table.name, ImportProfile()).sheet:
            return table
    sheet_key = build_match_key(sheet.name or "").removesuffix("s")
    for table in SITE_TABLES.values():
        has_table_name = sheet_key == build_match_key(table.name).removesuffix("s")
        if has_table_name and get_required_column_names(table) & detect_layout_as(table).column_names:
            return table
    register_layout = detect_layout_as(COMPONENTS)
    if is_complete_table(register_layout, COMPONENTS):
        return COMPONENTS
    layout_by_table = {table: detect_layout_as(table) for table in SITE_TABLES.values() if table is not COMPONENTS}
    candidate_tables = [
        table for table, layout in layout_by_table.items() if _is_better_than_register(layout, table, register_layout)
    ]
    return max(
        candidate_tables,
        key=lambda table: (len(layout_by_table[table].column_names), table.name in _SIGNATURE_BY_TABLE),
        default=COMPONENTS,
    )


def find_second_valve_table(sheet: Sheet, table: Table, profiles: Mapping[str, ImportProfile]) -> Table | None:
    """Find the other valve table that `sheet` also holds: a relief device register often includes the valve tests."""
    second_table = {RELIEF_DEVICES: VALVE_TESTS, VALVE_TESTS: RELIEF_DEVICES}.get(table)
    return (
        second_table
        if second_table and is_complete_table(_detect_layout_as(sheet, second_table, profiles), second_table)
        else None
    )
