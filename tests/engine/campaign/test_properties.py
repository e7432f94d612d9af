"""Campaigns on random sites, compared with exact solutions that enumerate every option."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from rbi_service.engine.assessment.pipeline import assess_chunk_items, assess_site
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.campaign import campaign_pipeline
from rbi_service.engine.campaign.prices import build_inspection_prices
from rbi_service.engine.campaign.request import CampaignParameters
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.total_factor import PlannedInspections
from rbi_service.engine.dates import parse_epoch_day
from tests.engine.campaign.exact_solver import assert_near_optimal, compute_best_benefits
from tests.engine.campaign.mixed_site import solve_without_curve
from tests.support.equipment import RUN_SETTINGS
from tests.support.plant import build_component_row, build_component_site

START_DAY, END_DAY = parse_epoch_day("2027-04-01"), parse_epoch_day("2032-04-01")
CRACKING_MECHANISMS = ("ssc", "hic_h2s", "amine", "caustic", "carbonate", "hsc_hf", "hic_hf")
# The exact solver needs small integer costs, so it counts in multiples of this.
COST_STEP = 10


def build_random_site(seed, max_cracking_count):
    rng, rows = np.random.default_rng(seed), []
    for index in range(10):
        mechanisms = rng.choice(
            CRACKING_MECHANISMS, max_cracking_count if index == 0 else rng.integers(0, 4), replace=False
        )
        rows.append(
            build_component_row(
                f"L-{index}",
                **{f"{name}_susceptibility": rng.choice(["low", "medium", "high"]) for name in mechanisms},
                material="carbon_steel",
                in_service_date=f"{rng.integers(1990, 2022)}-01-01",
                thickness_mm=rng.uniform(8, 12),
                min_thickness_mm=3,
                corrosion_rate_mm_y=rng.uniform(0.01, 0.16),
                thinning_type=rng.choice(["general", "local"]),
                external_environment=rng.choice(["none", "severe"]),
                pressure_kpag=rng.choice([1, 4000]),
                equipment=f"E-{index % 4}",
                access_cost=rng.choice([0, 0, 30_000]),
                inspection_cost_factor=1 if index == 0 else rng.choice([0, 1, 2]),
            )
        )
    return build_component_site(rows, RUN_SETTINGS)


def iterate_option_tables(site):
    """Yield a table for each component, with a row for each allowed combination of grades."""
    assessment = assess_chunk_items(prepare_site(site).chunks_by_kind["component"])
    damage, component_count = assessment.damage_assessment.damage, len(assessment.inputs)
    prices = build_inspection_prices(assessment.damage_assessment.inputs)
    days, margin_mm = np.linspace(START_DAY, END_DAY, 9), site.settings["thickness_margin_mm"]
    plans = [
        PlannedInspections(np.full(component_count, START_DAY), dict.fromkeys(prices, np.full(component_count, grade)))
        for grade in Grade
    ]
    factors_by_day = [[damage.compute_factors(day, plan) for plan in plans] for day in days]
    for row in range(component_count):
        mechanisms = [name for name in damage.list_inspectable_mechanisms() if damage.is_active(name)[row]]
        grades = dict(
            zip(mechanisms, np.array(list(itertools.product(range(5), repeat=len(mechanisms)))).T, strict=True)
        )
        option_count = 5 ** len(mechanisms)
        summation, no_inspection = (
            damage.summation.select_rows(np.full(option_count, row)),
            np.full(option_count, Grade.E),
        )
        total_df = np.array(
            [
                summation.sum_factors(
                    {
                        name: np.array([factors[name][row] for factors in factors_by_grade])[
                            grades.get(name, no_inspection)
                        ]
                        for name in factors_by_grade[0]
                    }
                )
                for factors_by_grade in factors_by_day
            ]
        )
        risk = total_df * assessment.model.pof_per_df[row] * assessment.impact.consequence_area_m2[row]
        has_required_readings = [
            grades[name] <= Grade.C
            for name in mechanisms
            if np.floor(damage.compute_end_of_life_day(name, margin_mm)[row]) <= END_DAY
        ]
        has_dominant_grade_a = [
            grades[name] == Grade.A
            for name in mechanisms
            if factors_by_day[-1][Grade.E][name][row] >= 0.1 * total_df[-1, -1]
        ]
        all_options = np.ones(option_count, dtype=bool)
        is_allowed = np.all([all_options, *has_required_readings], axis=0)
        meets_limit = total_df[-1] <= assessment.plan.df_limit[row]
        columns = {
            "cost": sum(prices[name].cost[row, grades[name]] for name in mechanisms).astype(int) // COST_STEP,
            "benefit": np.trapezoid(risk[:, -1:] - risk, days / 365.25, axis=0),
            "has_work": np.arange(option_count) < option_count - 1,
            "is_sufficient": meets_limit
            if (meets_limit & is_allowed).any()
            else np.all([all_options, *has_dominant_grade_a], axis=0),
        }
        yield pd.DataFrame(columns)[is_allowed]


def list_undominated_options(option_table):
    best_options = option_table.groupby(["cost", "has_work"], as_index=False)["benefit"].max().sort_values("cost")
    keep_mask = (best_options["benefit"] >= best_options["benefit"].cummax()) | ~best_options["has_work"]
    return list(best_options.loc[keep_mask, ["cost", "benefit", "has_work"]].itertuples(index=False))


def compute_site_benefits(site, option_tables):
    """Return the maximum benefit for each multiple of `COST_STEP`, choosing from `option_tables`."""
    groups = site.get_complete_table("components").groupby("equipment")
    access_costs = (groups["access_cost"].max() // COST_STEP).astype(int).tolist()
    options = [
        [list_undominated_options(option_tables[index]) for index in indices] for indices in groups.indices.values()
    ]
    return compute_best_benefits(options, access_costs, max_budget=60_000)


@dataclass
class Comparison:
    """A campaign that the product solved, and the exact values for the same site."""

    solve_arguments: tuple
    solution: object
    budget: int
    min_cost: int
    cost_to_hold: int
    allowed_benefits: np.ndarray
    sufficient_benefits: np.ndarray


@pytest.fixture(
    scope="module",
    params=[
        pytest.param((1, 5, False), id="budget too small to hold targets"),
        pytest.param((2, 4, True), id="budget holds targets"),
    ],
)
def comparison(request):
    seed, max_cracking_count, can_hold_targets = request.param
    site = build_random_site(seed, max_cracking_count)
    option_tables = list(iterate_option_tables(site))
    allowed_benefits = compute_site_benefits(site, option_tables)
    sufficient_benefits = compute_site_benefits(site, [rows[rows["is_sufficient"]] for rows in option_tables])
    min_cost, cost_to_hold = (
        COST_STEP * int(np.argmax(np.isfinite(benefits))) for benefits in (allowed_benefits, sufficient_benefits)
    )
    budget = cost_to_hold + 9000 if can_hold_targets else (min_cost + cost_to_hold) // (2 * COST_STEP) * COST_STEP
    arguments = (
        prepare_site(site),
        assess_site(site).results,
        CampaignParameters(START_DAY, END_DAY, budget, code_work=False),
    )
    return Comparison(
        arguments,
        campaign_pipeline.solve_campaign(*arguments),
        budget,
        min_cost,
        cost_to_hold,
        allowed_benefits,
        sufficient_benefits,
    )


@pytest.fixture
def curve(comparison):
    return pd.DataFrame(comparison.solution.totals["curve"])


def test_cost_thresholds_are_exact(comparison):
    totals = comparison.solution.totals
    assert (totals["least_cost"], totals["cost_to_hold"]) == (comparison.min_cost, comparison.cost_to_hold)


def test_scope_is_near_optimal(comparison):
    totals, budget = comparison.solution.totals, comparison.budget
    benefits = comparison.sufficient_benefits if budget >= comparison.cost_to_hold else comparison.allowed_benefits
    assert_near_optimal(
        totals["cost"], totals["benefit"], totals["benefit_bound"], budget, benefits[budget // COST_STEP]
    )


def test_item_benefits_sum_to_total(comparison):
    assert comparison.solution.items["benefit"].sum() == approx(comparison.solution.totals["benefit"])


def test_curve_increases_from_minimum_cost_to_maximum_benefit(comparison, curve):
    assert len(curve) >= 20
    assert curve["budget"][0] == comparison.min_cost
    assert curve["benefit"].is_monotonic_increasing
    assert curve["benefit"].iloc[-1] == approx(comparison.allowed_benefits[-1])


@pytest.mark.parametrize(
    ("column_name", "exact_attribute"),
    [
        ("benefit", "allowed_benefits"),
        ("benefit_holding_targets", "sufficient_benefits"),
    ],
)
def test_curve_is_within_one_percent_of_exact_benefits(comparison, curve, column_name, exact_attribute):
    expected = getattr(comparison, exact_attribute)[(curve["budget"] / COST_STEP + 1e-6).astype(int)]
    assert (curve[column_name].notna() == np.isfinite(expected)).all()
    assert curve[column_name].between(0.99 * expected, expected * (1 + 1e-9))[np.isfinite(expected)].all()


def test_rank_baseline_does_not_exceed_optimised_benefit(curve):
    assert (curve["benefit_by_rank_after_required"] <= curve["benefit"] / 0.99).all()


def test_scope_does_not_depend_on_chunk_size(comparison, monkeypatch):
    monkeypatch.setattr(campaign_pipeline, "CHUNK_ROW_COUNT", 6)
    pd.testing.assert_frame_equal(solve_without_curve(*comparison.solve_arguments).items, comparison.solution.items)
