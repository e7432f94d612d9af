from math import pi

import numpy as np
import pytest
from pytest import approx

from tests.engine.component_results import assess_components, compute_explained_values
from tests.engine.sensitivity.assumption_edits import build_pipe, compute_risks_by_tag, get_risk_range, run_study
from tests.support.equipment import DRUM, VALVE, assess_tables
from tests.support.plant import assess_component_rows, build_component_row


def build_liquid_leak(duration_s, **inputs):
    """Build inputs for a liquid that leaves the medium hole at 1 kg/s for `duration_s`."""
    return {
        "phase": "liquid",
        "liquid_density_kg_m3": 1000,
        "discharge_coefficient": 0.1,
        "pressure_kpag": (1 / (0.1 * pi / 4 * 0.0254**2)) ** 2 / (2 * 1000) / 1000,
        "mass_kg": duration_s,
        "inventory_mass_kg": duration_s,
    } | inputs


@pytest.mark.parametrize(
    ("inputs", "expected_m2"),
    [
        pytest.param(build_liquid_leak(100, fluid="H2S"), 2305.792, id="100 s"),
        pytest.param(build_liquid_leak(450, fluid="H2S"), (2305.792 + 3083.087) / 2, id="450 s"),
        pytest.param(build_liquid_leak(900, fluid="H2S"), (3083.087 + 4273.78) / 2, id="900 s"),
        pytest.param(build_liquid_leak(2100, fluid="H2S"), 0.25 * 4273.78 + 0.75 * 5661.158, id="2100 s"),
    ],
)
def test_area_is_interpolated_by_duration_and_clipped_at_first_curve(result, expected_m2):
    assert result["holes"]["medium"]["toxic_area_m2"] == approx(expected_m2)


@pytest.mark.parametrize(
    "inputs",
    [pytest.param({"toxics": "H2S:0.1", "mass_kg": 5000, "inventory_mass_kg": 5000}, id="10 percent of 5000 kg")],
)
def test_instantaneous_release_uses_toxic_mass(result):
    assert result["holes"]["rupture"]["toxic_area_m2"] == approx(121.4029 * 500**0.9674)


@pytest.mark.parametrize(
    ("inputs", "expected_m2", "expects_warning"),
    [
        pytest.param(build_liquid_leak(600, fluid="EE"), 0.6857, False, id="EE remains liquid"),
        pytest.param(build_liquid_leak(600, fluid="EE", boiling_point_c=0), 7.54, False, id="EE flashes"),
        pytest.param(build_liquid_leak(600, fluid="PO", boiling_point_c=0), 9.0397, False, id="PO flashes"),
        pytest.param(
            build_liquid_leak(600, fluid="water", toxics="H2S:0.5"), 3083.087 * 0.5**1.241, True, id="H2S in water"
        ),
        pytest.param(build_liquid_leak(600, fluid="TDI", boiling_point_c=0), 1011.9, True, id="TDI flashes"),
    ],
)
def test_flashing_liquid_uses_larger_of_liquid_and_gas_areas(result, expected_m2, expects_warning):
    assert result["holes"]["medium"]["toxic_area_m2"] == approx(expected_m2)
    assert ("TOXIC_PHASE_SUBSTITUTED" in result["warnings"]) == expects_warning


@pytest.mark.parametrize(
    "inputs", [pytest.param(build_liquid_leak(600, fluid="PO", phase="gas", mass_kg=1e6), id="PO")]
)
def test_stored_gas_uses_gas_curve(result):
    hole = result["holes"]["medium"]
    assert hole["toxic_area_m2"] == approx(0.9537 * hole["release_rate_kg_s"] ** 1.2097)
    assert "TOXIC_PHASE_SUBSTITUTED" not in result["warnings"]


@pytest.mark.parametrize(
    ("inputs", "expected_m2"),
    [
        pytest.param(build_liquid_leak(600, fluid="H2S"), 3083.087, id="no toxics"),
        pytest.param(
            build_liquid_leak(600, fluid="H2S", toxics="EO:0.25"),
            3083.087 * 0.75**1.241,
            id="25 percent of another toxic",
        ),
        pytest.param(
            build_liquid_leak(600, fluid="H2S", toxics="H2S:0.5"), 3083.087 * 0.5**1.241, id="fluid is listed"
        ),
        pytest.param(build_liquid_leak(600, fluid="H2S", toxics="EO:1"), 47.69, id="100 percent of another toxic"),
    ],
)
def test_toxic_fluid_has_fraction_that_listed_toxics_leave(result, expected_m2):
    assert result["holes"]["medium"]["toxic_area_m2"] == approx(expected_m2)


CARRIER = build_liquid_leak(600, fluid="water", molecular_weight=68)


@pytest.mark.parametrize(
    ("inputs", "expected_m2", "expects_warning"),
    [
        pytest.param(CARRIER | {"toxics": "H2S:0.00005"}, 0, False, id="at the IDLH"),
        pytest.param(CARRIER | {"toxics": "H2S:0.0000501"}, 3083.087 * 0.0000501**1.241, True, id="above the IDLH"),
        pytest.param(CARRIER | {"toxics": "TDI:0.00000001"}, 1011.9 * 1e-8**1.1, False, id="no IDLH"),
        pytest.param(CARRIER | {"toxics": "HF:0.000001;ammonia:0.5"}, 846.3 * 0.5**1.181, True, id="one of two below"),
    ],
)
def test_substance_at_or_below_idlh_is_ignored(result, expected_m2, expects_warning):
    """The carrier has twice the molecular weight of H2S, so 50 ppm by mass is 100 ppm by mole."""
    assert result["holes"]["medium"]["toxic_area_m2"] == approx(expected_m2)
    assert ("TOXIC_PHASE_SUBSTITUTED" in result["warnings"]) == expects_warning


@pytest.mark.parametrize(
    ("inputs", "expects_warning"),
    [
        pytest.param({"fluid": "Sour Gas"}, True, id="no toxics"),
        pytest.param({"fluid": "sour water", "toxics": "ammonia:0.01"}, True, id="another toxic"),
        pytest.param({"fluid": "sour gas", "toxics": "H2S:0.01"}, False, id="H2S listed"),
        pytest.param({}, False, id="sweet gas"),
    ],
)
def test_sour_fluid_without_h2s_raises_warning(result, expects_warning):
    assert ("SOUR_WITHOUT_H2S" in result["warnings"]) == expects_warning


ISOLATED_AT_300_S = {"isolation": "A", "fluid": "H2S", "mass_kg": 1e7, "pressure_kpag": 100, "detection": "A"}


@pytest.mark.parametrize(
    ("inputs", "expected_warnings"),
    [
        pytest.param(
            {"isolation": "A", "fluid": "H2S", "mass_kg": 10}, {"TOXIC_SHORT_DURATION"}, id="short continuous release"
        ),
        pytest.param(
            {"isolation": "A", "fluid": "H2S", "mass_kg": 5000, "inventory_mass_kg": 5000},
            set(),
            id="instantaneous curve exists",
        ),
        pytest.param(
            {"isolation": "A", "fluid": "CO", "mass_kg": 5000, "inventory_mass_kg": 5000},
            {"TOXIC_SHORT_DURATION", "TOXIC_NO_INSTANT_CURVE"},
            id="short, no instantaneous curve",
        ),
        pytest.param(
            {"isolation": "A", "fluid": "CO", "mass_kg": 1e7},
            {"TOXIC_NO_INSTANT_CURVE"},
            id="long, no instantaneous curve",
        ),
        pytest.param(ISOLATED_AT_300_S, set(), id="isolated at the first curve"),
        pytest.param(
            {"isolation": "A", "fluid": "AlCl3", "mass_kg": 0.001, "inventory_mass_kg": 0.001},
            set(),
            id="curve for any duration",
        ),
    ],
)
def test_release_outside_tabulated_curves_raises_warning(result, expected_warnings):
    assert set(result["warnings"]) & {"TOXIC_SHORT_DURATION", "TOXIC_NO_INSTANT_CURVE"} == expected_warnings


@pytest.mark.parametrize("inputs", [pytest.param(ISOLATED_AT_300_S, id="detection and isolation A")])
def test_isolation_limits_toxic_duration(result):
    assert result["holes"]["large"]["toxic_duration_s"] == 300


@pytest.mark.parametrize("settings", [pytest.param({"method": "api581-2000"}, id="2000")])
@pytest.mark.parametrize(
    ("inputs", "expected_m2", "expects_warning"),
    [
        pytest.param(build_liquid_leak(600, fluid="ammonia"), 811.474, False, id="ammonia"),
        pytest.param(build_liquid_leak(600, fluid="H2S"), 3083.087, True, id="H2S"),
        pytest.param(build_liquid_leak(600, fluid="water"), 0, False, id="water"),
    ],
)
def test_method_2000_warns_if_it_uses_2016_curve(result, expected_m2, expects_warning):
    assert result["holes"]["medium"]["toxic_area_m2"] == approx(expected_m2)
    assert ("TOXIC_FROM_2016" in result["warnings"]) == expects_warning


def test_explanation_names_substance_with_largest_area():
    actual = compute_explained_values(build_liquid_leak(600, fluid="water", toxics="H2S:0.25;EO:0.5"))
    assert (actual["toxic_substance"]["medium"], actual["toxic_fraction"]["medium"]) == ("H2S", 0.25)


def test_explanation_names_no_substance_for_nontoxic_fluid():
    assert set(compute_explained_values({}).get("toxic_substance", {"medium": None}).values()) == {None}


def build_ammonia_pipe(inventory_kg):
    return {"fluid": "ammonia", "phase": "liquid", "pressure_kpag": 1200, "temperature_c": 25} | {
        "mass_kg": min(inventory_kg, 4000),
        "inventory_mass_kg": inventory_kg,
    }


@pytest.mark.parametrize(
    ("inputs", "expected_m2"),
    [
        pytest.param(build_ammonia_pipe(50), 91, id="50 kg"),
        pytest.param(build_ammonia_pipe(4500), 9398, id="4500 kg"),
        pytest.param(build_ammonia_pipe(4600), 9477, id="4600 kg"),
        pytest.param(build_ammonia_pipe(20000), 11820, id="20000 kg"),
    ],
)
def test_ammonia_area_increases_with_inventory(result, expected_m2):
    assert result["consequence_area_m2"] == approx(expected_m2, abs=0.5)


@pytest.mark.parametrize(
    ("inputs", "settings", "expected_m2"),
    [
        pytest.param(build_liquid_leak(10, fluid="H2S"), {}, 121.4029 * 10**0.9674, id="pure"),
        pytest.param(build_liquid_leak(10, fluid="water", toxics="H2S:0.5"), {}, 121.4029 * 5**0.9674, id="mixture"),
        pytest.param(build_liquid_leak(301, fluid="ammonia"), {}, 636.7 + (846.3 - 636.7) / 300, id="not short"),
        pytest.param(build_liquid_leak(10, fluid="H2S"), {"method": "api581-2000"}, 2305.792, id="2000"),
    ],
)
def test_short_release_is_capped_at_instantaneous_area(result, expected_m2):
    assert result["holes"]["medium"]["toxic_area_m2"] == approx(expected_m2)


@pytest.mark.parametrize("substance", ["HF", "H2S", "ammonia", "chlorine"])
def test_small_inventory_has_at_most_instantaneous_area_of_its_mass(substance):
    """No hole of a random pipe exceeds the instantaneous curve at the inventory, unless it leaks for at least 300 s."""
    coefficient_m2, exponent = {
        "HF": (0.6120274, 1.4056),
        "H2S": (121.4029, 0.9674),
        "ammonia": (2.684, 0.9011),
        "chlorine": (3.528, 1.177),
    }[substance]
    rng = np.random.default_rng(0)
    rows = {
        f"T-{index}": {
            "fluid": substance,
            "phase": str(rng.choice(["gas", "liquid"])),
            "pressure_kpag": 10 ** rng.uniform(2, 4),
            "diameter_mm": rng.uniform(25, 600),
            "mass_kg": mass_kg,
            "inventory_mass_kg": mass_kg,
        }
        for index, mass_kg in enumerate(10 ** rng.uniform(0, 4, 100))
    }
    area_ratios = [
        hole["toxic_area_m2"] / (coefficient_m2 * rows[tag]["mass_kg"] ** exponent)
        for tag, result in assess_components(rows).items()
        for hole in result["holes"].values()
        if hole["toxic_duration_s"] < 300
    ]
    assert max(area_ratios) == approx(1)


SOUR_GAS_PIPE = {"fluid": "methane", "pressure_kpag": 3000, "length_m": 30}
ACID_PIPE = {"fluid": "acid", "phase": "liquid", "pressure_kpag": 1500, "length_m": 30}


def test_loop_chemistry_gives_toxic_area():
    components = [
        build_component_row("gas", **SOUR_GAS_PIPE, loop="CL-1"),
        build_component_row("acid", **ACID_PIPE, loop="CL-2"),
    ]
    loops = [{"loop": "CL-1", "h2s_mol_pct": 10}, {"loop": "CL-2", "hf_wt_pct": 88}]
    actual_m2 = [result["consequence_area_m2"] for result in assess_component_rows(components, loops=loops)]
    assert actual_m2 == approx([16_390, 408_900], rel=2e-3)


@pytest.mark.parametrize(
    ("inputs", "equivalent_toxics"),
    [
        pytest.param({"h2s_mol_pct": 10}, f"H2S:{0.1 * 34 / 23}", id="gas"),
        pytest.param({"h2s_mol_pct": 10, "phase": None}, f"H2S:{0.1 * 34 / 23}", id="inferred gas"),
        pytest.param({"h2s_mol_pct": 10, "fluid": "diesel", "phase": "two-phase"}, f"H2S:{3.4 / 149}", id="two-phase"),
        pytest.param({"h2s_mol_pct": 10, "fluid": "diesel", "phase": "liquid"}, None, id="liquid"),
        pytest.param({"h2s_mol_pct": 10, "fluid": "diesel", "phase": None}, None, id="inferred liquid"),
        pytest.param({"service": "sour_gas"}, f"H2S:{0.02 * 34 / 23}", id="typical H2S"),
        pytest.param({"service": "sour_gas", "h2s_mol_pct": 0}, None, id="supplied zero"),
        pytest.param({"h2s_mol_pct": 10, "toxics": "H2S:0.01"}, "H2S:0.01", id="listed"),
        pytest.param({"h2s_mol_pct": 10, "toxics": "H2S:0"}, None, id="listed zero"),
        pytest.param({"h2s_mol_pct": 90, "toxics": "CO:0.25"}, "CO:0.25;H2S:0.75", id="capped at remainder"),
        pytest.param({"service": "sour_gas", "fluid": "H2S"}, "H2S:1", id="fluid is H2S"),
        pytest.param(ACID_PIPE | {"service": "hf_acid"}, "HF:0.88", id="typical HF"),
        pytest.param(ACID_PIPE | {"hf_wt_pct": 50, "fluid": "HF"}, "HF:1", id="fluid is HF"),
        pytest.param(ACID_PIPE | {"hf_wt_pct": 88, "fluid": "LPG"}, None, id="hydrocarbon in an HF loop"),
    ],
)
def test_chemistry_gives_same_area_and_plume_as_listed_toxics(result, inputs, equivalent_toxics):
    listed_inputs = inputs | dict.fromkeys(["service", "h2s_mol_pct", "hf_wt_pct"]) | {"toxics": equivalent_toxics}
    expected = assess_components({"listed": listed_inputs})["listed"]
    assert (result["toxic_area_m2"] > 0) == (equivalent_toxics is not None)
    assert result["toxic_area_m2"] == approx(expected["toxic_area_m2"])
    assert result["toxic_distance_m"] == approx(expected["toxic_distance_m"])


@pytest.mark.parametrize("inputs", [pytest.param({"fluid": "sour gas", "service": "sour_gas"}, id="sour gas")])
def test_typical_h2s_is_reported_as_assumed_input(result):
    assert "h2s_mol_pct" in result["assumed_inputs"]
    assert set(result["warnings"]) & {"CHEMISTRY_ASSUMED", "SOUR_WITHOUT_H2S"} == {"CHEMISTRY_ASSUMED"}


def test_chemistry_gives_valve_same_risk_as_listed_toxics():
    def compute_valve_risk(drum_inputs):
        drum = DRUM | {"fluid": "methane", "phase": "gas", "h2s_mol_pct": 10} | drum_inputs
        return assess_tables({"components": [drum], "relief-devices": [VALVE]})[VALVE["tag"]]["risk_m2_per_year"]

    actual = compute_valve_risk({})
    assert actual == approx(compute_valve_risk({"toxics": {"H2S": 0.1 * 34 / 23}}))
    assert actual > compute_valve_risk({"toxics": {"H2S": 0}})


def test_sensitivity_varies_typical_h2s_over_service_range():
    pipe = build_pipe("typical", fluid="methane", phase="gas", service="sour_gas")
    risks = compute_risks_by_tag([pipe | {"tag": f"{pct}", "h2s_mol_pct": pct} for pct in (0.1, 10)])
    assert risks["10"] > 2 * risks["0.1"]
    assert get_risk_range(run_study([pipe]), "typical", "h2s_mol_pct") == approx((risks["0.1"], risks["10"]))
