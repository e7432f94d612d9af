"""`rbi assess`."""

import csv
import json

import openpyxl
import pytest

from tests.support.cli import invoke_cli
from tests.support.plant import build_component_row, format_rows_as_csv
from tests.support.service import EXAMPLE_DIRECTORY


@pytest.fixture(scope="module")
def json_output():
    table_options = [f"--{table}={EXAMPLE_DIRECTORY / table}.csv" for table in ("flares", "receptors")]
    options = [*table_options, "--set", "rank_by=financial", "--format", "json"]
    return json.loads(invoke_cli("assess", EXAMPLE_DIRECTORY / "components.csv", *options).stdout)


class TestJsonOutput:
    def test_has_documented_keys(self, json_output):
        assert {"settings", "results", "flares", "receptors", "problems"} <= set(json_output)

    def test_has_setting_from_set_option(self, json_output):
        assert json_output["settings"]["rank_by"] == "financial"

    def test_lists_results_by_rank(self, json_output):
        assert [result["rank"] for result in json_output["results"]] == list(range(1, 301))

    def test_component_result_has_holes_and_inputs(self, json_output):
        assert all(
            result["holes"]["small"]["diameter_mm"] == 6.35 and result["inputs"]["tag"] == result["tag"]
            for result in json_output["results"]
            if result["kind"] == "component"
        )


class TestInvalidInput:
    @pytest.fixture
    def register(self, tmp_path):
        path = tmp_path / "register.csv"
        path.write_text(
            format_rows_as_csv([build_component_row("[red]A[/red]"), build_component_row("B", fluid="Amonia")])
        )
        return path

    def test_invalid_row_exits_1_and_names_location_value_and_suggestion(self, register):
        result = invoke_cli("assess", register)
        assert (result.exit_code, result.stdout) == (1, "")
        assert all(text in result.stderr for text in ('Row 3, column "fluid"', "Amonia", "Ammonia"))

    def test_set_option_without_value_exits_2(self, register):
        assert invoke_cli("assess", register, "--set", "method").exit_code == 2

    def test_output_path_equal_to_input_exits_2(self, register):
        assert invoke_cli("assess", register, "-o", register).exit_code == 2

    def test_skip_bad_rows_prints_literal_tags_and_skipped_rows(self, register):
        ranking, skipped_rows = invoke_cli("assess", register, "--skip-bad-rows").stdout.split("Not assessed")
        assert "[red]A[/red]" in ranking
        assert "Amonia" in skipped_rows


@pytest.fixture(scope="module")
def table_output():
    table_options = [f"--{table}={EXAMPLE_DIRECTORY / table}.csv" for table in ("flares", "inspections")]
    return invoke_cli("assess", EXAMPLE_DIRECTORY / "components.csv", *table_options).stdout


class TestTableOutput:
    @pytest.fixture
    def summary_lines(self, table_output):
        return table_output.partition("\n\nRanking by")[0].splitlines()

    def test_starts_with_five_summary_lines(self, summary_lines):
        expected = ["Components", "Needs a decision", "Check the data", "Plan", "Risk"]
        assert [line.partition(":")[0] for line in summary_lines] == expected

    def test_summary_counts_findings_and_omits_zero_counts(self, summary_lines):
        assert "flare and relief findings (" in summary_lines[1]
        assert "(0)" not in "".join(summary_lines)

    def test_findings_state_failure_instead_of_requirement(self, table_output):
        assert "What is wrong" in table_output
        assert "is within" not in table_output.partition("What is wrong")[2].partition("\n\n")[0]


class TestSensitivityOption:
    @pytest.fixture
    def arguments(self, tmp_path):
        values = {"thickness_mm": 9, "corrosion_rate_mm_y": 0.2, "deadleg": "no", "external_environment": "none"}
        values |= {"min_thickness_mm": 4, "mass_kg": 50, "inventory_mass_kg": 900}
        rows = [
            build_component_row("dated", **values, in_service_date="1990-01-01"),
            build_component_row("vague", **values),
        ]
        (tmp_path / "register.csv").write_text(format_rows_as_csv(rows))
        return ["assess", tmp_path / "register.csv", "--sensitivity"]

    def test_table_output_has_question(self, arguments):
        assert "In service date of vague" in invoke_cli(*arguments, "--format", "table").stdout

    def test_json_output_has_study(self, arguments):
        study = json.loads(invoke_cli(*arguments, "--format", "json").stdout)["sensitivity"]
        assert (study["assumptions"][0]["assumption"], study["bands"][1]["rank_best"]) == ("AGE_ASSUMED", 1)

    def test_csv_output_has_band_columns(self, arguments):
        *_, row = csv.DictReader(invoke_cli(*arguments, "--format", "csv").stdout.splitlines())
        assert (row["tag"], row["rank_best"], row["deciding_input"]) == ("vague", "1", "AGE_ASSUMED")

    def test_xlsx_output_has_sensitivity_sheet(self, arguments, tmp_path):
        invoke_cli(*arguments, "--format", "xlsx", "-o", tmp_path / "report.xlsx")
        assert openpyxl.load_workbook(tmp_path / "report.xlsx").sheetnames[-1] == "How sure"
