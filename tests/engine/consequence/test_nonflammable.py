import pytest
from pytest import approx

ACID = {"fluid": "acid", "phase": "liquid"}
PRESSURISED_WATER = {"fluid": "water", "phase": "liquid", "pressure_kpag": 3000}


@pytest.mark.parametrize(
    ("inputs", "coefficient", "exponent", "expects_warning"),
    [
        pytest.param(ACID | {"pressure_kpag": 102.5}, 58.8619, 0.2024, True, id="102.5 kPa"),
        pytest.param(ACID | {"pressure_kpag": 103}, 58.8619, 0.2024, False, id="103 kPa"),
        pytest.param(ACID | {"pressure_kpag": 104}, 78.5256, 0.2878, False, id="104 kPa"),
        pytest.param(ACID | {"pressure_kpag": 414}, 151.097, 0.2469, False, id="414 kPa"),
        pytest.param(ACID | {"pressure_kpag": 414.5}, 151.097, 0.2469, True, id="414.5 kPa"),
    ],
)
def test_acid_area_uses_next_higher_pressure_curve(result, coefficient, exponent, expects_warning):
    hole = result["holes"]["medium"]
    assert hole["nonflammable_area_m2"] == approx(coefficient * hole["adjusted_rate_kg_s"] ** exponent)
    assert ("ACID_PRESSURE_RANGE" in result["warnings"]) == expects_warning


@pytest.mark.parametrize("inputs", [pytest.param({"fluid": "water", "phase": "liquid"}, id="water at 4000 kPa")])
def test_acid_pressure_warning_does_not_apply_to_other_fluids(result):
    assert "ACID_PRESSURE_RANGE" not in result["warnings"]


@pytest.mark.parametrize(
    ("inputs", "steam_fraction"),
    [
        pytest.param({"fluid": "steam", "temperature_c": 300}, 1, id="steam"),
        pytest.param({"fluid": "water", "temperature_c": 300}, 1, id="water stored as gas"),
        pytest.param(PRESSURISED_WATER | {"temperature_c": 200}, 4.2 * 100 / 2257, id="liquid water at 200 C"),
    ],
)
def test_steam_area_uses_fraction_of_release_that_is_steam(result, steam_fraction):
    for hole in result["holes"].values():
        rate_kg_s, mass_kg = steam_fraction * hole["adjusted_rate_kg_s"], steam_fraction * hole["released_mass_kg"]
        weight = min(rate_kg_s / 25.2, 1)
        assert hole["nonflammable_area_m2"] == approx(
            (1 - weight) * 0.123 * rate_kg_s + weight * 9.744 * mass_kg**0.6384
        )
    assert "NO_HAZARD_MODEL" not in result["warnings"]


@pytest.mark.parametrize("inputs", [pytest.param(PRESSURISED_WATER | {"temperature_c": 100}, id="100 C")])
def test_water_at_boiling_point_has_no_consequence_area(result):
    assert result["consequence_area_m2"] == 0


@pytest.mark.parametrize(
    "inputs", [pytest.param({"fluid": "water", "phase": "liquid", "temperature_c": 20}, id="20 C")]
)
def test_cold_water_has_no_hazard_model(result):
    assert "NO_HAZARD_MODEL" in result["warnings"]
