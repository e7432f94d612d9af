import pytest

from rbi_service import assess
from tests.support.cases import assert_names_values
from tests.support.plant import build_component_row


@pytest.fixture(scope="module")
def assessment():
    return assess(
        [
            build_component_row("A", mass_kg=100, inventory_group="g", service_state="retired"),
            build_component_row("B", mass_kg=100, inventory_group="g"),
        ]
    )


def test_retired_component_is_listed_instead_of_ranked(assessment):
    assert assessment.results["tag"].tolist() == ["B"]
    assert assessment.not_assessed["tag"].tolist() == ["A"]
    assert_names_values(assessment.not_assessed["reason"][0], ["retired"])


def test_retired_component_is_excluded_from_inventory_group(assessment):
    assert assessment.holes["available_mass_kg"].max() == 100
