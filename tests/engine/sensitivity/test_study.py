import pandas as pd
from pytest import approx

from rbi_service import assess
from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.sensitivity.study import assess_site_sensitivity
from tests.engine.sensitivity.assumption_edits import build_pipe, run_study
from tests.support.cases import assert_names_values
from tests.support.equipment import DRUM, VALVE, build_site


def test_question_covers_loop_unless_input_is_per_component():
    rows = [build_pipe(tag, omit=["corrosion_rate_mm_y", "deadleg"], loop="CDU-07", temperature_c=300) for tag in "AB"]
    questions = run_study(rows, loops=[{"loop": "CDU-07", "service": "crude"}]).questions
    questions = questions.assign(subject=questions["loop"].fillna(questions["tag"])).set_index(
        ["assumption", "subject"]
    )
    for assumption, input_name, subject, expected_count in (
        ("sulfur_wt_pct", "sulfur", "CDU-07", 2),
        ("deadleg", "deadleg", "A", 1),
        ("deadleg", "deadleg", "B", 1),
    ):
        question = questions.loc[assumption, subject]
        assert question["components"] == expected_count
        assert input_name in question["question"].lower()
        assert_names_values(question["question"], [subject])


def test_band_lists_assumptions_that_are_not_varied():
    pipe = build_pipe(omit=["phase"], fluid="C3-C4", injection_point="no", design_pressure_kpag=5000)
    (band,) = run_study([pipe]).bands.to_dict("records")
    assert band["not_varied"] == "PHASE_ASSUMED"
    assert (band["risk_low"], band["risk_high"]) == (band["risk"], band["risk"])
    assert pd.isna(band["deciding_input"])


def test_study_is_empty_if_no_item_is_ranked():
    study = run_study([build_pipe(service_state="retired")])
    assert [len(rows) for rows in study.to_tables().values()] == [0] * 5


def test_assess_omits_study_by_default():
    assert assess([build_pipe(omit=["phase", "deadleg"], fluid="C3-C4")]).sensitivity is None


def test_assess_returns_study_on_request():
    (band,) = assess(
        [build_pipe(omit=["phase", "deadleg"], fluid="C3-C4")], sensitivity=True
    ).sensitivity.bands.to_dict("records")
    assert band["deciding_input"] == "deadleg"
    assert "PHASE_ASSUMED" in band["not_varied"]
    assert band["risk_high"] == approx(3 * band["risk"])


def test_valve_of_unknown_risk_ranks_first_and_has_no_risk_band():
    valve = VALVE | {
        "cause": "fire",
        "to_flare": False,
        "mass_flow_kg_s": 5,
        "molecular_weight": 44,
        "temperature_c": 80,
        "protected_components": ["lost"],
    }
    site = build_site({"components": [DRUM], "relief-devices": [valve]})
    bands = assess_site_sensitivity(site, assess_site(site).results).bands
    assert bands[["tag", "rank_best", "rank_worst"]].to_numpy().tolist() == [["PSV-1", 1, 1], ["V-1", 2, 2]]
    assert bands["risk_high"].isna().tolist() == [True, False]
