from math import pi

import pytest
from pytest import approx

WATER = {"fluid": "water", "phase": "liquid", "liquid_density_kg_m3": 1000}
TANK = WATER | {"component_type": "TANKCOURSE", "pressure_kpag": 0, "diameter_mm": 10_000}
TANK_MASS_KG_PER_M = 1000 * pi / 4 * 10**2
DRUM = {"component_type": "DRUM"}


@pytest.mark.parametrize(
    ("inputs", "rate_ratio", "expects_warning"),
    [
        pytest.param(WATER | {"pressure_kpag": -50}, 1, True, id="-50 kPa"),
        pytest.param(WATER | {"pressure_kpag": 9.9}, 1, True, id="9.9 kPa"),
        pytest.param(WATER | {"pressure_kpag": 10}, 1, False, id="10 kPa"),
        pytest.param(WATER | {"pressure_kpag": 10.5}, 1.05**0.5, False, id="10.5 kPa"),
    ],
)
def test_pressure_below_10_kpa_is_raised_to_10_with_warning(result, rate_ratio, expects_warning):
    rate_at_10_kpa_kg_s = 0.61 * (2 * 1000 * 10_000) ** 0.5 * pi / 4 * 0.0254**2
    assert result["holes"]["medium"]["release_rate_kg_s"] == approx(rate_at_10_kpa_kg_s * rate_ratio)
    assert ("LOW_PRESSURE" in result["warnings"]) == expects_warning


@pytest.mark.parametrize(
    ("inputs", "expected_mass_kg", "is_level_assumed", "expected_warnings"),
    [
        pytest.param(TANK, 15 * TANK_MASS_KG_PER_M, True, {"TANK_SIMPLIFIED", "SIZE_ASSUMED"}, id="no height"),
        pytest.param(TANK | {"length_m": 8}, 8 * TANK_MASS_KG_PER_M, True, {"TANK_SIMPLIFIED"}, id="shell height"),
        pytest.param(
            TANK | {"liquid_height_m": 5}, 5 * TANK_MASS_KG_PER_M, False, {"TANK_SIMPLIFIED"}, id="liquid level"
        ),
        pytest.param(
            TANK | {"component_type": "TANKBOTTOM", "length_m": 8},
            8 * TANK_MASS_KG_PER_M,
            True,
            {"TANK_SIMPLIFIED"},
            id="floor",
        ),
        pytest.param(TANK | {"mass_kg": 1000}, 1000, True, {"TANK_SIMPLIFIED", "SIZE_ASSUMED"}, id="supplied mass"),
        pytest.param(
            TANK | DRUM | {"length_m": 8, "liquid_height_m": 2},
            8 * TANK_MASS_KG_PER_M,
            False,
            set(),
            id="drum ignores the level",
        ),
        pytest.param(
            TANK | {"fluid": "nitrogen", "phase": "gas", "mass_kg": 1000},
            1000,
            False,
            {"TANK_SIMPLIFIED"},
            id="gas holder",
        ),
    ],
)
def test_tank_is_full_unless_level_is_supplied(result, expected_mass_kg, is_level_assumed, expected_warnings):
    assert result["mass_kg"] == approx(expected_mass_kg)
    assert ("liquid_height_m" in result["assumed"]) == is_level_assumed
    assert set(result["warnings"]) & {"TANK_SIMPLIFIED", "SIZE_ASSUMED"} == expected_warnings


@pytest.mark.parametrize(
    ("inputs", "expected_warnings"),
    [
        pytest.param(DRUM | {"diameter_mm": None, "length_m": 5}, {"SIZE_ASSUMED", "MASS_ESTIMATED"}, id="no diameter"),
        pytest.param(DRUM, {"SIZE_ASSUMED", "MASS_ESTIMATED"}, id="no length"),
        pytest.param(DRUM | {"length_m": 5}, {"MASS_ESTIMATED"}, id="supplied size"),
        pytest.param(DRUM | {"diameter_mm": None, "mass_kg": 100}, set(), id="supplied mass"),
    ],
)
def test_default_size_is_reported_only_where_used(result, expected_warnings):
    assert set(result["warnings"]) & {"SIZE_ASSUMED", "MASS_ESTIMATED"} == expected_warnings
