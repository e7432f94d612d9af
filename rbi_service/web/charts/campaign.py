"""The chart of a campaign's avoided risk against its cost."""

from rbi_service.reports.formatting.rounding import format_rounded_number
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.services.campaigns.campaigns import CampaignDescription
from rbi_service.web.charts.lines import Axis, Chart, Point, Series

# Beyond this fraction of the maximum benefit the curve is flat, and would only compress the part that matters.
PLATEAU_BENEFIT_FRACTION = 0.999


def _format_abbreviated(value: float) -> str:
    """
    >>> [_format_abbreviated(cost) for cost in (500, 20_000, 1_250_000)]
    ['500', '20k', '1.25M']
    """
    return (
        f"{value / 1e6:g}M" if value >= 1e6 else f"{value / 1e3:g}k" if value >= 1e3 else format_rounded_number(value)
    )


def build_benefit_chart(campaign: CampaignDescription, units: UnitSystem) -> Chart | None:
    """Return None if the curve spans no range of budgets."""
    curve, unit, budget = campaign["curve"], campaign["benefit_unit"], campaign["inputs"]["budget"]
    if curve[-1]["budget"] <= curve[0]["budget"]:
        return None
    plateau_benefit = PLATEAU_BENEFIT_FRACTION * curve[-1]["benefit"]
    plateau_budget = next((point for point in curve if point["benefit"] >= plateau_benefit), curve[-1])["budget"]
    max_budget = max(plateau_budget, campaign["cost_to_hold"], budget or 0)
    plotted_curve = curve[: sum(point["budget"] <= max_budget for point in curve) + 1]

    optimal_points = [(point["budget"], point["benefit"]) for point in plotted_curve]
    on_target_points = [
        (point["budget"], point["benefit_holding_targets"])
        for point in plotted_curve
        if point["benefit_holding_targets"] is not None
    ]
    by_rank_points = [(point["budget"], point["benefit_by_rank_after_required"]) for point in plotted_curve]
    benefits = [benefit for _, benefit in (*optimal_points, *on_target_points, *by_rank_points)]

    def build_series(name: str, points: list[Point], style: str) -> Series:
        return Series(name, [(cost, units.convert_quantity(benefit, unit)) for cost, benefit in points], style)

    def build_vertical_line(name: str, cost: float | None, style: str) -> Series:
        return build_series(name, [] if cost is None else [(cost, min(benefits)), (cost, max(benefits))], style)

    cost_title = "Cost, at placeholder prices" if "DEFAULT_INSPECTION_COSTS" in campaign["warnings"] else "Cost"
    return Chart(
        "Risk avoided against cost",
        Axis(cost_title, includes_zero=False, format_tick=_format_abbreviated),
        Axis(f"Risk avoided ({units.get_symbol(unit)})", includes_zero=False, format_tick=_format_abbreviated),
        [
            build_series("Most risk avoided", optimal_points, "main"),
            build_series("With every target held", on_target_points, "holding"),
            build_series("Required work, then down the ranking", by_rank_points, "second"),
            build_series("This scope", [(campaign["cost"], campaign["benefit"])], "diamonds"),
            build_vertical_line("Required work", campaign["least_cost"], "mark-required"),
            build_vertical_line("Cost to hold every target", campaign["cost_to_hold"], "mark-hold"),
            build_vertical_line("Budget", budget, "limit"),
        ],
    )
