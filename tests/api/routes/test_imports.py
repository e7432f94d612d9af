"""Importing files and JSON rows through the API."""

import io
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.support.files import build_filled_template, build_xlsx, format_delimited_text
from tests.support.plant import build_component_row, format_rows_as_csv
from tests.support.responses import list_tags

READING = {"tag": "A", "date": "2024-06-01", "effectiveness": "B", "thickness_mm": 10}
WALL = {"in_service_date": "2010-01-01", "thickness_mm": 12, "min_thickness_mm": 4, "corrosion_rate_mm_y": 0.2}


def get_nonzero_counts(result):
    return {name: result[name] for name in ("added", "changed", "unchanged", "removed", "skipped") if result[name] != 0}


def list_problem_codes(result):
    return [problem["code"] for problem in result["problems"]]


@pytest.fixture(scope="module")
def xlsx_import(api):
    site, file = api.create_site(), io.BytesIO()
    rows = [build_component_row("007", toxics="H2S:0.02"), build_component_row("배관/1", mass_kg=12.5)]
    pd.DataFrame(rows).to_excel(file, index=False)
    response = site.send_request("POST", "/imports", files={"file": ("register.xlsx", file.getvalue())})
    return SimpleNamespace(site=site, rows=rows, response=response, job=site.wait_for_job(response.json()))


class TestFileFormats:
    def test_post_import_returns_202_with_job_location(self, xlsx_import):
        assert xlsx_import.response.status_code == 202
        assert xlsx_import.response.headers["Location"] == f"/api/v1/jobs/{xlsx_import.job['id']}"

    def test_xlsx_import_adds_rows(self, xlsx_import):
        assert get_nonzero_counts(xlsx_import.job["result"]) == {"added": 2}

    def test_csv_import_gives_same_rows_as_xlsx(self, xlsx_import):
        assert get_nonzero_counts(xlsx_import.site.import_rows(format_rows_as_csv(xlsx_import.rows))) == {
            "unchanged": 2
        }

    def test_json_import_gives_same_rows_as_xlsx(self, xlsx_import):
        assert get_nonzero_counts(xlsx_import.site.import_rows(xlsx_import.rows)) == {"unchanged": 2}


def test_import_with_invalid_rows_fails_and_writes_nothing(site):
    job = site.attempt_import(
        [
            build_component_row("A"),
            build_component_row("B", fluid="Amonia"),
            build_component_row("C", temperature_c=None),
        ]
    )
    assert job["status"] == "failed"
    actual = [(problem["row"], problem["column"]) for problem in job["result"]["problems"]]
    assert actual == [(2, "fluid"), (3, "temperature_c")]
    assert list_tags(site.get("/components")) == []


def test_dry_run_counts_rows_and_writes_nothing(site):
    site.import_rows([build_component_row("A")])
    result = site.import_rows(
        [build_component_row("B"), build_component_row("C", phase="?!")],
        mode="replace",
        on_error="skip",
        dry_run="true",
    )
    assert get_nonzero_counts(result) == {"added": 1, "removed": 1, "skipped": 1}
    assert list_tags(site.get("/components")) == ["A"]
    assert site.get(f"/runs/{site.run_assessment()}")["not_assessed"] == []


@pytest.mark.parametrize(("blanks", "expected_mass_kg"), [("keep", 5), ("clear", None)])
def test_upsert_keeps_absent_columns_and_applies_blanks_option(site, blanks, expected_mass_kg):
    site.import_rows([build_component_row("A", mass_kg=5, detection="B")])
    assert get_nonzero_counts(site.import_rows("tag,isolation,mass_kg\nA,A,\n", blanks=blanks)) == {"changed": 1}
    row = site.get("/components/A")
    assert (row["detection"], row["isolation"], row["mass_kg"]) == ("B", "A", expected_mass_kg)


@pytest.fixture(scope="module")
def skipped_rows(api):
    """Replace a register with a file that has two invalid rows, then correct one and dismiss the other."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows([build_component_row(tag, inventory_group="g") for tag in ("kept", "old", "gone")])
    rows = [
        build_component_row("kept", inventory_group="g"),
        build_component_row("old", mass_kg="?!"),
        build_component_row("new", phase="?!", inventory_group="g"),
    ]
    record.import_result = site.import_rows(rows, mode="replace", on_error="skip")
    site.run_assessment()
    record.warnings_by_tag = {result["tag"]: result["warnings"] for result in site.list_results()}
    record.not_assessed = site.get("/runs/latest")["not_assessed"]
    record.result_of_skipped_row = site.send_request("GET", "/runs/latest/results/new")

    site.import_rows("tag,isolation\nold,A\n")
    site.import_rows([build_component_row("new", inventory_group="g")])
    site.run_assessment()
    record.not_assessed_after_correction = site.get("/runs/latest")["not_assessed"]
    record.rejected_after_correction = site.list_results(warning="UPDATE_REJECTED")

    site.request_json("DELETE", "/skipped")
    site.run_assessment()
    record.rejected_after_dismissal = site.list_results(warning="UPDATE_REJECTED")
    return record


class TestSkippedRows:
    def test_replace_does_not_remove_component_whose_row_is_skipped(self, skipped_rows):
        assert get_nonzero_counts(skipped_rows.import_result) == {"unchanged": 1, "removed": 1, "skipped": 2}

    @pytest.mark.parametrize(("tag", "expected_code"), [("old", "UPDATE_REJECTED"), ("kept", "INVENTORY_INCOMPLETE")])
    def test_run_warns_on_affected_component(self, skipped_rows, tag, expected_code):
        assert expected_code in skipped_rows.warnings_by_tag[tag]

    def test_run_lists_new_component_as_not_assessed(self, skipped_rows):
        assert [(row["tag"], row["row"]) for row in skipped_rows.not_assessed] == [("new", 3)]

    def test_get_result_returns_404_that_names_invalid_column(self, skipped_rows):
        assert skipped_rows.result_of_skipped_row.status_code == 404
        assert "phase" in skipped_rows.result_of_skipped_row.json()["detail"]

    def test_corrected_row_is_assessed(self, skipped_rows):
        assert skipped_rows.not_assessed_after_correction == []

    def test_update_of_other_column_keeps_warning(self, skipped_rows):
        assert [result["tag"] for result in skipped_rows.rejected_after_correction] == ["old"]

    def test_delete_skipped_clears_warning(self, skipped_rows):
        assert skipped_rows.rejected_after_dismissal == []


def test_replace_removes_nothing_when_skipped_row_has_no_tag(site):
    site.import_rows([build_component_row("A"), build_component_row("B")])
    result = site.import_rows([build_component_row("A"), build_component_row(None)], mode="replace", on_error="skip")
    assert "NOTHING_REMOVED" in list_problem_codes(result)
    assert list_tags(site.get("/components")) == ["A", "B"]


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_import_of_exported_table_reproduces_rows(example, site, file_format):
    for table in example.get("")["rows"]:
        site.import_rows(example.send_request("GET", f"/{table}", params={"format": file_format}).content, table)
        actual, expected = (client.get(f"/{table}", limit=1000)["items"] for client in (site, example))
        assert [row | {"id": 0} for row in actual] == [row | {"id": 0} for row in expected]


def test_import_rejects_exported_plan(example, site):
    assert list_problem_codes(site.attempt_import(example.export_csv("/runs/latest/plan"))["result"]) == [
        "RESULTS_FILE"
    ]


@pytest.fixture(scope="module")
def workbook_imports(api):
    """Import an invalid workbook, a valid one, and the valid one again; record each revision increment."""
    site, record = api.create_site(), SimpleNamespace()
    initial_revision = site.get("")["revision"]
    record.failed_job = site.attempt_import(build_filled_template(inspected_tag="V-9"), "all")
    record.revisions_after_failure = site.get("")["revision"] - initial_revision
    record.result = site.import_rows(build_filled_template(), "all")
    record.revisions_after_success = site.get("")["revision"] - initial_revision
    record.repeated_result = site.import_rows(build_filled_template(), "all", mode="replace")
    record.revisions_after_repeat = site.get("")["revision"] - initial_revision
    return record


class TestWorkbookOfAllTables:
    def test_invalid_sheet_fails_entire_import(self, workbook_imports):
        job = workbook_imports.failed_job
        assert (job["status"], get_nonzero_counts(job["result"])) == ("failed", {})
        assert workbook_imports.revisions_after_failure == 0

    def test_all_tables_are_written_as_one_revision(self, workbook_imports):
        actual = {table["table"]: table["added"] for table in workbook_imports.result["tables"]}
        assert actual == {"components": 1, "inspections": 1, "receptors": 1, "loops": 1}
        assert workbook_imports.revisions_after_success == 1

    def test_unchanged_workbook_creates_no_revision(self, workbook_imports):
        assert get_nonzero_counts(workbook_imports.repeated_result) == {"unchanged": 4}
        assert workbook_imports.revisions_after_repeat == 1

    def test_skipped_rows_are_recorded_for_each_table(self, site):
        drums = [
            ["Tag", "Type", "Fluid", "Op Press (barg)", "Op Temp (°C)", "Current Thickness (mm)", "Inspection Date"],
            ["V-1", "drum", "water", 5, 20, 9, "2022-01-01"],
            ["V-2", "drum", "water", "?!", 20, 9, "2022-01-01"],
        ]
        history = [["Tag", "Date", "Thickness (mm)"], ["V-1", "2015-01-01", 10], ["V-9", "2015-01-01", 10]]
        site.import_rows(build_xlsx({"Drums": drums, "UT": history}), "all", on_error="skip")
        actual = [(row["table"], row["tag"]) for row in site.get("/skipped")["items"]]
        assert actual == [("components", "V-2"), ("inspections", "V-9")]
        inspections = site.get("/inspections")["items"]
        assert sorted((row["id"], row["thickness_mm"]) for row in inspections) == [(1, 10), (2, 9)]


def test_import_matches_part_of_equipment_without_its_sibling_parts(site):
    header = ["Equipment ID", "Equipment Type", "Component", "fluid", "phase", "pressure_kpag", "temperature_c"]
    shell, channel = ["E-1", "HE", "Shell", "crude", "L", 1, 1], ["E-1", "HE", "Channel", "steam", "V", 1, 1]
    site.import_rows(format_delimited_text([header, shell, channel]))
    result = site.import_rows(format_delimited_text([header, ["E-1", "HE", "SHELL", "crude", "L", 9, 1]]))
    assert (result["added"], [row["tag"] for row in result["details"]["changed"]]) == (0, ["E-1/Shell"])


class TestInspections:
    @pytest.fixture
    def pipe_site(self, site):
        site.import_rows([build_component_row("A", **WALL)])
        return site

    def test_register_import_adds_its_readings_to_history_once(self, site):
        content = format_rows_as_csv(
            [build_component_row("007") | {"Current Thickness (mm)": 8, "Inspection Date": "2020-01-01"}]
        )
        assert site.import_rows(content, dry_run="true")["inspections_added"] == 1
        assert [site.import_rows(content)["inspections_added"] for _ in range(2)] == [1, 0]
        assert site.get("/inspections")["items"][0]["thickness_mm"] == 8

    def test_unknown_tag_is_rejected_in_import_and_in_post(self, pipe_site):
        (problem,) = pipe_site.attempt_import([READING, READING | {"tag": "B"}], "inspections")["result"]["problems"]
        assert (problem["code"], problem["row"], problem["value"]) == ("UNKNOWN_TAG", 2, "B")
        assert pipe_site.send_request("POST", "/inspections", json=READING | {"tag": "B"}).status_code == 422

    def test_skipped_inspection_adds_warning_to_component(self, pipe_site):
        pipe_site.import_rows([READING | {"thickness_mm": "thin"}], "inspections", on_error="skip")
        assert "INSPECTION_REJECTED" in pipe_site.list_results(pipe_site.run_assessment())[0]["warnings"]

    def test_removal_of_component_keeps_its_inspections(self, pipe_site):
        pipe_site.import_rows([READING], "inspections")
        result = pipe_site.import_rows([build_component_row("B")], mode="replace")
        assert list_problem_codes(result) == ["MOST_ROWS_REMOVED", "DEPENDANTS_KEPT"]
        assert pipe_site.get(f"/runs/{pipe_site.run_assessment()}")["summary"]["inspections_without_component"] == 1
        pipe_site.import_rows([build_component_row("A", **WALL)])
        pipe_site.request_json("DELETE", "/components/A")
        assert pipe_site.get("/inspections")["total"] == 1
