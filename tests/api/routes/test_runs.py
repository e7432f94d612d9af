"""Starting, reading and deleting runs."""

from math import nan
from types import SimpleNamespace

import pytest

import rbi_service
from tests.support.plant import build_component_row, format_rows_as_csv
from tests.support.service import EXAMPLE_DIRECTORY


def test_run_gives_same_ranking_as_library(example):
    tables = {name.replace("-", "_"): EXAMPLE_DIRECTORY / f"{name}.csv" for name in example.get("")["rows"]}
    settings = example.get("")["settings"] | {"rbi_date": example.get("/runs/latest")["settings"]["rbi_date"]}
    actual, expected = example.list_results(), rbi_service.assess(**tables, settings=settings).results
    for column in ("tag", "risk_m2_per_year", "flare_flux_kw_m2", "warnings"):
        assert [result[column] for result in actual] == expected[column].replace({nan: None}).tolist()


def test_post_run_waits_for_earlier_import(site):
    site.start_import(format_rows_as_csv([build_component_row(f"L-{number}") for number in range(5000)]))
    assert site.wait_for_job(site.start_run())["result"]["components"] == 5000


@pytest.fixture(scope="module")
def runs(api):
    """A default run and a run with an override, then a no-op import and a settings change."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows([build_component_row()])
    record.default_run_id = site.run_assessment()
    record.override_results = site.list_results(site.run_assessment(management_factor=10))
    site.import_rows([build_component_row()])
    record.latest_run, record.latest_results = site.get("/runs/latest"), site.list_results()
    site.request_json("PATCH", "", json={"settings": {"outage_factor": 2}})
    record.stale_run, record.stale_results = site.get("/runs/latest"), site.list_results()
    return record


class TestLatestRun:
    def test_post_run_applies_settings_override(self, runs):
        assert runs.override_results[0]["pof_per_year"] == pytest.approx(10 * runs.latest_results[0]["pof_per_year"])

    def test_latest_skips_run_with_override(self, runs):
        assert runs.latest_run["id"] == runs.default_run_id

    def test_unchanged_import_does_not_make_run_stale(self, runs):
        assert runs.latest_run["stale"] is False

    def test_settings_change_makes_run_stale_without_changing_results(self, runs):
        assert runs.stale_run["stale_reasons"] == ["site_changed"]
        assert runs.stale_results == runs.latest_results


@pytest.fixture(scope="module")
def three_runs(api):
    site = api.create_site()
    site.import_rows([build_component_row("A")])
    pinned_id, unpinned_id, latest_id = site.run_assessment(), site.run_assessment(), site.run_assessment()
    site.request_json("PUT", f"/runs/{pinned_id}/pin")
    return SimpleNamespace(site=site, pinned_id=pinned_id, unpinned_id=unpinned_id, latest_id=latest_id)


class TestDeleteRun:
    def test_returns_409_for_pinned_or_latest_run(self, three_runs):
        run_ids = (three_runs.pinned_id, three_runs.latest_id, "latest")
        assert [three_runs.site.send_request("DELETE", f"/runs/{run_id}").status_code for run_id in run_ids] == [
            409
        ] * 3

    def test_removes_only_requested_run(self, three_runs):
        site = three_runs.site
        assert [site.send_request("DELETE", f"/runs/{three_runs.unpinned_id}").status_code for _ in range(2)] == [
            204,
            404,
        ]
        assert [run["id"] for run in site.get("/runs")["items"]] == [three_runs.latest_id, three_runs.pinned_id]
        assert site.list_results(three_runs.pinned_id) == site.list_results(three_runs.latest_id) != []
