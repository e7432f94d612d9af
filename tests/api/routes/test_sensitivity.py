"""Starting and reading the sensitivity study of a run."""

from types import SimpleNamespace

import pytest

from tests.support.sensitivity_plant import SENSITIVITY_COMPONENTS


@pytest.fixture(scope="module")
def scenario(api):
    """Study a run, then delete the run; record the responses at each step."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows(SENSITIVITY_COMPONENTS)
    run_id = site.run_assessment()
    path = f"/runs/{run_id}/sensitivity"
    record.results_before = site.get(f"/runs/{run_id}/results")
    record.response_before_start = site.send_request("GET", path)
    record.post_by_viewer = api.create_client_with_role("viewer").send_request("POST", f"/sites/{site.name}{path}")

    record.job = site.wait_for_job(site.request_json("POST", path))
    record.repeated_job = site.request_json("POST", "/runs/latest/sensitivity")
    record.study = site.get(path)
    record.bands_by_tag_filter = site.get(path, tag="vague")["bands"]
    record.bands_by_offset = site.get(path, offset=1)["bands"]
    record.results_after = site.get(f"/runs/{run_id}/results")

    site.run_assessment()
    site.request_json("DELETE", f"/runs/{run_id}")
    record.response_after_deletion = site.send_request("GET", path)
    return record


class TestPostSensitivity:
    def test_returns_403_for_viewer(self, scenario):
        assert scenario.post_by_viewer.status_code == 403

    def test_starts_job(self, scenario):
        job = scenario.job
        assert (job["kind"], job["status"], job["progress"]) == ("sensitivity", "succeeded", 1)

    def test_repeated_request_returns_same_job(self, scenario):
        assert scenario.repeated_job["id"] == scenario.job["id"]

    def test_does_not_change_results(self, scenario):
        assert scenario.results_after == scenario.results_before


class TestGetSensitivity:
    def test_returns_404_that_names_post_before_study_starts(self, scenario):
        assert scenario.response_before_start.status_code == 404
        assert "POST" in scenario.response_before_start.json()["detail"]

    def test_lists_dominant_assumption_first(self, scenario):
        assert scenario.study["assumptions"][0]["assumption"] == "AGE_ASSUMED"

    def test_question_names_column_and_tag(self, scenario):
        question = scenario.study["questions"][0]["question"]
        assert "In service date" in question and "vague" in question

    def test_lists_assumptions_not_varied(self, scenario):
        assert "injection_point" in [row["assumption"] for row in scenario.study["not_varied"]]

    def test_lists_bands_by_rank(self, scenario):
        assert [(band["tag"], band["rank"]) for band in scenario.study["bands"]] == [("dated", 1), ("vague", 2)]

    def test_filters_bands_by_tag(self, scenario):
        (band,) = scenario.bands_by_tag_filter
        assert (band["rank_best"], band["rank_worst"], band["deciding_input"]) == (1, 2, "AGE_ASSUMED")

    def test_paginates_bands(self, scenario):
        assert scenario.bands_by_offset == scenario.bands_by_tag_filter

    def test_returns_404_after_run_is_deleted(self, scenario):
        assert scenario.response_after_deletion.status_code == 404
