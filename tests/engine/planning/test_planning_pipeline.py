import numpy as np
import pytest

from rbi_service.engine.planning.planning_pipeline import compute_measurement_due_day
from tests.engine.component_results import assert_values_match
from tests.engine.input_rows import PIPE, SEAWATER_PIPE, STEAM_SERVICE

NEW_WALL = {"in_service_date": "2026-01-01", "thickness_mm": 20}
HALF_YEAR_PLAN = {"risk_target_m2_per_year": None, "pof_target_per_year": None, "plan_date": "2026-07-01"}


@pytest.mark.parametrize(
    ("inputs", "expected_values"),
    [
        pytest.param(PIPE | {"hardness_hb": 200}, {"plan_actions": ["supply_data"]}, id="unknown mechanism"),
        pytest.param(
            PIPE | STEAM_SERVICE | {"htha_df": 2000, "damage_factor": 1},
            {"plan_actions": ["review_hydrogen_service"]},
            id="HTHA factor of 2000",
        ),
        pytest.param(
            PIPE | STEAM_SERVICE | {"htha_df": 1999, "damage_factor": 1}, {"plan_actions": []}, id="HTHA factor of 1999"
        ),
        pytest.param(
            PIPE | STEAM_SERVICE | {"fatigue_df": 5000, "damage_factor": 5000},
            {"plan_actions": []},
            id="supplied total has no cause",
        ),
        pytest.param(
            PIPE | STEAM_SERVICE | {"cracks_found": "ssc", "ssc_susceptibility": "none", "damage_factor": 1},
            {"ssc_susceptibility": "high", "plan_status": "mitigate", "plan_actions": ["assess_cracks"]},
            id="detected cracks override a supplied none",
        ),
        pytest.param(
            PIPE | STEAM_SERVICE | {"mdmt_c": -10, "critical_exposure_temperature_c": -11},
            {"plan_actions": ["limit_cold_pressure"]},
            id="below minimum design metal temperature",
        ),
    ],
)
def test_review_findings_give_plan_actions(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "expected_values"),
    [
        pytest.param(
            PIPE | STEAM_SERVICE | {"htha_df": 500, "fatigue_df": 4000},
            {"plan_actions": ["fix_vibration", "review_hydrogen_service"]},
            id="over a tenth",
        ),
        pytest.param(
            PIPE | STEAM_SERVICE | {"htha_df": 440, "fatigue_df": 4000},
            {"plan_actions": ["fix_vibration"]},
            id="under a tenth",
        ),
        pytest.param(
            PIPE | STEAM_SERVICE | {"brittle_df": 4000},
            {"plan_actions": ["limit_cold_pressure"]},
            id="brittle fracture above the limit",
        ),
        pytest.param(PIPE | STEAM_SERVICE | {"fatigue_df": 500}, {"plan_actions": []}, id="within the limit"),
    ],
)
def test_mechanism_gives_action_if_tenth_of_total_above_limit(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "expected_values"),
    [
        pytest.param(
            PIPE | STEAM_SERVICE | {"lining_type": "glass", "lining_date": "2022-01-01"},
            {"plan_actions": []},
            id="not due",
        ),
        pytest.param(
            PIPE
            | STEAM_SERVICE
            | {"lining_type": "organic_low", "lining_date": "2022-01-01", "corrosion_rate_mm_y": 0.34},
            {"plan_actions": ["inspect_lining"]},
            id="due, and wall needs no repair",
        ),
        pytest.param(
            SEAWATER_PIPE
            | {"lining_type": "organic_low", "lining_date": "2022-01-01", "service": "steam", "water_present": "yes"},
            {"plan_actions": ["inspect_lining"]},
            id="due on an estimated rate",
        ),
    ],
)
def test_lining_is_inspected_only_when_due(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    "inputs",
    [
        pytest.param(
            PIPE
            | STEAM_SERVICE
            | {"lining_type": "organic_low", "lining_date": "2022-01-01", "corrosion_rate_mm_y": 0.34},
            id="failing lining",
        )
    ],
)
def test_lining_has_no_required_grade(probability_result):
    assert list(probability_result["required_by_mechanism"]) == ["thinning"]


@pytest.mark.parametrize("settings", [pytest.param(HALF_YEAR_PLAN | {"thickness_margin_mm": 1}, id="1 mm margin")])
@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        pytest.param(
            NEW_WALL | {"corrosion_rate_mm_y": 3.6525, "min_thickness_mm": 18},
            {
                "target_date": "2026-04-11",
                "governing_target": "thickness",
                "required_by_mechanism": {"thinning": "C"},
                "plan_status": "inspect",
                "df_limit": None,
            },
            id="reached after 100 days",
        ),
        pytest.param(
            NEW_WALL | {"corrosion_rate_mm_y": 3.6525, "min_thickness_mm": 17},
            {
                "target_date": None,
                "governing_target": None,
                "required_by_mechanism": {},
                "plan_status": "within_target",
                "df_limit": None,
            },
            id="reached after the plan date",
        ),
    ],
)
def test_wall_that_reaches_margin_within_plan_must_be_measured(result, expected):
    assert {name: result[name] for name in expected} == expected


@pytest.mark.parametrize("settings", [pytest.param(HALF_YEAR_PLAN, id="no targets")])
@pytest.mark.parametrize(
    ("inputs", "expected_status"),
    [
        pytest.param(NEW_WALL | {"corrosion_rate_mm_y": 1, "min_thickness_mm": 20}, "mitigate", id="at the minimum"),
        pytest.param(
            NEW_WALL | {"corrosion_rate_mm_y": 1, "min_thickness_mm": 19}, "within_target", id="one year of life"
        ),
    ],
)
def test_wall_at_minimum_requires_mitigation_at_any_damage_factor(result, expected_status):
    assert result["plan_status"] == expected_status


@pytest.mark.parametrize(
    ("end_day", "expected_day"),
    [
        (100.9, 100),
        (101.0, np.nan),
    ],
)
def test_measurement_due_day_includes_plan_date(end_day, expected_day):
    np.testing.assert_array_equal(
        compute_measurement_due_day(np.array([end_day]), today=0, plan_day=100), [expected_day]
    )
