import pytest
from pytest import approx

from rbi_service import calculate
from tests.engine.calculations.examples import calculate_example


@pytest.fixture(scope="module")
def system():
    return calculate_example("flare-system")


def test_each_part_has_its_governing_scenario(system):
    assert system["load"]["governing_cause"] == system["governing_scenarios"]["radiation"] == "power"
    assert system["governing_scenarios"]["noise"] == "other"


def test_header_is_rated_for_every_scenario(system):
    assert set(system["header"]["cases"]) == {scenario["name"] for scenario in system["load"]["scenarios"]}


def test_radiation_uses_sized_stack_and_governing_heat_release(system):
    assert system["radiation"]["stack_height_m"] == system["stack"]["stack_height_m"]
    assert system["radiation"]["heat_release_kw"] == approx(1000 * (40 * 44.6 + 13 * 46))


def test_steam_rate_equals_standalone_calculation(system):
    gas = {name: system["load"][name] for name in ("mass_flow_kg_s", "molecular_weight")}
    assert (
        system["steam"]["steam_kg_s"] == calculate("smokeless-steam", gas | {"smokeless_fraction": 0.2})["steam_kg_s"]
    )


def test_example_passes_all_checks(system):
    assert all(system["checks"].values())
