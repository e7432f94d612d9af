"""Reads the cell formatting of an XLS workbook."""

from itertools import pairwise
from pathlib import Path

import xlrd

from rbi_service.importer.readers.cell_formats import CellStyle, SheetFormatting, TextRun
from rbi_service.importer.readers.number_formats import has_affix_or_scale


def _build_cell_style(workbook: xlrd.Book, style: xlrd.formatting.XF) -> CellStyle:
    format_code = getattr(workbook.format_map.get(style.format_key), "format_str", None) or ""
    return CellStyle(
        format_code if has_affix_or_scale(format_code) else None, bool(workbook.font_list[style.font_index].struck_out)
    )


def _build_text_runs(workbook: xlrd.Book, text: str, font_changes: list[tuple[int, int]]) -> list[TextRun]:
    """Split `text` into runs at `font_changes`, a list of (character offset, font index)."""
    boundaries = [
        (0, None),
        *((start, bool(workbook.font_list[font_index].struck_out)) for start, font_index in font_changes),
        (len(text), None),
    ]
    return [TextRun(text[start:end], is_struck) for (start, is_struck), (end, _) in pairwise(boundaries)]


def read_xls_formatting(path: Path) -> dict[str, SheetFormatting]:
    """Read the formatting of each sheet, keyed by sheet name."""
    workbook, formatting_by_sheet = xlrd.open_workbook(path, formatting_info=True, ignore_workbook_corruption=True), {}
    styles = [_build_cell_style(workbook, style) for style in workbook.xf_list]
    for sheet in workbook.sheets():
        hidden_row_indices = sorted(row_index for row_index, row_info in sheet.rowinfo_map.items() if row_info.hidden)
        formatting = formatting_by_sheet[sheet.name] = SheetFormatting(hidden_row_indices=hidden_row_indices)
        for row_index in range(sheet.nrows):
            for column_index, cell in enumerate(sheet.row(row_index)):
                error = xlrd.error_text_from_code.get(cell.value) if cell.ctype == xlrd.XL_CELL_ERROR else None
                font_changes = sheet.rich_text_runlist_map.get((row_index, column_index))
                formatting.record_cell(
                    row_index,
                    column_index,
                    styles[cell.xf_index],
                    error,
                    _build_text_runs(workbook, cell.value, font_changes) if font_changes else (),
                )
    return formatting_by_sheet
