"""A campaign's work pack: exported, filled in and imported again."""

import io
import re
from types import SimpleNamespace

import pytest

from rbi_service.engine.campaign.wall_readings import NO_THICKNESS_NOTE
from tests.support.campaigns import DATES, TODAY, load_and_run_site, solve_campaign
from tests.support.equipment import BUNDLE, DRUM, FLOOR, VALVE
from tests.support.responses import read_xlsx


def list_cell_rows(sheet):
    """Return each data row of `sheet` as a mapping from header to cell."""
    headers, *rows = sheet.iter_rows(min_row=4)
    return [dict(zip((header.value for header in headers), row, strict=True)) for row in rows]


def serialise_workbook(workbook):
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def download_work_pack(site, campaign_name):
    return site.send_request(
        "GET", f"/campaigns/{campaign_name}/items", params={"format": "xlsx", "units": "us"}
    ).content


def get_statuses_by_tag(site, campaign_name):
    return {item["tag"]: item["status"] for item in site.get(f"/campaigns/{campaign_name}/items")["items"]}


@pytest.fixture(scope="module")
def component_pack(api):
    """Fill in the rows of component THINS step by step, importing the work pack after each step."""
    site, record, item_path = load_and_run_site(api.create_site()), SimpleNamespace(), "/campaigns/spring/items/THINS"
    solve_campaign(site, "spring")
    site.request_json("POST", "/campaigns/spring/approve")
    content = download_work_pack(site, "spring")
    record.blank_import = site.import_rows(content, "inspections")

    workbook = read_xlsx(content)
    rows = list_cell_rows(workbook.active)
    record.rows = [row for row in rows if row["Tag"].value == "THINS"]
    elbow_row, tee_row = record.rows[:2]
    for row in record.rows:
        row["Date"].value, row["Effectiveness"].value = TODAY, "A"
    elbow_row["Thickness (in)"].value = 0.17
    next(row for row in rows if row["Tag"].value == "SOUND")["Note"].value = "No access"
    record.filled_import = site.import_rows(serialise_workbook(workbook), "inspections")
    record.elbow_inspection = site.get("/inspections")["items"][-3]
    record.item_without_tee = site.get(item_path)

    tee_row["Thickness (in)"].value = 8.9
    site.import_rows(serialise_workbook(workbook), "inspections")
    record.item_with_implausible_tee = site.get(item_path)
    tee_row["Thickness (in)"].value = 0.35
    site.import_rows(serialise_workbook(workbook), "inspections")
    record.statuses_by_tag = get_statuses_by_tag(site, "spring")

    elbow_row["Date"].value = None
    record.undated_import_job = site.attempt_import(serialise_workbook(workbook), "inspections")
    return record


class TestComponents:
    def test_blank_work_pack_imports_no_rows(self, component_pack):
        assert component_pack.blank_import["added"] == 0

    def test_has_row_for_each_mechanism_and_cml(self, component_pack):
        actual = [(row["Mechanism"].value, row["CML"].value) for row in component_pack.rows]
        assert actual == [("thinning", "elbow"), ("thinning", "tee"), ("external", None)]

    def test_requested_work_names_mechanism_and_method(self, component_pack):
        assert "for internal thinning: inside: visual" in component_pack.rows[0]["Work asked for"].value

    def test_import_adds_only_filled_rows(self, component_pack):
        result = component_pack.filled_import
        assert (result["added"], {problem["severity"] for problem in result["problems"]}) == (3, {"note"})

    def test_import_converts_inches(self, component_pack):
        assert component_pack.elbow_inspection["thickness_mm"] == pytest.approx(4.318)

    def test_missing_thickness_leaves_item_short_and_names_cml(self, component_pack):
        note = component_pack.item_without_tee["status_note"]
        assert component_pack.item_without_tee["status"] == "short"
        assert f"Internal thinning: {NO_THICKNESS_NOTE}" in note and "tee" in note and "elbow" not in note
        assert re.findall(r"\d+", note) == ["1", "2"]

    def test_implausible_thickness_leaves_item_short_and_names_cml(self, component_pack):
        item = component_pack.item_with_implausible_tee
        assert item["status"] == "short" and "tee" in item["status_note"]
        assert NO_THICKNESS_NOTE not in item["status_note"]

    def test_complete_rows_close_only_their_item(self, component_pack):
        assert component_pack.statuses_by_tag == {"THINS": "done", "CRACKS/1": "open", "SOUND": "open"}

    def test_thickness_without_date_fails_import(self, component_pack):
        assert component_pack.undated_import_job["status"] == "failed"


@pytest.fixture(scope="module")
def mixed_pack(api):
    """Defer two valves, a bundle and a tank floor, then fill in their sheets and import the work pack."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows([DRUM | {"equipment": "V"}, FLOOR])
    valves = [
        VALVE | {"protected_components": ["V"]},
        VALVE | {"tag": "LOST", "protected_components": ["nothing"]},
        VALVE | {"tag": "UNTOUCHED"},
    ]
    site.import_rows(valves, "relief-devices")
    site.import_rows([BUNDLE | {"production_cost_per_day": 1e6}], "bundles")
    site.run_assessment()
    solve_campaign(site, "all", exclude=["V-1"])
    site.request_json("POST", "/campaigns/all/approve")
    deferral = {"date": DATES["until"], "reason": "No spare"}
    record.added_risk_by_tag = {
        tag: site.request_json("PATCH", f"/campaigns/all/items/{tag}", json=deferral)["added_risk"]
        for tag in ("PSV-1", "E-1-B", "T-1-F", "LOST")
    }
    record.progress = site.get("/campaigns/all")["progress"]
    record.items_csv = site.export_csv("/campaigns/all/items")

    content = download_work_pack(site, "all")
    record.blank_import = site.import_rows(content, "all")
    record.workbook = read_xlsx(content)
    values_by_tag = {
        "T-1-F": {"Date": TODAY, "Effectiveness": "A", "Thickness (in)": 0.25},
        "PSV-1": {"Date": TODAY, "Pop pressure (psig)": 261, "Leaked": "no", "Action": "overhaul"},
        "LOST": {"Note": "Not found"},
        "E-1-B": {"Date": TODAY, "Failed": "no", "Remaining life (y)": 1, "Action": "replace"},
    }
    for row in (row for sheet in record.workbook for row in list_cell_rows(sheet)):
        for header, value in values_by_tag.get(row["Tag"].value, {}).items():
            row[header].value = value
    content = serialise_workbook(record.workbook)
    record.inspections_import = site.import_rows(content, "inspections")
    record.all_tables_import = site.import_rows(content, "all")
    record.valve_test = site.get("/valve-tests")["items"][0]
    record.statuses_by_tag = get_statuses_by_tag(site, "all")
    return record


class TestValvesTanksAndBundles:
    @pytest.mark.parametrize("tag", ["PSV-1", "E-1-B", "T-1-F"])
    def test_deferral_adds_risk(self, mixed_pack, tag):
        assert mixed_pack.added_risk_by_tag[tag] > 0

    def test_deferral_of_valve_without_protected_component_adds_unknown_risk(self, mixed_pack):
        assert mixed_pack.added_risk_by_tag["LOST"] is None
        assert mixed_pack.progress["unknown_risks"] == 1

    def test_csv_export_has_kind_and_grade_of_valve(self, mixed_pack):
        assert b"valve,valve_overhaul:A" in mixed_pack.items_csv.replace(b'"', b"")

    def test_has_sheet_for_each_history_table(self, mixed_pack):
        assert mixed_pack.workbook.sheetnames == ["inspections", "valve-tests", "bundle-history"]

    def test_blank_work_pack_imports_no_rows(self, mixed_pack):
        assert [table["added"] for table in mixed_pack.blank_import["tables"]] == [0, 0, 0]

    def test_import_of_inspections_warns_of_other_filled_sheets(self, mixed_pack):
        problems = mixed_pack.inspections_import["problems"]
        actual = [problem["sheet"] for problem in problems if problem["severity"] == "warning"]
        assert actual == ["valve-tests", "bundle-history"]

    def test_import_of_all_tables_warns_only_of_unknown_protected_component(self, mixed_pack):
        problems = [problem for table in mixed_pack.all_tables_import["tables"] for problem in table["problems"]]
        assert {problem["code"] for problem in problems if problem["severity"] != "note"} == {"PROTECTED_NOT_FOUND"}

    def test_import_converts_psig(self, mixed_pack):
        assert mixed_pack.valve_test["pop_pressure_kpag"] == pytest.approx(1799.5, abs=0.1)

    def test_filled_rows_close_only_their_items(self, mixed_pack):
        expected = {"T-1-F": "done", "PSV-1": "done", "E-1-B": "done", "LOST": "deferred", "UNTOUCHED": "open"}
        assert mixed_pack.statuses_by_tag == expected
