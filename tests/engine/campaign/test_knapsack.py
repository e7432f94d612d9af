"""The knapsack search, compared with exact solutions."""

from unittest.mock import Mock

import numpy as np
import pytest

from rbi_service.engine.campaign import knapsack as knapsack_module
from rbi_service.engine.campaign.knapsack import AccessCosts, Knapsack
from rbi_service.engine.campaign.options import InspectionOptions
from rbi_service.engine.damage.history.readings import Grade
from tests.engine.campaign.exact_solver import assert_near_optimal, compute_best_benefits


def build_options(component_indices, costs, benefits, has_work):
    """Build options with one mechanism each, all allowed and all sufficient."""
    all_rows = np.ones(len(component_indices), dtype=bool)
    return InspectionOptions(
        component_indices, np.where(has_work, Grade.A, Grade.E)[:, None], costs * 1.0, benefits, all_rows, all_rows
    )


def build_knapsack(options, option_count, equipment_indices, access_costs):
    return Knapsack(options, np.ones(option_count, dtype=bool), AccessCosts(equipment_indices, access_costs * 1.0))


def build_random_problem(seed):
    """Return a knapsack, and its options and access costs for `compute_best_benefits`.

    The seeds cover narrow and wide ranges of benefit, free options, required work, and access that dominates the cost.
    """
    rng = np.random.default_rng(seed)
    component_count = int(rng.choice([3, 12, 40, 250]))
    equipment_indices = np.unique(
        rng.integers(0, rng.choice([2, component_count]), component_count), return_inverse=True
    )[1]
    access_costs = rng.choice([0, 0, 5, 400], equipment_indices.max() + 1)
    scale, sigma = rng.choice([1e-14, 1, 1e9]), rng.choice([0.05, 1, 6])
    rows = []
    for index in range(component_count):
        benefit_scale = scale * rng.lognormal(0, sigma)
        if rng.random() < 0.85:
            rows.append((index, 0, 0.0, False))
        for cost in rng.choice([0, *range(1, 40), 300], rng.integers(1, 5)):
            rows.append((index, int(cost), benefit_scale * (cost + 3) ** 0.7 * rng.uniform(0.8, 1), True))
    rows.sort(key=lambda row: (row[0], row[1], -row[2]))
    options = build_options(*map(np.array, zip(*rows, strict=True)))
    options_by_component = [[row[1:] for row in rows if row[0] == index] for index in range(component_count)]
    options_by_equipment = [
        [options_by_component[index] for index in np.flatnonzero(equipment_indices == equipment_index)]
        for equipment_index in range(len(access_costs))
    ]
    return build_knapsack(options, len(rows), equipment_indices, access_costs), options_by_equipment, access_costs


def test_solve_for_budget_is_within_one_percent_of_valid_bound(monkeypatch):
    solver_spy = Mock(wraps=knapsack_module.solve_upgrades)
    monkeypatch.setattr(knapsack_module, "solve_upgrades", solver_spy)
    for seed in range(16):
        knapsack, options_by_equipment, access_costs = build_random_problem(seed)
        min_cost = round(knapsack.cheapest_scope.cost)
        best_benefits = compute_best_benefits(options_by_equipment, access_costs, min_cost + 1500)
        assert np.argmax(np.isfinite(best_benefits)) == min_cost
        for budget in min_cost + np.array([0, 7, 60, 420, 1500]):
            scope = knapsack.solve_for_budget(budget)
            assert_near_optimal(scope.cost, scope.benefit, scope.benefit_bound, budget, best_benefits[budget])
    assert solver_spy.call_count > 10, "Too few problems reached the mixed-integer solver."


@pytest.mark.parametrize(
    ("components_per_equipment", "access_cost", "expected_benefit"),
    [
        (1, 0, 8.0),
        (4, 4000, 4.0),
        (6000, 4000, 4.0),
    ],
)
def test_solve_for_budget_proves_optimum_for_6000_identical_components(
    components_per_equipment, access_cost, expected_benefit
):
    """Each component offers a benefit of 1 for a cost of 1,200, and the budget is not a multiple of 1,200."""
    has_work = np.tile([False, True], 6000)
    options = build_options(np.repeat(np.arange(6000), 2), 1200 * has_work, 1.0 * has_work, has_work)
    equipment_indices = np.arange(6000) // components_per_equipment
    access_costs = np.full(equipment_indices.max() + 1, access_cost)
    scope = build_knapsack(options, len(has_work), equipment_indices, access_costs).solve_for_budget(9900)
    assert scope.benefit == expected_benefit
    assert scope.is_proven
