"""Generates each component's damage inputs, and an inspection history that is consistent with them.

Some components' thickness readings become surveys of several CMLs, with one renewal and one typing error.
"""

import numpy as np
import pandas as pd
from numpy.random import Generator

from rbi_service.engine.dates import DAYS_PER_YEAR, DateArray, parse_epoch_day, to_epoch_days

# The history ends on a fixed day, so that a seed always gives the same files.
LAST_DAY = parse_epoch_day("2026-11-30")
READING_SCATTER_MM = 0.02
# The fractions of components that are undocumented, long uninspected, or corroding faster than expected.
UNDOCUMENTED_FRACTION, NEGLECTED_FRACTION, FAST_CORRODING_FRACTION = 0.04, 0.03, 0.03
CML_SCATTER_MM = 0.08
# Each CML, and its wall loss as a fraction of the loss at the worst CML.
PIPE_LOCATIONS = {"elbow": 1.0, "low point": 0.85, "straight": 0.6}
VESSEL_LOCATIONS = {"bottom": 1.0, "liquid line": 0.9, "inlet": 0.8, "shell": 0.6, "top": 0.4}
EXTERNAL_LOCATIONS = ("straight", "shell")
RENEWAL_DELAY_DAYS = 45


def _expand_to_locations(readings: pd.DataFrame, register: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Expand each of `readings` into one for each CML of its component."""
    locations = pd.DataFrame(
        [(True, *location) for location in PIPE_LOCATIONS.items()]
        + [(False, *location) for location in VESSEL_LOCATIONS.items()],
        columns=["is_pipe", "cml", "share"],
    )
    components = register[["tag"]].assign(
        furnished_mm=register["thickness_mm"], is_pipe=register["component_type"] == "PIPE"
    )
    rows = readings.merge(components, on="tag").merge(locations, on="is_pipe")
    rows = rows[rows["mechanism"].eq("thinning") | rows["cml"].isin(EXTERNAL_LOCATIONS)].reset_index(drop=True)
    wall_mm = rows["furnished_mm"] - rows["share"] * (rows["furnished_mm"] - rows["thickness_mm"])
    return rows.assign(thickness_mm=(wall_mm + rng.normal(0, CML_SCATTER_MM, len(rows))).clip(0.8).round(1))


def _add_renewal(rows: pd.DataFrame) -> pd.DataFrame:
    """Renew, after its penultimate survey, the elbow that was then closest to half its furnished wall."""
    elbows = rows[rows["cml"] == "elbow"]
    penultimate_readings = elbows.groupby("tag").nth(-2)
    penultimate_readings = penultimate_readings[
        penultimate_readings["thickness_mm"] > penultimate_readings["furnished_mm"] / 2
    ]
    if penultimate_readings.empty:
        return rows
    thinnest_reading = penultimate_readings.loc[
        (penultimate_readings["thickness_mm"] / penultimate_readings["furnished_mm"]).idxmin()
    ]
    penultimate_index, last_index = elbows[elbows["tag"] == thinnest_reading["tag"]].iloc[-2:].index
    renewal_date = thinnest_reading["date"] + pd.Timedelta(days=RENEWAL_DELAY_DAYS)
    rate_mm_y = (thinnest_reading["thickness_mm"] - rows.at[last_index, "thickness_mm"]) / (
        (rows.at[last_index, "date"] - thinnest_reading["date"]).days / DAYS_PER_YEAR
    )
    loss_since_renewal_mm = rate_mm_y * (rows.at[last_index, "date"] - renewal_date).days / DAYS_PER_YEAR
    rows.loc[last_index, "thickness_mm"] = round(thinnest_reading["furnished_mm"] - loss_since_renewal_mm, 1)
    renewal = rows.loc[[penultimate_index]].assign(
        date=renewal_date, event="renewal", effectiveness=None, thickness_mm=thinnest_reading["furnished_mm"]
    )
    return pd.concat([rows, renewal.astype(rows.dtypes)], ignore_index=True)


def _add_typo(rows: pd.DataFrame) -> pd.DataFrame:
    """Transpose the two digits of one newest reading, as 6.3 for 3.6."""
    tenths = (10 * rows["thickness_mm"]).round()
    swapped_mm = tenths % 10 + tenths // 10 / 10
    is_newest = rows["date"] == rows.groupby("tag")["date"].transform("max")
    has_earlier_readings = rows.groupby(["tag", "cml", "mechanism"])["date"].transform("size") > 2
    typo_indices = np.flatnonzero(
        is_newest & has_earlier_readings & (tenths < 100) & (swapped_mm > rows["thickness_mm"] + 2.5)
    )[:1]
    rows.loc[typo_indices, "thickness_mm"] = swapped_mm[typo_indices].round(1)
    return rows


def generate_cml_surveys(history: pd.DataFrame, register: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Replace the thickness readings in `history` by CML surveys, for the components in `register`."""
    is_surveyed = history["thickness_mm"].notna() & history["tag"].isin(register["tag"])
    if not is_surveyed.any():
        return history
    rows = _add_renewal(_add_typo(_expand_to_locations(history[is_surveyed], register, rng)))
    all_rows = pd.concat(
        [rows.drop(columns=["furnished_mm", "is_pipe", "share"]), history[~is_surveyed]], ignore_index=True
    )
    component_index = pd.Index(history["tag"].unique()).get_indexer(all_rows["tag"])
    return all_rows.take(np.lexsort((all_rows["date"], component_index))).reset_index(drop=True)


def generate_damage_columns(layout: pd.DataFrame, register: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Generate the register's damage inputs. They are all blank for an undocumented component."""
    row_count, is_line = len(layout), layout["line"] > 0
    is_documented = pd.Series(rng.random(row_count) > UNDOCUMENTED_FRACTION)
    in_service_day = to_epoch_days(pd.to_datetime(layout["built"])) + (rng.random(row_count) < 0.2) * rng.integers(
        0, 3000, row_count
    )
    rate_mm_y = (layout["corrosion_rate_mm_y"] * rng.uniform(0.35, 0.75, row_count)).round(3)
    design_kpag = (1.25 * register["pressure_kpag"] + 150).round(-1) * (register["pressure_kpag"] > 0)
    pressure_minimum_mm = np.maximum(design_kpag, 100) / 1000 * register["diameter_mm"] / 225
    minimum_mm = np.maximum(pressure_minimum_mm, np.where(is_line, 1.8, 4)).round(1)
    wall_mm = np.fmax(layout["wall_mm"].fillna(minimum_mm + 5), minimum_mm + 1.5 + 55 * rate_mm_y).round(1)
    is_insulated, is_stainless = layout["insulation_type"].ne("none"), register["material"].str.startswith("A240")
    columns = {
        "in_service_date": DateArray(in_service_day).to_series(),
        "thickness_mm": wall_mm,
        "min_thickness_mm": minimum_mm.where(rng.random(row_count) > 0.15),
        "design_pressure_kpag": design_kpag,
        "corrosion_rate_mm_y": rate_mm_y,
        "weld_efficiency": pd.Series(np.where(is_line, 1, 0.85)),
        "injection_point": pd.Series("no", layout.index).where(is_line),
        "rate_confidence": pd.Series(rng.choice(["low", "medium", "high"], row_count, p=[0.2, 0.5, 0.3])),
        "thinning_type": pd.Series(np.where(rng.random(row_count) < 0.12, "local", "general")),
        "deadleg": pd.Series(np.where(rng.random(row_count) < 0.04, "yes", "no")).where(is_line),
        "external_environment": pd.Series(rng.choice(["dry", "mild"], row_count, p=[0.7, 0.3])).mask(is_stainless),
        "insulation_type": layout["insulation_type"],
        "insulation_condition": pd.Series(rng.choice(["good", "average", "poor"], row_count)).where(is_insulated),
        "coating_quality": pd.Series(rng.choice(["medium", "high"], row_count)),
        "piping_class": pd.Series(
            np.where(layout["toxics"].notna() | layout["code"].isin(["30", "40"]), 1, 2), dtype="Int64"
        ).where(is_line),
    }
    susceptibility = pd.Series(rng.choice(["low", "medium", "high"], row_count, p=[0.65, 0.3, 0.05]))
    for mechanism in sorted(layout["cracking"].dropna().unique()):
        columns[f"{mechanism}_susceptibility"] = susceptibility.where(layout["cracking"] == mechanism)
    return pd.DataFrame(columns).where(is_documented, axis=0)


def _build_inspection_dates(
    register: pd.DataFrame, last_day: pd.Series, max_inspection_count: int, interval_y: float
) -> pd.DataFrame:
    """Build up to `max_inspection_count` dates for each component, `interval_y` apart, with its age on each."""
    rows = register.assign(last_day=last_day).dropna(subset=["in_service_date", "last_day"])
    rows = rows.loc[rows.index.repeat(max_inspection_count)]
    day = (
        rows["last_day"]
        - np.tile(np.arange(max_inspection_count)[::-1], len(rows) // max_inspection_count) * interval_y * DAYS_PER_YEAR
    ).round()
    rows = rows.assign(
        date=DateArray(day.to_numpy()).to_series().array,
        age_y=(day - to_epoch_days(rows["in_service_date"])) / DAYS_PER_YEAR,
    )
    return rows[rows["age_y"] > 1]


def generate_inspections(layout: pd.DataFrame, register: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Generate about five inspections for each component."""
    row_count = len(register)
    since_inspection_y = rng.uniform(0.1, 4.2, row_count) + 5 * (rng.random(row_count) < NEGLECTED_FRACTION)
    last_day = pd.Series(LAST_DAY - since_inspection_y * DAYS_PER_YEAR)
    rate_ratio = np.where(
        rng.random(row_count) < FAST_CORRODING_FRACTION,
        rng.uniform(2, 3.2, row_count),
        rng.uniform(0.5, 0.85, row_count),
    )
    components = register[["tag", "in_service_date", "thickness_mm"]].assign(
        true_rate=register["corrosion_rate_mm_y"] * rate_ratio, cracking=layout["cracking"]
    )

    def generate_graded_rows(inspection_dates: pd.DataFrame, **columns: object) -> pd.DataFrame:
        grades = rng.choice(list("ABCD"), len(inspection_dates), p=[0.25, 0.5, 0.2, 0.05])
        return inspection_dates[["tag", "date"]].assign(**{"mechanism": None, "effectiveness": grades} | columns)

    def generate_readings_mm(inspection_dates: pd.DataFrame) -> pd.Series:
        true_wall_mm = inspection_dates["thickness_mm"] - inspection_dates["true_rate"] * inspection_dates["age_y"]
        return (true_wall_mm + rng.normal(0, READING_SCATTER_MM, len(inspection_dates))).clip(0.8).round(2)

    internal_dates, external_dates = (
        _build_inspection_dates(components, last_day, 4, 4.6),
        _build_inspection_dates(components, last_day, 1, 5),
    )
    cracking_dates = _build_inspection_dates(components, last_day.where(layout["cracking"].notna()), 2, 6)
    history = pd.concat(
        [
            generate_graded_rows(
                internal_dates, mechanism="thinning", thickness_mm=generate_readings_mm(internal_dates)
            ),
            generate_graded_rows(
                external_dates, mechanism="external", thickness_mm=generate_readings_mm(external_dates)
            ),
            generate_graded_rows(cracking_dates, mechanism=cracking_dates["cracking"]),
        ]
    )
    return history.sort_index(kind="stable").reset_index(drop=True)
