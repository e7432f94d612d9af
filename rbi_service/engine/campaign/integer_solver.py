"""Mixed-integer solution, with scipy, of the upgrades that the Lagrangian relaxation leaves undecided.

Only groups with a large increment become integer variables. The others are treated as divisible, and enter as one
concave curve of gain against budget, bounded from above by its tangents.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from rbi_service.arrays import Floats, Ints
from rbi_service.engine.campaign.upgrade_increments import (
    UpgradeIncrements,
    Upgrades,
    build_upgrade_increments,
    solve_greedily,
)

# Each is a fraction of the benefit that may be lost. Their sum is below the documented optimality gap of 1 %.
_SOLVER_GAP_FRACTION, _SMALL_INCREMENT_FRACTION, _TANGENT_SPACING_FRACTION = 0.003, 0.002, 0.002
# The solver's tolerances are absolute, so the incumbent benefit and the budget are each scaled to this value.
_SOLVER_SCALE = 1e4
# A node limit, unlike a time limit, gives a deterministic result.
_MAX_NODE_COUNT = 2000
# The solver's tolerances can let a scope slightly exceed the budget. It is then re-solved with this fraction reserved.
_BUDGET_RESERVE_FRACTION = 1e-5


@dataclass(frozen=True)
class IntegerSolution:
    """The selected upgrades, and an upper bound on the gain of any selection within the budget."""

    upgrade_indices: Ints
    gain_bound: float


def _compute_tangents(increments: UpgradeIncrements, budget: float, gain_spacing: float) -> tuple[Floats, Floats]:
    """Compute the slopes and intercepts of tangents above the gain curve, one per `gain_spacing` within `budget`."""
    cumulative_cost, cumulative_gain = (
        np.concatenate([[0], np.cumsum(values)]) for values in (increments.total_cost, increments.gain)
    )
    gain_per_cost = np.append(increments.gain_per_cost, 0)
    last_index = int(np.searchsorted(cumulative_cost, budget, side="right")) - 1
    sample_indices = np.append(
        np.unique(cumulative_gain[: last_index + 1] // gain_spacing, return_index=True)[1], last_index
    )
    # A tangent touches the curve at the first increment with its slope. Tangents too steep for the solver are dropped.
    tangent_indices = np.unique(np.searchsorted(-gain_per_cost, -gain_per_cost[sample_indices]))
    tangent_indices = tangent_indices[gain_per_cost[tangent_indices] * budget <= 1e9 * gain_spacing]
    slope = gain_per_cost[tangent_indices]
    return slope, cumulative_gain[tangent_indices] - slope * cumulative_cost[tangent_indices]


def _solve_milp(
    large_upgrades: Upgrades, small_increments: UpgradeIncrements, budget: float, incumbent_benefit: float
) -> tuple[Ints, float]:
    """Return the indices of the `large_upgrades` to select, and an upper bound on the total gain.

    The variables are one binary per upgrade, one binary per group's access, and the cost and gain of
    `small_increments`.
    """
    upgrade_count = len(large_upgrades.cost)
    gain_scale = _SOLVER_SCALE / incumbent_benefit
    cost_scale = _SOLVER_SCALE / budget
    _, component_first_row, component_index = np.unique(
        large_upgrades.component_index, return_index=True, return_inverse=True
    )
    _, group_first_row, group_index = np.unique(large_upgrades.group_index, return_index=True, return_inverse=True)
    component_count, group_count = len(component_first_row), len(group_first_row)
    slope, intercept = _compute_tangents(small_increments, budget, _TANGENT_SPACING_FRACTION * incumbent_benefit)

    upgrade_matrix = sparse.coo_array(
        (np.ones(upgrade_count), (component_index, np.arange(upgrade_count))), (component_count, upgrade_count)
    )
    access_matrix = sparse.coo_array(
        (np.ones(component_count), (np.arange(component_count), group_index[component_first_row]))
    )
    matrix = sparse.block_array(
        [
            # A component takes at most one upgrade, and only if its group's access is paid.
            [upgrade_matrix, -access_matrix, None],
            # The total cost is within the budget.
            [
                [large_upgrades.cost * cost_scale],
                [large_upgrades.access_cost[group_first_row] * cost_scale],
                sparse.coo_array([[1, 0]]),
            ],
            # The gain of the small increments is below every tangent.
            [None, None, sparse.coo_array(np.column_stack([-slope * gain_scale / cost_scale, np.ones(len(slope))]))],
        ]
    )
    upper_bounds = np.concatenate([np.zeros(component_count), [_SOLVER_SCALE], intercept * gain_scale])
    binary_ones = np.ones(upgrade_count + group_count)
    result = milp(
        -np.concatenate([large_upgrades.gain * gain_scale, np.zeros(group_count), [0, 1]]),
        integrality=np.append(binary_ones, [0, 0]),
        bounds=Bounds(0, np.append(binary_ones, [_SOLVER_SCALE, small_increments.gain.sum() * gain_scale])),
        constraints=LinearConstraint(matrix, ub=upper_bounds),
        options={"mip_rel_gap": _SOLVER_GAP_FRACTION, "presolve": False, "node_limit": _MAX_NODE_COUNT},
    )
    if result.x is None:
        raise ArithmeticError(
            f"milp found no solution for {upgrade_count} upgrades with budget={budget}: {result.message}"
        )
    return np.flatnonzero(result.x[:upgrade_count] > 0.5), -result.mip_dual_bound / gain_scale


def select_large_groups(increments: UpgradeIncrements, incumbent_benefit: float) -> Ints:
    """Select the groups with an increment that gains more than `_SMALL_INCREMENT_FRACTION` of `incumbent_benefit`."""
    # Increments that jointly repay an access cost count as one, because a subset of them gains less than pro rata.
    opening_gain_per_cost = (
        pd.Series(increments.gain_per_cost).groupby(increments.group_index).transform("first").to_numpy()
    )
    opening_gain = np.bincount(
        increments.group_index,
        increments.gain * (increments.gain_per_cost == opening_gain_per_cost) * (increments.access_cost > 0),
    )
    effective_gain = np.maximum(increments.gain, opening_gain[increments.group_index])
    return np.unique(increments.group_index[effective_gain > _SMALL_INCREMENT_FRACTION * incumbent_benefit])


def solve_upgrades(upgrades: Upgrades, budget: float, incumbent_benefit: float) -> IntegerSolution:
    """Select `upgrades` within `budget`: large groups by integer programming, and the others greedily.

    Each upgrade must be affordable by itself. `incumbent_benefit` is a positive benefit of a known feasible selection.
    """
    increments = build_upgrade_increments(upgrades)
    large_groups = select_large_groups(increments, incumbent_benefit)
    if not len(large_groups):
        greedy_solution = solve_greedily(increments, budget)
        return IntegerSolution(greedy_solution.upgrade_indices, greedy_solution.gain_bound)

    large_indices = np.flatnonzero(np.isin(upgrades.group_index, large_groups))
    large_upgrades = upgrades.select_rows(large_indices)
    small_increments = increments.select_rows(np.flatnonzero(~np.isin(increments.group_index, large_groups)))
    selected_indices, gain_bound = _solve_milp(large_upgrades, small_increments, budget, incumbent_benefit)
    if large_upgrades.select_rows(selected_indices).compute_total_cost() > budget:
        selected_indices, _ = _solve_milp(
            large_upgrades, small_increments, budget * (1 - _BUDGET_RESERVE_FRACTION), incumbent_benefit
        )
    small_solution = solve_greedily(
        small_increments, max(budget - large_upgrades.select_rows(selected_indices).compute_total_cost(), 0)
    )
    return IntegerSolution(
        np.concatenate([large_indices[selected_indices], small_solution.upgrade_indices]), gain_bound
    )
