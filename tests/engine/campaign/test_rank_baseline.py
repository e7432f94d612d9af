import numpy as np
import pytest

from rbi_service.engine.campaign.rank_baseline import RankOrderSpending


@pytest.mark.parametrize(
    ("budget", "expected_benefit"),
    [
        (0, 0),
        (16, 24),
        (17, 1),
        (39, 13),
        (40, 29),
        (67, 3),
        (90, 31),
    ],
)
def test_rank_baseline_skips_unaffordable_items_and_pays_access_once(budget, expected_benefit):
    costs, benefits = np.array([10.0, 50, 10, 5, 5]), np.array([1.0, 2, 4, 8, 16])
    spending = RankOrderSpending(
        0, 0.0, costs, benefits, equipment_index=np.array([0, 1, 0, 2, 2]), unpaid_access_cost=np.array([7.0, 0, 3])
    )
    assert spending.compute_benefit(budget) == expected_benefit
