"""The workbook of a run."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.sensitivity.study import assess_site_sensitivity
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.summary.run_summary import summarise_site
from rbi_service.reports.xlsx.run_workbook import RunReport, build_run_workbook
from tests.support.equipment import DRUM, VALVE, build_site
from tests.support.responses import read_xlsx

FT2_PER_M2 = 10.7639


def list_nonblank_values(sheet):
    return [[value for value in row if value is not None] for row in sheet.iter_rows(values_only=True)]


@pytest.fixture(scope="module")
def workbooks():
    """The workbooks, in US units, of a drum with an overset valve, without and with a sensitivity study."""
    valve = VALVE | {"protected_components": ["=V-1"], "set_pressure_kpag": 2500}
    site = build_site({"components": [DRUM | {"tag": "=V-1"}], "relief-devices": [valve]})
    assessment = assess_site(site)
    study = assess_site_sensitivity(site, assessment.results)
    report = RunReport(
        title="Plant",
        run_details={},
        settings=site.settings,
        summary=summarise_site(site, assessment),
        results=assessment.results,
        components=site.tables["components"],
        loops=site.get_input_table("loops"),
        flares=[],
        receptors=[],
        findings=assessment.findings,
        not_assessed=[],
    )
    return SimpleNamespace(
        without_study=read_xlsx(build_run_workbook(report, UnitSystem("us"))),
        with_study=read_xlsx(build_run_workbook(replace(report, sensitivity=study.to_tables()), UnitSystem("us"))),
        dominant_assumption=study.assumptions.iloc[0],
        finding=assessment.findings[0],
    )


def test_sensitivity_study_adds_last_sheet(workbooks):
    assert workbooks.with_study.sheetnames == [*workbooks.without_study.sheetnames, "How sure"]


def test_sensitivity_sheet_converts_risk_swing_to_us_units(workbooks):
    assumption, rows = workbooks.dominant_assumption, list_nonblank_values(workbooks.with_study["How sure"])
    row = next(row for row in rows if row[:1] == [assumption["assumption"]])
    assert row[3] == pytest.approx(assumption["risk_swing"] * FT2_PER_M2, rel=1e-4)


def test_sensitivity_sheet_has_no_formulas(workbooks):
    assert {cell.data_type for row in workbooks.with_study["How sure"] for cell in row} == {"s", "n"}


def test_assumptions_sheet_omits_data_worth_collecting(workbooks):
    assert "Data worth collecting" not in str(list_nonblank_values(workbooks.without_study["Assumptions"]))


def test_findings_sheet_omits_requirement_text(workbooks):
    assert workbooks.finding["requirement"] not in list_nonblank_values(workbooks.without_study["Findings"])[2]
