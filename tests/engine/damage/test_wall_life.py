"""Remaining life, the governing CML, and the warnings about minimum thickness."""

import pytest
from pytest import approx

from rbi_service.reports.formatting.alerts import REPEAT_READING_NOTICE
from tests.engine.component_results import assert_values_match, assert_warnings_match, explain_component
from tests.engine.input_rows import (
    EXTERNALLY_CORRODING_PIPE,
    PIPE,
    PIPE_WITHOUT_THICKNESS,
    SCHEDULE_40_PIPE,
    SEAWATER_PIPE,
    THINNING_PIPE,
    UNDATED_PIPE,
    UNDATED_SEAWATER_PIPE,
    add_days,
    build_inspection,
    build_renewal,
)

PIPE_WITH_ALLOWANCE = PIPE | {"min_thickness_mm": None, "corrosion_allowance_mm": 2}
SCHEDULE_40_WITH_ALLOWANCE = SCHEDULE_40_PIPE | {"min_thickness_mm": None, "corrosion_allowance_mm": 1.0}
SURVEY = {"survey_start_date": "2026-01-11"}
DECEMBER_SETTINGS = {"rbi_date": "2026-12-01"}
DESIGN_BASIS_SETTINGS = DECEMBER_SETTINGS | {"min_thickness_basis": "design"}
MIN_THICKNESS_WARNINGS = {"BELOW_MIN_THICKNESS", "MINIMUM_IS_ALLOWANCE", "ALLOWANCE_USED_UP"}
in_december = pytest.mark.parametrize("settings", [DECEMBER_SETTINGS], ids=["2026-12-01"])


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            THINNING_PIPE,
            [
                build_inspection("2026-01-01", thickness_mm=9, cml="z"),
                build_inspection("2026-01-01", thickness_mm=9, cml="y"),
            ],
            {"governing_cml": "y"},
            id="tie goes to the first name",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2026-01-01", thickness_mm=2.9, cml="a"),
                build_inspection("2026-01-01", thickness_mm=2.0, cml="b"),
                build_inspection("2026-01-01", thickness_mm=3.0, cml="c"),
            ],
            {"governing_cml": "b", "corrosion_rate_mm_y": 0.4},
            id="furthest below the minimum",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2026-01-01", thickness_mm=2.5, cml="a"),
                build_inspection("2026-01-01", thickness_mm=4, cml="b", min_thickness_mm=6),
            ],
            {"governing_cml": "b", "min_thickness_mm": 6},
            id="furthest below its own minimum",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2016-01-01", thickness_mm=3.5, cml="a"),
                build_inspection("2026-01-01", thickness_mm=2.0, cml="b"),
            ],
            {"governing_cml": "b"},
            id="reading below the minimum precedes an earlier forecast",
        ),
        pytest.param(
            THINNING_PIPE | EXTERNALLY_CORRODING_PIPE,
            [
                build_inspection("2026-01-01", thickness_mm=2.9, cml="a"),
                build_inspection("2026-01-01", thickness_mm=2.0, cml="b", mechanism="external"),
            ],
            {"governing_cml": "b"},
            id="external reading is furthest below the minimum",
        ),
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection("2026-01-01", thickness_mm=2.9, cml="a"),
                build_inspection("2026-01-01", thickness_mm=2.0, cml="b"),
            ],
            {"governing_cml": "b"},
            id="furthest below the minimum without a rate",
        ),
        pytest.param(
            THINNING_PIPE | EXTERNALLY_CORRODING_PIPE,
            [
                build_inspection("2026-01-01", thickness_mm=9, cml="b"),
                build_inspection("2026-01-01", thickness_mm=9, cml="a", min_thickness_mm=3, mechanism="external"),
            ],
            {"governing_cml": "b"},
            id="tie goes to thinning",
        ),
        pytest.param(
            THINNING_PIPE | EXTERNALLY_CORRODING_PIPE,
            [
                build_inspection("2026-01-01", thickness_mm=9, cml="b"),
                build_inspection("2026-01-01", thickness_mm=9, cml="a", min_thickness_mm=4, mechanism="external"),
            ],
            {"governing_cml": "a", "min_thickness_mm": 3, "remaining_life_y": 50},
            id="external CML governs and thinning gives the minimum",
        ),
        pytest.param(
            EXTERNALLY_CORRODING_PIPE,
            [build_inspection("2026-01-01", thickness_mm=9, cml="a", min_thickness_mm=4, mechanism="external")],
            {"governing_cml": "a", "min_thickness_mm": 4, "rate_within_scatter": False},
            id="external CML only",
        ),
    ],
)
def test_governing_cml_has_shortest_remaining_life(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            PIPE_WITH_ALLOWANCE,
            [build_inspection("2026-01-01", thickness_mm=8, mechanism="external")],
            {},
            {"BELOW_MIN_THICKNESS": True, "MINIMUM_IS_ALLOWANCE": True, "ALLOWANCE_USED_UP": False},
            id="external reading",
        ),
        pytest.param(
            PIPE_WITH_ALLOWANCE | {"in_service_date": None},
            [build_inspection("2026-01-01", thickness_mm=8)],
            {"rate_within_scatter": False},
            {"MINIMUM_IS_ALLOWANCE": True},
            id="reading that gives no rate",
        ),
        pytest.param(PIPE, [], {"rate_within_scatter": False}, {}, id="no allowance and no rate"),
        pytest.param(
            PIPE_WITH_ALLOWANCE | {"corrosion_rate_mm_y": 0.1},
            [],
            {},
            {"MINIMUM_IS_ALLOWANCE": True},
            id="rate exhausts it on the assessment date",
        ),
        pytest.param(
            PIPE_WITH_ALLOWANCE | {"corrosion_rate_mm_y": 0.099},
            [],
            {},
            {"MINIMUM_IS_ALLOWANCE": False, "ALLOWANCE_USED_UP": False},
            id="rate has not exhausted it",
        ),
        pytest.param(
            PIPE_WITH_ALLOWANCE,
            [build_inspection("2026-01-01", thickness_mm=7, cml="a", min_thickness_mm=7)],
            {},
            {"BELOW_MIN_THICKNESS": True, "MINIMUM_IS_ALLOWANCE": False, "ALLOWANCE_USED_UP": False},
            id="CML has a supplied minimum",
        ),
    ],
)
def test_exhausted_allowance_is_reported_as_minimum_thickness(probability_result, expected_values, expected_warnings):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            PIPE_WITHOUT_THICKNESS | {"min_thickness_mm": None},
            [build_inspection("2026-01-01", thickness_mm=2)],
            {"remaining_life_y": None},
            {"BELOW_MIN_THICKNESS": False},
            id="estimated minimum",
        ),
        pytest.param(
            PIPE_WITHOUT_THICKNESS,
            [build_inspection("2026-01-01", thickness_mm=3)],
            {"remaining_life_y": 0},
            {"BELOW_MIN_THICKNESS": True},
            id="supplied minimum",
        ),
    ],
)
def test_reading_without_rate_is_compared_only_with_supplied_minimum(
    probability_result, expected_values, expected_warnings
):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection(add_days("2026-01-01", -730), thickness_mm=8.5),
                build_inspection("2026-01-01", thickness_mm=8),
            ],
            {"rate_within_scatter": True},
            id="one tolerance in 730 days",
        ),
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection(add_days("2026-01-01", -730), thickness_mm=8.6),
                build_inspection("2026-01-01", thickness_mm=8),
            ],
            {"rate_within_scatter": False},
            id="over one tolerance in 730 days",
        ),
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection(add_days("2026-01-01", -729), thickness_mm=9),
                build_inspection("2026-01-01", thickness_mm=8),
            ],
            {"rate_within_scatter": True},
            id="two tolerances in 729 days",
        ),
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection(add_days("2026-01-01", -729), thickness_mm=9.1),
                build_inspection("2026-01-01", thickness_mm=8),
            ],
            {"rate_within_scatter": False},
            id="over two tolerances in 729 days",
        ),
        pytest.param(
            UNDATED_PIPE | {"external_rate_mm_y": 0.5},
            [build_inspection("2022-01-01", thickness_mm=8.5), build_inspection("2026-01-01", thickness_mm=8)],
            {"rate_within_scatter": False},
            id="external loss governs",
        ),
    ],
)
def test_rate_within_scatter_depends_on_loss_and_span(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            SEAWATER_PIPE,
            [],
            {
                "remaining_life_y": 0,
                "plan_status": "measure_first",
                "plan_actions": ["supply_data"],
                "next_inspection_date": "2026-01-01",
            },
            {"ESTIMATE_USES_UP_WALL": True, "BELOW_MIN_THICKNESS": False},
            id="estimate only",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            [build_inspection("2022-01-01", thickness_mm=3.4)],
            {"plan_status": "mitigate", "plan_actions": ["repair_or_replace", "supply_data"]},
            {"BELOW_MIN_THICKNESS": True, "ESTIMATE_USES_UP_WALL": False},
            id="reading shows the loss",
        ),
        pytest.param(
            SEAWATER_PIPE | {"min_thickness_mm": 10},
            [],
            {},
            {"BELOW_MIN_THICKNESS": True, "ESTIMATE_USES_UP_WALL": False},
            id="furnished thickness is at the minimum",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            [build_inspection("2022-01-01", thickness_mm=4.5)],
            {},
            {"ESTIMATE_USES_UP_WALL": True, "BELOW_MIN_THICKNESS": False},
            id="reading shows less loss",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            [
                build_inspection("2018-01-01", thickness_mm=3.6, grade="D"),
                build_inspection("2022-01-01", thickness_mm=3.5, grade="D"),
            ],
            {},
            {"ESTIMATE_USES_UP_WALL": True, "BELOW_MIN_THICKNESS": False},
            id="grade D readings show less loss",
        ),
        pytest.param(
            SEAWATER_PIPE,
            [build_inspection("2010-01-01", thickness_mm=9), build_renewal("2010-01-01", cml="all", thickness_mm=6)],
            {"rate_source": "estimated"},
            {"BELOW_MIN_THICKNESS": True},
            id="rate from before a renewal shows the loss",
        ),
    ],
)
def test_wall_exhausted_only_by_estimate_is_not_below_minimum(probability_result, expected_values, expected_warnings):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_warnings"),
    [
        pytest.param(
            PIPE | SURVEY | {"external_environment": "severe", "temperature_c": 32, "min_thickness_mm": 6},
            [],
            {"ESTIMATE_USES_UP_WALL": True, "BELOW_MIN_THICKNESS": False},
            id="survey pending",
        ),
        pytest.param(
            PIPE | {"external_environment": "severe", "temperature_c": 32, "min_thickness_mm": 6},
            [],
            {"BELOW_MIN_THICKNESS": True},
            id="no survey",
        ),
        pytest.param(
            PIPE | SURVEY | {"external_environment": "severe", "temperature_c": 32, "min_thickness_mm": 6},
            [build_inspection("2018-01-01", thickness_mm=7, mechanism="external")],
            {"BELOW_MIN_THICKNESS": True},
            id="external reading confirms the loss",
        ),
        pytest.param(
            PIPE | SURVEY | {"external_environment": "severe", "min_thickness_mm": 10},
            [],
            {"BELOW_MIN_THICKNESS": True},
            id="furnished thickness is at the minimum",
        ),
        pytest.param(
            SEAWATER_PIPE | {"external_rate_mm_y": 0.4}, [], {"BELOW_MIN_THICKNESS": True}, id="supplied external rate"
        ),
    ],
)
def test_tabulated_external_rate_is_an_estimate_only_while_survey_is_pending(probability_result, expected_warnings):
    assert_warnings_match(probability_result, expected_warnings)


@in_december
@pytest.mark.parametrize(
    ("inputs", "inspections"),
    [
        pytest.param(
            {"thickness_mm": 7.11, "corrosion_rate_mm_y": 0.01, "material": "304", "diameter_mm": 50},
            [build_inspection("2026-01-01", thickness_mm=1.0, mechanism="external")],
            id="external reading of 1 mm",
        )
    ],
)
def test_series_without_rate_is_compared_with_estimated_minimum_of_plan(result):
    assert (result["min_thickness_mm"], result["remaining_life_y"], result["plan_status"]) == (2.5, 0, "mitigate")


@in_december
@pytest.mark.parametrize(
    ("inputs", "inspections", "expects_warning"),
    [
        pytest.param(
            SCHEDULE_40_PIPE,
            [build_inspection("2026-01-01", thickness_mm=3.8, cml="drain", nominal_thickness_mm=3.91)],
            True,
            id="no CML minimum",
        ),
        pytest.param(
            SCHEDULE_40_PIPE,
            [
                build_inspection(
                    "2026-01-01", thickness_mm=3.8, cml="drain", nominal_thickness_mm=3.91, min_thickness_mm=1.8
                )
            ],
            False,
            id="supplied CML minimum",
        ),
    ],
)
def test_branch_cml_that_uses_component_minimum_raises_warning(result, expects_warning):
    assert ("CML_MINIMUM_ASSUMED" in result["warnings"]) == expects_warning


@pytest.mark.parametrize(
    ("pipe", "last_thickness_mm", "is_within_scatter"),
    [
        pytest.param(SCHEDULE_40_PIPE, 6.4, True, id="loss of 0.4 mm"),
        pytest.param(SCHEDULE_40_PIPE, 5.9, True, id="loss of 0.9 mm"),
        pytest.param(SCHEDULE_40_PIPE, 5.7, False, id="loss of 1.1 mm"),
        pytest.param(SCHEDULE_40_PIPE | {"corrosion_rate_mm_y": 0.5}, 6.4, False, id="supplied rate"),
    ],
)
def test_rate_within_scatter_adds_remeasurement_to_action(pipe, last_thickness_mm, is_within_scatter):
    readings = [
        build_inspection("2026-01-01", thickness_mm=6.8),
        build_inspection("2026-08-01", thickness_mm=last_thickness_mm),
    ]
    actual = explain_component(pipe, readings, **DECEMBER_SETTINGS)
    assert actual["plan_status"] == "mitigate"
    assert actual["rate_within_scatter"] is is_within_scatter
    assert (REPEAT_READING_NOTICE in actual["explanation"]["action"]) is is_within_scatter


@in_december
@pytest.mark.parametrize(
    ("inputs", "inspections"),
    [
        pytest.param(
            SCHEDULE_40_PIPE,
            [build_inspection("2026-01-01", thickness_mm=3.3), build_inspection("2026-08-01", thickness_mm=2.9)],
            id="loss of 0.4 mm",
        )
    ],
)
def test_reading_below_minimum_is_never_within_scatter(result):
    assert (result["remaining_life_y"], result["rate_within_scatter"]) == (0, False)


@pytest.mark.parametrize(
    ("inputs", "inspections", "settings", "expected_minimum_mm", "expected_warnings"),
    [
        pytest.param(
            SCHEDULE_40_WITH_ALLOWANCE,
            [build_inspection("2026-06-01", thickness_mm=5.9)],
            DECEMBER_SETTINGS,
            approx(6.11),
            {"BELOW_MIN_THICKNESS", "MINIMUM_IS_ALLOWANCE"},
            id="allowance basis",
        ),
        pytest.param(
            SCHEDULE_40_WITH_ALLOWANCE,
            [build_inspection("2026-06-01", thickness_mm=5.9)],
            DESIGN_BASIS_SETTINGS,
            2.5,
            {"ALLOWANCE_USED_UP"},
            id="design basis",
        ),
        pytest.param(
            SCHEDULE_40_WITH_ALLOWANCE,
            [build_inspection("2026-06-01", thickness_mm=6.5)],
            DESIGN_BASIS_SETTINGS,
            2.5,
            set(),
            id="design basis with allowance remaining",
        ),
    ],
)
def test_exhausted_allowance_is_below_minimum_only_on_allowance_basis(result, expected_minimum_mm, expected_warnings):
    assert result["min_thickness_mm"] == expected_minimum_mm
    assert set(result["warnings"]) & MIN_THICKNESS_WARNINGS == expected_warnings


@pytest.mark.parametrize("settings", [pytest.param(DESIGN_BASIS_SETTINGS, id="design basis")])
@pytest.mark.parametrize(
    "inputs",
    [
        pytest.param(
            SCHEDULE_40_WITH_ALLOWANCE
            | {"corrosion_allowance_mm": 3.0, "corrosion_rate_mm_y": 0.01, "component_type": "TANKCOURSE"},
            id="tank course",
        ),
        pytest.param(
            SCHEDULE_40_WITH_ALLOWANCE
            | {"corrosion_allowance_mm": 3.0, "corrosion_rate_mm_y": 0.01, "pressure_kpag": -90},
            id="vacuum",
        ),
    ],
)
def test_design_basis_uses_allowance_if_pressure_does_not_set_thickness(result):
    assert result["min_thickness_mm"] == approx(4.11)


def build_readings(date, *cml_names):
    return [build_inspection(date, thickness_mm=6.5, cml=cml) for cml in cml_names]


@in_december
@pytest.mark.parametrize("inputs", [pytest.param(SCHEDULE_40_PIPE, id="pipe")])
@pytest.mark.parametrize(
    ("inspections", "expects_warning"),
    [
        pytest.param(
            build_readings("2020-03-15", "CML 1") + build_readings("2026-03-15", "CML-1"), False, id="one location"
        ),
        pytest.param(
            build_readings("2020-03-15", "a", "A") + build_readings("2026-03-15", "a", "A"), False, id="both are read"
        ),
        pytest.param(
            build_readings("2020-03-15", "a", "A") + build_readings("2026-03-15", "a"), True, id="one is missed"
        ),
        pytest.param(
            build_readings("2020-03-15", "1.1", "11") + build_readings("2026-03-15", "11"),
            False,
            id="different numbers",
        ),
    ],
)
def test_missed_cml_with_distinct_spelling_variant_raises_warning(result, expects_warning):
    assert ("CML_RESPELT" in result["warnings"]) == expects_warning
