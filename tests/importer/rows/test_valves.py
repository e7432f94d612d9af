"""Valve registers: discharge destinations, sizes and protected components."""

import pytest

from rbi_service.schema.core.records import to_records
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from tests.support.importing import (
    REGISTERS_DIRECTORY,
    list_problem_fields,
    list_valid_records,
    read_csv_table,
    read_sample_register,
    read_valid_records,
    select_valid_values,
    select_values,
)

LOAD_HEADER = "PSV No,Unit,Relief Case,Relief Load (kg/h),MW,Relieving Temp (C),Flare"
LOAD_CELLS = "PSV-1,Crude,power,9000,44,80"
LOAD_WITH_PROTECTS_CSV = (
    "tag,unit,flare,cause,mass_flow_kg_s,molecular_weight,temperature_c,Protects,set_pressure_kpag,Orifice\n"
    "PSV-1,U,FL-1,fire,5,44,80,V-1,1800,K\n"
)
TEST_REGISTER_CSV = (REGISTERS_DIRECTORY / "valve-test-register.csv").read_text(encoding="utf-8")


def read_load(extra_headers, extra_cells, flare="FL-1"):
    """Read one relief load with extra columns, and return its merge outcome."""
    text = f"{LOAD_HEADER},{extra_headers}\n{LOAD_CELLS},{flare},{extra_cells}"
    return read_csv_table(text, "relief-devices").outcome


@pytest.mark.parametrize(
    ("flare", "discharge", "expected_to_flare", "expected_problems"),
    [
        ("FL-1", "ATM", None, [("warning", "Discharge")]),
        ("FL-1", "Closed drain", None, [("warning", "Discharge")]),
        ("FL-1", "closed", None, []),
        ("FL-1", "HP flare", True, []),
        ("", "ATM", False, []),
    ],
)
def test_discharge_does_not_remove_load_from_named_flare(flare, discharge, expected_to_flare, expected_problems):
    outcome = read_load("Discharge", discharge, flare)
    assert select_values(outcome.merged_table.rows, "to_flare") == [(expected_to_flare,)]
    assert list_problem_fields(outcome, "severity", "column") == expected_problems


@pytest.mark.parametrize("flare", ["", "FL-1"])
@pytest.mark.parametrize("discharge", ["KO drum", "Process relief header"])
def test_unknown_discharge_is_error(discharge, flare):
    assert list_problem_fields(read_load("Discharge", discharge, flare), "severity", "column") == [
        ("error", "Discharge")
    ]


@pytest.mark.parametrize(
    ("headers", "cells", "expected_column"),
    [("Orifice", "special", "Orifice"), ("Orifice,Orifice", "K,J", "Orifice"), ("Orifise", "K", "Orifise")],
)
def test_valve_columns_are_validated_when_valves_are_not_ranked(headers, cells, expected_column):
    assert list_problem_fields(read_load(headers, cells), "severity", "column") == [("error", expected_column)]


def test_protected_item_column_in_file_with_loads_is_ignored_with_warning():
    outcome = read_load("Protected Item", "V-1")
    assert select_values(outcome.merged_table.rows, "protected_components") == [(None,)]
    assert list_problem_fields(outcome, "severity", "column") == [("warning", "Protected Item")]


def test_protected_components_column_in_file_with_loads_is_read_under_exact_name():
    outcome = read_load("protected_components,set_pressure_kpag", "V-1,900")
    assert to_records(outcome.merged_table.rows, RELIEF_DEVICES)[0]["protected_components"] == ["V-1"]


def test_protects_column_in_file_with_loads_is_offered():
    read_result = read_csv_table(LOAD_WITH_PROTECTS_CSV, "relief-devices")
    assert "protected_components" not in list_valid_records(read_result, "relief-devices")[0]
    assert read_result.outcome.problems == []
    actual = [(offer["path"], offer["suggestion"]) for offer in read_result.proposal["offers"]]
    assert actual == [(["columns", "Protects"], "protected_components")]


def test_protects_column_in_file_with_loads_is_read_if_mapped():
    profile = {"columns": {"Protects": "protected_components"}}
    assert read_valid_records(LOAD_WITH_PROTECTS_CSV, "relief-devices", profile)[0]["protected_components"] == ["V-1"]


def test_valves_are_read_from_test_register_without_loads():
    first_valve, second_valve = read_valid_records(TEST_REGISTER_CSV, "relief-devices")
    assert first_valve == {
        "tag": "PSV-1",
        "equipment": "V-1 & V-2",
        "protected_components": ["V-1", "V-2"],
        "to_flare": True,
        "set_pressure_kpag": 1800,
        "valve_type": "balanced",
        "orifice": "K",
        "inlet_nps": 3,
        "discharge": "flare",
        "max_interval_y": 4,
    }
    assert second_valve["protected_components"] == ["V-3", "V-4"]
    assert (second_valve["orifice"], second_valve["inlet_nps"]) == ("D", 1)


def test_valve_size_gives_orifice_and_discharges_to_gives_destination():
    text = "PSV No,Protects,Set Pressure (psig),Valve Size,Discharges To\nA,V-1,250,3K4,Flare\nB,V-1,250,1.5F2,Atm\n"
    valves = read_valid_records(text, "relief-devices")
    actual = [(valve["inlet_nps"], valve["orifice"], valve["discharge"], valve.get("flare")) for valve in valves]
    assert actual == [(3, "K", "flare", None), (1.5, "F", "atmosphere", None)]


def test_korean_statutory_valve_form_needs_defaults_only_for_absent_columns():
    defaults = {"unit": "U", "molecular_weight": 44, "temperature_c": 60, "flare": "FL-1"}
    proposed_profile = read_sample_register("10d-korean-relief-valves", table="relief-devices").profile
    assert proposed_profile["defaults"] == dict.fromkeys(defaults)
    register = read_sample_register("10d-korean-relief-valves", table="relief-devices", profile={"defaults": defaults})
    actual = select_valid_values(register, "tag", "cause", "to_flare", "mass_flow_kg_s")
    assert actual == [("PSV-1", "fire", True, pytest.approx(5200 / 3600))]
