"""A site's flares, receptors, findings and studies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flask import url_for

from rbi_service.engine.flare.radiation import RadiationResult
from rbi_service.engine.site.flare_result import FlareResult, find_base_level_db
from rbi_service.engine.site.flare_zones import iterate_flare_rings
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.store.queries.studies import Study
from rbi_service.web.charts.flare import GROUND_Y_PX, build_distance_chart, build_side_view
from rbi_service.web.charts.spectrum import build_octave_charts
from rbi_service.web.formatting import format_measure, format_quantity, format_value
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.badges import Flag, build_check_flag
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.line_chart import LineChart, build_line_chart
from rbi_service.web.view_models.notices import WarningEntry, build_warning_entries, format_assumptions
from rbi_service.web.view_models.tables import CheckTable, build_check_table
from rbi_service.web.view_models.toxic import format_ring_level

_SCENARIO_COLUMNS = ("mass_flow_kg_s", "heat_release_kw", "mach", "max_ground_flux_kw_m2", "base_level_db")
_RECEPTOR_COLUMNS = ("flare_flux_kw_m2", "limit_kw_m2", "flare_noise_db", "limit_db")


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str


@dataclass(frozen=True)
class FlareDrawing:
    """The stack and its flame from the side, in SVG coordinates."""

    tip_x: float
    tip_y: float
    centre_x: float
    centre_y: float
    tilt_deg: float
    limit_radius: float
    flame_path: str
    flame_label: Label
    stack_label: Label
    ticks: list[Label]
    flux_limit: str


@dataclass(frozen=True)
class NoiseSummary:
    subject: str
    level: str
    scenario: str | None


@dataclass(frozen=True)
class RadiationSummary:
    check_flag: Flag
    max_ground_flux: str
    scenario: str | None
    flame_model: str
    point_source_flux: str | None
    """For a multi-point flame, the ground flux of a single point source."""
    noise: NoiseSummary | None
    drawing: FlareDrawing
    charts: list[LineChart]


@dataclass(frozen=True)
class ScenarioRow:
    name: str
    values: list[str]


@dataclass(frozen=True)
class ZoneRow:
    level: str
    radius_m: float
    scenario: str | None


@dataclass(frozen=True)
class FlareCard:
    tag: str
    description: str
    load_forms_url: str | None
    errors: list[str]
    radiation: RadiationSummary | None
    octave_charts: list[LineChart]
    scenarios: list[ScenarioRow]
    zones: list[ZoneRow]
    omitted_scenario_count: int
    warnings: list[WarningEntry]
    assumptions: str
    heat_caveats: str
    noise_caveats: str


@dataclass(frozen=True)
class ReceptorRow:
    tag: str
    check_flag: Flag
    values: list[str]
    warnings: str


@dataclass(frozen=True)
class FlaresPage:
    findings: CheckTable | None
    has_checks: bool
    flares: list[FlareCard]
    base_level_column: str
    noise_column: str
    noise_limit_column: str
    receptors: list[ReceptorRow]
    has_toxic_risk: bool
    studies: list[Link]


def _build_drawing(radiation: RadiationResult) -> FlareDrawing:
    units = get_unit_system()
    view = build_side_view(radiation, units)
    (tip_x, tip_y), (centre_x, centre_y), length = view.tip, view.centre, view.flame_length
    flame_length, tilt = format_quantity(radiation["flame_length_m"], "length_m"), round(radiation["flame_tilt_deg"])
    stack_height = format_quantity(radiation["stack_height_m"], "height_m")
    return FlareDrawing(
        tip_x=tip_x,
        tip_y=tip_y,
        centre_x=centre_x,
        centre_y=centre_y,
        tilt_deg=view.tilt_deg,
        limit_radius=view.limit_radius,
        flame_path=(
            f"M0 0C{length * 0.2} {length * -0.3} {length * 0.14} {length * -0.7} 0 {-length}"
            f"C{length * -0.14} {length * -0.7} {length * -0.2} {length * -0.3} 0 0Z"
        ),
        flame_label=Label(centre_x + length * 0.2 + 8, centre_y + 12, f"Flame {flame_length}, tilted {tilt}°"),
        stack_label=Label(tip_x - 9, (tip_y + GROUND_Y_PX) / 2, f"Stack {stack_height}"),
        ticks=[
            Label(x, GROUND_Y_PX + 19, f"{format_display_value(distance)} {units.get_symbol('m')}")
            for x, distance in view.ticks
        ],
        flux_limit=format_quantity(radiation["radiation_limit_kw_m2"], "limit_kw_m2"),
    )


def _build_radiation_summary(flare: FlareResult, radiation: RadiationResult, noise_unit: str) -> RadiationSummary:
    units, noise = get_unit_system(), None
    charts = [build_distance_chart(flare, "flux_kw_m2", "Flux", radiation["radiation_limit_kw_m2"], units)]
    if flare["noise_spectrum"] or flare["noise"]:
        charts.append(build_distance_chart(flare, "noise_db", "Noise", None, units))
        subject = "vent noise" if noise_unit == "dB" else "noise"
        noise = NoiseSummary(subject, format_measure(find_base_level_db(flare), noise_unit), flare["noise_scenario"])
    point_source_flux = radiation["point_ground_flux_kw_m2"]
    return RadiationSummary(
        check_flag=build_check_flag(radiation["checks"].get("ground_flux")),
        max_ground_flux=format_quantity(radiation["max_ground_flux_kw_m2"], "flux_kw_m2"),
        scenario=flare["radiation_scenario"],
        flame_model=radiation["flame_model"],
        point_source_flux=format_quantity(point_source_flux, "flux_kw_m2") if point_source_flux else None,
        noise=noise,
        drawing=_build_drawing(radiation),
        charts=[build_line_chart(chart) for chart in charts],
    )


def _format_values(row: Mapping[str, Any], column_names: Sequence[str]) -> list[str]:
    return [format_value(row[name], name) for name in column_names]


def _build_flare_card(flare: FlareResult, noise_unit: str) -> FlareCard:
    radiation, spectrum = flare["radiation"], flare["noise_spectrum"]
    noise = spectrum or flare["noise"]
    return FlareCard(
        tag=flare["tag"],
        description=flare["description"] or "",
        load_forms_url=build_page_url("flares.download_load_forms", flare=flare["tag"]) if flare["load"] else None,
        errors=flare["errors"],
        radiation=_build_radiation_summary(flare, radiation, noise_unit) if radiation else None,
        octave_charts=[build_line_chart(chart) for chart in build_octave_charts(spectrum)] if spectrum else [],
        scenarios=[ScenarioRow(row["name"], _format_values(row, _SCENARIO_COLUMNS)) for row in flare["scenarios"]],
        zones=[
            ZoneRow(format_ring_level(ring), ring["radius_m"], ring["scenario"]) for ring in iterate_flare_rings(flare)
        ],
        omitted_scenario_count=flare.get("scenarios_left_out", 0),
        warnings=build_warning_entries(flare["warnings"]),
        assumptions=format_assumptions(
            {name: value for part in (radiation, spectrum) if part for name, value in part["assumed"].items()}
        ),
        heat_caveats=" ".join(radiation["caveats"]) if radiation and radiation["point_ground_flux_kw_m2"] else "",
        noise_caveats=" ".join(noise["caveats"]) if noise else "",
    )


def _build_receptor_row(receptor: Record) -> ReceptorRow:
    return ReceptorRow(
        tag=receptor["tag"],
        check_flag=build_check_flag(receptor["passed"]),
        values=_format_values(receptor, _RECEPTOR_COLUMNS),
        warnings=" ".join(
            read_warning_catalogue()[code].message for code in receptor["warnings"] if code != "VENT_NOISE_ONLY"
        ),
    )


def build_flares_page(
    site_name: str,
    flares: Sequence[FlareResult],
    receptors: Sequence[Record],
    findings: Sequence[Record],
    studies: Sequence[Study],
    noise_unit: str,
) -> FlaresPage:
    """`noise_unit` is "dB" for the vent noise model, and the A-weighted unit for the spectrum model."""
    noise_suffix = "db" if noise_unit == "dB" else "dba"
    return FlaresPage(
        findings=build_check_table(findings),
        has_checks=bool(flares or studies),
        flares=[_build_flare_card(flare, noise_unit) for flare in flares],
        base_level_column=f"base_level_{noise_suffix}",
        noise_column=f"noise_{noise_suffix}",
        noise_limit_column=f"limit_{noise_suffix}",
        receptors=[_build_receptor_row(receptor) for receptor in receptors],
        has_toxic_risk=any(receptor.get("worst_toxic_substance") for receptor in receptors),
        studies=[
            Link(
                study["name"],
                url_for(
                    "web.calculations.show_calculation", name=study["calculation"], site=site_name, study=study["name"]
                ),
                note=study["calculation"],
            )
            for study in studies
        ],
    )
