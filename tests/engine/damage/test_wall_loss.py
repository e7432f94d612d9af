from math import erfc, hypot, sqrt

import numpy as np
import pytest
from pytest import approx

from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.wall_loss import compute_state_posteriors, compute_time_to_limit_y
from tests.engine.component_results import compute_explained_values
from tests.engine.input_rows import build_inspection

# The thickness that carries the load is 120 × 6 / 363 mm.
WALL = {
    "in_service_date": "2014-01-01",
    "thickness_mm": 12,
    "min_thickness_mm": 6,
    "corrosion_rate_mm_y": 0.25,
    "yield_strength_mpa": 240,
    "tensile_strength_mpa": 420,
}
LOW_CONFIDENCE_PRIOR = np.array([0.5, 0.3, 0.2])
GRADE_A_LIKELIHOOD = np.array([0.9, 0.09, 0.01])
GRADE_B_LIKELIHOOD = np.array([0.7, 0.2, 0.1])


def compute_expected_betas(loss_mm, baseline_mm):
    """Compute the reliability index of `WALL` in each of the three damage states."""
    strength_ratio = 120 * 6 / 363 / baseline_mm
    loss_fractions = [multiplier * loss_mm / baseline_mm for multiplier in (1, 2, 4)]
    return [
        (1 - fraction - strength_ratio) / hypot(0.2 * fraction, 0.2 * (1 - fraction), 0.05 * strength_ratio)
        for fraction in loss_fractions
    ]


def compute_expected_df(weights, loss_mm, baseline_mm):
    probabilities = [erfc(beta / sqrt(2)) / 2 for beta in compute_expected_betas(loss_mm, baseline_mm)]
    return np.dot(weights, probabilities) / sum(weights) / 1.56e-4


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_art"),
    [
        pytest.param(WALL, [build_inspection("2022-01-01", thickness_mm=10.2, grade="C")], 1 / 10.2, id="grade C"),
        pytest.param(WALL, [build_inspection("2022-01-01", thickness_mm=10.2, grade="D")], 3 / 12, id="grade D"),
    ],
)
def test_any_reading_sets_remaining_life_but_only_grade_c_or_better_resets_loss(result, expected_art):
    assert result["art"] == approx(expected_art)
    assert result["remaining_life_y"] == approx(4.2 / 0.25 - 4)


@pytest.mark.parametrize(
    ("inputs", "inspections", "weights", "loss_mm", "baseline_mm"),
    [
        pytest.param(WALL, [], LOW_CONFIDENCE_PRIOR, 3, 12, id="no inspection"),
        pytest.param(
            WALL,
            [build_inspection("2018-01-01"), build_inspection("2024-01-01")],
            LOW_CONFIDENCE_PRIOR * GRADE_B_LIKELIHOOD**2,
            3,
            12,
            id="two inspections",
        ),
        pytest.param(
            WALL,
            [
                build_inspection("2018-01-01"),
                build_inspection("2022-01-01", thickness_mm=10),
                build_inspection("2024-01-01"),
            ],
            LOW_CONFIDENCE_PRIOR * GRADE_B_LIKELIHOOD**2,
            1,
            10,
            id="new baseline between them",
        ),
    ],
)
def test_factor_weights_damage_states_by_inspections_since_baseline(result, weights, loss_mm, baseline_mm):
    assert result["thinning_df"] == approx(compute_expected_df(weights, loss_mm, baseline_mm))


def test_posteriors_do_not_underflow_after_5000_inspections():
    assert compute_state_posteriors(LOW_CONFIDENCE_PRIOR[:, None], {Grade.B: np.array([5000.0])}).ravel() == approx(
        [1, 0, 0]
    )


@pytest.mark.parametrize(
    ("thickness_mm", "rate_mm_y", "expected_y"),
    [
        pytest.param(6.0, 0.0, np.inf, id="zero rate"),
        pytest.param(6.0, 0.01, 300, id="positive rate"),
        pytest.param(2.0, 0.0, 0, id="zero rate below the minimum"),
    ],
)
def test_years_to_wear_is_infinite_at_zero_rate_unless_below_minimum(thickness_mm, rate_mm_y, expected_y):
    assert compute_time_to_limit_y(np.array([thickness_mm]), np.array(3.0), np.array([rate_mm_y])) == approx(
        [expected_y]
    )


def test_explanation_shows_steps_of_thinning_factor():
    actual = compute_explained_values(
        WALL,
        [build_inspection("2018-01-01", thickness_mm=11), build_inspection("2022-01-01", thickness_mm=10, grade="E")],
    )
    expected = {
        "baseline_date": "2018-01-01",
        "baseline_thickness_mm": 11,
        "last_date": "2022-01-01",
        "last_thickness_mm": 10,
        "exposure_y": 8,
        "art": 2 / 11,
        "strength_ratio": 120 * 6 / 363 / 11,
        "inspections_A": 0,
        "inspections_B": 1,
        "factor": 1,
    }
    weights = LOW_CONFIDENCE_PRIOR * GRADE_B_LIKELIHOOD
    for state, weight, beta in zip((1, 2, 3), weights, compute_expected_betas(2, 11), strict=True):
        expected |= {f"posterior_{state}": weight / sum(weights), f"beta_{state}": beta}
    assert {name: actual.get(f"thinning.{name}") for name in expected} == approx(expected)


@pytest.mark.parametrize(
    "settings", [pytest.param({"df_target": 1, "plan_date": "2030-01-01"}, id="limit 1 until 2030")]
)
@pytest.mark.parametrize(
    ("inputs", "expected_df"),
    [
        pytest.param(
            WALL,
            compute_expected_df(LOW_CONFIDENCE_PRIOR * GRADE_A_LIKELIHOOD, 4, 12),
            id="no grade meets the limit, so A is planned",
        ),
        pytest.param(WALL | {"corrosion_rate_mm_y": 0, "min_thickness_mm": 1, "pressure_kpag": 0}, 0.1, id="no loss"),
    ],
)
def test_planned_inspection_updates_factor_with_floor_of_0_1(result, expected_df):
    assert result["plan_df_with"] == approx(expected_df)
