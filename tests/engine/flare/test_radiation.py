import numpy as np
import pytest

from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.flare.flame import POINT_SOURCE_CAVEAT
from rbi_service.engine.flare.radiation import FLARE_RADIATION, MULTI_POINT_CAVEAT, build_radiator
from tests.engine.calculations.examples import calculate_example


@pytest.mark.parametrize(
    ("stack_height_m", "wind_speed_m_s", "mass_flow_kg_s"),
    [
        (60, 9, 126),
        (10, 40, 126),
        (1.5, 60, 5),
    ],
)
def test_multi_point_zone_contains_all_ground_above_its_level(stack_height_m, wind_speed_m_s, mass_flow_kg_s):
    inputs = FLARE_RADIATION.read_example() | {
        "source_model": "multi-point",
        "flame_model": "tilted-flame",
        "heat_capacity_ratio": 1.1,
        "stack_height_m": stack_height_m,
        "wind_speed_m_s": wind_speed_m_s,
        "mass_flow_kg_s": mass_flow_kg_s,
    }
    radiator = build_radiator(Inputs(FLARE_RADIATION.inputs, inputs), CheckResults())
    downwind_m, crosswind_m = np.meshgrid(np.linspace(-200, 300, 251), np.linspace(0, 200, 51))
    flux_kw_m2 = radiator.compute_flux_kw_m2(downwind_m, crosswind_m, 0)
    assert flux_kw_m2.max() <= radiator.max_ground_flux_kw_m2 * (1 + 1e-9)
    distance_m = np.hypot(downwind_m - radiator.flame.shape.centre_x_m, crosswind_m)
    for level_kw_m2 in radiator.max_ground_flux_kw_m2 * np.array([0.4, 0.7, 0.95]):
        assert distance_m[flux_kw_m2 > level_kw_m2].max() <= radiator.compute_zone(level_kw_m2)["radius_m"]


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        pytest.param({}, POINT_SOURCE_CAVEAT, id="default"),
        pytest.param({"source_model": "multi-point"}, MULTI_POINT_CAVEAT, id="multi-point"),
    ],
)
def test_caveat_depends_on_source_model(overrides, expected):
    assert calculate_example("flare-radiation", **overrides)["caveats"][0] == expected
