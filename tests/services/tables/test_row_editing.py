"""Edits of single rows: their validation against the rest of the site, and their visibility to every reader."""

from types import SimpleNamespace

import pytest

from rbi_service.schema.core.problems import InputError
from rbi_service.schema.inputs.flares import FLARES
from rbi_service.services.tables import row_editing
from tests.support.plant import GAS_FLARE, build_component_row
from tests.support.responses import list_problems, list_skipped_rows, list_tags

READING = {"tag": "Drum-1", "date": "2020-01-01", "thickness_mm": 7}


@pytest.fixture(scope="module")
def edits(api):
    """Update, delete and add a component, then record what each reader returns before and after a run."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows(
        [build_component_row("A", unit="U"), build_component_row("B", unit="V"), build_component_row("C", unit="W")]
    )
    record.sorted_before = site.get("/components", sort="unit")
    site.request_json("PATCH", "/components/A", json={"unit": "X", "pressure_kpag": 900})
    site.request_json("DELETE", "/components/B")
    site.request_json("POST", "/components", json=build_component_row("007", unit="T"))

    record.sorted_after = site.get("/components", sort="unit")
    record.search = site.get("/components", q="x")
    record.row_counts = site.get("")["rows"]
    record.what_if = site.request_json("POST", "/what-if", json={"filter": {"unit": ["X", "T", "V"]}})
    record.dry_run = site.import_rows(
        [build_component_row("A", pressure_kpag=900), build_component_row("B")], dry_run=True
    )
    record.inspection_of_added_row = site.send_request("POST", "/inspections", json=READING | {"tag": "007"})
    record.inspection_of_deleted_row = site.send_request(
        "POST", "/inspections", json={"tag": "B", "date": "2020-01-01"}
    )
    record.csv_before_run = site.export_csv("/components")

    site.run_assessment()
    record.results = site.list_results()
    record.csv_after_run = site.export_csv("/components")
    record.latest_run = site.get("/runs/latest")
    return record


class TestVisibilityOfEdits:
    def test_sort_reflects_edits(self, edits):
        assert list_tags(edits.sorted_before) == ["A", "B", "C"]
        assert list_tags(edits.sorted_after) == ["007", "C", "A"]

    def test_search_reflects_edits(self, edits):
        assert list_tags(edits.search) == ["A"]

    def test_row_count_reflects_edits(self, edits):
        assert edits.row_counts["components"] == 3

    def test_export_reflects_edits(self, edits):
        assert b",900," in edits.csv_before_run

    def test_what_if_reflects_edits(self, edits):
        assert edits.what_if["selected"] == 2

    def test_dry_run_reflects_edits(self, edits):
        assert (edits.dry_run["unchanged"], edits.dry_run["added"]) == (1, 1)

    def test_inspection_tag_check_reflects_edits(self, edits):
        assert edits.inspection_of_added_row.ok
        assert edits.inspection_of_deleted_row.status_code == 422

    def test_run_reflects_edits(self, edits):
        actual = {result["tag"]: result["inputs"]["pressure_kpag"] for result in edits.results}
        assert actual == {"A": 900, "C": 4000, "007": 4000}

    def test_run_compacts_edits_without_changing_site(self, edits):
        assert edits.csv_after_run == edits.csv_before_run
        assert not edits.latest_run["stale"]


@pytest.fixture(scope="module")
def validation(api):
    """Record the responses to edits that conflict with other rows of the site."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows([build_component_row("Drum-1"), build_component_row("E-1/drum", component_type="DRUM")])
    record.misspelt_tag = site.send_request("POST", "/inspections", json=READING | {"tag": "Drum1"})
    record.duplicate_part = site.send_request(
        "POST", "/components", json=build_component_row("E-1", component_type="DRUM")
    )
    site.import_rows([READING], "inspections")
    inspection = site.request_json("POST", "/inspections", json=READING | {"tag": "E-1/drum"})
    record.duplicate_inspection = site.send_request("PATCH", f"/inspections/{inspection['id']}", json={"tag": "Drum-1"})
    record.cleared_diameter = site.send_request("PATCH", "/components/Drum-1", json={"diameter_mm": None})
    site.request_json("DELETE", "/components/Drum-1")
    record.deletion_audit_entry = site.get("/audit")["items"][0]
    return record


class TestValidationOfEdits:
    def test_post_inspection_suggests_similar_tag(self, validation):
        assert list_problems(validation.misspelt_tag) == [("tag", "UNKNOWN_TAG")]
        assert "Drum-1" in validation.misspelt_tag.json()["detail"]

    def test_post_component_returns_409_for_existing_part_of_equipment(self, validation):
        assert validation.duplicate_part.status_code == 409

    def test_patch_inspection_returns_409_for_duplicate(self, validation):
        assert validation.duplicate_inspection.status_code == 409

    def test_patch_component_returns_422_for_cleared_required_value(self, validation):
        assert validation.cleared_diameter.status_code == 422

    def test_delete_component_audits_retained_inspections(self, validation):
        assert validation.deletion_audit_entry["detail"]["kept"] == {"inspections": 1}


def test_delete_row_keeps_skipped_rows_of_same_tag(site):
    site.import_rows([build_component_row("A"), build_component_row("B")])
    inspection = site.request_json("POST", "/inspections", json=READING | {"tag": "A"})
    site.import_rows(
        [build_component_row("A", mass_kg=1), build_component_row("A", mass_kg=2), build_component_row("B", fluid="?")],
        on_error="skip",
    )
    site.import_rows([{"tag": "A", "date": "then", "thickness_mm": 2.4}], "inspections", on_error="skip")
    for path in (f"/inspections/{inspection['id']}", "/components/A", "/components/B"):
        site.request_json("DELETE", path)
    assert list_skipped_rows(site) == [("components", "A", 1), ("components", "A", 2), ("inspections", "A", 1)]
    assert site.send_request("DELETE", "/components/A").status_code == 409


def test_save_row_rejects_row_for_table_at_row_limit(offline_context):
    offline_context.store.execute_write("UPDATE revisions SET rows = ?", {FLARES.name: FLARES.max_rows})
    with pytest.raises(InputError) as error:
        row_editing.save_row(offline_context, "plant", FLARES, None, GAS_FLARE, "add")
    assert [problem.code for problem in error.value.problems] == ["TOO_LARGE"]
