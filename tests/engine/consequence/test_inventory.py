import pytest
from pytest import approx

from tests.engine.component_results import assess_components, compute_explained_values, select_tags_with_warning
from tests.support.plant import assess_component_rows, build_component_row

WATER_INVENTORY = {"fluid": "water", "phase": "liquid", "liquid_density_kg_m3": 1000, "inventory_mass_kg": 50}


@pytest.mark.parametrize(
    ("inputs", "expected_kg", "expects_warning"),
    [
        pytest.param(WATER_INVENTORY, 50, False, id="estimated mass"),
        pytest.param(WATER_INVENTORY | {"mass_kg": 50}, 50, False, id="mass equals inventory"),
        pytest.param(WATER_INVENTORY | {"mass_kg": 80}, 80, True, id="mass exceeds inventory"),
    ],
)
def test_inventory_caps_estimated_mass_but_is_raised_by_supplied_mass(result, expected_kg, expects_warning):
    assert result["mass_kg"] == expected_kg
    assert result["holes"]["rupture"]["available_mass_kg"] == expected_kg
    assert ("INVENTORY_BELOW_MASS" in result["warnings"]) == expects_warning


def test_explanation_shows_inventory_that_was_used():
    assert compute_explained_values({"mass_kg": 80, "inventory_mass_kg": 50})["inventory_mass_kg"] == 80


@pytest.fixture(scope="module")
def group_results():
    return assess_components(
        {
            "A": {"inventory_group": "north", "mass_kg": 400},
            "B": {"inventory_group": "south", "mass_kg": 30},
            "C": {"inventory_group": "north", "mass_kg": 100},
            "D": {"mass_kg": 7},
            "E": {"inventory_group": "south", "mass_kg": 2},
            "F": {"inventory_group": "loop", "mass_kg": 100},
            "G": {"inventory_group": "loop", "mass_kg": 250},
        }
    )


@pytest.mark.parametrize(
    ("tag", "expected_kg"),
    [
        ("A", 500),
        ("B", 32),
        ("C", 500),
        ("E", 32),
        ("F", 350),
        ("G", 350),
    ],
)
def test_available_mass_is_sum_of_group_members(group_results, tag, expected_kg):
    assert group_results[tag]["holes"]["rupture"]["available_mass_kg"] == expected_kg


def test_inventory_is_unlimited_without_group(group_results):
    rupture = group_results["D"]["holes"]["rupture"]
    assert rupture["available_mass_kg"] == approx(7 + 180 * rupture["release_rate_kg_s"])
    assert select_tags_with_warning(group_results, "INVENTORY_UNLIMITED") == {"D"}


def test_inventory_is_unlimited_if_group_member_was_skipped():
    rows = [
        build_component_row("A", mass_kg=100, inventory_group="loop"),
        build_component_row("B", inventory_group="loop", fluid="?!"),
    ]
    (actual,) = assess_component_rows(rows, skip_invalid=True)
    (ungrouped,) = assess_component_rows([build_component_row("A", mass_kg=100)])
    assert "INVENTORY_INCOMPLETE" in actual["warnings"]
    assert actual["consequence_area_m2"] == ungrouped["consequence_area_m2"]
