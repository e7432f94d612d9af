"""Flare zones, receptors, risk contours and footprints as GeoJSON in WGS 84."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.engine.site.flare_zones import iterate_flare_rings
from rbi_service.engine.site.footprints import LeakFootprints
from rbi_service.engine.site.toxic_site import ToxicSite
from rbi_service.reports.summary.toxic import TOXIC_CAVEATS, build_footprint_row, list_wind_rose_rows
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.plume import FAR_FIELD_M
from rbi_service.schema.inputs.settings import Settings

_RING_POINT_COUNT = 128
_RECEPTOR_PROPERTIES = (
    "flare_flux_kw_m2",
    "flare_noise_db",
    "passed",
    "individual_risk_per_year",
    "toxic_exceedance_per_year",
)


def build_zones_geojson(
    flares: Sequence[FlareResult],
    receptors: list[Record],
    settings: Settings,
    toxic_site: ToxicSite | None,
    leak: LeakFootprints | None,
    wind_from_deg: float,
) -> Record:
    """Build the feature collection, taking the plot plan as true distances and bearings from the site's origin."""
    from pyproj import Proj

    projection = Proj(proj="aeqd", lat_0=settings["origin_lat"], lon_0=settings["origin_lon"], ellps="WGS84")
    angles = np.linspace(0, 2 * np.pi, _RING_POINT_COUNT, endpoint=False)

    def project_to_lon_lat(x_m: Any, y_m: Any) -> list[list[float]]:
        coordinates: list[list[float]] = (
            np.nan_to_num(np.column_stack(projection(x_m, y_m, inverse=True)), posinf=0).round(8).tolist()
        )
        return coordinates

    def build_circle(x_m: float, y_m: float, radius_m: float) -> list[list[float]]:
        points = project_to_lon_lat(x_m + radius_m * np.cos(angles), y_m + radius_m * np.sin(angles))
        return [*points, points[0]]

    def build_feature(geometry_type: str, coordinates: Any, properties: Record) -> Record:
        return {
            "type": "Feature",
            "geometry": {"type": geometry_type, "coordinates": coordinates},
            "properties": properties,
        }

    def build_point_feature(record: FlareResult | Record, **properties: Any) -> Record:
        return build_feature(
            "Point", project_to_lon_lat([record["x_m"]], [record["y_m"]])[0], {"tag": record["tag"], **properties}
        )

    features = []
    for flare in flares:
        x_m, y_m = flare["x_m"], flare["y_m"]
        if x_m is None or y_m is None:
            continue
        for ring in iterate_flare_rings(flare):
            # RFC 7946: an exterior ring is anticlockwise, and a hole is clockwise.
            hole = [build_circle(x_m, y_m, ring["inner_radius_m"])[::-1]] if ring["inner_radius_m"] else []
            features.append(
                build_feature(
                    "Polygon", [build_circle(x_m, y_m, ring["radius_m"]), *hole], {"flare": flare["tag"], **ring}
                )
            )
        features.append(build_point_feature(flare, kind="flare"))
    for receptor in (receptor for receptor in receptors if receptor["x_m"] is not None):
        receptor_properties = {name: receptor[name] for name in _RECEPTOR_PROPERTIES}
        features.append(build_point_feature(receptor, kind="receptor", **receptor_properties))
    if toxic_site is None:
        return {"type": "FeatureCollection", "features": features}
    for contour in reversed(toxic_site.contours):
        polygons = [[project_to_lon_lat(*outline.T) for outline in polygon] for polygon in contour.polygons]
        properties = {
            "kind": "individual_risk",
            "individual_risk_per_year": contour.individual_risk_per_year,
            "over_10_km": toxic_site.compute_contour_distance_m(contour) > FAR_FIELD_M,
        }
        features.append(build_feature("MultiPolygon", polygons, properties))
    for footprints, zone in ((leak, zone) for zone in leak.zones) if leak else ():
        distance_m = zone.footprint.distance_m
        properties = build_footprint_row(footprints, zone) | {"kind": "footprint", "wind_from_deg": wind_from_deg}
        # A GIS field has one type, so `distance_m` stays numeric: the distance at which the outline is clipped.
        properties |= {"distance_m": min(distance_m, FAR_FIELD_M), "over_10_km": distance_m > FAR_FIELD_M}
        features.append(
            build_feature(
                "Polygon", [project_to_lon_lat(*footprints.compute_outline_m(zone, wind_from_deg).T)], properties
            )
        )
    return {
        "type": "FeatureCollection",
        "features": features,
        "wind_rose": list_wind_rose_rows(toxic_site),
        "caveats": list(TOXIC_CAVEATS),
    }
