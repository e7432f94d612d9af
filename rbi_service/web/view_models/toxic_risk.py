"""The toxic results under the site map: a leak's footprints, and the site's individual risk."""

from collections.abc import Sequence
from dataclasses import dataclass

from rbi_service.engine.site.footprints import LeakFootprints
from rbi_service.engine.site.toxic_site import ToxicSite
from rbi_service.reports.formatting.rounding import format_display_value, format_percent
from rbi_service.reports.summary import toxic
from rbi_service.schema.core.records import Record
from rbi_service.web.charts.wind_rose import RoseDrawing, build_rose_drawing
from rbi_service.web.formatting import format_quantity, format_value
from rbi_service.web.view_models.notices import WarningEntry, build_warning_entries
from rbi_service.web.view_models.toxic import format_contour_level, format_toxic_caveats

MAX_LISTED_RECEPTORS = 100
_MAX_CONTRIBUTORS = 3
_FOOTPRINT_COLUMNS = ("concentration_ppm", "distance_m", "width_m", "area_m2")


@dataclass(frozen=True)
class FootprintRow:
    substance: str
    endpoint: str
    values: list[str]


@dataclass(frozen=True)
class FootprintSection:
    heading: str
    value_columns: tuple[str, ...]
    rows: list[FootprintRow]
    warnings: list[WarningEntry]


@dataclass(frozen=True)
class Contributor:
    tag: str
    risk_percent: str | None


@dataclass(frozen=True)
class ExposedReceptor:
    tag: str
    individual_risk_per_year: float
    exceedance_per_year: float
    worst_cloud: str
    contributors: list[Contributor]


@dataclass(frozen=True)
class ContourRow:
    level: str
    distance_m: float | str | None
    area_m2: float | None


@dataclass(frozen=True)
class ToxicRiskSection:
    exceedance_heading: str
    weather_name: str
    receptors: list[ExposedReceptor]
    is_truncated: bool
    wind_rose: RoseDrawing
    is_wind_rose_assumed: bool
    contours: list[ContourRow]
    warnings: list[WarningEntry]
    caveats: str


def build_footprint_section(
    leak: LeakFootprints, wind_from_deg: float, warning_codes: Sequence[str]
) -> FootprintSection:
    wind_speed = format_quantity(leak.weather.wind_speed_m_s, "wind_m_s")
    rows = (toxic.build_footprint_row(leak, zone) for zone in leak.zones)
    return FootprintSection(
        heading=(
            f"Footprints of {leak.tag}: {leak.hole} hole, class {leak.weather.stability} at {wind_speed}, "
            f"wind from {wind_from_deg:g}°"
        ),
        value_columns=_FOOTPRINT_COLUMNS,
        rows=[
            FootprintRow(
                row["substance"], row["endpoint"], [format_value(row[name], name) for name in _FOOTPRINT_COLUMNS]
            )
            for row in rows
        ],
        # The section's own note covers the far field.
        warnings=build_warning_entries(code for code in warning_codes if code != "PLUME_FAR_FIELD"),
    )


def _build_exposed_receptor(receptor: Record) -> ExposedReceptor:
    total_risk = receptor["individual_risk_per_year"]
    concentration = format_quantity(receptor["worst_toxic_ppm"], "worst_ppm")
    return ExposedReceptor(
        tag=receptor["tag"],
        individual_risk_per_year=total_risk,
        exceedance_per_year=receptor["toxic_exceedance_per_year"],
        worst_cloud=(
            f"{receptor['worst_toxic_substance']}, {concentration}: "
            f"{format_display_value(receptor['worst_toxic_ratio'])} times its endpoint"
        ),
        contributors=[
            Contributor(
                item["tag"], format_percent(item["individual_risk_per_year"] / total_risk) if total_risk else None
            )
            for item in receptor["toxic_contributors"][:_MAX_CONTRIBUTORS]
        ],
    )


def build_toxic_risk_section(site: ToxicSite, receptors: list[Record], run_settings: Record) -> ToxicRiskSection:
    exposed_receptors = toxic.list_exposed_receptors(receptors)
    return ToxicRiskSection(
        exceedance_heading=f"Above the {run_settings['toxic_endpoint']} endpoint",
        weather_name=run_settings["plume_weather"],
        receptors=[_build_exposed_receptor(receptor) for receptor in exposed_receptors[:MAX_LISTED_RECEPTORS]],
        is_truncated=len(exposed_receptors) > MAX_LISTED_RECEPTORS,
        wind_rose=build_rose_drawing(toxic.list_wind_rose_rows(site), site.wind_rose.sectors_deg),
        is_wind_rose_assumed=site.weather.empty,
        contours=[
            ContourRow(format_contour_level(row), row["distance_m"], row["area_m2"])
            for row in toxic.list_contour_rows(site)
        ],
        warnings=build_warning_entries(toxic.list_plume_warning_codes(receptors, site)),
        caveats=format_toxic_caveats(),
    )
