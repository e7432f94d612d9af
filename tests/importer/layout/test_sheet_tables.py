import pytest

from rbi_service import InputError, assess, read_workbook
from tests.support.files import build_filled_template, build_xlsx, filter_problems_by_code, list_error_problems
from tests.support.sheets import COMPLETE_GRID, list_tagged_values, read_sheet_grids


@pytest.fixture(scope="module")
def template_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "plant.xlsx"
    path.write_bytes(build_filled_template())
    return path


@pytest.fixture(scope="module")
def template_tables(template_path):
    return read_workbook(template_path)


@pytest.fixture(scope="module")
def register_only_assessment(template_path):
    return assess(template_path)


def test_table_of_each_sheet_is_detected_from_headers():
    grids_by_sheet = {
        "Cover": [["Invented plant"]],
        "2019": [["Tag", "Date", "CML", "Thickness (mm)"], ["V-1", "2019-01-01", "1", 9]],
        "2023": [["Equipment No", "Inspection Date", "TML", "Reading (in)"], ["V-1", "2023-01-01", "1", 0.3]],
        "Vessels": COMPLETE_GRID,
        "Places": [["Tag", "X (m)", "Y (m)"], ["V-1", 3, 4]],
        "Circuits": [["Corrosion Loop", "Service", "pH"], ["CL-1", "sour water", 8]],
    }
    tables = read_sheet_grids(grids_by_sheet, "all", inspections={"sheet": "*"})
    assert list(tables) == ["components", "inspections", "loops"]
    assert list_tagged_values(tables["components"].outcome, "x_m") == [["V-1", 3]]
    assert list_tagged_values(tables["inspections"].outcome, "thickness_mm") == [["V-1", 9], ["V-1", 7.62]]


def test_read_workbook_returns_each_filled_template_sheet(template_tables):
    row_counts = {table_name: len(table.data) for table_name, table in template_tables.items()}
    assert row_counts == {"components": 1, "inspections": 1, "receptors": 1, "loops": 1}
    assert {problem.severity for table in template_tables.values() for problem in table.problems} <= {"note"}


def test_assess_with_all_tables_uses_every_sheet(template_path, template_tables, register_only_assessment):
    results = assess(template_path, all_tables=True).results
    assert results.equals(assess(**template_tables).results)
    assert not results.equals(register_only_assessment.results)


def test_assess_without_all_tables_reports_skipped_tables(register_only_assessment):
    problems = filter_problems_by_code(register_only_assessment, "OTHER_TABLE_SKIPPED")
    assert [problem.value for problem in problems] == ["inspections", "receptors", "loops"]


def test_inspection_of_unknown_tag_rejects_workbook(tmp_path):
    inspections_grid = [["Tag", "Date", "Thickness (mm)"], ["V-9", "2020-01-01", 7]]
    path = tmp_path / "workbook"
    path.write_bytes(build_xlsx({"A": COMPLETE_GRID, "B": inspections_grid}))
    with pytest.raises(InputError) as raised:
        assess(path, all_tables=True)
    (problem,) = list_error_problems(raised.value)
    assert (problem.code, problem.sheet, problem.row, problem.value) == ("UNKNOWN_TAG", "B", 2, "V-9")
