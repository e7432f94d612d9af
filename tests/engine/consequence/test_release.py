import numpy as np
import pytest
from pytest import approx

from rbi_service.engine.consequence.release import is_release_instantaneous


def test_is_instantaneous_is_false_for_small_hole_at_any_rate():
    assert is_release_instantaneous(np.array([6.35, 6.4]), np.array(100.0), np.array(9000.0), 4536).tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("inputs", "settings", "expected_type"),
    [
        pytest.param(
            {"mass_kg": 0.5, "inventory_mass_kg": 0.5}, {"method": "api581-2016"}, "continuous", id="2016, 0.5 kg"
        ),
        pytest.param(
            {"mass_kg": 4536, "inventory_mass_kg": 4536}, {"method": "api581-2016"}, "continuous", id="2016, 4536 kg"
        ),
        pytest.param(
            {"mass_kg": 4536.5, "inventory_mass_kg": 4536.5},
            {"method": "api581-2016"},
            "instantaneous",
            id="2016, 4536.5 kg",
        ),
        pytest.param(
            {"mass_kg": 0.5, "inventory_mass_kg": 0.5}, {"method": "api581-2000"}, "instantaneous", id="2000, 0.5 kg"
        ),
        pytest.param(
            {"mass_kg": 4536, "inventory_mass_kg": 4536}, {"method": "api581-2000"}, "instantaneous", id="2000, 4536 kg"
        ),
        pytest.param(
            {"mass_kg": 4536.5, "inventory_mass_kg": 4536.5},
            {"method": "api581-2000"},
            "instantaneous",
            id="2000, 4536.5 kg",
        ),
    ],
)
def test_instantaneous_rupture_requires_over_4536_kg_only_in_method_2016(result, expected_type):
    assert result["holes"]["rupture"]["release_type"] == expected_type


RELEASE_COLUMNS = ("adjusted_rate_kg_s", "duration_s", "released_mass_kg", "toxic_duration_s")


@pytest.mark.parametrize(
    "inputs", [pytest.param({"detection": "A", "isolation": "B", "mass_kg": 1e6}, id="large inventory")]
)
def test_detection_and_isolation_reduce_rate_and_limit_duration(result):
    hole = result["holes"]["medium"]
    rate_kg_s = hole["release_rate_kg_s"]
    assert [hole[name] for name in RELEASE_COLUMNS] == approx([0.8 * rate_kg_s, 1200, 0.8 * rate_kg_s * 1200, 1200])


@pytest.mark.parametrize(
    "inputs",
    [pytest.param({"detection": "A", "isolation": "B", "mass_kg": 100, "inventory_mass_kg": 100}, id="100 kg")],
)
def test_small_inventory_ends_release_before_isolation(result):
    hole = result["holes"]["medium"]
    rate_kg_s = hole["release_rate_kg_s"]
    assert [hole[name] for name in RELEASE_COLUMNS] == approx(
        [0.8 * rate_kg_s, 100 / (0.8 * rate_kg_s), 100, 100 / rate_kg_s]
    )


@pytest.mark.parametrize("inputs", [pytest.param({"diameter_mm": 500, "mass_kg": 100}, id="500 mm pipe")])
def test_inventory_adds_three_minutes_of_flow_through_at_most_8_inches(result):
    holes = result["holes"]
    medium_rate_kg_s = holes["medium"]["release_rate_kg_s"]
    max_rate_kg_s = medium_rate_kg_s * 0.03245 / (np.pi / 4 * 0.0254**2)
    assert holes["medium"]["available_mass_kg"] == approx(100 + 180 * medium_rate_kg_s)
    assert holes["rupture"]["available_mass_kg"] == approx(100 + 180 * max_rate_kg_s)
