import pytest

from rbi_service import calculate
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.relief.design_rules import Condition, DesignFacts, compute_rule_conditions
from rbi_service.schema.inputs.design_review import DESIGN_REVIEW_INPUTS


def compute_conditions(**facts):
    return compute_rule_conditions(DesignFacts(Inputs(DESIGN_REVIEW_INPUTS, facts)))


@pytest.mark.parametrize(
    ("left", "right", "expected_and", "expected_or"),
    [
        (True, True, True, True),
        (True, None, None, True),
        (True, False, False, True),
        (None, None, None, None),
        (None, False, False, None),
        (False, False, False, False),
    ],
)
def test_condition_operators_follow_kleene_logic(left, right, expected_and, expected_or):
    for first, second in ((left, right), (right, left)):
        assert (Condition(first) & Condition(second)).is_met is expected_and
        assert (Condition(first) | Condition(second)).is_met is expected_or


def test_each_row_of_the_rule_table_has_exactly_one_condition():
    assert sorted(compute_conditions()) == sorted(read_coefficient_table("design_rules")["code"])


def test_conditions_read_exactly_the_declared_facts():
    fact_names = {name for condition in compute_conditions().values() for name in condition.fact_names}
    assert fact_names == {column.name for column in DESIGN_REVIEW_INPUTS}


def test_undeclared_fact_raises_key_error():
    with pytest.raises(KeyError, match="pocket"):
        DesignFacts(Inputs(DESIGN_REVIEW_INPUTS, {})).is_true("pocket")


@pytest.mark.parametrize(
    ("code", "facts", "expected"),
    [
        ("TIP_PRESSURE_DROP", {"tip_pressure_drop_kpa": 15}, False),
        ("TIP_PRESSURE_DROP", {"tip_pressure_drop_kpa": 15, "tip_drop_in_header_study": True}, True),
        ("HEADER_BLOCK_VALVE", {"block_valve": True, "shared_flare": True}, False),
        ("HEADER_BLOCK_VALVE", {"block_valve": True, "shared_flare": True, "position_alarm": True}, True),
        ("RECOVERY_VALVE_INTERLOCK", {"opens_on_high_pressure": False}, False),
        ("RECOVERY_VALVE_INTERLOCK", {"opens_on_high_pressure": False, "flare_path": "seal-drum"}, True),
        ("DRUM_HEATING", {"reactive_liquid": True, "heating": True}, False),
    ],
)
def test_exception_applies_only_when_claimed(code, facts, expected):
    assert compute_conditions(**facts)[code].is_met is expected


@pytest.mark.parametrize(
    ("code", "facts", "expected"),
    [
        ("SEAL_DEPTH", {"seal_depth_mm": 99}, (False, 99, 100, "mm")),
        ("SEAL_DEPTH", {"seal_depth_mm": 500}, (True, 500, 500, "mm")),
        ("ACID_FLANGES", {"service": "acid", "flange_spacing_m": 31}, (False, 31, 30, "m")),
        ("SEAL_UPKEEP", {"seal_level_monitored": True, "min_ambient_c": 5}, (True, None, None, None)),
    ],
)
def test_check_reports_value_and_nearest_design_limit(code, facts, expected):
    check = next(check for check in calculate("design-review", facts)["check_details"] if check["code"] == code)
    assert (check["passed"], check["value"], check["limit"], check["unit"]) == expected
