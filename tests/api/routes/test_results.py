"""The routes that list, explain and export the results of a run."""

import io
from functools import partial

import pandas as pd
import pytest
from pyproj import Geod

from tests.support.plant import GAS_FLARE, build_component_row
from tests.support.responses import list_problems, read_xlsx


@pytest.fixture(scope="module")
def all_results(example):
    return example.list_results()


class TestGetResults:
    def test_filters_and_paginates(self, example, all_results):
        expected = [row for row in all_results if row["unit"] == "Crude" and row["risk_level"] in ("low", "medium")]
        page = example.get("/runs/latest/results", unit="Crude", risk_level=["low", "medium"], limit=5, offset=5)
        assert (page["total"], page["items"]) == (len(expected), expected[5:10])

    def test_sorts_numbers_descending(self, example):
        actual = [result["pof_per_year"] for result in example.list_results(sort="-pof_per_year")]
        assert actual == sorted(actual, reverse=True)

    def test_sorts_risk_level_by_severity(self, example):
        assert example.list_results(sort="-risk_level")[-1]["risk_level"] == "low"

    def test_fluid_filter_accepts_alias(self, example, all_results):
        assert example.list_results(fluid="NH3") == [row for row in all_results if row["fluid"] == "Ammonia"]

    def test_search_ignores_case(self, example, all_results):
        assert example.list_results(q="DESALTER") == [row for row in all_results if "Desalter" in row["description"]]

    @pytest.mark.parametrize("pattern", ["%", ".*"])
    def test_search_treats_wildcard_as_literal(self, example, pattern):
        assert example.list_results(q=pattern) == []

    @pytest.mark.parametrize(
        ("parameter", "value"),
        [("limit", 1001), ("sort", "colour"), ("risk_level", "severe"), ("units", "Crude"), ("warning", "NONE")],
    )
    def test_rejects_invalid_parameter(self, example, parameter, value):
        column, _ = list_problems(example.send_request("GET", "/runs/latest/results", params={parameter: value}))[0]
        assert column.startswith(parameter)

    @pytest.mark.parametrize(
        ("file_format", "read_table"), [("csv", pd.read_csv), ("xlsx", partial(pd.read_excel, engine="openpyxl"))]
    )
    def test_export_has_every_row_and_cannot_be_imported(self, example, site, file_format, read_table):
        content = example.send_request("GET", "/runs/latest/results", params={"format": file_format}).content
        assert read_table(io.BytesIO(content))["rank"].tolist() == list(range(1, 316))
        assert site.attempt_import(content)["result"]["problems"][0]["code"] == "RESULTS_FILE"


@pytest.fixture(scope="module")
def result(api):
    """The result of component B, read after the mass of another member of its inventory group changed."""
    site = api.create_site()
    site.import_rows(
        [
            build_component_row("A", inventory_group="g", mass_kg=10),
            build_component_row("B", inventory_group="g", mass_kg=30),
        ]
    )
    site.run_assessment()
    site.request_json("PATCH", "/components/A", json={"mass_kg": 999})
    return site.get("/runs/latest/results/B")


@pytest.fixture(scope="module")
def steps_by_name(result):
    return {step["name"]: step for step in result["explanation"]["steps"]}


class TestExplanation:
    def test_uses_inputs_frozen_by_run(self, steps_by_name):
        assert steps_by_name["inventory_mass_kg"]["value"] == 40

    def test_reproduces_stored_result(self, result, steps_by_name):
        assert result["explanation"]["reproduced"]
        assert steps_by_name["release_rate_kg_s"]["value"]["small"] == result["holes"]["small"]["release_rate_kg_s"]
        assert steps_by_name["risk_m2_per_year"]["value"] == result["risk_m2_per_year"]

    def test_every_step_has_source_and_formula(self, steps_by_name):
        assert all(step["source"] and step["formula"] for step in steps_by_name.values())

    def test_step_lists_its_assumptions(self, steps_by_name):
        assert "detection" in steps_by_name["adjusted_rate_kg_s"]["assumptions"]

    def test_lists_every_warning_and_assumed_value(self, result):
        actual = {entry["code"] for entry in result["explanation"]["assumptions"]}
        assert actual == {*result["warnings"], *result["assumed"]}

    def test_reproduces_results_of_example(self, example, all_results):
        for row in all_results[::12]:
            assert example.get(f"/runs/latest/results/{row['tag']}")["explanation"]["reproduced"]


def test_get_matrix_counts_agree_with_results_filter(example):
    cells = example.get("/runs/latest/matrix")["cells"]
    assert len(cells) == 25
    largest_cell = max(cells, key=lambda cell: cell["count"])
    categories = {name: value for name, value in largest_cell.items() if name.endswith("category")}
    assert len(example.list_results(**categories)) == largest_cell["count"]


@pytest.fixture(scope="module")
def us_report(example):
    return example.send_request("GET", "/runs/latest/report.xlsx?units=us").content


class TestGetReport:
    def test_has_every_sheet(self, us_report):
        assert [name for name in read_xlsx(us_report).sheetnames if name != "How sure"] == [
            *("Summary", "Ranking", "Plan", "Matrix", "Valves", "Valve loads", "Tanks", "Bundles"),
            *("Damage review", "Loops", "Flares", "Toxic risk", "Toxic distances", "Findings", "Assumptions"),
        ]

    def test_converts_to_us_units(self, example, us_report):
        first_row = dict(zip(*list(read_xlsx(us_report)["Ranking"].values)[:2], strict=True))
        assert first_row["Risk (ft²/y)"] == pytest.approx(
            example.list_results(limit=1)[0]["risk_m2_per_year"] / 0.3048**2
        )

    def test_cannot_be_imported(self, site, us_report):
        assert site.attempt_import(us_report, on_error="skip")["status"] == "failed"


def test_get_load_forms_has_both_forms(example):
    content = example.send_request("GET", "/runs/latest/load-forms.xlsx?flare=FL-1").content
    assert read_xlsx(content).sheetnames == ["Form 1", "Form 2"]


def test_get_findings_of_example_has_every_source(example):
    actual = {finding["source"] for finding in example.get("/runs/latest/findings")["items"]}
    assert actual == {"flare", "receptor", "study", "valve"}


@pytest.fixture(scope="module")
def flare_site(api):
    """A site with one flare and no origin."""
    site = api.create_site()
    site.import_rows([GAS_FLARE], "flares")
    site.run_assessment()
    return site


def test_get_zones_returns_409_without_origin(flare_site):
    response = flare_site.send_request("GET", "/runs/latest/zones.geojson")
    assert response.status_code == 409
    assert "origin_lat" in response.json()["detail"]


def test_get_zones_has_vertices_at_geodesic_radius_from_origin(flare_site):
    run_id = flare_site.run_assessment(origin_lat=35.5, origin_lon=129.4)
    zone = flare_site.get(f"/runs/{run_id}/zones.geojson")["features"][0]
    expected = flare_site.get("/runs/latest/flares")["items"][0]["radiation"]["zones"][0]["envelope_radius_m"]
    for longitude, latitude in zone["geometry"]["coordinates"][0]:
        assert Geod(ellps="WGS84").inv(129.4, 35.5, longitude, latitude)[2] == pytest.approx(expected, abs=0.01)


@pytest.fixture(scope="module")
def empty_site(api):
    """A site with no rows, run twice so that it has changes to list."""
    site = api.create_site()
    site.run_assessment()
    site.run_assessment()
    return site


@pytest.mark.parametrize("view", ["results", "plan", "changes", "flares", "receptors", "matrix"])
def test_get_view_of_empty_site_is_empty(empty_site, view):
    assert empty_site.get(f"/runs/latest/{view}")["total"] == 0
