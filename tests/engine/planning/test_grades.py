"""Required grades for cracking. The plan is half a year long, so each cracking factor equals its base factor."""

import numpy as np
import pytest

from rbi_service.engine.planning.grades import rank_mechanisms

HALF_YEAR_PLAN = {"risk_target_m2_per_year": None, "pof_target_per_year": None, "plan_date": "2026-07-01"}
# A wall with a rate of zero has a thinning factor of 0.1.
NEW_WALL = {"in_service_date": "2026-01-01", "thickness_mm": 20, "min_thickness_mm": 5, "corrosion_rate_mm_y": 0}
HIGH_SSC = NEW_WALL | {"ssc_susceptibility": "high"}


@pytest.mark.parametrize("settings", [pytest.param(HALF_YEAR_PLAN | {"df_target": 100}, id="limit 100")])
@pytest.mark.parametrize(
    ("inputs", "expected_grade"),
    [
        pytest.param(HIGH_SSC | {"fatigue_df": 15}, "D", id="fatigue 15"),
        pytest.param(HIGH_SSC | {"fatigue_df": 60}, "C", id="fatigue 60"),
        pytest.param(HIGH_SSC | {"fatigue_df": 85}, "B", id="fatigue 85"),
        pytest.param(HIGH_SSC | {"fatigue_df": 93}, "A", id="fatigue 93"),
    ],
)
def test_required_grade_is_lowest_that_meets_limit(result, expected_grade):
    """The SSC factor is 100 without inspection, and 80, 33, 10 and 5 after grades D, C, B and A."""
    assert result["required_by_mechanism"] == {"ssc": expected_grade}
    assert result["required_effectiveness"] == expected_grade
    assert result["plan_status"] == "inspect"


@pytest.mark.parametrize("settings", [pytest.param(HALF_YEAR_PLAN | {"df_target": 41}, id="limit 41")])
@pytest.mark.parametrize(
    ("inputs", "expected_grades"),
    [
        pytest.param(
            HIGH_SSC | {"external_chloride_susceptibility": "medium"}, {"ssc": "B"}, id="internal factor is larger"
        ),
        pytest.param(
            NEW_WALL | {"ssc_susceptibility": "medium", "external_chloride_susceptibility": "high"},
            {"external_chloride": "C"},
            id="external factor is larger",
        ),
        pytest.param(HIGH_SSC, {"ssc": "C"}, id="internal only"),
    ],
)
def test_grade_of_smallest_factor_is_lowered_first(result, expected_grades):
    """External cracking of 10 and SSC of 100 meet the limit as 10 + 10 (none and B), or as 3 + 33 (C and C)."""
    assert result["required_by_mechanism"] == expected_grades


@pytest.mark.parametrize(
    "settings", [pytest.param(HALF_YEAR_PLAN | {"df_target": 100, "thickness_margin_mm": 1}, id="limit 100")]
)
@pytest.mark.parametrize(
    ("inputs", "expected_grades"),
    [
        pytest.param(HIGH_SSC | {"fatigue_df": 899.9}, {"ssc": "A"}, id="a tenth"),
        pytest.param(HIGH_SSC | {"fatigue_df": 901}, {}, id="under a tenth"),
        pytest.param(HIGH_SSC | {"damage_factor": 200}, {}, id="supplied total"),
        pytest.param(
            HIGH_SSC | {"fatigue_df": 901, "min_thickness_mm": 19.5, "allowable_stress_mpa": 10},
            {"thinning": "C"},
            id="within the thickness margin",
        ),
    ],
)
def test_unreachable_limit_requires_inspection_only_for_tenth_of_total(result, expected_grades):
    assert result["required_by_mechanism"] == expected_grades
    assert result["plan_status"] == "mitigate"


def test_mechanisms_are_ordered_by_ascending_factor():
    factors = {"largest": np.array([9.0]), "smallest": np.array([2.0]), "middle": np.array([5.0])}
    actual = rank_mechanisms(factors, dict.fromkeys(factors, np.array([True])))
    assert {name: index.item() for name, index in actual.items()} == {"smallest": 0, "middle": 1, "largest": 2}
