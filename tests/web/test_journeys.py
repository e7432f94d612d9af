"""End-to-end workflows that span several pages."""

import re
from uuid import uuid4

from playwright.sync_api import expect

from tests.support.files import build_xlsx
from tests.support.plant import build_component_row
from tests.support.sensitivity_plant import SENSITIVITY_COMPONENTS
from tests.web.browser_actions import click_button, download_link, expect_invalid_field, upload_workbook

HTML_TAG = '<img src=x onerror="throw 1">/<b>P-1</b>'
IRREGULAR_LINE_LIST = [
    ["Invented line list"],
    ["Line No", "Comm Code", "Phase", "Size", "Sch", "Op Press", "Op Temp (°F)", "Year built", "Corrosion Rate (mpy)"],
    [HTML_TAG, "PE", "L", '8"', 40, "270 / 247", 400, 1995, 8],
    ["P-2", "PE", "L", '6"', 40, 150, 300, 2000, 6],
    ["P-3", "FG", "V", "11/2", 80, 60, "AMB", 2015, 1],
]


def test_new_site_is_imported_ranked_and_reranked_after_inspection(page, api):
    site_name = f"plant {uuid4().hex[:6]}"
    page.goto("/")
    page.get_by_label("Name").fill(site_name)
    click_button(page, "Create site")

    page.get_by_role("link", name="Import the equipment register").click()
    upload_workbook(page, build_xlsx({"Lines": IRREGULAR_LINE_LIST}))
    page.get_by_label("In which unit is pressure").select_option("psig")
    page.get_by_label('What does "PE"').select_option("crude")
    page.get_by_label('What does "FG"').select_option("fuel gas")
    click_button(page, "Read again")
    expect(page.get_by_role("heading", name="Ready to import")).to_be_visible()
    assert api.get(f"/sites/{site_name}/components")["total"] == 0

    click_button(page, "Import and recalculate")
    page.get_by_role("link", name="See the results").click()
    expect(page.get_by_role("heading", name="Risk matrix")).to_be_visible()
    assert api.get(f"/sites/{site_name}/profile")["units"] == {"pressure": "psig"}

    click_button(page, "Recalculate")
    expect(page.get_by_text("Nothing moved in rank or level since the run before.")).to_be_visible()
    page.get_by_role("link", name=HTML_TAG).first.click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(HTML_TAG)
    expect(page.locator("[data-rank]")).to_have_text("Rank 1")

    page.get_by_label("Effectiveness").select_option("A")
    page.locator("#thickness_mm").fill("thick")
    click_button(page, "Record and recalculate")
    expect_invalid_field(page, "thickness_mm")
    page.locator("#thickness_mm").fill("0.31 in")
    click_button(page, "Record and recalculate")
    expect(page.get_by_text("was 1 in the run before")).to_be_visible()
    expect(page.locator("[data-rank]")).not_to_have_text("Rank 1")


def test_matrix_cell_opens_ranking_whose_filters_survive_reload_and_export(page, example):
    cell_filter = {"probability_category": 1, "consequence_category": "C"}
    page.goto("/sites/example")
    page.get_by_role("link", name=re.compile("^1C,")).click()
    expect(page.locator(".pager")).to_contain_text(f"of {len(example.list_results(**cell_filter))}")

    page.get_by_label("Search").fill("crude")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Area", exact=True).click()
    page.reload()

    expected = example.list_results(**cell_filter, q="crude", sort="-consequence_area_m2")
    expect(page.locator("tbody .tag")).to_have_text([result["tag"] for result in expected[:50]])
    assert download_link(page, "Export CSV").read_text("utf-8").count("\n") == len(expected) + 1


def test_what_if_row_edit_and_settings_lead_to_reported_change(page, site):
    site.import_rows([build_component_row("A", unit="U")])
    site.run_assessment()
    page.goto(f"/sites/{site.name}/components/A")
    page.locator("[name='try.isolation']").select_option("A")
    click_button(page, "Try it")
    expect(page.get_by_text("Whole site, ")).to_be_visible()

    page.get_by_role("link", name="Edit").click()
    page.locator("#pressure_kpag").fill("10 barg")
    click_button(page, "Save")
    expect(page.get_by_text("These figures are stale.")).to_be_visible()
    assert site.get("/components/A")["pressure_kpag"] == 1000

    page.get_by_role("link", name="Settings").click()
    page.locator("#pof_target_per_year").fill("off")
    click_button(page, "Save settings")
    expect(page.get_by_text("Saved.")).to_be_visible()
    assert site.get("")["settings"] == {"pof_target_per_year": None}
    click_button(page, "Add schedule")
    expect(page.get_by_role("cell", name="nightly")).to_be_visible()

    page.goto(f"/sites/{site.name}/changes?run={site.run_assessment()}")
    expect(page.get_by_text("Its own inputs changed.")).to_be_visible()


def test_ranking_of_small_site_starts_sensitivity_study_and_updates_without_reload(page, site):
    site.import_rows(SENSITIVITY_COMPONENTS)
    site.run_assessment()
    page.goto(f"/sites/{site.name}/ranking")
    page.get_by_label("Search").fill("unsubmitted text")
    expect(page.locator(".band").last).to_have_text("Band 1–2 · In service date")
    expect(page.get_by_label("Search")).to_have_value("unsubmitted text")

    page.get_by_role("link", name="vague").click()
    expect(page.locator("#how-sure")).to_contain_text("it would rank 1–2")
    page.get_by_role("link", name="For the whole site").click()
    expect(page.get_by_role("row").nth(1)).to_contain_text("In service date")
    page.get_by_role("link", name="Overview").click()
    expect(page.locator("#worth-collecting")).to_contain_text("AGE_ASSUMED")
