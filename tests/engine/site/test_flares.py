"""Rating the flares of a site, from supplied flows or from the loads of their relief devices."""

import random

import pytest
from pytest import approx

from rbi_service import InputError, assess, calculate
from tests.engine.site.small_sites import assess_flares
from tests.support.plant import GAS_FLARE, build_component_row

LOADED_FLARE = {
    "tag": "FL-1",
    "x_m": 0,
    "y_m": 0,
    "stack_height_m": 90,
    "tip_diameter_m": 1.6,
    "lhv_mj_kg": 46,
    "lfl_vol_pct": 2.1,
    "heat_capacity_ratio": 1.13,
    "relief_pressure_kpaa": 500,
}
PROPANE_LOAD = {
    "tag": "PSV-1",
    "unit": "gas",
    "flare": "FL-1",
    "cause": "power",
    "mass_flow_kg_s": 60,
    "molecular_weight": 44,
    "temperature_c": 40,
}
HYDROGEN_LOAD = PROPANE_LOAD | {
    "tag": "PSV-2",
    "cause": "blocked",
    "mass_flow_kg_s": 40,
    "molecular_weight": 2,
    "lhv_mj_kg": 120,
    "lfl_vol_pct": 4,
}
DISTANT_GATE = {"tag": "gate", "x_m": 900, "y_m": 0, "limit_kw_m2": 5}


def calculate_standalone_radiation(flare, wind_speed_m_s):
    inputs = {name: value for name, value in flare.items() if name not in ("tag", "x_m", "y_m", "relief_pressure_kpaa")}
    receptors = [{"name": "gate", "east_m": 600, "north_m": 0}]
    return calculate("flare-radiation", inputs | {"wind_speed_m_s": wind_speed_m_s, "receptors": receptors})


def assess_relief_loads(devices, flare=LOADED_FLARE, **options):
    return assess([build_component_row()], flares=[flare], relief_devices=devices, receptors=[DISTANT_GATE], **options)


def test_site_flare_equals_standalone_calculation_at_site_wind_speed():
    assessment = assess_flares([GAS_FLARE], settings={"wind_speed_m_s": 4})
    expected = calculate_standalone_radiation(GAS_FLARE, wind_speed_m_s=4)
    assert assessment.flares["radiation"][0]["zones"] == expected["zones"]
    assert assessment.receptors["flare_flux_kw_m2"][0] == approx(expected["receptors"][0]["worst_flux_kw_m2"])


def test_multi_point_site_flare_equals_standalone_calculation():
    flare = GAS_FLARE | {"source_model": "multi-point", "transmissivity_model": "wayne", "relative_humidity_pct": 60}
    expected = calculate_standalone_radiation(flare, wind_speed_m_s=8.9)["receptors"][0]["worst_flux_kw_m2"]
    actual = assess_flares([flare]).receptors["flare_flux_kw_m2"][0]
    assert actual == approx(expected)
    assert actual != approx(assess_flares([flare | {"source_model": None}]).receptors["flare_flux_kw_m2"][0])


def test_flares_are_ranked_by_ground_flux_over_limit():
    assessment = assess_flares([GAS_FLARE, GAS_FLARE | {"tag": "short", "stack_height_m": 40}])
    assert assessment.flares[["rank", "tag"]].to_numpy().tolist() == [[1, "short"], [2, "FL-1"]]


def test_flare_that_cannot_be_rated_is_rejected_at_its_row():
    with pytest.raises(InputError) as error:
        assess_flares([GAS_FLARE, GAS_FLARE | {"tag": "FL-2", "lfl_vol_pct": None}])
    assert [(problem.row, problem.column) for problem in error.value.problems] == [(2, "lfl_vol_pct")]


def test_radiation_scenario_is_selected_by_heat_release_not_mass_flow():
    flare = assess_relief_loads([PROPANE_LOAD, HYDROGEN_LOAD]).flares.iloc[0]
    assert flare["load"]["governing_cause"] == "power"
    assert (flare["radiation_scenario"], flare["noise_scenario"]) == ("blocked", "blocked")
    assert flare["radiation"]["heat_release_kw"] == approx(40 * 120_000)
    assert "LOAD_LHV_ASSUMED" in flare["warnings"]


def test_supplied_flow_below_governing_load_is_finding():
    flare = LOADED_FLARE | {"mass_flow_kg_s": 50, "temperature_c": 40, "molecular_weight": 44}
    findings = assess_relief_loads([PROPANE_LOAD], flare).findings
    assert findings.query("code == 'typed_flow'")[["value", "limit"]].to_numpy().tolist() == [[50, 60]]


@pytest.mark.parametrize(
    ("devices", "flare"),
    [
        pytest.param(None, LOADED_FLARE, id="no devices"),
        pytest.param(
            [PROPANE_LOAD, HYDROGEN_LOAD], LOADED_FLARE | {"lhv_mj_kg": None}, id="load without heating value"
        ),
        pytest.param([PROPANE_LOAD, HYDROGEN_LOAD | {"mass_flow_kg_s": "lots"}], LOADED_FLARE, id="skipped device"),
    ],
)
def test_missing_load_leaves_receptor_undecided(devices, flare):
    receptors = assess_relief_loads(devices, flare, skip_bad_rows=True).receptors
    assert receptors["passed"].isna().all()
    assert "FLARE_FLUX_INCOMPLETE" in receptors["warnings"][0]


SHORT_FLARE = LOADED_FLARE | {"stack_height_m": 60, "tip_diameter_m": 0.6, "lhv_mj_kg": 45, "lfl_vol_pct": 2}
SUNLESS_FLARE = SHORT_FLARE | {"solar_kw_m2": 0}
WARM_PROPANE_LOAD = PROPANE_LOAD | {"temperature_c": 60}
WARM_HYDROGEN_LOAD = HYDROGEN_LOAD | {"cause": "power", "mass_flow_kg_s": 15, "temperature_c": 60}


@pytest.mark.parametrize(
    ("solar_kw_m2", "expected_flux_kw_m2", "expected_passed", "expected_assumed"),
    [(None, 5.41, False, 0.9), (0.9, 5.41, False, None), (0, 4.51, True, None)],
)
def test_blank_solar_flux_is_full_sun(solar_kw_m2, expected_flux_kw_m2, expected_passed, expected_assumed):
    flare = SHORT_FLARE | {"solar_kw_m2": solar_kw_m2}
    assessment = assess_relief_loads([WARM_PROPANE_LOAD | {"mass_flow_kg_s": 22}], flare)
    radiation = assessment.flares["radiation"][0]
    assert radiation["max_ground_flux_kw_m2"] == approx(expected_flux_kw_m2, abs=0.005)
    assert radiation["checks"]["ground_flux"] is expected_passed
    assert radiation["assumed"].get("solar_kw_m2") == expected_assumed
    assert assessment.receptors["flare_flux_kw_m2"][0] == approx(radiation["receptors"][0]["worst_flux_kw_m2"])


def test_failure_of_sis_with_smaller_flow_can_govern_radiation():
    loads = [WARM_PROPANE_LOAD | {"mass_flow_kg_s": 16, "sis_sil": 3}, WARM_HYDROGEN_LOAD | {"sis_sil": 3}]
    flare = assess_relief_loads(loads, SUNLESS_FLARE).flares.iloc[0]
    assert [(scenario["name"], scenario["mass_flow_kg_s"]) for scenario in flare["scenarios"]] == [
        ("power", 16),
        ("power (trip PSV-2 fails)", 15),
    ]
    assert flare["radiation_scenario"] == "power (trip PSV-2 fails)"
    assert flare["radiation"]["max_ground_flux_kw_m2"] == approx(4.69, abs=0.005)
    assert not flare["radiation"]["checks"]["ground_flux"]
    assert (flare["load"]["causes"]["power"]["failed_sis"], flare["load"]["hydraulic_failed_sis"]) == ("PSV-1", "PSV-2")


@pytest.mark.parametrize("seed", range(3))
def test_load_with_own_sis_never_lowers_flux_or_noise(seed):
    rng = random.Random(seed)
    loads = [
        PROPANE_LOAD
        | {"tag": f"PSV-{index}", "sis_sil": 3 if index else None, "mass_flow_kg_s": rng.uniform(10, 20)}
        | {"molecular_weight": rng.choice([2, 6, 12, 30, 44, 90])}
        for index in range(6)
    ]
    flares = [SHORT_FLARE | {"tag": f"FL-{load_count}"} for load_count in range(2, 7)]
    devices = [
        load | {"tag": f"{load['tag']}/{load_count}", "flare": f"FL-{load_count}"}
        for load_count in range(2, 7)
        for load in loads[:load_count]
    ]
    profiles = assess([build_component_row()], flares=flares, relief_devices=devices).flares.sort_values("tag")[
        "profile"
    ]
    for name in ("flux_kw_m2", "noise_db"):
        base_values = [profile[0][name] for profile in profiles]
        assert base_values == sorted(base_values)


def test_hydrogen_load_without_properties_fails_ground_flux():
    flare = assess_relief_loads(
        [WARM_HYDROGEN_LOAD | {"lhv_mj_kg": None, "lfl_vol_pct": None}], SUNLESS_FLARE
    ).flares.iloc[0]
    assert flare["radiation"]["max_ground_flux_kw_m2"] == approx(4.69 * 120.9 / 120, abs=0.005)
    assert not flare["radiation"]["checks"]["ground_flux"]
    assert "LOAD_HYDROGEN_ASSUMED" in flare["warnings"]
