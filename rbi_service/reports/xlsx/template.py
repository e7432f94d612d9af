"""The import template: a blank workbook with a sheet per site table, with names, units, help and drop-down lists."""

import io
from typing import Any

from xlsxwriter.utility import xl_range_abs

from rbi_service.coefficients import read_coefficient_table
from rbi_service.reports.xlsx.writer import (
    MAX_SHEET_ROWS,
    WorkbookWriter,
    open_workbook_writer,
    write_row_cells,
    write_wrapped_row,
)
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN
from rbi_service.schema.inputs.site_tables import SITE_TABLES, is_typically_required

_HEADER_ROW_COUNT = 3
_MIN_COLUMN_WIDTH = 24
_INSTRUCTIONS = (
    "Fill in the sheets that you need, from row 4 down. Only components is needed for a ranking.",
    "Columns with a red header are required. Leave a cell blank if you do not know it: every assumption is reported.",
    'Figures are in the unit on row 2, unless a cell gives its own, as in "40 barg". Write dates as 2020-05-14.',
    "You do not have to use this workbook: the register that you already have can be loaded as it is.",
    "To rank it, drop it on a site's Import page, or run: rbi assess register.xlsx --all-tables",
)


def list_suggested_values(column: Column) -> list[str]:
    """List the drop-down values of `column`; empty if it has none."""
    if column.name in ("fluid", "material"):
        return list(read_coefficient_table("fluids" if column.name == "fluid" else "material_cost").iloc[:, 0])
    return ["yes", "no"] if column.kind == "boolean" else list(column.choices) if column.kind == "choice" else []


def _add_table_sheet(writer: WorkbookWriter, table: Table, dropdown_lists: list[list[str]]) -> None:
    """Add the sheet of `table`, and append the values of its drop-downs to `dropdown_lists`."""
    # `phase` is optional, but it should be supplied, and it belongs next to `fluid`.
    columns = sorted(
        (column for column in table if column is not DEFAULTED_COLUMN),
        key=lambda column: not (is_typically_required(table, column) or column.name == "phase"),
    )
    sheet = writer.add_sheet(table.name)
    number_formats = {"date": "yyyy-mm-dd", "number": "General", "integer": "0"}
    for column_index, column in enumerate(columns):
        sheet.set_column(
            column_index,
            column_index,
            max(_MIN_COLUMN_WIDTH, len(column.name) + 3),
            writer.get_style(num_format=number_formats.get(column.kind, "@")),
        )
        if suggested_values := list_suggested_values(column):
            dropdown_lists.append(suggested_values)
            source = (
                f"=Lists!{xl_range_abs(len(dropdown_lists) - 1, 0, len(dropdown_lists) - 1, len(suggested_values) - 1)}"
            )
            # The import also accepts other values, so the validation only warns.
            validation: dict[str, Any] = {
                "validate": "list",
                "source": source,
                "show_error": column.kind != "text",
                "error_type": "warning",
            }
            sheet.data_validation(_HEADER_ROW_COUNT, column_index, MAX_SHEET_ROWS - 1, column_index, validation)
    required_style = writer.get_style(bold=True, font_color="white", bg_color="#9B2C2C")
    help_style = writer.get_style(font_color="#52606D", bg_color="#EEF2F6", text_wrap=True, font_size=9)
    write_row_cells(
        sheet,
        0,
        [column.name for column in columns],
        [required_style if column.required else writer.header_style for column in columns],
    )
    write_row_cells(sheet, 1, [column.unit for column in columns], [help_style] * len(columns))
    help_texts = [
        f"{'Required' if column.required else 'Optional'}. {column.help}"
        + (f" Default: {column.default}." if column.default else "")
        for column in columns
    ]
    write_wrapped_row(sheet, 2, help_texts, [help_style] * len(columns), [1.3 * _MIN_COLUMN_WIDTH] * len(columns))
    sheet.freeze_panes(_HEADER_ROW_COUNT, 1)
    sheet.repeat_rows(0, _HEADER_ROW_COUNT - 1)
    sheet.repeat_columns(0)
    sheet.set_print_scale(60)


def build_template_workbook() -> bytes:
    file = io.BytesIO()
    dropdown_lists: list[list[str]] = []
    with open_workbook_writer(file) as writer:
        for table in SITE_TABLES.values():
            _add_table_sheet(writer, table, dropdown_lists)
        help_sheet = writer.add_sheet("Help", [120])
        for row, text in enumerate(_INSTRUCTIONS):
            write_row_cells(help_sheet, row, [text])
        sheet = writer.add_sheet("Lists")
        for row, suggested_values in enumerate(dropdown_lists):
            write_row_cells(sheet, row, suggested_values)
        sheet.hide()
    return file.getvalue()
