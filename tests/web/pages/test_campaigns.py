import re

import pytest
from playwright.sync_api import expect

from tests.support.campaigns import DATES, load_and_run_site, solve_campaign
from tests.support.pages import PageClient, extract_page_text
from tests.support.plant import build_component_row
from tests.web.browser_actions import click_button, handle_dialogs


def save_custom_price(page, site):
    page.goto(f"/sites/{site.name}/settings")
    price_field = page.get_by_label("Weld cracking, Piping C")
    price_field.fill("expensive")
    click_button(page, "Save settings")
    expect(price_field).to_have_attribute("aria-invalid", "true")
    price_field.fill("1234")
    click_button(page, "Save settings")
    expect(page.get_by_text("Saved.")).to_be_visible()


def create_campaign(page):
    page.get_by_text("More", exact=True).click()
    page.get_by_role("link", name="Campaigns").click()
    page.get_by_label("Name").fill("spring #1")
    page.get_by_label("Day of the work").fill(DATES["date"])
    # The first submission is invalid, and the form must retain the other fields for the second.
    for until in (DATES["date"], DATES["until"]):
        page.get_by_label("Next chance").fill(until)
        page.get_by_role("button", name="Choose the scope").click()


def test_campaign_is_priced_solved_edited_approved_and_deferred(page, site):
    load_and_run_site(site)
    handle_dialogs(page, accept=True)
    save_custom_price(page, site)

    create_campaign(page)
    expect(page.get_by_role("img", name="Risk avoided against cost")).to_be_visible()
    expect(page.locator("#scope").get_by_role("row", name="CRACKS/1")).to_contain_text("2,284")
    expect(page.get_by_text("Placeholder prices", exact=True)).to_be_visible()

    page.get_by_role("button", name="Drop SOUND").click()
    expect(page.get_by_text("was dropped from the campaign has required work")).to_be_visible()
    page.get_by_role("button", name="Pin THINS").click()
    expect(page.get_by_role("button", name="Unpin THINS")).to_be_visible()

    page.get_by_role("button", name="Approve").click()
    page.get_by_role("link", name="Defer CRACKS/1").click()
    page.get_by_label("Defer CRACKS/1 to").fill(DATES["until"])
    page.get_by_label("Reason").fill("<b>No crane</b>")
    page.get_by_role("button", name="Defer the item").click()
    expect(page.get_by_role("button", name="Withdraw CRACKS/1")).to_be_visible()

    page.goto(f"/sites/{site.name}?units=us")
    expect(page.get_by_text("0 of 2 items done")).to_be_visible()
    expect(page.get_by_role("row", name="<b>No crane</b>")).to_contain_text("ft²")


@pytest.fixture(scope="module")
def ungrouped_campaign_path(api):
    """The URL of a financially ranked campaign of three components that belong to no equipment."""
    site = api.create_site()
    site.import_rows(
        [
            build_component_row("A", mass_kg=9000, access_cost=70),
            build_component_row("B", mass_kg=90, access_cost=0),
            build_component_row("C", mass_kg=9, access_cost=0),
        ]
    )
    site.request_json("PATCH", "", json={"settings": {"rank_by": "financial"}})
    site.run_assessment()
    solve_campaign(site, "ungrouped", include={tag: {"thinning": "A"} for tag in "ABC"})
    return f"/sites/{site.name}/campaigns/ungrouped"


def test_items_without_equipment_share_no_access_cost(page_client, ungrouped_campaign_path):
    text = extract_page_text(page_client.get(ungrouped_campaign_path))

    assert re.search(r"A alone Access 70 A 1 Internal thinning, grade A .* No equipment B 2 .* C 3 ", text)
    assert text.count("No equipment") == 1
    assert "3 of 3. Give a component" in text
    assert "m²" not in text


def test_viewer_has_no_action_buttons_and_cannot_approve(api, ungrouped_campaign_path):
    viewer_client = PageClient(api.create_client_with_role("viewer"))

    assert 'name="action"' not in viewer_client.get(ungrouped_campaign_path)
    assert viewer_client.fetch_form(ungrouped_campaign_path, "csrf").post(action="approve").status_code == 403
