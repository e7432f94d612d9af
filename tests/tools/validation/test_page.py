"""The validation page, and the published values that it compares with the product's."""

import pytest

from tests.support.cases import parametrize_reference_cases
from tools.validation import other_programs, page, printed


@pytest.fixture(scope="module")
def examples():
    return printed.compute_examples()


@pytest.fixture(scope="module")
def comparisons():
    return other_programs.compute_comparisons()


@parametrize_reference_cases("published")
def test_comparisons_match_published_damage_factors_and_areas(comparisons, case):
    (quantities,) = (comparison.values for comparison in comparisons if comparison.case["name"] == case["name"])
    assert quantities
    for quantity in quantities:
        assert quantity.actual == pytest.approx(quantity.expected, rel=case["rtol"], abs=0), quantity.name


def test_page_is_up_to_date(examples, comparisons):
    assert page.PAGE_PATH.read_text("utf-8") == page.render_validation_page(examples, comparisons), "Run `make docs`."


def test_every_large_difference_has_note(examples):
    names_with_large_difference = {
        example.name
        for example in examples
        if any(abs(quantity.difference_pct or 0) > printed.LARGE_DIFFERENCE_PCT for quantity in example.values)
    }
    assert names_with_large_difference <= set(printed.NOTES) <= {example.name for example in examples}
