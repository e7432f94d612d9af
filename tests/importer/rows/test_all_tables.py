"""Reading every table of one file."""

import pytest

from rbi_service import read_workbook
from rbi_service.services.offline.assessment import ImportOptions, read_file_tables
from tests.support.equipment import DRUM
from tests.support.files import build_xlsx

VALVES_WITH_TESTS = [
    ["PSV No", "Protects", "Set Pressure (psig)", "Test Date", "As Found Pop (psig)"],
    ["PSV-1", "V-1", 250, "2020-05-14", 255],
]
VALVES_ONLY = [["PSV No", "Protects", "Set Pressure (psig)"], ["PSV-1", "V-1", 260]]
KPA_PER_PSI = 6.894757


def test_sheets_are_assigned_to_tables_by_headers(tmp_path):
    sheets = {
        "Vessels": [list(DRUM), list(DRUM.values())],
        "UT": [["Tag", "Date", "Thickness (mm)", "Result", "Action"], ["V-1", "2020-05-14", 26, "OK", "none"]],
        "PSVs": [["PSV No", "Protects", "Set Pressure (psig)"], ["PSV-1", "V-1", 250]],
        "Shop": [["PSV No", "Test Date", "Test Result"], ["PSV-1", "2020-05-14", "Stuck"]],
        "HX": [["Bundle No", "Installed", "Tube Material", "MTTF (yr)"], ["E-1-B", "2010-05-14", "SA-179", 12]],
        "Pulls": [["Bundle No", "Date", "Tube Leak", "Action Taken"], ["E-1-B", "2020-05-14", "Y", "12 tubes plugged"]],
    }
    (tmp_path / "plant.xlsx").write_bytes(build_xlsx(sheets))
    registers = read_workbook(tmp_path / "plant.xlsx")
    table_names = ("components", "inspections", "relief_devices", "valve_tests", "bundles", "bundle_history")
    assert {name: len(register.data) for name, register in registers.items()} == dict.fromkeys(table_names, 1)
    assert registers["valve_tests"].data["result"][0] == "fail"
    assert registers["bundles"].data["tube_material"][0] == "carbon_steel"
    assert registers["bundle_history"].data["action"][0] == "plug_tubes"


@pytest.mark.parametrize(
    ("sheets", "expected_set_pressure_psig"),
    [({"Register": VALVES_WITH_TESTS}, 250), ({"Shop": VALVES_WITH_TESTS, "PSVs": VALVES_ONLY}, 260)],
)
def test_valve_test_sheet_also_supplies_valves_unless_they_have_separate_sheet(
    tmp_path, sheets, expected_set_pressure_psig
):
    (tmp_path / "valves.xlsx").write_bytes(build_xlsx(sheets))
    registers = read_workbook(tmp_path / "valves.xlsx")
    actual = registers["relief_devices"].data["set_pressure_kpag"].tolist()
    assert actual == pytest.approx([expected_set_pressure_psig * KPA_PER_PSI])
    assert len(registers["valve_tests"].data) == 1


@pytest.mark.parametrize(
    ("text", "expected_table"),
    [
        ("tag,date,effectiveness,failed,thickness_mm\nE-1,2020-05-14,B,no,2", "bundle-history"),
        ("tag,date,effectiveness,result,leaked\nPSV-1,2020-05-14,B,pass,no", "valve-tests"),
        ("tag,date,effectiveness,thickness_mm\nV-1,2020-05-14,B,9", "inspections"),
        ("Tag,Date,Thickness (mm),Remaining Life (y)\nV-1,2020-05-14,9,12", "inspections"),
    ],
)
def test_exported_history_is_recognised_by_headers(text, expected_table):
    assert list(read_file_tables(text.encode(), "all", ImportOptions(None))) == [expected_table]
