"""The run workbook's sheets on toxic plumes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from rbi_service.engine.plume.atmosphere import get_preset_weather
from rbi_service.engine.site.footprints import build_leak_footprints
from rbi_service.engine.site.toxic_site import ToxicSite
from rbi_service.reports.formatting.calculation_tables import TableBlock
from rbi_service.reports.formatting.plume_distances import cap_display_distance
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.summary import toxic
from rbi_service.reports.xlsx.writer import WorkbookWriter
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.core.warnings import parse_flags, read_warning_catalogue
from rbi_service.schema.results.run import RESULTS

_MAX_DISTANCE_ROWS, _MAX_FOOTPRINT_LEAKS = 1000, 20
TOXIC_COLUMNS = ("tag", "rank", "toxic_substance", "toxic_endpoint_ppm", "toxic_distance_m", "receptor_risk_per_year")
_HEADER_OVERRIDES = {
    "individual_risk_per_year": "Individual risk (1/y)",
    "receptor_risk_per_year": "Greatest risk at a receptor (1/y)",
    "risk_reduction_per_year": "Taken off by the plan (1/y)",
    "toxic_exceedance_per_year": "Above the endpoint (1/y)",
    "worst_toxic_ratio": "Worst, over its endpoint",
}


def _build_toxic_block(
    title: str, rows: Iterable[Mapping[str, Any]], column_names: Sequence[str], units: UnitSystem
) -> TableBlock:
    headers = [_HEADER_OVERRIDES.get(name) or units.format_header(name) for name in column_names]
    return TableBlock(title, headers, [[units.convert_field(name, row[name]) for name in column_names] for row in rows])


def _build_caveats_block() -> TableBlock:
    return TableBlock("Limits of these figures", ["Caveat"], [[caveat] for caveat in toxic.TOXIC_CAVEATS])


def _iterate_risk_blocks(site: ToxicSite, receptors: Sequence[Record], units: UnitSystem) -> Iterator[TableBlock]:
    yield _build_caveats_block()
    if exposed_receptors := toxic.list_exposed_receptors(receptors):
        risk_columns = ("individual_risk_per_year", "toxic_exceedance_per_year")
        worst_case_columns = ("worst_toxic_substance", "worst_toxic_ppm", "worst_toxic_ratio")
        yield _build_toxic_block("Receptors", exposed_receptors, ("tag", *risk_columns, *worst_case_columns), units)
        plan_columns = ("risk_reduction_per_year", "next_inspection_date")
        column_names = ("receptor", "tag", "individual_risk_per_year", *plan_columns)
        yield _build_toxic_block(
            "Inspections that protect a receptor most",
            toxic.list_protective_inspections(receptors),
            column_names,
            units,
        )
        top_receptors = exposed_receptors[: toxic.MAX_LISTED_RECEPTORS]
        contributor_rows = (
            {"receptor": row["tag"], **contributor}
            for row in top_receptors
            for contributor in row["toxic_contributors"]
        )
        yield _build_toxic_block(
            "Top contributors", contributor_rows, ("receptor", "tag", *risk_columns, *plan_columns), units
        )
    if codes := toxic.list_plume_warning_codes(receptors, site):
        yield TableBlock(
            "Warnings", ["Code", "Meaning"], [[code, read_warning_catalogue()[code].message] for code in codes]
        )
    title = "Individual-risk contours, and how far each reaches from the nearest leak"
    yield _build_toxic_block(title, toxic.list_contour_rows(site), ("level_per_year", "distance_m", "area_m2"), units)
    wind_rose_rows = (
        row
        | {
            "share_pct": 100 * row["share"],
            "wind_from_deg": "all" if (wind_from_deg := row["wind_from_deg"]) is None else wind_from_deg,
        }
        for row in toxic.list_wind_rose_rows(site)
    )
    title = "Wind rose (assumed)" if site.weather.empty else "Wind rose"
    yield _build_toxic_block(
        title, wind_rose_rows, ("stability", "wind_speed_m_s", "wind_from_deg", "share_pct"), units
    )


def _iterate_distance_blocks(site: ToxicSite, results: pd.DataFrame, units: UnitSystem) -> Iterator[TableBlock]:
    yield _build_caveats_block()
    toxic_results = results[list(TOXIC_COLUMNS)].dropna(subset="toxic_distance_m")
    furthest_results = to_records(toxic_results.nlargest(_MAX_DISTANCE_ROWS, "toxic_distance_m"), RESULTS)
    weather = site.settings["plume_weather"]
    leaks = (
        build_leak_footprints(site, row["tag"], None, get_preset_weather(weather))
        for row in furthest_results[:_MAX_FOOTPRINT_LEAKS]
    )
    footprints = (toxic.build_footprint_row(leak, zone) for leak in leaks if leak for zone in leak.zones)
    column_names = ("tag", "hole", "substance", "endpoint", "concentration_ppm", "distance_m", "width_m", "area_m2")
    yield _build_toxic_block(
        f"Footprints of the leaks that reach furthest, in {weather} weather", footprints, column_names, units
    )
    rows = (row | {"toxic_distance_m": cap_display_distance(row["toxic_distance_m"])} for row in furthest_results)
    title = f"Toxic distances in {weather} weather: the longest {len(furthest_results):,} of {len(toxic_results):,}"
    yield _build_toxic_block(title, rows, TOXIC_COLUMNS, units)
    counts = {code: int(row_mask.sum()) for code, row_mask in sorted(parse_flags(results["plume_warnings"]).items())}
    if warnings := [[code, count, read_warning_catalogue()[code].message] for code, count in counts.items()]:
        yield TableBlock("Warnings", ["Code", "Components", "Meaning"], warnings)


def add_toxic_sheets(
    writer: WorkbookWriter, site: ToxicSite, results: pd.DataFrame, receptors: Sequence[Record], units: UnitSystem
) -> None:
    writer.add_block_sheet("Toxic risk", _iterate_risk_blocks(site, receptors, units))
    writer.add_block_sheet("Toxic distances", _iterate_distance_blocks(site, results, units))
