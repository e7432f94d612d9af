"""A run's toxic results as display rows, shared by the pages, the workbook and the GeoJSON export."""

from collections.abc import Iterable, Sequence
from typing import Annotated, TypedDict

from rbi_service.engine.plume.calculation import PLUME_CAVEAT
from rbi_service.engine.plume.exposure import RISK_CAVEAT
from rbi_service.engine.site.footprints import EndpointZone, LeakFootprints
from rbi_service.engine.site.toxic_site import ToxicSite
from rbi_service.reports.formatting.plume_distances import cap_display_distance, cap_display_zone
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.core.response_types import IsoDate
from rbi_service.schema.inputs.weather import WEATHER

TOXIC_CAVEATS = (RISK_CAVEAT, PLUME_CAVEAT)
MAX_LISTED_RECEPTORS, _MAX_INSPECTIONS_PER_RECEPTOR = 20, 3


class Protection(TypedDict):
    receptor: str
    receptor_risk_per_year: Annotated[float, "The receptor's individual risk today, from all components."]
    tag: str
    individual_risk_per_year: Annotated[float, "This component's part of it."]
    risk_reduction_per_year: Annotated[float, "The reduction by its planned inspections, on the plan date."]
    next_inspection_date: IsoDate | None


def list_exposed_receptors(receptors: Iterable[Record]) -> list[Record]:
    """List the `receptors` that any toxic cloud reaches, by descending risk."""
    exposed_receptors = (row for row in receptors if row["worst_toxic_substance"])
    return sorted(
        exposed_receptors, key=lambda row: (-row["individual_risk_per_year"], -row["toxic_exceedance_per_year"])
    )


def list_protective_inspections(receptors: Iterable[Record]) -> list[Protection]:
    """List, for the highest-risk `receptors`, the planned inspections of contributors that reduce their risk most."""
    inspections: list[Protection] = []
    for receptor in list_exposed_receptors(receptors)[:MAX_LISTED_RECEPTORS]:
        reducing_contributors = (
            contributor
            for contributor in receptor["toxic_contributors"]
            if (contributor["risk_reduction_per_year"] or 0) > 0
        )
        inspections += (
            {
                "receptor": receptor["tag"],
                "receptor_risk_per_year": receptor["individual_risk_per_year"],
                "tag": contributor["tag"],
                "individual_risk_per_year": contributor["individual_risk_per_year"],
                "risk_reduction_per_year": contributor["risk_reduction_per_year"],
                "next_inspection_date": contributor["next_inspection_date"],
            }
            for contributor in sorted(
                reducing_contributors, key=lambda contributor: -contributor["risk_reduction_per_year"]
            )[:_MAX_INSPECTIONS_PER_RECEPTOR]
        )
    return inspections


def list_wind_rose_rows(site: ToxicSite) -> list[Record]:
    """List the site's weather rows, or the default ones, with `share` normalised to sum to 1.

    A `wind_from_deg` of None means that all directions are equally likely.
    """
    if site.weather.empty:
        return [
            {
                "stability": weather_class.weather.stability,
                "wind_from_deg": None,
                "wind_speed_m_s": weather_class.weather.wind_speed_m_s,
                "share": weather_class.total_fraction,
            }
            for weather_class in site.wind_rose.classes
        ]
    rows = site.weather[[*WEATHER.key, "share"]]
    return to_records(rows.assign(share=rows["share"] / rows["share"].sum()), WEATHER)


def list_contour_rows(site: ToxicSite) -> list[Record]:
    rows = []
    for contour in site.contours:
        display_distance = cap_display_distance(site.compute_contour_distance_m(contour))
        area_m2 = None if isinstance(display_distance, str) else contour.area_m2
        rows.append(
            {"level_per_year": contour.individual_risk_per_year, "distance_m": display_distance, "area_m2": area_m2}
        )
    return rows


def build_footprint_row(leak: LeakFootprints, zone: EndpointZone) -> Record:
    return cap_display_zone(
        {
            "tag": leak.tag,
            "hole": leak.hole,
            "stability": leak.weather.stability,
            "wind_speed_m_s": leak.weather.wind_speed_m_s,
            "substance": zone.substance,
            "endpoint": zone.endpoint,
            "concentration_ppm": zone.concentration_ppm,
            "distance_m": zone.footprint.distance_m,
            "width_m": zone.footprint.width_m,
            "area_m2": zone.footprint.area_m2,
        }
    )


def list_plume_warning_codes(receptors: Sequence[Record], site: ToxicSite | None = None) -> list[str]:
    """List the plume warning codes of `receptors` and of the wind rose of `site`."""
    wind_rose_codes = ["PLUME_ROSE_GAPS"] if site and site.wind_rose.uncovered_deg > 0 else []
    return sorted({*wind_rose_codes, *(code for row in receptors for code in row["plume_warnings"] or ())})
