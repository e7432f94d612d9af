from math import log10

import numpy as np
import pytest
from pytest import approx

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.consequence.fire import compute_energy_efficiency
from tests.engine.component_results import assess_components, select_tags_with_warning


def test_energy_efficiency_applies_only_above_4536_kg():
    assert compute_energy_efficiency(np.array([4536, 4536.5])) == approx([1, 4 * log10(2.205 * 4536.5) - 15])


@pytest.fixture(scope="module")
def results():
    methanol = {"fluid": "methanol", "phase": "liquid", "mass_kg": 5000, "inventory_mass_kg": 5000}
    return assess_components(
        {
            "unmitigated": {},
            "deluge": {"mitigation": "deluge"},
            "blowdown": {"mitigation": "blowdown"},
            "blowdown with isolation": {"mitigation": "blowdown", "isolation": "B"},
            "inert": {"fluid": "nitrogen"},
            "hot methanol": methanol | {"temperature_c": 100, "autoignition_c": 40},
            "cold methanol": methanol,
        }
    )


@pytest.mark.parametrize(
    ("tag", "expected_ratio", "expects_warning"),
    [
        ("unmitigated", 1, False),
        ("deluge", 0.8, False),
        ("blowdown", 1, True),
        ("blowdown with isolation", 0.75, False),
        ("inert", 0, False),
    ],
)
def test_mitigation_reduces_fire_areas_but_blowdown_requires_isolation(results, tag, expected_ratio, expects_warning):
    for column_name in ("flammable_damage_area_m2", "flammable_injury_area_m2"):
        assert results[tag][column_name] / results["unmitigated"][column_name] == approx(expected_ratio)
    assert ("BLOWDOWN_NOT_CREDITED" in results[tag]["warnings"]) == expects_warning


@pytest.mark.parametrize(
    ("tag", "is_assumed"),
    [
        ("unmitigated", True),
        ("deluge", False),
        ("blowdown", False),
        ("blowdown with isolation", False),
        ("inert", False),
    ],
)
def test_default_mitigation_is_reported_only_for_flammable_fluid(results, tag, is_assumed):
    assert ("mitigation" in results[tag]["assumed"]) == is_assumed


def test_missing_autoignition_curve_uses_larger_of_two_substitutes(results):
    """The curve of methanol is larger for a continuous release, and that of C6-C8 for an instantaneous one."""
    small, large = (results["hot methanol"]["holes"][name] for name in ("small", "large"))
    assert small["flammable_injury_area_m2"] == approx(849.9 * small["adjusted_rate_kg_s"] ** 0.902)
    assert large["flammable_injury_area_m2"] == approx(31.89 * 5000**0.54 / (4 * log10(2.205 * 5000) - 15))
    assert select_tags_with_warning(results, "FLAMMABLE_CELL_FILLED") == {"hot methanol"}


@pytest.mark.parametrize("inputs", [{"fluid": fluid, "pressure_kpag": 500} for fluid in ("methanol", "EEA")], ids=str)
def test_methanol_and_eea_vapour_use_continuous_curves_of_c6_c8(result):
    hole = result["holes"]["medium"]
    assert hole["flammable_damage_area_m2"] == approx(5.846 * hole["adjusted_rate_kg_s"] ** 0.98)
    assert hole["flammable_injury_area_m2"] == approx(13.49 * hole["adjusted_rate_kg_s"] ** 0.96)
    assert "FLAMMABLE_CELL_FILLED" in result["warnings"]


def test_every_flammable_gas_injures_at_least_5_m2_at_1_kg_s():
    curves = read_coefficient_table("flammable").query(
        "phase == 'gas' and effect == 'injury' and release_type == 'continuous'"
    )
    assert curves.groupby(["fluid", "autoignition"])["coefficient_m2"].max().min() >= 5
