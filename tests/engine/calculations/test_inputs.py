"""Validation of the inputs of the flare and relief calculations, and the report of defaults."""

import pytest

from rbi_service import InputError
from tests.engine.calculations.examples import calculate_example
from tests.support.cases import assert_names_values


def get_first_problem(calculation_name, overrides):
    with pytest.raises(InputError) as error:
        calculate_example(calculation_name, **overrides)
    return error.value.problems[0]


def build_segment(segment_id, downstream_id, **columns):
    return {"id": segment_id, "downstream": downstream_id, "length_m": 10, **columns}


@pytest.mark.parametrize(
    ("calculation_name", "overrides", "expected_field", "expected_code", "expected_values"),
    [
        pytest.param(
            "flare-stack", {"mass_flow_kgs": 1}, "mass_flow_kgs", "UNKNOWN_KEY", ["mass_flow_kg_s"], id="misspelt key"
        ),
        pytest.param(
            "flare-stack",
            {"lfl_vol_pct": None},
            "lfl_vol_pct",
            "MISSING_VALUE",
            ["composition_mol_pct"],
            id="no flammable limit",
        ),
        pytest.param(
            "flare-stack",
            {"solar_kw_m2": 5},
            "radiation_limit_kw_m2",
            "INCONSISTENT",
            ["solar_kw_m2"],
            id="solar flux above the limit",
        ),
        pytest.param(
            "flare-stack",
            {"transmissivity_model": "humidity"},
            "relative_humidity_pct",
            "MISSING_VALUE",
            ["humidity"],
            id="no humidity",
        ),
        pytest.param(
            "flare-noise",
            {"relief_pressure_kpaa": 90},
            "relief_pressure_kpaa",
            "INCONSISTENT",
            ["101.325"],
            id="pressure below ambient",
        ),
        pytest.param(
            "flare-radiation",
            {"receptors": [{"name": "gate", "east_m": 1}]},
            "receptors[0].north_m",
            "MISSING_VALUE",
            [],
            id="incomplete receptor",
        ),
        pytest.param(
            "gas-mixture",
            {"composition_mol_pct": {"methanee": 100}},
            "composition_mol_pct.methanee",
            "UNKNOWN_GAS",
            ["methane"],
            id="misspelt gas",
        ),
    ],
)
def test_invalid_input_gives_field_code_and_values(
    calculation_name, overrides, expected_field, expected_code, expected_values
):
    problem = get_first_problem(calculation_name, overrides)
    assert (problem.column, problem.code) == (expected_field, expected_code)
    assert_names_values(problem.message, expected_values)


@pytest.mark.parametrize(
    ("calculation_name", "overrides", "expected_field"),
    [
        pytest.param(
            "flare-stack", {"transmissivity_model": "wayne"}, "transmissivity_model", id="Wayne model for stack sizing"
        ),
        pytest.param(
            "flare-radiation",
            {"transmissivity_model": "wayne"},
            "relative_humidity_pct",
            id="Wayne model without humidity",
        ),
        pytest.param(
            "flare-radiation",
            {"receptors": [{"name": "a", "east_m": 1, "north_m": 1, "normal": [0, 0, 0]}]},
            "receptors[0].normal",
            id="zero normal vector",
        ),
        pytest.param("flare-noise-spectrum", {"sound_power_db": [120] * 8}, "sound_power_db", id="eight octave bands"),
        pytest.param(
            "flare-noise-spectrum", {"temperature_c": None}, "temperature_c", id="spectrum without temperature"
        ),
        pytest.param(
            "flare-noise-spectrum",
            {"relief_pressure_kpaa": 90},
            "relief_pressure_kpaa",
            id="spectrum below ambient pressure",
        ),
        pytest.param(
            "flare-header",
            {
                "segments": [
                    build_segment("out", None),
                    build_segment("north", "south"),
                    build_segment("south", "north"),
                ]
            },
            "segments[1].downstream",
            id="cycle of segments",
        ),
        pytest.param(
            "flare-header",
            {"segments": [build_segment("north", "south"), build_segment("south", "north")]},
            "segments",
            id="no outlet segment",
        ),
        pytest.param(
            "flare-header",
            {"segments": [build_segment("north", None), build_segment("north", None)]},
            "segments[1].id",
            id="duplicate segment id",
        ),
        pytest.param(
            "flare-header",
            {"segments": [build_segment("north", None, nps=13), build_segment("south", "north")]},
            "segments[0].nps",
            id="nonstandard pipe size",
        ),
        pytest.param(
            "flare-header",
            {"segments": [build_segment("north", None)]},
            "sources[1].segment",
            id="source on unknown segment",
        ),
        pytest.param(
            "flare-header",
            {"flow_model": "adiabatic"},
            "sources[0].heat_capacity_ratio",
            id="adiabatic without heat capacity ratio",
        ),
        pytest.param(
            "flare-header", {"segments": [build_segment("north", None)] * 2001}, "segments", id="too many segments"
        ),
        pytest.param(
            "knockout-drum", {"liquid_density_kg_m3": 2}, "liquid_density_kg_m3", id="liquid lighter than gas"
        ),
        pytest.param("depressuring", {"design_pressure_kpag": None}, "design_pressure_kpag", id="no design pressure"),
        pytest.param("thermal-expansion", {"wall_thickness_mm": 200}, "wall_thickness_mm", id="wall too thick"),
        pytest.param("relief-cascade", {"set_pressure_kpag": 70}, "set_pressure_kpag", id="set pressure too low"),
        pytest.param(
            "smokeless-steam", {"composition_mass_pct": {"etylene": 100}}, "composition_mass_pct", id="misspelt gas"
        ),
        pytest.param(
            "flare-system",
            {"header": {"segments": [build_segment("north", None)]}},
            "devices[1].segment",
            id="device on unknown segment",
        ),
        pytest.param("design-review", {"pocket": True}, "pocket", id="unknown design fact"),
    ],
)
def test_invalid_input_names_its_field(calculation_name, overrides, expected_field):
    assert get_first_problem(calculation_name, overrides).column == expected_field


def test_default_is_reported_if_used():
    assert calculate_example("flare-stack", mach=None)["assumed"]["mach"] == 0.5


def test_default_is_not_reported_if_unused():
    assert "mach" not in calculate_example("flare-stack", mach=None, tip_diameter_m=1)["assumed"]
