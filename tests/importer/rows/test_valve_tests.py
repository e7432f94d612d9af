"""Valve test records: last overhaul dates, and text in place of a pop pressure."""

import pytest

from rbi_service.schema.inputs.valves import VALVE_TESTS
from tests.support.equipment import DRUM, VALVE, assess_tables
from tests.support.files import filter_problems_by_code, list_error_problems
from tests.support.importing import (
    REGISTERS_DIRECTORY,
    index_by_path,
    list_error_codes,
    list_valid_records,
    merge_csv,
    merge_update,
    read_csv_table,
    read_valid_records,
    select_values,
)

TEST_REGISTER_CSV = (REGISTERS_DIRECTORY / "valve-test-register.csv").read_text(encoding="utf-8")
OVERHAUL_HEADER = "PSV No,Test Date,Pass/Fail,Last Overhaul"
UNRECOGNISED_DATE_CSV = "PSV No,When,Pass/Fail,Last Overhaul\nA,2025-04-15,Fail,2021-04-15"


def test_tests_are_read_from_test_register():
    read_result = read_csv_table(TEST_REGISTER_CSV, "valve-tests")
    first_valve, second_valve = {"tag": "PSV-1", "set_pressure_kpag": 1800}, {"tag": "PSV-2", "set_pressure_kpag": 1000}
    assert list_valid_records(read_result, "valve-tests") == [
        first_valve | {"date": "2019-04-15", "pop_pressure_kpag": 1820, "leaked": False, "action": "overhaul"},
        first_valve | {"date": "2023-04-17", "pop_pressure_kpag": 2500, "leaked": True, "action": "replace"},
        second_valve | {"date": "2022-10-20", "leaked": False, "action": "none"},
    ]
    assert [offer["path"] for offer in read_result.proposal["offers"]] == [["defaults", "effectiveness"]]


def test_last_overhaul_date_becomes_overhaul_and_valve_without_one_is_omitted():
    read_result = read_csv_table("PSV No,Last overhaul\nPSV-1,2024-04-02\nPSV-2,\n", "valve-tests")
    assert list_valid_records(read_result, "valve-tests") == [
        {"tag": "PSV-1", "date": "2024-04-02", "action": "overhaul"}
    ]
    (note,) = filter_problems_by_code(read_result.outcome, "ROWS_LEFT_OUT")
    assert note.row == 3
    assert "PSV-2" in note.message
    assert read_result.proposal["offers"] == []


@pytest.mark.parametrize("profile", [None, {"defaults": {"action": "overhaul"}}])
def test_overhaul_is_separate_row_and_does_not_repair_later_failure(profile):
    text = (
        "PSV No,Last overhaul,Test Date,Pass/Fail\nPSV-1,2021-04-02,2025-04-15,Fail\nPSV-2,2025-04-15,2025-04-15,Fail\n"
    )
    events = read_valid_records(text, "valve-tests", profile)
    assert [(event["tag"], event["date"], event.get("result"), event.get("action", "none")) for event in events] == [
        ("PSV-1", "2025-04-15", "fail", "none"),
        ("PSV-1", "2021-04-02", None, "overhaul"),
        ("PSV-2", "2025-04-15", "fail", "none"),
        ("PSV-2", "2025-04-15", None, "overhaul"),
    ]
    valves = [VALVE, VALVE | {"tag": "PSV-2"}]
    result_by_tag = assess_tables({"components": [DRUM], "relief-devices": valves, "valve-tests": events})
    assert "FAILED_NOT_REPAIRED" in result_by_tag["PSV-1"]["warnings"]
    assert "FAILED_NOT_REPAIRED" not in result_by_tag["PSV-2"]["warnings"]


def test_blank_test_date_is_not_filled_from_overhaul_date():
    outcome = read_csv_table(f"{OVERHAUL_HEADER}\nA,,Fail,2021-04-15\nB,,,2021-04-15", "valve-tests").outcome
    actual = [(problem.code, problem.column, problem.rows) for problem in list_error_problems(outcome)]
    assert actual == [("MISSING_VALUE", "Test Date", (2,))]


def test_results_without_test_date_column_raise_question():
    read_result = read_csv_table(UNRECOGNISED_DATE_CSV, "valve-tests")
    assert read_result.outcome.is_rejected
    assert ("columns", "Last Overhaul") in index_by_path(read_result.proposal["questions"])


def test_mapped_test_date_column_gives_test_and_overhaul():
    assert len(read_valid_records(UNRECOGNISED_DATE_CSV, "valve-tests", {"columns": {"When": "date"}})) == 2


def test_never_as_last_overhaul_gives_no_overhaul():
    rows = merge_csv(VALVE_TESTS, f"{OVERHAUL_HEADER}\nA,2025-04-15,Fail,Never").get_accepted_table().rows
    assert select_values(rows, "date", "result", "action") == [("2025-04-15", "fail", None)]


def test_default_action_offer_lists_only_failed_valves():
    text = "PSV No,Test Date,Pass/Fail\nPSV-1,2025-04-15,Pass\nPSV-2,2025-04-15,Fail\n"
    offer = read_csv_table(text, "valve-tests").proposal["offers"][-1]
    assert offer["path"] == ["defaults", "action"]
    assert offer["text"].endswith(": PSV-2.")


def test_each_notation_for_failure_to_open_gives_failed_test():
    # Pop pressure, result, set pressure, and the expected result.
    cases = [
        ("D.N.O.", "", "", "fail"),
        ("Seized", "", "", "fail"),
        ("fail", "", "", "fail"),
        ("DNO", "", "", "fail"),
        ("stuck", "Pass", "", "fail"),
        ("No pop", "", "", "fail"),
        (">300", "", "", "fail"),
        ("0", "Fail", "", "fail"),
        ("see report", "Fail", "", "fail"),
        ("240", "", "25O", None),
    ]
    rows = "\n".join(f"PSV-{index},2025-04-15,{','.join(case[:3])}" for index, case in enumerate(cases))
    events = read_valid_records(
        f"PSV No,Test Date,As Found Pop (psig),Pass/Fail,Set Pressure (psig)\n{rows}", "valve-tests"
    )
    assert [event.get("result") for event in events] == [case[3] for case in cases]


def test_text_as_pop_pressure_of_passed_test_is_error():
    text = "PSV No,Test Date,As Found Pop (psig),Pass/Fail\nPSV-1,2025-04-15,see report,Pass\n"
    assert list_error_codes(read_csv_table(text, "valve-tests").outcome) == ["NOT_A_NUMBER"]


@pytest.mark.parametrize(
    ("stored_cells", "uploaded_cells", "expected"),
    [
        pytest.param({"pop_pressure_kpag": "DNO"}, {"pop_pressure_kpag": 1810}, (None, 1810, None), id="corrected"),
        pytest.param({"pop_pressure_kpag": "DNO"}, {"leaked": "no"}, ("fail", None, "result"), id="not corrected"),
        pytest.param({"result": "fail"}, {"pop_pressure_kpag": 1810}, ("fail", 1810, None), id="recorded failure"),
        pytest.param(
            {"pop_pressure_kpag": "DNO", "result": "fail"},
            {"pop_pressure_kpag": 1810},
            ("fail", 1810, None),
            id="recorded and inferred failure",
        ),
    ],
)
def test_numeric_pop_pressure_clears_only_inferred_failure(stored_cells, uploaded_cells, expected):
    key = {"tag": "PSV-1", "date": "2025-04-15"}
    rows = merge_update(VALVE_TESTS, [key | stored_cells], [key | uploaded_cells]).merged_table.rows
    assert select_values(rows, "result", "pop_pressure_kpag", "defaulted") == [expected]
