"""The scenarios in which one SIS fails."""

import pytest

from rbi_service import InputError, calculate
from rbi_service.store.upgrades import upgrade_run_document


def build_device(tag, mass_flow_kg_s, **load_values):
    load = {"cause": "power", "mass_flow_kg_s": mass_flow_kg_s, "molecular_weight": 44, "temperature_c": 60}
    return {"tag": tag, "unit": "U", "loads": [load | load_values]}


DEVICES = [
    build_device("A", 5, sis_sil=2),
    build_device("B", 9, sis_sil=3),
    build_device("C", 6, sis_sil=3, sis_id="shared"),
    build_device("D", 4, sis_sil=3, sis_id="shared"),
]


@pytest.mark.parametrize(
    ("is_new_plant", "expected"),
    [(False, [("power", "shared", 15, 9), ("power (trip B fails)", "B", 14, 10)]), (True, [("power", None, 24, 0)])],
)
def test_each_credited_sis_fails_in_one_scenario(is_new_plant, expected):
    scenarios = calculate("flare-load", {"devices": DEVICES, "new_plant": is_new_plant})["scenarios"]
    actual = [(row["name"], row["failed_sis"], row["mass_flow_kg_s"], row["sis_credit_kg_s"]) for row in scenarios]
    assert actual == expected


def test_too_many_sis_failures_are_rejected():
    with pytest.raises(InputError) as error:
        calculate("flare-load", {"devices": [build_device(f"PSV-{index}", 1, sis_sil=3) for index in range(1002)]})
    assert [(problem.code, problem.column) for problem in error.value.problems] == [("TOO_LARGE", "devices")]


def test_hydraulic_failed_sis_is_restored_for_study_stored_without_it():
    result = calculate("flare-load", {"devices": DEVICES[:2]})
    del result["hydraulic_failed_sis"]
    assert upgrade_run_document("studies", [{"result": result}])[0]["result"]["hydraulic_failed_sis"] == "B"
