"""Valves, tanks and bundles in the views of a run. Most tests share two runs of one small site."""

from types import SimpleNamespace

import pytest

from rbi_service.services.results.results import RESULT_FILTERS
from tests.support.equipment import BUNDLE, COURSE, DRUM, FLOOR, RUN_SETTINGS, VALVE
from tests.support.pages import sign_in_over_http
from tests.support.responses import list_problems, list_tags, read_xlsx

FIRE_CASE = {"unit": "U", "cause": "fire", "to_flare": False, "orifice": "D"}
GAS_LOAD = {"mass_flow_kg_s": 5, "molecular_weight": 51, "temperature_c": 90}
TAGS_BY_KIND = {"valve": {"LOST", "SPARE", "PSV-1"}, "tank": {"T-1-F", "T-1-C1"}, "bundle": {"E-1-B"}}


@pytest.fixture(scope="module")
def scenario(api):
    """A site with every kind, run before and after edits to a valve's tests, a bundle and a protected drum."""
    site = api.create_site()
    site.import_rows([DRUM | {"inventory_group": "G"}, DRUM | {"tag": "V-2", "inventory_group": "G"}, FLOOR, COURSE])
    valves = [
        VALVE | FIRE_CASE | GAS_LOAD,
        VALVE | FIRE_CASE | {"tag": "SPARE"},
        VALVE | {"tag": "LOST", "protected_components": ["V-9"]},
    ]
    valve_import = site.import_rows(valves, "relief-devices")
    site.request_json("POST", "/bundles", json=BUNDLE)
    first_run_id = site.run_assessment(**RUN_SETTINGS)
    site.request_json("POST", "/valve-tests", json={"tag": "SPARE", "date": "2025-06-01", "result": "fail"})
    site.request_json("PATCH", "/bundles/E-1-B", json={"mttf_y": 30})
    site.request_json("PATCH", "/components/V-1", json={"isolation": "A", "detection": "A"})
    return SimpleNamespace(
        site=site, valve_import=valve_import, first_run_id=first_run_id, run_id=site.run_assessment(**RUN_SETTINGS)
    )


@pytest.fixture(scope="module")
def plant(scenario):
    return scenario.site


@pytest.fixture(scope="module")
def run_path(scenario):
    return f"/runs/{scenario.run_id}"


class TestTagChecks:
    def test_import_warns_of_unknown_protected_component(self, scenario):
        actual = [(problem["code"], problem["value"]) for problem in scenario.valve_import["problems"]]
        assert actual == [("PROTECTED_NOT_FOUND", "V-9")]

    @pytest.mark.parametrize(
        ("table", "row"), [("bundles", BUNDLE | {"tag": "PSV-1"}), ("components", DRUM | {"tag": "E-1-B"})]
    )
    def test_post_row_rejects_tag_of_other_kind(self, plant, table, row):
        assert list_problems(plant.send_request("POST", f"/{table}", json=row)) == [("tag", "TAG_TAKEN")]

    def test_post_valve_test_rejects_unknown_tag(self, plant):
        response = plant.send_request("POST", "/valve-tests", json={"tag": "PSV-9", "date": "2025-06-01"})
        assert list_problems(response) == [("tag", "UNKNOWN_TAG")]
        assert "PSV-9" in response.text


class TestRunViews:
    def test_get_results_ranks_all_kinds_with_unknown_risk_first(self, plant, run_path):
        tags = list_tags(plant.get(f"{run_path}/results"))
        assert tags[0] == "LOST" and len(tags) == 8

    def test_summary_counts_valve_test_as_history(self, plant, run_path):
        assert plant.get(run_path)["summary"]["has_history"]

    @pytest.mark.parametrize("kind", TAGS_BY_KIND)
    def test_kind_list_and_filtered_results_follow_ranking(self, plant, run_path, kind):
        expected = [tag for tag in list_tags(plant.get(f"{run_path}/results")) if tag in TAGS_BY_KIND[kind]]
        assert list_tags(plant.get(f"{run_path}/results", kind=kind)) == expected
        assert list_tags(plant.get(f"{run_path}/{kind}s")) == expected

    @pytest.mark.parametrize("kind", TAGS_BY_KIND)
    def test_get_plan_filters_by_kind(self, plant, run_path, kind):
        assert set(list_tags(plant.get(f"{run_path}/plan", kind=kind))) == TAGS_BY_KIND[kind]

    @pytest.mark.parametrize("kind", TAGS_BY_KIND)
    def test_get_matrix_filters_by_kind(self, plant, run_path, kind):
        assert plant.get(f"{run_path}/matrix", kind=kind)["total"] == len(TAGS_BY_KIND[kind])

    def test_get_valve_loads_counts_shared_event_once(self, plant, run_path):
        actual = {load["tag"]: load["counted"] for load in plant.get(f"{run_path}/valve-loads")["items"]}
        assert actual == {"LOST": False, "SPARE": True, "PSV-1": False}

    def test_get_findings_lists_undersized_valve(self, plant, run_path):
        (finding,) = plant.get(f"{run_path}/findings")["items"]
        assert (finding["source"], finding["name"], finding["code"]) == ("valve", "PSV-1", "valve_capacity")

    def test_get_report_has_sheet_for_each_kind(self, plant, run_path):
        workbook = read_xlsx(plant.send_request("GET", f"{run_path}/report.xlsx").content)
        assert workbook.sheetnames[4:8] == ["Valves", "Valve loads", "Tanks", "Bundles"]

    @pytest.mark.parametrize("tag", ["SPARE", "LOST", "T-1-F", "T-1-C1", "E-1-B"])
    def test_get_result_explains_item_from_its_rows(self, plant, run_path, tag):
        result = plant.get(f"{run_path}/results/{tag}")
        explanation = result["explanation"]
        assert explanation["reproduced"] and result["inputs"]["tag"] == result[result["kind"]]["tag"] == tag
        assert explanation["steps"][0]["source"].startswith("API")
        assert all(step["source"] for step in explanation["steps"])
        actual = explanation["risk_over_time"][0]["ranking_risk_without_m2_per_year"]
        assert actual == pytest.approx(result["ranking_risk_m2_per_year"])

    @pytest.mark.parametrize(
        ("page", "expected"),
        [
            ("", 'id="assumed-ground"'),
            ("/ranking", "Risk not known"),
            ("/plan", "failed to open"),
            ("/map", "Map"),
            ("/components/LOST", "tag or equipment V-9"),
            ("/components/T-1-F", 'id="assumed-ground"'),
        ],
    )
    def test_page_shows_notice_for_kind(self, api, scenario, page, expected):
        session, _ = sign_in_over_http(api, api.token)
        url = f"{api.url}/sites/{scenario.site.name}{page}"
        assert expected in session.get(url, params={"run": scenario.run_id, "tag": "T-1-F"}).text

    def test_get_changes_gives_causes_for_valves_and_bundles(self, plant, run_path, scenario):
        changes = plant.get(f"{run_path}/changes", since=scenario.first_run_id, kind=["valve", "bundle"])["items"]
        changes_by_tag = {change["tag"]: change for change in changes}
        assert changes_by_tag["SPARE"]["causes"] == ["inspections", "protected_components"]
        assert changes_by_tag["PSV-1"]["causes"] == ["protected_components"]
        assert changes_by_tag["E-1-B"]["inputs"] == {"mttf_y": {"before": 12, "after": 30}}


def post_what_if(site, **body):
    return {item["tag"]: item for item in site.request_json("POST", "/what-if", json=body)["items"]}


class TestWhatIf:
    def test_changes_column_of_valve(self, plant):
        valve = post_what_if(plant, filter={"tag": "PSV-1"}, set={"service_severity": "mild"})["PSV-1"]
        assert valve["changed"]["ranking_risk_m2_per_year"] < valve["base"]["ranking_risk_m2_per_year"]

    def test_reassesses_valve_that_protects_changed_component(self, plant):
        items = post_what_if(plant, filter={"tag": "V-1"}, set={"isolation": "C"}, settings={"tank_model": "vessel"})
        valve = items["SPARE"]
        assert not valve["selected"]
        assert valve["changed"]["risk_m2_per_year"] > valve["base"]["risk_m2_per_year"]

    @pytest.mark.parametrize(
        "column_name",
        [column.name for column in RESULT_FILTERS if column.name not in ("equipment", "loop", "service", "warning")],
    )
    def test_filter_selects_same_items_as_results_filter(self, plant, run_path, column_name):
        value = next(item[column_name] for item in plant.get(f"{run_path}/results")["items"] if item[column_name])
        actual = plant.request_json(
            "POST", "/what-if", json={"filter": {column_name: value}, "settings": RUN_SETTINGS}
        )["selected"]
        assert actual == plant.get(f"{run_path}/results", **{column_name: value})["total"]


@pytest.fixture(scope="module")
def component_only_site(api):
    site = api.create_site()
    site.import_rows([DRUM])
    site.run_assessment()
    return site


class TestComponentOnlySite:
    @pytest.mark.parametrize("view", ["results", "plan"])
    def test_view_has_same_fields_as_for_mixed_site(self, component_only_site, plant, run_path, view):
        (item,) = component_only_site.get(f"/runs/latest/{view}", kind="component")["items"]
        assert {"kind", "ranking_risk_m2_per_year", "plan_action"} <= set(item)
        assert item.keys() == plant.get(f"{run_path}/{view}", kind="component")["items"][0].keys()

    def test_valve_views_are_empty(self, component_only_site):
        assert (
            component_only_site.list_results(kind="valve")
            == component_only_site.get("/runs/latest/valves")["items"]
            == []
        )
