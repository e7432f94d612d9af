import io

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.support.plant import build_component_row
from tests.web.browser_actions import click_button, expect_invalid_field

LOOP_NAME = "CL/1 <b>"
WATER_LINE = {
    "fluid": "water",
    "phase": "liquid",
    "pressure_kpag": 500,
    "temperature_c": 50,
    "thickness_mm": 7,
    "in_service_date": "1996-01-01",
    "unit": "U1",
}


def populate_loop_site(site):
    """Import lines A and B in a sour water loop and C in none, all without history. Run `site`, and return it."""
    members = [build_component_row(tag, loop=LOOP_NAME, **WATER_LINE) for tag in "AB"]
    site.import_rows([*members, build_component_row("C", **WATER_LINE)])
    site.import_rows([{"loop": LOOP_NAME, "service": "sour water", "pwht": "yes", "inventory_group": "G"}], "loops")
    site.run_assessment()
    return site


class TestLoopWithoutHistory:
    @pytest.fixture(scope="class")
    @classmethod
    def loop_site(cls, api):
        """Shared by the tests of this class, which must not change it."""
        return populate_loop_site(api.create_site())

    @pytest.mark.parametrize("path", ["", "/plan"], ids=["overview", "plan"])
    def test_page_has_one_notice_and_no_alert_flags(self, page, loop_site, path):
        page.goto(f"/sites/{loop_site.name}{path}")

        expect(page.locator("#no-history")).to_have_count(1)
        expect(page.locator(".flag.warn, .flag.alert")).to_have_count(0)

    def test_plan_links_to_damage_review_of_measure_first_members(self, page, loop_site):
        page.goto(f"/sites/{loop_site.name}/plan")
        expect(page.locator("table.plan .status.measure_first")).to_have_count(2)

        page.get_by_role("link", name="A", exact=True).click()

        expect(page.locator("#damage-review")).to_contain_text("Its agent is absent")
        expect(page.locator("#origins")).to_contain_text("Typical of its service")

    def test_explanation_reproduces_result(self, loop_site):
        assert loop_site.get("/runs/latest/results/A")["explanation"]["reproduced"]

    def test_summary_and_matrix_count_measure_first_members(self, loop_site):
        assert loop_site.get("/runs/latest")["summary"]["measure_first"] == 2
        assert loop_site.get("/runs/latest/matrix")["measure_first"] == 2

    def test_damage_review_is_in_workbook_but_not_in_csv(self, loop_site):
        workbook = load_workbook(io.BytesIO(loop_site.send_request("GET", "/runs/latest/report.xlsx").content))

        assert [row[1] for row in workbook["Damage review"].values][1:] == ["A", "B"]
        assert any(row[0] == LOOP_NAME for row in workbook["Loops"].values)
        assert b"damage_review" not in loop_site.export_csv("/runs/latest/results")


def test_loop_chemistry_is_stored_by_save_but_not_by_what_if(page, site):
    populate_loop_site(site)
    (original_loop,) = site.get("/runs/latest/loops")["items"]
    page.goto(f"/sites/{site.name}/loops")
    page.get_by_role("link", name=LOOP_NAME).click()
    page.fill("#ph", "15")
    click_button(page, "Try it")
    expect_invalid_field(page, "ph")

    page.fill("#ph", "")
    page.fill("#velocity_m_s", "9")
    click_button(page, "Try it")
    expect(page.get_by_text("Nothing is saved yet")).to_be_visible()
    assert site.get("/loops")["items"][0]["velocity_m_s"] is None

    click_button(page, "Save and recalculate")
    page.wait_for_load_state()
    expect(page.locator(".notice")).to_have_count(0)
    (updated_loop,) = site.get("/runs/latest/loops")["items"]
    assert updated_loop["estimated_rate_mm_y"] > original_loop["estimated_rate_mm_y"]
    assert original_loop["typical_inputs"].keys() - updated_loop["typical_inputs"].keys() == {"velocity_m_s"}
    causes_by_tag = {item["tag"]: item["causes"] for item in site.get("/runs/latest/changes")["items"]}
    assert causes_by_tag["A"] == ["loop"]


def test_adopting_proposed_loops_changes_no_risk(page, site):
    populate_loop_site(site)
    expected_risks = [result["risk_m2_per_year"] for result in site.list_results()]
    page.goto(f"/sites/{site.name}/loops")

    page.get_by_role("link", name="Propose loops").click()
    click_button(page, "Add these loops")

    expect(page.get_by_role("link", name="CL-001")).to_be_visible()
    assert [result["risk_m2_per_year"] for result in site.list_results()] == expected_risks
    assert [result["tag"] for result in site.list_results(loop="CL-001")] == ["C"]
    assert site.send_request("POST", "/proposed-loops").status_code == 409


class TestLoopRows:
    def test_create_rejects_duplicate_and_patch_retains_other_fields(self, site):
        site.request_json("POST", "/loops", json={"loop": "CL-1", "service": "steam", "fluid": "steam"})

        assert site.send_request("POST", "/loops", json={"loop": "CL-1"}).status_code == 409
        assert site.request_json("PATCH", "/loops/CL-1", json={"ph": 9})["service"] == "steam"

    def test_corrected_import_clears_skipped_row(self, site):
        site.import_rows([{"loop": "CL-2", "ph": 15}, {"loop": "CL-3"}], "loops", on_error="skip")
        assert [row["tag"] for row in site.get("/skipped")["items"]] == ["CL-2"]

        site.import_rows([{"loop": "CL-2", "ph": 5}], "loops")

        assert site.get("/skipped")["items"] == []
        assert [row["loop"] for row in site.get("/loops")["items"]] == ["CL-3", "CL-2"]

    def test_member_is_not_assessed_after_loop_that_supplied_its_fluid_is_deleted(self, site):
        site.request_json("POST", "/loops", json={"loop": "CL-1", "service": "steam", "fluid": "steam"})
        site.request_json("POST", "/loops", json={"loop": "CL-2"})
        site.request_json("POST", "/components", json=build_component_row("L-1", loop="CL-1", fluid=None))

        site.request_json("DELETE", "/loops/CL-1")
        site.run_assessment()

        assert [row["loop"] for row in site.get("/loops")["items"]] == ["CL-2"]
        assert [row["tag"] for row in site.get("/runs/latest")["not_assessed"]] == ["L-1"]
