import pytest

from rbi_service import assess
from rbi_service.engine.site import plume_size
from tests.engine.site.small_sites import NEAR_GATE, TOXIC_DRUM
from tests.support.cases import assert_names_values
from tests.support.plant import build_component_row, build_component_site


@pytest.fixture(scope="module")
def oversized_assessment():
    """One receptor, two weather classes and four toxic sources need eight sums."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(plume_size, "MAX_PLUME_SUMS", 7)
        return assess([TOXIC_DRUM], receptors=[NEAR_GATE])


def test_site_above_limit_reports_its_counts(oversized_assessment):
    problem = oversized_assessment.problems[-1]
    assert problem.code == "TOO_LARGE"
    assert_names_values(problem.message, ["1", "2", "4", "7"])


def test_site_above_limit_has_no_receptor_risk(oversized_assessment):
    assert "PLUME_TOO_LARGE" in oversized_assessment.receptors["plume_warnings"][0]
    assert oversized_assessment.receptors["individual_risk_per_year"].isna().all()


def test_site_above_limit_still_has_toxic_distances(oversized_assessment):
    assert oversized_assessment.results["toxic_distance_m"][0] > 0


@pytest.mark.parametrize(("max_sum_count", "expects_problem"), [(7, True), (8, False)])
@pytest.mark.parametrize("toxics", [None, "H2S:0.1"])
def test_h2s_from_chemistry_counts_once(monkeypatch, toxics, max_sum_count, expects_problem):
    monkeypatch.setattr(plume_size, "MAX_PLUME_SUMS", max_sum_count)
    pipe = build_component_row(x_m=0, y_m=0, service="sour_gas", toxics=toxics)
    assert (
        bool(plume_size.list_plume_size_problems(build_component_site([pipe], receptors=[NEAR_GATE])))
        == expects_problem
    )
