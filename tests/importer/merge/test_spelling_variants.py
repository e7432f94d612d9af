"""Warnings about names that have several spellings."""

import pytest

from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from tests.support.importing import FIRE_LOAD, format_survey, list_problem_fields, merge_csv, merge_update
from tests.support.plant import build_component_row

LITERAL_COLUMNS = [
    pytest.param(COMPONENTS, build_component_row(), "unit", id="components-unit"),
    pytest.param(COMPONENTS, build_component_row(), "tag", id="components-tag"),
    pytest.param(RELIEF_DEVICES, FIRE_LOAD, "tag", id="relief_devices-tag"),
]
KEYED_COLUMNS = [
    pytest.param(COMPONENTS, build_component_row(), "inventory_group", id="components-inventory_group"),
    pytest.param(COMPONENTS, build_component_row(), "equipment", id="components-equipment"),
    pytest.param(COMPONENTS, build_component_row(), "loop", id="components-loop"),
    pytest.param(RELIEF_DEVICES, FIRE_LOAD, "group", id="relief_devices-group"),
    pytest.param(RELIEF_DEVICES, FIRE_LOAD, "unit", id="relief_devices-unit"),
]
SURVEY_HEADER = "Tag,CML,Date,Reading (mm),Grade"
LATER_SURVEY = f"{SURVEY_HEADER}\nL-1,CML-2,2024-01-01,5,B\nL-1,CML-1,2024-01-01,5,B\nL-2,CML-2,2024-01-01,5,B\n"


@pytest.fixture(scope="module")
def stored_survey():
    return merge_csv(INSPECTIONS, f"{SURVEY_HEADER}\nL-1,CML 1,2020-01-01,6,B\nL-2,CML-2,2020-01-01,6,B\n").merged_table


@pytest.mark.parametrize("variant", ["ig-01", "IG 1", "IG01"])
@pytest.mark.parametrize(("table", "row", "column_name"), LITERAL_COLUMNS)
def test_variant_of_stored_name_warns(table, row, column_name, variant):
    outcome = merge_update(
        table, [row | {"tag": "A", column_name: "IG-01"}], [row | {"tag": "B", column_name: variant}]
    )
    assert list_problem_fields(outcome, "code", "column") == [("NAME_RESPELT", column_name)]


@pytest.mark.parametrize(("table", "row", "column_name"), LITERAL_COLUMNS)
def test_different_name_does_not_warn(table, row, column_name):
    outcome = merge_update(
        table, [row | {"tag": "A", column_name: "IG-01"}], [row | {"tag": "C", column_name: "IG-10"}]
    )
    assert list_problem_fields(outcome, "code", "column") == []


@pytest.mark.parametrize(("table", "row", "column_name"), KEYED_COLUMNS)
def test_variant_of_name_compared_by_key_is_stored_as_typed_without_warning(table, row, column_name):
    outcome = merge_update(table, [row | {"tag": "A", column_name: "IG-01"}], [row | {"tag": "B", column_name: "ig 1"}])
    assert list_problem_fields(outcome, "code", "column") == []
    assert outcome.merged_table.rows[column_name].tolist() == ["IG-01", "ig 1"]


def test_variant_of_declared_loop_warns():
    outcome = merge_update(LOOPS, [{"loop": "CL-01", "fluid": "propane"}], [{"loop": "cl 1", "fluid": "water"}])
    assert list_problem_fields(outcome, "code", "column") == [("NAME_RESPELT", "loop")]


def test_second_load_of_one_device_cause_and_group_warns():
    outcome = merge_update(RELIEF_DEVICES, [FIRE_LOAD | {"group": "Zone 1"}], [FIRE_LOAD | {"group": "zone-01"}])
    assert list_problem_fields(outcome, "code", "column") == [("NAME_RESPELT", "group")]


def test_update_that_corrects_spelling_does_not_warn():
    stored_row, uploaded_row = build_component_row(unit="unit 1"), build_component_row(unit="Unit-01")
    assert list_problem_fields(merge_update(COMPONENTS, [stored_row], [uploaded_row]), "code", "column") == []


def test_variant_of_stored_cml_on_later_date_does_not_warn(stored_survey):
    assert merge_csv(INSPECTIONS, LATER_SURVEY, stored_survey).problems == []


def test_variant_of_stored_cml_on_same_date_warns_with_both_spellings(stored_survey):
    (problem,) = merge_csv(INSPECTIONS, f"{SURVEY_HEADER}\nL-1,CML-1,2020-01-01,5,B\n", stored_survey).problems
    assert (problem.code, problem.rows) == ("CML_RESPELT", (2,))
    assert '"CML 1", "CML-1"' in problem.message


def test_variant_of_removed_cml_does_not_warn(stored_survey):
    survey = LATER_SURVEY.replace("2024", "2020")
    assert merge_csv(INSPECTIONS, survey, stored_survey, mode="replace").problems == []


def test_similar_cmls_read_on_same_date_do_not_warn():
    assert merge_csv(INSPECTIONS, format_survey(("1.1", 6, "B"), ("1.01", 6, "B"))).problems == []
