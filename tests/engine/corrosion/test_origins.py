"""The explanation and the inspection guidance use inputs that come from the loop and the service."""

import pytest

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.reports.explanation.item_explanation import explain_result
from rbi_service.reports.plan.inspection_plan import build_plan_records, build_plan_rows
from tests.support.equipment import RUN_SETTINGS
from tests.support.plant import assess_component_rows, build_component_row, build_component_site

COMPONENTS = [
    build_component_row(
        loop="CL-1", temperature_c=60, ph=5, in_service_date="2006-01-01", thickness_mm=9, min_thickness_mm=3
    )
]
LOOPS = [{"loop": "CL-1", "service": "wet_co2_gas", "insulation_type": "mineral_wool"}]


@pytest.fixture(scope="module")
def loop_site():
    return build_component_site(COMPONENTS, RUN_SETTINGS, loops=LOOPS)


@pytest.fixture(scope="module")
def member_result(loop_site):
    (result,) = assess_component_rows(COMPONENTS, RUN_SETTINGS, loops=LOOPS)
    return result | explain_result(loop_site, result)


@pytest.mark.parametrize(
    ("input_name", "expected_origin"),
    [
        ("ph", "own"),
        ("insulation_type", "loop"),
        ("co2_mol_pct", "service"),
    ],
)
def test_explanation_gives_origin_of_input(member_result, input_name, expected_origin):
    origins = {entry["name"]: entry["origin"] for entry in member_result["explanation"]["origins"]}
    assert origins[input_name] == expected_origin


def test_explanation_reproduces_result_with_inherited_inputs(member_result):
    assert member_result["explanation"]["reproduced"]


def test_guidance_uses_inherited_and_estimated_inputs(loop_site, member_result):
    assert member_result["guidance_inputs"] == {"insulation_type": "mineral_wool", "thinning_type": "local"}
    (item,) = build_plan_records(
        build_plan_rows(assess_site(loop_site).results, loop_site.tables["components"], RUN_SETTINGS["rbi_date"])
    )
    expected = (
        read_coefficient_table("inspection_guidance")
        .query("family == 'thinning_local' and effectiveness == 'A'")["method"]
        .item()
    )
    assert item["work"][0]["method"] == member_result["explanation"]["work"][0]["method"] == expected
