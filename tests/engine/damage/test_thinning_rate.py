"""Which of the measured, supplied and estimated rates is used (method of estimates, section 6)."""

import pytest
from pytest import approx

from tests.engine.component_results import assert_values_match, assert_warnings_match
from tests.engine.input_rows import (
    PIPE,
    SEAWATER_PIPE,
    SEAWATER_RATE_MM_Y,
    STEAM_SERVICE,
    UNDATED_PIPE,
    UNDATED_SEAWATER_PIPE,
    add_days,
    build_inspection,
    build_renewal,
)

WALL = {"in_service_date": "2014-01-01", "thickness_mm": 12, "min_thickness_mm": 5}
LATEST_READING = build_inspection("2026-01-01", thickness_mm=9)


def build_reading_pair(span_days, grade="B", loss_mm=0.1):
    """Build two readings, `span_days` apart, of which the second is 9 mm on the assessment date."""
    return [
        build_inspection(add_days("2026-01-01", -span_days), thickness_mm=9 + loss_mm, grade=grade),
        build_inspection("2026-01-01", thickness_mm=9, grade=grade),
    ]


def build_grade_d_readings(*thicknesses_mm):
    """Build readings for 2018, 2022 and 2026."""
    return [
        build_inspection(f"{year}-01-01", thickness_mm=thickness_mm, grade="D")
        for year, thickness_mm in zip((2018, 2022, 2026), thicknesses_mm, strict=True)
    ]


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected"),
    [
        pytest.param(
            WALL,
            [build_inspection("2022-01-01", thickness_mm=9.4), LATEST_READING],
            {
                "long_term_rate_mm_y": 3 / 12,
                "short_term_rate_mm_y": 0.4 / 4,
                "corrosion_rate_mm_y": 0.25,
                "remaining_life_y": 4 / 0.25,
            },
            id="decreasing rate",
        ),
        pytest.param(
            WALL,
            [build_inspection("2022-01-01", thickness_mm=11), LATEST_READING],
            {
                "long_term_rate_mm_y": 3 / 12,
                "short_term_rate_mm_y": 2 / 4,
                "corrosion_rate_mm_y": 0.5,
                "remaining_life_y": 4 / 0.5,
            },
            id="increasing rate",
        ),
    ],
)
def test_larger_of_long_term_and_short_term_rates_governs(result, expected):
    assert {name: result[name] for name in expected} == approx(expected)


@pytest.mark.parametrize(
    "inspections",
    [
        pytest.param(
            [
                build_inspection("2018-01-01", thickness_mm=11),
                build_inspection("2022-01-01", thickness_mm=9.4),
                LATEST_READING,
            ],
            id="three readings",
        )
    ],
)
def test_long_term_rate_starts_at_oldest_reading_without_furnished_thickness(result):
    assert result["long_term_rate_mm_y"] == result["corrosion_rate_mm_y"] == approx(2 / 8)


@pytest.mark.parametrize(
    ("inputs", "inspections"),
    [pytest.param(WALL, [build_inspection("2014-01-01", thickness_mm=11.4), LATEST_READING], id="11.4 mm for 12 mm")],
)
def test_reading_on_in_service_date_replaces_furnished_thickness(result):
    assert result["long_term_rate_mm_y"] == approx(2.4 / 12)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_mm_y"),
    [
        pytest.param(
            {"in_service_date": "2025-07-05", "thickness_mm": 9.1},
            [LATEST_READING],
            0.1 * 365.25 / 180,
            id="furnished 180 days earlier",
        ),
        pytest.param(
            {"in_service_date": "2025-07-06", "thickness_mm": 9.1},
            [LATEST_READING],
            None,
            id="furnished 179 days earlier",
        ),
        pytest.param(
            {},
            [build_inspection("2025-07-05", thickness_mm=9.1), LATEST_READING],
            0.1 * 365.25 / 180,
            id="measured 180 days earlier",
        ),
        pytest.param(
            {}, [build_inspection("2025-07-06", thickness_mm=9.1), LATEST_READING], None, id="measured 179 days earlier"
        ),
    ],
)
def test_rate_requires_two_points_at_least_180_days_apart(result, expected_mm_y):
    assert result["corrosion_rate_mm_y"] == approx(expected_mm_y)


@pytest.mark.parametrize("inspections", [pytest.param([LATEST_READING], id="9 mm")])
@pytest.mark.parametrize(
    ("inputs", "expected_mm_y", "expected_warnings"),
    [
        pytest.param(WALL | {"corrosion_rate_mm_y": 0.1}, 0.25, {"RATE_BELOW_MEASURED"}, id="supplied below measured"),
        pytest.param(
            WALL | {"corrosion_rate_mm_y": 0.1, "rate_basis": "supplied"},
            0.1,
            {"RATE_BELOW_MEASURED"},
            id="rate_basis supplied",
        ),
        pytest.param(WALL | {"corrosion_rate_mm_y": 0.4}, 0.4, set(), id="supplied above measured"),
        pytest.param(WALL | {"thickness_mm": 9}, 0.01, {"RATE_FLOORED"}, id="no loss"),
        pytest.param(WALL | {"thickness_mm": 9, "corrosion_rate_mm_y": 0}, 0, set(), id="no loss and zero supplied"),
    ],
)
def test_supplied_rate_overrides_higher_measured_rate_only_by_rate_basis(result, expected_mm_y, expected_warnings):
    assert result["corrosion_rate_mm_y"] == approx(expected_mm_y)
    assert set(result["warnings"]) & {"RATE_BELOW_MEASURED", "RATE_FLOORED"} == expected_warnings


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            SEAWATER_PIPE,
            [],
            {"corrosion_rate_mm_y": SEAWATER_RATE_MM_Y, "rate_source": "estimated"},
            {"RATE_ESTIMATED": True},
            id="no readings",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            build_reading_pair(span_days=1095),
            {"corrosion_rate_mm_y": 0.1 / 1095 * 365.25, "rate_source": "measured"},
            {},
            id="grade B over 1095 days",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            build_reading_pair(span_days=1094),
            {"corrosion_rate_mm_y": 0.7 / 1094 * 365.25, "rate_source": "bounded"},
            {},
            id="grade B over 1094 days",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            build_reading_pair(span_days=1461, grade="C"),
            {"corrosion_rate_mm_y": 0.025},
            {"RATE_ESTIMATED": False},
            id="grade C of general thinning",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE | {"thinning_type": "local"},
            build_reading_pair(span_days=1461, grade="C"),
            {"rate_source": "bounded"},
            {},
            id="grade C of local thinning",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE | {"thinning_type": "local"},
            build_reading_pair(span_days=1461),
            {"rate_source": "measured"},
            {},
            id="grade B of local thinning",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE | {"velocity_m_s": 3},
            build_reading_pair(span_days=1461, grade="C"),
            {"rate_source": "bounded"},
            {},
            id="grade C of thinning estimated as local",
        ),
    ],
)
def test_measured_rate_replaces_estimate_only_with_sufficient_span_and_grade(
    probability_result, expected_values, expected_warnings
):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            build_reading_pair(span_days=1461, grade="D"),
            {"corrosion_rate_mm_y": 2 * 0.025 + 0.5 / 4},
            {},
            id="grade D",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            build_reading_pair(span_days=1461, grade="D", loss_mm=0),
            {"corrosion_rate_mm_y": 2 * 0.01 + 0.5 / 4},
            {"RATE_FLOORED": False},
            id="grade D without loss",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            build_grade_d_readings(9.1, 9.1, 9),
            {"corrosion_rate_mm_y": 2 * 0.1 / 4 + 0.5 / 8},
            {},
            id="increasing rate",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            build_grade_d_readings(9.2, 9, 9),
            {"corrosion_rate_mm_y": 2 * 0.2 / 8 + 0.5 / 8},
            {},
            id="decreasing rate",
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            build_reading_pair(span_days=365),
            {"corrosion_rate_mm_y": SEAWATER_RATE_MM_Y, "rate_source": "estimated"},
            {},
            id="estimate is below the bound",
        ),
    ],
)
def test_insufficient_readings_bound_estimate(probability_result, expected_values, expected_warnings):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            SEAWATER_PIPE | {"corrosion_rate_mm_y": 0.1},
            [],
            {"rate_source": "supplied"},
            {"ESTIMATE_ABOVE_RATE": True},
            id="under half the estimate",
        ),
        pytest.param(
            SEAWATER_PIPE | {"corrosion_rate_mm_y": 0.2},
            [],
            {},
            {"ESTIMATE_ABOVE_RATE": False},
            id="over half the estimate",
        ),
        pytest.param(
            SEAWATER_PIPE | {"corrosion_rate_mm_y": 0.01},
            [build_inspection("2026-01-01", thickness_mm=8)],
            {"rate_source": "measured"},
            {},
            id="higher measured rate replaces it",
        ),
        pytest.param(
            SEAWATER_PIPE | {"corrosion_rate_mm_y": 0.1},
            [build_inspection("2026-01-01", thickness_mm=8)],
            {"rate_source": "supplied"},
            {},
            id="equal measured rate confirms it",
        ),
    ],
)
def test_supplied_rate_takes_precedence_over_estimate(probability_result, expected_values, expected_warnings):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_warnings"),
    [
        pytest.param(
            PIPE | STEAM_SERVICE,
            [build_inspection("2026-01-01", thickness_mm=7.4)],
            {"ESTIMATE_BELOW_MEASURED": True},
            id="over 0.1 mm/y above",
        ),
        pytest.param(
            PIPE | STEAM_SERVICE,
            [build_inspection("2026-01-01", thickness_mm=7.5)],
            {"ESTIMATE_BELOW_MEASURED": False},
            id="0.1 mm/y above",
        ),
    ],
)
def test_measured_rate_far_above_estimate_raises_warning(probability_result, expected_warnings):
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            UNDATED_PIPE | STEAM_SERVICE,
            [build_inspection("2026-01-01", thickness_mm=7)],
            {"corrosion_rate_mm_y": 3 / 10957 * 365.25},
            id="default age",
        ),
        pytest.param(
            UNDATED_PIPE,
            [build_inspection("2026-01-01", thickness_mm=7)],
            {"corrosion_rate_mm_y": None, "rate_source": None},
            id="no service, so no estimate",
        ),
        pytest.param(
            UNDATED_PIPE | STEAM_SERVICE,
            [build_inspection("1986-01-01", thickness_mm=9.5)],
            {"corrosion_rate_mm_y": 0.5},
            id="age is at least one year",
        ),
        pytest.param(
            PIPE | STEAM_SERVICE | {"in_service_date": add_days("2026-01-01", -9)},
            [build_inspection("2026-01-01", thickness_mm=9)],
            {"corrosion_rate_mm_y": 0.025},
            id="known age of 9 days",
        ),
        pytest.param(
            UNDATED_PIPE | STEAM_SERVICE | {"thickness_mm": None},
            [
                build_inspection("2026-01-01", thickness_mm=7),
                build_inspection("2022-01-01", thickness_mm=10, mechanism="external"),
            ],
            {"corrosion_rate_mm_y": 0.025},
            id="no furnished thickness",
        ),
    ],
)
def test_loss_at_unknown_age_raises_estimate(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            PIPE | STEAM_SERVICE,
            [build_inspection("2014-01-01", thickness_mm=6), build_renewal("2022-01-01", cml="all")],
            {"corrosion_rate_mm_y": 0.5, "rate_source": "measured"},
            id="above the estimate",
        ),
        pytest.param(
            SEAWATER_PIPE,
            [build_inspection("2014-01-01", thickness_mm=9.6), build_renewal("2022-01-01", cml="all")],
            {"corrosion_rate_mm_y": SEAWATER_RATE_MM_Y, "rate_source": "estimated"},
            id="below the estimate",
        ),
    ],
)
def test_rate_from_before_renewal_is_only_a_lower_bound(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)
