"""An incremental run, which assesses only the items whose history changed, equals a full run of the same site."""

import json
from datetime import date, timedelta

import pytest

from rbi_service.coefficients import DATA_DIRECTORY
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from tests.support.plant import build_component_row

VIEWS = ("receptors", "findings", "flares", "valves", "valve-loads", "tanks", "bundles", "loops", "not-assessed")
YESTERDAY = str(date.today() - timedelta(1))


def read_run_outputs(site, run_id):
    run = site.get(f"/runs/{run_id}")
    return {
        **{view: site.get(f"/runs/{run_id}/{view}", limit=1000) for view in (*VIEWS, "results")},
        **{name: run[name] for name in ("summary", "warning_counts")},
    }


def count_reassessed_items(site):
    """Run `site` twice, assert that the first run equals the second, full one, and return its assessed count."""
    incremental_job = site.wait_for_job(site.start_run())
    full_job = site.wait_for_job(site.start_run())
    assert (incremental_job["status"], full_job["status"]) == ("succeeded", "succeeded"), incremental_job
    assert full_job["result"]["assessed"] == full_job["result"]["components"]
    assert read_run_outputs(site, incremental_job["id"]) == read_run_outputs(site, full_job["id"])
    return incremental_job["result"]["assessed"]


@pytest.fixture(scope="module")
def plant(api):
    directory = DATA_DIRECTORY / "example"
    site = api.create_site(**json.loads((directory / "settings.json").read_bytes()))
    for table in SITE_TABLES:
        site.import_rows((directory / f"{table}.csv").read_bytes(), table)
    site.run_assessment()
    return site


def test_incremental_run_updates_receptors_and_protecting_valves(plant):
    before = read_run_outputs(plant, "latest")
    toxic_tag = next(filter(None, (row["toxic_contributors"] for row in before["receptors"]["items"])))[0]["tag"]
    protected_tag = before["valves"]["items"][0]["governing_component"]
    tags = {toxic_tag, protected_tag}
    protecting_valves = [row for row in before["valves"]["items"] if tags & set(row["protected_tags"])]
    reading = {"date": YESTERDAY, "thickness_mm": 3, "effectiveness": "A"}
    for tag in (toxic_tag, protected_tag):
        plant.request_json("POST", "/inspections", json=reading | {"tag": tag})
    assert count_reassessed_items(plant) == len(tags) + len(protecting_valves)
    after = read_run_outputs(plant, "latest")
    assert after["receptors"] != before["receptors"] and after["valve-loads"] != before["valve-loads"]


def test_incremental_run_covers_edits_to_every_history_table(plant):
    valve_tag, bundle_tag, tank_tag = (
        plant.get(f"/runs/latest/{view}")["items"][0]["tag"] for view in ("valves", "bundles", "tanks")
    )
    plant.request_json("POST", "/valve-tests", json={"tag": valve_tag, "date": YESTERDAY, "result": "fail"})
    plant.import_rows([{"tag": bundle_tag, "date": YESTERDAY, "failed": True}], "bundle-history")
    plant.import_rows([{"tag": tank_tag, "date": YESTERDAY, "thickness_mm": 4, "effectiveness": "B"}], "inspections")
    deleted_row, excluded_row = (plant.get("/inspections", offset=offset, limit=1)["items"][0] for offset in (40, 400))
    plant.request_json("DELETE", f"/inspections/{deleted_row['id']}")
    plant.request_json("PATCH", f"/inspections/{excluded_row['id']}", json={"excluded": "yes"})
    assert 5 <= count_reassessed_items(plant) < 10


@pytest.fixture(scope="module")
def small_site(api):
    site = api.create_site()
    site.import_rows(
        [build_component_row(tag, thickness_mm=9, in_service_date="2001-01-01") for tag in ("A", "B", "C")]
    )
    site.run_assessment()
    return site


def add_inspection(site, tag):
    site.request_json("POST", "/inspections", json={"tag": tag, "date": YESTERDAY, "thickness_mm": 6})


def test_run_is_incremental_after_first_inspection(small_site):
    add_inspection(small_site, "B")
    assert count_reassessed_items(small_site) == 1


def test_run_is_full_after_component_edit(small_site):
    add_inspection(small_site, "A")
    small_site.request_json("PATCH", "/components/C", json={"isolation": "A"})
    assert count_reassessed_items(small_site) == 3


def test_run_is_full_after_settings_change(small_site):
    add_inspection(small_site, "C")
    small_site.request_json("PATCH", "", json={"settings": {"management_factor": 2}})
    assert count_reassessed_items(small_site) == 3


def test_subset_of_one_item_includes_every_spelling_of_its_names(api):
    site = api.create_site()
    site.import_rows([{"loop": "CL-01", "inventory_group": "IG_1"}], "loops")
    pipe = {"thickness_mm": 9, "in_service_date": "2001-01-01", "mass_kg": 50}
    site.import_rows(
        [
            build_component_row("A", **pipe, inventory_group="ig 1", loop="undeclared 2", equipment="V-01"),
            build_component_row("B", **pipe, inventory_group="IG-01", equipment="v 1"),
            build_component_row("C", **pipe, loop="cl 1"),
            build_component_row("D", **pipe, loop="Undeclared-02"),
        ]
    )
    site.run_assessment()
    add_inspection(site, "A")
    assert count_reassessed_items(site) == 1
    assert {row["tag"] for row in site.get("/runs/latest/results", equipment="V1")["items"]} == {"A", "B"}
