"""Cladding and linings, with expected values from section 7 of the damage review method."""

import pytest

from tests.engine.component_results import assert_values_match, assert_warnings_match
from tests.engine.input_rows import PIPE, UNDATED_PIPE, add_days, build_inspection, build_renewal

FAST_THINNING_PIPE = PIPE | {"corrosion_rate_mm_y": 0.25}
CLADDING = {"cladding_thickness_mm": 3, "cladding_rate_mm_y": 0.1}
# This lining has a factor of 7 at 4 years and is intact for 17 years; with twice the factor, for 13 years.
GLASS_LINING = {"lining_type": "glass", "lining_date": "2022-01-01", "lining_condition": "good"}
# The estimate is the service's nominal rate, 0.1 mm/y.
CRUDE_PIPE = PIPE | {"service": "crude", "water_present": "no", "sulfur_wt_pct": 0, "tan_mg_koh_g": 0}


def build_measured_and_renewed_cmls(measured_cml, renewed_cml):
    """`measured_cml` shows 0.025 mm/y from a grade B reading. `renewed_cml` inherits that and retains its estimate."""
    return [
        build_inspection("2026-01-01", thickness_mm=9.5, cml=measured_cml),
        build_renewal("2026-01-01", cml=renewed_cml),
    ]


@pytest.mark.parametrize(
    ("inputs", "expected_values", "expected_warnings"),
    [
        pytest.param(
            FAST_THINNING_PIPE | CLADDING,
            {"remaining_life_y": 30 + 28 - 20, "art": 0},
            {"LINING_NOT_CREDITED": False},
            id="lasts 30 years",
        ),
        pytest.param(
            FAST_THINNING_PIPE | CLADDING | {"cladding_rate_mm_y": 0.25},
            {"art": 0.25 * 8 / 10, "remaining_life_y": 20},
            {},
            id="consumed after 12 years",
        ),
        pytest.param(
            FAST_THINNING_PIPE | {"cladding_thickness_mm": 3},
            {"remaining_life_y": 8},
            {"LINING_NOT_CREDITED": True},
            id="no cladding rate",
        ),
        pytest.param(
            FAST_THINNING_PIPE | {"cladding_rate_mm_y": 0.1},
            {"remaining_life_y": 8},
            {"LINING_NOT_CREDITED": True},
            id="no cladding thickness",
        ),
        pytest.param(PIPE | CLADDING, {}, {"LINING_NOT_CREDITED": True}, id="no base metal rate"),
    ],
)
def test_cladding_delays_thinning_if_its_thickness_and_rate_are_supplied(
    probability_result, expected_values, expected_warnings
):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            FAST_THINNING_PIPE | CLADDING,
            [build_inspection("2026-01-01", thickness_mm=9)],
            {"remaining_life_y": 10 + 24},
            {"LINING_NOT_CREDITED": False},
            id="0.05 mm/y",
        ),
        pytest.param(
            FAST_THINNING_PIPE | CLADDING,
            [build_inspection("2026-01-01", thickness_mm=8.9)],
            {"remaining_life_y": 5.9 / 0.25},
            {"LINING_NOT_CREDITED": True},
            id="over 0.05 mm/y",
        ),
        pytest.param(
            PIPE | CLADDING,
            [build_inspection("2026-01-01", thickness_mm=9.5)],
            {"remaining_life_y": 260},
            {"LINING_NOT_CREDITED": True},
            id="measured rate already includes the cladding",
        ),
        pytest.param(
            PIPE | CLADDING,
            [build_inspection("2026-01-01", thickness_mm=10)],
            {"remaining_life_y": 700},
            {"LINING_NOT_CREDITED": True},
            id="minimum rate already includes the cladding",
        ),
        pytest.param(
            FAST_THINNING_PIPE | CLADDING,
            [
                build_inspection("2026-01-01", thickness_mm=10, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="b"),
            ],
            {},
            {"LINING_NOT_CREDITED": True},
            id="loss at one of two CMLs",
        ),
        pytest.param(
            CRUDE_PIPE | CLADDING,
            build_measured_and_renewed_cmls("a", "b"),
            {},
            {"LINING_NOT_CREDITED": True},
            id="measured CML sorts first",
        ),
        pytest.param(
            CRUDE_PIPE | CLADDING,
            build_measured_and_renewed_cmls("b", "a"),
            {},
            {"LINING_NOT_CREDITED": True},
            id="measured CML sorts last",
        ),
        pytest.param(
            UNDATED_PIPE | CLADDING | {"corrosion_rate_mm_y": 0.25, "cladding_rate_mm_y": 0.01},
            [build_inspection("2026-01-01", thickness_mm=5)],
            {"remaining_life_y": 2 / 0.25},
            {"LINING_NOT_CREDITED": True},
            id="unknown age with loss",
        ),
        pytest.param(
            UNDATED_PIPE | CLADDING | {"corrosion_rate_mm_y": 0.25},
            [build_inspection("2026-01-01", thickness_mm=8.6)],
            {},
            {"LINING_NOT_CREDITED": False},
            id="unknown age with under 0.05 mm/y",
        ),
    ],
)
def test_measured_loss_cancels_cladding_credit(probability_result, expected_values, expected_warnings):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "expected_values", "expected_warnings"),
    [
        pytest.param(
            FAST_THINNING_PIPE | {"lining_type": "none"},
            {"lining_df": None},
            {"LINING_NOT_CREDITED": False},
            id="lining type none",
        ),
        pytest.param(
            FAST_THINNING_PIPE | CLADDING | GLASS_LINING,
            {"lining_df": None, "remaining_life_y": 38},
            {},
            id="cladding takes precedence",
        ),
    ],
)
def test_lining_factor_is_blank_if_lining_does_not_apply(probability_result, expected_values, expected_warnings):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "expected_values", "expected_warnings"),
    [
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING,
            {"lining_df": 7, "thinning_df": 7, "remaining_life_y": 8 + 17},
            {"LINING_NOT_CREDITED": False},
            id="good",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_condition": None},
            {"lining_df": 14, "remaining_life_y": 8 + 13},
            {},
            id="default condition",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_condition": "poor"},
            {"lining_df": 70, "remaining_life_y": 8 + 5},
            {},
            id="poor",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_monitored": "yes"},
            {"lining_df": 0.7, "remaining_life_y": 8 + 25},
            {},
            id="monitored",
        ),
    ],
)
def test_lining_factor_depends_on_condition_and_monitoring(probability_result, expected_values, expected_warnings):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_date": "2026-01-01"},
            [],
            {"lining_df": 3},
            {"LINING_NOT_CREDITED": False},
            id="installed on the assessment date",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_date": add_days("2026-01-01", 1)},
            [],
            {"lining_df": None},
            {"LINING_NOT_CREDITED": True},
            id="installed after the assessment date",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_date": None},
            [],
            {"lining_df": 146},
            {},
            id="default is the in-service date",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_date": None},
            [build_inspection("2022-01-01", grade="B", mechanism="lining")],
            {"lining_df": 7},
            {},
            id="grade B inspection",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_date": None},
            [build_inspection("2022-01-01", grade="C", mechanism="lining")],
            {"lining_df": 146},
            {},
            id="grade C inspection",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING,
            [build_inspection("2010-01-01", grade="A", mechanism="lining")],
            {"lining_df": 7},
            {},
            id="inspection before installation",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_type": "organic_medium"},
            [build_inspection("2026-01-01", grade="A", mechanism="lining")],
            {"lining_df": 53},
            {},
            id="inspection of an organic lining",
        ),
    ],
)
def test_lining_age_starts_at_installation_or_grade_b_inspection(
    probability_result, expected_values, expected_warnings
):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "expected_values", "expected_warnings"),
    [
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_type": "acid_brick", "lining_monitored": "yes"},
            {"thinning_df": 0.1},
            {},
            id="minimum factor",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_date": add_days("2026-01-01", -9131)},
            {},
            {"LINING_NOT_CREDITED": False},
            id="9131 days old",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_date": add_days("2026-01-01", -9132)},
            {"lining_df": None},
            {"LINING_NOT_CREDITED": True},
            id="over 25 years old",
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_type": "strip_alloy", "lining_condition": "poor"},
            {"remaining_life_y": 8 + 10},
            {},
            id="poor strip lining is intact until its factor exceeds 100",
        ),
    ],
)
def test_lining_credit_has_limits(probability_result, expected_values, expected_warnings):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_date": None}, {"lining_date", "lining_monitored"}, id="no date"
        ),
        pytest.param(
            FAST_THINNING_PIPE | GLASS_LINING | {"lining_condition": None},
            {"lining_condition", "lining_monitored"},
            id="no condition",
        ),
        pytest.param(FAST_THINNING_PIPE | CLADDING | GLASS_LINING, set(), id="cladding takes precedence"),
    ],
)
def test_lining_defaults_are_reported_only_if_lining_applies(probability_result, expected):
    assert {name for name in probability_result["assumed"] if name.startswith("lining_")} == expected
