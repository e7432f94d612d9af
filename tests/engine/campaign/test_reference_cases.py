import pytest
from pytest import approx

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.schema.core.records import to_records
from rbi_service.schema.results.campaigns import CAMPAIGN_ITEMS, OVER_TARGET_ITEMS
from rbi_service.services.campaigns.campaign_inputs import CampaignSpecification, parse_campaign_inputs
from tests.engine.campaign.mixed_site import solve_without_curve
from tests.support.cases import load_reference_cases
from tests.support.plant import build_component_site


def get_values_by_tag(rows, column_name):
    return {row["tag"]: row[column_name] for row in rows}


@pytest.fixture(scope="module", params=load_reference_cases("decisions"), ids=lambda case: case["name"])
def case(request):
    return request.param


@pytest.fixture(scope="module")
def solutions(case):
    """A (solution, expected values) pair for each budget of `case`."""
    site = build_component_site(case["components"], case["settings"], inspections=case["inspections"])
    prepared_site, results = prepare_site(site), assess_site(site).results
    pairs = []
    for expected in case["expected"]:
        inputs = parse_campaign_inputs(case["campaign"] | {"budget": expected["budget"]}, site.settings["rbi_date"])
        pairs.append(
            (solve_without_curve(prepared_site, results, CampaignSpecification(inputs, results).request), expected)
        )
    return pairs


def is_budget_too_small(expected):
    return expected["budget"] is not None and expected["budget"] < expected["least_cost"]


def test_cost_thresholds_match_reference_case(case, solutions):
    for solution, expected in solutions:
        for name in ("least_cost", "cost_to_hold"):
            assert solution.totals[name] == approx(expected[name], rel=case["rtol"])
        assert ("BUDGET_TOO_SMALL" in solution.totals["warnings"]) == is_budget_too_small(expected)


def test_benefit_matches_reference_case(case, solutions):
    for solution, expected in solutions:
        totals, best_benefit = solution.totals, expected["benefit"]
        if expected["budget"] is None or is_budget_too_small(expected):
            assert totals["benefit"] == approx(best_benefit, rel=case["rtol"])
        else:
            assert 0.99 * best_benefit <= totals["benefit"] <= best_benefit * (1 + case["rtol"])
            assert totals["benefit_bound"] >= best_benefit * (1 - case["rtol"])
            assert totals["cost"] <= expected["budget"]


def test_item_lists_match_reference_case(solutions):
    for solution, expected in solutions:
        assert solution.totals["cost"] == approx(solution.items["cost"].sum() + solution.items["access_cost"].sum())
        if "over_target" in expected:
            actual_reasons = get_values_by_tag(to_records(solution.over_target, OVER_TARGET_ITEMS), "reason")
            assert actual_reasons == get_values_by_tag(expected["over_target"], "reason")
        if "items" in expected:
            actual_grades = get_values_by_tag(to_records(solution.items, CAMPAIGN_ITEMS), "grades")
            assert actual_grades == get_values_by_tag(expected["items"], "grades")
