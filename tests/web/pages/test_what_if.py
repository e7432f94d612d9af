import re

import pytest

from tests.support.equipment import BUNDLE, DRUM, VALVE
from tests.support.pages import extract_page_text
from tests.support.plant import build_component_row
from tests.web.surveyed_site import populate_surveyed_site

LINE = {"component_type": "PIPE", "diameter_mm": 100, "fluid": "propane", "pressure_kpag": 900, "temperature_c": 20}


@pytest.fixture(scope="module")
def components_path(api):
    """The URL prefix of a site whose inputs come from rows, a loop, the settings and defaults."""
    site = api.create_site()
    site.request_json("PATCH", "", json={"settings": {"production_cost_per_day": 5000}})
    site.request_json("POST", "/loops", json={"loop": "CL-1", "corrosion_rate_mm_y": 0.254})
    site.import_rows([DRUM, LINE | {"tag": "L-1", "loop": "CL-1", "isolation": "B"}])
    site.request_json("POST", "/relief-devices", json=VALVE | {"valve_type": "pilot"})
    site.request_json("POST", "/bundles", json=BUNDLE | {"run_length_y": 6})
    site.run_assessment()
    return f"/sites/{site.name}/components"


@pytest.fixture
def us_line_form(page_client, components_path):
    return page_client.fetch_form(f"{components_path}/L-1?units=us", "try.isolation")


def test_component_form_shows_effective_values_and_their_origins(us_line_form):
    assert re.search(r'name="try.isolation"[^>]*>\s*<option value="">\(B\)<', us_line_form.html)
    for hint in ("Now B, as given", "Now C, by default", "Now 131 psig, as given", "Now 10 mpy, from its loop"):
        assert hint in extract_page_text(us_line_form.html)


@pytest.mark.parametrize(("rate_mpy", "affected_count"), [("10", 0), ("0.254", 1)])
def test_component_form_parses_us_units(us_line_form, rate_mpy, affected_count):
    response = us_line_form.get(**{"try.corrosion_rate_mm_y": rate_mpy})

    assert f"Whole site, {affected_count} affected" in response.text


@pytest.mark.parametrize(
    ("tag", "hints", "field_name", "text"),
    [
        (VALVE["tag"], ("Now pilot, as given", "Now moderate, by default"), "try.service_severity", "severe"),
        (BUNDLE["tag"], ("Now 6 y, as given", "Now 5,000 USD/d, from the site's settings"), "try.unplanned_days", "50"),
    ],
    ids=["valve", "bundle"],
)
def test_equipment_form_shows_effective_values_and_applies_change(
    page_client, components_path, tag, hints, field_name, text
):
    form = page_client.fetch_form(f"{components_path}/{tag}", field_name)

    for expected in (*hints, "How sure is this rank"):
        assert expected in extract_page_text(form.html)
    assert "Whole site, 1 affected" in form.get(**{field_name: text}).text


def test_retiring_component_has_same_effect_in_what_if_and_in_next_run(site):
    populate_surveyed_site(site)
    site.import_rows([build_component_row("NEW")])
    site.run_assessment()

    outcome = site.request_json(
        "POST", "/what-if", json={"filter": {"tag": "P-1"}, "set": {"service_state": "retired"}}
    )
    assert outcome["selected_totals"]["changed"]["components"] == 0
    assert [(item["tag"], item["changed"]["rank"]) for item in outcome["items"]] == [("P-1", None)]
    assert outcome["totals"]["changed"]["components"] == outcome["selected_totals"]["base"]["components"] == 1

    site.import_rows([{"tag": "P-1", "service_state": "retired"}, {"tag": "NEW", "isolation": "A"}])
    site.run_assessment()
    change_by_tag = {item["tag"]: item for item in site.get("/runs/latest/changes")["items"]}
    assert change_by_tag["P-1"]["change"] == "removed"
    assert change_by_tag["NEW"]["inputs"] == {"isolation": {"before": None, "after": "A"}}
    assert [result["inputs"]["tag"] for result in site.list_results()] == ["NEW"]
    assert "retired" in site.send_request("GET", "/runs/latest/results/P-1").json()["detail"]
