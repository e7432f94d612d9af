import numpy as np
import pytest
from pytest import approx

from rbi_service.engine.planning.targets import compute_df_limit, find_crossing_day
from rbi_service.engine.risk import build_impact
from rbi_service.schema.inputs.settings import Settings

NO_TARGETS = {"risk_target_m2_per_year": None, "pof_target_per_year": None}


@pytest.mark.parametrize(
    ("targets", "expected_df", "expected_risk_df", "expected_target"),
    [
        pytest.param({"risk_target_m2_per_year": 2}, 200, 200, "area_risk", id="area risk"),
        pytest.param({"risk_target_m2_per_year": 0.02}, 10, 2, "area_risk", id="area risk below the floor"),
        pytest.param(
            {"risk_target_m2_per_year": 2, "financial_risk_target_per_year": 5000},
            50,
            50,
            "financial_risk",
            id="financial risk is lower",
        ),
        pytest.param(
            {"financial_risk_target_per_year": 300}, 10, 3, "financial_risk", id="financial risk below the floor"
        ),
        pytest.param({"pof_target_per_year": 4e-4}, 4, np.inf, "pof", id="probability has no floor"),
        pytest.param(
            {"risk_target_m2_per_year": 2, "df_target": 5}, 5, 200, "damage_factor", id="damage factor has no floor"
        ),
        pytest.param({"pof_target_per_year": 7e-3, "df_target": 70}, 70, np.inf, "pof", id="probability wins a tie"),
    ],
)
def test_limit_is_lowest_target_with_floor_only_for_risk(targets, expected_df, expected_risk_df, expected_target):
    actual = compute_df_limit(
        np.array([1e-4]), build_impact(np.array([100.0]), np.array([1e6])), Settings(NO_TARGETS | targets)
    )
    assert (actual.df[0], actual.risk_df[0]) == approx((expected_df, expected_risk_df))
    assert actual.governing_target.to_series()[0] == expected_target


def test_crossing_day_is_first_integer_day_above_limit():
    first_day_above_limit = np.arange(-2, 40)
    actual = find_crossing_day(lambda day: day >= first_day_above_limit, today=0, plan_day=37)
    np.testing.assert_array_equal(actual, [0, 0, *range(38), np.nan, np.nan])
