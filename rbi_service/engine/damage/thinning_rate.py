"""Selects each series' thinning rate: supplied, measured or estimated. All rules here are our own.

See `docs/methods/corrosion.md`, section 6.
"""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import (
    Bools,
    CategoricalArray,
    Floats,
    Ints,
    RowArrays,
    classify_by_first_match,
    fill_nan,
    is_above_limit,
)
from rbi_service.engine.damage.history.rates import MeasuredRates, compute_measured_rates
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.mechanism import DamageInputs
from rbi_service.engine.damage.series_loss import compute_rate_since_new_mm_y
from rbi_service.engine.dates import DAYS_PER_YEAR
from rbi_service.schema.results.review import RATE_SOURCES

MIN_MEASURED_RATE_MM_Y = 0.01
SCATTER_RATE_RATIO = 1.5
MIN_RELIABLE_SPAN_DAYS = 1095
WEAK_READINGS_FACTOR, WEAK_READINGS_ERROR_MM = 2, 0.5


@dataclass(frozen=True)
class ThinningRates(RowArrays):
    """The thinning rate of each series, and its source."""

    measured: MeasuredRates
    rate_mm_y: Floats
    """NaN where thinning is inactive."""
    source: CategoricalArray
    depends_on_scatter: Bools

    @property
    def is_estimated(self) -> Bools:
        return self.source.is_in("estimated", "bounded")


def combine_supplied_and_measured_mm_y(
    supplied_mm_y: Floats, measured_mm_y: Floats, use_supplied_mask: Bools
) -> Floats:
    """Return the maximum of the supplied and measured rates, so that a low supplied rate cannot hide measured loss.

    In the rows of `use_supplied_mask`, an engineer has overridden the readings and the supplied rate is used. NaN if
    both rates are NaN.

    >>> supplied, measured = np.array([0.1, 0.1, np.nan, np.nan]), np.array([0.3, 0.3, -0.2, np.nan])
    >>> combine_supplied_and_measured_mm_y(supplied, measured, np.array([False, True, False, False])).tolist()
    [0.3, 0.1, 0.01, nan]
    """
    combined_mm_y = np.where(~use_supplied_mask & (measured_mm_y > supplied_mm_y), measured_mm_y, supplied_mm_y)
    return fill_nan(combined_mm_y, np.maximum(measured_mm_y, MIN_MEASURED_RATE_MM_Y))


def is_rate_scatter_dependent(rate_mm_y: Floats, beyond_scatter_mm_y: Floats) -> Bools:
    """Test whether `rate_mm_y` falls by more than a third when losses within measurement scatter are taken as 0.

    >>> is_rate_scatter_dependent(np.array([0.15, 0.16]), np.array(0.1)).tolist()
    [False, True]
    """
    return is_above_limit(rate_mm_y, SCATTER_RATE_RATIO * beyond_scatter_mm_y)


def has_reliable_readings(span_days: Floats, latest_grade: Ints, has_local_thinning: Bools) -> Bools:
    """Test whether the readings' span and grade suffice to supersede an estimate.

    Spot readings (grade C) can miss local thinning.

    >>> span_days, grade = np.array([1095, 1095, 1094]), np.array([Grade.C, Grade.C, Grade.A])
    >>> has_reliable_readings(span_days, grade, np.array([False, True, False])).tolist()
    [True, False, False]
    """
    return (span_days >= MIN_RELIABLE_SPAN_DAYS) & (latest_grade <= np.where(has_local_thinning, Grade.B, Grade.C))


def compute_estimate_cap_mm_y(measured_mm_y: Floats, span_days: Floats) -> Floats:
    """Compute the maximum rate consistent with weak readings: twice `measured_mm_y`, plus an error term.

    The error term is `WEAK_READINGS_ERROR_MM` over `span_days`. NaN without a measured rate.

    >>> float(compute_estimate_cap_mm_y(np.array(0.1), np.array(730.5)))
    0.45
    """
    return WEAK_READINGS_FACTOR * measured_mm_y + WEAK_READINGS_ERROR_MM * DAYS_PER_YEAR / np.maximum(span_days, 1)


def compute_undated_rate_mm_y(inputs: DamageInputs, measured_rates: MeasuredRates) -> Floats:
    """Compute the rate over the assumed age.

    Applies to a series with a furnished thickness and a reading, but no start date and so no measured rate.
    """
    series = inputs.history.wall_histories["thinning"].series
    origin = series.generation.origin
    is_undated = np.isnan(measured_rates.series_mm_y) & np.isnan(origin.day) & ~np.isnan(origin.thickness_mm)
    return np.where(is_undated, compute_rate_since_new_mm_y(inputs, series), np.nan)


def _compute_bounded_estimate(inputs: DamageInputs, measured_rates: MeasuredRates) -> tuple[Floats, Bools]:
    """Compute the estimated rate as bounded by each series' readings, and the mask of series in which they cap it."""
    wall_history = inputs.history.wall_histories["thinning"]
    series = wall_history.series
    component_index = wall_history.series.component_index
    series_mm_y = measured_rates.series_mm_y
    estimate_mm_y = inputs.estimate_mm_y[component_index]
    measured_mm_y = np.maximum(series_mm_y, MIN_MEASURED_RATE_MM_Y)
    if np.isnan(estimate_mm_y).all():
        return estimate_mm_y, np.zeros(len(component_index), dtype=bool)
    grade = wall_history.inspections.find_grade_on_day(component_index, fill_nan(series.rate_points.latest.day, 0))
    is_reliable = has_reliable_readings(
        series.rate_points.span_days, grade, inputs.has_local_thinning[component_index]
    ) & ~np.isnan(series_mm_y)
    cap_mm_y = compute_estimate_cap_mm_y(measured_mm_y, series.rate_points.span_days)

    # A low estimate must not hide a thin wall of unknown age.
    floor_mm_y = np.where(np.isnan(estimate_mm_y), np.nan, compute_undated_rate_mm_y(inputs, measured_rates))
    is_capped = is_above_limit(estimate_mm_y, cap_mm_y)
    return np.where(is_reliable, np.nan, np.where(is_capped, cap_mm_y, np.fmax(estimate_mm_y, floor_mm_y))), is_capped


def replace_estimates_with_readings(
    inputs: DamageInputs, measured_rates: MeasuredRates, rate_mm_y: Floats, is_estimated: Bools
) -> Floats:
    """Return `rate_mm_y` with each estimate in `inputs.use_readings_mask` replaced by the rate from readings."""
    series = inputs.history.wall_histories["thinning"].series
    readings_mm_y = np.fmax(
        fill_nan(measured_rates.series_mm_y, compute_rate_since_new_mm_y(inputs, series)), measured_rates.measured_mm_y
    )
    replace_mask = is_estimated & inputs.use_readings_mask[series.component_index]
    return np.where(replace_mask, np.clip(fill_nan(readings_mm_y, 0), 0, rate_mm_y), rate_mm_y)


def compute_thinning_rates(inputs: DamageInputs) -> ThinningRates:
    """Compute each series' thinning rate.

    A rate inherited across a renewal or from another series is a lower bound, and never counts as reliable readings.
    """
    register, wall_history = inputs.register, inputs.history.wall_histories["thinning"]
    component_index = wall_history.series.component_index
    measured_rates = compute_measured_rates(wall_history)
    supplied_mm_y = register.get_numbers("corrosion_rate_mm_y")[component_index]
    use_supplied_mask = register.get_choices("rate_basis").is_in("supplied")[component_index]
    combined_mm_y = combine_supplied_and_measured_mm_y(supplied_mm_y, measured_rates.measured_mm_y, use_supplied_mask)
    beyond_scatter_mm_y = combine_supplied_and_measured_mm_y(
        supplied_mm_y, measured_rates.beyond_scatter_mm_y, use_supplied_mask
    )

    estimate_mm_y, is_capped = _compute_bounded_estimate(inputs, measured_rates)
    is_estimated = np.isnan(supplied_mm_y) & is_above_limit(estimate_mm_y, fill_nan(combined_mm_y, 0))
    source_masks = {
        "bounded": is_estimated & is_capped,
        "estimated": is_estimated,
        "supplied": ~np.isnan(supplied_mm_y) & ~is_above_limit(combined_mm_y, supplied_mm_y),
        "measured": ~np.isnan(combined_mm_y),
    }
    rate_mm_y = np.where(is_estimated, estimate_mm_y, combined_mm_y)
    if inputs.use_readings_mask.any():
        rate_mm_y = replace_estimates_with_readings(inputs, measured_rates, rate_mm_y, is_estimated)
    return ThinningRates(
        measured=measured_rates,
        rate_mm_y=rate_mm_y,
        source=classify_by_first_match(RATE_SOURCES, source_masks),
        depends_on_scatter=is_rate_scatter_dependent(combined_mm_y, beyond_scatter_mm_y) & ~is_estimated,
    )
