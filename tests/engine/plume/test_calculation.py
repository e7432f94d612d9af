import io

import numpy as np
import openpyxl
import pytest
from pytest import approx

from rbi_service import InputError, calculate
from rbi_service.services.calculations import export_calculation_workbook
from tests.support.cases import assert_names_values

CHLORINE_LEAK = {"substance": "Cl2", "phase": "liquid", "rate_kg_s": 1, "duration_s": 600, "weather": "alternative"}
CUSTOM_LIQUID = {"substance": "X", "molecular_weight": 60, "boiling_point_c": 80, "latent_heat_kj_kg": 500}


def calculate_plume(**overrides):
    return calculate("toxic-plume", CHLORINE_LEAK | overrides)


@pytest.mark.parametrize(
    ("overrides", "expected_field", "expected_code", "expected_values"),
    [
        pytest.param(
            {"substance": "Amonia"}, "molecular_weight", "MISSING_VALUE", ["Ammonia"], id="misspelt substance"
        ),
        pytest.param(
            {"endpoints": ["erpg-4"]},
            "endpoints",
            "UNKNOWN_WORD",
            ["Chlorine", "erpg-1", "erpg-2"],
            id="unknown endpoint",
        ),
        pytest.param(
            {"endpoints": [{"name": "alarm"}]},
            "endpoints",
            "OUT_OF_RANGE",
            ["concentration_ppm"],
            id="endpoint without concentration",
        ),
        pytest.param({"endpoints": ["alarm:nan"]}, "endpoints", "OUT_OF_RANGE", ["0"], id="NaN concentration"),
        pytest.param({"endpoints": [3]}, "endpoints", "INVALID_VALUE", ["name"], id="numeric endpoint"),
        pytest.param(
            {"hole_diameter_mm": 5, "pressure_kpag": 100},
            "rate_kg_s",
            "INCONSISTENT",
            ["hole_diameter_mm"],
            id="both rate and hole",
        ),
        pytest.param(
            {"rate_kg_s": None, "hole_diameter_mm": 5}, "pressure_kpag", "MISSING_VALUE", [], id="hole without pressure"
        ),
        pytest.param({"duration_s": None}, "duration_s", "MISSING_VALUE", ["mass_kg"], id="no duration or mass"),
        pytest.param(
            {"phase": "gas", "mass_fraction": 0.1},
            "stream_molecular_weight",
            "MISSING_VALUE",
            ["mass_fraction", "1"],
            id="mixture without molecular weight",
        ),
        pytest.param(CUSTOM_LIQUID, "liquid_density_kg_m3", "MISSING_VALUE", [], id="pool without density"),
        pytest.param(
            CUSTOM_LIQUID | {"phase": "gas", "endpoints": ["lethal-1"]},
            "endpoints",
            "UNKNOWN_WORD",
            ["probit"],
            id="lethal endpoint without probit",
        ),
    ],
)
def test_invalid_input_gives_field_code_and_values(overrides, expected_field, expected_code, expected_values):
    with pytest.raises(InputError) as error:
        calculate_plume(**overrides)
    problem = error.value.problems[0]
    assert (problem.column, problem.code) == (expected_field, expected_code)
    assert_names_values(problem.message, expected_values)


def test_excessive_stream_molecular_weight_conserves_toxic_flow():
    actual = calculate_plume(substance="NH3", phase="gas", mass_fraction=0.5, stream_molecular_weight=100)
    at_limit = calculate_plume(substance="NH3", phase="gas", mass_fraction=0.5, stream_molecular_weight=2 * 17.03)
    assert actual["volume_flow_m3_s"] * actual["mole_fraction"] == approx(0.5 / 17.03 * 24.465, rel=1e-4)
    assert actual["zones"] == at_limit["zones"]
    assert set(actual["warnings"]) - set(at_limit["warnings"]) == {"PLUME_STREAM_TOO_HEAVY"}


def test_footprint_is_closed_anticlockwise_polygon_of_reported_area():
    for zone in calculate_plume(wind_from_deg=123)["zones"]:
        east_m, north_m = np.array(zone["polygon_m"]).T
        assert len(east_m) == 83
        assert zone["polygon_m"][0] == zone["polygon_m"][-1]
        assert (east_m[:-1] @ north_m[1:] - east_m[1:] @ north_m[:-1]) / 2 == approx(zone["area_m2"])


def test_lethal_zone_ends_at_its_fatality_probability():
    distances_m = [zone["distance_m"] for zone in calculate_plume(endpoints=["lethal-1", "lethal-50"])["zones"]]
    actual = [point["fatality_probability"] for point in calculate_plume(distances_m=distances_m)["centreline"]]
    assert actual == approx([0.01, 0.5])


def test_workbook_contains_footprint_coordinates():
    content = export_calculation_workbook("toxic-plume", CHLORINE_LEAK | {"endpoints": ["idlh", "alarm:5"]})
    sheet = openpyxl.load_workbook(io.BytesIO(content))["Footprints"]
    assert sum(isinstance(east_m, int | float) for east_m, _ in sheet.values) == 2 * 83


@pytest.mark.parametrize(("temperature_c", "expected_source_type"), [(-34, "boiling"), (-33, "flashing")])
def test_ammonia_cloud_is_dense_on_both_sides_of_boiling_point(temperature_c, expected_source_type):
    result = calculate_plume(
        substance="ammonia",
        temperature_c=temperature_c,
        rate_kg_s=2,
        duration_s=1800,
        weather="worst-case",
        endpoints=["lethal-1"],
        receptors=[{"name": "gate", "east_m": 150, "north_m": 60}],
    )
    (zone,), (gate,) = result["zones"], result["receptors"]
    assert result["source_type"] == expected_source_type
    assert (zone["distance_m"], zone["width_m"], gate["concentration_ppm"]) == approx((255, 268, 12_776), rel=0.01)
    assert gate["worst_concentration_ppm"] == gate["concentration_ppm"]


@pytest.mark.parametrize("seed", range(3))
def test_worst_concentration_is_at_least_that_in_given_wind(seed):
    offsets_m = np.random.default_rng(seed).uniform(-150, 150, (200, 2)).tolist()
    receptors = [
        {"name": str(index), "east_m": east, "north_m": north} for index, (east, north) in enumerate(offsets_m)
    ]
    for receptor in calculate_plume(rate_kg_s=20, weather="worst-case", receptors=receptors)["receptors"]:
        assert receptor["worst_concentration_ppm"] >= receptor["concentration_ppm"]
