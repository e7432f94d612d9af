"""Times a campaign from a run's results to its scope and curve, as its job computes them."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks.engine import read_site
from benchmarks.measurement import Metric, generate_plant_files, measure_median_s
from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.campaign.campaign_pipeline import CampaignSolution, solve_campaign
from rbi_service.services.campaigns.campaign_inputs import (
    CAMPAIGN_RESULT_COLUMNS,
    build_campaign_specification,
    parse_campaign_inputs,
)


def _time_campaign(plant_directory: Path, repeat_count: int) -> tuple[float, str]:
    """Return the duration in seconds and a description. The budget is 110 % of the cost to hold every target."""
    site = read_site(plant_directory)
    results, today = assess_site(site).results, date.fromisoformat(site.settings["rbi_date"])
    needed_results = results[results.columns.intersection(CAMPAIGN_RESULT_COLUMNS)]

    def solve_for_budget(budget: float | None) -> CampaignSolution:
        inputs = {"date": today + timedelta(180), "until": today + timedelta(2000), "budget": budget}
        validated_request = build_campaign_specification(
            parse_campaign_inputs(inputs, today.isoformat()), needed_results, site.get_complete_table("components")
        )
        return solve_campaign(prepare_site(site), validated_request.selected_results, validated_request.request)

    budget = 1.1 * solve_for_budget(None).totals["cost_to_hold"]
    totals = solve_for_budget(budget).totals
    gap = 1 - totals["benefit"] / totals["benefit_bound"]
    return measure_median_s(
        lambda: solve_for_budget(budget), repeat_count
    ), f"{totals['counts']['items']:,} items, {gap:.3%} under the bound"


def measure_campaigns(temporary_directory: Path) -> Iterator[Metric]:
    small_s, detail = _time_campaign(generate_plant_files(temporary_directory, 10_000, has_loops=True), 3)
    yield Metric("A campaign over 10,000 components", small_s, "s", 5, None, detail)
    large_s, detail = _time_campaign(generate_plant_files(temporary_directory, 100_000, has_loops=True), 1)
    yield Metric("Over 100,000, against that", large_s / small_s, "×", 12, None, f"{large_s:.1f} s, {detail}")
