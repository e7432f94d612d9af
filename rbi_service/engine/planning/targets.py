"""The damage factor that the targets allow, and the day on which it is exceeded."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, classify_by_first_match, fill_nan, is_above_limit
from rbi_service.engine.dates import parse_epoch_day
from rbi_service.engine.planning.forecast import Forecast
from rbi_service.engine.risk import Impact
from rbi_service.schema.inputs.settings import Settings

TARGETS = (
    "area_risk",
    "financial_risk",
    "pof",
    "damage_factor",
    "thickness",
    "failed",
    "high_pop",
    "leaked",
    "failed_check",
)
# Dividing by less than this would overflow.
MIN_DIVISOR = 1e-200


@dataclass(frozen=True)
class DamageFactorLimit:
    """The maximum damage factor of each component, and the target that sets it."""

    df: Floats
    """Infinite if every target is disabled."""
    risk_df: Floats
    """The limit from the risk targets alone, without the `min_df_limit` floor."""
    governing_target: CategoricalArray


def compute_df_at_target(target: float | None, value_per_df: Floats) -> Floats:
    """Compute the damage factor at which `target` is reached; infinite if `target` is None or `value_per_df` is 0.

    >>> compute_df_at_target(4.0, np.array([0.02, 0.0])).tolist(), compute_df_at_target(None, np.array([0.02])).tolist()
    ([200.0, inf], [inf])
    """
    unlimited_df = np.full_like(value_per_df, np.inf)
    return (
        unlimited_df
        if target is None
        else np.divide(target, value_per_df, out=unlimited_df, where=value_per_df > MIN_DIVISOR)
    )


def compute_df_limit(pof_per_df: Floats, impact: Impact, settings: Settings) -> DamageFactorLimit:
    """Convert each target to a damage factor, and take the minimum. A risk target gives at least `min_df_limit`.

    >>> from rbi_service.engine.risk import build_impact
    >>> impact = build_impact(np.array([1.0, 1e3, 1e5]), np.zeros(3))
    >>> limit = compute_df_limit(np.full(3, 3.06e-5), impact, Settings({}))
    >>> limit.df.round().tolist(), limit.governing_target.to_series().tolist()
    ([1000.0, 121.0, 10.0], ['pof', 'area_risk', 'area_risk'])
    """
    area_risk_df = compute_df_at_target(settings["risk_target_m2_per_year"], pof_per_df * impact.ranking_area_m2)
    financial_risk_df = compute_df_at_target(
        settings["financial_risk_target_per_year"], pof_per_df * impact.financial_consequence
    )
    limits = {
        "area_risk": np.maximum(area_risk_df, settings["min_df_limit"]),
        "financial_risk": np.maximum(financial_risk_df, settings["min_df_limit"]),
        "pof": compute_df_at_target(settings["pof_target_per_year"], pof_per_df),
        "damage_factor": compute_df_at_target(settings["df_target"], np.ones_like(pof_per_df)),
    }
    min_df = reduce(np.minimum, limits.values())
    governing_target = classify_by_first_match(
        TARGETS, {name: ~is_above_limit(df, min_df) for name, df in limits.items()}
    )
    return DamageFactorLimit(
        df=min_df, risk_df=np.minimum(area_risk_df, financial_risk_df), governing_target=governing_target
    )


def find_crossing_day(exceeds_limit: Callable[[Floats | float], Bools], today: float, plan_day: float) -> Floats:
    """Find by bisection the first integer day on which `exceeds_limit` is true; NaN if it is false on `plan_day`.

    >>> find_crossing_day(lambda day: day > np.array([-5, 40.5, 500]), today=0, plan_day=100).tolist()
    [0.0, 41.0, nan]
    """
    exceeds_today, exceeds_on_plan_day = exceeds_limit(today), exceeds_limit(plan_day)
    # Rows that need no search stay at `plan_day`, the day last evaluated, which is cheapest to evaluate again.
    lower_day = np.where(exceeds_on_plan_day & ~exceeds_today, float(today), plan_day)
    upper_day = np.full(len(exceeds_today), plan_day, dtype=float)
    while (is_searching := upper_day - lower_day > 1).any():
        middle_day = (lower_day + upper_day) // 2
        exceeds_at_middle = exceeds_limit(middle_day)
        lower_day = np.where(is_searching & ~exceeds_at_middle, middle_day, lower_day)
        upper_day = np.where(is_searching & exceeds_at_middle, middle_day, upper_day)
    return np.select([exceeds_today, exceeds_on_plan_day], [today, upper_day], np.nan)


def find_exceeded_target(forecast: Forecast, settings: Settings) -> CategoricalArray:
    """Find the risk target that `forecast` exceeds, area before financial; else blank.

    For a kind with no damage factor.
    """
    risks_and_targets = {
        "area_risk": (forecast.targeted_risk_m2_per_year, settings["risk_target_m2_per_year"]),
        "financial_risk": (forecast.financial_risk_per_year, settings["financial_risk_target_per_year"]),
    }
    exceeded_masks = {
        name: is_above_limit(risk, np.inf if target is None else target)
        for name, (risk, target) in risks_and_targets.items()
    }
    return classify_by_first_match(TARGETS, exceeded_masks)


def find_risk_crossing(
    compute_forecast: Callable[[Floats | float], Forecast], settings: Settings
) -> tuple[Floats, CategoricalArray]:
    """Find the first day of the plan period on which a risk target is exceeded, and that target.

    For a kind with no damage factor.
    """
    today, plan_day = parse_epoch_day(settings["rbi_date"]), parse_epoch_day(settings["plan_date"])
    day = find_crossing_day(
        lambda day: ~find_exceeded_target(compute_forecast(day), settings).is_blank, today, plan_day
    )
    return day, find_exceeded_target(compute_forecast(fill_nan(day, today)), settings)
