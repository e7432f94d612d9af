"""The ranges of valve, tank and bundle assumptions, compared with manual edits."""

import pandas as pd
import pytest
from pytest import approx

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.sensitivity.ranges import NO_RANGE_REASON
from rbi_service.engine.sensitivity.study import assess_site_sensitivity
from tests.engine.sensitivity.assumption_edits import ASSUMPTION_EDITS, get_risk_range
from tests.support.equipment import BUNDLE, COURSE, DRUM, FLOOR, VALVE, assess_tables, build_site


def omit_column(row, column_name):
    return {name: value for name, value in row.items() if name != column_name}


LOADED_VALVE = VALVE | {
    "cause": "fire",
    "to_flare": False,
    "mass_flow_kg_s": 5,
    "molecular_weight": 44,
    "temperature_c": 80,
}
ROW_BY_TABLE = {
    "relief-devices": LOADED_VALVE,
    "components": FLOOR | {"fluid": "Methanol"},
    "bundles": omit_column(BUNDLE, "mttf_y"),
}
# test_trials.py covers the ranges that are dropped here.
RANGES = (
    read_coefficient_table("assumption_ranges")
    .set_index("assumption")
    .drop(index=[*ASSUMPTION_EDITS, "MASS_ESTIMATED"], errors="ignore")
)


def run_study_on_tables(tables):
    site = build_site(tables)
    return assess_site_sensitivity(site, assess_site(site).results)


@pytest.fixture(scope="module")
def study():
    tables = {table_name: [row] for table_name, row in ROW_BY_TABLE.items()}
    course = omit_column(COURSE, "thickness_mm") | {"course": 2}
    return run_study_on_tables(tables | {"components": [DRUM, ROW_BY_TABLE["components"], course]})


@pytest.fixture(scope="module")
def edited_risks(study):
    """For each assumption: the tag of the item that has it, and that item's risks unedited and at each end."""
    tables, tag_by_assumption = {"components": [DRUM], "relief-devices": [], "bundles": []}, {}
    for assumption, range_row in RANGES.iterrows():
        tags = set(study.swings.query("assumption == @assumption")["tag"])
        table_name, row = next((name, row) for name, row in ROW_BY_TABLE.items() if row["tag"] in tags)
        edits = [{}, *({range_row["input"]: value} for value in range_row[["one_end", "other_end"]].dropna())]
        tables[table_name] += [row | edit | {"tag": f"{assumption} {index}"} for index, edit in enumerate(edits)]
        tag_by_assumption[assumption] = row["tag"]
    risks = pd.Series({tag: item["ranking_risk_m2_per_year"] for tag, item in assess_tables(tables).items()})
    return {name: (tag, risks[risks.index.str.startswith(f"{name} ")]) for name, tag in tag_by_assumption.items()}


@pytest.mark.parametrize("assumption", RANGES.index)
def test_risk_range_equals_that_of_manual_edits(study, edited_risks, assumption):
    tag, risks = edited_risks[assumption]
    assert get_risk_range(study, tag, assumption) == approx((risks.min(), risks.max()), rel=1e-9)


def test_every_assumption_without_range_has_reason(study):
    assert study.not_varied["assumption"][study.not_varied["reason"] == NO_RANGE_REASON].tolist() == []


def build_protected_drums(rate_by_valve_tag):
    """Build a valve and the drum that it protects for each entry. A rate of None leaves the drum without one."""
    return {
        "components": [
            DRUM | {"tag": f"V {tag}", "corrosion_rate_mm_y": rate_mm_y} for tag, rate_mm_y in rate_by_valve_tag.items()
        ],
        "relief-devices": [
            LOADED_VALVE | {"tag": tag, "protected_components": [f"V {tag}"], "overpressure_kpag": 2500}
            for tag in rate_by_valve_tag
        ],
    }


def test_valve_risk_varies_with_assumptions_of_protected_component():
    edited_items = assess_tables(build_protected_drums({"baseline": None, "low": 0.01, "high": 0.25}))
    risks = [edited_items[tag]["ranking_risk_m2_per_year"] for tag in ("baseline", "low", "high")]
    study = run_study_on_tables(build_protected_drums({"other": 0.1, "baseline": None}))
    swings = study.swings.query("assumption == 'DF_DEFAULT'").set_index("tag")
    assert swings["carried"].to_dict() == {"V baseline": True, "baseline": False}
    assert get_risk_range(study, "baseline", "DF_DEFAULT") == approx((min(risks), max(risks)), rel=1e-9)
