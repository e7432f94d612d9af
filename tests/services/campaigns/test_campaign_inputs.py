import pytest

from rbi_service import InputError
from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.services.campaigns.campaign_inputs import build_campaign_specification, parse_campaign_inputs
from tests.support.cases import assert_names_values
from tests.support.equipment import DRUM, RUN_SETTINGS, build_site

FREE_TEXT_VALUES = {"unit": "Hydrotreater", "equipment": "V-100", "loop": "HDT-01", "inventory_group": "Reactor"}


def parse_inputs(**inputs):
    return parse_campaign_inputs({"date": "2026-06-01", "until": "2031-06-01"} | inputs, RUN_SETTINGS["rbi_date"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,200,000", 1.2e6),
        ("1 250 000", 1.25e6),
        ("1\u202f250\u00a0000", 1.25e6),
        ("1.200.000", 1.2e6),
        ("1'200", 1200),
        ("400,000", 4e5),
        ("1,200.50", 1200.5),
        ("1.200,50", 1200.5),
        ("1200.5", 1200.5),
        ("1e6", 1e6),
    ],
)
def test_budget_accepts_unambiguous_digit_grouping(text, expected):
    assert parse_inputs(budget=text)["budget"] == expected


@pytest.mark.parametrize(
    ("text", "expected_code"),
    [
        ("1,200", "UNCLEAR_NUMBER"),
        ("400.000", "UNCLEAR_NUMBER"),
        ("1,5", "NOT_A_NUMBER"),
        ("12,00,000", "NOT_A_NUMBER"),
        ("1,200,00", "NOT_A_NUMBER"),
        ("1 250,000", "NOT_A_NUMBER"),
        ("1,200.000", "NOT_A_NUMBER"),
        ("1 2", "NOT_A_NUMBER"),
        ("-1,200,000", "OUT_OF_RANGE"),
    ],
)
def test_budget_rejects_ambiguous_or_invalid_number(text, expected_code):
    with pytest.raises(InputError) as error:
        parse_inputs(budget=text)
    assert [(problem.code, problem.column) for problem in error.value.problems] == [(expected_code, "budget")]


@pytest.fixture(scope="module")
def drum_site():
    return build_site({"loops": [{"loop": "HDT-01"}], "components": [DRUM | FREE_TEXT_VALUES]})


@pytest.fixture(scope="module")
def results(drum_site):
    return assess_site(drum_site).results


@pytest.mark.parametrize(
    ("filter_name", "value"),
    [*FREE_TEXT_VALUES.items(), ("tag", "V-1"), ("fluid", "C3-C4"), ("governing_mechanism", "thinning")],
)
def test_filter_rejects_unknown_value_and_suggests_nearest(drum_site, results, filter_name, value):
    with pytest.raises(InputError) as error:
        build_campaign_specification(
            parse_inputs(filter={filter_name: [value, f"{value}x"]}),
            results,
            drum_site.get_complete_table("components"),
        )
    (problem,) = error.value.problems
    assert problem.code == "NO_MATCH"
    assert_names_values(problem.message, [f"{value}x", value])


def test_filter_accepts_valid_choices_that_match_no_item(drum_site, results):
    filters = {
        "risk_level": ["low", "medium", "medium_high", "high"],
        "fluid": ["C3-C4", "natural gas"],
        "governing_mechanism": ["thinning", "ssc"],
    }
    selection = build_campaign_specification(
        parse_inputs(filter=filters), results, drum_site.get_complete_table("components")
    )
    assert selection.selected_results["tag"].tolist() == ["V-1"]
