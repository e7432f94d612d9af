import json

import pytest
from playwright.sync_api import expect

from tests.support.pages import extract_page_text
from tests.support.plant import build_component_row
from tests.web.browser_actions import click_button, download_link, handle_dialogs


@pytest.fixture(scope="module")
def revised_site(api):
    """A site with two runs, whose first revision has a setting that was later cleared."""
    site = api.create_site(df_target=50)
    site.import_rows([build_component_row()])
    site.run_assessment()
    site.run_assessment()
    site.request_json("PUT", "", json={})
    return site


def test_delete_removes_older_run(page, revised_site):
    handle_dialogs(page, accept=True)
    latest_run_id = revised_site.get("/runs/latest")["id"]
    page.goto(f"/sites/{revised_site.name}/runs")

    click_button(page, "Delete")

    expect(page.locator("tbody tr")).to_have_count(1)
    assert [run["id"] for run in revised_site.get("/runs")["items"]] == [latest_run_id]


def test_restore_is_rejected_only_if_it_would_undo_concurrent_change(page, revised_site):
    handle_dialogs(page, accept=True)
    page.goto(f"/sites/{revised_site.name}/runs")
    page.get_by_role("link", name="Revisions").click()
    page.get_by_role("link", name="Open revision 1").click()
    assert json.loads(download_link(page, "Export settings").read_bytes()) == {"df_target": 50}
    revised_site.request_json("PUT", "/components/new", json=build_component_row("new"))

    click_button(page, "Restore everything")
    expect(page.get_by_role("alert")).to_be_visible()
    assert revised_site.get("")["settings"] == {}

    click_button(page, "Restore settings")
    expect(page.get_by_text("Restored, as a new revision.")).to_be_visible()
    assert revised_site.get("")["settings"] == {"df_target": 50}
    assert revised_site.get("/components")["total"] == 2


def test_revision_list_marks_newest_revision_current_after_run(page_client, site):
    site.import_rows([build_component_row("A")])
    site.run_assessment()

    assert extract_page_text(page_client.get(f"/sites/{site.name}/revisions")).count("Current") == 1
