import numpy as np
import pytest

from rbi_service.engine.valves.reliability import compute_life_after_test_y
from rbi_service.reports.explanation.valve_tests import classify_valve_opening
from tests.engine.component_results import select_tags_with_warning
from tests.support.equipment import DRUM, VALVE, assess_tables

# VALVE is set at 1800 kPag, and protects DRUM, which operates at 1400 kPag.
POP_TESTS = {
    "below half of set": {"pop_pressure_kpag": 899},
    "half of set": {"pop_pressure_kpag": 900},
    "low, recorded as pass": {"pop_pressure_kpag": 100, "result": "pass"},
    "above limit, recorded as pass": {"pop_pressure_kpag": 2341, "result": "pass"},
    "at limit, recorded as pass": {"pop_pressure_kpag": 2340, "result": "pass"},
    "above limit, recorded as fail": {"pop_pressure_kpag": 2341, "result": "fail"},
    "set raised since": {"pop_pressure_kpag": 2000, "set_pressure_kpag": 1500},
    "set lowered since": {"pop_pressure_kpag": 2400, "set_pressure_kpag": 2400},
    "set unchanged": {"pop_pressure_kpag": 2400, "set_pressure_kpag": None},
}


@pytest.fixture(scope="module")
def valves():
    rows = [VALVE | {"tag": tag} for tag in POP_TESTS]
    rows += [
        VALVE | {"tag": f"set {pressure_kpag}", "set_pressure_kpag": pressure_kpag} for pressure_kpag in (1399, 1400)
    ]
    tests = [{"tag": tag, "date": "2025-01-01"} | columns for tag, columns in POP_TESTS.items()]
    return assess_tables({"components": [DRUM], "relief-devices": rows, "valve-tests": tests})


@pytest.mark.parametrize(
    ("code", "expected_tag"),
    [
        ("POP_DOUBTFUL", "below half of set"),
        ("PASS_OVERRULED", "above limit, recorded as pass"),
        ("SET_BELOW_OPERATING", "set 1399"),
    ],
)
def test_inconsistent_pressure_raises_warning(valves, code, expected_tag):
    assert select_tags_with_warning(valves, code) == {expected_tag}


@pytest.mark.parametrize(
    ("tag", "expected_outcome"),
    [
        ("set raised since", "fail"),
        ("set lowered since", "pass"),
        ("set unchanged", "fail"),
    ],
)
def test_pop_pressure_is_compared_with_set_pressure_at_test_date(valves, tag, expected_outcome):
    assert ("FAILED_NOT_REPAIRED" in valves[tag]["warnings"]) == (expected_outcome == "fail")
    assert classify_valve_opening(POP_TESTS[tag], VALVE["set_pressure_kpag"]) == expected_outcome


def test_life_after_test_increases_on_pass_and_decreases_on_failure():
    rng = np.random.default_rng(1)
    life_y, age_y, grades = rng.uniform(1, 50, 2000), rng.uniform(1, 100, 2000), rng.integers(0, 5, 2000)
    after_pass_y, after_failure_y = (
        compute_life_after_test_y(life_y, 1.8, age_y, np.full(2000, has_failed), grades) for has_failed in (False, True)
    )
    assert np.isfinite(after_pass_y).all()
    assert (after_pass_y >= life_y).all()
    assert ((after_failure_y > 0) & (after_failure_y <= life_y)).all()
