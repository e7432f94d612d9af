import pytest

from rbi_service import calculate


@pytest.mark.parametrize(
    ("facts", "code", "expected_status"),
    [
        pytest.param({}, "PURGE", "not_assessed", id="no purge facts"),
        pytest.param({"continuous_purge": True}, "PURGE", "not_assessed", id="purge without oxygen"),
        pytest.param({"oxygen_ppm": 1001}, "PURGE", "finding", id="oxygen above the limit"),
        pytest.param({"continuous_purge": True, "oxygen_ppm": 1000}, "PURGE", "met", id="oxygen at the limit"),
        pytest.param({"block_valve": True}, "HEADER_BLOCK_VALVE", "finding", id="block valve"),
        pytest.param(
            {"block_valve": True, "shared_flare": True, "position_alarm": True},
            "HEADER_BLOCK_VALVE",
            "met",
            id="block valve with alarm",
        ),
        pytest.param({"service": "acid", "flange_spacing_m": 35}, "ACID_FLANGES", "finding", id="acid service"),
        pytest.param({"service": "wet"}, "ACID_FLANGES", "met", id="wet service"),
    ],
)
def test_design_rule_status_depends_on_facts(facts, code, expected_status):
    statuses = {rule["code"]: rule["status"] for rule in calculate("design-review", facts)["rules"]}
    assert statuses[code] == expected_status


def test_no_design_rule_is_assessed_without_facts():
    assert calculate("design-review", {})["not_assessed"] == 30
