"""Computes each component's remaining life and governing CML.

See `docs/methods/thickness.md`, section 4.
"""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, build_mask, fill_nan, scatter_to_rows
from rbi_service.engine.damage.history.readings import compute_shortfall_mm, is_at_or_below, is_same_nominal
from rbi_service.engine.damage.history.rows import UNNAMED_CML, factorize_cml_names
from rbi_service.engine.damage.history.series import ThicknessSeries
from rbi_service.engine.damage.history.timeline import compute_max_by_parent, find_first_index_by_parent
from rbi_service.engine.damage.mechanism import DamageInputs
from rbi_service.engine.damage.series_loss import SeriesLoss
from rbi_service.engine.damage.total_factor import TotalDamage
from rbi_service.engine.dates import DAYS_PER_YEAR, round_down_days
from rbi_service.schema.core.spelling_variants import has_spelling_variant
from rbi_service.schema.inputs.damage import WALL_MECHANISMS


@dataclass(frozen=True)
class WallLife:
    """Each component's remaining life, and the CML that governs it."""

    has_wall_loss: Bools
    min_thickness_mm: Floats
    remaining_life_y: Floats
    governing_cml: CategoricalArray
    cml_count: Ints
    rate_within_scatter: Bools
    unread_since_day: Floats
    """The day of the governing thinning series' last reading, if a later survey omitted it; otherwise NaN."""


def compute_remaining_life_y(end_day: Floats, today: float) -> Floats:
    """Compute the years from `today` to `end_day`, when the wall reaches its minimum; NaN if `end_day` is infinite.

    >>> compute_remaining_life_y(np.array([1461.0, -10.0, np.inf]), 0).tolist()
    [4.0, 0.0, nan]
    """
    return np.where(np.isinf(end_day), np.nan, np.maximum(end_day - today, 0) / DAYS_PER_YEAR)


def get_series_loss(damage: TotalDamage, mechanism: str) -> SeriesLoss:
    loss = damage.mechanisms[mechanism]
    assert isinstance(loss, SeriesLoss), f"Mechanism {mechanism!r} must have a SeriesLoss; got {type(loss).__name__}."
    return loss


def compute_binding_minimum_mm(inputs: DamageInputs, series: ThicknessSeries, has_wall_loss: Bools) -> Floats:
    """Compute the minimum thickness with which each series' readings are compared, even if it has no rate.

    An estimated minimum raises no warning by itself. It applies only where the plan depends on it (`has_wall_loss`), or
    where it replaced a corrosion allowance.
    """
    wall = inputs.wall
    is_binding = has_wall_loss | ~np.isnan(wall.furnished_less_allowance_mm)
    component_minimum_mm = np.where(is_binding, wall.min_thickness_mm, wall.supplied_minimum_mm)
    return fill_nan(series.generation.cml_minimum_mm, component_minimum_mm[series.component_index])


def _find_cml_furthest_below_minimum(inputs: DamageInputs, has_wall_loss: Bools) -> Ints:
    """Find the index of each component's CML that was read furthest below its minimum, even if it has no rate.

    It is -1 if no reading is at or below its minimum. A tie goes to thinning, and then to the first CML.
    """
    row_count = len(has_wall_loss)
    cml_index, max_shortfall_mm = np.full(row_count, -1), np.full(row_count, -np.inf)
    for mechanism in WALL_MECHANISMS:
        series = inputs.history.wall_histories[mechanism].series
        minimum_mm = compute_binding_minimum_mm(inputs, series, has_wall_loss)
        shortfall_mm = compute_shortfall_mm(series.min_reading_mm, minimum_mm)
        row_shortfall_mm = compute_max_by_parent(series.component_index, shortfall_mm, row_count)
        series_index = find_first_index_by_parent(
            series.component_index, row_count, shortfall_mm == row_shortfall_mm[series.component_index]
        )
        is_further = row_shortfall_mm > max_shortfall_mm
        cml_index[is_further] = series.generation.cml_index[series_index[is_further]]
        max_shortfall_mm[is_further] = row_shortfall_mm[is_further]
    return cml_index


def _count_named_cmls(inputs: DamageInputs) -> Ints:
    row_count = len(inputs.register)
    generation_count = len(inputs.history.wall_histories["thinning"].all_generations.location_index)
    component_by_location = np.full(generation_count, row_count)
    for wall_history in inputs.history.wall_histories.values():
        is_named = wall_history.series.generation.cml_index != UNNAMED_CML
        component_by_location[wall_history.series.generation.location_index[is_named]] = (
            wall_history.series.component_index[is_named]
        )
    return np.bincount(component_by_location, minlength=row_count + 1)[:row_count]


def _record_minimum_thickness_warnings(inputs: DamageInputs, damage: TotalDamage, has_zero_life: Bools) -> None:
    """Warn where a CML's minimum thickness falls back to the corrosion allowance, or to another wall's minimum."""
    register, wall, today = inputs.register, inputs.wall, inputs.history.today
    row_count = len(register)
    is_minimum_from_allowance = wall.furnished_less_allowance_mm == wall.supplied_minimum_mm
    for name in WALL_MECHANISMS:
        series = inputs.history.wall_histories[name].series
        active_series = get_series_loss(damage, name).active_series
        component_index = series.component_index
        uses_component_minimum = np.isnan(series.generation.cml_minimum_mm)
        component_wall_mm = register.get_numbers("thickness_mm")[component_index]
        has_same_nominal = is_same_nominal(series.generation.nominal_mm, component_wall_mm)
        has_different_nominal = ~np.isnan(component_wall_mm) & ~has_same_nominal
        register.add_warning(
            "CML_MINIMUM_ASSUMED",
            build_mask(component_index[uses_component_minimum & has_different_nominal], row_count),
        )

        limit_mm = np.where(uses_component_minimum, wall.furnished_less_allowance_mm[component_index], np.nan)
        is_consumed = is_at_or_below(series.min_reading_mm, limit_mm)
        active_limit_mm = limit_mm[active_series.series_indices]
        limit_day = active_series.compute_limit_day(active_limit_mm)
        is_consumed[active_series.series_indices] |= ~np.isnan(active_limit_mm) & (limit_day <= today)
        consumed_row_mask = build_mask(component_index[is_consumed], row_count)
        register.add_warning("ALLOWANCE_USED_UP", consumed_row_mask & ~is_minimum_from_allowance)
        register.add_warning("MINIMUM_IS_ALLOWANCE", consumed_row_mask & is_minimum_from_allowance & has_zero_life)


def compute_wall_life(inputs: DamageInputs, damage: TotalDamage) -> WallLife:
    """Compute the remaining life to the earlier of the thinning and external end days.

    It is 0 if a reading is at or below the minimum thickness.
    """
    history, row_count = inputs.history, len(inputs.register)
    internal_loss = get_series_loss(damage, "thinning")
    external_loss = get_series_loss(damage, "external")
    has_thinning = damage.is_active("thinning")
    has_external_corrosion = damage.is_active("external")
    internal_end_day = damage.compute_end_of_life_day("thinning")
    external_end_day = damage.compute_end_of_life_day("external")
    is_external_governing = has_external_corrosion & (
        ~has_thinning | (round_down_days(external_end_day) < round_down_days(internal_end_day))
    )

    def expand_governing(loss: SeriesLoss, series_values: np.ndarray, fill_value: float = np.nan) -> Floats:
        return scatter_to_rows(loss.select_governing(series_values), loss.row_indices, row_count, fill_value)

    below_minimum_cml_index = _find_cml_furthest_below_minimum(inputs, has_thinning | has_external_corrosion)
    is_below_minimum = below_minimum_cml_index >= 0
    life_y = compute_remaining_life_y(
        np.where(is_below_minimum, history.today, np.minimum(internal_end_day, external_end_day)), history.today
    )
    cml_index = np.select(
        [is_below_minimum, is_external_governing],
        [
            below_minimum_cml_index,
            expand_governing(external_loss, external_loss.active_series.cml_name.codes, UNNAMED_CML),
        ],
        expand_governing(internal_loss, internal_loss.active_series.cml_name.codes, UNNAMED_CML),
    ).astype(np.intp)
    governing_series = history.wall_histories["thinning"].series.select_rows(internal_loss.governing_indices)
    unread_since_day = scatter_to_rows(
        np.where(governing_series.first_missed_index >= 0, governing_series.last_reading_day, np.nan),
        internal_loss.row_indices,
        row_count,
    )
    depends_on_scatter = expand_governing(
        internal_loss, internal_loss.active_series.loss_parameters.depends_on_scatter, 0
    ).astype(bool)

    return WallLife(
        has_wall_loss=has_thinning | has_external_corrosion,
        min_thickness_mm=fill_nan(
            expand_governing(internal_loss, internal_loss.active_series.minimum_mm),
            expand_governing(external_loss, external_loss.active_series.minimum_mm),
        ),
        remaining_life_y=life_y,
        governing_cml=CategoricalArray(history.cml_names, cml_index).clear_where(cml_index == UNNAMED_CML),
        cml_count=_count_named_cmls(inputs),
        rate_within_scatter=depends_on_scatter & ~is_external_governing & ~is_below_minimum,
        unread_since_day=unread_since_day,
    )


def _has_cml_spelling_variant(inputs: DamageInputs) -> Bools:
    """Test for a CML that is no longer read, and whose name is a spelling variant of another CML's.

    Such names are distinct CMLs only because one survey read both, which may have been one CML entered twice.
    """
    has_variant = np.zeros(len(inputs.register), dtype=bool)
    normalised_names = factorize_cml_names(inputs.history.cml_names)
    for wall_history in inputs.history.wall_histories.values():
        series = wall_history.series
        is_variant = has_spelling_variant(series.component_index, series.generation.cml_index, normalised_names)
        has_variant[series.component_index[is_variant & (series.first_missed_index >= 0)]] = True
    return has_variant


def record_wall_life_warnings(
    inputs: DamageInputs, wall_life: WallLife, readings_based_damage: TotalDamage, readings_based_life: WallLife
) -> None:
    """Record the remaining-life warnings.

    No alert may depend on an estimated rate, so the `readings_based_` arguments have none.
    """
    register, has_zero_life = inputs.register, wall_life.remaining_life_y == 0
    has_confirmed_zero_life = has_zero_life & (readings_based_life.remaining_life_y == 0)
    register.add_warning("BELOW_MIN_THICKNESS", has_confirmed_zero_life)
    register.add_warning("ESTIMATE_USES_UP_WALL", has_zero_life & ~has_confirmed_zero_life)
    register.add_warning("CML_NOT_READ", ~np.isnan(wall_life.unread_since_day))
    register.add_warning("CML_RESPELT", _has_cml_spelling_variant(inputs))
    _record_minimum_thickness_warnings(inputs, readings_based_damage, has_confirmed_zero_life)
