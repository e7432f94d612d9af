"""The interface of a corrosion rate model, and interpolation in the rate tables (section 4.1).

The standard gives no interpolation rule, so this one is our own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats
from rbi_service.engine.corrosion.limit_comparisons import is_above, is_below
from rbi_service.engine.corrosion.stream import ProcessStream
from rbi_service.engine.interpolation import GridCurve, iterate_selected_curves
from rbi_service.schema.core.warnings import Flags

# On these axes the low end is the severe one. Sulfuric acid above its table's range is also flagged.
_SEVERE_AT_LOW_END = ("ph", "h2so4_wt_pct")


@dataclass(frozen=True)
class TableLookup:
    """The values interpolated from a corrosion table."""

    value: Floats
    is_out_of_range: Bools
    """An argument is beyond the severe end of its axis, so `value` may be too low."""


def _extrapolate_above_max_temperature(curve: GridCurve, axis_values: Mapping[str, Floats]) -> Floats | float:
    """Compute the increase above the last tabulated temperature, using the last segment's slope; never negative."""
    temperatures_c = curve.axes.get("temperature_c", np.empty(0))
    if len(temperatures_c) < 2 or not (axis_values["temperature_c"] > temperatures_c[-1]).any():
        return 0
    penultimate_c = temperatures_c[-2]
    last_c = temperatures_c[-1]
    input_c = axis_values["temperature_c"]
    penultimate_value, last_value = (
        curve.interpolate_values({**axis_values, "temperature_c": np.full_like(input_c, temperature_c)})
        for temperature_c in (penultimate_c, last_c)
    )
    return np.maximum(last_value - penultimate_value, 0) * np.maximum(input_c - last_c, 0) / (last_c - penultimate_c)


def interpolate_corrosion_table(
    table_name: str, table_keys: Mapping[str, CategoricalArray], value_column: str = "rate_mm_y", **axis_values: Floats
) -> TableLookup:
    """Interpolate `value_column` of table `corrosion_<table_name>` at `axis_values`.

    `table_keys` selects each row's curve.

    >>> steel = {"curve": CategoricalArray(("carbon_steel",), np.zeros(2, int))}
    >>> lookup = interpolate_corrosion_table("oxidation", steel, temperature_c=np.array([510.0, 1200.0]))
    >>> round(float(lookup.value[0]), 3), lookup.is_out_of_range.tolist()
    (0.075, [False, True])
    """
    row_count = len(next(iter(axis_values.values())))
    lookup = TableLookup(np.full(row_count, np.nan), np.zeros(row_count, dtype=bool))
    for curve, row_indices, curve_axis_values in iterate_selected_curves(
        f"corrosion_{table_name}", value_column, table_keys, axis_values
    ):
        extrapolated_increase = _extrapolate_above_max_temperature(curve, curve_axis_values)
        lookup.value[row_indices] = curve.interpolate_values(curve_axis_values) + extrapolated_increase
        for column, axis in curve.axes.items():
            values = curve_axis_values[column]
            lookup.is_out_of_range[row_indices] |= (column != "ph") & is_above(values, axis[-1])
            lookup.is_out_of_range[row_indices] |= (column in _SEVERE_AT_LOW_END) & is_below(values, axis[0])
    return lookup


@dataclass(frozen=True)
class ModelRate:
    """The output of one rate model."""

    rate_mm_y: Floats
    is_local: Bools | bool
    is_out_of_range: Bools | bool
    is_by_analogy: Bools | bool = False


@dataclass(frozen=True)
class RateModel:
    """A corrosion rate model. Both functions take the stream and material curve of the rows to which it applies."""

    estimate_rate: Callable[[ProcessStream, CategoricalArray], ModelRate]
    find_missing_inputs: Callable[[ProcessStream, CategoricalArray], Flags] = lambda stream, curve: {}
    """Maps each required input to the mask of rows in which it is blank. Those rows get no rate."""
