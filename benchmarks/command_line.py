"""Times commands from process start to exit."""

import os
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measurement import Metric, measure_median_s
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from tests.support.service import EXAMPLE_DIRECTORY, RBI_EXECUTABLE

ASSESS_EXAMPLE_ARGUMENTS = [
    "assess",
    f"{EXAMPLE_DIRECTORY}/components.csv",
    f"--settings={EXAMPLE_DIRECTORY}/settings.json",
    *(f"--{name}={EXAMPLE_DIRECTORY / name}.csv" for name in SITE_TABLES if name != "components"),
]


def measure_commands(temporary_directory: Path) -> Iterator[Metric]:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    for description, arguments, limit_s in (
        ("`rbi --help`", ["--help"], 0.3),
        ("`rbi assess` of the example", ASSESS_EXAMPLE_ARGUMENTS, 1.5),
    ):
        run_command = partial(
            subprocess.run, [RBI_EXECUTABLE, *arguments], check=True, capture_output=True, env=environment
        )
        yield Metric(description, measure_median_s(run_command, 5), "s", limit_s)
