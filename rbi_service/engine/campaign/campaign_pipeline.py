"""The campaign pipeline: collect offers, select the scope, and build its tables, totals and budget curve.

`allowed_knapsack` selects among all allowed options; `target_knapsack` only among the sufficient ones, which hold
the component's target, or are the best effort where no option does.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Floats
from rbi_service.engine.assessment.kind_registry import COMPONENT_KIND, EQUIPMENT_KINDS
from rbi_service.engine.assessment.preparation import PreparedSite
from rbi_service.engine.bundles import bundle_adapter
from rbi_service.engine.campaign import scope_tables
from rbi_service.engine.campaign.knapsack import (
    SOLVER_UPGRADE_LIMITS,
    AccessCosts,
    CampaignScope,
    Knapsack,
    covers_cost,
    select_better_scope,
)
from rbi_service.engine.campaign.offers import Offers, build_component_offers, build_dated_offers, concatenate_offers
from rbi_service.engine.campaign.rank_baseline import RankBaselines, build_rank_baselines
from rbi_service.engine.campaign.request import CampaignParameters
from rbi_service.engine.dates import to_epoch_days
from rbi_service.engine.equipment.kind import Chunk
from rbi_service.engine.tanks import tank_adapter
from rbi_service.engine.valves import valve_adapter
from rbi_service.schema.core.comparison import find_text_indices, is_text_in, take_rows_or_blank
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.spelling_variants import unify_spellings
from rbi_service.schema.results.campaigns import (
    CANNOT_WAIT_ITEMS,
    IDENTIFYING_RESULT_COLUMNS,
    CampaignCounts,
    CampaignTotals,
    CurvePoint,
)

# Smaller than a run's chunks, because each component has 45 damage factors per mechanism.
CHUNK_ROW_COUNT = 10_000
# The fraction of the run time that is spent on building the offers.
_OFFERS_PROGRESS_FRACTION = 0.8
_MAX_SKIPPED_TAGS = 10
_LEAN_BENEFIT_FRACTION, _LEAN_BUDGET_RATIO = 0.99, 1.1
_OFFER_BUILDERS_BY_KIND: Mapping[str, Callable[[Chunk, CampaignParameters], Offers]] = {
    COMPONENT_KIND.name: build_component_offers,
    tank_adapter.TankCourseKind.name: build_component_offers,
    tank_adapter.TankFloorKind.name: build_dated_offers,
    valve_adapter.ValveKind.name: build_dated_offers,
    bundle_adapter.BundleKind.name: build_dated_offers,
}
_CURVE_BUDGET_COUNT = 21


def _sample_budgets(min_cost: float, max_cost: float) -> Floats:
    """Sample budgets from `min_cost` to `max_cost` with cubic spacing: densest at first, where most benefit is gained.

    >>> _sample_budgets(1000, 9000)[[0, 1, 10, 20]].tolist()
    [1000.0, 1001.0, 2000.0, 9000.0]
    """
    return min_cost + (max_cost - min_cost) * np.arange(_CURVE_BUDGET_COUNT) ** 3 / (_CURVE_BUDGET_COUNT - 1) ** 3


def build_budget_curve(
    allowed_knapsack: Knapsack,
    target_knapsack: Knapsack,
    rank_baselines: RankBaselines,
    extra_budgets: Iterable[float],
    report_progress: Callable[[], object],
) -> list[CurvePoint]:
    """Compute the benefit at the sampled budgets and at `extra_budgets`.

    A scope that fits one budget is a candidate for the next, so every series is non-decreasing.
    """
    min_cost, target_cost = allowed_knapsack.cheapest_scope.cost, target_knapsack.cheapest_scope.cost
    max_cost = max(allowed_knapsack.max_benefit_cost, target_cost)
    sampled_budgets = _sample_budgets(min_cost, max_cost).tolist()
    inner_budgets = {budget for budget in (target_cost, *extra_budgets) if min_cost < budget < max_cost}
    budgets = sorted([*sampled_budgets, *inner_budgets - set(sampled_budgets)])
    best_scope, best_target_scope, points = allowed_knapsack.cheapest_scope, target_knapsack.cheapest_scope, []
    for budget in budgets:
        report_progress()
        best_scope = select_better_scope(
            best_scope, allowed_knapsack.solve_for_budget(budget, SOLVER_UPGRADE_LIMITS[:1])
        )
        covers_targets = covers_cost(budget, target_cost)
        if covers_targets:
            best_target_scope = select_better_scope(
                best_target_scope, target_knapsack.solve_for_budget(budget, SOLVER_UPGRADE_LIMITS[:1])
            )
            best_scope = select_better_scope(best_scope, best_target_scope)
        points.append(
            CurvePoint(
                budget=budget,
                cost=best_scope.cost,
                benefit=best_scope.benefit,
                benefit_holding_targets=best_target_scope.benefit if covers_targets else None,
                benefit_by_rank=rank_baselines.without_required.compute_benefit(budget),
                benefit_by_rank_after_required=rank_baselines.after_required.compute_benefit(budget),
            )
        )
    return points


@dataclass(frozen=True)
class CampaignSolution:
    """The totals and tables of a solved campaign."""

    totals: CampaignTotals
    items: pd.DataFrame
    over_target: pd.DataFrame
    cannot_wait: pd.DataFrame
    locations: pd.DataFrame
    """The thickness measurement locations of `items`."""


def _iterate_priced_chunks(prepared: PreparedSite, tags: pd.Series) -> Iterator[Chunk]:
    """Yield chunks of the items in `tags` whose kind has an offer builder."""
    chunks_by_kind = {
        kind_name: chunk.select_items(np.flatnonzero(is_text_in(chunk.items["tag"], tags)))
        for kind_name, chunk in prepared.chunks_by_kind.items()
        if kind_name in _OFFER_BUILDERS_BY_KIND
    }
    return replace(prepared, chunks_by_kind=chunks_by_kind).iterate_chunks(CHUNK_ROW_COUNT)


def _build_access_costs(rows: pd.DataFrame) -> AccessCosts:
    """Build each equipment's access cost: the maximum over its components. Removing a valve needs no access."""
    equipment_index = scope_tables.factorize_equipment(rows["equipment"].where(rows["needs_access"]))
    cost = np.zeros(equipment_index.max() + 1)
    np.maximum.at(cost, equipment_index, rows["access_cost"].to_numpy())
    return AccessCosts(equipment_index, cost)


def _select_scope(allowed_knapsack: Knapsack, target_knapsack: Knapsack, budget: float | None) -> CampaignScope:
    """Select the scope for `budget`; without one, the cheapest scope that holds the targets.

    Targets take priority over benefit once `budget` covers them all. Required work is never dropped to fit.
    """
    if budget is None:
        return target_knapsack.cheapest_scope
    if covers_cost(budget, target_knapsack.cheapest_scope.cost):
        return target_knapsack.solve_for_budget(budget)
    if covers_cost(budget, allowed_knapsack.cheapest_scope.cost):
        return allowed_knapsack.solve_for_budget(budget)
    return allowed_knapsack.cheapest_scope


def _find_lean_scope(
    allowed_knapsack: Knapsack, target_knapsack: Knapsack, budget: float | None, scope: CampaignScope
) -> CampaignScope | None:
    """Find a cheaper scope under the same rules with `_LEAN_BENEFIT_FRACTION` of the benefit of `scope`.

    Returns None unless `budget` exceeds `_LEAN_BUDGET_RATIO` times its cost.
    """
    if budget is None:
        return None
    knapsack = target_knapsack if covers_cost(budget, target_knapsack.cheapest_scope.cost) else allowed_knapsack
    lean_scope = knapsack.solve_for_benefit(_LEAN_BENEFIT_FRACTION * scope.benefit)
    return lean_scope if lean_scope.cost < scope.cost and budget > _LEAN_BUDGET_RATIO * lean_scope.cost else None


def solve_campaign(
    prepared: PreparedSite,
    selected_results: pd.DataFrame,
    request: CampaignParameters,
    report_progress: Callable[[float], object] = lambda progress: None,
    skipped_tags: Sequence[str] = (),
) -> CampaignSolution:
    """Select the scope for `request`, and build its totals and tables.

    Args:
        prepared: The site's prepared inputs.
        selected_results: The run's results for the items that match the campaign's filter.
        request: The dates, budget, pins and exclusions.
        report_progress: Called with the completed fraction; it may raise to cancel.
        skipped_tags: The tag, possibly empty, of each unassessed row that might have matched the filter.
    """
    chunk_offers, done_count = [], 0
    for chunk in _iterate_priced_chunks(prepared, selected_results["tag"]):
        kind_offers = _OFFER_BUILDERS_BY_KIND[chunk.kind](chunk, request)
        chunk_offers.append(
            replace(kind_offers, items=kind_offers.items.assign(kind=EQUIPMENT_KINDS[chunk.kind].listed_as))
        )
        done_count += len(chunk.items)
        report_progress(_OFFERS_PROGRESS_FRACTION * done_count / len(selected_results))
    if not chunk_offers:
        raise InputError.from_field(
            "filter", "NO_MATCH", "The filter matches no item whose work a campaign can price. Widen it."
        )
    offers = concatenate_offers(chunk_offers)
    identity_columns = selected_results[[column.name for column in IDENTIFYING_RESULT_COLUMNS]]
    result_indices = find_text_indices(identity_columns["tag"], offers.items["tag"])
    rows = take_rows_or_blank(identity_columns, result_indices).assign(**offers.items)
    rows["equipment"] = unify_spellings(rows["equipment"])

    options, access = offers.options, _build_access_costs(rows)
    allowed_knapsack = Knapsack(options, np.ones(len(options.cost), dtype=bool), access)
    target_knapsack = Knapsack(options, options.is_sufficient, access)
    scope = _select_scope(allowed_knapsack, target_knapsack, request.budget)
    lean_scope = _find_lean_scope(allowed_knapsack, target_knapsack, request.budget, scope)
    selected_options = options.select_rows(scope.option_indices)
    reference_scopes = scope_tables.ReferenceScopes(
        cheapest=options.select_rows(allowed_knapsack.cheapest_scope.option_indices),
        cheapest_sufficient=options.select_rows(target_knapsack.cheapest_scope.option_indices),
        lean=options.select_rows((lean_scope or scope).option_indices),
    )
    rank_baselines = build_rank_baselines(rows, access, reference_scopes.cheapest, allowed_knapsack.cheapest_scope.cost)

    items = scope_tables.build_items_table(
        rows.assign(placeholder_cost=offers.is_placeholder[scope.option_indices]),
        access,
        selected_options,
        reference_scopes,
    )
    over_target = scope_tables.build_over_target_table(rows, selected_options)
    early_results = selected_results[to_epoch_days(selected_results["next_inspection_date"]) < request.day]
    cannot_wait = early_results.sort_values(["next_inspection_date", "rank"])[list(CANNOT_WAIT_ITEMS.columns_by_name)]
    excluded_required = rows["tag"][rows["excluded"] & (rows["required_for"] != "")].tolist()
    # Items of a kind without an offer builder count as having insufficient data.
    insufficient_data_count = int(rows["plan_status"].eq("insufficient_data").sum()) + len(selected_results) - len(rows)
    min_cost = allowed_knapsack.cheapest_scope.cost
    warnings = {
        "BUDGET_TOO_SMALL": request.budget is not None and not covers_cost(request.budget, min_cost),
        "CAMPAIGN_DATA_LACKING": insufficient_data_count > 0,
        "CAMPAIGN_ROWS_SKIPPED": bool(skipped_tags),
        "DEFAULT_INSPECTION_COSTS": offers.is_placeholder.any(),
        "EXCLUDED_REQUIRED_WORK": bool(excluded_required),
        "REPLACEMENT_COST_ESTIMATED": rows["cost_is_estimated"].any(),
        "SCOPE_NOT_PROVEN": not scope.is_proven,
    }
    extra_budgets = [] if request.budget is None else [request.budget]
    totals = CampaignTotals(
        rbi_date=prepared.settings["rbi_date"],
        cost=scope.cost,
        access_cost=float(items["access_cost"].sum()),
        benefit=scope.benefit,
        benefit_unit="USD" if prepared.settings["rank_by"] == "financial" else "m²",
        benefit_bound=scope.benefit_bound,
        benefit_by_rank=rank_baselines.without_required.compute_benefit(scope.cost),
        benefit_by_rank_after_required=rank_baselines.after_required.compute_benefit(scope.cost),
        least_cost=min_cost,
        cost_to_hold=target_knapsack.cheapest_scope.cost,
        cost_of_most_benefit=lean_scope.cost if lean_scope else None,
        counts=CampaignCounts(
            components=len(selected_results),
            items=len(items),
            over_target=len(over_target),
            cannot_wait=len(cannot_wait),
            insufficient_data=insufficient_data_count,
            skipped=len(skipped_tags),
        ),
        warnings=[code for code, is_applicable in warnings.items() if is_applicable],
        excluded_required=excluded_required,
        skipped=[tag for tag in dict.fromkeys(skipped_tags) if tag][:_MAX_SKIPPED_TAGS],
        curve=build_budget_curve(
            allowed_knapsack,
            target_knapsack,
            rank_baselines,
            extra_budgets,
            lambda: report_progress(_OFFERS_PROGRESS_FRACTION),
        ),
    )
    locations = offers.locations[is_text_in(offers.locations["tag"], items["tag"])]
    return CampaignSolution(
        totals, items, over_target, cannot_wait.reset_index(drop=True), locations.reset_index(drop=True)
    )
