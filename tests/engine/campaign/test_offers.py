"""Valves, tank floors and bundles in a campaign."""

import pytest

from rbi_service import InputError
from rbi_service.schema.results.campaigns import SCOPE_REASONS
from tests.engine.campaign.mixed_site import MIXED_TABLES, AssessedSite
from tests.support.cases import assert_names_values

INCLUDED_WORK = {
    "NEW": {"valve_overhaul": "C"},
    "YOUNG": {"bundle_inspection": "B"},
    "E-1-B": {"bundle_replacement": "A"},
}


@pytest.fixture(scope="module")
def mixed_site():
    return AssessedSite(MIXED_TABLES)


@pytest.fixture(scope="module")
def zero_budget_campaign(mixed_site):
    return mixed_site.solve_campaign(budget=0)


@pytest.fixture(scope="module")
def customised_campaign(mixed_site):
    return mixed_site.solve_campaign(code_work=False, include=INCLUDED_WORK, exclude=["FAILED"])


def test_due_items_are_required_at_their_price_with_no_benefit(zero_budget_campaign):
    dated_items = {tag: item for tag, item in zero_budget_campaign.items_by_tag.items() if tag not in ("V-1", "T-1-C1")}
    assert {tag: (list(item["grades"]), item["cost"]) for tag, item in dated_items.items()} == {
        "PSV-1": (["valve_overhaul"], 5000),
        "LOST": (["valve_overhaul"], 2500),
        "HIGH": (["valve_overhaul"], 2500),
        "T-1-F": (["tank_internal"], 250_000),
        "E-1-B": (["bundle_inspection"], 15_000),
        "FAILED": (["bundle_replacement"], 57_000),
    }
    assert {(item["required"], item["benefit"]) for item in dated_items.values()} == {(True, 0)}


@pytest.mark.parametrize(
    ("tag", "is_placeholder"),
    [
        ("E-1-B", True),
        ("FAILED", False),
    ],
)
def test_cost_is_placeholder_unless_supplied(zero_budget_campaign, tag, is_placeholder):
    assert zero_budget_campaign.items_by_tag[tag]["placeholder_cost"] == is_placeholder


@pytest.mark.parametrize(
    ("tag", "expected"),
    [
        pytest.param("V-1", ["thinning"], id="drum"),
        pytest.param("T-1-F", ["tank_internal"], id="floor"),
        pytest.param("E-1-B", [], id="bundle"),
    ],
)
def test_readings_are_required_only_for_walls(zero_budget_campaign, tag, expected):
    assert zero_budget_campaign.items_by_tag[tag]["readings_needed"] == expected


def test_total_cost_is_sum_of_required_work_and_access(zero_budget_campaign):
    totals, items, _ = zero_budget_campaign
    assert totals["access_cost"] == 9700
    assert totals["cost"] == totals["least_cost"] == sum(item["cost"] for item in items.values()) + 9700


def test_items_that_remain_over_target_have_reasons(zero_budget_campaign):
    reasons = zero_budget_campaign.over_target_reasons
    assert (reasons["HIGH"], reasons["E-1-B"]) == ("needs_repair", "not_holdable")
    assert "LOST" not in reasons


def test_campaign_warns_of_small_budget_missing_data_and_default_costs(zero_budget_campaign):
    assert zero_budget_campaign.totals["warnings"] == [
        "BUDGET_TOO_SMALL",
        "CAMPAIGN_DATA_LACKING",
        "DEFAULT_INSPECTION_COSTS",
    ]


def test_failed_items_are_in_scope_with_failure_as_reason(mixed_site):
    items = mixed_site.solve_campaign(code_work=False).items_by_tag
    assert items["HIGH"]["reasons"] == ["failed_test", "leaked_in_test", "failed_check"]
    assert items["FAILED"]["reasons"] == ["tubes_failed"]
    assert items["HIGH"]["why"].startswith(SCOPE_REASONS["failed_test"])


def test_code_work_and_excluded_items_are_omitted(customised_campaign):
    assert not customised_campaign.items_by_tag.keys() & {"LOST", "T-1-F", "FAILED"}


def test_included_work_is_in_scope_and_overhaul_is_always_grade_a(customised_campaign):
    actual = {tag: customised_campaign.items_by_tag[tag]["grades"] for tag in INCLUDED_WORK}
    assert actual == INCLUDED_WORK | {"NEW": {"valve_overhaul": "A"}}


def test_estimated_replacement_cost_raises_warning(customised_campaign):
    assert customised_campaign.items_by_tag["E-1-B"]["cost"] == 4_020_000
    assert "REPLACEMENT_COST_ESTIMATED" in customised_campaign.totals["warnings"]


def test_excluded_required_item_is_reported(customised_campaign):
    assert customised_campaign.totals["excluded_required"] == ["FAILED"]
    assert customised_campaign.over_target_reasons["FAILED"] == "needs_repair"


@pytest.mark.parametrize(
    ("tag", "work"),
    [
        ("PSV-1", "thinning"),
        ("V-1", "valve_overhaul"),
        ("T-1-F", "thinning"),
    ],
)
def test_included_work_for_wrong_equipment_kind_is_rejected(mixed_site, tag, work):
    with pytest.raises(InputError) as error:
        mixed_site.solve_campaign(include={tag: {work: "A"}})
    (problem,) = error.value.problems
    assert (problem.code, problem.column) == ("INCONSISTENT", f"include.{tag}")
    assert_names_values(problem.message, [tag, work])


def test_valve_and_excluded_floor_add_no_access_cost(mixed_site):
    totals, items, _ = mixed_site.solve_campaign(exclude=["V-1", "T-1-F"])
    assert {"PSV-1", "T-1-C1"} <= items.keys()
    assert totals["access_cost"] == 100


def test_cost_of_dated_items_is_not_spent_by_rank(mixed_site):
    totals, items, _ = mixed_site.solve_campaign(budget=0, code_work=False, exclude=["T-1-C1"])
    assert "V-1" not in items
    assert totals["cost"] > 70_000
    assert totals["benefit_by_rank"] == 0


def test_target_date_after_plan_horizon_requires_work():
    short_plan_site = AssessedSite(MIXED_TABLES, plan_horizon_days=30, risk_target_m2_per_year=400)
    assert short_plan_site.results_by_tag["E-1-B"]["target_date"] is None
    assert short_plan_site.solve_campaign().items_by_tag["E-1-B"]["reasons"] == ["target_date"]
