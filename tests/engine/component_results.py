"""Assess components, and compare their results. Inputs that a test omits come from `tests.support.plant.component`."""

from rbi_service.reports.explanation.item_explanation import explain_result
from tests.support.cases import assert_matches
from tests.support.equipment import RUN_SETTINGS
from tests.support.plant import assess_component_rows, build_component_row, build_component_site


def _build_rows(inputs_by_tag, inspections_by_tag):
    components = [build_component_row(tag, **inputs) for tag, inputs in inputs_by_tag.items()]
    return components, [{"tag": tag, **row} for tag, rows in inspections_by_tag.items() for row in rows]


def assess_components(inputs_by_tag, inspections_by_tag=None, **settings):
    """Assess the components as one site, and return their results by tag."""
    components, inspections = _build_rows(inputs_by_tag, inspections_by_tag or {})
    results = assess_component_rows(components, RUN_SETTINGS | settings, inspections=inspections)
    return dict(zip(inputs_by_tag, results, strict=True))


def explain_component(inputs, inspections=(), **settings):
    """Assess one component, and return its result merged with its `explanation` and `cmls`."""
    components, inspection_rows = _build_rows({"L-1": inputs}, {"L-1": inspections})
    (result,) = assess_component_rows(components, RUN_SETTINGS | settings, inspections=inspection_rows)
    return result | explain_result(
        build_component_site(components, RUN_SETTINGS | settings, inspections=inspection_rows), result
    )


def compute_explained_values(inputs, inspections=(), **settings):
    """Return the value of every step and step input in one component's explanation, by name."""
    steps = explain_component(inputs, inspections, **settings)["explanation"]["steps"]
    return {quantity["name"]: quantity["value"] for step in steps for quantity in (step, *step["inputs"])}


def select_tags_with_warning(results_by_tag, code):
    return {tag for tag, result in results_by_tag.items() if code in result["warnings"]}


def assert_values_match(result, expected_values):
    """Compare the result columns that `expected_values` names; numbers to a relative tolerance of 1e-9."""
    for column_name, expected in expected_values.items():
        assert_matches(result[column_name], expected, rtol=1e-9, atol=1e-12, path=(column_name,))


def assert_warnings_match(result, expected_warnings):
    """`expected_warnings` maps a warning code to True if `result` must have it, and to False if it must not."""
    assert {code: code in result["warnings"] for code in expected_warnings} == expected_warnings


def filter_warnings(result, codes):
    """Return a copy of `result` that has only those of its warnings that are in `codes`."""
    return result | {"warnings": [code for code in result["warnings"] if code in codes]}
