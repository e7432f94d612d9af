"""A value that is looked up by name raises an error when no step supplies it, or when nothing declares it."""

import csv
import dataclasses

import numpy as np
import pytest

from rbi_service.coefficients import DATA_DIRECTORY
from rbi_service.engine import intermediate_values
from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.bundles.bundle_pipeline import AssessedBundles
from rbi_service.engine.damage.cracking import CrackingDamage
from rbi_service.engine.damage.lining import CreditedLinings
from rbi_service.engine.equipment.kind import list_results_except
from rbi_service.engine.intermediate_values import StepValueError
from rbi_service.engine.review import review_pipeline
from rbi_service.engine.sensitivity.study import assess_site_sensitivity
from rbi_service.reports.explanation import item_explanation
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from tests.support.equipment import BUNDLE, COURSE, DRUM, FLOOR, VALVE, build_site, collect_items_by_tag

SITE_ROWS = {"components": [DRUM, FLOOR, COURSE], "relief-devices": [VALVE], "bundles": [BUNDLE]}


@pytest.fixture(scope="module")
def site_data():
    return build_site(SITE_ROWS)


@pytest.fixture(scope="module")
def results_by_tag(site_data):
    return collect_items_by_tag(assess_site(site_data))


def hide_field(monkeypatch, qualified_name):
    """Hide the dataclass field `Class.field` from reflection, as renaming it would."""
    class_name, field_name = qualified_name.split(".")

    def list_fields(step):
        hidden_name = field_name if type(step).__name__ == class_name else None
        return [field for field in dataclasses.fields(step) if field.name != hidden_name]

    monkeypatch.setattr(intermediate_values, "fields", list_fields)


def explain_item(site_data, result):
    return item_explanation.explain_result(site_data, result | {"inputs": {}})["explanation"]


@pytest.mark.parametrize(
    ("qualified_name", "expected_source"),
    [
        ("Costs.outage_days", "kind 'component'"),
        ("FactorsByRole.thinning_df", "kind 'component'"),
        ("Risk.pof_per_year", "kind 'component'"),
        ("Release.duration_s", "'holes'"),
        ("TankContents.liquid_head_m", "'tank-results'"),
        ("CourseSpill.leak_volume_m3", "'tank-results'"),
        ("ValvePlan.plan_action", "kind 'valve'"),
        ("ValveDevice.orifice_area_mm2", "'valve-results'"),
        ("BundlePlan.target_date", "kind 'bundle'"),
        ("BundleCosts.planned_cost", "'bundle-results'"),
    ],
)
def test_assess_site_raises_for_renamed_result_field(monkeypatch, site_data, qualified_name, expected_source):
    hide_field(monkeypatch, qualified_name)
    field_name = qualified_name.partition(".")[2]
    with pytest.raises(StepValueError, match=rf"{expected_source}: no step supplies \['{field_name}'\]"):
        assess_site(site_data)


def test_assess_site_raises_for_supplied_result_declared_blank(monkeypatch, site_data):
    blank_names = AssessedBundles.list_blank_results(None) | {"remaining_life_y"}
    monkeypatch.setattr(AssessedBundles, "list_blank_results", lambda self: blank_names)
    with pytest.raises(StepValueError, match=r"supplies \['remaining_life_y'\], which are declared blank"):
        assess_site(site_data)


def test_list_results_except_raises_for_undeclared_name():
    with pytest.raises(StepValueError, match="target_day"):
        list_results_except("target_date", "target_day")


def test_assess_site_raises_for_undeclared_mechanism_result(monkeypatch, site_data):
    monkeypatch.setattr(CreditedLinings, "build_result_columns", lambda self, today: {"liner_df": np.zeros(0)})
    with pytest.raises(StepValueError, match=r"mechanism 'lining': no column is declared for \['liner_df'\]"):
        assess_site(site_data)


def test_assess_site_raises_for_missing_mechanism_result(monkeypatch, site_data):
    monkeypatch.setattr(CreditedLinings, "build_result_columns", lambda self, today: {})
    with pytest.raises(StepValueError, match=r"no step supplies \['lining_df'\]"):
        assess_site(site_data)


def test_assess_site_raises_for_undeclared_rule_result(monkeypatch):
    monkeypatch.setattr(review_pipeline, "RULE_RESULT_NAMES", ("reference_temperature_c",))
    hydrogen_drum = DRUM | {"temperature_c": 400, "h2_partial_pressure_kpa": 1200, "material": "carbon steel"}
    with pytest.raises(StepValueError, match=r"rule for 'htha': no column is declared for \['htha_limit_c'\]"):
        assess_site(build_site({"components": [hydrogen_drum]}))


def test_assess_site_sensitivity_raises_for_renamed_field(monkeypatch, site_data):
    results = assess_site(site_data).results
    hide_field(monkeypatch, "Wall.furnished_thickness_mm")
    with pytest.raises(KeyError, match="furnished_thickness_mm"):
        assess_site_sensitivity(site_data, results)


@pytest.mark.parametrize("row", [DRUM, FLOOR, COURSE, VALVE, BUNDLE], ids=lambda row: row["tag"])
def test_explain_resolves_every_reference_of_each_kind(site_data, results_by_tag, row):
    steps = explain_item(site_data, results_by_tag[row["tag"]])["steps"]
    assert "pof_per_year" in [step["name"] for step in steps]
    assert not [quantity["name"] for step in steps for quantity in step["inputs"] if ":" in quantity["name"]]


@pytest.mark.parametrize(
    ("tag", "qualified_name"),
    [
        pytest.param(DRUM["tag"], "Containment.driving_pressure_kpa", id="step"),
        pytest.param(DRUM["tag"], "Costs.spill_m3", id="input of a step"),
        pytest.param(DRUM["tag"], "Wall.design_pressure_kpag", id="same name as an input column"),
        pytest.param(DRUM["tag"], "RiskModel.management_factor", id="same name as a setting"),
        pytest.param(FLOOR["tag"], "TankContents.diameter_m", id="floor"),
        pytest.param(COURSE["tag"], "TankContents.fill_height_m", id="course"),
        pytest.param(VALVE["tag"], "LeakCost.lost_fluid_cost", id="valve"),
        pytest.param(BUNDLE["tag"], "BundlePlan.end_of_life_date", id="bundle"),
    ],
)
def test_explain_raises_for_renamed_field(monkeypatch, site_data, results_by_tag, tag, qualified_name):
    hide_field(monkeypatch, qualified_name)
    with pytest.raises(StepValueError, match=f"'{qualified_name.partition('.')[2]}' names no value"):
        explain_item(site_data, results_by_tag[tag])


def test_explain_raises_for_missing_value_of_inactive_mechanism(monkeypatch, site_data, results_by_tag):
    monkeypatch.setattr(CrackingDamage, "build_explanation_values", lambda self, today: {})
    with pytest.raises(StepValueError, match=r"\.severity_index' names no value"):
        explain_item(site_data, results_by_tag[DRUM["tag"]])


@pytest.mark.parametrize(
    "reference",
    ["typo", "given.typo", "input:typo", "setting:typo", "hole.typo", "thinning.typo", "typo.df", "model.typo_mm_y"],
)
def test_explain_raises_for_unknown_reference(monkeypatch, site_data, results_by_tag, reference):
    entry = item_explanation._StepEntry("Risk", "pof_per_year", reference, "As given", "Invented", "")
    monkeypatch.setattr(item_explanation, "_merge_step_entries", lambda file_stems: [entry])
    with pytest.raises(StepValueError, match=f"'{reference}' names no value"):
        explain_item(site_data, results_by_tag[DRUM["tag"]])


def test_explanation_steps_name_only_known_warnings_and_inputs():
    known_names = {"", *read_warning_catalogue(), *(column.name for table in SITE_TABLES.values() for column in table)}
    files = (DATA_DIRECTORY / "explanation").iterdir()
    rows = [row for file in files for row in csv.DictReader(file.read_text("utf-8").splitlines())]
    assert rows
    assert {name for row in rows for name in row["warnings"].split(";")} <= known_names
