"""A run rates each flare from the current relief loads of its site."""

from types import SimpleNamespace

import pytest

FLARE = {
    "tag": "FL-1",
    "x_m": 0,
    "y_m": 0,
    "stack_height_m": 90,
    "tip_diameter_m": 1.6,
    "lhv_mj_kg": 46,
    "lfl_vol_pct": 2.1,
}
FLARE |= {"heat_capacity_ratio": 1.13, "relief_pressure_kpaa": 500}
PROPANE = {
    "tag": "PSV-1",
    "unit": "gas",
    "flare": "FL-1",
    "cause": "power",
    "mass_flow_kg_s": 60,
    "molecular_weight": 44,
    "temperature_c": 40,
}
HYDROGEN = PROPANE | {
    "tag": "PSV-2",
    "cause": "blocked",
    "mass_flow_kg_s": 40,
    "molecular_weight": 2,
    "lhv_mj_kg": 120,
    "lfl_vol_pct": 4,
}


def run_and_get_zone_radius_m(site):
    return site.get(f"/runs/{site.run_assessment()}/flares")["items"][0]["radiation"]["zones"][0]["radius_m"]


@pytest.fixture(scope="module")
def flare_runs(api):
    """Run a site with one relief load, with two, and after the deletion of its flare."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows([FLARE], "flares")
    site.import_rows([PROPANE], "relief-devices")
    record.initial_radius_m = run_and_get_zone_radius_m(site)
    record.import_result = site.import_rows([PROPANE | {"mass_flow_kg_s": 61}, HYDROGEN], "relief-devices")
    record.final_radius_m = run_and_get_zone_radius_m(site)
    site.request_json("DELETE", "/flares/FL-1")
    record.findings = site.get(f"/runs/{site.run_assessment()}/findings")["items"]
    return record


def test_run_enlarges_radiation_zone_after_relief_load_is_added(flare_runs):
    assert (flare_runs.import_result["added"], flare_runs.import_result["changed"]) == (1, 1)
    assert flare_runs.final_radius_m > flare_runs.initial_radius_m


def test_run_reports_relief_loads_of_deleted_flare(flare_runs):
    assert [finding["code"] for finding in flare_runs.findings] == ["flare_rated"]
