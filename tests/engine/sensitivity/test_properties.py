"""Invariants of a sensitivity study, on random sites."""

import random

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.sensitivity.ranges import (
    NO_RANGE_REASON,
    get_assumption_ranges,
    get_not_varied_reason,
    list_service_inputs,
)
from rbi_service.engine.sensitivity.study import assess_site_sensitivity, combine_trials, prepare_trials
from rbi_service.engine.sensitivity.trial_context import MULTI_INPUT_WARNINGS
from rbi_service.engine.sensitivity.trials import assess_chunk_sensitivity
from rbi_service.schema.core.warnings import read_warning_catalogue
from tests.engine.sensitivity.assumption_edits import COMPLETE_INPUTS, EXPOSED, INSULATED, STUDY_SETTINGS, build_pipe
from tests.support.plant import build_component_site


def iterate_random_components(seed, row_count=120):
    rng = random.Random(seed)
    services = [*read_coefficient_table("services")["service"].unique()]
    variants = [
        {},
        EXPOSED,
        INSULATED,
        {"soil": "moderate"},
        {"lining_type": "organic_medium", "component_type": "DRUM"},
        {"component_type": "TANKCOURSE"},
    ]
    for index in range(row_count):
        row = build_pipe(
            f"L-{index}", omit=[name for name in COMPLETE_INPUTS if rng.random() < 0.4], **rng.choice(variants)
        )
        row |= {"pressure_kpag": rng.choice([50, 900, 6000]), "inventory_group": rng.choice([None, "G1", "G2"])}
        row |= {"fluid": rng.choice(["C3-C4", "C13-C16", "sour water", "steam"]), "phase": None}
        if rng.random() < 0.6:
            row |= {"service": rng.choice(services), "temperature_c": rng.choice([40, 120, 320])}
        yield row


@pytest.fixture(scope="module", params=["area", "financial"])
def random_site(request):
    rows = list(iterate_random_components(seed=request.param))
    inspections = [{"tag": row["tag"], "date": "2019-05-01", "thickness_mm": 7.5} for row in rows[::3]]
    return build_component_site(rows, STUDY_SETTINGS | {"rank_by": request.param}, inspections=inspections)


@pytest.fixture(scope="module")
def results(random_site):
    return assess_site(random_site).results


@pytest.fixture(scope="module")
def study(random_site, results):
    return assess_site_sensitivity(random_site, results)


def test_bands_have_order_and_risks_of_ranking(random_site, results, study):
    ranking = results.sort_values("rank")
    risk_column = "risk_m2_per_year" if random_site.settings["rank_by"] == "area" else "financial_risk_per_year"
    assert study.bands["tag"].tolist() == ranking["tag"].tolist()
    assert study.bands["risk"].tolist() == ranking[risk_column].tolist()


def test_band_contains_each_single_assumption_range(study):
    for band in study.bands.to_dict("records"):
        swings = study.swings[study.swings["tag"] == band["tag"]]
        assert band["risk_low"] <= min([band["risk"], *swings["risk_low"]])
        assert band["risk_high"] >= max([band["risk"], *swings["risk_high"]])


def test_rank_range_compares_band_with_other_risks(study):
    for index, band in enumerate(study.bands.to_dict("records")):
        other_risks = np.delete(study.bands["risk"].to_numpy(), index)
        assert band["rank_best"] == 1 + (other_risks > band["risk_high"]).sum() <= band["rank"]
        assert band["rank_worst"] == max(1 + (other_risks > band["risk_low"]).sum(), band["rank"])


def test_deciding_input_has_widest_range(study):
    for band in study.bands.to_dict("records"):
        swings = study.swings[study.swings["tag"] == band["tag"]]
        widths = (swings["risk_high"] - swings["risk_low"]).set_axis(swings["assumption"])
        if widths.any():
            assert widths[band["deciding_input"]] == widths.max()
        else:
            assert pd.isna(band["deciding_input"])


def test_assumption_totals_are_sums_over_items(study):
    sums = (study.swings["risk_high"] - study.swings["risk_low"]).groupby(study.swings["assumption"]).sum()
    assert study.assumptions["risk_swing"].tolist() == approx(
        [sums.get(name, 0) for name in study.assumptions["assumption"]]
    )
    assert study.assumptions["plans_changed"].sum() == study.swings["plan_changed"].sum() > 0


def test_assumptions_and_questions_are_sorted_by_descending_swing(study):
    assert study.assumptions["risk_swing"].is_monotonic_decreasing
    assert study.questions["risk_swing"].is_monotonic_decreasing


def test_study_does_not_depend_on_chunk_size(random_site, results, study):
    actual = combine_trials(
        map(assess_chunk_sensitivity, prepare_trials(random_site).iterate_chunks(70)), results, random_site.settings
    )
    pd.testing.assert_frame_equal(actual.bands, study.bands)
    pd.testing.assert_frame_equal(actual.assumptions, study.assumptions)


@pytest.fixture(scope="module")
def assumed_inputs(results):
    cells = [*results["assumed"].dropna(), *results["assumed_inputs"].dropna()]
    return {name for cell in cells for name in cell.split(";")} - {""}


def test_every_assumption_has_range_or_reason_for_none(assumed_inputs):
    codes = {code for code, entry in read_warning_catalogue().items() if entry.kind == "assumption"} - {
        *MULTI_INPUT_WARNINGS
    }
    without_range = (codes | assumed_inputs) - {*get_assumption_ranges(), *list_service_inputs()}
    assert [name for name in without_range if get_not_varied_reason(name) == NO_RANGE_REASON] == []


def test_study_lists_every_assumed_input(study, assumed_inputs):
    assert {*study.assumptions["assumption"], *study.not_varied["assumption"]} >= assumed_inputs
    assert NO_RANGE_REASON not in set(study.not_varied["reason"])
