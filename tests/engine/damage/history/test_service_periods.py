"""Renewals, which end one service period and start the next (method of thickness by location, section 2, step 3)."""

import pytest

from tests.engine.component_results import assert_values_match
from tests.engine.input_rows import EXTERNALLY_CORRODING_PIPE, PIPE, THINNING_PIPE, build_inspection, build_renewal


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            THINNING_PIPE,
            [
                build_renewal("2022-01-01", cml="all", thickness_mm=9),
                build_renewal("2022-01-01", cml="all", thickness_mm=8),
            ],
            {"remaining_life_y": 46},
            id="minimum of two renewals on one date",
        ),
        pytest.param(
            THINNING_PIPE,
            [build_renewal("2022-01-01", cml="all", nominal_thickness_mm=8)],
            {"remaining_life_y": 46},
            id="nominal thickness of the renewal",
        ),
    ],
)
def test_renewal_sets_new_thickness(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            PIPE,
            [build_inspection("2022-01-01", thickness_mm=9.5), build_renewal("2022-01-01", cml="all")],
            {"corrosion_rate_mm_y": None},
            id="new component wall",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2022-01-01", thickness_mm=9.4), build_renewal("2022-01-01", cml="all")],
            {"corrosion_rate_mm_y": 0.6 / 16},
            id="old component wall",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2022-01-01", thickness_mm=9.5, cml="a"), build_renewal("2022-01-01", cml="a")],
            {"corrosion_rate_mm_y": None},
            id="new CML wall",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2022-01-01", thickness_mm=9.4, cml="a"), build_renewal("2022-01-01", cml="a")],
            {"corrosion_rate_mm_y": 0.6 / 16},
            id="old CML wall",
        ),
    ],
)
def test_reading_on_renewal_date_is_assigned_by_its_thickness(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            EXTERNALLY_CORRODING_PIPE | {"coating_date": "2022-01-01", "coating_quality": "medium"},
            [build_renewal("2022-01-01", cml="all")],
            {"remaining_life_y": 70 + 5 - 4},
            id="coated on the renewal date",
        ),
        pytest.param(
            EXTERNALLY_CORRODING_PIPE | {"coating_date": "2010-01-01", "coating_quality": "medium"},
            [build_renewal("2022-01-01", cml="all")],
            {"remaining_life_y": 70 + 5 - 4},
            id="coated before the renewal",
        ),
        pytest.param(
            EXTERNALLY_CORRODING_PIPE | {"coating_date": "2002-01-01", "coating_quality": "medium"},
            [],
            {"remaining_life_y": 70 + 1 - 20},
            id="without a renewal it may predate the in-service date",
        ),
    ],
)
def test_coating_is_no_older_than_renewal(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            PIPE | {"ssc_susceptibility": "medium"},
            [build_inspection("2022-01-01", grade="A", mechanism="ssc"), build_renewal("2022-01-01", cml="all")],
            {"cracking_df": 10 * 4**1.1},
            id="cracking inspection on the renewal date",
        ),
    ],
)
def test_inspection_before_renewal_earns_no_credit(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "is_assumed"),
    [
        pytest.param(
            EXTERNALLY_CORRODING_PIPE | {"coating_date": "2022-01-01", "coating_quality": "medium"},
            [build_renewal("2022-01-01", cml="all")],
            False,
            id="coated on the renewal date",
        ),
        pytest.param(
            EXTERNALLY_CORRODING_PIPE | {"coating_date": "2010-01-01", "coating_quality": "medium"},
            [build_renewal("2022-01-01", cml="all")],
            True,
            id="coated before the renewal",
        ),
    ],
)
def test_coating_date_is_assumed_only_if_it_precedes_renewal(probability_result, is_assumed):
    assert ("coating_date" in probability_result["assumed"]) == is_assumed
