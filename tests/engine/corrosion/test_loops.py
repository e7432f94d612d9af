"""The inputs that a component inherits from its loop (method of estimates, section 2)."""

import pytest

from rbi_service import InputError
from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.corrosion.loops import build_loop_proposal
from rbi_service.schema.core.records import to_records
from rbi_service.schema.results.run import RESULTS
from tests.engine.component_results import assert_values_match
from tests.engine.input_rows import PIPE
from tests.support.equipment import RUN_SETTINGS
from tests.support.plant import assess_component_rows, build_component_row, build_component_site

LOOP_RATE = {"corrosion_rate_mm_y": 0.01}
PIPE_WITHOUT_MATERIAL = PIPE | {"material": None}


@pytest.fixture(scope="module")
def proposal():
    site = build_component_site(
        [
            build_component_row("A", unit="U"),
            build_component_row("B", unit="U"),
            build_component_row("C", unit="U", temperature_c=300),
            build_component_row("D", unit="U", material="316L"),
            build_component_row("E", service="steam"),
            build_component_row("F", loop="CL-001"),
        ]
    )
    return build_loop_proposal(site.tables["components"], {"CL-001"}, site.settings)


def test_proposal_separates_units_services_materials_and_temperatures(proposal):
    actual = proposal.members.merge(proposal.loops).set_index("tag")["description"].to_dict()
    assert actual == {
        "A": "U: natural gas, carbon steel, 0 to 65 °C",
        "B": "U: natural gas, carbon steel, 0 to 65 °C",
        "C": "U: natural gas, carbon steel, 204 to 482 °C",
        "D": "U: natural gas, ss 316l, 0 to 65 °C",
        "E": "steam, carbon steel, 0 to 65 °C",
    }


def test_proposal_skips_existing_loop_names(proposal):
    assert sorted(proposal.loops["loop"]) == ["CL-002", "CL-003", "CL-004", "CL-005"]


@pytest.mark.parametrize(
    ("inputs", "loop", "expected_values"),
    [
        pytest.param(
            PIPE,
            LOOP_RATE | {"material": "316L"},
            {"corrosion_rate_mm_y": None, "plan_status": "insufficient_data"},
            id="carbon steel in stainless loop",
        ),
        pytest.param(
            PIPE,
            LOOP_RATE | {"material_class": "cr_9"},
            {"corrosion_rate_mm_y": None, "plan_status": "insufficient_data"},
            id="carbon steel in 9 Cr loop",
        ),
        pytest.param(
            PIPE_WITHOUT_MATERIAL | {"material_class": "cr_5"},
            LOOP_RATE | {"material": "304"},
            {"corrosion_rate_mm_y": None, "plan_status": "insufficient_data"},
            id="5 Cr in stainless loop",
        ),
        pytest.param(
            PIPE_WITHOUT_MATERIAL | {"material_class": "cr_1"},
            LOOP_RATE | {"material_class": "cr_9"},
            {"corrosion_rate_mm_y": None, "plan_status": "insufficient_data"},
            id="1 Cr in 9 Cr loop",
        ),
    ],
)
def test_less_resistant_material_does_not_inherit_loop_rate(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "loop", "expected_values"),
    [
        pytest.param(
            PIPE | {"material": "316L"},
            LOOP_RATE | {"material": "A106-B"},
            {"corrosion_rate_mm_y": 0.01},
            id="stainless in carbon steel loop",
        ),
        pytest.param(
            PIPE, LOOP_RATE | {"material": "A516-70"}, {"corrosion_rate_mm_y": 0.01}, id="different carbon steel grade"
        ),
        pytest.param(
            PIPE,
            LOOP_RATE | {"material_class": "nickel_steel"},
            {"corrosion_rate_mm_y": 0.01},
            id="carbon steel in nickel steel loop",
        ),
        pytest.param(
            PIPE | {"material": "304"},
            LOOP_RATE | {"material": "316L"},
            {"corrosion_rate_mm_y": 0.01},
            id="different stainless grade",
        ),
        pytest.param(PIPE, LOOP_RATE, {"corrosion_rate_mm_y": 0.01}, id="loop without material"),
        pytest.param(
            PIPE_WITHOUT_MATERIAL,
            LOOP_RATE | {"material": "316L"},
            {"corrosion_rate_mm_y": 0.01},
            id="component without material",
        ),
        pytest.param(
            PIPE | {"material": "X-1"},
            LOOP_RATE | {"material": "316L"},
            {"corrosion_rate_mm_y": 0.01},
            id="unknown material",
        ),
    ],
)
def test_other_material_inherits_loop_rate(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "loop", "expected_values"),
    [
        pytest.param(
            PIPE | {"service": "sour_water", "hardness_hb": 250},
            {"material": "316L", "ssc_susceptibility": "none"},
            {"ssc_susceptibility": "high"},
            id="none is not inherited",
        ),
        pytest.param(
            PIPE,
            {"material": "316L", "ssc_susceptibility": "medium"},
            {"cracking_df": pytest.approx(10 * 20**1.1)},
            id="medium is inherited",
        ),
    ],
)
def test_less_resistant_material_inherits_only_adverse_susceptibility(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


def test_inherited_inputs_give_same_results_as_component_inputs():
    shared_inputs = {
        "service": "sour_water",
        "pwht": "yes",
        "velocity_m_s": 7,
        "inventory_group": "G",
        "in_service_date": "2006-01-01",
        "thickness_mm": 9,
        "min_thickness_mm": 3,
        "fluid": "sour water",
        "phase": "liquid",
        "pressure_kpag": 500,
        "temperature_c": 50,
        "diameter_mm": 100,
    }
    direct_results = assess_component_rows([build_component_row(tag, **shared_inputs) for tag in "AB"], RUN_SETTINGS)
    members = [{"tag": tag, "component_type": "PIPE", "loop": "CL-1"} for tag in "AB"]
    inherited_results = assess_component_rows(members, RUN_SETTINGS, loops=[{"loop": "CL-1", **shared_inputs}])
    for expected, actual in zip(direct_results, inherited_results, strict=True):
        assert actual | {"inputs": None, "loop": None} == expected | {"inputs": None}


@pytest.fixture(scope="module")
def incomplete_site():
    components = [
        build_component_row("A"),
        build_component_row("B", loop="CL-1", fluid=None),
        build_component_row("C", loop="CL-9", diameter_mm=None),
    ]
    return build_component_site(components, loops=[{"loop": "CL-1", "service": "steam"}])


def test_component_with_missing_required_input_is_not_ranked(incomplete_site):
    assert assess_site(incomplete_site).results["tag"].tolist() == ["A"]


def test_not_ranked_reason_names_loop_and_missing_column(incomplete_site):
    incomplete_loop_reason, unknown_loop_reason = incomplete_site.list_unranked_rows()["reason"]
    assert "CL-1" in incomplete_loop_reason and "fluid" in incomplete_loop_reason
    assert "CL-9" in unknown_loop_reason and "diameter_mm" in unknown_loop_reason


def test_not_ranked_reason_distinguishes_unknown_loop_from_incomplete_loop(incomplete_site):
    incomplete_loop_reason, unknown_loop_reason = incomplete_site.list_unranked_rows()["reason"]
    assert incomplete_loop_reason.replace("CL-1", "CL-9").replace("fluid", "diameter_mm") != unknown_loop_reason


def test_members_of_skipped_loop_have_warnings():
    loops = [{"loop": "CL-1", "ph": 15}, {"loop": "CL-2"}]
    site = build_component_site(
        [build_component_row("A", loop="CL-1"), build_component_row("B")], skip_invalid=True, loops=loops
    )
    member, non_member = to_records(assess_site(site).results, RESULTS)
    assert {"UPDATE_REJECTED", "LOOP_UNKNOWN"} <= set(member["warnings"])
    assert "UPDATE_REJECTED" not in non_member["warnings"]


@pytest.mark.parametrize(
    ("column_name", "value"),
    [
        ("ph", 15),
        ("service", "soup"),
        ("sulfur_wt_pct", 101),
        ("cracks_found", "rust"),
    ],
)
def test_invalid_loop_value_names_its_cell(column_name, value):
    with pytest.raises(InputError) as error:
        build_component_site([build_component_row()], loops=[{"loop": "CL-1"}, {"loop": "CL-2", column_name: value}])
    assert [(problem.sheet, problem.row, problem.column) for problem in error.value.problems] == [
        ("loops", 2, column_name)
    ]
