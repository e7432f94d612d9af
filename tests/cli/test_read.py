"""`rbi read` on files with invalid rows."""

import pytest
from click.testing import CliRunner

from rbi_service.cli.read import read as read_command
from tests.support.importing import (
    LINE_HEADER,
    LINE_ROW,
    REGISTERS_DIRECTORY,
)


def invoke_read(*arguments):
    return CliRunner().invoke(read_command, [str(argument) for argument in arguments])


@pytest.fixture
def partly_invalid_path(tmp_path):
    path = tmp_path / "lines.csv"
    path.write_text(f"{LINE_HEADER}\n{LINE_ROW}\nL-2,water,4,,20\n", encoding="utf-8")
    return path


def test_invalid_row_exits_with_status_1(partly_invalid_path):
    assert invoke_read(partly_invalid_path).exit_code == 1


def test_skip_bad_rows_writes_only_valid_rows(partly_invalid_path, tmp_path):
    output_path = tmp_path / "valid.csv"
    assert invoke_read(partly_invalid_path, "--skip-bad-rows", "-o", output_path).exit_code == 0
    assert "L-1" in output_path.read_text()
    assert "L-2" not in output_path.read_text()


def test_skip_bad_rows_exits_with_status_1_if_no_row_is_valid():
    assert invoke_read(REGISTERS_DIRECTORY / "9d-every-row-is-bad.csv", "--skip-bad-rows").exit_code == 1
