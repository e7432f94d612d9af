"""Converts each sheet of a workbook to CSV: `python -m ...unpack DIRECTORY`.

Runs as a subprocess with a memory limit, because a small crafted or damaged workbook can make the parser allocate
more memory than is available, which would kill the worker.
"""

import csv
import json
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypedDict

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rbi_service.importer.readers.cell_formats import CellFlag, FlaggedCells, SheetFormatting
from rbi_service.importer.readers.cell_text import format_cell_value
from rbi_service.importer.readers.number_formats import apply_number_format
from rbi_service.importer.readers.xlsx_formats import read_xlsx_formatting

MAX_MEMORY_BYTES = 3 * 2**30
_AMBIGUOUS_POINT = re.compile(r"\s*[+-]?[1-9]\d{0,2}\.\d{3}(?!\d)")
WORKBOOK_FILE_NAME, MANIFEST_FILE_NAME = "book", "sheets.json"


class SheetManifestEntry(TypedDict):
    """The fields of a `Sheet` that its CSV file cannot hold."""

    name: str
    is_hidden: bool
    has_ambiguous_points: bool
    hidden_row_numbers: list[int]
    flagged_cells: list[FlaggedCells]


def _read_formatting(path: Path) -> dict[str, SheetFormatting]:
    """Read the formatting of each sheet, keyed by sheet name.

    The XLS and ODS readers are imported lazily, because this process starts once per file.
    """
    with path.open("rb") as file:
        is_zipped = file.read(2) == b"PK"
    if not is_zipped:
        from rbi_service.importer.readers.xls_formats import read_xls_formatting

        return read_xls_formatting(path)
    with zipfile.ZipFile(path) as archive:
        if "content.xml" not in archive.namelist():
            return read_xlsx_formatting(archive)
        from rbi_service.importer.readers.ods_formats import read_ods_formatting

        return read_ods_formatting(archive)


def _format_row(cells: list[Any], formatting: SheetFormatting, row_index: int) -> list[str]:
    """Format `cells` as the sheet displays them."""
    for column_index, revised_text in formatting.revised_texts.get(row_index, {}).items():
        if column_index < len(cells):
            cells[column_index] = revised_text
    for column_index, number_format in formatting.number_formats.get(row_index, {}).items():
        if column_index < len(cells) and type(cells[column_index]) in (int, float, str):
            cells[column_index] = apply_number_format(cells[column_index], number_format)
    texts = [cell if type(cell) is str else format_cell_value(cell) for cell in cells]
    for column_index, error in formatting.errors.get(row_index, {}).items():
        texts[column_index] = error
    return texts


def _iterate_rows(sheet: CalamineSheet, formatting: SheetFormatting, entry: SheetManifestEntry) -> Iterator[list[str]]:
    """Yield every row as text. The value of a vertically merged cell repeats in each row that it spans."""
    first_column_index, (last_row_index, last_column_index) = (sheet.start or (0, 0))[1], sheet.end or (-1, -1)
    error_column_indices = (column_index for errors in formatting.errors.values() for column_index in errors)
    column_count = max([last_column_index, *error_column_indices]) + 1
    merged_columns_by_row = defaultdict(list)
    for (top_row_index, column_index), (bottom_row_index, _) in sheet.merged_cell_ranges or ():
        for row_index in (
            range(top_row_index + 1, min(bottom_row_index, last_row_index) + 1) if column_index < column_count else ()
        ):
            merged_columns_by_row[row_index].append(column_index)
            if column_index in formatting.struck_cells.get(top_row_index, ()):
                formatting.struck_cells[row_index].add(column_index)
    previous_texts: list[str] = []
    for sheet_row_index, values in enumerate(sheet.iter_rows() if sheet.end else ()):
        cells: list[Any] = [*[""] * first_column_index, *values, *[""] * column_count][:column_count]
        if not entry["has_ambiguous_points"]:
            entry["has_ambiguous_points"] = any(
                _AMBIGUOUS_POINT.match(cell) for cell in cells if type(cell) is str and "." in cell
            )
        texts = _format_row(cells, formatting, sheet_row_index)
        for column_index in merged_columns_by_row.get(sheet_row_index, ()):
            texts[column_index] = previous_texts[column_index]
        yield (previous_texts := texts)


def _group_flagged_cells(flag: CellFlag, columns_by_row: Mapping[int, Iterable[int]]) -> list[FlaggedCells]:
    """Regroup the cells that have `flag` by column, with 1-based row numbers."""
    rows_by_column = defaultdict(list)
    for row_index, column_indices in columns_by_row.items():
        for column_index in column_indices:
            rows_by_column[column_index].append(row_index + 1)
    return [
        FlaggedCells(flag=flag, column_index=column_index, row_numbers=row_numbers)
        for column_index, row_numbers in sorted(rows_by_column.items())
    ]


def unpack_workbook(directory: Path) -> None:
    """Write `<sheet index>.csv` for each worksheet of the workbook in `directory`, and the manifest."""
    with (directory / WORKBOOK_FILE_NAME).open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    formatting_by_sheet, manifest = _read_formatting(directory / WORKBOOK_FILE_NAME), []
    worksheets = (sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
    for sheet_index, sheet in enumerate(worksheets):
        formatting = formatting_by_sheet.get(sheet.name, SheetFormatting())
        entry: SheetManifestEntry = {
            "name": sheet.name,
            "is_hidden": sheet.visible != SheetVisibleEnum.Visible,
            "has_ambiguous_points": False,
            "hidden_row_numbers": [row_index + 1 for row_index in formatting.hidden_row_indices],
            "flagged_cells": [],
        }
        with (directory / f"{sheet_index}.csv").open("w", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file).writerows(_iterate_rows(workbook.get_sheet_by_name(sheet.name), formatting, entry))
        entry["flagged_cells"] = [
            *_group_flagged_cells("struck", formatting.struck_cells),
            *_group_flagged_cells("revised", formatting.revised_texts),
            *_group_flagged_cells("doubtful_zero", formatting.doubtful_zeros),
        ]
        manifest.append(entry)
    (directory / MANIFEST_FILE_NAME).write_text(json.dumps(manifest), "utf-8")


if __name__ == "__main__":
    # Windows has no `resource` module, and macOS may reject the limit.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    unpack_workbook(Path(sys.argv[1]))
