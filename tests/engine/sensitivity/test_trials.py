"""Trials, compared with their definition: edit the register manually, and assess it again."""

import pytest
from pytest import approx

from tests.engine.sensitivity.assumption_edits import (
    ASSUMPTION_EDITS,
    STUDY_SETTINGS,
    build_pipe,
    compute_risks_by_tag,
    get_risk_range,
    run_study,
    subtract_years,
)
from tests.support.cases import assert_names_values
from tests.support.plant import assess_component_rows


@pytest.fixture(scope="module")
def study():
    return run_study([edit.row | {"tag": assumption} for assumption, edit in ASSUMPTION_EDITS.items()])


@pytest.fixture(scope="module")
def edited_risks():
    """The risks of the unedited row and of each edited row, by assumption."""
    rows = []
    for assumption, (row, column_name, end_values) in ASSUMPTION_EDITS.items():
        variants = [row, *(row | {column_name: value} for value in end_values)]
        rows += [variant | {"tag": f"{assumption} {index}"} for index, variant in enumerate(variants)]
    risks = compute_risks_by_tag(rows)
    return {
        assumption: [risk for tag, risk in risks.items() if tag.split()[0] == assumption]
        for assumption in ASSUMPTION_EDITS
    }


@pytest.mark.parametrize("assumption", ASSUMPTION_EDITS)
def test_risk_range_equals_that_of_manual_edits(study, edited_risks, assumption):
    risks = edited_risks[assumption]
    assert max(risks) > min(risks)
    assert get_risk_range(study, assumption, assumption) == approx((min(risks), max(risks)), rel=1e-9)


def build_inventory_group(name, **pipe_inputs):
    """Build a pipe whose mass is estimated unless `pipe_inputs` supply it, and a pump in the same group."""
    shared_inputs = {"inventory_group": name, "fluid": "C3-C4", "phase": "liquid"}
    return [
        build_pipe(f"{name} pipe", omit=["mass_kg", "inventory_mass_kg"], **shared_inputs, length_m=50) | pipe_inputs,
        build_pipe(f"{name} pump", omit=["inventory_mass_kg"], **shared_inputs, mass_kg=20),
    ]


@pytest.fixture(scope="module")
def group_study():
    return run_study(build_inventory_group("baseline"))


def test_estimated_mass_varies_risk_of_whole_inventory_group(group_study):
    mass_kg = assess_component_rows(build_inventory_group("baseline"), STUDY_SETTINGS)[0]["mass_kg"]
    risks = compute_risks_by_tag(
        [*build_inventory_group("low", mass_kg=mass_kg / 4), *build_inventory_group("high", mass_kg=mass_kg * 2)]
    )
    for member in ("pipe", "pump"):
        expected = (risks[f"low {member}"], risks[f"high {member}"])
        assert get_risk_range(group_study, f"baseline {member}", "MASS_ESTIMATED") == approx(expected, rel=1e-9)


def test_estimated_mass_is_attributed_only_to_its_component(group_study):
    assert group_study.assumptions.set_index("assumption").loc["MASS_ESTIMATED", "components"] == 1
    (question,) = group_study.questions.query("assumption == 'MASS_ESTIMATED'").to_dict("records")
    assert question["tag"] == "baseline pipe"
    assert_names_values(question["question"].lower(), ["mass", "baseline pipe"])


def test_band_combines_all_assumptions_at_their_ends():
    pipe = build_pipe(omit=["detection", "isolation", "deadleg", "in_service_date"])
    risks = compute_risks_by_tag(
        [
            pipe | {"tag": "best", "detection": "A", "isolation": "A", "in_service_date": subtract_years(10)},
            pipe | {"tag": "worst", "deadleg": "yes", "in_service_date": subtract_years(50)},
        ]
    )
    (band,) = run_study([pipe]).bands.to_dict("records")
    assert (band["risk_low"], band["risk_high"]) == approx((risks["best"], risks["worst"]), rel=1e-9)
    assert band["deciding_input"] == "AGE_ASSUMED"
