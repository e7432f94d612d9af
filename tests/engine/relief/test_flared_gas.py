"""The properties that a relief load takes where it omits them."""

import pytest
from pytest import approx

from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.relief.flared_gas import build_scenario_flare_inputs
from rbi_service.engine.relief.scenarios import ReliefScenario

FLARE = {"lhv_mj_kg": 45, "lfl_vol_pct": 2, "heat_capacity_ratio": 1.15}
HYDROGEN_WARNINGS = {"LOAD_HYDROGEN_ASSUMED"}


@pytest.mark.parametrize(
    ("load", "flare", "expected_properties", "expected_warnings"),
    [
        pytest.param({"molecular_weight": 2}, FLARE, [120.9, 4, 1.41], HYDROGEN_WARNINGS, id="hydrogen"),
        pytest.param({"molecular_weight": 9.025}, {}, [57.845, 4.4444, 1.3531], HYDROGEN_WARNINGS, id="equimolar"),
        pytest.param(
            {"molecular_weight": 9.025}, {"lhv_mj_kg": 70}, [70, 4.4444, 1.3531], HYDROGEN_WARNINGS, id="richer flare"
        ),
        pytest.param(
            {"molecular_weight": 9, "lhv_mj_kg": 20, "lfl_vol_pct": 6, "heat_capacity_ratio": 1.2},
            FLARE,
            [20, 6, 1.2],
            set(),
            id="supplied properties",
        ),
        pytest.param(
            {"molecular_weight": 17}, FLARE, [45, 2, 1.15], {"LOAD_LHV_ASSUMED", "LOAD_LFL_ASSUMED"}, id="heavier gas"
        ),
    ],
)
def test_omitted_properties_depend_on_molecular_weight(load, flare, expected_properties, expected_warnings):
    check_results = CheckResults()
    scenario = ReliefScenario("fire", None, [load | {"mass_flow_kg_s": 1, "temperature_c": 60}])
    inputs = build_scenario_flare_inputs(scenario, flare, check_results)
    assert [inputs[name] for name in FLARE] == approx(expected_properties, rel=1e-4)
    assert check_results.warnings == expected_warnings
