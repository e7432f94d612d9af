"""Comparison baseline: the benefit of spending a budget in rank order, on grade A for every active mechanism."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rbi_service.arrays import Floats, Ints, build_mask
from rbi_service.engine.campaign.knapsack import COST_RELATIVE_TOLERANCE, AccessCosts
from rbi_service.engine.campaign.options import InspectionOptions


@dataclass(frozen=True)
class RankOrderSpending:
    """The all-A options in rank order, after work that is paid for first."""

    initial_cost: float
    initial_benefit: float
    cost: Floats
    """The cost of each component's all-A option, in rank order."""
    benefit: Floats
    equipment_index: Ints
    unpaid_access_cost: Floats

    @cached_property
    def _cumulative_cost(self) -> Floats:
        pays_access = build_mask(np.unique(self.equipment_index, return_index=True)[1], len(self.cost))
        return self.initial_cost + np.cumsum(
            np.append(0, self.cost + pays_access * self.unpaid_access_cost[self.equipment_index])
        )

    def compute_benefit(self, budget: float) -> float:
        """Compute the benefit of buying, in rank order, each option that still fits `budget`.

        The options before the first that does not fit are summed in one vectorised step.
        """
        budget *= 1 + COST_RELATIVE_TOLERANCE
        prefix_count = int(np.argmax(np.append(self._cumulative_cost[1:] > budget, True)))
        remaining_budget = budget - self._cumulative_cost[prefix_count]
        total_benefit = self.initial_benefit + self.benefit[:prefix_count].sum()
        unpaid_access_cost = self.unpaid_access_cost.copy()
        unpaid_access_cost[self.equipment_index[:prefix_count]] = 0
        for option_index in (prefix_count + np.flatnonzero(self.cost[prefix_count:] <= remaining_budget)).tolist():
            equipment_index = self.equipment_index[option_index]
            total_cost = self.cost[option_index] + unpaid_access_cost[equipment_index]
            if total_cost <= remaining_budget:
                remaining_budget -= total_cost
                total_benefit += self.benefit[option_index]
                unpaid_access_cost[equipment_index] = 0
        return float(total_benefit)


@dataclass(frozen=True)
class RankBaselines:
    """Rank-order spending without, and after, the required inspections."""

    without_required: RankOrderSpending
    """Omits the required inspections, so its benefit can exceed that of any allowed scope."""
    after_required: RankOrderSpending


def build_rank_baselines(
    rows: pd.DataFrame, access: AccessCosts, cheapest_options: InspectionOptions, min_cost: float
) -> RankBaselines:
    """Build both baselines from the offers' item `rows` and each component's cheapest allowed option.

    Both pay first for the work on valves, floors and bundles, whose benefit is in no sum. Otherwise the baseline
    could spend that part of the budget on inspections, and the scope could not.
    """
    cost, benefit = rows["all_a_cost"].to_numpy(), rows["all_a_benefit"].to_numpy()
    rank_order = np.argsort(rows["rank"].to_numpy(int))
    rank_order = rank_order[~np.isnan(cost[rank_order])]
    equipment_index = access.equipment_index[rank_order]
    is_paid = access.build_opened_mask(np.flatnonzero(cheapest_options.has_work))
    extra_cost = cost + rows["cost_without_benefit"].to_numpy() - cheapest_options.cost
    dated_indices = np.flatnonzero(rows["has_own_date"].to_numpy() & cheapest_options.has_work)
    is_opened_for_dated = access.build_opened_mask(dated_indices)
    return RankBaselines(
        without_required=RankOrderSpending(
            initial_cost=float(cheapest_options.cost[dated_indices].sum() + access.cost[is_opened_for_dated].sum()),
            initial_benefit=0.0,
            cost=cost[rank_order],
            benefit=benefit[rank_order],
            equipment_index=equipment_index,
            unpaid_access_cost=np.where(is_opened_for_dated, 0, access.cost),
        ),
        after_required=RankOrderSpending(
            initial_cost=min_cost,
            initial_benefit=float(cheapest_options.benefit.sum()),
            cost=extra_cost[rank_order],
            benefit=(benefit - cheapest_options.benefit)[rank_order],
            equipment_index=equipment_index,
            unpaid_access_cost=np.where(is_paid, 0, access.cost),
        ),
    )
