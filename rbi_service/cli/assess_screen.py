"""The terminal output of `rbi assess`: a short summary, followed by tables."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from rich.console import RenderableType

from rbi_service.cli.terminal import build_plain_text, build_terminal_table
from rbi_service.engine.assessment.pipeline import SiteResults
from rbi_service.engine.site.flare_noise import get_noise_unit, uses_spectrum_model
from rbi_service.engine.site.flare_result import FlareResult, find_base_level_db
from rbi_service.engine.site.flare_zones import format_ring_level, iterate_flare_rings
from rbi_service.reports.formatting.alerts import DAMAGE_ALERTS, DATA_ALERTS, NO_HISTORY_NOTICE, needs_repeat_reading
from rbi_service.reports.formatting.plume_distances import cap_display_distance
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.plan.inspection_plan import PLAN, build_plan_rows
from rbi_service.reports.summary import headlines, toxic
from rbi_service.reports.summary.ground_defaults import format_ground_notice
from rbi_service.reports.summary.run_summary import count_warnings, summarise_site
from rbi_service.schema.core.records import to_arrow_table, to_records
from rbi_service.schema.core.warnings import has_flag, parse_flags, read_warning_catalogue
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.results.run import COMPONENT_KIND, RANKING_SUBSTITUTE_COLUMNS, RESULTS
from rbi_service.schema.results.summary import Summary
from rbi_service.services.offline.assessment import SiteInputs

_MAX_LISTED_DISTANCES = 5
# By header: the result column, and the minimum terminal width at which it is displayed.
_RANKING_COLUMNS = {
    "Rank": ("rank", 0),
    "Tag": ("tag", 0),
    "Unit": ("unit", 165),
    "Fluid": ("fluid", 140),
    "DF": ("damage_factor", 122),
    "POF /y": ("pof_per_year", 0),
    "Area m²": ("consequence_area_m2", 0),
    "Risk m²/y": ("risk_m2_per_year", 0),
    "Risk USD/y": ("financial_risk_per_year", 180),
    "Level": ("risk_level", 0),
    "Plan": ("plan_status", 100),
    "Due": ("next_inspection_date", 112),
}


def _build_flare_row(flare: FlareResult) -> list[object]:
    radiation = flare["radiation"]
    zones = [
        f"{format_ring_level(ring)} to {format_display_value(ring['radius_m'])} m"
        + (" (overstated)" if ring.get("overstated") else "")
        for ring in iterate_flare_rings(flare)
    ]
    levels = [
        radiation and radiation["max_ground_flux_kw_m2"],
        radiation and radiation["radiation_limit_kw_m2"],
        find_base_level_db(flare),
    ]
    return [flare["tag"], flare["radiation_scenario"], *levels, zones + flare["errors"]]


def _list_data_alert_rows(plan: pd.DataFrame) -> list[list[object]]:
    """Return a table row for each component that has a data alert, or whose status depends on measurement scatter."""
    alert_mask = np.any([has_flag(plan["warnings"], code) for code in DATA_ALERTS], axis=0)
    rows = []
    for item in to_records(plan[alert_mask | plan["rate_within_scatter"].fillna(False)].sort_values("rank"), PLAN):
        reasons = [name for code, name in DATA_ALERTS.items() if code in item["warnings"]]
        if needs_repeat_reading(item):
            reasons.append("Rate within scatter: read again")
        if reasons:
            rows.append([item["rank"], item["tag"], item["governing_cml"], item["plan_status"], reasons])
    return rows


def _iterate_toxic_tables(assessment: SiteResults, weather: str) -> Iterator[RenderableType]:
    results, receptors = assessment.results, assessment.build_receptor_records()
    longest_distance_rows = results.take(results["toxic_distance_m"].dropna().nlargest(_MAX_LISTED_DISTANCES).index)
    if longest_distance_rows.empty:
        return
    distances = (
        [row["tag"], row["toxic_substance"], row["toxic_endpoint_ppm"], cap_display_distance(row["toxic_distance_m"])]
        for row in to_records(longest_distance_rows, RESULTS)
    )
    yield build_terminal_table(
        f"Longest toxic distances, {weather} weather", ["Tag", "Substance", "To ppm", "Distance m"], distances
    )
    if exposed_receptors := toxic.list_exposed_receptors(receptors):
        best_tag_by_receptor = {
            protection["receptor"]: protection["tag"]
            for protection in reversed(toxic.list_protective_inspections(receptors))
        }
        rows = (
            [
                row["tag"],
                row["individual_risk_per_year"],
                row["toxic_exceedance_per_year"],
                [contributor["tag"] for contributor in row["toxic_contributors"][:1]],
                best_tag_by_receptor.get(row["tag"]),
            ]
            for row in exposed_receptors[: toxic.MAX_LISTED_RECEPTORS]
        )
        yield build_terminal_table(
            "Toxic risk", ["Receptor", "Risk /y", "Over endpoint /y", "Most from", "Best inspection"], rows
        )
    for code in sorted(
        {*toxic.list_plume_warning_codes(receptors), *parse_flags(results["plume_warnings"].drop_duplicates())}
    ):
        yield build_plain_text(f"{code}: {read_warning_catalogue()[code].message}")
    yield build_plain_text(" ".join(toxic.TOXIC_CAVEATS))
    yield ""


def _iterate_kind_notes(assessment: SiteResults) -> Iterator[str]:
    kind_counts = ", ".join(f"{count:,} {kind}" for kind, count in assessment.results["kind"].value_counts().items())
    yield f"Kinds: {kind_counts}. For all but components, the area and the risk include costs as an equivalent area."
    if ground_notice := format_ground_notice(to_arrow_table(assessment.results)):
        yield ground_notice


def _format_counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {label}" for label, count in counts.items() if count)


def _iterate_summary_lines(
    summary: Summary, count_by_warning: Mapping[str, int], rank_by: str, has_other_kinds: bool
) -> Iterator[str]:
    """Yield a summary of the site in a few lines, omitting counts of zero."""
    levels = _format_counts(dict(reversed(summary["risk_levels"].items())))
    yield f"Components: {summary['components']:,} ({levels or 'none assessed'})."
    decision_counts = {
        headlines.BELOW_MINIMUM_LABEL: summary["below_min_thickness"],
        headlines.get_overdue_label(summary): summary["overdue"] if summary["has_history"] else 0,
        **{name: count_by_warning.get(code, 0) for code, name in DAMAGE_ALERTS.items()},
        headlines.FINDINGS_LABEL: summary["findings"],
    }
    data_alert_counts = {name: count_by_warning.get(code, 0) for code, name in DATA_ALERTS.items()}
    data_alert_counts["Skipped or incomplete"] = headlines.count_skipped_rows(summary)
    for title, counts in (("Needs a decision", decision_counts), ("Check the data", data_alert_counts)):
        if count_texts := [f"{name[0].lower()}{name[1:]} ({count:,})" for name, count in counts.items() if count]:
            yield f"{title}: {', '.join(count_texts)}."
    if summary["components"]:
        yield f"Plan: {_format_counts(summary['plan_statuses'])}."
        is_financial = rank_by == "financial"
        total = (
            f"{format_display_value(summary['financial_risk_per_year'])} USD/y"
            if is_financial
            else f"{format_display_value(summary['risk_m2_per_year'])} m²/y"
        )
        yield f"Risk: {total} in all. {headlines.format_concentration(summary, has_other_kinds and not is_financial)}"
    if not summary["has_history"] and summary["overdue"]:
        yield NO_HISTORY_NOTICE


def iterate_assessment_tables(
    site_inputs: SiteInputs, assessment: SiteResults, top: int, width: int
) -> Iterator[RenderableType]:
    """Yield the summary and tables for a terminal of `width` columns. `top` limits the rows, unless it is 0."""
    settings, summary = site_inputs.site.settings, summarise_site(site_inputs.site, assessment)
    count_by_warning = count_warnings(assessment.results)
    has_other_kinds = bool(assessment.results["kind"].ne(COMPONENT_KIND).any())
    summary_lines = _iterate_summary_lines(summary, count_by_warning, settings["rank_by"], has_other_kinds)
    yield from map(build_plain_text, summary_lines)
    yield ""
    results = to_records(assessment.results.take(assessment.compute_rank_order()[: top or None]), RESULTS)
    pinned_column = "financial_risk_per_year" if settings["rank_by"] == "financial" else None
    columns = {
        header: name
        for header, (name, min_width) in _RANKING_COLUMNS.items()
        if width >= min_width or name == pinned_column
    }
    if has_other_kinds:
        columns = {header: RANKING_SUBSTITUTE_COLUMNS.get(name, name) for header, name in columns.items()}
        for result in results:
            result["equivalent_area_m2"] = result["equivalent_area_m2"] or result["consequence_area_m2"]
    title = f"Ranking by {settings['rank_by']} risk on {settings['rbi_date']} ({settings['method']})"
    yield build_terminal_table(
        title, list(columns), ([result[name] for name in columns.values()] for result in results)
    )
    if len(results) < summary["components"]:
        yield build_plain_text(f"The first {len(results):,} are shown; --top 0 shows all.")
    if has_other_kinds:
        yield from map(build_plain_text, _iterate_kind_notes(assessment))
    yield ""
    plan = build_plan_rows(assessment.results, site_inputs.site.tables["components"], settings["rbi_date"])
    if urgent_rows := to_records(
        plan[plan["below_min_thickness"] | (plan["overdue"] & summary["has_history"])][: top or None], PLAN
    ):
        title = f"Below minimum thickness ({summary['below_min_thickness']:,}) or overdue ({summary['overdue']:,})"
        column_names: tuple[str, ...] = (
            "rank",
            "tag",
            "governing_cml",
            "below_min_thickness",
            "overdue",
            "remaining_life_y",
        )
        yield build_terminal_table(
            title,
            ["Rank", "Tag", "Location", "Too thin", "Overdue", "Life y"],
            ([row[name] for name in column_names] for row in urgent_rows),
        )
    if data_alert_rows := _list_data_alert_rows(plan)[: top or None]:
        yield build_terminal_table("Check the data first", ["Rank", "Tag", "Location", "Plan", "Why"], data_alert_rows)
    if assessment.flares:
        headers = ["Flare", "Worst case", "Ground kW/m²", "Limit", f"Foot {get_noise_unit(settings)}", "Zones"]
        yield build_terminal_table(
            "Flares" if uses_spectrum_model(settings) else "Flares (vent noise only)",
            headers,
            map(_build_flare_row, assessment.flares),
        )
    if receptors := assessment.build_receptor_records():
        receptor_column_names = ("tag", "flare_flux_kw_m2", "limit_kw_m2", "flare_noise_db", "limit_db")
        label_by_passed = {True: "passed", False: "FAILED", None: "not judged"}
        rows = ([*(row[name] for name in receptor_column_names), label_by_passed[row["passed"]]] for row in receptors)
        yield build_terminal_table(
            "Receptors", ["Receptor", "kW/m²", "Limit", get_noise_unit(settings), "Limit", "Verdict"], rows
        )
    yield from _iterate_toxic_tables(assessment, settings["plume_weather"])
    if assessment.findings:
        column_names = ("name", "code", "subject", "failure", "value", "limit", "unit", "clause")
        rows = ([dict(finding)[name] for name in column_names] for finding in assessment.findings)
        yield build_terminal_table(
            "Findings", ["Of", "Check", "In", "What is wrong", "Value", "Limit", "Unit", "Clause"], rows
        )
    if skipped_rows := to_records(site_inputs.site.list_unranked_rows()[: top or None], SKIPPED_ROWS):
        yield build_terminal_table(
            "Not assessed", ["Row", "Tag", "Reason"], ([row["row"], row["tag"], row["reason"]] for row in skipped_rows)
        )
    if count_by_warning:
        rows = ([code, count, read_warning_catalogue()[code].message] for code, count in count_by_warning.items())
        yield build_terminal_table("Warnings", ["Code", "Rows", "Meaning"], rows)
