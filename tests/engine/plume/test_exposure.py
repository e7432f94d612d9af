import numpy as np
from pytest import approx

from rbi_service.engine.plume import exposure as exposure_module
from rbi_service.engine.plume.exposure import compute_toxic_exposure, sum_receptor_exposures
from tests.engine.plume.random_leaks import (
    OPEN_COUNTRY,
    WESTERLY_ROSE,
    WORST_CASE_WEATHER,
    build_inactive_leaks,
    build_random_leaks,
    list_leak_tags,
)
from tests.support.cases import assert_matches


def test_exposures_of_subsets_sum_to_complete_exposure(monkeypatch):
    leaks, x_m, y_m = build_random_leaks(800), np.array([300.0, 2500, 40_000]), np.array([300.0, 0, 0])

    def compute_receptor_exposures(subset):
        return compute_toxic_exposure(
            subset, list_leak_tags(leaks), x_m, y_m, WESTERLY_ROSE, WORST_CASE_WEATHER, OPEN_COUNTRY
        ).receptors

    complete_exposures = compute_receptor_exposures(leaks)
    assert len(complete_exposures[0]["toxic_contributors"]) == 20
    monkeypatch.setattr(exposure_module, "LEAK_BLOCK_SIZE", 40)
    partial_exposures = [
        compute_receptor_exposures(leaks.select_rows(leaks.component_index % 3 == remainder)) for remainder in range(3)
    ]
    for index, expected in enumerate(complete_exposures):
        assert_matches(
            sum_receptor_exposures([exposures[index] for exposures in partial_exposures]), expected, rtol=1e-9
        )


def test_leaks_without_frequency_or_coordinates_add_no_exposure():
    leaks = build_inactive_leaks()
    actual = compute_toxic_exposure(
        leaks, list_leak_tags(leaks), np.zeros(1), np.zeros(1), WESTERLY_ROSE, WORST_CASE_WEATHER, OPEN_COUNTRY
    )
    assert actual.receptors == [sum_receptor_exposures([])]
    assert actual.receptor_risk_per_year == approx([0, np.nan], nan_ok=True)
