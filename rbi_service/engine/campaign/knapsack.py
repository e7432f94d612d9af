"""Selection of one option per component for maximum benefit within a budget: a knapsack with set-up costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints, build_mask
from rbi_service.engine.campaign.dominance import is_benefit_improved, is_first_in_group
from rbi_service.engine.campaign.integer_solver import select_large_groups, solve_upgrades
from rbi_service.engine.campaign.options import InspectionOptions
from rbi_service.engine.campaign.upgrade_increments import (
    GreedySolution,
    UpgradeIncrements,
    Upgrades,
    build_upgrade_increments,
    solve_greedily,
)

# The search stops once a scope is within this relative gap of its upper bound.
_EARLY_STOP_GAP_FRACTION = 0.005
_PROVEN_BENEFIT_FRACTION = 0.99
# The number of large upgrades, by descending bound, passed to the solver in successive attempts.
SOLVER_UPGRADE_LIMITS = (300, 1500, 7500)
# Floating-point sums of costs depend on the order of addition.
COST_RELATIVE_TOLERANCE = 1e-12


def _count_max_affordable(cost: Floats, budget: float) -> float:
    """Return an upper bound on how many entries of `cost` fit in `budget`."""
    return float(budget // cost.min()) if len(cost) and cost.min() > 0 else np.inf


def _is_among_best_at_cost(upgrades: Upgrades, budget: float) -> Bools:
    """Return a mask of the n upgrades with the highest gain at each cost, where `budget` buys at most n upgrades.

    One of those n is always free to replace any other. Upgrades are compared only if they need no access, or the same
    one.
    """
    rows = pd.DataFrame({"pool": np.where(upgrades.access_cost > 0, upgrades.group_index, -1), "cost": upgrades.cost})
    gain_rank = pd.Series(upgrades.gain).groupby([rows["pool"], rows["cost"]]).rank(method="first", ascending=False)
    keep_mask: Bools = gain_rank.to_numpy() <= _count_max_affordable(upgrades.cost, budget)
    return keep_mask


def _is_among_first_duplicates(upgrades: Upgrades, budget: float) -> Bools:
    """Return a mask that keeps, of groups with identical values, only as many as `budget` can open."""
    is_component_start = pd.Series(is_first_in_group(upgrades.component_index))
    rows = pd.DataFrame({"access": upgrades.access_cost, "cost": upgrades.cost, "gain": upgrades.gain})
    rows = rows.assign(is_first=is_component_start, index_in_group=rows.groupby(upgrades.group_index).cumcount())
    signature = pd.util.hash_pandas_object(rows, index=False).groupby(upgrades.group_index).sum()
    earlier_duplicate_count = signature.groupby(signature).cumcount()
    max_group_count = _count_max_affordable(upgrades.cost + upgrades.access_cost, budget)
    keep_mask: Bools = earlier_duplicate_count[upgrades.group_index].to_numpy() < max_group_count
    return keep_mask


def _prune_upgrades(upgrades: Upgrades, budget: float) -> Upgrades:
    """Drop the `upgrades` that exceed `budget`, and equivalent ones beyond the number that it could buy."""
    upgrades = upgrades.select_rows(upgrades.cost + upgrades.access_cost <= budget)
    for is_needed in (_is_among_best_at_cost, _is_among_first_duplicates):
        upgrades = upgrades.select_rows(is_needed(upgrades, budget)) if len(upgrades.cost) else upgrades
    return upgrades


def _compute_upgrade_gain_bounds(upgrades: Upgrades, greedy_solution: GreedySolution) -> Floats:
    """Bound the gain of a selection that includes each upgrade: the Lagrangian bound minus its reduced cost."""
    net_gain = upgrades.gain - greedy_solution.multiplier * upgrades.cost
    component_net_gain = np.maximum(
        pd.Series(net_gain).groupby(upgrades.component_index).transform("max").to_numpy(), 0
    )
    group_net_gain = np.bincount(
        upgrades.group_index, component_net_gain * is_first_in_group(upgrades.component_index)
    )[upgrades.group_index]
    reduced_cost = (
        component_net_gain
        - net_gain
        + np.maximum(greedy_solution.multiplier * upgrades.access_cost - group_net_gain, 0)
    )
    gain_bounds: Floats = greedy_solution.gain_bound * (1 + 1e-9) - reduced_cost
    return gain_bounds


@dataclass(frozen=True)
class AccessCosts:
    """The set-up cost of opening each equipment, paid once for all its components."""

    equipment_index: Ints
    """Each component's zero-based index into `cost`."""
    cost: Floats
    """Each equipment's access cost."""

    def build_opened_mask(self, component_indices: Ints) -> Bools:
        """Build a mask over the equipment that is true where it contains one of `component_indices`."""
        return build_mask(self.equipment_index[component_indices], len(self.cost))


@dataclass(frozen=True)
class CampaignScope:
    """One option per component, with the total cost and benefit, and an upper bound on the optimal benefit."""

    option_indices: Ints
    """The index of each component's selected option."""
    cost: float
    benefit: float
    benefit_bound: float

    @property
    def is_proven(self) -> bool:
        return self.benefit_bound - self.benefit <= (1 - _PROVEN_BENEFIT_FRACTION) * abs(self.benefit_bound)


def covers_cost(budget: float, cost: float) -> bool:
    return cost <= budget * (1 + COST_RELATIVE_TOLERANCE)


class Knapsack:
    """The selection problem over the options in `candidate_mask`, which must include at least one per component."""

    def __init__(self, options: InspectionOptions, candidate_mask: Bools, access: AccessCosts) -> None:
        self._options, self._access, self._has_work = options, access, options.has_work
        self._candidate_indices = np.flatnonzero(candidate_mask)
        no_work_indices = self._candidate_indices[~self._has_work[self._candidate_indices]]
        no_work_option = np.full(len(access.equipment_index), -1)
        no_work_option[options.component_index[no_work_indices]] = no_work_indices
        has_required_work = access.build_opened_mask(np.flatnonzero(no_work_option < 0))
        self._is_open = (has_required_work | (access.cost == 0))[access.equipment_index]
        cheapest_option = self._candidate_indices[is_first_in_group(options.component_index[self._candidate_indices])]
        self.cheapest_scope = self._build_scope(np.where(self._is_open, cheapest_option, no_work_option))

    def _build_scope(self, option_indices: Ints, benefit_bound: float = -np.inf) -> CampaignScope:
        is_opened = self._access.build_opened_mask(np.flatnonzero(self._has_work[option_indices]))
        access_cost = self._access.cost[is_opened].sum()
        benefit = float(self._options.benefit[option_indices].sum())
        return CampaignScope(
            option_indices,
            float(self._options.cost[option_indices].sum() + access_cost),
            benefit,
            max(benefit_bound, benefit),
        )

    @cached_property
    def _upgrades(self) -> Upgrades:
        """The candidate options with more benefit than their component's option in `cheapest_scope`."""
        options, equipment_index = self._options, self._access.equipment_index
        candidate_indices = self._candidate_indices
        keep_mask = is_benefit_improved(options.component_index[candidate_indices], options.benefit[candidate_indices])
        option_indices = candidate_indices[keep_mask]
        component_index = options.component_index[option_indices]
        base_indices, is_open = self.cheapest_scope.option_indices[component_index], self._is_open[component_index]
        all_upgrades = Upgrades(
            option_index=option_indices,
            component_index=component_index,
            group_index=np.where(is_open, len(self._access.cost) + component_index, equipment_index[component_index]),
            access_cost=np.where(is_open, 0, self._access.cost[equipment_index[component_index]]),
            cost=options.cost[option_indices] - options.cost[base_indices],
            gain=options.benefit[option_indices] - options.benefit[base_indices],
        )
        return all_upgrades.select_rows(np.flatnonzero(all_upgrades.gain > 0))

    @cached_property
    def _increments(self) -> UpgradeIncrements:
        return build_upgrade_increments(self._upgrades)

    @property
    def max_benefit_cost(self) -> float:
        """The cost of the scope with the maximum possible benefit."""
        return self.cheapest_scope.cost + float(self._increments.total_cost.sum())

    def _apply_upgrades(self, selected_upgrades: Upgrades, gain_bound: float) -> CampaignScope:
        option_indices = self.cheapest_scope.option_indices.copy()
        option_indices[selected_upgrades.component_index] = selected_upgrades.option_index
        return self._build_scope(option_indices, self.cheapest_scope.benefit + gain_bound)

    def solve_for_benefit(self, benefit: float) -> CampaignScope:
        """Add increments in order until the scope reaches `benefit`. A cheaper scope that reaches it may exist."""
        cumulative_benefit = self.cheapest_scope.benefit + np.concatenate([[0], np.cumsum(self._increments.gain)])
        extra_cost = float(self._increments.total_cost[: np.searchsorted(cumulative_benefit, benefit)].sum())
        greedy_solution = solve_greedily(self._increments, extra_cost * (1 + COST_RELATIVE_TOLERANCE))
        return self._apply_upgrades(
            self._upgrades.select_rows(greedy_solution.upgrade_indices), greedy_solution.gain_bound
        )

    def solve_for_budget(self, budget: float, upgrade_limits: tuple[int, ...] = SOLVER_UPGRADE_LIMITS) -> CampaignScope:
        """Maximise the benefit within `budget`.

        Tries greedy selection, greedy selection after pruning, and the integer solver with each of `upgrade_limits`.
        Each method runs only if the previous one cannot prove its scope near-optimal.
        """
        spare_budget = max(budget * (1 + COST_RELATIVE_TOLERANCE) - self.cheapest_scope.cost, 0)
        upgrades, greedy_solution = self._upgrades, solve_greedily(self._increments, spare_budget)
        scope = self._apply_upgrades(upgrades.select_rows(greedy_solution.upgrade_indices), greedy_solution.gain_bound)
        if _is_near_optimal(scope):
            return scope

        upgrades = _prune_upgrades(upgrades, spare_budget)
        increments = build_upgrade_increments(upgrades)
        greedy_solution = solve_greedily(increments, spare_budget)
        scope = self._apply_upgrades(upgrades.select_rows(greedy_solution.upgrade_indices), greedy_solution.gain_bound)
        if _is_near_optimal(scope) or not len(upgrades.gain):
            return scope

        gain = float(upgrades.gain[greedy_solution.upgrade_indices].sum())
        incumbent_benefit = max(self.cheapest_scope.benefit, 0) + max(gain, float(upgrades.gain.max()))
        gain_bounds = _compute_upgrade_gain_bounds(upgrades, greedy_solution)
        is_undecided = gain_bounds >= gain
        large_indices = np.flatnonzero(
            is_undecided & np.isin(upgrades.group_index, select_large_groups(increments, incumbent_benefit))
        )
        large_indices = large_indices[np.argsort(-gain_bounds[large_indices], kind="stable")]
        for upgrade_limit in upgrade_limits:
            is_candidate, omitted_indices = is_undecided.copy(), large_indices[upgrade_limit:]
            is_candidate[omitted_indices] = False
            integer_solution = solve_upgrades(upgrades.select_rows(is_candidate), spare_budget, incumbent_benefit)
            gain_bound = max(integer_solution.gain_bound, gain_bounds[omitted_indices].max(initial=0))
            solver_scope = self._apply_upgrades(
                upgrades.select_rows(is_candidate).select_rows(integer_solution.upgrade_indices), gain_bound
            )
            scope = self._build_scope(
                select_better_scope(scope, solver_scope).option_indices,
                min(scope.benefit_bound, solver_scope.benefit_bound),
            )
            if scope.is_proven or not len(omitted_indices):
                break
        return scope


def select_better_scope(incumbent: CampaignScope, candidate: CampaignScope) -> CampaignScope:
    """Return the scope with the higher benefit; `incumbent` on a tie."""
    return candidate if candidate.benefit > incumbent.benefit else incumbent


def _is_near_optimal(scope: CampaignScope) -> bool:
    return scope.benefit_bound - scope.benefit <= _EARLY_STOP_GAP_FRACTION * abs(scope.benefit)
