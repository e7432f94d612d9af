"""Prints the metrics of every benchmark, or of those named, as a Markdown table."""

import os
import platform
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks import (
    campaigns,
    command_line,
    engine,
    equipment,
    false_alarms,
    header,
    reading,
    release,
    sensitivity,
    service,
)
from benchmarks.measurement import Metric, SkippedMetric

Benchmark = Callable[[Path], Iterator[Metric | SkippedMetric]]
BENCHMARKS: dict[str, Benchmark] = {
    "full_plant": equipment.measure_full_plant,
    "assessment": engine.measure_consequence,
    "locations": engine.measure_locations,
    "screening": engine.measure_screening,
    "plumes": engine.measure_plumes,
    "other_kinds": equipment.measure_other_kinds,
    "reading": reading.measure_reading,
    "header": header.measure_header,
    "campaigns": campaigns.measure_campaigns,
    "sensitivity": sensitivity.measure_sensitivity,
    "false_alarms": false_alarms.measure_false_alarms,
    "commands": command_line.measure_commands,
    "upload": service.measure_upload,
    "large_site": service.measure_large_site,
    "spreadsheet": service.measure_xlsx_export,
    "million": service.measure_million_components,
}


@click.command(context_settings={"show_default": True})
@click.argument("names", nargs=-1, type=click.Choice(["release", *BENCHMARKS]))
@click.option("--against", "ref", default="HEAD", metavar="REF", help="The git ref that `release` compares with.")
@click.option(
    "--against-python",
    "ref_python",
    default=sys.executable,
    type=click.Path(exists=True, dir_okay=False, executable=True),
    help="The interpreter that has the ref's dependencies.",
)
@click.option("--components", "component_count", default=100_000, type=click.IntRange(1), help="Of `release`'s plants.")
@click.option("--rounds", "round_count", default=10, type=click.IntRange(1), help="Of each comparison in `release`.")
def main(names: tuple[str, ...], ref: str, ref_python: str, component_count: int, round_count: int) -> None:
    """Run the named benchmarks, or all of them."""
    compare_with_ref = partial(
        release.compare_with_ref,
        ref=ref,
        ref_python=str(Path(ref_python).absolute()),
        component_count=component_count,
        round_count=round_count,
    )
    benchmarks: dict[str, Benchmark] = {"release": compare_with_ref, **BENCHMARKS}
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Measured | Target | Detail |\n|---|---|---|---|")
    durations = []
    with TemporaryDirectory(prefix="rbi-bench-") as temporary_directory:
        for name in names or benchmarks:
            start_time = time.monotonic()
            for metric in benchmarks[name](Path(temporary_directory)):
                print(metric.format_row(), flush=True)
            durations.append(f"`{name}` {time.monotonic() - start_time:.0f} s")
    print(f"\nThe parts took: {', '.join(durations)}.")


main()
