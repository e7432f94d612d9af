"""Times what relief valves, tanks and bundles add to the assessment of a large plant."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.engine import ROUND_COUNT, build_assessment_timer, read_site
from benchmarks.measurement import Metric, generate_plant_files, run_rounds
from rbi_service.engine.site.site_data import SiteData
from rbi_service.importer.rows.upload import UploadSource
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.services.offline.assessment import read_site_inputs

COMPONENT_COUNT, VALVE_COUNT, TANK_COUNT, BUNDLE_COUNT = 100_000, 5000, 500, 2000


def _build_tags(prefix: str, count: int) -> pd.Series:
    return prefix + pd.Series(np.arange(count)).astype(str)


def _build_history(tags: pd.Series, years: tuple[int, ...]) -> pd.DataFrame:
    return pd.concat([pd.DataFrame({"tag": tags, "date": f"{year}-05-14"}) for year in years], ignore_index=True)


def _generate_valves(register: pd.DataFrame, rng: Generator) -> dict[str, pd.DataFrame]:
    """Generate valves that each protect a vessel against two loads, one to the main flare, and have three tests."""
    vessels = register.query("component_type != 'PIPE' and design_pressure_kpag > 0")[:VALVE_COUNT].reset_index(
        drop=True
    )
    valves = pd.DataFrame(
        {"tag": _build_tags("RV-", VALVE_COUNT), "unit": vessels["unit"], "protected_components": vessels["tag"]}
    )
    valves = valves.assign(set_pressure_kpag=vessels["design_pressure_kpag"], orifice="K", molecular_weight=44)
    valves = valves.assign(temperature_c=80, mass_flow_kg_s=rng.uniform(0.001, 0.01, VALVE_COUNT))
    fire = valves.assign(cause="fire", flare="FL-1", group=vessels["unit"].str.split().str[0])
    blocked = valves.assign(cause="blocked", to_flare=False, overpressure_kpag=2 * valves["set_pressure_kpag"])
    tests = _build_history(valves["tag"], (2015, 2019, 2023)).assign(effectiveness="A", action="overhaul")
    outcomes = rng.choice(["pass", "fail"], len(tests), p=[0.95, 0.05])
    return {
        "relief-devices": pd.concat([fire, blocked], ignore_index=True),
        "valve-tests": tests.assign(result=outcomes, leaked=rng.random(len(tests)) < 0.1),
    }


def _generate_tanks(rng: Generator) -> pd.DataFrame:
    """Generate tanks that each have a floor and three courses."""
    tanks = pd.DataFrame(
        {"equipment": _build_tags("AST-", TANK_COUNT), "diameter_mm": rng.uniform(1e4, 5e4, TANK_COUNT).round()}
    )
    tanks = tanks.assign(tank_model="atmospheric", fluid="C9-C12", phase="liquid", pressure_kpag=0, temperature_c=30)
    tanks = tanks.assign(liquid_height_m=12, in_service_date="2005-01-01")
    floors = tanks.assign(tag=tanks["equipment"] + "-F", component_type="TANKBOTTOM", thickness_mm=8)
    courses = (
        tanks.assign(tag=tanks["equipment"] + f"-C{number}", course=number, thickness_mm=26 - 4 * number)
        for number in (1, 2, 3)
    )
    shells = pd.concat(courses).assign(component_type="TANKCOURSE", corrosion_rate_mm_y=0.05)
    return pd.concat([floors, shells], ignore_index=True)


def _generate_bundles(rng: Generator) -> dict[str, pd.DataFrame]:
    bundles = pd.DataFrame(
        {"tag": _build_tags("TB-", BUNDLE_COUNT), "in_service_date": "2005-01-01", "tube_thickness_mm": 2.77}
    )
    history = _build_history(bundles["tag"], (2013, 2017, 2021)).assign(effectiveness="B")
    walls_mm, actions = rng.uniform(1.8, 2.7, len(history)), rng.choice(["none", "replace"], len(history))
    return {"bundles": bundles, "bundle-history": history.assign(thickness_mm=walls_mm.round(2), action=actions)}


def _list_sources(plant_directory: Path) -> dict[str, UploadSource]:
    return {name: plant_directory / f"{name}.csv" for name in SITE_TABLES if (plant_directory / f"{name}.csv").exists()}


def _generate_added_tables(plant_directory: Path) -> dict[str, pd.DataFrame]:
    """Generate the tables that valves, tanks and bundles add to the plant, or extend."""
    rng = np.random.default_rng(0)
    register, loads = (
        pd.read_csv(plant_directory / f"{name}.csv", low_memory=False) for name in ("components", "relief-devices")
    )
    added_tables = _generate_valves(register, rng) | _generate_bundles(rng)
    added_tables["components"] = pd.concat([register, _generate_tanks(rng)], ignore_index=True)
    added_tables["relief-devices"] = pd.concat([loads, added_tables["relief-devices"]], ignore_index=True)
    return added_tables


def _read_site_with_tables(plant_directory: Path, replacement_tables: Mapping[str, UploadSource]) -> SiteData:
    settings = json.loads((plant_directory / "settings.json").read_bytes())
    return read_site_inputs(
        {**_list_sources(plant_directory), **replacement_tables}, None, settings, skip_bad_rows=False
    ).site


def measure_full_plant(temporary_directory: Path) -> Iterator[Metric]:
    plain = read_site(generate_plant_files(temporary_directory, COMPONENT_COUNT))
    plain = replace(plain, settings=Settings({**plain.settings.supplied_values, "plumes": False}))
    full_directory = generate_plant_files(
        temporary_directory, COMPONENT_COUNT, surveyed_count=COMPONENT_COUNT, has_loops=True
    )
    full = _read_site_with_tables(full_directory, _generate_added_tables(full_directory))
    rounds = run_rounds(ROUND_COUNT, full=build_assessment_timer(full), plain=build_assessment_timer(plain))
    description = f"{COMPONENT_COUNT:,} components with locations, loops, plumes, valves, tanks and bundles, over none"
    yield Metric(
        description,
        rounds.compute_median_ratio("full", "plain"),
        "×",
        max_target=5,
        detail=rounds.format_medians("full", "plain"),
    )


def measure_other_kinds(temporary_directory: Path) -> Iterator[Metric]:
    plant_directory = generate_plant_files(temporary_directory, COMPONENT_COUNT)
    added_tables = _generate_added_tables(plant_directory)
    unranked_tables = {"relief-devices": added_tables["relief-devices"].drop(columns="protected_components")}
    rounds = run_rounds(
        ROUND_COUNT,
        with_loads=build_assessment_timer(_read_site_with_tables(plant_directory, unranked_tables)),
        mixed=build_assessment_timer(_read_site_with_tables(plant_directory, added_tables)),
        plain=build_assessment_timer(read_site(plant_directory)),
    )
    description = (
        f"Added to {COMPONENT_COUNT:,} components by ranking {VALVE_COUNT:,} valves, {TANK_COUNT} tanks "
        f"and {BUNDLE_COUNT:,} bundles"
    )
    detail = f"{rounds.format_medians('mixed', 'with_loads')}; two loads to a valve, and four parts to a tank"
    yield Metric(description, rounds.compute_added_percent("mixed", "with_loads"), "%", max_target=30, detail=detail)
    description = f"The same, with the rating of a flare that those valves feed {VALVE_COUNT:,} more loads"
    yield Metric(
        description,
        rounds.compute_added_percent("mixed", "plain"),
        "%",
        max_target=30,
        detail=rounds.format_medians("mixed", "plain"),
    )
