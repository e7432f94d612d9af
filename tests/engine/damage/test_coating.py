import numpy as np
import pytest
from pytest import approx

from rbi_service.engine.damage.coating import Coating

DAYS_PER_YEAR = 365.25
WALL_WITH_20_YEAR_LIFE = {
    "in_service_date": "2026-01-01",
    "thickness_mm": 10,
    "min_thickness_mm": 8,
    "external_rate_mm_y": 0.1,
}


@pytest.fixture
def coating():
    """A coating that protects from year 10 to year 15."""
    return Coating(applied_day=np.array(10 * DAYS_PER_YEAR), expiry_day=np.array(15 * DAYS_PER_YEAR))


@pytest.mark.parametrize(
    ("start_y", "end_y", "expected_y"),
    [
        (0, 4, 4),
        (0, 12, 10),
        (0, 20, 15),
        (12, 14, 0),
        (12, 20, 5),
        (17, 20, 3),
        (20, 17, 0),
        (12, 11, 0),
    ],
)
def test_exposure_excludes_coated_period(coating, start_y, end_y, expected_y):
    actual = coating.compute_exposure_y(np.array([start_y * DAYS_PER_YEAR]), np.array([end_y * DAYS_PER_YEAR]))
    assert actual == approx([expected_y])


@pytest.mark.parametrize(
    ("start_y", "exposure_y", "expected_y"),
    [
        (0, 4, 4),
        (0, 10, 10),
        (0, 11, 16),
        (12, 0, 12),
        (12, 1, 16),
        (17, 1, 18),
    ],
)
def test_coating_delays_only_remaining_exposure(coating, start_y, exposure_y, expected_y):
    actual = coating.compute_day_at_exposure(np.array([start_y * DAYS_PER_YEAR]), np.array([exposure_y]))
    assert actual == approx([expected_y * DAYS_PER_YEAR])


@pytest.mark.parametrize(
    ("inputs", "expected_life_y"),
    [
        pytest.param(WALL_WITH_20_YEAR_LIFE | {"coating_quality": "none"}, 20, id="none"),
        pytest.param(WALL_WITH_20_YEAR_LIFE | {"coating_quality": "medium"}, 25, id="medium"),
        pytest.param(WALL_WITH_20_YEAR_LIFE | {"coating_quality": "high"}, 35, id="high"),
        pytest.param(
            WALL_WITH_20_YEAR_LIFE | {"coating_quality": "high", "coating_date": "2014-01-01"},
            23,
            id="high, 12 years old",
        ),
    ],
)
def test_coating_lasts_0_5_or_15_years_from_its_date(result, expected_life_y):
    assert result["remaining_life_y"] == approx(expected_life_y)
