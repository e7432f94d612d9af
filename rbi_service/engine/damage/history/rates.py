"""The measured rate of each thinning series, including rates inherited from other series (section 3, steps 1 to 3)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats, RowArrays, is_above_limit, take_or_blank
from rbi_service.engine.damage.history.rate_points import MIN_RATE_INTERVAL_DAYS, RELIABLE_INTERVAL_DAYS
from rbi_service.engine.damage.history.readings import (
    Reading,
    compute_corrosion_rate_mm_y,
    compute_reading_tolerance_mm,
    is_same_nominal,
)
from rbi_service.engine.damage.history.series import ThicknessSeries, WallHistory
from rbi_service.engine.damage.history.timeline import Timeline, compute_max_by_parent, find_first_index_by_parent

# A renewed wall stops inheriting its predecessor's rate once its rate points span five years.
INDEPENDENT_RATE_SPAN_DAYS = 1826

RateFunction = Callable[[Reading, Reading], Floats]


@dataclass(frozen=True)
class MeasuredRates(RowArrays):
    """The measured rates of each series."""

    long_term_mm_y: Floats
    short_term_mm_y: Floats
    measured_mm_y: Floats
    """The maximum of the long-term and short-term rates, raised or supplied by other series."""
    beyond_scatter_mm_y: Floats
    """`measured_mm_y`, recomputed with every loss within measurement scatter taken as 0."""

    @property
    def series_mm_y(self) -> Floats:
        """The rate from this series' readings only."""
        return np.maximum(self.long_term_mm_y, self.short_term_mm_y)


def compute_rate_beyond_scatter_mm_y(earlier: Reading, later: Reading) -> Floats:
    """Compute the corrosion rate, or 0 if the loss is within scatter: one tolerance, or two if under two years apart.

    The worst of many CMLs often scatters by more than one tolerance, which over a short interval gives a high false
    rate.

    >>> earlier = Reading(np.array([0.0, 0.0, 1095.75, 1095.75]), np.array([6.5, 7.0, 7.0, 7.5]))
    >>> compute_rate_beyond_scatter_mm_y(earlier, Reading(np.array(1461.0), np.array(6.0))).tolist()
    [0.0, 0.25, 0.0, 1.5]
    """
    tolerance_count = np.where(later.day - earlier.day < RELIABLE_INTERVAL_DAYS, 2, 1)
    is_significant = is_above_limit(
        earlier.thickness_mm - later.thickness_mm, tolerance_count * compute_reading_tolerance_mm(later.thickness_mm)
    )
    return compute_corrosion_rate_mm_y(earlier, later) * is_significant


def _inherit_predecessor_rates(wall_history: WallHistory, series_mm_y: Floats) -> Floats:
    """Raise the rate of each recently renewed wall to its predecessor's, in order of renewal date (step 1)."""
    generations = wall_history.all_generations
    service_periods = wall_history.service_periods
    rate_mm_y = series_mm_y.copy()
    renewal_count = service_periods.renewal_count[generations.period_index]
    has_short_span = wall_history.all_rate_points.span_days < INDEPENDENT_RATE_SPAN_DAYS
    period_rate_mm_y = np.full(len(service_periods.predecessor_index), np.nan)
    for period_ordinal in range(renewal_count.max(initial=0) + 1):
        generation_indices = np.flatnonzero(renewal_count == period_ordinal)
        for generation_ordinal in range(generations.renewal_count[generation_indices].max(initial=0) + 1):
            inheriting_indices = generation_indices[
                (generations.renewal_count[generation_indices] == generation_ordinal)
                & has_short_span[generation_indices]
            ]
            predecessor_mm_y = (
                rate_mm_y[generations.predecessor_index[inheriting_indices]]
                if generation_ordinal
                else take_or_blank(
                    period_rate_mm_y, service_periods.predecessor_index[generations.period_index[inheriting_indices]]
                )
            )
            rate_mm_y[inheriting_indices] = np.fmax(rate_mm_y[inheriting_indices], predecessor_mm_y)
        ended_indices = generation_indices[
            wall_history.has_series[generation_indices]
            & (generations.period_index[generation_indices] >= service_periods.component_count)
        ]
        np.fmax.at(period_rate_mm_y, generations.period_index[ended_indices], rate_mm_y[ended_indices])
    return rate_mm_y


def _find_renamed_cml_readings(series: ThicknessSeries, component_count: int) -> Reading:
    """Find, for each series that continues a CML under a new name, the last reading under the old name (step 2)."""
    first_reading = series.rate_points.first
    latest_reading = series.rate_points.latest
    nominal_mm = series.generation.nominal_mm
    has_multiple_series = np.bincount(series.component_index)[series.component_index] > 1
    candidate_indices = np.flatnonzero(
        has_multiple_series & ~series.generation.is_renewed & ~np.isnan(latest_reading.day)
    )
    sorted_indices = candidate_indices[
        np.lexsort(
            (
                -latest_reading.thickness_mm[candidate_indices],
                latest_reading.day[candidate_indices],
                series.component_index[candidate_indices],
            )
        )
    ]
    pending_indices = candidate_indices[
        latest_reading.day[candidate_indices] - first_reading.day[candidate_indices] < MIN_RATE_INTERVAL_DAYS
    ]
    predecessor_index = np.full(len(nominal_mm), -1)
    # Each iteration resolves one nominal thickness per component.
    while len(pending_indices):
        batch_nominal_mm = take_or_blank(
            nominal_mm[pending_indices],
            find_first_index_by_parent(series.component_index[pending_indices], component_count),
        )
        pending_nominal_mm = nominal_mm[pending_indices]
        required_nominal_mm = batch_nominal_mm[series.component_index[pending_indices]]
        is_in_batch = (pending_nominal_mm == required_nominal_mm) | (
            np.isnan(pending_nominal_mm) & np.isnan(required_nominal_mm)
        )
        batch_indices = pending_indices[is_in_batch]
        pending_indices = pending_indices[~is_in_batch]
        same_nominal_indices = sorted_indices[
            is_same_nominal(nominal_mm[sorted_indices], batch_nominal_mm[series.component_index[sorted_indices]])
        ]
        last_readings = Timeline(series.component_index[same_nominal_indices], latest_reading.day[same_nominal_indices])
        match_indices = last_readings.find_last_before(
            series.component_index[batch_indices], first_reading.day[batch_indices] - MIN_RATE_INTERVAL_DAYS + 1
        )
        predecessor_index[batch_indices] = take_or_blank(same_nominal_indices, match_indices, -1)
    return latest_reading.take_readings(predecessor_index)


def compute_measured_rates(wall_history: WallHistory) -> MeasuredRates:
    """Compute the rates of each current series from its own readings, its predecessors and its component."""
    series = wall_history.series
    rate_points = wall_history.all_rate_points
    component_count = wall_history.service_periods.component_count
    renamed_cml_reading = _find_renamed_cml_readings(series, component_count)

    def compute_with_inheritance_mm_y(compute_rate: RateFunction) -> Floats:
        series_mm_y = np.maximum(
            compute_rate(rate_points.long_term_start, rate_points.latest),
            compute_rate(rate_points.short_term_start, rate_points.latest),
        )
        inherited_mm_y = _inherit_predecessor_rates(wall_history, series_mm_y)[series.generation_index]
        with_renamed_mm_y = np.fmax(inherited_mm_y, compute_rate(renamed_cml_reading, series.rate_points.latest))
        # Step 3: a series with neither a measured nor an inherited rate takes its component's maximum.
        component_max_mm_y = compute_max_by_parent(series.component_index, with_renamed_mm_y, component_count)[
            series.component_index
        ]
        return np.where(np.isnan(inherited_mm_y), component_max_mm_y, with_renamed_mm_y)

    return MeasuredRates(
        long_term_mm_y=compute_corrosion_rate_mm_y(series.rate_points.long_term_start, series.rate_points.latest),
        short_term_mm_y=compute_corrosion_rate_mm_y(series.rate_points.short_term_start, series.rate_points.latest),
        measured_mm_y=compute_with_inheritance_mm_y(compute_corrosion_rate_mm_y),
        beyond_scatter_mm_y=compute_with_inheritance_mm_y(compute_rate_beyond_scatter_mm_y),
    )
