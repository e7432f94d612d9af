"""Inspection credit: the number of examinations of each grade (section 2, steps 8 and 9)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbi_service.arrays import Bools, Floats, Ints, take_or_blank
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.history.timeline import (
    Timeline,
    find_first_index_by_parent,
    find_last_index_by_parent,
    group_by_day,
)

# The maximum duration of one examination or one survey.
MAX_EXAMINATION_DAYS = 30


@dataclass(frozen=True)
class Examinations:
    """Inspection dates grouped into examinations. Each has the best grade and the last date of its group."""

    events: Timeline
    grade: Ints

    def count_by_grade(self, parent_index: Ints, since_day: Floats) -> dict[Grade, Floats]:
        """Count each parent's examinations of grades A to D on or after `since_day`."""
        start = self.events.find_insertion_index(parent_index, since_day)
        stop = self.events.find_end_index(parent_index)
        cumulative_counts = {
            grade: np.append(0.0, np.cumsum(self.grade == grade)) for grade in Grade if grade < Grade.E
        }
        return {
            grade: cumulative_count[stop] - cumulative_count[start]
            for grade, cumulative_count in cumulative_counts.items()
        }

    def find_latest_examination_day(self, parent_count: int, required_grade: Grade) -> Floats:
        """Find the day of each parent's latest examination of `required_grade` or better; NaN if it has none."""
        return take_or_blank(
            self.events.day,
            find_last_index_by_parent(self.events.parent_index, parent_count, self.grade <= required_grade),
        )


def group_examinations(dates: Timeline, grade: Ints) -> Examinations:
    """Group `dates` into examinations, which earn one credit each. A date within 30 days of a group's first joins it.

    >>> dates = Timeline(np.zeros(4, int), np.array([0.0, 20.0, 30.0, 31.0]))
    >>> examinations = group_examinations(dates, np.array([2, 1, 2, 3]))
    >>> examinations.events.day.tolist(), [Grade(grade).name for grade in examinations.grade]
    ([30.0, 31.0], ['B', 'D'])
    """
    next_group_start = dates.find_first_on_or_after(dates.parent_index, dates.day + MAX_EXAMINATION_DAYS + 1)
    is_group_start = np.zeros(len(grade), dtype=bool)
    pending_starts = np.flatnonzero(np.diff(dates.parent_index, prepend=-1))
    while len(pending_starts):
        is_group_start[pending_starts] = True
        pending_starts = next_group_start[pending_starts]
        pending_starts = pending_starts[pending_starts >= 0]
    group_starts = np.flatnonzero(is_group_start)
    last_day = np.maximum.reduceat(dates.day, group_starts)
    return Examinations(Timeline(dates.parent_index[group_starts], last_day), np.minimum.reduceat(grade, group_starts))


@dataclass(frozen=True)
class MergedInspections:
    """One mechanism's inspections, merged by (component, day) with the best grade and the minimum thickness."""

    component_count: int
    events: Timeline
    grade: Ints
    thickness_mm: Floats

    @property
    def has_reading(self) -> Bools:
        return ~np.isnan(self.thickness_mm)

    @cached_property
    def examinations(self) -> Examinations:
        is_graded = self.grade < Grade.E
        return group_examinations(
            Timeline(self.events.parent_index[is_graded], self.events.day[is_graded]), self.grade[is_graded]
        )

    def find_latest_day(self, inspection_mask: Bools) -> Floats:
        """Find the day of each component's latest inspection in `inspection_mask`; NaN if it has none."""
        return take_or_blank(
            self.events.day, find_last_index_by_parent(self.events.parent_index, self.component_count, inspection_mask)
        )

    def find_grade_on_day(self, component_index: Ints, day: Floats) -> Ints:
        """Find the grade of each component's inspection on `day`; E if there is none."""
        return take_or_blank(self.grade, self.events.find_on_day(component_index, day), Grade.E)

    def find_first_missed_survey(self, component_index: Ints, last_reading_day: Floats) -> Ints:
        """Find the index in `events` of the first survey that omitted a CML last read on `last_reading_day`, or -1."""
        survey_indices = np.flatnonzero(self.has_reading)
        survey_dates = Timeline(self.events.parent_index[survey_indices], self.events.day[survey_indices])
        return take_or_blank(
            survey_indices,
            survey_dates.find_first_on_or_after(component_index, last_reading_day + MAX_EXAMINATION_DAYS + 1),
            -1,
        )

    def count_credited_examinations(
        self, component_index: Ints, first_missed_index: Ints, since_day: Floats
    ) -> dict[Grade, Floats]:
        """Count each series' examinations by grade since `since_day`, excluding the surveys that omitted it."""
        counts = self.examinations.count_by_grade(component_index, since_day)
        affected_indices = np.flatnonzero(first_missed_index >= 0)
        if len(affected_indices):
            # Series with the same `first_missed_index` have the same examinations, so compute each case once.
            survey_indices, variant_index = np.unique(first_missed_index[affected_indices], return_inverse=True)
            examinations = self._group_without_later_surveys(survey_indices)
            for grade, count in examinations.count_by_grade(variant_index, since_day[affected_indices]).items():
                counts[grade][affected_indices] = count
        return counts

    def _group_without_later_surveys(self, survey_indices: Ints) -> Examinations:
        """Group the examinations of each survey's component, without that survey and all later surveys."""
        component_index = self.events.parent_index[survey_indices]
        start_index = find_first_index_by_parent(self.events.parent_index, self.component_count)[component_index]
        inspection_counts = self.events.find_end_index(component_index) - start_index
        variant_index = np.repeat(np.arange(len(survey_indices)), inspection_counts)
        inspection_index = (
            start_index[variant_index]
            + np.arange(len(variant_index))
            - (np.cumsum(inspection_counts) - inspection_counts)[variant_index]
        )
        is_missed_survey = self.has_reading[inspection_index] & (inspection_index >= survey_indices[variant_index])
        is_credited = (self.grade[inspection_index] < Grade.E) & ~is_missed_survey
        return group_examinations(
            Timeline(variant_index[is_credited], self.events.day[inspection_index[is_credited]]),
            self.grade[inspection_index[is_credited]],
        )


def merge_inspections(
    component_count: int, component_index: Ints, day: Floats, grade: Ints, thickness_mm: Floats
) -> MergedInspections:
    day_groups = group_by_day(component_index, day)
    return MergedInspections(
        component_count,
        day_groups.events,
        day_groups.compute_best_grade(grade),
        day_groups.compute_group_min(thickness_mm),
    )
