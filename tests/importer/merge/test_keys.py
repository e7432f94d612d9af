"""Completing the keys of uploaded rows, and warning where a partial key adds a row twice."""

import json

import pytest

from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from tests.support.importing import (
    FIRE_LOAD,
    REGISTERS_DIRECTORY,
    list_problem_fields,
    merge_rows,
    merge_update,
    read_sample_register,
    select_valid_values,
)

EAST_LOAD = FIRE_LOAD | {"group": "east"}


@pytest.fixture(scope="module")
def grouped_loads():
    """Valve A with one fire load, and valve B with a fire load in each of two groups."""
    rows = [EAST_LOAD, EAST_LOAD | {"tag": "B"}, FIRE_LOAD | {"tag": "B", "group": "west"}]
    return merge_rows(RELIEF_DEVICES, rows).merged_table


def test_load_without_group_column_updates_only_stored_load_of_its_cause(grouped_loads):
    outcome = merge_rows(RELIEF_DEVICES, [{"tag": "A", "cause": "fire", "mass_flow_kg_s": 7}], grouped_loads)
    assert outcome.merged_table.rows["mass_flow_kg_s"].tolist() == [7, 5, 5]
    assert outcome.problems == []


@pytest.mark.parametrize(
    "row", [FIRE_LOAD | {"tag": "B"}, FIRE_LOAD | {"group": ""}], ids=["two_groups", "blank_group"]
)
def test_load_with_ambiguous_group_warns_of_double_counting(grouped_loads, row):
    assert [problem.code for problem in merge_rows(RELIEF_DEVICES, [row], grouped_loads).problems] == [
        "MAY_COUNT_TWICE"
    ]


@pytest.mark.parametrize(
    ("uploaded_rows", "expected_problems"), [([EAST_LOAD], [("MAY_COUNT_TWICE", None)]), ([FIRE_LOAD, EAST_LOAD], [])]
)
def test_load_that_gains_group_warns_unless_file_has_both(uploaded_rows, expected_problems):
    outcome = merge_update(RELIEF_DEVICES, [FIRE_LOAD], uploaded_rows)
    assert list_problem_fields(outcome, "code", "column") == expected_problems


@pytest.mark.parametrize("omitted_column", ["cml", "mechanism"])
def test_reading_repeated_without_optional_key_warns_of_double_counting(omitted_column):
    reading = {"tag": "L-1", "date": "2020-01-01", "cml": "1", "mechanism": "external", "thickness_mm": 6}
    partial_reading = {name: value for name, value in reading.items() if name != omitted_column}
    later_reading = partial_reading | {"thickness_mm": 5, "date": "2021-01-01"}
    outcome = merge_update(INSPECTIONS, [reading], [partial_reading, later_reading])
    assert [(problem.code, problem.rows) for problem in outcome.problems] == [("MAY_COUNT_TWICE", (2,))]


def test_parts_are_appended_to_default_tag():
    profile = json.loads((REGISTERS_DIRECTORY / "3e-profile.json").read_text())
    register = read_sample_register("3e-part-with-a-default-tag", table="inspections", profile=profile)
    assert select_valid_values(register, "tag", "cml") == [
        ("T-1/Course 1", "N/tml-1"),
        ("T-1/Course 1", "N/tml-2"),
        ("T-1/Course 2", "N/tml-1"),
        ("T-1/Course 2", "N/tml-2"),
    ]


def test_parts_that_are_not_components_prefix_cml(register_reader):
    content = "Tag,Part,CML,Date,Reading (mm)\nV-1,Shell,1,2020-01-01,9\nV-1,Boot,1,2020-01-01,4\n"
    register = register_reader(content, table="inspections")
    assert select_valid_values(register, "tag", "cml") == [("V-1", "Shell/1"), ("V-1", "Boot/1")]
