"""The life cycle of a campaign's work list: approval, deferral, completion and deletion."""

import csv
import io
from datetime import timedelta
from types import SimpleNamespace

import pytest

from tests.support.campaigns import DATES, TODAY, load_and_run_site, solve_campaign
from tests.support.responses import list_problems
from tests.support.service import SiteClient

CAMPAIGN_PATH = "/campaigns/spring"
DEFERRAL = {"date": DATES["until"], "reason": "=No crane"}
# Recorded in this order, so each status also depends on the earlier inspections.
INSPECTIONS = {
    "before_run": {"tag": "THINS", "effectiveness": "A", "date": str(TODAY - timedelta(3))},
    "excluded": {"tag": "THINS", "effectiveness": "A", "excluded": "yes"},
    "unplanned_mechanism": {"tag": "THINS", "effectiveness": "A", "mechanism": "cui"},
    "below_planned_grade": {"tag": "THINS", "effectiveness": "D"},
    "first_of_three_mechanisms": {"tag": "CRACKS/1", "effectiveness": "A", "mechanism": "ssc"},
    "second_of_three_mechanisms": {"tag": "CRACKS/1", "effectiveness": "C", "mechanism": "cui"},
    "thinning_without_thickness": {"tag": "CRACKS/1", "effectiveness": "B"},
    "thinning_with_thickness": {"tag": "CRACKS/1", "effectiveness": "B", "thickness_mm": 10},
}


@pytest.fixture(scope="module")
def life_cycle(api):
    """Take one campaign from draft to deletion, and record the responses at each step."""
    site, record = load_and_run_site(api.create_site()), SimpleNamespace()
    record.draft = solve_campaign(site, "spring")
    record.items = {item["tag"]: item for item in record.draft["items"]}
    record.deferral_of_draft = site.send_request("PATCH", f"{CAMPAIGN_PATH}/items/THINS", json=DEFERRAL)
    record.approval_of_other_job = site.send_request("POST", f"{CAMPAIGN_PATH}/approve", json={"job_id": "another"})

    planner = SiteClient(api.create_client_with_role("planner"), site.name)
    record.approved = planner.request_json("POST", f"{CAMPAIGN_PATH}/approve")
    record.put_after_approval = planner.send_request("PUT", CAMPAIGN_PATH, json=DATES)
    record.deletion_by_planner = planner.send_request("DELETE", CAMPAIGN_PATH)

    site.run_assessment()
    site.request_json("DELETE", f"/runs/{record.draft['run_id']}")
    site.request_json("DELETE", "")
    api.request_json("POST", f"/deleted-sites/{site.name}/restore")
    record.after_restore = site.get(CAMPAIGN_PATH)

    record.revision_before_deferral = site.get("")["revision"]
    record.invalid_deferral = site.send_request("PATCH", f"{CAMPAIGN_PATH}/items/THINS", json={"date": DATES["date"]})
    record.deferred_item = site.request_json("PATCH", f"{CAMPAIGN_PATH}/items/CRACKS/1", json=DEFERRAL)
    record.revision_after_deferral = site.get("")["revision"]
    record.items_csv = site.export_csv(f"{CAMPAIGN_PATH}/items").decode()

    record.status_by_inspection = {}
    for name, inspection in INSPECTIONS.items():
        site.request_json("POST", "/inspections", json={"date": record.draft["rbi_date"]} | inspection)
        record.status_by_inspection[name] = site.get(f"{CAMPAIGN_PATH}/items/{inspection['tag']}")["status"]
    record.progress = site.get(CAMPAIGN_PATH)["progress"]
    record.audit_by_action = {entry["action"]: entry for entry in site.get("/audit")["items"]}

    site.request_json("DELETE", CAMPAIGN_PATH)
    record.campaigns_after_deletion = site.get("/campaigns")
    return record


class TestDraft:
    def test_cost_is_sum_of_items_and_access_cost(self, life_cycle):
        expected = sum(item["cost"] for item in life_cycle.items.values()) + 3000
        assert life_cycle.draft["cost"] == life_cycle.draft["cost_to_hold"] == expected

    def test_item_has_grade_for_each_mechanism(self, life_cycle):
        assert life_cycle.items["CRACKS/1"]["grades"] == {"thinning": "B", "external": "C", "ssc": "C"}

    def test_patch_item_returns_409(self, life_cycle):
        assert life_cycle.deferral_of_draft.status_code == 409


class TestApproval:
    def test_approve_returns_409_for_other_job_id(self, life_cycle):
        assert life_cycle.approval_of_other_job.status_code == 409

    def test_approve_records_actor(self, life_cycle):
        assert life_cycle.approved["approved_by"] == "planner"
        assert life_cycle.audit_by_action["campaign.approve"]["actor"] == "planner"

    def test_put_approved_campaign_returns_409(self, life_cycle):
        assert life_cycle.put_after_approval.status_code == 409

    def test_delete_approved_campaign_returns_403_for_planner(self, life_cycle):
        assert life_cycle.deletion_by_planner.status_code == 403

    def test_delete_approved_campaign_succeeds_for_admin(self, life_cycle):
        assert life_cycle.campaigns_after_deletion["total"] == 0

    def test_items_survive_deletion_of_run_and_restore_of_site(self, life_cycle):
        assert life_cycle.after_restore["items"] == life_cycle.draft["items"]


class TestDeferral:
    def test_requires_reason_and_later_date(self, life_cycle):
        assert list_problems(life_cycle.invalid_deferral) == [("reason", "MISSING_VALUE"), ("date", "OUT_OF_RANGE")]

    def test_to_end_of_interval_adds_risk_equal_to_benefit(self, life_cycle):
        actual = life_cycle.deferred_item["added_risk"]
        assert actual == pytest.approx(life_cycle.items["CRACKS/1"]["benefit"]) and actual > 0

    def test_creates_no_revision(self, life_cycle):
        assert life_cycle.revision_after_deferral == life_cycle.revision_before_deferral

    def test_reason_is_exported_as_text(self, life_cycle):
        (row,) = (row for row in csv.DictReader(io.StringIO(life_cycle.items_csv)) if row["tag"] == "CRACKS/1")
        assert (row["cmms_id"], row["deferral_reason"]) == ("EQ7", "'=No crane")

    def test_reason_is_audited(self, life_cycle):
        assert life_cycle.audit_by_action["campaign.defer"]["detail"]["reason"] == "=No crane"


class TestProgress:
    @pytest.mark.parametrize(
        ("inspection_name", "expected"),
        [
            ("before_run", "open"),
            ("excluded", "open"),
            ("unplanned_mechanism", "open"),
            ("below_planned_grade", "short"),
            ("first_of_three_mechanisms", "deferred"),
            ("second_of_three_mechanisms", "deferred"),
            ("thinning_without_thickness", "deferred"),
            ("thinning_with_thickness", "done"),
        ],
    )
    def test_item_status_follows_inspections(self, life_cycle, inspection_name, expected):
        assert life_cycle.status_by_inspection[inspection_name] == expected

    def test_progress_counts_items_by_status(self, life_cycle):
        assert life_cycle.progress == {
            "statuses": {"open": 1, "short": 1, "deferred": 0, "done": 1, "removed": 0},
            "added_risk": 0,
            "unknown_risks": 0,
        }
