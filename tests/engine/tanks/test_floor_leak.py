import numpy as np
import pytest
from pytest import approx

from rbi_service.engine.tanks.floor_leak import compute_hole_flow_bbl_day, determine_leak_regime


@pytest.mark.parametrize(
    ("hole_mm", "head_m"),
    [
        (12.7, 12.0),
        (12.7, 2.0),
        (3.175, 0.0762),
    ],
)
def test_floor_leak_rate_is_continuous_across_regimes(hole_mm, head_m):
    conductivity = np.geomspace(1e-6, 1e6, 3000)
    regime = determine_leak_regime(conductivity, hole_mm, head_m)
    flow_bbl_day = compute_hole_flow_bbl_day(regime, conductivity, hole_mm, head_m)
    assert len(set(regime.codes)) == 3
    assert np.diff(np.log(flow_bbl_day)) == approx(0.0, abs=0.05)
