import pytest
from pytest import approx

from tests.engine.component_results import assert_warnings_match
from tests.support.equipment import FLOOR, assess_tables


@pytest.fixture(scope="module")
def floors():
    return assess_tables(
        {
            "components": [
                FLOOR | {"tag": "REPAIRED", "external_environment": "severe", "lining_type": "organic_high"},
                FLOOR | {"tag": "AWAITING-SURVEY", "thickness_mm": 5, "survey_start_date": "2026-06-01"},
            ],
            "inspections": [
                {"tag": "REPAIRED", "date": "2018-01-01", "effectiveness": "A", "thickness_mm": 2.0},
                {"tag": "REPAIRED", "date": "2024-01-01", "effectiveness": "A", "thickness_mm": 6.5},
            ],
        }
    )


def test_repaired_floor_uses_latest_reading(floors):
    assert floors["REPAIRED"]["remaining_life_y"] == approx((6.5 - 2.54) / (1.5 / 12) - 2, rel=1e-3)
    assert_warnings_match(floors["REPAIRED"], {"WALL_GREW": False, "BELOW_MIN_THICKNESS": False})


def test_floor_has_no_external_or_lining_factor(floors):
    assert (floors["REPAIRED"]["external_df"], floors["REPAIRED"]["lining_df"]) == (0, None)


def test_floor_awaiting_survey_is_not_below_minimum_by_estimate(floors):
    assert floors["AWAITING-SURVEY"]["remaining_life_y"] == 0
    assert "BELOW_MIN_THICKNESS" not in floors["AWAITING-SURVEY"]["warnings"]
