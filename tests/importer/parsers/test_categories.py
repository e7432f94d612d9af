import pytest

from tests.support.cells import build_register_csv, list_parsed_values, list_upload_errors, read_columns
from tests.support.files import list_error_problems


@pytest.mark.parametrize(
    ("column_name", "row", "expected"),
    [
        ("phase", {"Fluid Phase": "L/V"}, "two-phase"),
        ("phase", {"물질상태": "액상"}, "liquid"),
        ("phase", {"Phase": "Vapour"}, "gas"),
        ("fluid", {"Rep. Fluid": "C25 and Above"}, "C25 and Above"),
        ("fluid", {"취급물질": "톨루엔"}, "톨루엔"),
        ("fluid", {"Service": "HP steam"}, "HP steam"),
        ("component_type", {"EquipmentType": "PSVL"}, "DRUM"),
        ("component_type", {"설비종류": "열교환기"}, "HEXSS"),
        ("component_type", {"Component Type": "Elliptical Head", "EquipmentType": "Pressure Vessel"}, "DRUM"),
        ("component_type", {"Equipment Type": "Shell and Tube Exchanger", "Component": "Channel"}, "HEXTS"),
        ("component_type", {"API Component Type": "COLTOP", "EquipmentType": "Tower"}, "COLTOP"),
        ("component_type", {"Component Type": "Shell Crs 1"}, "TANKCOURSE"),
        ("material", {"Material Specification": "SA-516", "Material Grade": "60"}, "SA-516 60"),
        ("deadleg", {"Dead Leg": "Y"}, "yes"),
        ("deadleg", {"Dead Leg": "무"}, "no"),
        ("inventory_group", {"Inventory Group": "N/A"}, None),
    ],
)
def test_word_is_resolved_to_column_value(register_reader, column_name, row, expected):
    register = register_reader(build_register_csv(column_name, row))
    assert list_error_problems(register) == []
    assert register.data[column_name].to_numpy(object, na_value=None).tolist() == [expected]


@pytest.mark.parametrize(
    ("column_name", "description", "expected_grade"),
    [
        ("detection", "Instrumentation designed to detect losses by changes in operating conditions", "A"),
        ("detection", "Suitably located detectors outside the envelope", "B"),
        ("detection", "Visual detection, cameras, or detectors with marginal coverage", "C"),
        ("isolation", "Shutdown activated by instrumentation, with no operator intervention", "A"),
        ("isolation", "Activated by operators in the control room", "B"),
        ("isolation", "Dependent on manually operated valves", "C"),
    ],
)
def test_system_description_is_resolved_to_grade(register_reader, column_name, description, expected_grade):
    register = register_reader(build_register_csv(column_name, {f"Type of {column_name.title()} System": description}))
    assert list_error_problems(register) == []
    assert register.data[column_name].tolist() == [expected_grade]


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Insulation Condition", "Good (above average)", "good"),
        ("Insulation Condition", "불량", "poor"),
        ("insulation_complexity", "Below Average", "low"),
        ("External Environment", "Marine / Cooling Tower Drift Area", "moderate"),
        ("coating_quality", "No coating or primer only", "none"),
    ],
)
def test_synonym_is_resolved_to_choice(header, cell, expected):
    upload = read_columns({header: [cell]})
    assert list_upload_errors(upload) == []
    assert list_parsed_values(upload) == [expected]


@pytest.mark.parametrize(
    ("column_name", "header", "cell"),
    [
        ("fluid", "Comm Code", "PE"),
        ("phase", "Phase", "Powder"),
        ("component_type", "Equipment Type", "Fired Heater"),
        ("deadleg", "Deadleg", "PER CODE"),
        ("detection", "Detection", "no detectors"),
    ],
)
def test_unknown_word_is_error(register_reader, column_name, header, cell):
    register = register_reader(build_register_csv(column_name, {header: cell}))
    problem = list_error_problems(register)[0]
    assert (problem.code, problem.column) == ("UNKNOWN_WORD", header)
    assert register.data.empty


def test_chemical_abbreviation_among_site_codes_is_error(register_reader):
    register = register_reader(build_register_csv("fluid", {"Fluid": "PO"}, {"Fluid": "PW"}))
    assert [problem.value for problem in list_error_problems(register)] == ["PO", "PW"]


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Fluid", ["HS", "PG", "CH", "CO", "NH4", "H2SO3", "hexene", "ethanol", "butanol", "chloride", "stream"]),
        ("Toxic Fluid", ["HS", "CL", "HC", "NH"]),
        ("Insulation Condition", ["Well under average", "not good"]),
        ("Deadleg", ["not inspected", "uninspected"]),
    ],
)
def test_similar_spelling_with_different_meaning_gets_no_suggestion(header, words):
    collector = read_columns({header: words}).collector
    actual = [(question.path[-1], question.suggestion) for question in collector.questions]
    assert actual == [(word, None) for word in words]
    assert not any("Did you mean" in problem.message for problem in collector.list_problems())
