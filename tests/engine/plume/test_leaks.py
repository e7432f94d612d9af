import numpy as np
import pytest
from pytest import approx

from rbi_service.engine.plume.atmosphere import Weather, build_atmosphere
from rbi_service.engine.plume.cloud import compute_cross_section
from rbi_service.engine.plume.leaks import compute_leak_distances_m
from rbi_service.engine.plume.zones import build_fixed_threshold, compute_footprint
from tests.engine.plume.random_leaks import OPEN_COUNTRY, WORST_CASE_WEATHER, build_random_leaks


@pytest.fixture(scope="module", params=[Weather("A", 1), Weather("D", 12), WORST_CASE_WEATHER], ids=str)
def atmosphere(request):
    return build_atmosphere(request.param, OPEN_COUNTRY)


@pytest.fixture(scope="module")
def leaks():
    return build_random_leaks(2000)


@pytest.fixture(scope="module")
def distances_m(leaks, atmosphere):
    return compute_leak_distances_m(leaks, atmosphere)


def test_concentration_does_not_increase_with_distance(leaks, atmosphere):
    concentrations_ppm = compute_cross_section(
        leaks.build_plume(atmosphere), atmosphere, np.geomspace(1, 50_000, 100)[:, None]
    ).concentration_ppm
    assert (concentrations_ppm[1:] <= concentrations_ppm[:-1] * (1 + 1e-12)).all()


def test_leak_distance_brackets_threshold_within_0_1_percent(leaks, atmosphere, distances_m):
    nearer_ppm, further_ppm = compute_cross_section(
        leaks.build_plume(atmosphere), atmosphere, distances_m * np.array([[0.999], [1.001]])
    ).concentration_ppm
    assert (nearer_ppm >= leaks.threshold_ppm)[distances_m > 0].all()
    assert (further_ppm < leaks.threshold_ppm)[distances_m < 50_000].all()


def test_leak_distance_equals_footprint_distance(leaks, atmosphere, distances_m):
    footprints = [
        compute_footprint(
            leaks.select_rows(np.array([index])).build_plume(atmosphere),
            atmosphere,
            build_fixed_threshold(leaks.threshold_ppm[index]),
        )
        for index in range(8)
    ]
    assert [zone.distance_m for zone in footprints] == approx(distances_m[:8], rel=1e-3)
