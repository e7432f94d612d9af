from math import cosh, sinh

import numpy as np
import pytest
from chemicals import Pc, Tb, Tc, dippr, vapor_pressure
from pytest import approx

from rbi_service.arrays import CategoricalArray
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.consequence.fluid import FLUIDS, compute_vapour_pressure_kpaa
from tests.engine.component_results import assess_components, compute_explained_values, explain_component
from tests.support.cases import assert_names_values

PENTANE = {"fluid": "pentane", "phase": "liquid"}
PROPANE_DRUM = {"fluid": "propane", "phase": "liquid", "temperature_c": 40, "component_type": "DRUM"}


def test_fluid_members_table_lists_every_fluid():
    assert tuple(read_coefficient_table("fluid_members")["fluid"]) == FLUIDS


@pytest.mark.parametrize("fluid", FLUIDS)
def test_vapour_pressure_matches_chemicals_library_for_heaviest_member(fluid):
    substance = read_coefficient_table("fluid_members").set_index("fluid")["heaviest"][fluid]
    cas = read_coefficient_table("vapour_pressures").set_index("substance")["cas"][substance]
    if cas in vapor_pressure.Psat_data_Perrys2_8.index:
        fit = vapor_pressure.Psat_data_Perrys2_8.loc[cas]
        expected_pa = {
            temperature_k: dippr.EQ101(temperature_k, fit.C1, fit.C2, fit.C3, fit.C4, fit.C5)
            for temperature_k in (Tb(cas), 0.9 * fit.Tmax)
        }
    else:
        expected_pa = {Tb(cas): 101_325, Tc(cas) - 1e-3: Pc(cas)}
    actual_kpaa = compute_vapour_pressure_kpaa(
        CategoricalArray((fluid,), np.zeros(2, int)), np.array(list(expected_pa))
    )
    assert (1000 * actual_kpaa).tolist() == approx(list(expected_pa.values()), rel=1e-3)


@pytest.mark.parametrize(
    ("inputs", "expects_warning"),
    [
        pytest.param(PROPANE_DRUM | {"pressure_kpag": 15}, True, id="bar entered as kPa"),
        pytest.param(PROPANE_DRUM | {"pressure_kpag": 1500}, False, id="above the vapour pressure"),
        pytest.param(
            PROPANE_DRUM | {"pressure_kpag": 15, "liquid_height_m": 40}, False, id="static head adds pressure"
        ),
        pytest.param(
            {"fluid": "methane", "phase": "liquid", "temperature_c": 40}, True, id="liquid above the critical point"
        ),
        pytest.param(
            {"fluid": "steam", "pressure_kpag": 4000, "temperature_c": 150}, True, id="steam below saturation"
        ),
        pytest.param({"fluid": "steam", "pressure_kpag": 1000, "temperature_c": 184}, False, id="saturated steam"),
        pytest.param({"fluid": "gas oil", "temperature_c": 300}, False, id="gas oil carried in hydrogen"),
        pytest.param({"phase": "two-phase"}, False, id="gas with condensate"),
        pytest.param(PROPANE_DRUM | {"pressure_kpag": 15, "boiling_point_c": 60}, False, id="supplied boiling point"),
        pytest.param({"fluid": "chlorine", "toxics": "Cl2:1"}, True, id="toxics list the fluid itself"),
        pytest.param({"fluid": "chlorine", "toxics": "HCl:0.9"}, False, id="toxics are mainly another substance"),
    ],
)
def test_implausible_phase_raises_warning(result, expects_warning):
    assert ("PHASE_IMPLAUSIBLE" in result["warnings"]) == expects_warning


def test_implausible_phase_does_not_change_consequence():
    drum = PROPANE_DRUM | {"pressure_kpag": 15}
    results = assess_components({"checked": drum, "unchecked": drum | {"boiling_point_c": -21}})
    assert results["checked"]["consequence_area_m2"] == results["unchecked"]["consequence_area_m2"]


def test_implausible_phase_message_names_both_pressures():
    assumptions = explain_component(PROPANE_DRUM | {"pressure_kpag": 15})["explanation"]["assumptions"]
    (warning,) = (entry for entry in assumptions if entry["code"] == "PHASE_IMPLAUSIBLE")
    assert_names_values(warning["message"], ["116 kPaa", "379 kPaa"])
    assert "bar" in warning["remedy"]


@pytest.mark.parametrize(
    ("pressure_kpag", "expected_phase"),
    [
        (250, "gas"),
        (300, "liquid"),
    ],
)
def test_blank_phase_is_derived_from_vapour_pressure(pressure_kpag, expected_phase):
    drum = PROPANE_DRUM | {"pressure_kpag": pressure_kpag}
    derived, supplied = assess_components(
        {"derived": drum | {"phase": None}, "supplied": drum | {"phase": expected_phase}}
    ).values()
    assert derived["consequence_area_m2"] == supplied["consequence_area_m2"]
    assert set(derived["warnings"]) - set(supplied["warnings"]) == {"PHASE_ASSUMED"}


def compute_heat_capacity_ratio(cp_j_mol_k):
    return cp_j_mol_k / (cp_j_mol_k - 8.314462618)


def compute_natural_gas_ratio(temperature_k):
    return compute_heat_capacity_ratio(
        12.3 + 0.115 * temperature_k - 2.87e-5 * temperature_k**2 - 1.3e-9 * temperature_k**3
    )


@pytest.mark.parametrize(
    ("inputs", "expected_ratio", "expected_warnings"),
    [
        pytest.param({"temperature_c": 150 - 273.15}, compute_natural_gas_ratio(200), {"CP_RANGE"}, id="150 K"),
        pytest.param({"temperature_c": 200.5 - 273.15}, compute_natural_gas_ratio(200.5), set(), id="200.5 K"),
        pytest.param({"temperature_c": 999.5 - 273.15}, compute_natural_gas_ratio(999.5), set(), id="999.5 K"),
        pytest.param({"temperature_c": 1000.5 - 273.15}, compute_natural_gas_ratio(1000), {"CP_RANGE"}, id="1000.5 K"),
        pytest.param({"temperature_c": 900, "heat_capacity_ratio": 1.3}, 1.3, set(), id="supplied"),
        pytest.param({"temperature_c": -160, "phase": "liquid"}, None, set(), id="liquid"),
        pytest.param({"temperature_c": 900, "fluid": "TDI"}, 1.4, {"K_ASSUMED"}, id="no coefficients"),
        pytest.param({"fluid": "TDI", "heat_capacity_ratio": 1.1}, 1.1, set(), id="no coefficients, supplied"),
        pytest.param({"fluid": "TDI", "phase": "liquid"}, None, set(), id="no coefficients, liquid"),
    ],
)
def test_heat_capacity_temperature_is_clipped_to_200_to_1000_k(result, expected_ratio, expected_warnings):
    assert result["heat_capacity_ratio"] == approx(expected_ratio)
    assert set(result["warnings"]) & {"CP_RANGE", "K_ASSUMED"} == expected_warnings


@pytest.mark.parametrize("inputs", [pytest.param({"fluid": "steam", "temperature_c": 326.85}, id="600 K")])
def test_heat_capacity_of_steam_uses_aly_lee_equation(result):
    cp_j_mol_k = 33.4 + 26.8 * (2610 / 600 / sinh(2610 / 600)) ** 2 + 8.9 * (1170 / 600 / cosh(1170 / 600)) ** 2
    assert result["heat_capacity_ratio"] == approx(compute_heat_capacity_ratio(cp_j_mol_k))


@pytest.mark.parametrize(
    ("inputs", "expected_phase", "expects_warning"),
    [
        pytest.param(PENTANE | {"boiling_point_c": 26.7}, "gas", False, id="boils at 26.7 C"),
        pytest.param(PENTANE | {"boiling_point_c": 26.8}, "liquid", False, id="boils at 26.8 C"),
        pytest.param(PENTANE | {"phase": "gas"}, "gas", False, id="stored as gas"),
        pytest.param(PENTANE | {"phase": "two-phase"}, "liquid", True, id="two-phase"),
    ],
)
def test_final_phase_is_liquid_only_if_boiling_point_exceeds_26_7_c(result, expected_phase, expects_warning):
    assert result["final_phase"] == expected_phase
    assert ("TWO_PHASE_AS_LIQUID" in result["warnings"]) == expects_warning


@pytest.mark.parametrize(
    ("fluid_inputs", "expected_weight"),
    [
        pytest.param({"fluid": "Pyrophoric"}, 1, id="pyrophoric"),
        pytest.param({"fluid": "steam", "temperature_c": 500, "autoignition_c": 100}, 0, id="nonflammable"),
    ],
)
def test_autoignition_weight_is_fixed_for_pyrophoric_and_nonflammable_fluids(fluid_inputs, expected_weight):
    assert compute_explained_values(fluid_inputs)["autoignition_weight"] == expected_weight


LNG_PIPE = {"fluid": "LNG", "phase": "liquid", "pressure_kpag": 500, "temperature_c": -160, "length_m": 30}


@pytest.mark.parametrize(
    ("inputs", "expected_kg_m3"),
    [
        pytest.param(LNG_PIPE, 430, id="LNG"),
        pytest.param(LNG_PIPE | {"fluid": "lng", "temperature_c": 20}, 430, id="name alone"),
        pytest.param(LNG_PIPE | {"fluid": "natural gas"}, 430, id="cryogenic alias"),
        pytest.param(LNG_PIPE | {"fluid": "C1-C2"}, 430, id="cryogenic table name"),
        pytest.param(LNG_PIPE | {"fluid": "C1-C2", "temperature_c": -82}, 250.512, id="above critical temperature"),
        pytest.param(LNG_PIPE | {"fluid": "nitrogen"}, 808, id="another cryogenic fluid"),
        pytest.param(LNG_PIPE | {"liquid_density_kg_m3": 460}, 460, id="supplied"),
    ],
)
def test_lng_has_its_own_default_density(result, expected_kg_m3):
    assert result["mass_kg"] == approx(expected_kg_m3 * np.pi / 4 * 0.2**2 * 30)


@pytest.mark.parametrize("inputs", [pytest.param(LNG_PIPE, id="LNG")])
def test_lng_area_uses_lng_density(result):
    assert result["consequence_area_m2"] == approx(601, abs=0.5)
