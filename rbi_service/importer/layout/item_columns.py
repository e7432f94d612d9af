"""Runs the layout steps for one sheet: maps its columns, applies units, and keeps only the item rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.importer.importable_columns import build_importable_table
from rbi_service.importer.layout import item_rows
from rbi_service.importer.layout.column_mapping import map_columns
from rbi_service.importer.layout.column_units import apply_profile_header_units, apply_units_row, check_currency_headers
from rbi_service.importer.layout.exchanger_sides import stack_exchanger_sides
from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.layout.repeated_headers import apply_repeated_headers
from rbi_service.importer.layout.table_search import HeaderMatcher, SheetLayout
from rbi_service.importer.layout.work_packs import is_work_pack
from rbi_service.importer.parsers.cells import trim_cells
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.parallel_columns import map_columns_in_threads
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.validation.limits import validate_table_shape

# One units row and up to three help rows.
_MAX_LEADING_ROWS = 4


@dataclass(frozen=True)
class SheetItems:
    """The mapped columns of one sheet, restricted to its item rows."""

    layout: SheetLayout
    columns: list[FileColumn]
    problems: ProblemCollector
    sides: pd.Series | None = None
    """The exchanger side of each row, if sides were stacked."""


def build_problem_collector(layout: SheetLayout) -> ProblemCollector:
    """Build a collector that starts with the problems that the file reader found in the sheet."""
    problems = ProblemCollector(layout.sheet.name, np.zeros(0, dtype=np.intp))
    for problem in layout.sheet.problems:
        problems.add_file_problem(problem)
    return problems


def extract_sheet_items(layout: SheetLayout, matcher: HeaderMatcher) -> SheetItems:
    """Map the columns of `layout`, apply their units, and drop the rows that are not items."""
    problems = build_problem_collector(layout)
    sheet, importable_table, profile = layout.sheet, build_importable_table(matcher.table), matcher.profile
    headers, cells, sides = layout.headers, layout.below_header, None
    if matcher.table is COMPONENTS:
        headers, cells, sides = stack_exchanger_sides(headers, cells, matcher)
    columns = map_columns(headers, cells, matcher, problems, layout.ambiguous_headers)
    if not columns:
        return SheetItems(layout, [], problems)
    leading_row_count = 0
    if sheet.headers is None:
        leading_row_count, units = item_rows.scan_leading_rows(cells, columns, importable_table)
        apply_units_row(columns, units, matcher, problems)
        units_row_count = int(bool(units))
        if (
            leading_row_count > units_row_count
            and cells[:leading_row_count].fillna("").ne("").any(axis=1).sum() > units_row_count
        ):
            problems.add_file_problem(
                Problem("note", "ROWS_LEFT_OUT", "Left out as help under the header.", row=int(cells.index[0]))
            )
    apply_profile_header_units(columns, matcher, problems)
    check_currency_headers(columns, matcher, problems)

    def trim_column(column: FileColumn) -> None:
        column.cells = trim_cells(column.cells[leading_row_count:])
        column.unit_cells = None if column.unit_cells is None else column.unit_cells[leading_row_count:]

    map_columns_in_threads(trim_column, columns, len(cells))
    apply_repeated_headers(layout, columns, matcher, problems)
    keep_mask = item_rows.build_item_row_mask(sheet, columns, importable_table, profile, problems)
    validate_table_shape(int(keep_mask.sum()), len(columns), matcher.table.max_rows)
    problems.reset_rows(cells.index.to_numpy()[leading_row_count:][keep_mask])
    item_rows.check_row_structure(sheet, layout.header_row, profile, problems)

    def select_item_cells(values: pd.Series) -> pd.Series:
        values = (values if keep_mask.all() else values[keep_mask]).reset_index(drop=True)
        return item_rows.fill_ditto_marks(values) if sheet.headers is None else values

    def filter_column(column: FileColumn) -> None:
        column.cells = select_item_cells(column.cells)
        column.unit_cells = None if column.unit_cells is None else select_item_cells(trim_cells(column.unit_cells))

    map_columns_in_threads(filter_column, columns, len(cells))
    return SheetItems(
        layout,
        columns,
        problems,
        None if sides is None else select_item_cells(trim_cells(sides[leading_row_count:])),
    )


def has_items(layout: SheetLayout, matcher: HeaderMatcher) -> bool:
    """Return whether the sheet has any item row. An unfilled sheet of the template or of a work pack has none."""
    filled_row_count = layout.below_header.fillna("").ne("").any(axis=1).sum()
    is_long = filled_row_count > _MAX_LEADING_ROWS and not is_work_pack(layout.headers)
    return bool(is_long or len(extract_sheet_items(layout, matcher).problems.row_numbers))
