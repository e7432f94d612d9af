"""How the problems of a file are grouped, ordered and located."""

from tests.support.files import list_error_problems
from tests.support.importing import LINE_HEADER, LINE_ROW
from tests.support.plant import build_component_row, format_rows_as_csv


def test_each_problem_has_row_column_value_and_code(register_reader):
    rows = [
        build_component_row("valid"),
        build_component_row("B", fluid="Amonia", pressure_kpag="high"),
        build_component_row("C", temperature_c=-300),
        build_component_row("D", diameter_mm=None),
        build_component_row("E", toxics="H2S:0.7;NH3:0.6"),
        build_component_row("F", toxics="H2S:0.1;hydrogen sulfide:0.1"),
    ]
    register = register_reader(format_rows_as_csv(rows))
    errors = list_error_problems(register)
    assert [(problem.row, problem.column, problem.value, problem.code) for problem in errors] == [
        (3, "fluid", "Amonia", "UNKNOWN_WORD"),
        (3, "pressure_kpag", "high", "NOT_A_NUMBER"),
        (4, "temperature_c", "-300", "OUT_OF_RANGE"),
        (5, "diameter_mm", None, "MISSING_VALUE"),
        (6, "toxics", "H2S:0.7;NH3:0.6", "OUT_OF_RANGE"),
        (7, "toxics", "H2S:0.1;hydrogen sulfide:0.1", "DUPLICATE_KEY"),
    ]
    assert '"Ammonia"' in errors[0].message
    assert register.data["tag"].tolist() == ["valid"]


def test_misspelt_header_is_error_and_precedes_unknown_header_warning(register_reader):
    register = register_reader(format_rows_as_csv([build_component_row(surveyed_by="blue", isolaton="A")]))
    actual = [(problem.severity, problem.column) for problem in register.problems]
    assert actual == [("error", "isolaton"), ("warning", "surveyed_by")]
    assert register.data.empty


def test_many_invalid_values_in_one_column_are_one_problem(register_reader):
    rows = [build_component_row(f"L-{index}", pressure_kpag=f"about {index}") for index in range(60)]
    (problem,) = list_error_problems(register_reader(format_rows_as_csv(rows)))
    assert (problem.row, problem.count, problem.rows[-1]) == (2, 60, 61)


def test_message_includes_cell_and_row_tag(register_reader):
    (problem,) = list_error_problems(register_reader(f"{LINE_HEADER}\n{LINE_ROW}\nL-2,water,4,31O,20\n"))
    assert (problem.code, problem.value) == ("NOT_A_NUMBER", "31O")
    assert '"31O"' in problem.message
    assert problem.message.endswith("(tag L-2)")
