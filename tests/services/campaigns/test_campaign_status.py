"""The status of a campaign's items after the site's inspections and register change."""

from types import SimpleNamespace

import pytest

from rbi_service.engine.campaign.progress import ALREADY_IN_RUN_NOTE, FUTURE_ROW_NOTE, NOT_IN_REGISTER_NOTE
from tests.support.campaigns import COMPONENTS, DATES, solve_campaign
from tests.support.pages import PageClient, extract_page_text
from tests.support.responses import read_xlsx

CAMPAIGN_PATH = "/campaigns/spring"
DEFERRAL = {"date": DATES["until"], "reason": "No crane"}


@pytest.fixture(scope="module")
def scenario(api):
    """Approve a campaign, edit an inspection that its run had, then remove two items; record each response."""
    site, record = api.create_site(), SimpleNamespace()
    reading = {"tag": "SOUND", "date": site.get("")["today"], "effectiveness": "A", "cml": "low", "thickness_mm": 10}
    site.import_rows(COMPONENTS)
    site.import_rows([reading], "inspections")
    site.run_assessment()
    solve_campaign(site, "spring", include={"SOUND": {"thinning": "A"}})
    site.request_json("POST", f"{CAMPAIGN_PATH}/approve")
    record.item_at_approval = site.get(f"{CAMPAIGN_PATH}/items/SOUND")

    site.import_rows([reading | {"thickness_mm": 9.9}], "inspections", mode="replace")
    site.request_json("POST", "/inspections", json=reading | {"date": DATES["date"]})
    record.item_after_edits = site.get(f"{CAMPAIGN_PATH}/items/SOUND")

    site.request_json("PATCH", f"{CAMPAIGN_PATH}/items/CRACKS/1", json=DEFERRAL)
    site.request_json("PATCH", "/components/CRACKS/1", json={"service_state": "retired"})
    site.request_json("DELETE", "/components/THINS")
    record.progress = site.get(CAMPAIGN_PATH)["progress"]
    record.deferral_of_removed_item = site.send_request("PATCH", f"{CAMPAIGN_PATH}/items/THINS", json=DEFERRAL)
    record.items_csv = site.export_csv(f"{CAMPAIGN_PATH}/items").decode()
    record.html = PageClient(api).get(f"/sites/{site.name}{CAMPAIGN_PATH}")
    record.work_pack = site.send_request("GET", f"{CAMPAIGN_PATH}/items", params={"format": "xlsx"}).content
    record.work_pack_import = site.import_rows(record.work_pack, "inspections")

    site.request_json("PATCH", "/components/CRACKS/1", json={"service_state": "operating"})
    record.reinstated_item = site.get(f"{CAMPAIGN_PATH}/items/CRACKS/1")
    return record


class TestInspectionsThatDoNotCount:
    def test_inspection_from_before_run_leaves_item_open_with_note(self, scenario):
        assert scenario.item_at_approval["status"] == "open"
        assert f"Internal thinning: {ALREADY_IN_RUN_NOTE}" in scenario.item_at_approval["status_note"]

    def test_corrected_and_future_inspections_leave_item_open(self, scenario):
        assert scenario.item_after_edits["status"] == "open"

    def test_future_inspection_adds_reason_to_note(self, scenario):
        actual = scenario.item_after_edits["status_note"]
        assert f"Internal thinning: {ALREADY_IN_RUN_NOTE}" in actual and FUTURE_ROW_NOTE in actual


class TestRemovedItems:
    def test_progress_counts_deleted_and_retired_items_as_removed(self, scenario):
        statuses = scenario.progress["statuses"]
        assert (statuses["removed"], statuses["open"], scenario.progress["added_risk"]) == (2, 1, 0)

    def test_patch_removed_item_returns_409(self, scenario):
        assert scenario.deferral_of_removed_item.status_code == 409

    def test_export_has_note_for_each_removed_item(self, scenario):
        assert scenario.items_csv.count(NOT_IN_REGISTER_NOTE) == 2

    def test_page_offers_no_link_or_deferral_for_removed_item(self, scenario):
        assert "components/THINS" not in scenario.html and "Defer THINS" not in scenario.html
        assert "Defer SOUND" in scenario.html

    def test_page_counts_removed_items_separately(self, scenario):
        assert "0 of 1 items done, 2 more" in extract_page_text(scenario.html)

    def test_work_pack_requests_no_work_for_removed_item(self, scenario):
        work_by_tag = {row[0]: row[3] for row in read_xlsx(scenario.work_pack).active.values}
        assert work_by_tag["THINS"] == "NO LONGER IN THE REGISTER: do no work."

    def test_blank_work_pack_imports_no_rows(self, scenario):
        assert scenario.work_pack_import["added"] == 0

    def test_reinstated_item_keeps_its_deferral(self, scenario):
        assert scenario.reinstated_item["status"] == "deferred"
