"""Behaviour that every registered calculation has."""

import copy
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbi_service import InputError, calculate
from rbi_service.engine.calculation_registry import CALCULATIONS
from rbi_service.schema.core.warnings import read_warning_catalogue
from tests.engine.calculations.examples import calculate_example

TYPES_BY_KIND = {"number": (int, float), "integer": (int,), "boolean": (bool,), "object": (dict,)}
INVALID_VALUES = [None, 0, -1, 1e-9, 1e-3, 1e6, 1e14, 1e300, float("nan"), "x", [], {}, True]


def assert_matches_declaration(value, column):
    if isinstance(value, dict) and column.fields:
        fields_by_name = {field.name: field for field in column.fields}
        for name, child in value.items():
            assert_matches_declaration(child, fields_by_name[name])
    elif column.item and value is not None:
        for child in value.values() if column.kind == "mapping" else value:
            assert_matches_declaration(child, column.item)
    elif column.kind != "any":
        assert value is None or type(value) in TYPES_BY_KIND.get(column.kind, (str,)), column.name


@pytest.fixture(scope="module", params=CALCULATIONS)
def calculation_name(request):
    return request.param


@pytest.fixture(scope="module")
def example_result(calculation_name):
    return calculate_example(calculation_name)


def test_example_result_matches_declared_outputs(calculation_name, example_result):
    outputs = CALCULATIONS[calculation_name].outputs
    assert set(example_result) == {column.name for column in outputs}
    for column in outputs:
        assert_matches_declaration(example_result[column.name], column)


def test_example_warnings_are_declared_and_checks_cite_clauses(example_result):
    assert set(example_result["warnings"]) <= set(read_warning_catalogue())
    assert all(check["clause"] for check in example_result["check_details"])


def iterate_json_paths(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, child in children:
        yield (*path, key)
        yield from iterate_json_paths(child, (*path, key))


@pytest.mark.parametrize("name", CALCULATIONS)
@given(data=st.data())
def test_invalid_input_gives_finite_result_or_located_error(name, data):
    inputs = copy.deepcopy(CALCULATIONS[name].read_example())
    *parent_keys, key = data.draw(st.sampled_from(list(iterate_json_paths(inputs))))
    container = inputs
    for parent_key in parent_keys:
        container = container[parent_key]
    container[key] = data.draw(st.sampled_from(INVALID_VALUES))
    try:
        assert json.dumps(calculate(name, inputs), allow_nan=False)
    except InputError as error:
        assert all(problem.column or problem.code == "BEYOND_METHOD" for problem in error.problems)
