"""What-if assessments, which change inputs without storing them."""

from types import SimpleNamespace

import pytest

from tests.support.plant import build_component_row
from tests.support.responses import list_problems


@pytest.fixture(scope="module")
def mass_change(api):
    """A what-if on the mass of component A, and the runs before and after the same change is stored."""
    site = api.create_site()
    groups_by_tag = {"A": "g", "B": "g", "C": "h"}
    site.import_rows(
        [build_component_row(tag, inventory_group=group, mass_kg=100) for tag, group in groups_by_tag.items()]
    )
    site.run_assessment()
    what_if = site.request_json(
        "POST", "/what-if", json={"filter": {"tag": "A"}, "set": {"mass_kg": 9000}, "settings": {}}
    )
    base_run = site.get("/runs/latest")
    site.request_json("PATCH", "/components/A", json={"mass_kg": 9000})
    return SimpleNamespace(what_if=what_if, base_run=base_run, changed_run=site.get(f"/runs/{site.run_assessment()}"))


def test_post_what_if_reassesses_inventory_group_of_selected_component(mass_change):
    assert {item["tag"]: item["selected"] for item in mass_change.what_if["items"]} == {"A": True, "B": False}


def test_post_what_if_stores_nothing(mass_change):
    assert not mass_change.base_run["stale"]


def test_post_what_if_base_total_equals_latest_run(mass_change):
    expected = mass_change.base_run["summary"]["risk_m2_per_year"]
    assert mass_change.what_if["totals"]["base"]["risk_m2_per_year"] == expected


def test_post_what_if_changed_total_equals_run_after_change(mass_change):
    expected = mass_change.changed_run["summary"]["risk_m2_per_year"]
    assert mass_change.what_if["totals"]["changed"]["risk_m2_per_year"] == expected


@pytest.mark.parametrize(
    ("body", "expected_column"),
    [
        ({"filter": {"unit": "Crud"}}, "filter"),
        ({"filter": {"units": "Crude"}}, "filter.units"),
        ({"set": {"isolation": "Z"}}, "isolation"),
        ({"set": {"diameter_mm": None}}, "set.diameter_mm"),
        ({"settings": {"outage_factor": -1}}, "outage_factor"),
    ],
)
def test_post_what_if_names_invalid_field(example, body, expected_column):
    column, _ = list_problems(example.send_request("POST", "/what-if", json=body))[0]
    assert column == expected_column
