"""Generates all the tables and documents of an invented plant."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rbi_service.coefficients import DATA_DIRECTORY
from rbi_service.example import equipment, history
from rbi_service.example.equipment import build_train_suffixes
from rbi_service.example.history import generate_cml_surveys
from rbi_service.example.other_kinds import GROUND_SETTINGS, build_other_kind_tables
from rbi_service.example.studies import build_example_studies
from rbi_service.example.templates import read_plant_template

NOTICE = "Everything in this folder is invented by `rbi example`. It describes no real plant.\n"
LINE_LIST = DATA_DIRECTORY / "plant" / "line-list.csv"
"""A second, small plant that has only the columns of a piping designer's line list."""
SETTINGS = {
    "equipment_cost_per_m2": 12_000,
    "production_cost_per_day": 400_000,
    "population_density_per_m2": 0.0004,
    "injury_cost_per_person": 5_000_000,
    "cleanup_cost_per_m3": 6000,
    "repair_cost_factor": 2,
    "noise_model": "spectrum",
    "noise_levels_db": [100, 85, 70],
    "roughness_m": 0.3,
    # Open sea, so that the plant is taken for no real one.
    "origin_lat": 35.3,
    "origin_lon": 129.8,
}
NEVER_INSPECTED_UNIT = "50"
_INSPECTION_DERIVED_COLUMNS = (
    "corrosion_rate_mm_y",
    "rate_confidence",
    "thinning_type",
    "external_chloride_susceptibility",
)


def build_loop_tables(
    layout: pd.DataFrame, register: pd.DataFrame, inspections: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Assign each train's components to its corrosion loops, and remove all inspection data from one unit."""
    loop_names, is_never_inspected = (
        layout["loop"] + build_train_suffixes(layout),
        layout["code"] == NEVER_INSPECTED_UNIT,
    )
    blanked_columns = {
        name: register[name].mask(is_never_inspected) for name in _INSPECTION_DERIVED_COLUMNS if name in register
    }
    loops = layout[["loop"]].assign(name=loop_names).drop_duplicates().merge(read_plant_template("loops"), on="loop")
    return {
        "components": register.assign(loop=loop_names, **blanked_columns),
        "inspections": inspections[~inspections["tag"].isin(register["tag"][is_never_inspected])].reset_index(
            drop=True
        ),
        "loops": loops.assign(loop=loops["name"]).drop(columns="name"),
    }


@dataclass(frozen=True)
class Plant:
    tables: dict[str, pd.DataFrame]
    documents: dict[str, Any]


def generate_plant(
    component_count: int,
    seed: int = 0,
    surveyed_count: int = 300,
    has_loops: bool = False,
    has_other_kinds: bool = False,
) -> Plant:
    """Generate a plant from `seed`. The first `surveyed_count` components have readings at several CMLs."""
    rng = np.random.default_rng(seed)
    layout = equipment.generate_sizes(equipment.build_plant_layout(component_count), rng)
    register = equipment.generate_register(layout, rng)
    register = register.join(history.generate_damage_columns(layout, register, rng))
    tables = {
        "components": register,
        "inspections": generate_cml_surveys(
            history.generate_inspections(layout, register, rng), register[:surveyed_count], rng
        ),
        "flares": read_plant_template("flares"),
        "receptors": read_plant_template("receptors"),
        "relief-devices": read_plant_template("relief-devices"),
        "weather": read_plant_template("weather"),
    }
    if has_loops:
        tables |= build_loop_tables(layout, register, tables["inspections"])
    documents = {"settings": SETTINGS, "studies": build_example_studies(tables["flares"], tables["relief-devices"])}
    if not has_other_kinds:
        return Plant(tables, documents)
    return Plant(tables | build_other_kind_tables(tables), documents | {"settings": SETTINGS | GROUND_SETTINGS})
