"""The comparison of the plume model with field trials."""

import pytest

from tools.validation import measurements, page


@pytest.fixture(scope="module")
def arcs():
    return page.compute_trial_pairs()


def test_plot_is_up_to_date(arcs):
    assert page.PLOT_PATH.read_text("utf-8") == measurements.render_scatter_plot(arcs), "Run `make docs`."


def test_plot_axes_cover_every_arc(arcs):
    concentrations_ppm = [value for arc in arcs for value in (arc.measured, arc.predicted)]
    assert min(concentrations_ppm) >= 10**measurements.MIN_EXPONENT
    assert max(concentrations_ppm) <= 10**measurements.MAX_EXPONENT


@pytest.mark.parametrize(("group", "expected"), [("dense", (0.69, 1.12, 1.49)), ("passive", (0.67, 0.84, 1.84))])
def test_scores_equal_documented_values(arcs, group, expected):
    actual = measurements.compute_scores([arc for arc in arcs if arc.case["group"] == group])
    assert (actual.fac2, actual.mg, actual.vg) == pytest.approx(expected, abs=0.005)
