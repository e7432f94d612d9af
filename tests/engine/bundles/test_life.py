import pytest
from pytest import approx

from tests.engine.component_results import select_tags_with_warning
from tests.support.equipment import BUNDLE, DRUM, assess_tables

ASSUMED_LIFE_Y = 16.798
EVENTS = {
    "no reading": {},
    "2.51 mm": {"thickness_mm": 2.51, "effectiveness": "A"},
    "2.5 mm": {"thickness_mm": 2.5},
    "plugged": {"action": "plug_tubes"},
    "plugged before failure": {"action": "plug_tubes", "failed": False},
}


@pytest.fixture(scope="module")
def bundles():
    """Bundles with 2 mm tubes and one event each, and BUNDLE, which has a reading but no tube thickness."""
    rows = [{"tag": tag, "in_service_date": BUNDLE["in_service_date"], "tube_thickness_mm": 2} for tag in EVENTS]
    history = [{"tag": tag, "date": "2025-01-01", **event} for tag, event in EVENTS.items()]
    history.append({"tag": BUNDLE["tag"], "date": "2024-01-01", "thickness_mm": 1.2})
    return assess_tables({"components": [DRUM], "bundles": [*rows, BUNDLE], "bundle-history": history})


def test_implausibly_thick_reading_is_ignored_with_warning(bundles):
    assert select_tags_with_warning(bundles, "TUBE_WALL_GREW") == {"2.51 mm"}
    assert bundles["2.51 mm"]["predicted_life_y"] is None
    assert bundles["2.51 mm"]["pof_per_year"] == bundles["no reading"]["pof_per_year"]


def test_ungraded_reading_without_loss_predicts_assumed_life(bundles):
    assert bundles["2.5 mm"]["predicted_life_y"] == approx(ASSUMED_LIFE_Y, rel=1e-4)


def test_plugging_without_failure_flag_raises_warning(bundles):
    assert select_tags_with_warning(bundles, "PLUGGED_TUBES_UNEXPLAINED") == {"plugged"}


def test_reading_without_tube_thickness_predicts_no_life(bundles):
    assert bundles[BUNDLE["tag"]]["predicted_life_y"] is None
    assert "TUBE_WALL_UNKNOWN" in bundles[BUNDLE["tag"]]["warnings"]


AT_1_Y, AT_12_Y, AT_15_Y = ({"date": f"{year}-01-01"} for year in (2011, 2022, 2025))
GRADE_A, PLUGGED = {"effectiveness": "A"}, {"action": "plug_tubes"}
# The history, the Weibull life, and the POF at 16 years: 1 − exp(−(age³ − credit) / life³).
HISTORY_CASES = {
    "no history": ([], ASSUMED_LIFE_Y, 0.5786),
    "ungraded reading": ([AT_1_Y | {"thickness_mm": 2.77}], ASSUMED_LIFE_Y, 0.5786),
    "early graded reading": ([AT_1_Y | GRADE_A | {"thickness_mm": 2.77}], ASSUMED_LIFE_Y, 0.5785),
    "late graded reading": ([AT_12_Y | GRADE_A | {"thickness_mm": 2.77}], 24, 0.1679),
    "thin ungraded reading": ([AT_12_Y | {"thickness_mm": 1.385}], 12, 0.9066),
    "below failure wall": ([AT_15_Y | GRADE_A | {"thickness_mm": 1.0}], 11.738, 0.9206),
    "worn out since reading": ([AT_12_Y | GRADE_A | {"thickness_mm": 1.662}], 15, 0.7029),
    "ungraded after graded": (
        [AT_12_Y | GRADE_A | {"thickness_mm": 1.662}, AT_15_Y | {"thickness_mm": 2.77}],
        15,
        0.7029,
    ),
    "plugged": ([AT_15_Y | PLUGGED], ASSUMED_LIFE_Y, 0.5786),
    "plugged preventively": ([AT_15_Y | PLUGGED | {"failed": False}], ASSUMED_LIFE_Y, 0.4744),
    "plugged after leak": ([AT_15_Y | PLUGGED | GRADE_A | {"failed": True}], 15, 0.7028),
}


@pytest.fixture(scope="module")
def aged_bundles():
    rows = [{"tag": tag, "in_service_date": "2010-01-01", "tube_thickness_mm": 2.77} for tag in HISTORY_CASES]
    history = [event | {"tag": tag} for tag, (events, *_) in HISTORY_CASES.items() for event in events]
    return assess_tables({"components": [DRUM], "bundles": rows, "bundle-history": history})


@pytest.mark.parametrize("tag", HISTORY_CASES)
def test_history_gives_expected_life_and_pof(aged_bundles, tag):
    actual = aged_bundles[tag]["weibull_life_y"], aged_bundles[tag]["pof_per_year"]
    assert actual == approx(HISTORY_CASES[tag][1:], rel=1e-3)


def test_bundle_with_only_ungraded_reading_is_due_for_inspection(aged_bundles):
    bundle = aged_bundles["ungraded reading"]
    assert (bundle["plan_action"], bundle["next_inspection_date"]) == ("inspect", "2026-01-01")
