"""`rbi example`."""

import pytest

from tests.support.cli import invoke_cli
from tests.support.service import EXAMPLE_DIRECTORY


def read_files(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def test_example_writes_same_files_as_shipped_example(tmp_path):
    invoke_cli("example", tmp_path)
    assert read_files(tmp_path) == read_files(EXAMPLE_DIRECTORY)


@pytest.mark.parametrize("component_count", [1, 17, 1234])
def test_example_of_any_size_can_be_assessed(tmp_path, component_count):
    invoke_cli("example", tmp_path, "--components", component_count, "--seed", 3)
    output = invoke_cli("assess", tmp_path / "components.csv", "--format", "csv").stdout
    assert output.count("\n") == component_count + 1


def test_example_does_not_overwrite_existing_register(tmp_path):
    (tmp_path / "components.csv").write_text("ours")
    assert invoke_cli("example", tmp_path).exit_code == 1
    assert (tmp_path / "components.csv").read_text() == "ours"
