import pytest

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.calculations.check_results import build_check, format_check_failure
from rbi_service.store.upgrades import upgrade_run_document


def test_every_check_and_design_rule_has_one_failure_message():
    codes = {
        code.partition("/")[0] for name in ("checks", "design_rules") for code in read_coefficient_table(name)["code"]
    }

    assert sorted(read_coefficient_table("check_failures")["code"]) == sorted(codes)


@pytest.mark.parametrize(
    ("mach", "limit", "expected"),
    [
        (0.7, 0.5, "The gas leaves the tip faster than Mach 0.5."),
        (0.1, 0.2, "The gas leaves the tip slower than Mach 0.2."),
    ],
)
def test_format_check_failure_selects_message_of_violated_limit(mach, limit, expected):
    assert format_check_failure(build_check("tip_mach", passed=False, value=mach, limit=limit)) == expected


def test_failure_message_of_stored_finding_includes_requirement_with_braces_verbatim():
    finding = {"code": "study_computed", "requirement": "Give a {density}.", "value": None, "limit": None}

    assert upgrade_run_document("findings", [finding]) == [
        finding | {"failure": "The study could not be worked out. Give a {density}."}
    ]
