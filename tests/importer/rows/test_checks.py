"""Checks on whole rows: required values and duplicate keys."""

import pandas as pd

from tests.support.files import filter_problems_by_code, list_error_problems
from tests.support.importing import LINE_HEADER, read_csv_table
from tests.support.plant import build_component_row, format_rows_as_csv


def test_missing_column_is_one_problem(register_reader):
    rows = pd.DataFrame([build_component_row("A"), build_component_row("B")]).drop(columns="fluid")
    (problem,) = list_error_problems(register_reader(rows.to_csv(index=False)))
    assert (problem.code, problem.column) == ("MISSING_COLUMN", "fluid")


def test_row_with_loop_may_leave_conditions_blank(register_reader):
    register = register_reader(f"{LINE_HEADER},loop\nL-1,,4,,,CL-1\nL-2,,4,5,20,\n")
    assert register.data["tag"].tolist() == ["L-1"]
    assert register.skipped["tag"].tolist() == ["L-2"]


def test_duplicate_tag_is_reported_for_both_rows(register_reader):
    rows = [build_component_row("A"), build_component_row("B"), build_component_row("A", pressure_kpag=5)]
    (problem,) = list_error_problems(register_reader(format_rows_as_csv(rows)))
    assert (problem.code, problem.rows) == ("DUPLICATE_KEY", (2, 4))


def test_duplicate_valve_message_suggests_remedy_for_valves():
    outcome = read_csv_table("PSV No,Protects,Set Pressure (psig)\nA,V-1,250\nA,V-1,150\n", "relief-devices").outcome
    (problem,) = filter_problems_by_code(outcome, "DUPLICATE_KEY")
    assert problem.rows == (2, 3)
    assert "valve-tests" in problem.message
    assert not any("Part" in str(problem) for problem in outcome.problems)
