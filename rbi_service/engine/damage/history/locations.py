"""The locations of each service period, and the wall generations at each location (sections 1 and 2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints, RowArrays, fill_nan, is_above_limit, take_or_blank
from rbi_service.engine.damage.history.readings import Reading, compute_reading_tolerance_mm
from rbi_service.engine.damage.history.rows import UNNAMED_CML, HistoryRows
from rbi_service.engine.damage.history.service_periods import ServicePeriods
from rbi_service.engine.damage.history.timeline import (
    Timeline,
    compute_index_in_group,
    compute_max_by_parent,
    find_last_index_by_parent,
    group_by_day,
)


@dataclass(frozen=True)
class WallGenerations(RowArrays):
    """One row per wall generation: a location's original wall, or a wall installed by its renewal."""

    location_index: Ints
    """Identifies the (service period, CML) pair. Indices sort by period and then by CML name."""
    period_index: Ints
    cml_index: Ints
    nominal_mm: Floats
    cml_minimum_mm: Floats
    origin: Reading
    renewal_count: Ints
    """The number of preceding renewals of the location."""
    predecessor_index: Ints
    is_latest: Bools
    retired_day: Floats

    @property
    def is_renewed(self) -> Bools:
        return self.renewal_count > 0


@dataclass(frozen=True)
class Locations:
    """The wall generations and renewals of all locations, and the location of each history row."""

    generations: WallGenerations
    """Row `i` is the original wall of location `i`. One row for each of `renewals` follows those."""
    renewals: Timeline
    row_location_indices: Ints

    @property
    def location_count(self) -> int:
        return len(self.generations.location_index) - len(self.renewals.day)

    def find_generation_index(self, location_index: Ints, day: Floats) -> Ints:
        """Find the wall generation at each location on `day`.

        The day of a renewal belongs to the replaced generation.
        """
        renewal_index = self.renewals.find_last_before(location_index, day)
        return np.where(renewal_index < 0, location_index, self.location_count + renewal_index)

    def find_renewal_thickness_mm(self, location_index: Ints, day: Floats) -> Floats:
        """Find the thickness installed at each location on `day`; NaN unless it was renewed on that day."""
        return take_or_blank(
            self.generations.origin.thickness_mm[self.location_count :], self.renewals.find_on_day(location_index, day)
        )


def is_reading_of_new_wall(thickness_mm: Floats, new_wall_mm: Floats) -> Bools:
    """Test whether a reading on the day of a renewal matches `new_wall_mm`.

    Such a reading does not measure the old wall (step 2).

    >>> is_reading_of_new_wall(np.array([6.8, 3.1, 6.8]), np.array([7.11, 7.11, np.nan])).tolist()
    [True, False, False]
    """
    difference_mm = np.abs(thickness_mm - new_wall_mm)
    return ~np.isnan(difference_mm) & ~is_above_limit(difference_mm, compute_reading_tolerance_mm(new_wall_mm))


def _compute_min_on_latest_day(location_index: Ints, day: Floats, values: Floats, location_count: int) -> Floats:
    """Compute each location's minimum of `values` on the latest day that has a value."""
    value_indices = np.flatnonzero(~np.isnan(values))
    day_groups = group_by_day(location_index[value_indices], day[value_indices])
    return take_or_blank(
        day_groups.compute_group_min(values[value_indices]),
        find_last_index_by_parent(day_groups.events.parent_index, location_count),
    )


def build_locations(rows: HistoryRows, period_index: Ints, service_periods: ServicePeriods) -> Locations:
    """Build the locations of `rows`. Every service period has an unnamed location, even if no row refers to it."""
    period_count = len(service_periods.predecessor_index)
    cml_count = rows.cml_index.max(initial=UNNAMED_CML) + 1
    pair_keys = np.concatenate(
        [period_index * cml_count + rows.cml_index, np.arange(period_count) * cml_count + UNNAMED_CML]
    )
    codes, unique_keys = pd.factorize(pair_keys, sort=True)
    location_index, location_count = codes[: len(period_index)], len(unique_keys)
    period_by_location, cml_by_location = np.divmod(unique_keys, cml_count)

    nominal_mm = fill_nan(
        _compute_min_on_latest_day(location_index, rows.day, rows.nominal_mm, location_count),
        service_periods.initial_wall.thickness_mm[period_by_location],
    )
    minimum_mm = -_compute_min_on_latest_day(location_index, rows.day, -rows.minimum_mm, location_count)
    retired_day = compute_max_by_parent(
        location_index[rows.is_retirement], rows.day[rows.is_retirement], location_count
    )

    day_groups = group_by_day(location_index[rows.is_renewal], rows.day[rows.is_renewal])
    renewals = day_groups.events
    index_in_group = compute_index_in_group(day_groups.events.parent_index)
    new_wall_mm = fill_nan(
        day_groups.compute_group_min(rows.thickness_mm[rows.is_renewal]), nominal_mm[renewals.parent_index]
    )
    predecessor_index = np.where(
        index_in_group == 0, renewals.parent_index, location_count + np.arange(len(index_in_group)) - 1
    )

    location_by_generation = np.concatenate([np.arange(location_count), renewals.parent_index])
    is_latest = np.ones(len(location_by_generation), dtype=bool)
    is_latest[predecessor_index] = False
    generations = WallGenerations(
        location_index=location_by_generation,
        period_index=period_by_location[location_by_generation],
        cml_index=cml_by_location[location_by_generation],
        nominal_mm=nominal_mm[location_by_generation],
        cml_minimum_mm=minimum_mm[location_by_generation],
        origin=Reading(
            np.concatenate([service_periods.initial_wall.day[period_by_location], renewals.day]),
            np.concatenate([nominal_mm, new_wall_mm]),
        ),
        renewal_count=np.concatenate([np.zeros(location_count, dtype=np.intp), index_in_group + 1]),
        predecessor_index=np.concatenate([np.full(location_count, -1), predecessor_index]),
        is_latest=is_latest,
        retired_day=retired_day[location_by_generation],
    )
    return Locations(generations, renewals, location_index)
