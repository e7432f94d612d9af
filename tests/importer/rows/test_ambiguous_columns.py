"""Columns of a thickness export whose meaning depends on their cells."""

import pytest

from tests.support.importing import list_problem_fields, read_csv_table, select_values

READING_HEADER = "Tag,Date,Thickness (mm)"


@pytest.mark.parametrize(
    ("header", "cell", "expected_thickness_mm", "expected_warning_count"),
    [
        ("Nominal", '"6"""', None, 1),
        ("Nominal (mm)", "150", None, 1),
        ("Nominal", "4", None, 2),
        ("Nominal (mm)", "7.1", 7.1, 0),
        ("Nominal (mm)", "8", 8, 0),
        ("Nominal (mm)", "18.3", 18.3, 0),
        ("Nominal Thickness (mm)", "20", 20, 0),
    ],
)
def test_nominal_column_is_thickness_only_if_consistent_with_readings(
    header, cell, expected_thickness_mm, expected_warning_count
):
    outcome = read_csv_table(f"{READING_HEADER},{header}\nL-1,2020-05-14,6.2,{cell}", "inspections").outcome
    assert select_values(outcome.merged_table.rows, "nominal_thickness_mm") == [(expected_thickness_mm,)]
    assert list_problem_fields(outcome, "severity", "column") == [("warning", header)] * expected_warning_count


@pytest.mark.parametrize(
    ("header", "events", "expected_severities"),
    [
        ("Event Type", ["UT", "Reading"], set()),
        ("Event", ["turnaround", "online"], {"error"}),
        ("Event Type", ["UT", "Replacement"], {"error"}),
        ("event", ["renewl", ""], {"error"}),
    ],
)
def test_unknown_event_is_error(header, events, expected_severities):
    rows = "\n".join(f"L-{index},2020-05-14,6.2,{event}" for index, event in enumerate(events))
    outcome = read_csv_table(f"{READING_HEADER},{header}\n{rows}", "inspections").outcome
    assert {severity for (severity,) in list_problem_fields(outcome, "severity")} == expected_severities


@pytest.mark.parametrize(("second_cell", "expected_problems"), [("", [("warning", "Exclude")]), ("O", [])])
def test_x_among_blanks_warns_that_it_may_mean_yes(second_cell, expected_problems):
    text = f"{READING_HEADER},Exclude\nL-1,2020-05-14,6.2,x\nL-2,2020-05-14,6.2,{second_cell}"
    assert list_problem_fields(read_csv_table(text, "inspections").outcome, "severity", "column") == expected_problems
