"""Stored studies, and the findings that they add to a run."""

from types import SimpleNamespace

import pytest

from rbi_service.engine.calculation_registry import CALCULATIONS

CHANGES_BY_STUDY = {"short": {"length_m": 5}, "sound": {}, "broken": {"liquid_density_kg_m3": 1}}


def put_drum_study(site, name, inputs):
    return site.send_request("PUT", f"/studies/{name}", json={"calculation": "knockout-drum", "inputs": inputs})


@pytest.fixture(scope="module")
def studies(api):
    """A run with a failing, a passing and an uncomputable study, of which the last is then deleted."""
    site, inputs = api.create_site(), CALCULATIONS["knockout-drum"].read_example()
    statuses = [put_drum_study(site, name, inputs | changes).status_code for name, changes in CHANGES_BY_STUDY.items()]
    findings = site.get(f"/runs/{site.run_assessment()}/findings")["items"]
    site.request_json("DELETE", "/studies/broken")
    return SimpleNamespace(site=site, statuses=statuses, findings=findings)


def test_put_new_study_returns_201(studies):
    assert studies.statuses == [201] * 3


def test_put_study_rejects_unknown_input(site):
    assert put_drum_study(site, "x", {"colour": 1}).status_code == 422


def test_uncomputable_study_is_finding_that_names_input(studies):
    finding, _ = studies.findings
    assert finding["code"] == "study_computed"
    assert "liquid_density_kg_m3" in finding["requirement"]


def test_failed_check_of_study_is_finding(studies):
    _, finding = studies.findings
    actual = (finding["name"], finding["code"], finding["limit"], finding["clause"])
    assert actual == ("short", "separation", 5, "KOSHA D-60 6.1")


def test_delete_study_makes_run_stale_without_changing_it(studies):
    assert studies.site.get("/runs/latest")["stale"]
    assert studies.site.get("/runs/latest/studies")["total"] == 3


def test_studies_of_example_have_no_errors(example):
    assert [study["error"] for study in example.get("/runs/latest/studies")["items"]] == [None] * 3
