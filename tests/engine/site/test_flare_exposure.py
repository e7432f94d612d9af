"""The combined flux and noise of a site's flares at a receptor."""

import math

import pandas as pd
import pytest
from pytest import approx

from tests.engine.site.small_sites import assess_flares
from tests.support.plant import GAS_FLARE


@pytest.fixture(scope="module")
def single_flare_receptor():
    return assess_flares([GAS_FLARE]).receptors.iloc[0]


@pytest.fixture(scope="module")
def two_flare_assessment():
    """The second flare is at the same distance from the receptor as the first."""
    return assess_flares([GAS_FLARE, GAS_FLARE | {"tag": "FL-2", "x_m": 1200, "solar_kw_m2": 1.0}])


def test_fluxes_are_summed_with_solar_flux_counted_once(single_flare_receptor, two_flare_assessment):
    receptor = two_flare_assessment.receptors.iloc[0]
    assert receptor["flare_flux_kw_m2"] == approx(2 * (single_flare_receptor["flare_flux_kw_m2"] - 0.8) + 1.0)
    assert receptor["passed"]


def test_noise_levels_are_summed_as_energy(single_flare_receptor, two_flare_assessment):
    expected_db = single_flare_receptor["flare_noise_db"] + 10 * math.log10(2)
    assert two_flare_assessment.receptors["flare_noise_db"][0] == approx(expected_db)


def test_component_and_receptor_at_same_coordinates_have_same_flux(two_flare_assessment):
    assert two_flare_assessment.results["flare_flux_kw_m2"][0] == two_flare_assessment.receptors["flare_flux_kw_m2"][0]


VENT_SETTINGS = {"noise_model": "vent"}
"""The model that requires a relief pressure."""
INCOMPLETE_FLARES = [
    pytest.param({"x_m": None, "y_m": None}, "FLARE_FLUX_INCOMPLETE", id="no coordinates"),
    pytest.param({"relief_pressure_kpaa": None}, "FLARE_NOISE_INCOMPLETE", id="no relief pressure"),
    pytest.param({"stack_height_m": "tall"}, "FLARE_FLUX_INCOMPLETE", id="skipped row"),
]


@pytest.mark.parametrize(("overrides", "expected_warning"), INCOMPLETE_FLARES)
def test_pass_becomes_null_if_flare_is_incomplete(overrides, expected_warning):
    flares = [GAS_FLARE, GAS_FLARE | {"tag": "FL-2"} | overrides]
    receptor = assess_flares(flares, skip_bad_rows=True, settings=VENT_SETTINGS).receptors.iloc[0]
    assert receptor["passed"] is pd.NA
    assert expected_warning in receptor["warnings"]


@pytest.mark.parametrize(("overrides", "expected_warning"), INCOMPLETE_FLARES)
def test_failure_remains_if_flare_is_incomplete(overrides, expected_warning):
    flares = [GAS_FLARE, GAS_FLARE | {"tag": "FL-2"} | overrides]
    receptor = assess_flares(
        flares, receptor_limits={"limit_kw_m2": 1, "limit_db": 120}, skip_bad_rows=True, settings=VENT_SETTINGS
    ).receptors.iloc[0]
    assert not receptor["passed"]
    assert expected_warning in receptor["warnings"]
