import numpy as np
import pytest
from pytest import approx

from tests.engine.plume.random_leaks import WESTERLY_ROSE, build_wind_rose_from_rows


def test_class_fractions_sum_to_one():
    assert sum(weather_class.total_fraction for weather_class in WESTERLY_ROSE.classes) == approx(1)


@pytest.mark.parametrize("direction_count", [3, 4, 6, 8, 12])
def test_equal_sectors_cover_all_directions_uniformly(direction_count):
    rose = build_wind_rose_from_rows(
        [(10.1 + 360 * index / direction_count, "D", 3, 1) for index in range(direction_count)]
    )
    assert rose.classes[0].compute_time_fraction(np.linspace(-np.pi, np.pi, 50), np.array(0.1)) == approx(0.1 / np.pi)
    assert rose.uncovered_deg == 0


def test_uneven_sectors_end_halfway_to_neighbours_in_any_class():
    rose = build_wind_rose_from_rows([(360, "D", 3, 1), (90, "F", 2, 1), (200, "D", 3, 0), (300, "D", 3, 2)])
    assert rose.sectors_deg == {0: (-30, 45), 90: (45, 145), 200: (145, 250), 300: (250, 330)}
    actual = rose.classes[0].compute_time_fraction(np.radians([40, -30, 180]), np.radians(5))
    assert actual == approx([0.25 * 10 / 75, 0.25 * 5 / 75 + 0.5 * 5 / 80, 0])


def test_single_direction_is_not_spread_over_all_directions():
    rose = build_wind_rose_from_rows([(270, "D", 3, 1)])
    assert (rose.sectors_deg, rose.uncovered_deg) == ({270: (247.5, 292.5)}, 315)


@pytest.mark.parametrize("seed", range(5))
def test_random_rose_conserves_shares_and_covers_every_bearing(seed):
    rng = np.random.default_rng(seed)
    directions_deg = np.arange(0, 360, 60) + rng.uniform(0, 59, 6)
    (weather_class,) = build_wind_rose_from_rows(
        [(value, "D", 3, rng.uniform(1, 9)) for value in directions_deg]
    ).classes
    fractions = weather_class.compute_time_fraction(np.radians(np.arange(-180, 180)), np.radians(0.5))
    assert fractions.min() > 0
    assert fractions.sum() == approx(1)


def test_zero_total_share_raises_value_error():
    with pytest.raises(ValueError, match=r"share.*\b0\b"):
        build_wind_rose_from_rows([(0, "D", 3, 0)])
