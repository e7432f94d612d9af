"""The `result` and `probability_result` fixtures, which assess the component that a test's parameters describe.

A test parametrizes `inputs` (the component's columns), and optionally `inspections`, `loop` and `settings`:

    @pytest.mark.parametrize(("inputs", "expected"), [pytest.param({"damage_factor": 7}, 7, id="supplied")])
    def test_damage_factor_is_supplied_value(result, expected):
        assert result["damage_factor"] == expected

One assessment costs about the same for one row as for a hundred, so all the cases of a module are assessed together.
"""

import pytest

from tests.engine.component_results import assess_components
from tests.support.cases import assess_in_batches
from tests.support.probability import assess_probability_batch, build_probability_case


def list_module_cases(request, fixture_name):
    """Return a case for each collected test in the module of `request` that uses the fixture `fixture_name`."""
    return [
        {"name": item.nodeid, "inputs": {}, "inspections": [], "loop": None, "settings": {}} | item.callspec.params
        for item in request.session.items
        if item.path == request.path and fixture_name in getattr(item, "fixturenames", ())
    ]


# A test overrides these defaults by parametrizing their names.
@pytest.fixture
def inputs():
    return {}


@pytest.fixture
def inspections():
    return []


@pytest.fixture
def loop():
    return None


@pytest.fixture
def settings():
    return {}


@pytest.fixture(scope="module")
def results_by_test_id(request):
    def assess_batch(cases, settings):
        inputs_by_tag = {f"T-{index}": case["inputs"] for index, case in enumerate(cases)}
        inspections_by_tag = {f"T-{index}": case["inspections"] for index, case in enumerate(cases)}
        return assess_components(inputs_by_tag, inspections_by_tag, **settings).values()

    return assess_in_batches(list_module_cases(request, "result"), assess_batch)


@pytest.fixture
def result(request, results_by_test_id, inputs, inspections, settings):
    """The component's result from the complete assessment."""
    return results_by_test_id[request.node.nodeid]


@pytest.fixture(scope="module")
def probability_results_by_test_id(request):
    cases = [
        build_probability_case(case["name"], case["inputs"], case["inspections"], case["loop"])
        for case in list_module_cases(request, "probability_result")
    ]
    return assess_in_batches(cases, assess_probability_batch)


@pytest.fixture
def probability_result(request, probability_results_by_test_id, inputs, inspections, loop):
    """The component's damage factors and plan, for a fixed failure frequency and consequence area."""
    return probability_results_by_test_id[request.node.nodeid]
