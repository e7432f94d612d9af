"""Service periods: a whole-component renewal ends one period and starts the next (section 2, step 3).

Period `i` is the current period of component `i`. The ended periods follow those, one per renewal.
"""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats, Ints, fill_nan
from rbi_service.engine.damage.history.readings import Reading
from rbi_service.engine.damage.history.rows import HistoryRows
from rbi_service.engine.damage.history.timeline import Timeline, compute_index_in_group, group_by_day


@dataclass(frozen=True)
class ServicePeriods:
    """The current and ended service periods of all components."""

    component_count: int
    renewals: Timeline
    initial_wall: Reading
    """The start day and furnished thickness of each period."""
    successor_wall: Reading
    """The `initial_wall` of the next period; NaN for a current period."""
    predecessor_index: Ints
    renewal_count: Ints
    """The number of preceding whole-component renewals; 0 for a component's first period."""

    def find_period_index(self, component_index: Ints, day: Floats) -> Ints:
        """Find the service period of each (`component_index`, `day`).

        The day of a renewal belongs to the period that ended.
        """
        renewal_index = self.renewals.find_first_on_or_after(component_index, day)
        return np.where(renewal_index < 0, component_index, self.component_count + renewal_index)


def build_service_periods(furnished_wall: Reading, whole_renewals: HistoryRows) -> ServicePeriods:
    """Build the service periods.

    A renewal without a thickness inherits the furnished thickness of the preceding period.
    """
    day_groups = group_by_day(whole_renewals.component_index, whole_renewals.day)
    renewals, component_count = day_groups.events, len(furnished_wall.day)
    new_wall_mm = fill_nan(
        day_groups.compute_group_min(whole_renewals.thickness_mm),
        day_groups.compute_group_min(whole_renewals.nominal_mm),
    )
    ended_indices = component_count + np.arange(len(renewals.day))
    index_in_group = compute_index_in_group(renewals.parent_index)
    is_last = np.diff(renewals.parent_index, append=-1) != 0
    started_indices = np.where(is_last, renewals.parent_index, ended_indices + 1)

    component_index = np.concatenate([np.arange(component_count), renewals.parent_index])
    initial_wall = furnished_wall.select_rows(component_index)
    initial_wall.day[started_indices] = renewals.day
    for renewal_ordinal in range(index_in_group.max(initial=-1) + 1):
        renewal_mask = index_in_group == renewal_ordinal
        initial_wall.thickness_mm[started_indices[renewal_mask]] = fill_nan(
            new_wall_mm[renewal_mask], initial_wall.thickness_mm[ended_indices[renewal_mask]]
        )

    predecessor_index = np.full(len(component_index), -1)
    successor_index = np.full(len(component_index), -1)
    renewal_count = component_index * 0
    predecessor_index[started_indices] = ended_indices
    successor_index[ended_indices] = started_indices
    renewal_count[started_indices] = index_in_group + 1
    return ServicePeriods(
        component_count,
        renewals,
        initial_wall,
        initial_wall.take_readings(successor_index),
        predecessor_index,
        renewal_count,
    )
