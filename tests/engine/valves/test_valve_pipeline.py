"""Valves with incomplete or conflicting data."""

import pytest

from tests.support.equipment import DRUM, FLOOR, VALVE, assess_tables

FIRE_LOAD = {"unit": "U", "cause": "fire", "to_flare": False}


@pytest.fixture(scope="module")
def items():
    return assess_tables(
        {
            "components": [
                DRUM | {"unit": "Gas plant", "toxics": {"H2S": 0.5}},
                DRUM | {"tag": "OLD", "service_state": "retired"},
                FLOOR,
            ],
            "relief-devices": [
                VALVE,
                VALVE | {"tag": "LOADED", "valve_type": "pilot"},
                {"tag": "LOADED", "valve_type": "balanced", **FIRE_LOAD},
                VALVE | {"tag": "UNMATCHED", "protected_components": ["OLD", "T-1-F"], **FIRE_LOAD},
            ],
            "valve-tests": [
                {"tag": "PSV-1", "date": "2024-01-01", "result": "pass"},
                {"tag": "PSV-1", "date": "2019-01-01", "result": "fail"},
            ],
        }
    )


def test_valve_without_load_gets_assumed_load(items):
    valve = items["PSV-1"]
    assert [(load["cause"], load["demand_rate_per_year"]) for load in valve["loads"]] == [("other", 0.1)]
    assert "NO_RELIEF_LOAD" in valve["warnings"]


def test_assumed_load_requires_inspection_but_not_mitigation(items):
    valve = items["PSV-1"]
    assert (valve["unit"], valve["plan_status"], valve["code_test_date"]) == ("Gas plant", "inspect", "2024-12-31")
    assert {"TEST_NOT_CREDITED", "INSPECTION_IGNORED", "OVERDUE"} <= set(valve["warnings"])


def test_row_without_cause_adds_no_load(items):
    valve = items["LOADED"]
    assert [load["cause"] for load in valve["loads"]] == ["fire"]
    assert "NO_RELIEF_LOAD" not in valve["warnings"]


def test_conflicting_valve_rows_raise_warning(items):
    assert items["LOADED"]["valve_type"] == "pilot"
    assert "VALVE_DATA_CONFLICT" in items["LOADED"]["warnings"]


def test_retired_components_and_tanks_are_reported_as_not_found(items):
    valve = items["UNMATCHED"]
    assert (valve["rank"], valve["risk_level"], valve["protected_not_found"]) == (1, None, ["OLD", "T-1-F"])


def test_protected_name_matches_tag_and_equipment():
    components = [DRUM | {"equipment": "V-1"}, DRUM | {"tag": "BOOT", "equipment": "V-1", "design_pressure_kpag": 1600}]
    valve = assess_tables({"components": components, "relief-devices": [VALVE | FIRE_LOAD]})["PSV-1"]
    assert (valve["protected_tags"], valve["plan_status"]) == (["BOOT", "V-1"], "mitigate")
    assert [(finding["code"], finding["subject"]) for finding in valve["findings"]] == [("valve_set_pressure", "BOOT")]
