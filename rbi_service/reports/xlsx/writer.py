"""Workbook sheets formatted for reading and printing. Text is always written as text, never as a formula."""

import io
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import zip_longest
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter

from rbi_service.reports.formatting.calculation_tables import TableBlock
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.xlsx.row_writer import insert_sheet_rows
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import decode_dictionary

MAX_SHEET_ROWS = 1_048_576
_TEXT_COLOUR, BORDER_COLOUR, _HEADER_COLOUR = "#1F2933", "#D5DAE0", "#243B53"
_BATCH_ROW_COUNT, _SAMPLE_ROW_COUNT = 10_000, 1000
_MIN_COLUMN_WIDTH, _MAX_COLUMN_WIDTH = 15, 52
_CHARACTERS_PER_WIDTH = 0.88
_PAPER_A3, _PAPER_A4 = 8, 9
# On A4, a wider sheet would print at a font size below 7 points.
_MAX_A4_WIDTH, _MAX_PORTRAIT_WIDTH = 230, 150
_ROUNDED_NUMBER_FORMAT = "[<0.01]0.00E+00;[<100]0.00;#,##0"


class WorkbookWriter:
    """An xlsxwriter workbook in constant-memory mode, with cached styles and the standard sheet layouts."""

    def __init__(self, file: io.BytesIO) -> None:
        options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "use_zip64": True}
        self.workbook = xlsxwriter.Workbook(file, options)
        self._styles: dict[str, Any] = {}

    def get_style(self, **properties: Any) -> Any:
        """Get the cell format with `properties`, creating it on first use."""
        key = repr(sorted(properties.items()))
        if key not in self._styles:
            self._styles[key] = self.workbook.add_format({"valign": "top", "font_color": _TEXT_COLOUR} | properties)
        return self._styles[key]

    @property
    def header_style(self) -> Any:
        return self.get_style(bold=True, font_color="white", bg_color=_HEADER_COLOUR, text_wrap=True)

    def _get_aligned_header_style(self, alignment: str) -> Any:
        return self.get_style(
            bold=True, font_color="white", bg_color=_HEADER_COLOUR, text_wrap=True, align=alignment, indent=1
        )

    def add_sheet(self, name: str, widths: Sequence[float] = ()) -> Any:
        """Add a landscape sheet. With `widths`, it prints one page wide."""
        sheet = self.workbook.add_worksheet(name)
        for column_index, width in enumerate(widths):
            sheet.set_column(column_index, column_index, width)
            sheet.fit_to_pages(1, 0)
        sheet.set_landscape()
        sheet.set_paper(_PAPER_A3 if sum(widths) > _MAX_A4_WIDTH else _PAPER_A4)
        sheet.set_margins(0.4, 0.4, 0.6, 0.6)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def _get_column_style(self, cells: pa.ChunkedArray, number_format: str, **style_properties: Any) -> Any:
        if pa.types.is_timestamp(cells.type):
            return self.get_style(num_format="yyyy-mm-dd", align="left", **style_properties)
        if pa.types.is_primitive(cells.type):
            return self.get_style(
                num_format=number_format if pa.types.is_floating(cells.type) else "General",
                align="right",
                **style_properties,
            )
        return self.get_style(num_format="@", align="left", **style_properties)

    def _add_sheet_with_header(self, name: str, rows: pa.Table, headers: Sequence[str], widths: Sequence[float]) -> Any:
        if rows.num_rows >= MAX_SHEET_ROWS:
            raise InputError.from_field(
                "format",
                "TOO_LARGE",
                f'Sheet "{name}" needs {rows.num_rows + 1:,} rows, but a sheet holds {MAX_SHEET_ROWS:,}. '
                "Export as CSV instead.",
            )
        sheet = self.add_sheet(name, widths)
        styles = [self._get_aligned_header_style(_select_alignment(cells)) for cells in rows.columns]
        write_wrapped_row(sheet, 0, headers, styles, [width - 1 for width in widths])
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, rows.num_rows, len(headers) - 1)
        return sheet

    def add_header_only_sheet(self, name: str, rows: pa.Table) -> list[Any]:
        """Add a sheet with only the column names of `rows`, and return each column's style."""
        max_lengths = (max(len(header) + 1, _estimate_max_text_length(rows[header])) for header in rows.column_names)
        widths = [max(_MIN_COLUMN_WIDTH, _compute_column_width(character_count)) for character_count in max_lengths]
        sheet = self._add_sheet_with_header(name, rows, rows.column_names, widths)
        sheet.set_print_scale(70)
        if "tag" in rows.column_names:
            sheet.repeat_columns(rows.column_names.index("tag"))
        styles = [self._get_column_style(cells, "General", indent=1) for cells in rows.columns]
        for column_index, style in enumerate(styles):
            sheet.set_column(column_index, column_index, widths[column_index], style)
        return styles

    def add_printable_table(self, name: str, rows: pa.Table, headers: Sequence[str], widths: Sequence[float]) -> Any:
        """Add a sheet one page wide, with numbers displayed rounded and text wrapped."""
        sheet = self._add_sheet_with_header(name, rows, headers, widths)
        style_properties: dict[str, Any] = {"text_wrap": True, "bottom": 1, "bottom_color": BORDER_COLOUR, "indent": 1}
        column_styles = [
            self._get_column_style(cells, _ROUNDED_NUMBER_FORMAT, **style_properties) for cells in rows.columns
        ]
        # A number format allows only two conditions, and would display 0 as 0.00E+00.
        zero_style = self.get_style(num_format="0", align="right", **style_properties)
        for row_index, values in enumerate(_iterate_row_values(rows), 1):
            styles = [
                zero_style if value == 0 else column_style
                for value, column_style in zip(values, column_styles, strict=True)
            ]
            write_wrapped_row(sheet, row_index, values, styles, widths)
        return sheet

    def _write_block(self, sheet: Any, title_row: int, block: TableBlock, widths: Sequence[float]) -> None:
        column_count = len(block.headers)
        is_last_column_merged = _has_long_last_column(block) and column_count < len(widths)
        block_widths = (
            [*widths[: column_count - 1], sum(widths[column_count - 1 :])] if is_last_column_merged else widths
        )
        style_properties = {"align": "left", "indent": 1, "text_wrap": True, "bottom": 1, "bottom_color": BORDER_COLOUR}
        write_row_cells(sheet, title_row, [block.title], [self.get_style(bold=True, font_size=12)])
        for row_index, values in enumerate([block.headers, *block.rows], title_row + 1):
            styles = [self.get_style(num_format=_select_number_format(value), **style_properties) for value in values]
            if row_index == title_row + 1:
                styles = [self._get_aligned_header_style("left")] * column_count
            write_wrapped_row(sheet, row_index, values, styles, block_widths)
            if is_last_column_merged:
                sheet.merge_range(row_index, column_count - 1, row_index, len(widths) - 1, None, styles[-1])
                write_row_cells(sheet, row_index, values, styles)
        if not block.rows:
            write_row_cells(sheet, title_row + 2, ["None."], [self.get_style(italic=True, align="left", indent=1)])

    def add_block_sheet(self, name: str, blocks: Iterable[TableBlock]) -> Any:
        """Add a sheet with `blocks` stacked vertically.

        Long text in the last column of a narrow block extends to the edge of the sheet.
        """
        formatted_blocks = [
            TableBlock(
                block.title,
                block.headers,
                [
                    [format_display_value(value) if isinstance(value, list | dict | bool) else value for value in row]
                    for row in block.rows
                ],
            )
            for block in blocks
        ]
        widths = _compute_block_widths(formatted_blocks)
        sheet, row = self.add_sheet(name, widths), 0
        if sum(widths) <= _MAX_PORTRAIT_WIDTH:
            sheet.set_portrait()
        for block in formatted_blocks:
            self._write_block(sheet, row, block, widths)
            row += max(len(block.rows), 1) + 3
        return sheet


def _has_long_last_column(block: TableBlock) -> bool:
    return any(isinstance(row[-1], str) and len(row[-1]) > _MAX_COLUMN_WIDTH for row in block.rows)


def _compute_block_widths(blocks: Sequence[TableBlock]) -> list[float]:
    widths: list[float] = [_MIN_COLUMN_WIDTH] * max((len(block.headers) for block in blocks), default=0)
    for block in blocks:
        is_last_column_merged = _has_long_last_column(block) and len(block.headers) < len(widths)
        for column_index, cells in enumerate(
            zip_longest(*(row[:-1] if is_last_column_merged else row for row in block.rows))
        ):
            max_length = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
            widths[column_index] = max(widths[column_index], _compute_column_width(max_length))
    return widths


def _compute_column_width(character_count: int) -> float:
    """Compute the width at which `_count_lines` fits `character_count` on one line, capped at `_MAX_COLUMN_WIDTH`."""
    return min(math.ceil(character_count / _CHARACTERS_PER_WIDTH) + 1, _MAX_COLUMN_WIDTH)


def _estimate_max_text_length(cells: pa.ChunkedArray) -> int:
    sample = decode_dictionary(cells.slice(0, _SAMPLE_ROW_COUNT))
    is_text = pa.types.is_string(sample.type) or pa.types.is_large_string(sample.type)
    return (pc.max(pc.utf8_length(sample)).as_py() or 0) if is_text else 0


def _select_alignment(cells: pa.ChunkedArray) -> str:
    return "right" if pa.types.is_primitive(cells.type) and not pa.types.is_timestamp(cells.type) else "left"


def _iterate_row_values(rows: pa.Table) -> Iterator[tuple[Any, ...]]:
    for start in range(0, rows.num_rows, _BATCH_ROW_COUNT):
        yield from zip(
            *(decode_dictionary(cells).to_pylist() for cells in rows.slice(start, _BATCH_ROW_COUNT).columns),
            strict=True,
        )


@lru_cache(maxsize=10_000)
def _count_lines(text: str, width: float) -> int:
    line_length = int(_CHARACTERS_PER_WIDTH * width)
    return len(textwrap.wrap(text, line_length)) if len(text) > line_length else 1


def write_wrapped_row(
    sheet: Any,
    row_index: int,
    values: Sequence[Any],
    styles: Sequence[Any],
    widths: Sequence[float],
    min_line_count: int = 1,
) -> None:
    """Write a row and set its height, because not every spreadsheet program fits a row to its wrapped text."""
    texts = ((value, width) for value, width in zip(values, widths, strict=False) if isinstance(value, str))
    line_count = max([min_line_count, *(_count_lines(text, width) for text, width in texts)])
    if line_count > 1:
        sheet.set_row(row_index, min(15 * line_count, 400))
    write_row_cells(sheet, row_index, values, styles)


def _select_number_format(value: Any) -> str:
    if not isinstance(value, float) or not value:
        return "#,##0" if isinstance(value, int) else "General"
    return "0.00E+00" if abs(value) < 0.01 else "#,##0" if abs(value) >= 100 else "0.0##" if abs(value) < 10 else "0.0"


def write_row_cells(sheet: Any, row_index: int, values: Sequence[Any], styles: Sequence[Any] | None = None) -> None:
    for column_index, value in enumerate(values):
        style = styles and styles[column_index]
        if isinstance(value, str) and value:
            # `write` would treat "{=1+1}" as an array formula, regardless of the workbook's options.
            sheet.write_string(row_index, column_index, value, style)
        elif value is not None or style:
            sheet.write(row_index, column_index, value, style)


@contextmanager
def open_workbook_writer(file: io.BytesIO) -> Iterator[WorkbookWriter]:
    writer = WorkbookWriter(file)
    try:
        yield writer
    finally:
        writer.workbook.close()


def build_table_workbook(sheet_name: str, rows: pa.Table) -> bytes:
    """Build a one-sheet workbook of `rows` at full precision, for programs and for re-import."""
    file = io.BytesIO()
    with open_workbook_writer(file) as writer:
        styles = writer.add_header_only_sheet(sheet_name, rows)
    return insert_sheet_rows(file.getvalue(), rows, [style.xf_index for style in styles])
