import math

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from rbi_service.engine.relief.pipe_flow import solve_adiabatic_flow, solve_isothermal_flow


@given(st.floats(0.001, 3), st.floats(1e-3, 1e4))
def test_isothermal_flow_satisfies_its_equation(load_ratio, resistance):
    flow = solve_isothermal_flow(100, 100 * load_ratio, resistance)
    pressure_ratio = flow.inlet_pressure_kpaa / flow.outlet_pressure_kpaa
    assert (pressure_ratio**2 - 1) / flow.outlet_mach**2 - 2 * math.log(pressure_ratio) == approx(resistance, rel=1e-5)


def compute_fanno_parameter(mach, heat_capacity_ratio):
    k = heat_capacity_ratio
    return (1 - mach**2) / (k * mach**2) + (k + 1) / (2 * k) * math.log((k + 1) * mach**2 / (2 + (k - 1) * mach**2))


@given(st.floats(0.001, 3), st.floats(1e-3, 1e4), st.floats(1.02, 1.67))
def test_adiabatic_flow_satisfies_fanno_equation(load_ratio, resistance, heat_capacity_ratio):
    flow = solve_adiabatic_flow(100, 100 * load_ratio, resistance, heat_capacity_ratio)
    inlet, outlet = (compute_fanno_parameter(mach, heat_capacity_ratio) for mach in (flow.inlet_mach, flow.outlet_mach))
    assert inlet - outlet == approx(resistance, rel=1e-5)
