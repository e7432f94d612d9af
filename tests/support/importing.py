"""Run the importer's stages on small invented tables, without a service."""

from pathlib import Path

from rbi_service import read_register
from rbi_service.importer.merge.merge_pipeline import MergeOptions, StoredTable, merge_upload
from rbi_service.importer.rows.upload import read_upload
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.records import drop_blank_fields, to_records
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.services.offline.assessment import ImportOptions, read_file_tables
from tests.support.files import list_error_problems
from tests.support.plant import format_rows_as_csv

REGISTERS_DIRECTORY = Path(__file__).parents[1] / "importer" / "registers"
LINE_HEADER = "Line No,Fluid,Size (NPS),Op Press (barg),Op Temp (°C)"
LINE_ROW = "L-1,water,4,5,20"
PROPANE_HEADER = "Line No,Fluid,Phase,NPS,Op Press (barg),Op Temp (C)"
PROPANE_CELLS = "propane,liquid,6,10,90"
FIRE_LOAD = {"tag": "A", "unit": "U", "to_flare": "no", "cause": "fire", "mass_flow_kg_s": 5}


def format_propane_lines(extra_headers, *extra_cells):
    """Format a CSV line list with `extra_headers` appended, and one valid line for each of `extra_cells`."""
    rows = (f"L-{number},{PROPANE_CELLS},{cells}\n" for number, cells in enumerate(extra_cells, 1))
    return f"{PROPANE_HEADER},{extra_headers}\n{''.join(rows)}"


def format_survey(*readings):
    """Format a CSV survey of line L-1 on one date, from (CML, thickness in mm, grade) tuples."""
    rows = (f"L-1,{cml},2020-01-01,{thickness_mm},{grade}\n" for cml, thickness_mm, grade in readings)
    return f"Tag,CML,Date,Reading (mm),Grade\n{''.join(rows)}"


def read_sample_register(name, **options):
    return read_register(REGISTERS_DIRECTORY / f"{name}.csv", **options)


def read_csv_table(text, table_name, profile=None):
    """Read `text` as `rbi read` does, and return its `TableReadResult`."""
    return read_file_tables(text.encode(), table_name, ImportOptions(profile))[table_name]


def read_valid_records(text, table_name, profile=None):
    """Read `text`, assert that it has no error, and return its rows without ids and blank fields."""
    return list_valid_records(read_csv_table(text, table_name, profile), table_name)


def list_valid_records(read_result, table_name):
    """Assert that `read_result` has no error, and return its rows without ids and blank fields."""
    assert list_error_problems(read_result.outcome) == []
    rows = read_result.outcome.merged_table.rows.drop(columns="id", errors="ignore")
    return [drop_blank_fields(record) for record in to_records(rows, SITE_TABLES[table_name])]


def merge_csv(table, text, stored_table=None, **options):
    return merge_upload(read_upload(text.encode(), table), stored_table or StoredTable(), MergeOptions(**options))


def merge_rows(table, rows, stored_table=None, **options):
    """Merge the dicts in `rows` as a CSV file."""
    return merge_csv(table, format_rows_as_csv(rows), stored_table, **options)


def merge_update(table, stored_rows, uploaded_rows):
    """Merge `uploaded_rows` into a table of `stored_rows`, assert that both are accepted, and return the outcome."""
    outcome = merge_rows(table, uploaded_rows, merge_rows(table, stored_rows).get_accepted_table())
    assert not outcome.is_rejected, outcome.problems
    return outcome


def select_values(rows, *column_names):
    """Return a tuple of JSON values for each row of the DataFrame `rows`, with None for a blank or absent column."""
    return [tuple(map(record.get, column_names)) for record in to_records(rows, Table("untyped", ()))]


def select_valid_values(register, *column_names):
    """Assert that `register` has no error, and return `select_values` of its data."""
    assert list_error_problems(register) == []
    return select_values(register.data, *column_names)


def list_error_codes(result):
    return [problem.code for problem in list_error_problems(result)]


def list_problem_fields(result, *field_names):
    """Return a tuple of `field_names` for each error and warning of a register or a merge outcome."""
    problems = (problem for problem in result.problems if problem.severity != "note")
    return [tuple(getattr(problem, name) for name in field_names) for problem in problems]


def index_by_path(questions):
    return {tuple(question["path"]): question for question in questions}
