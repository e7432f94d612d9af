"""Lagrangian relaxation of the knapsack: the greedy order of upgrades, and an upper bound on a budget's gain.

For a given multiplier (gain per unit cost), each equipment independently takes the upgrades whose gain exceeds
their weighted cost. Lowering the multiplier from infinity adds one increment at a time, which defines their order.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints, RowArrays
from rbi_service.engine.campaign.dominance import is_first_in_group

_NO_UPGRADE = -1
"""The upgrade index of a component that keeps its cheapest option."""
# The number of increments, after the first unaffordable one, that are tried against the remaining budget.
_MAX_FILL_INCREMENT_COUNT = 5000


@dataclass(frozen=True)
class Upgrades(RowArrays):
    """Options with cost and gain relative to their component's cheapest option. Both increase within a component."""

    option_index: Ints
    component_index: Ints
    group_index: Ints
    """Components that share an unpaid access cost form one group. Every other component is a separate group."""
    access_cost: Floats
    """The group's access cost."""
    cost: Floats
    gain: Floats

    def compute_total_cost(self) -> float:
        """Sum the costs and each group's access cost. Each upgrade must belong to a different component."""
        return float(self.cost.sum() + self.access_cost[np.unique(self.group_index, return_index=True)[1]].sum())


@dataclass(frozen=True)
class UpgradeIncrements(RowArrays):
    """Increments from one upgrade of a component to the next, by descending `gain_per_cost`."""

    upgrade_index: Ints
    previous_upgrade_index: Ints
    component_index: Ints
    group_index: Ints
    access_cost: Floats
    pays_access: Bools
    """True for the first increment of each group."""
    cost: Floats
    gain: Floats
    gain_per_cost: Floats
    """Increments that jointly repay an access cost all have their mean ratio."""

    @property
    def total_cost(self) -> Floats:
        return self.cost + self.pays_access * self.access_cost


@dataclass(frozen=True)
class GreedySolution:
    """The upgrades that greedy selection takes within a budget, and the Lagrangian bound."""

    upgrade_indices: Ints
    gain_bound: float
    """An upper bound on the gain of any selection within the budget."""
    multiplier: float
    """The `gain_per_cost` of the first unaffordable increment; 0 if all are affordable."""


def _compute_gain_per_cost(gain: Floats, cost: Floats) -> Floats:
    return np.divide(gain, cost, out=np.full(len(gain), np.inf), where=cost > 0)


def _build_concave_increments(upgrades: Upgrades) -> UpgradeIncrements:
    """Build each component's upper concave hull: drop an upgrade if the next increment has more gain per cost."""
    upgrade_indices = np.arange(len(upgrades.cost))
    while True:
        remaining_upgrades = upgrades.select_rows(upgrade_indices)
        is_first = is_first_in_group(remaining_upgrades.component_index)
        cost, gain = (
            values - np.where(is_first, 0, np.roll(values, 1))
            for values in (remaining_upgrades.cost, remaining_upgrades.gain)
        )
        gain_per_cost = _compute_gain_per_cost(gain, cost)
        is_below_hull = ~np.roll(is_first, -1) & (np.roll(gain_per_cost, -1) > gain_per_cost)
        if not is_below_hull.any():
            previous_indices = np.where(is_first, _NO_UPGRADE, np.roll(upgrade_indices, 1))
            return UpgradeIncrements(
                upgrade_indices,
                previous_indices,
                remaining_upgrades.component_index,
                remaining_upgrades.group_index,
                remaining_upgrades.access_cost,
                is_first,
                cost,
                gain,
                gain_per_cost,
            )
        upgrade_indices = upgrade_indices[~is_below_hull]


def build_upgrade_increments(upgrades: Upgrades) -> UpgradeIncrements:
    """Convert `upgrades` to increments, sorted by descending gain per cost with the access costs included."""
    increments = _build_concave_increments(upgrades)
    increments = increments.select_rows(np.lexsort((-increments.gain_per_cost, increments.group_index)))
    # Accumulate per group, so that another group's large gains do not cause precision loss in small ones.
    cumulative = (
        pd.DataFrame({"gain": increments.gain, "cost": increments.cost}).groupby(increments.group_index).cumsum()
    )
    mean_gain_per_cost = _compute_gain_per_cost(
        cumulative["gain"].to_numpy(), cumulative["cost"].to_numpy() + increments.access_cost
    )
    opening_gain_per_cost = pd.Series(mean_gain_per_cost).groupby(increments.group_index).transform("max").to_numpy()
    gain_per_cost = np.minimum(increments.gain_per_cost, opening_gain_per_cost)
    return UpgradeIncrements(
        upgrade_index=increments.upgrade_index,
        previous_upgrade_index=increments.previous_upgrade_index,
        component_index=increments.component_index,
        group_index=increments.group_index,
        access_cost=increments.access_cost,
        pays_access=is_first_in_group(increments.group_index),
        cost=increments.cost,
        gain=increments.gain,
        gain_per_cost=gain_per_cost,
    ).select_rows(np.argsort(-gain_per_cost, kind="stable"))


def _fill_remaining_budget(increments: UpgradeIncrements, prefix_count: int, remaining_budget: float) -> Ints:
    """Return the upgrades reached by the first `prefix_count` increments and later ones within `remaining_budget`."""
    upgrade_by_component = np.full(increments.component_index.max(initial=0) + 1, _NO_UPGRADE)
    np.maximum.at(
        upgrade_by_component, increments.component_index[:prefix_count], increments.upgrade_index[:prefix_count]
    )
    is_open = np.zeros(increments.group_index.max(initial=0) + 1, dtype=bool)
    is_open[increments.group_index[:prefix_count]] = True
    unpaid_access_cost = np.where(
        is_open[increments.group_index[prefix_count:]], 0, increments.access_cost[prefix_count:]
    )
    affordable_offsets = np.flatnonzero(increments.cost[prefix_count:] + unpaid_access_cost <= remaining_budget)
    for increment_index in (prefix_count + affordable_offsets[:_MAX_FILL_INCREMENT_COUNT]).tolist():
        component_index = increments.component_index[increment_index]
        group_index = increments.group_index[increment_index]
        total_cost = increments.cost[increment_index] + (
            0 if is_open[group_index] else increments.access_cost[increment_index]
        )
        if (
            total_cost <= remaining_budget
            and upgrade_by_component[component_index] == increments.previous_upgrade_index[increment_index]
        ):
            upgrade_by_component[component_index] = increments.upgrade_index[increment_index]
            is_open[group_index] = True
            remaining_budget -= total_cost
    return upgrade_by_component[upgrade_by_component != _NO_UPGRADE]


def solve_greedily(increments: UpgradeIncrements, budget: float) -> GreedySolution:
    """Take `increments` in order within `budget`, and compute the Lagrangian bound."""
    cumulative_cost = np.concatenate([[0], np.cumsum(increments.total_cost)])
    prefix_count = int(np.searchsorted(cumulative_cost, budget, side="right")) - 1
    multiplier = float(increments.gain_per_cost[prefix_count]) if prefix_count < len(increments.gain_per_cost) else 0.0
    profitable_count = int(np.count_nonzero(increments.gain_per_cost > multiplier))
    gain_bound = float(
        increments.gain[:profitable_count].sum() + multiplier * (budget - cumulative_cost[profitable_count])
    )
    return GreedySolution(
        _fill_remaining_budget(increments, prefix_count, budget - cumulative_cost[prefix_count]), gain_bound, multiplier
    )
