"""Read all the tables in one file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from rbi_service.importer.layout.item_columns import has_items
from rbi_service.importer.layout.sheet_roles import build_skipped_sheet_note
from rbi_service.importer.layout.sheet_tables import detect_sheet_table, find_second_valve_table
from rbi_service.importer.layout.table_search import HeaderMatcher, detect_layout
from rbi_service.importer.layout.work_packs import is_work_pack
from rbi_service.importer.parsers.columns import ReadOptions
from rbi_service.importer.profile import ALL_SHEETS, ImportProfile
from rbi_service.importer.readers.sheet import Sheet
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.importer.rows.upload import UploadSource, build_rejected_upload, read_source_sheets, read_upload
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.site_tables import SITE_TABLES

ALL_TABLES = "all"


def find_profile_encoding(profiles: Iterable[ImportProfile]) -> str | None:
    """Return the first encoding that any of `profiles` sets."""
    return next((profile.encoding for profile in profiles if profile.encoding), None)


def _has_table_rows(sheet: Sheet, header_matcher: HeaderMatcher) -> bool:
    """Return whether `sheet` is visible and has item rows. A work pack always counts, even with no work recorded."""
    layout = detect_layout(sheet, header_matcher)
    if is_work_pack(layout.headers):
        return True
    return len(layout.column_names) > 1 and not sheet.is_hidden and has_items(layout, header_matcher)


def _drop_unknown_sheet_name(options: ReadOptions, sheets: list[Sheet]) -> ReadOptions:
    """Clear the profile's `sheet` unless it is among `sheets`: a saved profile may name a sheet of another workbook."""
    is_known_sheet = options.profile.sheet in (None, ALL_SHEETS, *(sheet.name for sheet in sheets))
    return options if is_known_sheet else replace(options, profile=replace(options.profile, sheet=None))


def read_all_tables(source: UploadSource, options_by_table: Mapping[str, ReadOptions]) -> dict[str, Upload]:
    """Return an upload for each table that has rows in `source`, by table name.

    If no table is found, the file is read as the register, whose problems then explain why.
    """
    profiles = {name: table_options.profile for name, table_options in options_by_table.items()}
    try:
        sheets = read_source_sheets(source, find_profile_encoding(profiles.values()))
        skipped_sheet_names = (
            {name for profile in profiles.values() for name in profile.skip_sheets} if len(sheets) > 1 else ()
        )
        sheet_tables = [
            None if sheet.name in skipped_sheet_names else detect_sheet_table(sheet, profiles) for sheet in sheets
        ]
        sheets_by_table = {
            name: [sheet for sheet, sheet_table in zip(sheets, sheet_tables, strict=True) if sheet_table is table]
            for name, table in SITE_TABLES.items()
        }
        for sheet, sheet_table in zip(sheets, sheet_tables, strict=True):
            if (
                sheet_table
                and (second_table := find_second_valve_table(sheet, sheet_table, profiles))
                and second_table not in sheet_tables
            ):
                sheets_by_table[second_table.name].append(sheet)
        non_empty_table_names = [
            name
            for name, table_sheets in sheets_by_table.items()
            if any(
                len(sheets) == 1 or _has_table_rows(sheet, HeaderMatcher(SITE_TABLES[name], profiles[name]))
                for sheet in table_sheets
            )
        ]
    except InputError as error:
        return {COMPONENTS.name: build_rejected_upload(COMPONENTS, error)}
    if not non_empty_table_names:
        return {COMPONENTS.name: read_upload(sheets, COMPONENTS, options_by_table[COMPONENTS.name])}
    uploads = {
        name: read_upload(
            sheets_by_table[name],
            SITE_TABLES[name],
            _drop_unknown_sheet_name(options_by_table[name], sheets_by_table[name]),
        )
        for name in non_empty_table_names
    }
    for sheet, table in zip(sheets, sheet_tables, strict=True):
        if table is None or (table.name not in non_empty_table_names and len(sheet.cells)):
            reason = ", as the profile says" if table is None else ": it has no rows of any table"
            uploads[non_empty_table_names[0]].collector.add_file_problem(build_skipped_sheet_note(sheet, reason))
    return uploads
