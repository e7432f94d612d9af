"""An exact solver for the campaign knapsack, which shares no code with the product's search."""

import numpy as np


def compute_best_benefits(options_by_equipment, access_costs, max_budget):
    """Return the maximum benefit for each integer budget up to `max_budget`, by dynamic programming.

    `options_by_equipment` has a list of components for each equipment item. A component is a list of options, each
    `(cost, benefit, has_work)`. An infeasible budget has a benefit of -inf.
    """

    def add_component(benefits, options):
        new_benefits = np.full(max_budget + 1, -np.inf)
        for cost, benefit, _ in options:
            if cost <= max_budget:
                new_benefits[cost:] = np.maximum(new_benefits[cost:], benefits[: max_budget + 1 - cost] + benefit)
        return new_benefits

    best_benefits = np.zeros(max_budget + 1)
    for components, access_cost in zip(options_by_equipment, access_costs, strict=True):
        without_access, with_access = best_benefits, add_component(best_benefits, [(access_cost, 0, True)])
        for options in components:
            without_access = add_component(without_access, [option for option in options if not option[2]])
            with_access = add_component(with_access, options)
        best_benefits = np.maximum(without_access, with_access)
    return best_benefits


def assert_near_optimal(cost, benefit, bound, budget, best_benefit):
    """Assert that a scope fits `budget`, that `bound` is valid, and that `benefit` is within 1 % of `bound`."""
    assert cost <= budget
    assert benefit <= best_benefit * (1 + 1e-9)
    assert best_benefit <= bound * (1 + 1e-9)
    assert benefit >= 0.99 * bound
