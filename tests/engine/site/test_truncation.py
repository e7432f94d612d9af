"""Truncation of the receptor and scenario lists in the flare results of a large site."""

import random

import pandas as pd
import pytest

from rbi_service import assess
from rbi_service.engine.site import truncation
from rbi_service.engine.site.flare_zones import iterate_flare_rings
from tests.support.plant import GAS_FLARE, build_component_row

FLARE_WITHOUT_FLOW = {
    name: value
    for name, value in GAS_FLARE.items()
    if name not in ("mass_flow_kg_s", "temperature_c", "molecular_weight")
}


def assess_random_site(seed):
    rng = random.Random(seed)
    flares = [
        FLARE_WITHOUT_FLOW | {"tag": f"FL-{index}", "x_m": 200 * index, "stack_height_m": 25} for index in range(2)
    ]
    receptors = [
        {
            "tag": f"R-{index}",
            "x_m": rng.uniform(-300, 500),
            "y_m": rng.uniform(-300, 300),
            "limit_kw_m2": rng.uniform(1, 9),
            "limit_db": 100,
        }
        for index in range(30)
    ]
    devices = [
        {
            "tag": f"PSV-{index}",
            "flare": f"FL-{index % 2}",
            "unit": "U",
            "cause": "fire",
            "group": f"zone {index}",
            "mass_flow_kg_s": rng.uniform(5, 160),
            "molecular_weight": rng.uniform(16, 60),
            "temperature_c": rng.uniform(20, 300),
        }
        for index in range(40)
    ]
    return assess([build_component_row(x_m=60, y_m=0)], flares=flares, receptors=receptors, relief_devices=devices)


@pytest.fixture(scope="module", params=range(3))
def assessments(request):
    """The truncated and the complete assessment of one site."""
    complete = assess_random_site(seed=request.param)
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(truncation, "MAX_LIST_ENTRIES_PER_SITE", 6)
        return assess_random_site(seed=request.param), complete


@pytest.fixture
def flare_pairs(assessments):
    return list(zip(*(assessment.flares.to_dict("records") for assessment in assessments), strict=True))


def test_truncation_does_not_change_results_receptors_or_findings(assessments):
    truncated, complete = assessments
    for name in ("results", "receptors", "findings"):
        pd.testing.assert_frame_equal(pd.DataFrame(getattr(truncated, name)), pd.DataFrame(getattr(complete, name)))


def test_lists_below_limit_are_complete(flare_pairs):
    for _, complete in flare_pairs:
        assert not {"receptors_left_out", "scenarios_left_out"} & complete.keys()
        assert (len(complete["radiation"]["receptors"]), len(complete["scenarios"])) == (30, 20)


def test_truncation_reports_omitted_counts(flare_pairs):
    for truncated, complete in flare_pairs:
        assert truncated["receptors_left_out"] == 27
        assert 0 < truncated["scenarios_left_out"] == 20 - len(truncated["scenarios"])
        for part in ("radiation", "noise"):
            assert len(truncated[part]["receptors"]) == 3
            assert len(complete[part]["check_details"]) - len(truncated[part]["check_details"]) == 27


def test_truncation_does_not_change_zones_or_checks(flare_pairs):
    for truncated, complete in flare_pairs:
        assert list(iterate_flare_rings(truncated)) == list(iterate_flare_rings(complete))
        for name in ("warnings", "profile", "load"):
            assert truncated[name] == complete[name]
        for part in ("radiation", "noise"):
            assert truncated[part]["checks"] == complete[part]["checks"]


def test_truncation_retains_worst_receptors(flare_pairs):
    for truncated, complete in flare_pairs:
        hottest = max(
            complete["radiation"]["receptors"],
            key=lambda receptor: receptor["worst_flux_kw_m2"] / receptor["limit_kw_m2"],
        )
        loudest = max(complete["noise"]["receptors"], key=lambda receptor: receptor["level_db"])
        assert hottest in truncated["radiation"]["receptors"]
        assert loudest in truncated["noise"]["receptors"]
