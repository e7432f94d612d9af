from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from rbi_service import calculate
from rbi_service.engine.calculation_registry import CALCULATIONS


@given(st.floats(1, 300), st.floats(0, 30), st.sampled_from(["brzustowski-sommer", "tilted-flame"]))
def test_sized_stack_gives_ground_flux_equal_to_limit(mass_flow_kg_s, wind_speed_m_s, flame_model):
    inputs = CALCULATIONS["flare-stack"].read_example() | {
        "mass_flow_kg_s": mass_flow_kg_s,
        "wind_speed_m_s": wind_speed_m_s,
        "flame_model": flame_model,
        "heat_capacity_ratio": 1.2,
    }
    sizing = calculate("flare-stack", inputs)
    rating = calculate(
        "flare-radiation", inputs | {name: sizing[name] for name in ("tip_diameter_m", "stack_height_m")}
    )
    assert rating["max_ground_flux_kw_m2"] == approx(sizing["radiation_limit_kw_m2"])
    assert rating["checks"]["ground_flux"]
