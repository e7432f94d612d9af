import pytest

from tests.engine.campaign.mixed_site import AssessedSite
from tests.support.equipment import DRUM


@pytest.fixture(scope="module")
def drum_site():
    drum = DRUM | {"external_environment": "none"}
    drums = [drum | {"tag": "FAST", "corrosion_rate_mm_y": 0.25}, drum | {"tag": "SLOW", "corrosion_rate_mm_y": 0.05}]
    return AssessedSite({"components": drums}, risk_target_m2_per_year=None, pof_target_per_year=None)


@pytest.fixture(scope="module")
def large_campaign(drum_site):
    return drum_site.solve_campaign(budget=1e6, code_work=False)


def test_surplus_budget_is_spent_with_spare_budget_reason(large_campaign):
    assert large_campaign.items_by_tag["SLOW"]["reasons"] == ["spare_budget"]
    assert "avoids_risk" in large_campaign.items_by_tag["FAST"]["reasons"]


def test_suggested_smaller_budget_buys_99_percent_of_benefit(drum_site, large_campaign):
    large_totals = large_campaign.totals
    totals, items, _ = drum_site.solve_campaign(budget=large_totals["cost_of_most_benefit"], code_work=False)
    assert totals["cost"] < large_totals["cost"]
    assert 0.99 * large_totals["benefit"] <= totals["benefit"] < large_totals["benefit"]
    assert totals["cost_of_most_benefit"] is None
    assert list(items) == ["FAST"]
