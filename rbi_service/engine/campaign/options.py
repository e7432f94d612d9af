"""Enumeration of each component's allowed, non-dominated inspection options.

13 mechanisms give 5¹³ grade combinations. The total damage factor is a wall part plus a cracking part, so the two
parts are enumerated separately. Only the maximum cracking factor counts, so few combinations remain non-dominated
as each mechanism is added.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rbi_service.arrays import Bools, Floats, Ints, RowArrays, build_mask, is_above_limit, join_on_parent
from rbi_service.engine.campaign.dominance import is_benefit_improved, select_non_dominated
from rbi_service.engine.campaign.prices import WORK_NAMES
from rbi_service.engine.campaign.requirements import CampaignRequirements
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.mechanism import MechanismRole
from rbi_service.engine.damage.registry import MECHANISMS
from rbi_service.engine.damage.total_factor import FactorsByMechanism

# Options are enumerated for this many components at a time, to bound the memory use.
_BLOCK_COMPONENT_COUNT = 2000


@dataclass(frozen=True)
class InspectionOptions(RowArrays):
    """One row per option, sorted by component, then by cost, then by descending benefit."""

    component_index: Ints
    grades: Ints
    """One column per entry of `WORK_NAMES`; see `split_grades_by_work`."""
    cost: Floats
    benefit: Floats
    meets_target: Bools
    is_sufficient: Bools
    """True if the option meets the target, or is at least the best effort where no option does."""

    @property
    def has_work(self) -> Bools:
        return _count_inspections(self.grades) > 0


@dataclass(frozen=True)
class _GradeCombinations(RowArrays):
    """Grade combinations for a subset of each component's mechanisms, with E for the others."""

    component_index: Ints
    grades: Ints
    cost: Floats
    is_below_best_effort: Bools
    """True if a grade is worse than its mechanism's best-effort grade."""


def split_grades_by_work(grades: Ints) -> Mapping[str, Ints]:
    """Return a view of each column of `grades`, keyed by work name."""
    return dict(zip(WORK_NAMES, grades.T, strict=True))


def _build_no_work_combinations(component_indices: Ints) -> _GradeCombinations:
    component_count = len(component_indices)
    grades: Ints = np.full((component_count, len(WORK_NAMES)), np.int8(Grade.E))
    return _GradeCombinations(
        component_indices, grades, np.zeros(component_count), np.zeros(component_count, dtype=bool)
    )


def _expand_by_grade(
    combinations: _GradeCombinations, requirements: CampaignRequirements, mechanism_name: str
) -> _GradeCombinations:
    """Repeat each combination for every allowed grade of `mechanism_name`, from E to A."""
    mechanism, grades_from_e = requirements.mechanisms[mechanism_name], np.array(list(reversed(Grade)))
    meets_min_grade = grades_from_e <= mechanism.min_grade[combinations.component_index, None]
    row_indices, grade_indices = np.nonzero(
        meets_min_grade & (mechanism.is_offered[combinations.component_index, None] | (grades_from_e == Grade.E))
    )
    expanded, grade = combinations.select_rows(row_indices), grades_from_e[grade_indices]
    split_grades_by_work(expanded.grades)[mechanism_name][:] = grade
    return replace(
        expanded,
        cost=expanded.cost + mechanism.prices.cost[expanded.component_index, grade],
        is_below_best_effort=expanded.is_below_best_effort
        | (grade > mechanism.best_effort_grade[expanded.component_index]),
    )


def _select_factors(
    step_index: int, requirements: CampaignRequirements, combinations: _GradeCombinations
) -> FactorsByMechanism:
    """Select each mechanism's damage factor for each of `combinations`, at the time step `step_index`."""
    grades = split_grades_by_work(combinations.grades)
    return {
        name: df[combinations.component_index, grades.get(name, Grade.E), step_index]
        for name, df in requirements.damage_factors.items()
    }


def _count_inspections(grades: Ints) -> Floats:
    inspection_count: Floats = (grades < Grade.E).sum(axis=1)
    return inspection_count


def _enumerate_wall_combinations(requirements: CampaignRequirements, component_indices: Ints) -> _GradeCombinations:
    combinations = _build_no_work_combinations(component_indices)
    for name in requirements.mechanisms:
        if MECHANISMS[name].role is not MechanismRole.CRACKING:
            combinations = _expand_by_grade(combinations, requirements, name)
    return combinations


def _enumerate_cracking_combinations(requirements: CampaignRequirements, component_indices: Ints) -> _GradeCombinations:
    combinations, added_names = _build_no_work_combinations(component_indices), []
    for name in requirements.mechanisms:
        if (
            MECHANISMS[name].role is MechanismRole.CRACKING
            and requirements.mechanisms[name].is_offered[component_indices].any()
        ):
            combinations = _expand_by_grade(combinations, requirements, name)
            added_names += [name] if name in requirements.damage_factors else []
            grades = split_grades_by_work(combinations.grades)
            max_cracking_df = np.zeros((len(combinations.cost), len(requirements.step_years)))
            for added_name in added_names:
                max_cracking_df = np.maximum(
                    max_cracking_df,
                    requirements.damage_factors[added_name][combinations.component_index, grades[added_name]],
                )
            # Even a free inspection needs access, so it never dominates the option without work.
            has_work = _count_inspections(combinations.grades) > 0
            objectives = [combinations.cost, has_work, combinations.is_below_best_effort, *max_cracking_df.T]
            combinations = combinations.select_rows(select_non_dominated(combinations.component_index, objectives))
    return combinations


def _compute_benefit_and_final_df(
    requirements: CampaignRequirements, combinations: _GradeCombinations, uninspected_df: Floats
) -> tuple[Floats, Floats]:
    """Compute each combination's benefit, and its total damage factor at the next inspection opportunity."""
    summation = requirements.summation.select_rows(combinations.component_index)
    avoided_df_years = np.zeros(len(combinations.cost))
    for step_index, years in enumerate(requirements.step_years):
        df = summation.sum_factors(_select_factors(step_index, requirements, combinations))
        avoided_df_years += years * (uninspected_df[combinations.component_index, step_index] - df)
    return avoided_df_years * requirements.risk_per_df[combinations.component_index], df


def _compute_uninspected_df(requirements: CampaignRequirements) -> Floats:
    """Compute the total damage factor without inspection, with shape (component, time step)."""
    no_work = _build_no_work_combinations(np.arange(len(requirements.df_limit)))
    return np.transpose(
        [
            requirements.summation.sum_factors(_select_factors(step_index, requirements, no_work))
            for step_index in range(len(requirements.step_years))
        ]
    )


def _select_efficient_options(options: InspectionOptions) -> Ints:
    """Select, in sort order, the options with more benefit than every cheaper one, or every cheaper sufficient one.

    Options without work are always selected.
    """
    sort_indices = np.lexsort(
        (_count_inspections(options.grades), -options.benefit, options.cost, options.component_index)
    )
    component_index = options.component_index[sort_indices]
    benefit = options.benefit[sort_indices]
    is_sufficient = options.is_sufficient[sort_indices]
    keep_mask = is_benefit_improved(component_index, benefit) | ~options.has_work[sort_indices]
    keep_mask[is_sufficient] |= is_benefit_improved(component_index[is_sufficient], benefit[is_sufficient])
    return sort_indices[keep_mask]


def _enumerate_block_options(
    requirements: CampaignRequirements, component_indices: Ints, uninspected_df: Floats
) -> InspectionOptions:
    wall_combinations = _enumerate_wall_combinations(requirements, component_indices)
    crack_combinations = _enumerate_cracking_combinations(requirements, component_indices)
    wall_benefit, wall_df = _compute_benefit_and_final_df(requirements, wall_combinations, uninspected_df)
    crack_benefit, crack_df = _compute_benefit_and_final_df(requirements, crack_combinations, uninspected_df)
    wall_index, crack_index = join_on_parent(wall_combinations.component_index, crack_combinations.component_index)
    component_index = wall_combinations.component_index[wall_index]
    final_df = wall_df[wall_index] + (crack_df[crack_index] - uninspected_df[component_index, -1])
    meets_target = ~is_above_limit(final_df, requirements.df_limit[component_index])
    can_meet_target = build_mask(component_index[meets_target], len(requirements.df_limit))[component_index]
    is_below_best_effort = (
        wall_combinations.is_below_best_effort[wall_index] | crack_combinations.is_below_best_effort[crack_index]
    )
    all_options = InspectionOptions(
        component_index=component_index,
        grades=np.minimum(wall_combinations.grades[wall_index], crack_combinations.grades[crack_index]),
        cost=wall_combinations.cost[wall_index] + crack_combinations.cost[crack_index],
        benefit=wall_benefit[wall_index] + crack_benefit[crack_index],
        meets_target=meets_target,
        is_sufficient=np.where(can_meet_target, meets_target, ~is_below_best_effort),
    )
    return all_options.select_rows(_select_efficient_options(all_options))


def concatenate_options(parts: list[InspectionOptions]) -> InspectionOptions:
    return InspectionOptions(
        component_index=np.concatenate([part.component_index for part in parts]),
        grades=np.concatenate([part.grades for part in parts]),
        cost=np.concatenate([part.cost for part in parts]),
        benefit=np.concatenate([part.benefit for part in parts]),
        meets_target=np.concatenate([part.meets_target for part in parts]),
        is_sufficient=np.concatenate([part.is_sufficient for part in parts]),
    )


def enumerate_options(requirements: CampaignRequirements) -> InspectionOptions:
    """Enumerate each component's non-dominated options that satisfy `requirements`."""
    component_count, uninspected_df = len(requirements.df_limit), _compute_uninspected_df(requirements)
    blocks = np.split(
        np.arange(component_count), range(_BLOCK_COMPONENT_COUNT, component_count, _BLOCK_COMPONENT_COUNT)
    )
    return concatenate_options([_enumerate_block_options(requirements, block, uninspected_df) for block in blocks])


def compute_all_a_cost_and_benefit(requirements: CampaignRequirements) -> tuple[Floats, Floats]:
    """Compute each component's cost and benefit with grade A for every active mechanism; NaN cost if none is active."""
    combinations = _build_no_work_combinations(np.arange(len(requirements.df_limit)))
    cost = np.zeros(len(requirements.df_limit))
    for name, mechanism in requirements.mechanisms.items():
        split_grades_by_work(combinations.grades)[name][mechanism.is_active] = Grade.A
        cost += np.where(mechanism.is_active, mechanism.prices.cost[:, Grade.A], 0)
    benefit, _ = _compute_benefit_and_final_df(requirements, combinations, _compute_uninspected_df(requirements))
    return np.where(_count_inspections(combinations.grades) > 0, cost, np.nan), benefit


def compute_inactive_work_cost(requirements: CampaignRequirements) -> Floats:
    """Compute the cost of each component's required inspections for mechanisms that are not active in it."""
    cost = np.zeros(len(requirements.df_limit))
    for mechanism in requirements.mechanisms.values():
        allowed_cost = np.where(np.array(list(Grade)) <= mechanism.min_grade[:, None], mechanism.prices.cost, np.inf)
        cost += np.where(mechanism.is_active, 0, allowed_cost.min(axis=1))
    return cost
