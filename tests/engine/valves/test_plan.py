"""Faults and failed checks, which stay due until they are repaired."""

import pytest

from rbi_service.reports.plan.work_lines import list_work_lines
from tests.engine.campaign.mixed_site import AssessedSite
from tests.support.equipment import DRUM, RUN_SETTINGS, VALVE

TODAY = RUN_SETTINGS["rbi_date"]
# The valves are set at 1800 kPag, and entered service on 2022-01-01.
TEST = {"date": "2025-06-01", "effectiveness": "A"}
LATER_PASS = TEST | {"date": "2025-09-01", "pop_pressure_kpag": 1800, "leaked": False}
HIGH_POP, LEAK = TEST | {"pop_pressure_kpag": 1981}, TEST | {"pop_pressure_kpag": 1800, "leaked": True}
TESTS_BY_TAG = {
    "untested": [],
    "pop at 110 %": [TEST | {"pop_pressure_kpag": 1980}],
    "high pop": [HIGH_POP],
    "pop at 130 %": [TEST | {"pop_pressure_kpag": 2340, "result": "pass"}],
    "high pop, then pass": [HIGH_POP, LATER_PASS],
    "high pop and overhaul": [HIGH_POP | {"action": "overhaul"}],
    "high pop, then replacement": [HIGH_POP, {"date": "2025-09-01", "action": "replace"}],
    "overhaul, then high pop": [{"date": "2025-05-31", "action": "overhaul"}, HIGH_POP],
    "failure, then pass": [TEST | {"result": "fail"}, LATER_PASS],
    "leak": [LEAK],
    "leak and overhaul": [LEAK | {"action": "overhaul"}],
    "leak, then pass": [LEAK, LATER_PASS],
    "set too high": [LATER_PASS | {"action": "overhaul"}],
    "too small": [LATER_PASS | {"action": "overhaul"}],
}
CELLS_BY_TAG = {
    "set too high": {"set_pressure_kpag": 1900},
    "too small": {"orifice": "D", "mass_flow_kg_s": 5, "molecular_weight": 51, "temperature_c": 90},
}
FAULTS = [
    ("high pop", "high_pop", "failed_test"),
    ("pop at 130 %", "high_pop", "failed_test"),
    ("high pop, then pass", "high_pop", "failed_test"),
    ("overhaul, then high pop", "high_pop", "failed_test"),
    ("failure, then pass", "failed", "failed_test"),
    ("leak", "leaked", "leaked_in_test"),
    ("set too high", "failed_check", "failed_check"),
    ("too small", "failed_check", "failed_check"),
]


@pytest.fixture(scope="module")
def site():
    valve = VALVE | {"cause": "fire", "to_flare": False, "in_service_date": "2022-01-01", "shutdown_days": 0}
    return AssessedSite(
        {
            "components": [DRUM],
            "relief-devices": [valve | {"tag": tag} | CELLS_BY_TAG.get(tag, {}) for tag in TESTS_BY_TAG],
            "valve-tests": [test | {"tag": tag} for tag, tests in TESTS_BY_TAG.items() for test in tests],
        }
    )


@pytest.mark.parametrize(("tag", "expected_target"), [fault[:2] for fault in FAULTS])
def test_unrepaired_fault_is_due_today(site, tag, expected_target):
    valve = site.results_by_tag[tag]
    assert (valve["plan_status"], valve["next_inspection_date"]) == ("mitigate", TODAY)
    assert valve["governing_target"] == expected_target


def test_other_valves_are_within_target(site):
    actual = {tag for tag in TESTS_BY_TAG if site.results_by_tag[tag]["plan_status"] == "within_target"}
    assert actual == TESTS_BY_TAG.keys() - {tag for tag, *_ in FAULTS}


def test_campaign_requires_each_fault(site):
    items = site.solve_campaign(code_work=False, exclude=["V-1"]).items_by_tag
    assert {tag: item["reasons"] for tag, item in items.items()} == {tag: [reason] for tag, _, reason in FAULTS}


@pytest.mark.parametrize(
    ("tag", "expected_date"),
    [("pop at 110 %", "2030-06-01"), ("high pop", "2027-01-01"), ("leak", "2027-01-01")],
)
def test_only_test_without_fault_restarts_code_interval(site, tag, expected_date):
    assert site.results_by_tag[tag]["code_test_date"] == expected_date


def test_high_pop_does_not_update_life(site):
    assert site.results_by_tag["pop at 130 %"]["open_life_y"] == site.results_by_tag["untested"]["open_life_y"]


@pytest.mark.parametrize(
    ("tag", "expected_brief"),
    [
        ("high pop", "Overhaul or replace now"),
        ("leak", "Overhaul or replace now"),
        ("too small", "Resize or reset; pop test and overhaul"),
    ],
)
def test_work_line_names_repair(site, tag, expected_brief):
    (line,) = list_work_lines(site.results_by_tag[tag], [])
    assert line.brief == expected_brief
    assert "target" not in line.full_text
