"""The four holes of each component, and their generic failure frequencies (API RP 581 Part 2, Table 3.1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, find_band_indices, pivot_to_array
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.consequence.containment import Containment
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.inputs.frequencies import BUILT_IN_FREQUENCY_TABLES, COMPONENT_CLASSES, FREQUENCIES, HOLE_SIZES

HOLE_DIAMETERS_MM: dict[str, float] = read_coefficient_table("hole_sizes").set_index("hole")["diameter_mm"].to_dict()


@dataclass(frozen=True)
class Holes:
    """All fields except `component_class` have shape (hole, component)."""

    component_class: CategoricalArray
    diameter_mm: Floats
    frequency_per_year: Floats
    frequency_source: CategoricalArray

    @cached_property
    def total_frequency_per_year(self) -> Floats:
        return self.frequency_per_year.sum(axis=0)

    @cached_property
    def _can_occur(self) -> Bools:
        return self.frequency_per_year > 0

    def compute_weighted_mean(self, hole_values: Floats) -> Floats:
        """Average `hole_values` over the four holes, weighted by frequency (Part 3, eq. 3.58)."""
        return (self.frequency_per_year * hole_values).sum(axis=0) / self.total_frequency_per_year

    def has_any_hole(self, hole_mask: Bools) -> Bools:
        """Return a mask of the components with a hole in `hole_mask`.

        Holes of frequency 0 are ignored, so raise no warning.
        """
        return np.any(hole_mask & self._can_occur, axis=0)

    def has_any_hole_in_rows(self, row_indices: Ints, hole_mask: Bools) -> Bools:
        """Apply `has_any_hole` to a `hole_mask` that covers only `row_indices`. Other rows are false."""
        row_mask = np.zeros(len(self.total_frequency_per_year), dtype=bool)
        row_mask[row_indices] = np.any(hole_mask & self._can_occur.take(row_indices, axis=1), axis=0)
        return row_mask


def _pivot_by_hole_and_class(rows: pd.DataFrame, column: str) -> Floats:
    return pivot_to_array(rows, column, hole=HOLE_SIZES, component_class=COMPONENT_CLASSES)


@cache
def _build_hole_grid(table_name: str, column: str) -> Floats:
    return _pivot_by_hole_and_class(read_coefficient_table(table_name).replace({column: {"yes": 1, "no": 0}}), column)


def get_hole_coefficients(table_name: str, column: str, component_class: CategoricalArray) -> Floats:
    """Look up `column` of a built-in table keyed by hole and component class. "yes" is 1 and "no" is 0."""
    return _build_hole_grid(table_name, column).take(component_class.codes, axis=1)


@cache
def get_built_in_frequencies(name: str) -> pd.DataFrame:
    """Return the built-in frequency table `name`, with the columns of `FREQUENCIES`."""
    rows = read_coefficient_table(BUILT_IN_FREQUENCY_TABLES[name])
    if "evidence" not in rows:
        return FREQUENCIES.add_missing_columns(rows.assign(per="item", source=name))
    source = np.where(rows["evidence"].str.startswith("paper"), name, "api581-2016")
    return FREQUENCIES.add_missing_columns(rows.assign(source=source))[list(FREQUENCIES.columns_by_name)]


def _classify_components(register: RegisterColumns, diameter_mm: Floats) -> CategoricalArray:
    """Determine each row's component class: by `diameter_mm` for a pipe, else its component type."""
    component_type, pipe_table = register.get_choices("component_type"), read_coefficient_table("pipe_classes")
    pipe_classes = np.array([COMPONENT_CLASSES.index(name) for name in pipe_table["component_class"].tolist()])
    non_pipe_class = component_type.map_to_categories({name: name for name in COMPONENT_CLASSES}, COMPONENT_CLASSES)
    pipe_class = pipe_classes.take(find_band_indices(diameter_mm, pipe_table["max_diameter_mm"]))
    return CategoricalArray(COMPONENT_CLASSES, np.where(component_type.is_in("PIPE"), pipe_class, non_pipe_class.codes))


def build_holes(
    register: RegisterColumns,
    containment: Containment,
    frequencies: pd.DataFrame,
    sizes_mm: Mapping[str, float] = HOLE_DIAMETERS_MM,
) -> Holes:
    """Build each row's holes: `sizes_mm`, capped at its diameter, with the `frequencies` of its component class."""
    component_class = _classify_components(register, containment.diameter_mm)
    source_codes, sources = pd.factorize(frequencies["source"])
    rows = frequencies.assign(per_metre=frequencies["per"].eq("metre"), source=source_codes)

    def get_class_values(column: str, dtype: type) -> NDArray[Any]:
        return _pivot_by_hole_and_class(rows, column).astype(dtype).take(component_class.codes, axis=1)

    is_per_metre = get_class_values("per_metre", bool)
    frequency_multiplier = np.where(is_per_metre, containment.length_m, 1)
    holes = Holes(
        component_class=component_class,
        diameter_mm=np.minimum([[sizes_mm[hole]] for hole in HOLE_SIZES], containment.diameter_mm),
        frequency_per_year=get_class_values("frequency_per_year", float) * frequency_multiplier,
        frequency_source=CategoricalArray(sources.tolist(), get_class_values("source", np.intp)),
    )
    register.add_warning("SIZE_ASSUMED", holes.has_any_hole(is_per_metre) & register.is_blank("length_m"))
    if register.settings["method"] == "api581-2000":
        register.add_warning("FREQUENCY_FROM_2016", holes.has_any_hole(holes.frequency_source.is_in("api581-2016")))
    is_from_site_table = holes.frequency_source.is_in(register.settings["frequency_table"])
    register.row_warnings.record_assumed_input("generic_frequency_per_year", holes.has_any_hole(~is_from_site_table))
    return holes
