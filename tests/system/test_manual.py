"""The manual agrees with the product.

A block fenced `sh` or `python` is run, and a block fenced `text` must appear in the output. Commands that a test cannot
run are fenced with no language.
"""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest
import requests
from sqlite_utils import Database

import rbi_service
from rbi_service.cli.main import rbi
from rbi_service.importer.profile import PROFILE_FIELDS
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.results.run import RESULTS
from rbi_service.store.migrations.versions import migrations
from tests.support.service import RBI_EXECUTABLE, REPOSITORY_ROOT, build_clean_environment

DOCS = REPOSITORY_ROOT / "docs"
PAGES = [REPOSITORY_ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
DEFAULT_URL = "http://127.0.0.1:8581"
FENCED_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def read_page(page):
    return page.read_text(encoding="utf-8")


def read_prose(page):
    return FENCED_BLOCK.sub("", read_page(page))


def list_blocks(page, language):
    return [code for block_language, code in FENCED_BLOCK.findall(read_page(page)) if block_language == language]


def list_anchors(page):
    headings = re.findall(r"^#+ (.*)", read_prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def run_command(command, directory, **variables):
    search_path = os.pathsep.join([str(Path(RBI_EXECUTABLE).parent), os.environ["PATH"]])
    environment = build_clean_environment(PATH=search_path, **variables)
    process = subprocess.run(command, cwd=directory, env=environment, capture_output=True, text=True, timeout=300)
    assert process.returncode == 0, f"{process.stdout[-1000:]}\n{process.stderr}"
    return process.stdout


def run_shell(script, directory, **variables):
    return run_command(["bash", "-euo", "pipefail", "-c", script], directory, **variables)


def run_examples(page_name, directory, service=None):
    """Run a page's `sh` blocks in one shell, then its `python` blocks; check its `text` blocks; return the output."""
    page, variables = DOCS / page_name, {"RBI_DATA_DIR": str(service.data_dir)} if service else {}
    (directory / "data").symlink_to(REPOSITORY_ROOT / "data")
    script = "".join(list_blocks(page, "sh")).replace(DEFAULT_URL, service.api.url if service else DEFAULT_URL)
    output = run_shell(script, directory, **variables)
    output += "".join(run_command([sys.executable, "-c", code], directory) for code in list_blocks(page, "python"))
    assert [expected for expected in list_blocks(page, "text") if expected not in output] == []
    return output


def read_csv_rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def get_job_statuses(api, site_name):
    return {job["status"] for job in api.get("/jobs", site=site_name)["items"]}


class TestExamples:
    def test_readme_example_prints_ranking(self, api):
        script = list_blocks(REPOSITORY_ROOT / "README.md", "sh")[0].replace(DEFAULT_URL, api.url)
        output = run_shell(script, REPOSITORY_ROOT, TOKEN=api.token)
        assert [result["rank"] for result in json.loads(output.splitlines()[-1])["items"]] == [1, 2, 3]

    def test_first_hour_examples_write_plan_and_report(self, tmp_path):
        output = run_examples("first-hour.md", tmp_path)
        assert re.search(r"\b[34]\d measure_first", output) and re.search(r"\b3 insufficient_data", output)
        assert (tmp_path / "report.xlsx").exists()

    def test_survey_examples_reverse_ranking(self, service, api, tmp_path):
        run_examples("survey.md", tmp_path, service)
        assert get_job_statuses(api, "two-lines") == {"succeeded"}
        first_run_id = api.get("/sites/two-lines/runs")["items"][-1]["id"]
        first_results = api.get(f"/sites/two-lines/runs/{first_run_id}/results")["items"]
        assert [row["tag"] for row in first_results] == ["P-102", "P-101"]
        assert {row["plan_status"] for row in first_results} == {"insufficient_data"}
        assert api.get("/sites/two-lines/inspections")["total"] == 6
        assert [row["tag"] for row in read_csv_rows(tmp_path / "ranking.csv")] == ["P-101", "P-102"]

    def test_flare_check_examples_print_documented_values(self, service, api, tmp_path):
        output = run_examples("flare-check.md", tmp_path, service)
        page_text = read_page(DOCS / "flare-check.md")
        expected = re.findall(r"^\| `(\w+)` \| ([\d.]+) \| ([\d.]+) \|", page_text, re.MULTILINE)
        assert expected and re.findall(r"(\w+_flux) .* FAILED +([\d.]+) +([\d.]+)", output) == expected
        assert re.search(r"Stack height +108 +m", output)
        assert re.search(r"receptor_flux +Control room +passed", output)
        assert get_job_statuses(api, "one-flare") == {"succeeded"}
        assert api.get("/sites/one-flare/runs/latest/flares")["items"][0]["radiation_scenario"] == "power"

    def test_consequence_examples_assess_published_pipes(self, tmp_path):
        run_examples("methods/consequence.md", tmp_path)
        assert [row["plan_status"] for row in read_csv_rows(tmp_path / "pipes.csv")] == ["insufficient_data"] * 500

    def test_registers_examples_read_line_list_after_questions(self, tmp_path):
        output = run_examples("registers.md", tmp_path)
        assert "There are questions." in output  # The page's own script prints this when `rbi read` fails.
        assert output.count("Components: 3 ") == 2

    def test_api_examples_succeed_and_print_suggestion(self, service, api, tmp_path):
        output = run_examples("api.md", tmp_path, service)
        assert get_job_statuses(api, "demo") == {"succeeded"}
        assert '"Ammonia"' in output

    def test_campaigns_examples_solve_and_defer(self, service, api, tmp_path):
        output = run_examples("campaigns.md", tmp_path, service)
        assert "Cost (placeholder prices)" in output and "'deferred': 1, 'done': 0" in output
        assert get_job_statuses(api, "refinery") == {"succeeded"}

    def test_operations_examples_create_token_and_restore_backup(self, service, tmp_path):
        assert "night shift" in run_examples("operations.md", tmp_path, service)
        assert (tmp_path / "restored" / "rbi.sqlite").exists()

    def test_every_page_with_examples_has_test(self):
        pages = [page for page in PAGES[1:] if list_blocks(page, "sh") or list_blocks(page, "python")]
        tested_names = re.findall(r'run_examples\("([^"]+)"', read_page(Path(__file__)))
        assert sorted(tested_names) == sorted(page.relative_to(DOCS).as_posix() for page in pages)


def normalise_route(path):
    path = re.sub(rf"^(/sites/{{site}})/({'|'.join(SITE_TABLES)})\b", r"\1/{table}", path)
    path = re.sub(r"^/calculations/.+", "/calculations/{name}", path)
    return re.sub(r"{\w+}", "{}", re.sub(r"^/sites/{site}/runs/{run}(?=/)", "", path))


def list_undocumented(names, page_name, template):
    """Return those of `names` for which the page lacks `template`, formatted with the name."""
    assert names
    page_text = read_page(DOCS / page_name)
    return [name for name in names if template.format(name) not in page_text]


class TestCoverage:
    def test_every_metric_is_documented(self, api):
        names = re.findall(r"^# TYPE (\w+)", api.send_request("GET", "/metrics").text, re.MULTILINE)
        assert list_undocumented(names, "operations.md", "`{}`") == []

    def test_every_command_is_documented(self):
        manual_text = " ".join(" ".join(map(read_page, PAGES)).split())
        commands = rbi.list_commands(click.Context(rbi))
        assert "assess" in commands
        assert [name for name in commands if not re.search(rf"\brbi {name}\b", manual_text)] == []

    def test_every_route_is_documented(self, api):
        documented_routes = set(map(normalise_route, re.findall(r"`(/[^`]*)`", read_prose(DOCS / "api.md"))))
        paths = requests.get(f"{api.url}/openapi.json", timeout=60).json()["paths"]
        assert [path for path in paths if normalise_route(path.removeprefix("/api/v1")) not in documented_routes] == []

    def test_every_python_export_is_documented(self):
        assert list_undocumented(rbi_service.__all__, "api.md", "| `{}") == []

    def test_every_profile_key_is_documented(self):
        assert list_undocumented([field.name for field in PROFILE_FIELDS], "registers.md", "| `{}` |") == []

    def test_every_plan_status_is_documented(self):
        assert list_undocumented(RESULTS["plan_status"].choices, "glossary.md", "| `{}` |") == []

    def test_every_migration_after_first_is_documented(self):
        names = [migration.name for migration in migrations.pending(Database(memory=True))][1:]
        assert list_undocumented(names, "../CHANGELOG.md", "| `{}` |") == []

    @pytest.mark.parametrize("table", SITE_TABLES.values(), ids=SITE_TABLES)
    def test_documented_row_limit_equals_declared_limit(self, table):
        assert f"| `{table.name}` | {table.max_rows:,} rows |" in read_page(DOCS / "registers.md")


def is_valid_link(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or target.suffix != ".md" or anchor in list_anchors(target))


@pytest.mark.parametrize(
    "page", [*PAGES, REPOSITORY_ROOT / "CHANGELOG.md"], ids=lambda page: str(page.relative_to(REPOSITORY_ROOT))
)
def test_relative_links_resolve(page):
    links = re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", read_prose(page)))
    assert [link for link in links if not is_valid_link(page, link)] == []
