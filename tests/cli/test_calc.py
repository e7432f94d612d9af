"""`rbi calc`."""

import json

import pytest

from rbi_service.engine.calculations.check_results import format_check_failure
from tests.support.cli import invoke_cli


@pytest.fixture(scope="module")
def example_inputs():
    return invoke_cli("calc", "flare-stack", "--example").stdout


def test_calc_without_name_lists_calculations():
    assert "flare-stack" in invoke_cli("calc").stdout


def test_calc_prints_table_for_example_inputs(example_inputs):
    assert "Stack height" in invoke_cli("calc", "flare-stack", "-", stdin=example_inputs).stdout


def test_calc_prints_json_for_example_inputs(example_inputs):
    output = invoke_cli("calc", "flare-stack", "-", "--format", "json", stdin=example_inputs).stdout
    assert json.loads(output)["stack_height_m"] > 100


def test_calc_exits_1_for_malformed_json():
    assert invoke_cli("calc", "flare-stack", "-", stdin="{").exit_code == 1


def test_calc_prints_failure_text_of_failed_check(tmp_path):
    path = tmp_path / "facts.json"
    path.write_text('{"pockets": true}')
    checks = json.loads(invoke_cli("calc", "design-review", path, "--format", "json").stdout)["check_details"]
    (check,) = (check for check in checks if check["code"] == "HEADER_POCKET")
    output = invoke_cli("calc", "design-review", path).stdout
    # The table wraps long cells, so only the first words are certain to be on one line.
    assert " ".join(format_check_failure(check).split()[:3]) in output
