"""The lowest inspection grades that keep the damage factor within its limit until the plan date."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, Floats, Ints, is_above_limit
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.total_factor import FactorsByMechanism, FactorSummation, PlannedInspections, TotalDamage

# If even grade A cannot meet the limit, a mechanism with this fraction of the total damage factor is still inspected.
MIN_SIGNIFICANT_DF_FRACTION = 0.1
# Only an inspection of this grade or better measures the wall.
MEASURING_GRADE = Grade.C


@dataclass(frozen=True)
class RequiredGrades:
    grades: dict[str, Ints]
    """By mechanism; E is no inspection."""
    can_meet_limit: Bools
    """Whether any inspection can keep the damage factor within the limit."""


def rank_mechanisms(uninspected_factors: FactorsByMechanism, active_masks: Mapping[str, Bools]) -> dict[str, Ints]:
    """Rank each component's mechanisms from 0, the lowest of `uninspected_factors`; -1 where a mechanism is inactive.

    >>> factors = {"a": np.array([9.0, 1.0]), "b": np.array([2.0, 0.0])}
    >>> ranks = rank_mechanisms(factors, {"a": [True, True], "b": [True, False]})
    >>> {name: rank.tolist() for name, rank in ranks.items()}
    {'a': [1, 0], 'b': [0, -1]}
    """
    sort_keys = [np.where(active_masks[name], uninspected_factors[name], np.inf) for name in active_masks]
    ranks = np.argsort(np.argsort(sort_keys, axis=0, kind="stable"), axis=0)
    return {name: np.where(active_masks[name], rank, -1) for name, rank in zip(active_masks, ranks, strict=True)}


def _find_lowest_sufficient_grades(
    factors_by_grade: Mapping[Grade, FactorsByMechanism],
    summation: FactorSummation,
    df_limit: Floats,
    active_masks: Mapping[str, Bools],
    must_measure: Mapping[str, Bools],
) -> dict[str, Ints]:
    """Start from grade A, and lower each mechanism in rank order as far as `df_limit` allows.

    No single grade of the result can be lowered further.
    """
    grades = {name: np.where(row_mask, Grade.A, Grade.E) for name, row_mask in active_masks.items()}
    factors = dict(factors_by_grade[Grade.A])
    ranks_by_mechanism = rank_mechanisms(factors_by_grade[Grade.E], active_masks)
    for rank in range(max(int(ranks.max(initial=-1)) for ranks in ranks_by_mechanism.values()) + 1):
        for grade in (Grade.E, Grade.D, Grade.C, Grade.B):
            trial_masks = {
                name: (ranks_by_mechanism[name] == rank) & (grades[name] == Grade.A) for name in active_masks
            }
            if grade > MEASURING_GRADE:
                trial_masks = {name: row_mask & ~must_measure[name] for name, row_mask in trial_masks.items()}
            trial_factors = {
                name: np.where(row_mask, factors_by_grade[grade][name], factors[name])
                for name, row_mask in trial_masks.items()
            }
            is_within_limit = ~is_above_limit(summation.sum_factors(factors | trial_factors), df_limit)
            for name, row_mask in trial_masks.items():
                grades[name][row_mask & is_within_limit] = grade
                factors[name] = np.where(is_within_limit, trial_factors[name], factors[name])
    return grades


def choose_best_effort_grade(df_fraction: Floats, must_measure: Bools) -> Ints:
    """Choose a mechanism's grade where no inspection can meet the limit, from its `df_fraction` of the total.

    >>> grades = choose_best_effort_grade(np.array([0.1, 0.09, 0.09]), np.array([False, True, False]))
    >>> grades.tolist() == [Grade.A, Grade.C, Grade.E]
    True
    """
    is_significant = ~is_above_limit(MIN_SIGNIFICANT_DF_FRACTION, df_fraction)
    return np.select([is_significant, must_measure], [Grade.A, MEASURING_GRADE], Grade.E)


def compute_required_grades(
    damage: TotalDamage, df_limit: Floats, must_measure: Mapping[str, Bools], target_day: Floats, plan_day: float
) -> RequiredGrades:
    """Compute the grades required of inspections on `target_day`. Where it is NaN, no inspection is required."""
    active_masks = {name: damage.is_active(name) for name in damage.list_inspectable_mechanisms()}
    summation = damage.summation
    factors_by_grade = {
        grade: damage.compute_factors(
            plan_day, PlannedInspections(target_day, dict.fromkeys(active_masks, np.full(len(damage), grade)))
        )
        for grade in Grade
    }
    is_due = ~np.isnan(target_day)
    can_meet_limit = ~is_due | ~is_above_limit(summation.sum_factors(factors_by_grade[Grade.A]), df_limit)
    if not active_masks:
        return RequiredGrades({}, can_meet_limit)

    row_indices = np.flatnonzero(is_due & can_meet_limit)
    lowest_grades = _find_lowest_sufficient_grades(
        {grade: {name: df[row_indices] for name, df in factors.items()} for grade, factors in factors_by_grade.items()},
        summation.select_rows(row_indices),
        df_limit[row_indices],
        active_masks={name: active_masks[name][row_indices] for name in active_masks},
        must_measure={name: must_measure[name][row_indices] for name in active_masks},
    )
    uninspected_factors, is_df_computed = factors_by_grade[Grade.E], np.isnan(summation.supplied_df)
    total_df, grades = summation.sum_factors(uninspected_factors), {}
    for name in active_masks:
        # No inspection lowers a supplied total damage factor.
        df_fraction = np.where(active_masks[name] & is_df_computed, uninspected_factors[name] / total_df, 0)
        grades[name] = np.where(can_meet_limit, Grade.E, choose_best_effort_grade(df_fraction, must_measure[name]))
        grades[name][row_indices] = lowest_grades[name]
    return RequiredGrades(grades, can_meet_limit)
