import pytest

from rbi_service import assess, read_register
from tests.support.files import build_xlsx, list_error_problems
from tests.support.importing import REGISTERS_DIRECTORY
from tests.support.sheets import (
    COMPLETE_GRID,
    CONDITIONS_GRID,
    DRUMS_GRID,
    REGISTER_GRID,
    import_register,
    list_problem_locations,
    list_tagged_values,
)

SHEET_PER_UNIT_PATH = REGISTERS_DIRECTORY / "8b-a-sheet-for-each-unit.xlsx"
VESSELS_AND_PIPING_GRIDS = {
    "Vessels": COMPLETE_GRID,
    "Piping": [
        ["Line list"],
        ["Line No", "Medium", "Op Press (psig)", "Op Temp (°F)", "NPS"],
        ["L-1", "XQ", 0, 212, 4],
        ["L-2", "water", "?!", 50, 4],
    ],
}
OVERLAPPING_GRIDS = {
    "North": DRUMS_GRID[:2],
    "South": [DRUMS_GRID[0], DRUMS_GRID[2]],
    "Old": DRUMS_GRID,
    "Process": CONDITIONS_GRID,
}


def test_two_equal_candidate_sheets_are_error(register_reader):
    register = register_reader(build_xlsx({"Unit 1": REGISTER_GRID, "Unit 2": REGISTER_GRID}))
    assert "WHICH_SHEET" in [problem.code for problem in list_error_problems(register)]


def test_sheet_question_offers_each_sheet_and_all_sheets():
    (question,) = read_register(SHEET_PER_UNIT_PATH).questions
    assert question["choices"] == ["Unit 100", "Unit 200", "*"]


def test_all_sheets_answer_stacks_sheets():
    assert sorted(assess(SHEET_PER_UNIT_PATH, profile={"sheet": "*"}).results["tag"]) == ["V-1", "V-2"]


def test_questions_cover_all_candidate_sheets():
    questions = import_register(VESSELS_AND_PIPING_GRIDS).questions
    assert [question.path for question in questions] == [("values", "fluid", "XQ"), ("sheet",)]


def test_stacked_sheets_keep_their_headers_units_and_row_numbers():
    outcome = import_register(VESSELS_AND_PIPING_GRIDS, sheet="*", values={"fluid": {"XQ": "steam"}})
    assert list_tagged_values(outcome, "component_type", "temperature_c") == [["V-1", "DRUM", 40], ["L-1", "PIPE", 100]]
    assert list_problem_locations(outcome, "error") == [("NOT_A_NUMBER", "Piping", 4)]
    assert outcome.merged_table.skipped_rows[["sheet", "row"]].to_numpy().tolist() == [["Piping", 4]]


def test_tag_on_two_stacked_sheets_is_error():
    problem = import_register(OVERLAPPING_GRIDS, sheet="*").problems[0]
    assert problem.code == "DUPLICATE_KEY"
    assert '"Old"' in problem.message


def test_sheets_are_stacked_joined_and_skipped_in_one_import():
    outcome = import_register(OVERLAPPING_GRIDS, sheet="*", skip_sheets=["Old"])
    assert list_tagged_values(outcome, "pressure_kpag") == [["V-1", 1000], ["V-2", 1200]]
    assert list_problem_locations(outcome, "warning") == []


def test_sheet_named_in_profile_is_read_without_joins():
    grids_by_sheet = {"Drums": COMPLETE_GRID, "More": [["Tag", "Material"], ["V-1", "SUS304"]]}
    assert "material" in import_register(grids_by_sheet).merged_table.rows
    assert "material" not in import_register(grids_by_sheet, sheet="Drums").merged_table.rows


@pytest.mark.parametrize(
    ("sheet_name", "grid"),
    [
        ("Connections", [["Tag", "Size (NPS)"], ["V-1", 2], ["V-1", 4]]),
        ("Nozzles", [["Tag", "Size (NPS)", "Thickness (mm)"], ["V-1", 2, 4]]),
        ("Refractory", [["Tag", "Material", "Thickness (mm)"], ["V-1", "castable", 75]]),
        ("UT", [["Tag", "Date", "Thickness (mm)"], ["V-1", "2020-01-01", 7]]),
    ],
)
def test_sheet_with_other_subject_is_skipped(sheet_name, grid):
    outcome = import_register({"Drums": COMPLETE_GRID, sheet_name: grid})
    assert outcome.merged_table.rows.equals(import_register({"Drums": COMPLETE_GRID}).merged_table.rows)
    assert [problem.sheet for problem in outcome.problems if "SKIPPED" in problem.code] == [sheet_name]


@pytest.mark.parametrize(
    ("sheet_name", "expected_material", "is_warning_expected"),
    [
        ("PSVs", None, False),
        ("Relief Valve List", None, False),
        ("Tube Bundle Register", None, False),
        ("Demisters", None, False),
        ("Materials", "SS316", False),
        ("Sheet2", "SS316", False),
        ("Mechanical data", "SS316", False),
        ("Line list", "SS316", False),
        ("Spare parts list", "SS316", True),
    ],
)
def test_sheet_name_decides_whether_material_is_joined(sheet_name, expected_material, is_warning_expected):
    outcome = import_register({"Register": COMPLETE_GRID, sheet_name: [["Tag", "Material"], ["V-1", "SS316"]]})
    assert outcome.merged_table.rows.get("material", [None])[0] == expected_material
    assert (("COLUMN_READ_AS", sheet_name, None) in list_problem_locations(outcome, "warning")) == is_warning_expected
