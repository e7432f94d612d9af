"""Generates the register. One train of five units has about 300 components; a larger plant has more trains."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from rbi_service.example.templates import read_plant_template

TRAIN_PITCH_M = (480, 330)
LINE_SPREAD_M = 12


def _build_train_layout() -> pd.DataFrame:
    """Build one train: a row for each item of equipment, followed by one for each of its lines."""
    systems = read_plant_template("systems").merge(read_plant_template("units"), on="code")
    index_in_unit = systems.groupby("code").cumcount()
    grid_width = np.ceil(np.sqrt(systems.groupby("code")["code"].transform("size")))
    systems["x_m"] += (index_in_unit % grid_width + 0.5) / grid_width * systems["width_m"]
    systems["y_m"] += (index_in_unit // grid_width + 0.5) / grid_width * systems["depth_m"]
    systems["item"] = systems["prefix"] + "-" + systems["code"] + (index_in_unit + 1).astype(str).str.zfill(2)
    layout = systems.loc[systems.index.repeat(systems["lines"] + 1)]
    layout = layout.assign(line=layout.groupby(level=0).cumcount()).reset_index(drop=True)
    return layout.assign(serial=layout["code"] + (layout.groupby("code").cumcount() + 1).astype(str).str.zfill(3))


def build_plant_layout(component_count: int) -> pd.DataFrame:
    """Build `component_count` rows: complete trains, then an even sample of one more, so that a small plant has every
    unit.
    """
    train_layout = _build_train_layout()
    train_count, remainder = divmod(component_count, len(train_layout))
    sample_indices = np.linspace(0, len(train_layout) - 1, remainder).round().astype(int)
    layout = train_layout.take(
        np.concatenate([np.tile(np.arange(len(train_layout)), train_count), sample_indices])
    ).reset_index(drop=True)
    return layout.assign(train=np.arange(component_count) // len(train_layout))


def generate_sizes(layout: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Add random sizes and operating conditions to `layout`. A line has its system's size, or up to two sizes less."""
    pipes, row_count, is_line = read_plant_template("pipes"), len(layout), layout["line"] > 0
    size_index = np.maximum(
        np.searchsorted(pipes["nps"], layout["line_nps"]) - rng.choice(3, row_count, p=[0.5, 0.3, 0.2]), 0
    )
    line_pipes = pipes.take(size_index).reset_index(drop=True)
    return layout.assign(
        nps=line_pipes["nps"],
        wall_mm=line_pipes["wall_mm"].where(is_line),
        component_type=layout["component_type"].mask(is_line, "PIPE"),
        diameter_mm=layout["diameter_mm"]
        .astype(float)
        .mask(is_line, line_pipes["outside_diameter_mm"] - 2 * line_pipes["wall_mm"])
        .round(1),
        length_m=layout["length_m"].astype(float).mask(is_line, rng.lognormal(3.1, 0.6, row_count)).round(1),
        pressure_kpag=(layout["pressure_kpag"] * rng.uniform(0.92, 1.05, row_count)).round(),
        temperature_c=(layout["temperature_c"] + rng.normal(0, 2.5, row_count)).round(),
    )


def build_train_suffixes(layout: pd.DataFrame) -> pd.Series:
    """Build each row's tag suffix: empty in the first train, then "-2", "-3" and so on."""
    return ("-" + (layout["train"] + 1).astype(str)).where(layout["train"] > 0, "")


def generate_register(layout: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Generate the identity and process columns of the register."""
    row_count, is_line, train_index = len(layout), layout["line"] > 0, layout["train"]
    train_number = (train_index + 1).astype(str)
    suffix = build_train_suffixes(layout)
    unit = layout["unit"] + (" " + train_number).where(train_index > 0, "")
    line_tag = layout["nps"].astype(str) + '"-' + layout["line_code"] + "-" + layout["serial"]
    grid_width = int(np.ceil(np.sqrt(train_index.max() + 1)))
    offset_m = rng.normal(0, LINE_SPREAD_M, (2, row_count)) * is_line.to_numpy()
    is_liquid_vessel = ~is_line & layout["phase"].eq("liquid")
    half_full_kg = 400 * np.pi / 4 * (layout["diameter_mm"] / 1000) ** 2 * layout["length_m"]
    process_columns = ("component_type", "fluid", "phase", "pressure_kpag", "temperature_c", "diameter_mm", "length_m")
    return pd.DataFrame(
        {
            "tag": line_tag.where(is_line, layout["item"]) + suffix,
            "unit": unit,
            "equipment": layout["item"] + suffix,
            "description": layout["description"].mask(
                is_line, layout["description"] + " line " + layout["line"].astype(str)
            ),
            "cmms_id": "EQ" + pd.Series(1_000_001 + np.arange(row_count)).astype(str),
            # Later trains lie to the west and south, away from the flares.
            "x_m": (layout["x_m"] + offset_m[0] - train_index % grid_width * TRAIN_PITCH_M[0]).round(1),
            "y_m": (layout["y_m"] + offset_m[1] - train_index // grid_width * TRAIN_PITCH_M[1]).round(1),
            **{name: layout[name] for name in process_columns},
            "mass_kg": half_full_kg.round(-1).where(is_liquid_vessel),
            "inventory_group": unit + " " + layout["group"],
            "toxics": layout["toxics"],
            **{name: layout[name].where(rng.random(row_count) > 0.05) for name in ("detection", "isolation")},
            "mitigation": layout["mitigation"],
            "material": layout["material"].mask(is_line & layout["material"].isin(["A516-70", "A285-C"]), "A106-B"),
        }
    )
