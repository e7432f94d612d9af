"""Interpolation in long-format coefficient tables.

Category columns select a curve, and numeric columns form a full grid.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

# `scipy.interpolate` does the same, but importing it takes longer than assessing a small site.
from scipy.ndimage import map_coordinates

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, pivot_to_array
from rbi_service.coefficients import read_coefficient_table


@dataclass(frozen=True)
class GridCurve:
    """The gridded values of a table for one combination of `categories`."""

    categories: Mapping[str, str]
    axes: Mapping[str, Floats]
    values: Floats
    """Has one dimension for each of `axes`."""

    def interpolate_values(self, coordinates: Mapping[str, Floats]) -> Floats:
        """Interpolate linearly on every axis at `coordinates`, clamping beyond the ends.

        A NaN coordinate gives NaN, unless its axis has a single point.
        """
        grid_indices = np.array(
            [np.interp(coordinates[axis_name], axis, np.arange(len(axis))) for axis_name, axis in self.axes.items()]
        )
        interpolated = map_coordinates(self.values, np.nan_to_num(grid_indices), order=1, mode="nearest")
        return np.where(np.isnan(grid_indices).any(axis=0), np.nan, interpolated)


@cache
def _build_curves(
    table_name: str, value_column: str, category_columns: tuple[str, ...], axis_columns: tuple[str, ...]
) -> list[GridCurve]:
    """Build a curve for each combination of `category_columns` in the table `table_name`."""
    table = read_coefficient_table(table_name)
    curves = []
    for category_values, rows in table.groupby(list(category_columns)) if category_columns else [((), table)]:
        axes = {axis_column: np.unique(rows[axis_column].to_numpy(float)) for axis_column in axis_columns}
        values = pivot_to_array(
            rows, value_column, **{axis_column: axis.tolist() for axis_column, axis in axes.items()}
        )
        curves.append(GridCurve(dict(zip(category_columns, category_values, strict=True)), axes, values))
    return curves


def iterate_selected_curves(
    table_name: str,
    value_column: str,
    categories: Mapping[str, CategoricalArray],
    coordinates: Mapping[str, Floats],
    row_mask: Bools | bool = True,
) -> Iterator[tuple[GridCurve, Ints, dict[str, Floats]]]:
    """Yield each curve that `categories` select within `row_mask`, with its rows' indices and `coordinates`."""
    broadcast_mask = np.broadcast_to(row_mask, next(iter(coordinates.values())).shape)
    if not broadcast_mask.any():
        return
    for curve in _build_curves(table_name, value_column, tuple(categories), tuple(coordinates)):
        category_masks = [categories[column].is_in(category) for column, category in curve.categories.items()]
        if len(row_indices := np.flatnonzero(np.all([broadcast_mask, *category_masks], axis=0))):
            yield curve, row_indices, {column: values[row_indices] for column, values in coordinates.items()}


def interpolate_table(
    table_name: str,
    value_column: str,
    categories: Mapping[str, CategoricalArray],
    coordinates: Mapping[str, Floats],
    row_mask: Bools | bool = True,
) -> Floats:
    """Interpolate `value_column` of the table `table_name` for each row.

    Returns NaN where `row_mask` is false, or where the table has no curve for the row's `categories`.

    >>> steel = CategoricalArray(("cr_2_25", "carbon_steel"), np.array([0, 0, 1]))
    >>> hydrogen = {"h2_partial_pressure_kpa": np.array([7067.5, 20_000.0, 1000.0])}
    >>> interpolate_table("nelson_curves", "limit_c", {"material_class": steel}, hydrogen).tolist()
    [549.0, 454.0, nan]
    """
    values = np.full_like(next(iter(coordinates.values())), np.nan)
    for curve, row_indices, curve_coordinates in iterate_selected_curves(
        table_name, value_column, categories, coordinates, row_mask
    ):
        values[row_indices] = curve.interpolate_values(curve_coordinates)
    return values


def to_yes_no(mask: Bools) -> CategoricalArray:
    """Convert a boolean `mask` to the categories "no" and "yes"."""
    return CategoricalArray(("no", "yes"), mask.astype(np.intp))
