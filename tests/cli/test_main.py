"""The entry point of the `rbi` command."""

import subprocess
import sys

import pytest

from tests.support.service import EXAMPLE_DIRECTORY


@pytest.mark.parametrize(
    ("arguments", "forbidden_modules"),
    [
        (["--help"], {"pandas", "numpy"}),
        (["assess", str(EXAMPLE_DIRECTORY / "components.csv")], {"celery", "redis", "flask", "gunicorn"}),
    ],
)
def test_command_imports_only_modules_it_needs(arguments, forbidden_modules):
    command = [sys.executable, "-X", "importtime", "-m", "rbi_service", *arguments]
    process = subprocess.run(command, capture_output=True, text=True)
    assert process.returncode == 0
    assert not forbidden_modules & {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
