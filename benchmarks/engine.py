"""Times the engine in this process."""

import json
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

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
from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.assessment.preparation import CHUNK_ROWS
from rbi_service.engine.consequence.consequence_pipeline import assess_consequence
from rbi_service.engine.consequence.inventory import compute_group_mass_kg
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.site.toxic_site import build_toxic_site
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.results.run import HOLE_RESULTS, TOXIC_STREAMS
from rbi_service.services.offline.assessment import read_site_inputs

ROUND_COUNT = 7
PEER_COMPONENT_COUNT = 1000
PEER_INPUTS = ["pressure_kpag", "temperature_c", "detection", "isolation"]


@lru_cache(maxsize=2)
def read_site(plant_directory: Path) -> SiteData:
    sources = {
        name: (plant_directory / f"{name}.csv").read_bytes()
        for name in SITE_TABLES
        if (plant_directory / f"{name}.csv").exists()
    }
    return read_site_inputs(
        sources, None, json.loads((plant_directory / "settings.json").read_bytes()), skip_bad_rows=False
    ).site


def build_assessment_timer(site: SiteData) -> Timer:
    """Build a timer that assesses a copy of `site`, so that no round uses the cached properties of another."""
    return build_timer(lambda: assess_site(replace(site)))


def _compute_consequences(site: SiteData) -> None:
    """Compute the consequences of the parsed register, in the chunks that a run uses."""
    components = site.tables["components"]
    group_masses_kg = compute_group_mass_kg(RegisterColumns(components, site.settings), [])
    for start in range(0, len(components), CHUNK_ROWS):
        rows = slice(start, start + CHUNK_ROWS)
        assess_consequence(
            RegisterColumns(components[rows].reset_index(drop=True), site.settings),
            site.frequencies,
            group_masses_kg[rows],
        )


def _compare_with_peer(site: SiteData, python: str) -> Iterator[Metric]:
    components = site.tables["components"]
    sample = components.query("pressure_kpag > 0")[PEER_INPUTS].dropna().head(PEER_COMPONENT_COUNT)
    with open_line_protocol([python, "-P", str(Path(__file__).with_name("peer.py"))]) as send_line:
        component_count = int(send_line(sample.to_json(orient="records")))
        rounds = run_rounds(
            3 * ROUND_COUNT,
            evaluate=lambda: float(send_line("evaluate")) / component_count,
            own=lambda: measure_median_s(lambda: _compute_consequences(site), 1) / len(components),
            bare=lambda: float(send_line("bare")) / component_count,
        )
    for name, description in (("evaluate", "through `evaluate`"), ("bare", "in its bare functions")):
        detail = f"it does {1 / rounds.compute_median_s(name):,.0f} a second"
        yield Metric(
            f"The same, over `api581-engine` {description}",
            rounds.compute_median_ratio(name, "own"),
            "×",
            detail=detail,
        )


def measure_consequence(temporary_directory: Path) -> Iterator[Metric | SkippedMetric]:
    site = read_site(generate_plant_files(temporary_directory, 100_000))
    rate = len(site.tables["components"]) / measure_median_s(lambda: _compute_consequences(site), ROUND_COUNT)
    yield Metric("Level 1 consequence of 100,000 components", rate, "a second")
    if python := os.environ.get("PEER_PYTHON"):
        yield from _compare_with_peer(site, python)
    else:
        yield SkippedMetric("The same, over `api581-engine`", "It needs Python 3.12, and `make bench` to install it.")


def measure_locations(temporary_directory: Path) -> Iterator[Metric]:
    plain, surveyed = (
        read_site(generate_plant_files(temporary_directory, 100_000)),
        read_site(generate_plant_files(temporary_directory, 100_000, surveyed_count=100_000)),
    )
    readings = surveyed.tables["inspections"].dropna(subset="thickness_mm")
    cml_count = len(readings.drop_duplicates(["tag", "cml"]))
    rounds = run_rounds(ROUND_COUNT, plain=build_assessment_timer(plain), surveyed=build_assessment_timer(surveyed))
    description = "100,000 components surveyed by location, over the same without"
    detail = f"{len(readings):,} readings at {cml_count:,} locations; {rounds.format_medians('surveyed', 'plain')}"
    yield Metric(description, rounds.compute_median_ratio("surveyed", "plain"), "×", max_target=2.5, detail=detail)


def measure_screening(temporary_directory: Path) -> Iterator[Metric]:
    plain, screened = (
        read_site(generate_plant_files(temporary_directory, 100_000)),
        read_site(generate_plant_files(temporary_directory, 100_000, has_loops=True)),
    )
    rounds = run_rounds(ROUND_COUNT, plain=build_assessment_timer(plain), screened=build_assessment_timer(screened))
    description = "100,000 components with every row screened, over the same without"
    detail = f"{len(screened.tables['loops']):,} loops; {rounds.format_medians('screened', 'plain')}"
    yield Metric(description, rounds.compute_median_ratio("screened", "plain"), "×", max_target=2.5, detail=detail)


def measure_plumes(temporary_directory: Path) -> Iterator[Metric]:
    site_with_rose = read_site(generate_plant_files(temporary_directory, 100_000))
    site = replace(
        site_with_rose, tables={name: rows for name, rows in site_with_rose.tables.items() if name != "weather"}
    )
    site_without_plumes = replace(site, settings=Settings({**site.settings.supplied_values, "plumes": False}))
    rounds = run_rounds(ROUND_COUNT, off=build_assessment_timer(site_without_plumes), on=build_assessment_timer(site))
    detail = f"six receptors, default weather; {rounds.format_medians('on', 'off')}"
    yield Metric(
        "What plumes add to an assessment", rounds.compute_added_percent("on", "off"), "%", max_target=70, detail=detail
    )
    assessment = assess_site(site)

    def measure_grid_s(grid_site: SiteData) -> float:
        streams, holes = assessment.details[TOXIC_STREAMS.name], assessment.details[HOLE_RESULTS.name]
        weather = grid_site.get_complete_table("weather")
        return measure_median_s(
            lambda: (
                (toxic := build_toxic_site(streams, holes, assessment.results, weather, grid_site.settings))
                and toxic.grid
            )
        )

    detail = f"{measure_grid_s(site_with_rose):.2f} s with the example's rose of three classes and eight directions"
    yield Metric("Its risk grid, from the results", measure_grid_s(site), "s", 3, None, detail)
