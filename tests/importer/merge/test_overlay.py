"""Warnings where stored values override an update."""

import pytest

from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.valves import VALVE_TESTS
from tests.support.importing import list_problem_fields, merge_update

LOAD_KEY = {"tag": "A", "cause": "fire"}
LOAD = LOAD_KEY | {"unit": "U", "mass_flow_kg_s": 5, "molecular_weight": 44, "temperature_c": 80}


@pytest.mark.parametrize(
    ("stored_values", "uploaded_values", "expected_problems"),
    [
        ({"flare": "FL-1"}, {"Discharge": "ATM"}, [("INCONSISTENT", None)]),
        ({"Discharge": "ATM"}, {"flare": "FL-1"}, [("INCONSISTENT", None)]),
        ({"flare": "FL-1"}, {"flare": "FL-1", "to_flare": "no"}, []),
    ],
)
def test_update_that_implicitly_leaves_load_off_named_flare_warns(stored_values, uploaded_values, expected_problems):
    outcome = merge_update(RELIEF_DEVICES, [LOAD | stored_values], [LOAD_KEY | uploaded_values])
    assert list_problem_fields(outcome, "code", "column") == expected_problems


@pytest.mark.parametrize(
    ("stored_date", "uploaded_date", "expected_problems"),
    [("2025-04-01", "2015-04-01", [("INCONSISTENT", "Last Overhaul")]), ("2015-04-01", "2025-04-01", [])],
)
def test_last_overhaul_earlier_than_stored_overhaul_warns(stored_date, uploaded_date, expected_problems):
    stored_row, uploaded_row = ({"tag": "A", "Last Overhaul": date} for date in (stored_date, uploaded_date))
    outcome = merge_update(VALVE_TESTS, [stored_row], [uploaded_row])
    assert list_problem_fields(outcome, "code", "column") == expected_problems
