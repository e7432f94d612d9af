import pytest

from tests.support.cells import build_register_csv, read_columns
from tests.support.files import format_delimited_text
from tests.support.sheets import DRUM_ROW, PIPE_ROW, REGISTER_HEADER


@pytest.mark.parametrize(
    ("cells", "expected"), [(["18,400", "2.5"], [18400, 2.5]), (["1,250", "2,5", "3.000"], [1.25, 2.5, 3000])]
)
def test_decimal_mark_is_inferred_from_column(register_reader, cells, expected):
    register = register_reader(build_register_csv("mass_kg", *({"mass_kg": cell} for cell in cells)))
    assert register.data["mass_kg"].tolist() == expected


def test_declared_decimal_mark_resolves_ambiguous_cell(register_reader):
    register = register_reader(build_register_csv("mass_kg", {"mass_kg": "1,250"}), units={"decimal": "point"})
    assert register.data["mass_kg"].tolist() == [1250]


def test_ambiguous_cell_read_with_inferred_decimal_comma_gets_warning(register_reader):
    register = register_reader(
        format_delimited_text([[*REGISTER_HEADER, "mass_kg"], [*PIPE_ROW, "1,250"], [*DRUM_ROW, "300,5"]])
    )
    warnings = [problem for problem in register.problems if problem.severity == "warning"]
    assert [(warning.code, warning.row, warning.column) for warning in warnings] == [("READ_AS", 2, "mass_kg")]


@pytest.mark.parametrize(
    ("cells", "expected_rows"),
    [(["1.500", "900", None], [1]), (["1.500", "2", "3"], []), (["1.500", "900", "154.1"], []), (["1.500"], [])],
)
def test_likely_thousands_point_gets_warning(cells, expected_rows):
    problems = read_columns({"Diameter (mm)": cells}).collector.list_problems()
    assert [problem.row for problem in problems if problem.severity == "warning"] == expected_rows
