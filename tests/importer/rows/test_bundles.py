"""Bundle registers: tube gauges and plugged tubes."""

import pytest

from tests.support.importing import list_valid_records, read_csv_table, read_valid_records


def test_bundles_are_tagged_by_exchanger_and_thickness_overrides_gauge():
    text = (
        "Exchanger No.,Installed,Tube Material,Tube Wall (in),BWG\n"
        "E-1,2010,Admiralty,16 BWG,\n"
        "E-2,2010,CS,,14\n"
        "E-3,2010,CS,0.1,14\n"
    )
    bundles = read_valid_records(text, "bundles")
    assert [(bundle["tag"], bundle["tube_material"], bundle["tube_thickness_mm"]) for bundle in bundles] == [
        ("E-1", "brass", 1.651),
        ("E-2", "carbon_steel", 2.108),
        ("E-3", "carbon_steel", pytest.approx(2.54)),
    ]


def test_bwg_in_header_makes_thickness_column_gauges():
    (bundle,) = read_valid_records("Bundle No,Installed,Tube Thickness (BWG)\nB-1,2010,14\n", "bundles")
    assert bundle["tube_thickness_mm"] == 2.108


def test_plugged_tubes_warn_only_if_leak_is_unspecified():
    text = (
        "Bundle,Date,Tubes Plugged,Tube Leak,Action Taken\n"
        "E-1,2021-04-01,12,,\n"
        "E-1,2022-04-01,12,no,\n"
        "E-1,2023-04-01,0,,plugged 0 tubes"
    )
    read_result = read_csv_table(text, "bundle-history")
    actual = [(problem.severity, problem.code, problem.rows) for problem in read_result.outcome.problems]
    assert actual == [("warning", "INCONSISTENT", (2,))]
    assert list_valid_records(read_result, "bundle-history")[-1]["action"] == "none"
