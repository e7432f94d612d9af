"""The run workbook's Flares sheet."""

from collections.abc import Iterator

from rbi_service.engine.site.flare_noise import get_noise_unit
from rbi_service.engine.site.flare_result import find_base_level_db
from rbi_service.engine.site.flare_zones import iterate_flare_rings
from rbi_service.reports.formatting.calculation_tables import TableBlock
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.xlsx.run_report import RunReport, build_record_block
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.inputs.settings import Settings


def _apply_noise_unit(block: TableBlock, settings: Settings) -> TableBlock:
    return TableBlock(
        block.title, [text.replace("(dB)", f"({get_noise_unit(settings)})") for text in block.headers], block.rows
    )


def _iterate_flare_blocks(report: RunReport, units: UnitSystem) -> Iterator[TableBlock]:
    flare_rows = [
        {**flare, **dict(flare["radiation"] or {}), "base_level_db": find_base_level_db(flare)}
        for flare in report.flares
    ]
    column_names = (
        "tag",
        "radiation_scenario",
        "heat_release_kw",
        "max_ground_flux_kw_m2",
        "radiation_limit_kw_m2",
        "noise_scenario",
        "base_level_db",
    )
    yield build_record_block("Flares", flare_rows, column_names, units)
    zones = (
        {"tag": flare["tag"], **ring, "remark": "Overstated: beyond 305 m" if ring.get("overstated") else None}
        for flare in report.flares
        for ring in iterate_flare_rings(flare)
    )
    yield build_record_block(
        "Zones, from the foot of the stack, in any wind direction",
        zones,
        ("tag", "kind", "level_kw_m2", "level_db", "radius_m", "scenario", "remark"),
        units,
    )
    status_labels = {True: "passed", False: "FAILED", None: "not judged"}
    receptor_rows = (row | {"verdict": status_labels[row["passed"]]} for row in report.receptors)
    yield build_record_block(
        "Receptors",
        receptor_rows,
        ("tag", "verdict", "flare_flux_kw_m2", "limit_kw_m2", "flare_noise_db", "limit_db"),
        units,
    )
    codes = sorted({code for row in (*report.flares, *report.receptors) for code in row["warnings"]})
    yield TableBlock(
        "Warnings", ["Code", "Meaning"], [[code, read_warning_catalogue()[code].message] for code in codes]
    )
    partial_results = (
        partial_result
        for flare in report.flares
        for partial_result in (flare["radiation"], flare["noise"], flare["noise_spectrum"])
    )
    caveats = dict.fromkeys(
        caveat for partial_result in partial_results if partial_result for caveat in partial_result["caveats"]
    )
    yield TableBlock("Limits of these figures", ["Of", "Caveat"], [["Flares", caveat] for caveat in caveats])


def list_flare_blocks(report: RunReport, units: UnitSystem) -> list[TableBlock]:
    return [_apply_noise_unit(block, report.settings) for block in _iterate_flare_blocks(report, units)]
