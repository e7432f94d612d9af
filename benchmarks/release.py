"""The working tree's speed as ratios to that of a git ref, in alternating rounds.

Both versions are driven through public interfaces only: the `rbi` command, the Python API and HTTP.
"""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

from benchmarks.command_line import ASSESS_EXAMPLE_ARGUMENTS
from benchmarks.installation import Installation, InstallationError, install_ref, install_working_tree
from benchmarks.measurement import (
    Metric,
    SkippedMetric,
    Timer,
    build_timer,
    generate_plant_files,
    measure_median_s,
    open_line_protocol,
    run_rounds,
)
from benchmarks.service import PAGES, fetch_page, load_plant, open_browser_session, upload_and_rank
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from tests.support.service import Service

REQUESTS_PER_ROUND = 9


def _compare_timers(description: str, timers: Sequence[Timer], round_count: int) -> Metric:
    """Compare the working tree's timer, `timers[0]`, with the ref's, after one warm-up call of each."""
    for measure_s in timers:
        measure_s()
    rounds = run_rounds(round_count, working_tree=timers[0], ref=timers[1])
    ratios = rounds.list_ratios("working_tree", "ref")
    medians = " and ".join(f"{1000 * rounds.compute_median_s(name):,.0f} ms" for name in ("working_tree", "ref"))
    detail = f"{medians}; {round_count} rounds, from {min(ratios):.2f} to {max(ratios):.2f} ×"
    return Metric(description, rounds.compute_median_ratio("working_tree", "ref"), "×", max_target=1, detail=detail)


@contextmanager
def _start_assessment_timer(version: Installation, plant_directory: Path, overrides: Record) -> Iterator[Timer]:
    script = Path(__file__).with_name("timed_assessment.py")
    table_names = [name for name in SITE_TABLES if (plant_directory / f"{name}.csv").exists()]
    command = [version.python, "-P", str(script), str(plant_directory), json.dumps(overrides), *table_names]
    with open_line_protocol(command, os.environ | version.environment) as send_line:

        def measure_s() -> float:
            if not (response := send_line("assess")):
                raise InstallationError(f"`rbi_service.assess` of {version.name} failed; see its traceback on stderr")
            return float(response)

        yield measure_s


def _compare_assessments(
    description: str, versions: Sequence[Installation], plant_directory: Path, overrides: Record, round_count: int
) -> Metric:
    with ExitStack() as stack:
        timers = [
            stack.enter_context(_start_assessment_timer(version, plant_directory, overrides)) for version in versions
        ]
        return _compare_timers(description, timers, round_count)


def _compare_services(
    suffix: str, versions: Sequence[Installation], plant_directory: Path, round_count: int
) -> Iterator[Metric]:
    with ExitStack() as stack:
        services = [
            stack.enter_context(
                Service(mkdtemp(dir=plant_directory.parent), rbi_command=version.rbi_command, **version.environment)
            )
            for version in versions
        ]
        timers = [build_timer(partial(upload_and_rank, service, plant_directory)) for service in services]
        yield _compare_timers(f"Upload to a ranked page, {suffix}", timers, round_count)

        sites = [load_plant(service, plant_directory) for service in services]
        sessions = [stack.enter_context(open_browser_session(site)) for site in sites]
        requests_by_name = {
            f"The {name} page": [
                partial(fetch_page, session, site, path) for session, site in zip(sessions, sites, strict=True)
            ]
            for name, path in PAGES.items()
        }
        requests_by_name["100 results from the API"] = [partial(site.list_results, limit=100) for site in sites]
        for name, requests in requests_by_name.items():
            timers = [partial(measure_median_s, request, REQUESTS_PER_ROUND) for request in requests]
            yield _compare_timers(f"{name}, {suffix}", timers, round_count)


def compare_with_ref(
    temporary_directory: Path, ref: str, ref_python: str, component_count: int, round_count: int
) -> Iterator[Metric | SkippedMetric]:
    """Yield each duration of the working tree over that of `ref`, which is run by the interpreter `ref_python`."""
    suffix = f"{component_count:,} components, over {ref}"
    try:
        versions = [install_working_tree(temporary_directory), install_ref(temporary_directory, ref, ref_python)]
        timers = [build_timer(partial(version.run_rbi, *ASSESS_EXAMPLE_ARGUMENTS)) for version in versions]
        yield _compare_timers(f"`rbi assess` of the example, over {ref}", timers, round_count)

        plain = generate_plant_files(temporary_directory, component_count)
        full = generate_plant_files(
            temporary_directory, component_count, surveyed_count=component_count, has_loops=True, has_other_kinds=True
        )
        yield _compare_assessments(f"Plain assessment, {suffix}", versions, plain, {"plumes": False}, round_count)
        yield _compare_assessments(f"Full assessment, {suffix}", versions, full, {}, round_count)
        yield from _compare_services(suffix, versions, plain, round_count)
    except InstallationError as error:
        reason = f"{str(error).rstrip('.')}."
        if "ModuleNotFoundError" in reason or "ImportError" in reason:
            reason += " Install the ref's dependencies in a virtual environment; give its python as `--against-python`."
        yield SkippedMetric(f"The comparison with {ref}", reason)
