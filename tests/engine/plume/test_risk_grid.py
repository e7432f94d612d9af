import numpy as np
import pytest
from pytest import approx

from rbi_service.engine.plume.exposure import compute_toxic_exposure
from rbi_service.engine.plume.risk_grid import RiskGrid, compute_risk_contour, compute_risk_grid
from rbi_service.engine.plume.wind_rose import build_default_wind_rose
from tests.engine.plume.random_leaks import (
    OPEN_COUNTRY,
    WESTERLY_ROSE,
    WORST_CASE_WEATHER,
    build_inactive_leaks,
    build_random_leaks,
    list_leak_tags,
)


def test_contour_of_annular_risk_has_area_of_annulus():
    x_m = np.linspace(-500, 500, 101)
    risk_per_year = 10 ** (-4 - np.abs(np.hypot(x_m, x_m[:, None]) - 200) / 100)
    contour = compute_risk_contour(RiskGrid(x_m, x_m, risk_per_year), 1e-5)
    assert [len(polygon) for polygon in contour.polygons] == [2]
    assert contour.area_m2 == approx(np.pi * (300**2 - 100**2), rel=0.01)


def test_leaks_without_frequency_or_coordinates_give_no_grid():
    assert compute_risk_grid(build_inactive_leaks(), WESTERLY_ROSE, OPEN_COUNTRY) is None


@pytest.mark.parametrize(
    "rose",
    [
        pytest.param(build_default_wind_rose(), id="uniform"),
        pytest.param(WESTERLY_ROSE, id="westerly"),
    ],
)
def test_risk_grid_approximates_exact_risk(rose):
    leaks = build_random_leaks(600)
    # The grid sums over substances, so the exact calculation needs a separate component for each leak.
    leaks.component_index[:] = np.arange(600)
    grid = compute_risk_grid(leaks, rose, OPEN_COUNTRY, min_risk_per_year=1e-6)
    x_m, y_m = (axis.ravel() for axis in np.meshgrid(grid.x_m[::7], grid.y_m[::7]))
    receptors = compute_toxic_exposure(
        leaks, list_leak_tags(leaks), x_m, y_m, rose, WORST_CASE_WEATHER, OPEN_COUNTRY
    ).receptors
    expected = np.array([receptor.get("individual_risk_per_year", np.nan) for receptor in receptors])
    actual = grid.individual_risk_per_year[::7, ::7].ravel()
    is_significant = expected > 1e-7
    assert is_significant.sum() > 100
    assert (abs(actual[is_significant] / expected[is_significant] - 1) < 0.2).mean() > 0.9
