import numpy as np
import pytest

import rbi_service
from rbi_service import assess
from tests.engine.component_results import filter_warnings
from tests.support.cases import assert_matches, assess_in_batches, load_reference_cases, parametrize_reference_cases
from tests.support.plant import assess_component_rows
from tests.support.service import REPOSITORY_ROOT

LEE_2004_PATH = REPOSITORY_ROOT / "data/lee-2004/components.csv"
# The axes are gas, pipe size, temperature and pressure.
LEE_2004_SHAPE = (2, 5, 10, 5)


@pytest.fixture(scope="module")
def results():
    def assess_batch(cases, settings):
        return assess_component_rows(
            [case["input"] | {"tag": f"T-{index}"} for index, case in enumerate(cases)], settings
        )

    cases = [
        case | {"settings": {"method": case["method"], **case.get("settings", {})}}
        for case in load_reference_cases("consequence")
    ]
    return assess_in_batches(cases, assess_batch)


@parametrize_reference_cases("consequence")
def test_consequence_matches_reference_case(case, results):
    actual = results[case["name"]]
    compared_warnings = set(actual["warnings"]) - {"DF_DEFAULT", "NO_CODE_DATE"}
    assert_matches(filter_warnings(actual, compared_warnings), case["expected"], case["rtol"])


@pytest.fixture(scope="module")
def lee_2004_grids():
    """The toxic area and the small hole's release rate for the pipes of Lee et al. (2004)."""
    assessment = assess(LEE_2004_PATH, settings={"method": "api581-2000"})
    tags = rbi_service.read_register(LEE_2004_PATH).data["tag"]
    columns = {
        "area": assessment.results.set_index("tag")["toxic_area_m2"],
        "rate": assessment.holes.query("hole == 'small'").set_index("tag")["release_rate_kg_s"],
    }
    return {name: values[tags].to_numpy().reshape(LEE_2004_SHAPE) for name, values in columns.items()}


def test_lee_2004_release_rate_decreases_with_temperature(lee_2004_grids):
    assert np.all(np.diff(lee_2004_grids["rate"], axis=2) < 0)


def test_lee_2004_toxic_area_follows_published_trends(lee_2004_grids):
    area_m2 = lee_2004_grids["area"]
    assert np.all(area_m2[1] > area_m2[0])
    assert np.sum(np.diff(area_m2, axis=2) < 0) == 444
    assert np.sum(np.diff(area_m2, axis=3) > 0) == 392
