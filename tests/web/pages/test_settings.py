from playwright.sync_api import expect

from tests.web.browser_actions import click_button, expect_invalid_field, handle_dialogs


def test_save_merges_concurrent_changes_and_reports_conflicting_field(page, api):
    site = api.create_site(outage_factor=2, df_target=50, noise_levels_db=[85])
    page.goto(f"/sites/{site.name}/settings")
    with page.context.new_page() as concurrent_page:
        concurrent_page.goto(page.url)
        concurrent_page.locator("[name='cell.1A']").select_option("high")
        concurrent_page.locator("#df_target").fill("60")
        concurrent_page.locator("#timezone").select_option("Asia/Seoul")
        click_button(concurrent_page, "Save settings")
        expect(concurrent_page.get_by_text("Saved.")).to_be_visible()

    page.locator("[name='cell.1B']").select_option("medium")
    page.locator("#outage_factor").fill("")
    page.locator("#df_target").fill("70")
    click_button(page, "Save settings")
    expect_invalid_field(page, "df_target")
    expect(page.get_by_role("alert")).to_contain_text('from "50" to "60"')
    click_button(page, "Save settings")
    expect(page.get_by_text("Saved.")).to_be_visible()

    settings = site.get("")["settings"]
    level_by_cell = {
        (cell["probability_category"], cell["consequence_category"]): cell["risk_level"]
        for cell in settings.pop("risk_matrix")
    }
    assert (level_by_cell[1, "A"], level_by_cell[1, "B"]) == ("high", "medium")
    assert settings == {"df_target": 70, "timezone": "Asia/Seoul", "noise_levels_db": [85]}


def test_unit_switch_and_other_form_ask_before_discarding_edits(page, site):
    page.goto(f"/sites/{site.name}/settings?units=us")
    page.locator("#production_cost_per_day").fill("123")
    dialog_messages = handle_dialogs(page, accept=False)

    page.get_by_role("link", name="SI", exact=True).click()
    click_button(page, "Add schedule")

    expect(page.locator("#production_cost_per_day")).to_have_value("123")
    assert len(dialog_messages) == 2
    assert "not saved" in dialog_messages[0]


def test_add_schedule_rejects_existing_name(page_client, site):
    def add_schedule(cron):
        form = page_client.fetch_form(f"/sites/{site.name}/settings", "cron")
        return form.post(action="add-schedule", name="nightly", cron=cron).status_code

    assert add_schedule("0 2 1 1 *") == 303
    assert add_schedule("0 3 1 1 *") == 422
    assert site.get("/schedules/nightly")["cron"] == "0 2 1 1 *"
