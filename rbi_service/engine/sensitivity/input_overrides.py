"""Conversion of a range end to input cells, for assumptions whose ends are not plain column values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Floats, RowArrays, fill_nan
from rbi_service.engine.dates import DAYS_PER_YEAR, DateArray, round_down_days
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR

_MIN_WALL_MARGIN_MM = 0.5


@dataclass(frozen=True)
class BaselineValues(RowArrays):
    """The values that the baseline assessment used for each item. An earlier override's cell takes precedence."""

    today: Floats
    mass_kg: Floats
    min_thickness_mm: Floats
    known_wall_mm: Floats
    """The furnished thickness, or else the thickest reading; NaN if there is neither."""
    oldest_inspection_day: Floats


CellsByColumn = Mapping[str, pd.Series]
OverrideFunction = Callable[[Floats, pd.DataFrame, BaselineValues], CellsByColumn]
"""Maps (end values, current rows, baseline values) to the new cells."""


def _get_float_column(rows: pd.DataFrame, column_name: str) -> Floats:
    return rows[column_name].to_numpy(float, na_value=np.nan) if column_name in rows else np.full(len(rows), np.nan)


def compute_scaled_mass_kg(factor: Floats | float, mass_kg: Floats, inventory_kg: Floats) -> Floats:
    """Scale `mass_kg` by `factor`, capped at `inventory_kg` where that is supplied.

    >>> compute_scaled_mass_kg(2.0, np.array([10.0, 10.0]), np.array([np.nan, 15.0])).tolist()
    [20.0, 15.0]
    """
    return np.fmin(factor * mass_kg, inventory_kg)


def _override_mass(factor: Floats, rows: pd.DataFrame, baseline: BaselineValues) -> CellsByColumn:
    inventory_kg = _get_float_column(rows, "inventory_mass_kg")
    return {"mass_kg": pd.Series(compute_scaled_mass_kg(factor, baseline.mass_kg, inventory_kg))}


def _override_inventory(factor: Floats, rows: pd.DataFrame, baseline: BaselineValues) -> CellsByColumn:
    return {"inventory_mass_kg": pd.Series(factor * fill_nan(_get_float_column(rows, "mass_kg"), baseline.mass_kg))}


def _subtract_years_from_today(years: Floats, baseline: BaselineValues) -> Floats:
    return baseline.today - round_down_days(years * DAYS_PER_YEAR)


def _override_in_service_date(years: Floats, rows: pd.DataFrame, baseline: BaselineValues) -> CellsByColumn:
    """Set the date `years` back, but no later than the oldest inspection, which would otherwise be excluded."""
    in_service_day = np.fmin(_subtract_years_from_today(years, baseline), baseline.oldest_inspection_day)
    return {"in_service_date": DateArray(in_service_day).to_series()}


def _override_coating_date(years: Floats, rows: pd.DataFrame, baseline: BaselineValues) -> CellsByColumn:
    return {"coating_date": DateArray(_subtract_years_from_today(years, baseline)).to_series()}


def _override_min_thickness(factor: Floats, rows: pd.DataFrame, baseline: BaselineValues) -> CellsByColumn:
    upper_limit_mm = np.maximum(baseline.known_wall_mm - _MIN_WALL_MARGIN_MM, baseline.min_thickness_mm)
    return {"min_thickness_mm": pd.Series(np.fmin(factor * baseline.min_thickness_mm, upper_limit_mm))}


def _override_thickness(above_minimum_mm: Floats, rows: pd.DataFrame, baseline: BaselineValues) -> CellsByColumn:
    """Set the thickness `above_minimum_mm` over the minimum, but not below its readings.

    Also sets `min_thickness_mm`, because an estimated minimum would decrease with the thickness.
    """
    minimum_mm = fill_nan(_get_float_column(rows, "min_thickness_mm"), baseline.min_thickness_mm)
    wall_mm = np.fmax(minimum_mm + above_minimum_mm, baseline.known_wall_mm)
    return {"thickness_mm": pd.Series(wall_mm), "min_thickness_mm": pd.Series(minimum_mm)}


def _override_h2s_fraction(fraction: Floats, rows: pd.DataFrame, baseline: BaselineValues) -> CellsByColumn:
    existing_toxics = (rows["toxics"] + ITEM_SEPARATOR).fillna("") if "toxics" in rows else ""
    return {"toxics": existing_toxics + "H2S:" + pd.Series(fraction).astype("str")}


@dataclass(frozen=True)
class OverrideRule:
    """How the range ends of one assumption are written into a row."""

    column: str
    """The input column in which a user resolves the assumption."""
    build_cells: OverrideFunction


OVERRIDE_RULES = {
    # Order matters: the inventory depends on the mass, and an assumed thickness on the minimum thickness.
    "MASS_ESTIMATED": OverrideRule("mass_kg", _override_mass),
    "INVENTORY_UNLIMITED": OverrideRule("inventory_mass_kg", _override_inventory),
    "TMIN_ESTIMATED": OverrideRule("min_thickness_mm", _override_min_thickness),
    "THICKNESS_ASSUMED": OverrideRule("thickness_mm", _override_thickness),
    "AGE_ASSUMED": OverrideRule("in_service_date", _override_in_service_date),
    "coating_date": OverrideRule("coating_date", _override_coating_date),
    "SOUR_WITHOUT_H2S": OverrideRule("toxics", _override_h2s_fraction),
}
