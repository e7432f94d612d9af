"""The plan of a component whose rate is only estimated (method of estimates, section 6)."""

import numpy as np
import pytest

from rbi_service.engine.planning.first_survey import compute_survey_wait_days
from tests.engine.component_results import assert_values_match, assert_warnings_match, assess_components
from tests.engine.input_rows import (
    PIPE,
    SEAWATER_PIPE,
    SEAWATER_RATE_MM_Y,
    STEAM_SERVICE,
    UNDATED_SEAWATER_PIPE,
    add_days,
    build_inspection,
)

# Without an in-service date, no code date can precede the survey.
PIPE_AWAITING_SURVEY = UNDATED_SEAWATER_PIPE | {"survey_start_date": "2026-01-11"}
# Treated water has an estimated rate, but hot caustic has no curve.
PIPE_WITH_CHEMISTRY_GAP = PIPE | {
    "water_system": "treated",
    "velocity_m_s": 1,
    "naoh_wt_pct": 5,
    "ph": 6.9,
    "temperature_c": 70,
    "pwht": "yes",
    "thickness_mm": 30,
}


@pytest.mark.parametrize(
    ("inputs", "expected_values"),
    [
        pytest.param(
            PIPE_AWAITING_SURVEY | {"damage_factor": 1},
            {"next_inspection_date": add_days("2026-01-01", 10 + 1096)},
            id="maximum delay",
        ),
        pytest.param(
            PIPE_AWAITING_SURVEY | {"damage_factor": 1, "thickness_mm": 4},
            {"next_inspection_date": add_days("2026-01-01", 10 + int(365.25 / 2 / SEAWATER_RATE_MM_Y))},
            id="internal rate governs",
        ),
        pytest.param(
            PIPE_AWAITING_SURVEY
            | {"damage_factor": 1, "thickness_mm": 4, "external_environment": "severe", "water_trap": "yes"}
            | {"temperature_c": 32},
            {"next_inspection_date": add_days("2026-01-01", 10 + int(365.25 / 2 / 0.508))},
            id="external rate governs",
        ),
        pytest.param(
            PIPE_AWAITING_SURVEY | {"deadleg": "yes"}, {"plan_status": "measure_first"}, id="far above the limit"
        ),
        pytest.param(
            UNDATED_SEAWATER_PIPE,
            {"plan_status": "measure_first", "next_inspection_date": "2026-01-01"},
            id="no survey start date",
        ),
    ],
)
def test_first_survey_is_delayed_by_at_most_half_of_time_to_minimum(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "expected_values", "expected_warnings"),
    [
        pytest.param(
            PIPE_AWAITING_SURVEY
            | {"damage_factor": 1, "external_rate_mm_y": 0.25, "coating_quality": "medium", "thickness_mm": 9.3},
            {
                "plan_status": "measure_first",
                "next_inspection_date": add_days("2026-01-01", int(365.25 * (5 + 6.3 / 0.25)) - 10957),
            },
            {},
            id="due before the survey",
        ),
        pytest.param(
            PIPE_AWAITING_SURVEY | {"ssc_susceptibility": "high"},
            {"plan_status": "inspect", "next_inspection_date": "2026-01-01"},
            {},
            id="due on the assessment date",
        ),
        pytest.param(
            SEAWATER_PIPE | {"thickness_mm": 40},
            {"plan_status": "inspect"},
            {"ESTIMATE_USES_UP_WALL": False},
            id="estimate is due later",
        ),
    ],
)
def test_known_damage_takes_precedence_over_first_survey(probability_result, expected_values, expected_warnings):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(PIPE_WITH_CHEMISTRY_GAP, [], {"plan_status": "insufficient_data"}, id="estimate only"),
        pytest.param(
            PIPE_WITH_CHEMISTRY_GAP | {"corrosion_rate_mm_y": 0.01},
            [],
            {"plan_status": "within_target"},
            id="supplied rate",
        ),
        pytest.param(
            PIPE_WITH_CHEMISTRY_GAP,
            [build_inspection("2026-01-01", thickness_mm=29.9, grade="D")],
            {"plan_status": "within_target"},
            id="grade D reading",
        ),
        pytest.param(
            PIPE_WITH_CHEMISTRY_GAP | {"damage_factor": 1},
            [],
            {"plan_status": "within_target"},
            id="supplied damage factor",
        ),
        pytest.param(PIPE | STEAM_SERVICE, [], {"plan_status": "within_target"}, id="no gap"),
    ],
)
def test_chemistry_gap_gives_insufficient_data_only_if_rate_is_estimated(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize("inputs", [pytest.param(PIPE_AWAITING_SURVEY | {"deadleg": "yes"}, id="deadleg")])
def test_survey_delay_is_proportional_to_limit_over_damage_factor(probability_result):
    delay_days = int(3652 * probability_result["df_limit"] / probability_result["damage_factor"])
    assert delay_days < 1096
    assert probability_result["next_inspection_date"] == add_days("2026-01-11", delay_days)


def test_wait_days_scales_ten_years_by_limit_over_damage_factor():
    assert compute_survey_wait_days(np.array(23.0), np.array(100.0), np.array(np.inf)) == int(3652 * 0.23)


def test_first_survey_schedules_higher_risk_first():
    pipe = {
        "service": "sour_water",
        "pwht": "yes",
        "thickness_mm": 7,
        "survey_start_date": "2026-06-01",
        "fluid": "water",
        "phase": "liquid",
        "temperature_c": 50,
        "pressure_kpag": 500,
    }
    slow, fast = assess_components(
        {"slow": pipe | {"velocity_m_s": 3, "nh4hs_wt_pct": 3}, "fast": pipe | {"velocity_m_s": 9, "nh4hs_wt_pct": 9}}
    ).values()
    assert slow["plan_status"] == fast["plan_status"] == "measure_first"
    assert "2026-06-01" < fast["next_inspection_date"] < slow["next_inspection_date"]
