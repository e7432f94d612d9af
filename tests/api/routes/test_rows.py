"""The routes that read, write and export the rows of a site's tables."""

import csv
import io
from types import SimpleNamespace
from urllib.parse import quote

import pytest

from rbi_service.schema.inputs.site_tables import SITE_TABLES
from tests.support.equipment import BUNDLE, DRUM, VALVE
from tests.support.plant import build_component_row
from tests.support.responses import list_problems, read_xlsx

READING = {"tag": "A", "date": "2024-06-01", "effectiveness": "B", "thickness_mm": 10}
FORMULA_LIKE_TAGS = ["=1+1", "{=1+1}", "'=quoted", "-5", "배관 1"]


@pytest.mark.parametrize("tag", ['1-1/2"-P-1001', "배관 7", "a//b", "x'); DROP TABLE sites;--", "007"])
def test_row_routes_accept_any_characters_in_tag(site, tag):
    path = f"/components/{quote(tag, safe='')}"
    assert site.send_request("PUT", path, json=build_component_row(tag, toxics={"H2S": 0.02})).status_code == 201
    assert site.get(path)["toxics"] == {"H2S": 0.02}
    site.run_assessment()
    assert site.get(f"/runs/latest/results/{quote(tag, safe='')}")["tag"] == tag
    assert site.send_request("DELETE", path).status_code == 204
    assert site.send_request("GET", path).status_code == 404


class TestExistingRow:
    @pytest.fixture(autouse=True)
    def existing_row(self, site):
        return site.request_json("POST", "/components", json=build_component_row("A", mass_kg=5, detection="B"))

    def test_post_row_returns_409_for_existing_tag(self, site):
        assert site.send_request("POST", "/components", json=build_component_row("A", mass_kg=6)).status_code == 409

    def test_patch_row_merges_values(self, site):
        actual = site.request_json("PATCH", "/components/A", json={"isolation": "a", "mass_kg": None})
        assert (actual["detection"], actual["isolation"], actual["mass_kg"]) == ("B", "A", None)

    def test_put_row_replaces_values(self, site):
        assert site.request_json("PUT", "/components/A", json=build_component_row("A"))["detection"] is None

    def test_patch_row_returns_404_for_unknown_tag(self, site):
        assert site.send_request("PATCH", "/components/B", json={"isolation": "A"}).status_code == 404

    def test_patch_row_with_only_null_clears_optional_value(self, site):
        row = site.request_json("POST", "/inspections", json=READING | {"note": "UT"})
        assert site.request_json("PATCH", f"/inspections/{row['id']}", json={"note": None}) == row | {"note": None}

    def test_patch_row_rejects_null_for_required_value(self, site):
        row = site.request_json("POST", "/inspections", json=READING)
        assert site.send_request("PATCH", f"/inspections/{row['id']}", json={"date": None}).status_code == 422


@pytest.mark.parametrize(
    ("changes", "expected_column"),
    [
        ({"pressure_kpag": "x"}, "pressure_kpag"),
        ({"colour": 1}, "colour"),
        ({"tag": "B"}, "tag"),
        ({"fluid": None}, "fluid"),
    ],
)
def test_put_row_returns_problem_details_for_invalid_value(site, changes, expected_column):
    response = site.send_request("PUT", "/components/A", json=build_component_row("A") | changes)
    assert response.headers["Content-Type"] == "application/problem+json"
    assert [column for column, _ in list_problems(response)] == [expected_column]


def test_row_writes_are_audited_with_actor_and_values(api, site):
    api.create_client_with_role("planner").request_json(
        "PUT", f"/sites/{site.name}/components/A", json=build_component_row("A")
    )
    site.request_json("PATCH", "/components/A", json={"pressure_kpag": 10})
    patch_entry, put_entry, *_ = site.get("/audit")["items"]
    assert patch_entry["detail"] == {"before": {"pressure_kpag": 4000}, "after": {"pressure_kpag": 10}}
    assert (put_entry["actor"], put_entry["target"]) == ("planner", "A")


@pytest.fixture(scope="module")
def inspections(api):
    """Import the same inspections twice, then add, edit and delete one; record the responses."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows([build_component_row("A")])
    rows = [READING, READING | {"thickness_mm": 9.5}, READING]
    record.added_counts = [site.import_rows(rows, "inspections")["added"] for _ in range(2)]
    record.deleted_id = site.request_json("POST", "/inspections", json=READING | {"note": "CML 3"})["id"]
    path = f"/inspections/{record.deleted_id}"
    record.patched_row = site.request_json("PATCH", path, json={"thickness_mm": 9})
    record.duplicate_put = site.send_request("PUT", path, json=READING)
    site.request_json("DELETE", path)
    record.next_id = site.request_json("POST", "/inspections", json=READING | {"note": "CML 4"})["id"]
    record.final_count = site.get("/inspections", tag="A")["total"]
    return record


class TestInspectionIdentity:
    def test_each_distinct_inspection_is_stored_once(self, inspections):
        assert inspections.added_counts == [2, 0]
        assert inspections.final_count == 3

    def test_patch_by_id_keeps_other_values(self, inspections):
        assert inspections.patched_row["note"] == "CML 3"

    def test_put_returns_409_for_duplicate(self, inspections):
        assert inspections.duplicate_put.status_code == 409

    def test_deleted_id_is_not_reused(self, inspections):
        assert inspections.next_id > inspections.deleted_id


def test_delete_row_succeeds_while_other_tables_refer_to_it(site):
    rows_by_table = {
        "components": DRUM,
        "relief-devices": VALVE,
        "bundles": BUNDLE,
        "inspections": DRUM,
        "valve-tests": VALVE,
        "bundle-history": BUNDLE,
    }
    for table, row in rows_by_table.items():
        is_history = "date" in SITE_TABLES[table].columns_by_name
        site.import_rows([{"tag": row["tag"], "date": "2025-06-01"} if is_history else row], table)
    for table in rows_by_table:
        (row,) = site.get(f"/{table}")["items"]
        assert site.send_request("DELETE", f"/{table}/{row.get('id', row['tag'])}").status_code == 204


def test_get_rows_search_matches_nothing_in_table_without_text_columns(example):
    assert example.get("/weather")["total"] > example.get("/weather", q="north")["total"] == 0


@pytest.fixture(scope="module")
def formula_site(api):
    site = api.create_site()
    site.import_rows([build_component_row(tag, x_m=-3, y_m=1) for tag in FORMULA_LIKE_TAGS])
    site.run_assessment()
    return site


@pytest.fixture(scope="module")
def valve_site(api):
    """A site whose only valve has no relief load."""
    site = api.create_site()
    site.import_rows([DRUM])
    site.import_rows([VALVE], "relief-devices")
    return site


class TestExport:
    def test_csv_starts_with_byte_order_mark(self, formula_site):
        assert formula_site.export_csv("/components").startswith(b"\xef\xbb\xbf")

    def test_csv_escapes_formula_like_text(self, formula_site):
        rows = csv.DictReader(io.StringIO(formula_site.export_csv("/components").decode("utf-8-sig")))
        assert [row["tag"] for row in rows] == ["'=1+1", "{=1+1}", "''=quoted", "'-5", "배관 1"]

    def test_report_writes_formula_like_tags_as_text(self, formula_site):
        sheet = read_xlsx(formula_site.send_request("GET", "/runs/latest/report.xlsx").content)["Ranking"]
        assert {(cell.value, cell.data_type) for cell in sheet["B"][1:]} == {(tag, "s") for tag in FORMULA_LIKE_TAGS}

    @pytest.mark.parametrize("file_format", ["csv", "xlsx"])
    def test_formula_like_tags_round_trip(self, formula_site, file_format):
        content = formula_site.send_request("GET", f"/components?format={file_format}").content
        assert formula_site.import_rows(content)["unchanged"] == 5

    @pytest.mark.parametrize("file_format", ["csv", "xlsx"])
    def test_valve_without_load_round_trips(self, valve_site, file_format):
        content = valve_site.send_request("GET", f"/relief-devices?format={file_format}").content
        result = valve_site.import_rows(content, "relief-devices")
        assert (result["added"], result["changed"], result["unchanged"]) == (0, 0, 1)
