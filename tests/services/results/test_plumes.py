"""The toxic risk, risk grid and footprints that the workers compute for a reference case."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from tests.support.cases import assert_matches
from tests.support.plant import GAS_FLARE
from tests.support.plume_site import SITE_CASE
from tests.support.responses import read_xlsx

METRES_PER_DEGREE_OF_LATITUDE = 110_574


@pytest.fixture(scope="module")
def plant(api):
    site = api.create_site(origin_lat=0, origin_lon=0, noise_model="vent", **SITE_CASE["input"]["settings"])
    for table in ("components", "receptors", "weather"):
        site.import_rows(SITE_CASE["input"][table], table)
    site.import_rows([GAS_FLARE], "flares")
    site.run_assessment()
    return site


@pytest.fixture(scope="module")
def receptors_by_tag(plant):
    return {row["tag"]: row for row in plant.get("/runs/latest/receptors")["items"]}


def test_run_matches_reference_case(plant, receptors_by_tag):
    expected = SITE_CASE["expected"]
    results = {tag: plant.get(f"/runs/latest/results/{tag}") for tag in expected["results"]}
    assert_matches({"results": results, "receptors": receptors_by_tag}, expected, SITE_CASE["rtol"], atol=1e-12)


def test_get_risk_grid_agrees_with_receptor(plant, receptors_by_tag):
    grid, receptor = plant.get("/runs/latest/risk-grid"), receptors_by_tag["Houses"]
    interpolator = RegularGridInterpolator((grid["y_m"], grid["x_m"]), grid["individual_risk_per_year"])
    actual = interpolator((receptor["y_m"], receptor["x_m"]))
    assert actual == pytest.approx(receptor["individual_risk_per_year"], rel=0.5)


@pytest.fixture(scope="module")
def zones(plant):
    return plant.get("/runs/latest/zones.geojson", tag="V-1", hole="small", wind_from_deg=0)


def filter_features(geojson, kind):
    features = [feature for feature in geojson["features"] if feature["properties"]["kind"] == kind]
    assert features, kind
    return features


class TestGetZones:
    def test_has_individual_risk_contour(self, zones):
        contours = filter_features(zones, "individual_risk")
        assert 1e-7 in [contour["properties"]["individual_risk_per_year"] for contour in contours]

    def test_flags_noise_zones_beyond_305_m_as_overstated(self, zones):
        noise_zones = [feature["properties"] for feature in filter_features(zones, "noise")]
        assert all(zone["overstated"] for zone in noise_zones if zone["radius_m"] > 305)

    def test_footprint_extends_downwind_to_toxic_distance(self, zones):
        latitudes = np.array(filter_features(zones, "footprint")[0]["geometry"]["coordinates"][0])[:, 1]
        expected = SITE_CASE["expected"]["results"]["V-1"]["holes"]["small"]["toxic_distance_m"]
        actual = -METRES_PER_DEGREE_OF_LATITUDE * latitudes.min()
        assert actual == pytest.approx(expected, rel=0.005)

    def test_wind_rose_fractions_sum_to_one(self, zones):
        assert sum(row["share"] for row in zones["wind_rose"]) == pytest.approx(1)

    def test_footprint_is_capped_at_10_km(self, plant):
        geojson = plant.get("/runs/latest/zones.geojson", tag="D-3", weather="worst-case")
        properties = filter_features(geojson, "footprint")[0]["properties"]
        assert (properties["distance_m"], properties["over_10_km"]) == (10_000, True)

    @pytest.mark.parametrize(
        ("query", "expected_status"),
        [({"tag": "P-5"}, 409), ({"tag": "none"}, 404), ({"tag": "V-1", "weather": "fog"}, 422)],
    )
    def test_rejects_invalid_footprint_query(self, plant, query, expected_status):
        assert plant.send_request("GET", "/runs/latest/zones.geojson", params=query).status_code == expected_status


@pytest.fixture(scope="module")
def report_values_by_sheet(plant):
    workbook = read_xlsx(plant.send_request("GET", "/runs/latest/report.xlsx").content)
    return {sheet.title: {value for row in sheet.values for value in row} for sheet in workbook}


@pytest.mark.parametrize(
    ("sheet_name", "expected"),
    [
        ("Toxic distances", {"over 10 km"}),
        ("Toxic risk", {"Wind rose", "Houses", "PLUME_SOURCES_MISSING"}),
        ("Flares", {"Overstated: beyond 305 m"}),
    ],
)
def test_get_report_states_limits_of_models(report_values_by_sheet, sheet_name, expected):
    assert expected <= report_values_by_sheet[sheet_name]
