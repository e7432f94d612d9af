"""The baseline from which each series loses thickness, and the series that the explanation shows."""

import pytest
from pytest import approx

from tests.engine.component_results import assert_values_match, compute_explained_values
from tests.engine.input_rows import PIPE, THINNING_PIPE, build_inspection


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            THINNING_PIPE, [build_inspection("2022-01-01", thickness_mm=9, grade="C")], {"art": 0.4 / 9}, id="grade C"
        ),
        pytest.param(
            THINNING_PIPE, [build_inspection("2022-01-01", thickness_mm=9, grade="D")], {"art": 2 / 10}, id="grade D"
        ),
        pytest.param(
            THINNING_PIPE | {"in_service_date": None},
            [build_inspection("1986-01-01", thickness_mm=9.5, grade="E")],
            {"art": 0.4},
            id="grade E, one tolerance below the forecast",
        ),
        pytest.param(
            THINNING_PIPE | {"in_service_date": None},
            [build_inspection("1986-01-01", thickness_mm=9.4, grade="E")],
            {"art": 4 / 9.4},
            id="grade E, over one tolerance below the forecast",
        ),
        pytest.param(
            THINNING_PIPE | {"rate_basis": "supplied"},
            [build_inspection("2022-01-01", thickness_mm=5, grade="E")],
            {"art": 0.2},
            id="grade E, below the forecast, with rate_basis supplied",
        ),
    ],
)
def test_reading_is_baseline_if_graded_c_or_below_forecast(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


def test_explanation_shows_cml_with_largest_damage_factor():
    readings = [
        build_inspection("2022-01-01", thickness_mm=9.9, cml="a"),
        build_inspection("2022-01-01", thickness_mm=6.8, cml="b"),
    ]
    actual = compute_explained_values(PIPE | {"corrosion_rate_mm_y": 0.5}, readings)
    expected = {
        "location": "b",
        "baseline_date": "2022-01-01",
        "baseline_thickness_mm": 6.8,
        "rate_mm_y": 0.5,
        "exposure_y": 4,
        "art": 2 / 6.8,
        "factor": 1,
    }
    assert {name: actual.get(f"thinning.{name}") for name in expected} == approx(expected)
