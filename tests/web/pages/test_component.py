from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.support.equipment import BUNDLE, DRUM, VALVE
from tests.support.pages import extract_page_text
from tests.support.plant import build_component_row
from tests.web.browser_actions import click_button, handle_dialogs
from tests.web.html_queries import extract_between
from tests.web.surveyed_site import READINGS, populate_surveyed_site


class TestSurveyedLine:
    @pytest.fixture(scope="class")
    @classmethod
    def surveyed_site(cls, api):
        """Shared by the tests of this class, which must not change it."""
        return populate_surveyed_site(api.create_site())

    def test_overview_counts_alerts_and_retired_components(self, page, surveyed_site):
        page.goto(f"/sites/{surveyed_site.name}")

        expect(page.locator("#alerts")).to_contain_text("Wall grew: 1")
        expect(page.get_by_role("heading", name="Retired, and so not assessed: 1")).to_be_visible()
        expect(page.get_by_text("skipped at import")).to_have_count(0)
        assert surveyed_site.get("/runs/latest")["summary"]["inspections_without_component"] == 0

    def test_plan_names_governing_location_and_alert(self, page, surveyed_site):
        page.goto(f"/sites/{surveyed_site.name}")
        page.get_by_role("link", name="Plan", exact=True).click()

        expect(page.locator("table.plan")).to_contain_text("P-1 at <b>elbow")
        expect(page.locator("table.plan")).to_contain_text("Wall grew")

    def test_renewal_thickness_label_follows_unit_system_of_each_request(self, page_client, surveyed_site):
        path = f"/sites/{surveyed_site.name}/components/P-1"

        assert "New wall, mm" in page_client.get(f"{path}?units=si")
        assert "New wall, in" in page_client.get(f"{path}?units=us")


def test_excluding_renewing_and_retiring_locations_clears_alerts(page, site):
    populate_surveyed_site(site)
    handle_dialogs(page, accept=True)
    page.goto(f"/sites/{site.name}/components/P-1")
    status_panel, locations_table = page.locator(".standing"), page.locator("table.locations")
    expect(locations_table.get_by_text("Below minimum")).to_have_count(2)
    expect(page.locator("figcaption").first).to_contain_text("drain")

    page.get_by_role("button", name="Exclude").first.click()
    expect(status_panel).not_to_contain_text("Wall grew")
    expect(page.get_by_role("button", name="Count it again").first).to_be_visible()

    page.get_by_label("What was renewed").select_option("<b>elbow")
    page.get_by_label("New wall").fill("thick")
    click_button(page, "Record the renewal")
    expect(page.locator("#locations [role=alert]")).to_contain_text("thick")
    page.get_by_label("New wall").fill("")
    click_button(page, "Record the renewal")
    expect(locations_table.get_by_text("Below minimum")).to_have_count(1)
    expect(status_panel).to_contain_text("Below minimum")

    page.get_by_label("Location to retire").select_option("drain")
    click_button(page, "Retire it")
    expect(status_panel).not_to_contain_text("Below minimum")
    assert site.get("/inspections", tag="P-1")["total"] == len(READINGS) + 2


class TestValveAndBundle:
    @pytest.fixture(scope="class")
    @classmethod
    def equipment_site(cls, api):
        site = api.create_site()
        site.import_rows([DRUM])
        site.request_json("POST", "/relief-devices", json=VALVE)
        site.request_json("POST", "/bundles", json=BUNDLE)
        site.run_assessment()
        return site

    def test_bundle_page_has_history_form_and_intermediate_values(self, page, equipment_site):
        page.goto(f"/sites/{equipment_site.name}/components/E-1-B")

        expect(page.get_by_role("heading", name="Record an inspection, failure or repair")).to_be_visible()
        expect(page.locator("table.working")).to_contain_text("API RP 581 Part 1, 8")

    def test_valve_page_records_failed_test(self, page, equipment_site):
        page.goto(f"/sites/{equipment_site.name}/ranking?kind=valve")
        page.get_by_role("link", name="PSV-1").click()
        expect(page.get_by_role("img", name="Risk over time")).to_be_visible()

        page.get_by_label("Pop pressure").fill("26 barg")
        click_button(page, "Record and recalculate")

        expect(page.get_by_text("It failed to open and no repair is on record")).to_be_visible()
        expect(page.locator("#history tbody")).to_contain_text("2,600")


class TestIncompleteHistory:
    @pytest.fixture(scope="class")
    @classmethod
    def site_path(cls, api):
        """A has readings at only one renewed location. B has no date from which to count a code interval."""
        site = api.create_site()
        line_a = build_component_row("A", in_service_date="2000-01-01", thickness_mm=8)
        site.import_rows([line_a, build_component_row("B", corrosion_rate_mm_y=0.01)])
        history = [{"date": "2016-01-01", "event": "renewal"}, {"date": "2024-01-01", "thickness_mm": 7}]
        site.import_rows([{"tag": "A", "cml": "elbow"} | row for row in history], "inspections")
        site.run_assessment()
        return f"/sites/{site.name}"

    def test_component_page_explains_governing_unnamed_location(self, page_client, site_path):
        assert "stands for the rest of the component" in page_client.get(f"{site_path}/components/A")

    def test_plan_counts_components_without_code_date(self, page_client, site_path):
        assert "no day to count a code interval from (1)" in extract_page_text(page_client.get(f"{site_path}/plan"))


def test_wall_consumed_only_by_estimate_is_not_labelled_below_minimum(page_client, example):
    tag = example.list_results(warning="ESTIMATE_USES_UP_WALL")[0]["tag"]

    html = page_client.get(f"/sites/example/components/{quote(tag, safe='')}")

    assert "Used up on paper" in html
    assert ">Below minimum<" not in html


def test_work_list_itemises_action_of_api(page_client, example):
    expected = example.get("/runs/latest/results/C-2008")["explanation"]["action"]

    work_list = extract_between(page_client.get("/sites/example/components/C-2008"), 'class="work-list">', "</ul>")

    assert extract_page_text(work_list) == expected
    assert work_list.count("<li") > 2
