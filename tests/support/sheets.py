"""Sample sheets, and readers for tests of sheet layout. Every value is invented."""

from rbi_service.importer.readers.sheet import Sheet, build_cells_from_rows
from rbi_service.services.offline.assessment import ImportOptions, read_file_tables

REGISTER_HEADER = [
    "tag",
    "component_type",
    "fluid",
    "phase",
    "pressure_kpag",
    "temperature_c",
    "diameter_mm",
    "description",
]
PIPE_ROW = ["007", "PIPE", "crude", "liquid", 1200.5, 40, 154.1, "배관 1"]
DRUM_ROW = ["V-1", "DRUM", "LPG", "gas", 800, -5.5, 2000, "a, b; c"]
REGISTER_GRID = [REGISTER_HEADER, PIPE_ROW, DRUM_ROW]

DRUMS_GRID = [["Tag", "Type", "Diameter (mm)"], ["V-1", "drum", 1500], ["V-2", "drum", 900]]
CONDITIONS_GRID = [
    ["Tag", "Fluid", "Op Press (barg)", "Op Temp (°C)"],
    ["V-2", "methane", 12, 45],
    ["V-1", "propane", 10, 40],
]
COMPLETE_GRID = [["Tag", "Type", "Fluid", "Op Press (barg)", "Op Temp (°C)"], ["V-1", "drum", "propane", 10, 40]]


def read_sheet_grids(grids_by_sheet, table_name, **profile):
    """Read the grids as a workbook. No file is written, because unpacking one starts a subprocess."""
    sheets = [
        Sheet(sheet_name, build_cells_from_rows([[str(cell) for cell in row] for row in grid]))
        for sheet_name, grid in grids_by_sheet.items()
    ]
    return read_file_tables(sheets, table_name, ImportOptions(profile))


def import_register(grids_by_sheet, **profile):
    """Read the grids as a register, and return the merge outcome."""
    return read_sheet_grids(grids_by_sheet, "components", **profile)["components"].outcome


def list_tagged_values(outcome, *column_names):
    """List each merged row as [tag, *values of `column_names`]."""
    return outcome.merged_table.rows[["tag", *column_names]].to_numpy(object, na_value=None).tolist()


def list_problem_locations(outcome, severity):
    """List (code, sheet, row) of each problem of `severity`."""
    return [(problem.code, problem.sheet, problem.row) for problem in outcome.problems if problem.severity == severity]
