import pytest
from pytest import approx

from tests.engine.component_results import assess_components, select_tags_with_warning

DIESEL = {"fluid": "diesel", "phase": "liquid", "mass_kg": 100, "inventory_mass_kg": 100}
DIESEL_CLEANUP_COST = 100 * 0.5 / 734.012 * 6000


@pytest.mark.parametrize(
    ("inputs", "expected_cost"),
    [
        pytest.param(DIESEL | {"boiling_point_c": 93}, DIESEL_CLEANUP_COST, id="boils at 93 C"),
        pytest.param(DIESEL | {"boiling_point_c": 92.9}, 0, id="boils at 92.9 C"),
        pytest.param(DIESEL | {"autoignition_c": 30}, DIESEL_CLEANUP_COST, id="may autoignite"),
        pytest.param(DIESEL | {"temperature_c": 100, "autoignition_c": 40}, 0, id="autoignites"),
        pytest.param(DIESEL | {"phase": "gas"}, 0, id="gas"),
        pytest.param(DIESEL | {"fluid": "Pyrophoric"}, 0, id="pyrophoric"),
        pytest.param(DIESEL | {"fluid": "TDI"}, 100 * (1 - 0.15) / 1217.399 * 6000, id="nonflammable"),
    ],
)
def test_environmental_cost_applies_to_unignited_liquid_boiling_at_93_c_or_more(result, expected_cost):
    assert result["environmental_cost"] == approx(expected_cost)


def test_repair_cost_treats_blank_material_as_carbon_steel_and_unknown_as_316():
    results = assess_components(
        {
            "blank": {},
            "steel": {"material": "carbon_steel"},
            "316": {"material": "316_ss"},
            "unlisted": {"material": "unobtainium"},
        }
    )
    costs = {tag: result["repair_cost"] for tag, result in results.items()}
    assert costs["blank"] == costs["steel"] < costs["316"] == costs["unlisted"]
    assert select_tags_with_warning(results, "MATERIAL_UNKNOWN") == {"unlisted"}


@pytest.mark.parametrize(
    "settings",
    [
        pytest.param(
            {"equipment_cost_per_m2": 1, "production_cost_per_day": 1, "population_density_per_m2": 1}, id="site costs"
        )
    ],
)
@pytest.mark.parametrize(
    ("inputs", "expects_warning"),
    [
        pytest.param({"injury_cost_per_person": 1, "cleanup_cost_per_m3": 1}, False, id="all costs supplied"),
        pytest.param({"injury_cost_per_person": 1}, True, id="no cleanup cost"),
    ],
)
def test_default_cost_is_reported_unless_row_or_site_supplies_it(result, expects_warning):
    assert ("DEFAULT_COSTS" in result["warnings"]) == expects_warning
