"""The CMLs of a component (method of thickness by location, sections 1 and 2)."""

import pytest

from tests.engine.component_results import assert_values_match, assert_warnings_match
from tests.engine.input_rows import (
    PIPE,
    PIPE_WITHOUT_THICKNESS,
    THINNING_PIPE,
    add_days,
    build_inspection,
    build_renewal,
    build_retirement,
)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            THINNING_PIPE,
            [build_inspection("2022-01-01", thickness_mm=3, cml="a"), build_retirement("2022-01-01", cml="a")],
            {"cml_count": 0, "remaining_life_y": 50},
            id="read on the retirement date",
        ),
        pytest.param(
            THINNING_PIPE,
            [
                build_retirement("2022-01-01", cml="a"),
                build_inspection(add_days("2022-01-01", 1), thickness_mm=3, cml="a"),
            ],
            {"cml_count": 1, "remaining_life_y": 0},
            id="read after the retirement",
        ),
        pytest.param(
            THINNING_PIPE,
            [build_renewal("2022-01-01", cml="a"), build_retirement("2022-01-01", cml="a")],
            {"cml_count": 0},
            id="renewed on the retirement date",
        ),
        pytest.param(
            THINNING_PIPE,
            [build_retirement("2018-01-01", cml="a"), build_renewal("2022-01-01", cml="a")],
            {"cml_count": 1},
            id="renewed after the retirement",
        ),
        pytest.param(
            THINNING_PIPE,
            [
                build_retirement("2018-01-01", cml="a"),
                build_inspection("2020-01-01", thickness_mm=3, cml="a"),
                build_retirement("2022-01-01", cml="a"),
            ],
            {"remaining_life_y": 50},
            id="retired twice",
        ),
    ],
)
def test_retired_cml_is_dropped_until_next_reading_or_renewal(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            THINNING_PIPE,
            [
                build_inspection("2022-01-01", thickness_mm=9, cml="a"),
                build_inspection("2022-01-01", thickness_mm=9, cml="a", mechanism="external"),
            ],
            {"cml_count": 1},
            id="same name internal and external",
        ),
        pytest.param(
            THINNING_PIPE,
            [
                build_inspection("2022-01-01", thickness_mm=9, cml="a"),
                build_inspection("2022-01-01", thickness_mm=9, cml="b", mechanism="external"),
            ],
            {"cml_count": 2},
            id="different names",
        ),
    ],
)
def test_cml_count_includes_external_cmls(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            THINNING_PIPE,
            [
                build_inspection(date, thickness_mm=9, cml="a", min_thickness_mm=thickness_mm)
                for date, thickness_mm in (("2018-01-01", 6), ("2026-01-01", 4), ("2026-01-01", 5))
            ],
            {"min_thickness_mm": 5, "remaining_life_y": 40},
            id="largest minimum thickness on one date",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection(date, thickness_mm=7, cml="a", nominal_thickness_mm=thickness_mm)
                for date, thickness_mm in (("2018-01-01", 7), ("2026-01-01", 9), ("2026-01-01", 8))
            ],
            {"corrosion_rate_mm_y": 1 / 20},
            id="smallest nominal thickness on one date",
        ),
    ],
)
def test_cml_takes_its_newest_supplied_thicknesses(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            THINNING_PIPE,
            [build_inspection("2026-01-01", thickness_mm=9.9, cml="a", nominal_thickness_mm=10.1)],
            {"remaining_life_y": 69},
            {"CML_MINIMUM_ASSUMED": False},
            id="1 percent difference",
        ),
        pytest.param(
            THINNING_PIPE,
            [build_inspection("2026-01-01", thickness_mm=9.9, cml="a", nominal_thickness_mm=10.11)],
            {"remaining_life_y": 50},
            {"CML_MINIMUM_ASSUMED": True, "CML_NOT_READ": True},
            id="over 1 percent difference",
        ),
        pytest.param(
            PIPE_WITHOUT_THICKNESS | {"corrosion_rate_mm_y": 0.1},
            [build_inspection("2026-01-01", thickness_mm=9, cml="a", nominal_thickness_mm=10)],
            {"remaining_life_y": 60},
            {"CML_MINIMUM_ASSUMED": False},
            id="component has no thickness",
        ),
    ],
)
def test_cml_represents_component_only_if_nominal_thickness_matches(
    probability_result, expected_values, expected_warnings
):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            PIPE_WITHOUT_THICKNESS | {"corrosion_rate_mm_y": 0.01, "rate_basis": "supplied"},
            [
                build_inspection("2018-01-01", thickness_mm=9, cml="a", grade="E"),
                build_inspection("2018-01-01", thickness_mm=12, cml="b", grade="E"),
                build_inspection("2022-01-01", thickness_mm=8.9, cml="a", grade="E"),
                build_inspection("2022-01-01", thickness_mm=8, grade="E", mechanism="external"),
            ],
            {"art": 0.01 * 10957 / 365.25 / 9},
            id="internal readings",
        ),
        pytest.param(
            PIPE_WITHOUT_THICKNESS | {"corrosion_rate_mm_y": 0.01, "rate_basis": "supplied"},
            [
                build_inspection("2018-01-01", thickness_mm=8, grade="E"),
                build_inspection("2018-01-01", thickness_mm=9, grade="E", mechanism="external"),
                build_inspection("2022-01-01", thickness_mm=12, grade="E", mechanism="external"),
            ],
            {"art": 0.01 * 10957 / 365.25 / 9},
            id="external readings",
        ),
    ],
)
def test_missing_furnished_thickness_is_maximum_of_minimum_reading_per_date(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)
