import pytest

from rbi_service import assess
from tests.engine.site.small_sites import NEAR_GATE, TOXIC_DRUM

DRUMS = [
    TOXIC_DRUM | {"tag": tag, "unit": unit, "x_m": coordinate_m, "y_m": coordinate_m}
    for tag, unit, coordinate_m in (("a", "U", 0), ("b", "U", 100), ("c", "U", None), ("d", "V", None), ("e", None, 7))
]


@pytest.fixture(scope="module")
def results():
    return assess(DRUMS, receptors=[NEAR_GATE], settings={"place_by_unit": True}).results.set_index("tag")


def test_coordinates_remain_blank_by_default():
    assert assess(DRUMS).results["x_m"].isna().sum() == 2


def test_blank_coordinates_are_filled_from_unit_on_request(results):
    assert (results["x_m"]["c"], results["y_m"]["c"], results["x_m"]["e"]) == (50, 50, 7)
    assert [tag for tag, codes in results["warnings"].items() if "PLACED_BY_UNIT" in codes] == ["c"]
    assert results["receptor_risk_per_year"]["c"] > 0


def test_unit_without_coordinates_leaves_plume_warning(results):
    assert "PLUME_NO_COORDINATES" in results["plume_warnings"]["d"]
