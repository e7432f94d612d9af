import numpy as np
from fluids.safety_valve import API520_A_g
from pytest import approx

from rbi_service.engine.valves.checks import compute_gas_orifice_area_mm2


def test_gas_orifice_area_matches_fluids_library():
    rng = np.random.default_rng(2)
    heat_capacity_ratios = rng.uniform(1.01, 1.7, 200)
    inlet_kpaa = rng.uniform(150, 2e4, 200)
    outlet_kpaa = rng.uniform(0.01, 0.98, 200) * inlet_kpaa
    gas = {"flow_kg_s": 3, "temperature_k": 350, "compressibility": 0.9, "molecular_weight": 30, "coefficient": 0.9}
    actual = compute_gas_orifice_area_mm2(
        heat_capacity_ratio=heat_capacity_ratios, inlet_kpaa=inlet_kpaa, outlet_kpaa=outlet_kpaa, **gas
    )
    expected = [
        1e6 * API520_A_g(3, 350, 0.9, 30, ratio, inlet_pa, outlet_pa, Kd=0.9)
        for ratio, inlet_pa, outlet_pa in zip(heat_capacity_ratios, 1000 * inlet_kpaa, 1000 * outlet_kpaa, strict=True)
    ]
    assert actual == approx(expected, rel=1e-9)
