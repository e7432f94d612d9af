"""The row form and the skipped rows. A concurrent user edits through the API while the page is open."""

import pytest
from playwright.sync_api import expect

from tests.support.equipment import BUNDLE, DRUM, VALVE
from tests.support.plant import build_component_row
from tests.web.browser_actions import click_button, expect_invalid_field, handle_dialogs


@pytest.fixture
def row_page(page, site):
    """The open form of the stored component A."""
    row = build_component_row("A", mass_kg=5, toxics={"H2S": 0.02, "NH3": 0.01}, in_service_date="2001-02-03")
    site.request_json("POST", "/components", json=row)
    page.goto(f"/sites/{site.name}/data/components/row?tag=A")
    return page


def test_save_writes_only_edited_fields(row_page, site):
    concurrent_row = site.request_json("PATCH", "/components/A", json={"mass_kg": 9, "unit": "U", "detection": "A"})
    row_page.locator("#unit").fill("U")
    row_page.locator("#pressure_kpag").fill("high")
    click_button(row_page, "Save")
    expect_invalid_field(row_page, "pressure_kpag")

    row_page.locator("#pressure_kpag").fill("10 barg")
    click_button(row_page, "Save")

    expect(row_page.get_by_role("heading", name="Stored data")).to_be_visible()
    assert site.get("/components/A") == concurrent_row | {"pressure_kpag": 1000}


def test_concurrent_edit_of_same_field_conflicts_until_saved_again(row_page, site):
    concurrent_row = site.request_json("PATCH", "/components/A", json={"mass_kg": 11, "unit": "V"})
    row_page.locator("#mass_kg").fill("12")

    click_button(row_page, "Save")
    expect_invalid_field(row_page, "mass_kg")
    expect(row_page.get_by_role("alert")).to_contain_text('from "5" to "11"')
    expect(row_page.locator("#unit")).to_have_value("V")
    assert site.get("/components/A") == concurrent_row

    click_button(row_page, "Save")
    expect(row_page.get_by_role("heading", name="Stored data")).to_be_visible()
    assert site.get("/components/A") == concurrent_row | {"mass_kg": 12}


def test_delete_conflicts_with_concurrent_edit(row_page, site):
    handle_dialogs(row_page, accept=True)
    concurrent_row = site.request_json("PATCH", "/components/A", json={"unit": "U"})

    click_button(row_page, "Delete")

    expect(row_page.get_by_role("alert")).to_be_visible()
    assert site.get("/components/A") == concurrent_row


def test_save_conflicts_with_concurrent_delete_and_retains_entered_text(row_page, site):
    site.request_json("DELETE", "/components/A")
    row_page.locator("#description").fill("unsaved text")

    click_button(row_page, "Save")

    expect(row_page.get_by_role("alert")).to_contain_text("deleted")
    expect(row_page.locator("#description")).to_have_value("unsaved text")
    assert site.get("/components")["total"] == 0


@pytest.mark.parametrize(
    ("item_table", "item", "history_table"),
    [("relief-devices", VALVE, "valve-tests"), ("bundles", BUNDLE, "bundle-history")],
    ids=["valve", "bundle"],
)
def test_delete_button_works_on_table_with_action_column(page, site, item_table, item, history_table):
    handle_dialogs(page, accept=True)
    site.request_json("POST", "/components", json=DRUM)
    site.request_json("POST", f"/{item_table}", json=item)
    record = {"tag": item["tag"], "date": "2025-06-01", "action": "replace"}
    row_id = site.request_json("POST", f"/{history_table}", json=record)["id"]
    page.goto(f"/sites/{site.name}/data/{history_table}/row?id={row_id}")

    click_button(page, "Delete")

    expect(page.get_by_role("heading", name="Stored data")).to_be_visible()
    assert site.get(f"/{history_table}")["total"] == 0


def test_skipped_row_of_restored_site_can_be_dismissed(page, site):
    handle_dialogs(page, accept=True)
    invalid_rows = [build_component_row(tag, fluid="?") for tag in "BC"]
    site.import_rows([build_component_row("A"), *invalid_rows], on_error="skip")
    site.request_json("DELETE", "")

    page.goto("/")
    click_button(page, f"Bring back {site.name}")
    page.get_by_role("link", name="Data", exact=True).click()
    page.get_by_role("link", name="See the skipped rows.").click()
    expect(page.locator("tbody tr").first).to_contain_text("Pressure: 4,000 kPag")

    click_button(page, "Dismiss")
    expect(page.locator("tbody tr")).to_have_count(1)
    assert [row["tag"] for row in site.get("/skipped")["items"]] == ["C"]
