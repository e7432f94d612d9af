import pytest
from pytest import approx

from tests.engine.input_rows import build_inspection

CORRODING = {"corrosion_rate_mm_y": 0.1, "in_service_date": "2026-01-01"}
# The allowable stress is 120 MPa, and the flow stress is 363 MPa times the weld efficiency.
STRENGTHS = {"yield_strength_mpa": 240, "tensile_strength_mpa": 420}
LARGE_PIPE = CORRODING | STRENGTHS | {"diameter_mm": 1000, "design_pressure_kpag": 4000}
LARGE_DRUM = LARGE_PIPE | {"component_type": "DRUM"}
PRESSURE_THICKNESS_MM = 4 * 1000 / (2 * 120 - 1.2 * 4)
READING_OF_10_MM = build_inspection("2026-01-01", thickness_mm=10, grade="E")


@pytest.mark.parametrize(
    ("inputs", "expected_mm"),
    [
        pytest.param(
            LARGE_PIPE | {"min_thickness_mm": 7, "thickness_mm": 30, "corrosion_allowance_mm": 3}, 7, id="supplied"
        ),
        pytest.param(
            LARGE_PIPE | {"thickness_mm": 3.5, "corrosion_allowance_mm": 3}, 0.5, id="thickness less allowance"
        ),
    ],
)
def test_minimum_thickness_is_supplied_or_derived_from_allowance(result, expected_mm):
    assert result["min_thickness_mm"] == approx(expected_mm)
    assert "TMIN_ESTIMATED" not in result["warnings"]


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_mm"),
    [
        pytest.param(LARGE_PIPE, [], PRESSURE_THICKNESS_MM, id="pipe"),
        pytest.param(
            LARGE_PIPE | {"thickness_mm": 30, "corrosion_allowance_mm": 30},
            [],
            PRESSURE_THICKNESS_MM,
            id="allowance equals thickness",
        ),
        pytest.param(
            LARGE_PIPE | {"design_pressure_kpag": None}, [], 4.4 * 1000 / (2 * 120 - 1.2 * 4.4), id="no design pressure"
        ),
        pytest.param(
            LARGE_PIPE | {"design_pressure_kpag": 1000}, [], PRESSURE_THICKNESS_MM, id="operating above design pressure"
        ),
        pytest.param(LARGE_DRUM, [], 4 * 1000 / (2 * 102 - 1.2 * 4), id="drum"),
        pytest.param(LARGE_DRUM | {"shape": "sphere"}, [], 4 * 1000 / (4 * 102 - 0.4 * 4), id="sphere"),
        pytest.param(
            LARGE_PIPE | {"yield_strength_mpa": 150}, [], 4 * 1000 / (2 * 100 - 1.2 * 4), id="low yield strength"
        ),
        pytest.param(
            LARGE_PIPE | {"allowable_stress_mpa": 2}, [], 4 * 1000 / (0.1 * 2), id="pressure above allowable stress"
        ),
        pytest.param(LARGE_PIPE | {"diameter_mm": 20}, [], 2.5, id="small bore"),
        pytest.param(LARGE_PIPE | {"thickness_mm": 10}, [], 8.5, id="furnished thinner than the estimate"),
        pytest.param(LARGE_PIPE | {"thickness_mm": 2}, [], 1, id="furnished very thin"),
        pytest.param(LARGE_PIPE, [READING_OF_10_MM], PRESSURE_THICKNESS_MM, id="measured thinner than the estimate"),
        pytest.param(LARGE_DRUM | {"diameter_mm": None, "thickness_mm": 30}, [], 28.5, id="no diameter"),
        pytest.param(LARGE_DRUM | {"diameter_mm": None}, [READING_OF_10_MM], 8.5, id="no diameter, with a reading"),
        pytest.param(
            LARGE_DRUM | {"diameter_mm": None, "allowable_stress_mpa": 2}, [], 2.5, id="no diameter or thickness"
        ),
    ],
)
def test_missing_minimum_thickness_is_estimated(result, expected_mm):
    assert result["min_thickness_mm"] == approx(expected_mm)
    assert "TMIN_ESTIMATED" in result["warnings"]


THICK_PIPE = LARGE_PIPE | {"thickness_mm": 20, "min_thickness_mm": 1}


@pytest.mark.parametrize(
    ("inputs", "expected_ratio"),
    [
        pytest.param(THICK_PIPE | {"min_thickness_mm": 18}, 120 * 18 / 363 / 20, id="minimum thickness governs"),
        pytest.param(THICK_PIPE, 4 * 1000 / 2 / 363 / 20, id="cylinder"),
        pytest.param(THICK_PIPE | {"shape": "sphere"}, 4 * 1000 / 4 / 363 / 20, id="sphere"),
        pytest.param(THICK_PIPE | {"shape": "head"}, 4 * 1000 / 1.13 / 363 / 20, id="head"),
        pytest.param(THICK_PIPE | {"weld_efficiency": 0.5}, 4 * 1000 / 2 / 181.5 / 20, id="low weld efficiency"),
        pytest.param(THICK_PIPE | {"thickness_mm": None}, 4 * 1000 / 2 / 363 / (1 + 1.5), id="no furnished thickness"),
        pytest.param(
            THICK_PIPE | {"pressure_kpag": 0, "design_pressure_kpag": 0, "min_thickness_mm": 0.001},
            0.12 / 363 / 20,
            id="no pressure",
        ),
    ],
)
def test_strength_ratio_uses_larger_of_minimum_thickness_and_pressure_load(result, expected_ratio):
    assert result["strength_ratio"] == approx(expected_ratio)


UNPRESSURISED_PIPE = CORRODING | {
    "pressure_kpag": 0,
    "thickness_mm": 10,
    "min_thickness_mm": 5,
    "allowable_stress_mpa": 100,
}


@pytest.mark.parametrize(
    ("inputs", "strength_fraction", "expects_warning"),
    [
        pytest.param(UNPRESSURISED_PIPE | {"temperature_c": 300}, 1, False, id="300 C"),
        pytest.param(UNPRESSURISED_PIPE | {"temperature_c": 300.5}, 1 - 0.4 * 0.5 / 250, True, id="300.5 C"),
        pytest.param(UNPRESSURISED_PIPE | {"temperature_c": 425}, 0.8, True, id="425 C"),
        pytest.param(UNPRESSURISED_PIPE | {"temperature_c": 550}, 0.6, True, id="550 C"),
        pytest.param(UNPRESSURISED_PIPE | {"temperature_c": 700}, 0.6, True, id="700 C"),
    ],
)
def test_tabulated_strengths_are_derated_from_300_to_550_c(result, strength_fraction, expects_warning):
    assert result["strength_ratio"] == approx(100 * 5 / (1.1 * strength_fraction * (205 + 380) / 2) / 10)
    assert ("STRENGTH_DERATED" in result["warnings"]) == expects_warning


HOT_PIPE = CORRODING | {"temperature_c": 400}
HOT_DRUM = HOT_PIPE | {"component_type": "DRUM"}
COMPLETE_WALL = (
    HOT_PIPE | STRENGTHS | {"thickness_mm": 10, "design_pressure_kpag": 5000, "weld_efficiency": 1, "shape": "head"}
)
MISSING_DATA_WARNINGS = {"MATERIAL_ASSUMED", "STRENGTH_DERATED", "THICKNESS_ASSUMED"}
PIPE_DEFAULTS = {"design_pressure_kpag", "weld_efficiency"}
DRUM_DEFAULTS = PIPE_DEFAULTS | {"shape"}


@pytest.mark.parametrize(
    ("inputs", "expected_warnings", "expected_assumed"),
    [
        pytest.param(HOT_PIPE, MISSING_DATA_WARNINGS, PIPE_DEFAULTS, id="pipe"),
        pytest.param(
            HOT_PIPE | {"material": "carbon steel"},
            {"STRENGTH_DERATED", "THICKNESS_ASSUMED"},
            PIPE_DEFAULTS,
            id="known material",
        ),
        pytest.param(
            HOT_DRUM | {"yield_strength_mpa": 240}, MISSING_DATA_WARNINGS, DRUM_DEFAULTS, id="yield strength only"
        ),
        pytest.param(
            HOT_DRUM | {"tensile_strength_mpa": 420, "material": "unobtainium"},
            MISSING_DATA_WARNINGS,
            DRUM_DEFAULTS,
            id="tensile strength only",
        ),
        pytest.param(COMPLETE_WALL | {"component_type": "TANKCOURSE"}, {"TANK_APPROXIMATE"}, set(), id="tank course"),
        pytest.param(COMPLETE_WALL | {"component_type": "TANKBOTTOM"}, {"TANK_APPROXIMATE"}, set(), id="tank floor"),
        pytest.param(
            HOT_PIPE | {"component_type": "TANKCOURSE", "corrosion_rate_mm_y": None}, set(), set(), id="no corrosion"
        ),
    ],
)
def test_wall_assumptions_are_reported_only_for_corroding_wall(result, expected_warnings, expected_assumed):
    assert set(result["warnings"]) & {*MISSING_DATA_WARNINGS, "TANK_APPROXIMATE"} == expected_warnings
    assert set(result["assumed"]) & DRUM_DEFAULTS == expected_assumed
