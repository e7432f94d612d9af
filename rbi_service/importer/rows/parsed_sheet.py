"""Parse the cells of one sheet into an `Upload` of one table. Checks on whole rows come later, in the merge."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rbi_service.importer.importable_columns import build_importable_table
from rbi_service.importer.layout.item_columns import SheetItems
from rbi_service.importer.layout.report import ReadingReport, build_reading_report
from rbi_service.importer.layout.work_packs import drop_work_pack_defaults
from rbi_service.importer.parsers.columns import ReadOptions
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.rows import bundles, components, measured_walls, valve_tests, valves
from rbi_service.importer.rows.ambiguous_columns import drop_misread_columns
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.importer.rows.design_conditions import build_design_fallback_questions, parse_design_fallbacks
from rbi_service.importer.rows.fluid_codes import FluidCodes
from rbi_service.importer.rows.offers import add_opt_in_column_offers, add_survey_grade_offer, add_survey_start_offer
from rbi_service.importer.rows.tags import build_composite_tags, build_tag_question
from rbi_service.importer.rows.tanks import add_course_numbers, add_tank_model_offers
from rbi_service.importer.rows.valves import add_discharge_columns
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.questions import Question
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY, BUNDLES
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.valves import VALVE_TESTS

_CUSTOM_PARSED_COLUMNS_BY_TABLE = {
    COMPONENTS: components.DERIVED_COLUMN_NAMES,
    RELIEF_DEVICES: valves.CUSTOM_PARSED_COLUMN_NAMES,
    VALVE_TESTS: (valve_tests.POP_PRESSURE_COLUMN,),
    BUNDLES: (bundles.TUBE_THICKNESS_COLUMN,),
}


@dataclass
class Upload:
    """The parsed rows of one table, with their problems, before they are merged into the stored table."""

    table: Table
    rows: pd.DataFrame
    """Typed values, in the columns that the source has. A cell with an error is blank."""
    collector: ProblemCollector
    defaults: dict[str, pd.Series] = field(default_factory=dict)
    """The profile's default for each column, as a typed series of length 1."""
    row_defaults: dict[str, pd.Series] = field(default_factory=dict)
    """Defaults that differ by row, blank for a row without one. They take precedence over `defaults`."""
    deferred_questions: dict[str, Question] = field(default_factory=dict)
    """By column, the question to ask if it is missing or has duplicates, which is known only during the merge."""
    part_names: pd.Series | None = None
    """The part name of each row, which distinguishes rows that have the same tag."""
    measured_walls: pd.DataFrame | None = None
    """The measured wall thicknesses in a register, aligned with `rows`."""
    file_cmls: pd.Series | None = None
    """The cell in each inspection's CML column. The row's `cml` may add a reading's header or a part name."""
    append_only_mask: pd.Series | None = None
    """True for the history rows that never replace a stored row."""
    is_manual_entry: bool = False
    """True for a single record entered through a form or the API, false for a file."""
    report: ReadingReport = field(default_factory=ReadingReport)

    def replace_rows(self, rows: pd.DataFrame) -> None:
        """Replace the upload's rows by `rows`, whose index labels are the indices of their source rows."""
        self.collector.reindex_rows(rows.index.to_numpy())
        self.part_names = None if self.part_names is None else self.part_names[rows.index].reset_index(drop=True)
        self.rows = rows.reset_index(drop=True)

    def repeat_row(self, row_count: int) -> "Upload":
        """Return an upload with `row_count` copies of this one's single row. Raises `InputError` if it is invalid."""
        if self.collector.error_mask.any():
            raise InputError(replace(problem, row=None, rows=()) for problem in self.collector.list_problems())
        rows = self.rows.take(np.zeros(row_count, dtype=np.intp)).reset_index(drop=True)
        return Upload(self.table, rows, ProblemCollector(None, np.arange(1, row_count + 1)))


def _parse_part_names(reader: ColumnReader, exchanger_sides: pd.Series | None) -> pd.Series | None:
    """Return each row's exchanger side, or else the value of its part column."""
    part_names = reader.parse_values("part") if "part" in reader.importable_table.columns_by_name else None
    if exchanger_sides is None:
        return part_names
    return exchanger_sides if part_names is None else exchanger_sides.fillna(part_names)


def _parse_table_column(reader: ColumnReader, column_name: str) -> pd.Series | None:
    return components.parse_fluids(reader) if column_name == "fluid" else reader.parse_values(column_name)


def _parse_independent_columns(reader: ColumnReader, table: Table) -> dict[str, pd.Series]:
    """Parse the columns of `table` that need no other column, and report progress."""
    custom_parsed_names = set(_CUSTOM_PARSED_COLUMNS_BY_TABLE.get(table, ()))
    supplied_names = {column.name for column in reader.file_columns} - custom_parsed_names
    columns = {}
    for column_index, name in enumerate(name for name in table.columns_by_name if name in supplied_names):
        if (values := _parse_table_column(reader, name)) is not None:
            columns[name] = values
        reader.options.report_progress(column_index / len(supplied_names))
    return columns


def parse_sheet_upload(items: SheetItems, table: Table, options: ReadOptions) -> Upload:
    """Parse the item rows of one sheet as `table`, including its table-specific columns, questions and offers."""
    file_columns = items.columns
    exchanger_sides = items.sides
    collector = items.problems
    row_numbers = collector.row_numbers
    options = replace(options, profile=drop_work_pack_defaults(options.profile, items.layout.headers, collector))
    reader = ColumnReader(items.layout.sheet, build_importable_table(table), file_columns, collector, options)
    columns = _parse_independent_columns(reader, table)
    if options.profile.tag_columns and file_columns:
        columns[table.tag_column] = build_composite_tags(reader)
    upload = Upload(table, pd.DataFrame(), collector, part_names=_parse_part_names(reader, exchanger_sides))
    if options.is_interactive and (question := build_tag_question(reader, columns.get(table.tag_column))):
        upload.deferred_questions[table.tag_column] = question
    fluid_codes = FluidCodes(reader, columns)
    if table is COMPONENTS:
        upload.deferred_questions |= build_design_fallback_questions(reader, columns)
        upload.row_defaults = parse_design_fallbacks(reader, columns) | fluid_codes.build_row_defaults()
        components.add_derived_columns(reader, columns, upload.part_names, exchanger_sides)
        add_course_numbers(reader, columns)
        upload.measured_walls = measured_walls.parse_register_walls(reader, columns)
        type_cells = reader.find_cells("component_type") or reader.find_cells("equipment_type")
        upload.part_names = type_cells.text if upload.part_names is None and type_cells else upload.part_names
    if table is RELIEF_DEVICES:
        add_discharge_columns(reader, columns)
        valves.add_valve_columns(reader, columns)
    if table is BUNDLES:
        bundles.add_tube_thickness(reader, columns)
    if table is BUNDLE_HISTORY:
        bundles.check_plugged_tubes(reader, columns)
    upload.rows = pd.DataFrame(columns, pd.RangeIndex(len(collector.row_numbers)), copy=False)
    if table is INSPECTIONS:
        rows, upload.file_cmls = measured_walls.build_inspection_rows(reader, columns)
        upload.replace_rows(drop_misread_columns(reader, rows))
    if table is VALVE_TESTS:
        events = valve_tests.build_valve_events(reader, upload.rows)
        upload.replace_rows(events.rows)
        upload.append_only_mask = pd.Series(events.append_only_mask)
    upload.defaults = {
        name: value
        for name in options.profile.defaults
        if name in table.columns_by_name and (value := reader.parse_default(name)) is not None
    }
    upload.report = build_reading_report(items.layout, file_columns, row_numbers, len(upload.rows))
    if options.is_interactive and table is INSPECTIONS:
        add_survey_grade_offer(reader, upload.rows)
    if options.is_interactive and table is COMPONENTS:
        upload.report["codes"] = fluid_codes.report_codes()
        add_opt_in_column_offers(reader)
        add_survey_start_offer(reader, columns, upload.measured_walls is not None)
        add_tank_model_offers(reader, columns)
    return upload
