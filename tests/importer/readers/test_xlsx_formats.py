import pytest

from tests.support.files import (
    CELL_FILES_DIRECTORY,
    build_vessel_grid,
    build_xlsx,
    filter_problems_by_code,
    list_error_problems,
    patch_workbook_xml,
)


@pytest.fixture
def uncalculated_workbook():
    return (CELL_FILES_DIRECTORY / "formulas-never-calculated.xlsx").read_bytes()


def test_uncalculated_formula_is_error(register_reader, uncalculated_workbook):
    problems = list_error_problems(register_reader(uncalculated_workbook))
    assert [(problem.row, problem.code, problem.value) for problem in problems] == [
        (3, "FORMULA_ERROR", "#FORMULA!")
    ] * 2
    # An error value such as #REF! has the same code, but another remedy.
    assert "never been calculated" in problems[0].message


def test_zero_result_is_read_if_workbook_needs_no_recalculation(register_reader, uncalculated_workbook):
    register = register_reader(
        patch_workbook_xml(uncalculated_workbook, "xl/workbook.xml", (' fullCalcOnLoad="1"', ""))
    )
    assert register.data["temperature_c"].tolist() == [40, 0]
    assert list_error_problems(register) == []


def test_zero_result_among_cached_results_is_read_with_warning(register_reader):
    def write_formulas(workbook, sheet):
        sheet.write_formula("F2", "=3*4", None, 12)
        sheet.write_formula("G2", "=20+20")

    register = register_reader(build_xlsx({"A": build_vessel_grid(1)}, write_formulas))
    assert register.data["pressure_kpag"].tolist() == [1200]
    warnings = filter_problems_by_code(register, "NOT_CALCULATED")
    assert [(warning.row, warning.column) for warning in warnings] == [(2, "Op Temp (°C)")]
