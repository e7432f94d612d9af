"""Wall loss at multiple CMLs. Each series is computed independently, and the worst governs.

See `docs/methods/thickness.md`, section 4.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, RowArrays, build_mask, fill_nan, is_above_limit
from rbi_service.engine.damage.coating import Coating
from rbi_service.engine.damage.history.readings import (
    Grade,
    Reading,
    compute_reading_tolerance_mm,
    compute_shortfall_mm,
)
from rbi_service.engine.damage.history.series import ThicknessSeries, WallHistory
from rbi_service.engine.damage.history.timeline import find_first_index_by_parent
from rbi_service.engine.damage.mechanism import ActiveDamage, DamageInputs, PlannedInspection
from rbi_service.engine.damage.wall_loss import (
    DAMAGE_STATES,
    RATE_MULTIPLIERS,
    compute_posterior_after_inspection,
    compute_reliability_index,
    compute_state_failure_probability,
    compute_state_posteriors,
    compute_time_to_limit_y,
    compute_wall_loss_base_df,
    compute_wall_loss_fraction,
    get_state_priors,
)
from rbi_service.engine.dates import DAYS_PER_YEAR, DateArray, round_down_days
from rbi_service.engine.intermediate_values import IntermediateValues, StepValue
from rbi_service.schema.inputs.components import COMPONENTS


@dataclass(frozen=True)
class LossParameters(RowArrays):
    """The wall-loss parameters that a mechanism supplies for each of its series."""

    rate_mm_y: Floats
    """NaN for a series in which the mechanism is inactive."""
    is_estimated: Bools
    """The rate is neither supplied nor measured."""
    depends_on_scatter: Bools
    confidence_code: Ints
    coating: Coating
    life_coating: Coating
    """Like `coating`, but with any lining, which extends the remaining life without reducing the computed loss."""
    adjustment_factor: Floats


@dataclass(frozen=True)
class ActiveSeries:
    """The series that have a corrosion rate."""

    series_indices: Ints
    """Indices into all of the mechanism's series."""
    cml_name: CategoricalArray
    loss_parameters: LossParameters
    baseline: Reading
    last_reading: Reading
    minimum_mm: Floats
    shortfall_mm: Floats
    """How far the thinnest reading is below `minimum_mm`; NaN if there is no reading at or below it."""
    load_thickness_mm: Floats
    examination_counts: Mapping[Grade, Floats]
    min_df: float

    @cached_property
    def strength_ratio(self) -> Floats:
        return self.load_thickness_mm / self.baseline.thickness_mm

    @cached_property
    def posterior(self) -> Floats:
        return compute_state_posteriors(
            get_state_priors(
                CategoricalArray(COMPONENTS["rate_confidence"].choices, self.loss_parameters.confidence_code)
            ),
            self.examination_counts,
        )

    def compute_exposure_since_baseline_y(self, day: Floats | float) -> Floats:
        return self.loss_parameters.coating.compute_exposure_y(self.baseline.day, day)

    def compute_art(self, day: Floats | float) -> Floats:
        """Compute Art, the fraction of the baseline thickness lost by `day`."""
        return compute_wall_loss_fraction(
            self.loss_parameters.rate_mm_y, self.compute_exposure_since_baseline_y(day), self.baseline.thickness_mm
        )

    def compute_beta(self, day: Floats | float) -> Floats:
        """Compute the reliability index β of each damage state on `day`."""
        return compute_reliability_index(RATE_MULTIPLIERS * self.compute_art(day), self.strength_ratio)

    @cached_property
    def _probability_cache(self) -> tuple[Floats, Floats]:
        """Each series' last requested day, and its failure probabilities on that day."""
        return np.full(len(self.series_indices), np.nan), np.empty((len(DAMAGE_STATES), len(self.series_indices)))

    def _compute_cached_probability(self, day: Floats | float) -> Floats:
        """Compute the failure probability of each damage state on `day`, updating only series whose day changed.

        Planning calls this about 20 times, mostly with the same days as in the previous call.
        """
        cached_day, probability = self._probability_cache
        stale_indices = np.flatnonzero(cached_day != day)
        cached_day[:] = day
        if len(stale_indices) == len(cached_day):
            probability[:] = compute_state_failure_probability(self.compute_beta(day))
        elif len(stale_indices):
            baseline = self.baseline.select_rows(stale_indices)
            exposure_y = self.loss_parameters.coating.select_rows(stale_indices).compute_exposure_y(
                baseline.day, cached_day[stale_indices]
            )
            art = compute_wall_loss_fraction(
                self.loss_parameters.rate_mm_y[stale_indices], exposure_y, baseline.thickness_mm
            )
            probability[:, stale_indices] = compute_state_failure_probability(
                compute_reliability_index(RATE_MULTIPLIERS * art, self.strength_ratio[stale_indices])
            )
        return probability

    def compute_series_df(self, day: Floats | float, planned_grade: Ints | None = None) -> Floats:
        """Compute each series' damage factor on `day`.

        A `planned_grade` adds an inspection but no reading, which is our own rule.
        """
        posterior = (
            self.posterior
            if planned_grade is None
            else compute_posterior_after_inspection(self.posterior, planned_grade)
        )
        return np.maximum(
            compute_wall_loss_base_df(posterior, self._compute_cached_probability(day))
            * self.loss_parameters.adjustment_factor,
            self.min_df,
        )

    def compute_limit_day(self, limit_mm: Floats) -> Floats:
        """Compute the day on which each series reaches the thickness `limit_mm`."""
        life_y = compute_time_to_limit_y(self.last_reading.thickness_mm, limit_mm, self.loss_parameters.rate_mm_y)
        return self.loss_parameters.life_coating.compute_day_at_exposure(self.last_reading.day, life_y)


@dataclass(frozen=True)
class SeriesLoss(ActiveDamage):
    """A wall-loss mechanism's active series, grouped by component.

    `parent_index` maps each to an entry of `row_indices`.
    """

    row_indices: Ints
    active_series: ActiveSeries
    parent_index: Ints
    result_columns: Mapping[str, Floats | CategoricalArray] = field(default_factory=dict)

    @cached_property
    def _group_starts(self) -> Ints:
        return find_first_index_by_parent(self.parent_index, len(self.row_indices))

    def _find_argmin_by_row(self, values: Floats) -> Ints:
        """Find each row's series with the minimum of `values`.

        Series are sorted by CML name, so the first name wins a tie.
        """
        min_values = np.minimum.reduceat(values, self._group_starts)
        return find_first_index_by_parent(
            self.parent_index, len(self.row_indices), values == min_values[self.parent_index]
        )

    @cached_property
    def _governing_active_indices(self) -> Ints:
        active_series = self.active_series
        end_day = round_down_days(active_series.compute_limit_day(active_series.minimum_mm))
        is_below_minimum = ~np.isnan(active_series.shortfall_mm)
        is_row_below_minimum = build_mask(self.parent_index[is_below_minimum], len(self.row_indices))
        margin_mm = np.where(is_below_minimum, -active_series.shortfall_mm, np.inf)
        return self._find_argmin_by_row(np.where(is_row_below_minimum[self.parent_index], margin_mm, end_day))

    @property
    def governing_indices(self) -> Ints:
        """For each row, the index of the series read furthest below its minimum, else the first to reach it."""
        return self.active_series.series_indices[self._governing_active_indices]

    def select_governing(self, series_values: Floats) -> Floats:
        return series_values[self._governing_active_indices]

    def compute_df(self, day: Floats, planned_inspection: PlannedInspection | None = None) -> Floats:
        grade = None if planned_inspection is None else planned_inspection.grade[self.parent_index]
        series_df = self.active_series.compute_series_df(day[self.parent_index], grade)
        return (
            series_df if len(series_df) == len(self.row_indices) else np.maximum.reduceat(series_df, self._group_starts)
        )

    def compute_end_of_life_day(self, margin_mm: float = 0) -> Floats:
        return np.minimum.reduceat(
            self.active_series.compute_limit_day(self.active_series.minimum_mm + margin_mm), self._group_starts
        )

    def compute_uncoated_life_days(self) -> Floats:
        """Compute the days from the last reading to the minimum thickness, without coating credit.

        Infinite at a rate of 0.
        """
        active_series, rate_mm_y = self.active_series, self.active_series.loss_parameters.rate_mm_y
        life_y = np.where(
            rate_mm_y > 0,
            compute_time_to_limit_y(active_series.last_reading.thickness_mm, active_series.minimum_mm, rate_mm_y),
            np.inf,
        )
        return DAYS_PER_YEAR * np.minimum.reduceat(life_y, self._group_starts)

    def find_estimated_row_indices(self) -> Ints:
        return self.row_indices[self.parent_index[self.active_series.loss_parameters.is_estimated]]

    def build_result_columns(self, today: float) -> Mapping[str, Floats | CategoricalArray]:
        return self.result_columns

    def build_explanation_values(self, today: float) -> IntermediateValues:
        """Build the explanation values.

        Those of the damage factor use the series with the maximum factor, which need not govern.
        """
        active_series = self.active_series
        max_df_indices = self._find_argmin_by_row(-active_series.compute_series_df(today))
        explanation_values: dict[str, StepValue] = {
            "location": active_series.cml_name.select_rows(max_df_indices),
            "rate_mm_y": active_series.loss_parameters.rate_mm_y[max_df_indices],
            "baseline_date": DateArray(active_series.baseline.day[max_df_indices]),
            "baseline_thickness_mm": active_series.baseline.thickness_mm[max_df_indices],
            "exposure_y": active_series.compute_exposure_since_baseline_y(today)[max_df_indices],
            "art": active_series.compute_art(today)[max_df_indices],
            "load_thickness_mm": active_series.load_thickness_mm[max_df_indices],
            "strength_ratio": active_series.strength_ratio[max_df_indices],
            "factor": active_series.loss_parameters.adjustment_factor[max_df_indices],
            "last_date": DateArray(self.select_governing(active_series.last_reading.day)),
            "last_thickness_mm": self.select_governing(active_series.last_reading.thickness_mm),
        }
        for grade, count in active_series.examination_counts.items():
            explanation_values[f"inspections_{grade.name}"] = count[max_df_indices]
        for state, posterior, beta in zip(
            DAMAGE_STATES, active_series.posterior, active_series.compute_beta(today), strict=True
        ):
            explanation_values[f"posterior_{state}"] = posterior[max_df_indices]
            explanation_values[f"beta_{state}"] = beta[max_df_indices]
        return explanation_values


def is_below_forecast(baseline: Reading, latest_reading: Reading, loss_parameters: LossParameters) -> Bools:
    """Test whether `latest_reading` is over one tolerance below the forecast from `baseline`.

    It then counts at any grade.
    """
    exposure_y = loss_parameters.coating.compute_exposure_y(baseline.day, latest_reading.day)
    forecast_mm = baseline.thickness_mm - loss_parameters.rate_mm_y * exposure_y
    return is_above_limit(
        forecast_mm - latest_reading.thickness_mm, compute_reading_tolerance_mm(latest_reading.thickness_mm)
    )


def _build_origin_reading(inputs: DamageInputs, series: ThicknessSeries) -> Reading:
    furnished_wall = Reading(inputs.history.start_day, inputs.wall.furnished_thickness_mm)
    return series.generation.origin.fill_missing(furnished_wall.select_rows(series.component_index))


def compute_rate_since_new_mm_y(inputs: DamageInputs, series: ThicknessSeries) -> Floats:
    """Compute the rate from the supplied or assumed furnished thickness to the latest reading, over at least one year.

    NaN for a series without a reading.
    """
    origin, latest_reading = _build_origin_reading(inputs, series), series.rate_points.latest
    age_y = np.maximum((latest_reading.day - origin.day) / DAYS_PER_YEAR, 1)
    return (origin.thickness_mm - latest_reading.thickness_mm) / age_y


def build_series_loss(
    inputs: DamageInputs, wall_history: WallHistory, all_loss_parameters: LossParameters, min_df: float
) -> SeriesLoss:
    """Build the wall loss of the series that have a rate.

    Only a reading graded A, B or C resets the baseline: our own rule.
    """
    register, wall = inputs.register, inputs.wall
    active_indices = np.flatnonzero(~np.isnan(all_loss_parameters.rate_mm_y))
    series = wall_history.series.select_rows(active_indices)
    loss_parameters = all_loss_parameters.select_rows(active_indices)
    component_index = series.component_index
    latest_reading = series.rate_points.latest
    cml_minimum_mm = series.generation.cml_minimum_mm
    minimum_mm = fill_nan(cml_minimum_mm, wall.min_thickness_mm[component_index])

    origin = _build_origin_reading(inputs, series)
    trusted_reading = series.trusted_reading.fill_missing(origin)
    uses_readings = ~register.get_choices("rate_basis").is_in("supplied")[component_index]
    baseline = trusted_reading.replace_where(
        uses_readings & is_below_forecast(trusted_reading, latest_reading, loss_parameters), latest_reading
    )
    credit_start_day = origin.day if register.settings["inspection_credit"] == "all" else baseline.day
    active_series = ActiveSeries(
        series_indices=active_indices,
        cml_name=CategoricalArray(inputs.history.cml_names, series.generation.cml_index),
        loss_parameters=loss_parameters,
        baseline=baseline,
        last_reading=Reading(latest_reading.day, series.min_reading_mm).fill_missing(origin),
        minimum_mm=minimum_mm,
        shortfall_mm=compute_shortfall_mm(series.min_reading_mm, minimum_mm),
        load_thickness_mm=fill_nan(
            wall.compute_cml_load_thickness_mm(component_index, cml_minimum_mm), wall.load_thickness_mm[component_index]
        ),
        examination_counts=wall_history.inspections.count_credited_examinations(
            component_index, series.first_missed_index, credit_start_day
        ),
        min_df=min_df,
    )
    row_indices, parent_index = np.unique(component_index, return_inverse=True)
    return SeriesLoss(row_indices, active_series, parent_index)
