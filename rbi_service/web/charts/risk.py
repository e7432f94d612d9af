"""The charts of a site's risk, and of one component's risk over time."""

from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.schema.core.records import Record
from rbi_service.schema.results.summary import Summary
from rbi_service.web.charts.lines import Axis, Chart, Series
from rbi_service.web.charts.years import build_year_axis, parse_decimal_year


def _build_limit_line(name: str, value: float | None, x_values: list[float]) -> Series:
    return Series(name, [] if value is None else [(min(x_values), value), (max(x_values), value)], "limit")


def build_concentration_chart(summary: Summary) -> Chart:
    concentration = summary["concentration"]
    curve = [(rank, 100 * fraction) for rank, fraction in concentration["curve"]]
    series = [
        Series("Cumulative risk", curve),
        _build_limit_line("80 %", 100 * concentration["risk_share"], [1, max(summary["components"], 1)]),
    ]
    return Chart(
        "Cumulative share of risk against rank", Axis("Rank", is_logarithmic=True), Axis("Share of risk (%)"), series
    )


def build_risk_over_time_chart(result: Record, settings: Record, units: UnitSystem) -> Chart:
    """For a valve, tank or bundle, plot the risk by which the site ranks it."""
    curve, name, target_setting = result["explanation"]["risk_over_time"], "risk_m2_per_year", "risk_target_m2_per_year"
    if result["kind"] != "component":
        name = "ranking_risk_m2_per_year"
        if settings["rank_by"] == "financial":
            name, target_setting = "financial_risk_per_year", "financial_risk_target_per_year"

    def list_points(case: str) -> list[tuple[float, float]]:
        key = name.replace("risk_", f"risk_{case}_")
        return [
            (parse_decimal_year(point["date"]), units.convert_field(name, point[key]))
            for point in curve
            if point[key] is not None
        ]

    series = [
        Series("Without the work" if result["plan_action"] else "Without inspection", list_points("without"), "second"),
        Series("With the plan", list_points("with")),
        _build_limit_line(
            "Target",
            units.convert_field(name, settings[target_setting]),
            [parse_decimal_year(point["date"]) for point in curve],
        ),
    ]
    # A new valve or bundle has zero risk, which a logarithmic axis cannot show.
    axis = Axis(units.format_header(name), is_logarithmic=result["damage_factor"] is not None)
    return Chart("Risk over time, with and without the plan", build_year_axis(), axis, series)
