"""Load the reference cases in `tests/cases/`, assess cases in batches, and compare results with expected values."""

import json
import re
from collections import defaultdict
from pathlib import Path

import pytest

CASES_DIRECTORY = Path(__file__).parents[1] / "cases"


def load_reference_cases(file_stem):
    return json.loads((CASES_DIRECTORY / f"{file_stem}.json").read_text("utf-8"))


def parametrize_cases(cases):
    """Return a decorator that runs a test once for each of `cases`, passed as `case`."""
    return pytest.mark.parametrize("case", cases, ids=[case["name"] for case in cases])


def parametrize_reference_cases(file_stem):
    return parametrize_cases(load_reference_cases(file_stem))


def assess_in_batches(cases, assess_batch):
    """Return the result of each of `cases` by its `name`.

    Calls `assess_batch(cases, settings)` once for each distinct `settings`, because one assessment costs about the
    same for one row as for a hundred.
    """
    cases_by_settings = defaultdict(list)
    for case in cases:
        cases_by_settings[json.dumps(case["settings"], sort_keys=True)].append(case)
    results = {}
    for settings_json, batch in cases_by_settings.items():
        results |= zip((case["name"] for case in batch), assess_batch(batch, json.loads(settings_json)), strict=True)
    assert len(results) == len(cases), "Case names must be unique."
    return results


def assert_matches(actual, expected, rtol, atol=0.0, path=()):
    """Compare the keys of `expected` recursively: numbers within `rtol` and `atol`, other values exactly.

    `rtol` is a number, or a mapping from key to tolerance with a "default" entry.
    """
    if isinstance(expected, dict) and expected:
        for key, value in expected.items():
            assert_matches(actual[key], value, rtol, atol, (*path, key))
    elif path[-1] == "warnings":
        assert actual == sorted(expected), path
    elif isinstance(expected, list):
        assert len(actual) == len(expected), path
        for actual_item, expected_item in zip(actual, expected, strict=True):
            assert_matches(actual_item, expected_item, rtol, atol, path)
    elif isinstance(expected, int | float) and not isinstance(expected, bool):
        tolerance = rtol.get(path[-1], rtol["default"]) if isinstance(rtol, dict) else rtol
        assert abs(actual - expected) <= tolerance * abs(expected) + atol, (path, actual, expected)
    else:
        assert actual == expected, (path, actual, expected)


def assert_names_values(message, values):
    """Assert that `message` contains each of `values`, and not merely as part of a longer word or number."""
    missing_values = [value for value in values if not re.search(rf"(?<!\w){re.escape(value)}(?!\w)", message)]
    assert not missing_values, message
