from rbi_service import assess
from rbi_service.example.plant import generate_plant
from tests.support.plant import assess_component_rows, build_component_row


def test_rank_ties_are_broken_by_pof_and_then_tag():
    rows = [build_component_row(tag, fluid="nitrogen", damage_factor=df) for tag, df in (("B", 1), ("A", 1), ("C", 5))]
    assert [result["rank"] for result in assess_component_rows(rows)] == [3, 2, 1]


def test_rank_by_financial_sorts_by_financial_risk():
    results = assess(generate_plant(60).tables["components"], settings={"rank_by": "financial"}).results
    assert results["financial_risk_per_year"].is_monotonic_decreasing
    assert not results["risk_m2_per_year"].is_monotonic_decreasing
