"""The report of a register's fluid codes, and the per-fluid phase and service."""

import pytest

from rbi_service import assess, read_register
from tests.support.files import list_error_problems
from tests.support.importing import LINE_HEADER, LINE_ROW, REGISTERS_DIRECTORY, index_by_path

SUGGESTED_SERVICE_BY_CODE = {
    "HP steam": "steam",
    "수소": "hydrogen",
    "water": None,
    "diesel": None,
    "condensate": None,
    "HS": None,
}
SERVICE_CONTENT = LINE_HEADER + "".join(
    f"\nL-{index},{code},4,5,20" for index, code in enumerate(SUGGESTED_SERVICE_BY_CODE)
)
PHASE_CONTENT = f"{LINE_HEADER},Phase\nL-1,PG,4,5,20,\nL-2,PG,4,5,20,L\nL-3,water,4,5,20,\n"


def test_report_has_typical_values_of_each_code(register_reader):
    rows = "L-1,HS,4,40,250,Main\nL-2,HS,4,42,260,Main\nL-3,HS,4,44,390,Vent\nL-4,PW,4,ATM,AMB,\n"
    code_reports = register_reader(f"{LINE_HEADER},Description\n{rows}").report["codes"]
    assert [list(code_report.values()) for code_report in code_reports] == [
        ["HS", None, 3, "42 barg", "260 °C", "Main"],
        ["PW", None, 1, "ATM", "AMB", None],
    ]


class TestService:
    @pytest.fixture(scope="class")
    @classmethod
    def register(cls, register_reader):
        return register_reader(SERVICE_CONTENT)

    def test_service_is_offered_for_each_code(self, register):
        service_offers = [offer for offer in register.offers if offer["path"][::2] == ["by_fluid", "service"]]
        assert {offer["path"][1]: offer["suggestion"] for offer in service_offers} == SUGGESTED_SERVICE_BY_CODE

    def test_survey_start_date_is_offered(self, register):
        assert ("defaults", "survey_start_date") in index_by_path(register.offers)

    def test_proposed_profile_sets_no_service(self, register_reader, register):
        assert "service" not in register_reader(SERVICE_CONTENT, profile=register.profile).data

    def test_accepted_offers_are_applied(self, register_reader):
        profile = {"by_fluid": {"HP steam": {"service": "steam"}}, "defaults": {"survey_start_date": "2099-03-01"}}
        data = register_reader(SERVICE_CONTENT, profile=profile).data
        assert data["service"].dropna().to_dict() == {0: "steam"}
        assert data["survey_start_date"].dt.year.eq(2099).all()

    def test_unknown_service_is_reported_at_its_profile_path(self, register_reader):
        register = register_reader(f"{LINE_HEADER}\n{LINE_ROW}\n", profile={"by_fluid": {"water": {"service": "wet"}}})
        assert [problem.column for problem in list_error_problems(register)] == ["profile.by_fluid.water.service"]


class TestPhase:
    def test_phase_is_offered_only_for_blanks_of_unknown_code(self, register_reader):
        phase_offers = [offer for offer in register_reader(PHASE_CONTENT).offers if offer["path"][-1] == "phase"]
        assert [(offer["path"], offer["row_count"]) for offer in phase_offers] == [(["by_fluid", "PG", "phase"], 1)]

    def test_phase_answer_fills_only_blanks_of_its_code(self, register_reader):
        profile = {"values": {"fluid": {"PG": "propane"}}, "by_fluid": {"pg": {"phase": "gas"}}}
        data = register_reader(PHASE_CONTENT, profile=profile).data
        assert data["phase"].fillna("").tolist() == ["gas", "liquid", ""]
        assert data["defaulted"].fillna("").tolist() == ["phase", "", ""]

    def test_blank_phase_is_derived_with_warning_and_without_question(self):
        path = REGISTERS_DIRECTORY / "9c-phase-mostly-blank.csv"
        results = assess(path, settings={"rbi_date": "2026-01-01"}).results.sort_values("tag")
        assert [any("PHASE" in code for code in codes) for codes in results["warnings"]] == [False, True, True, True]
        assert read_register(path).questions == []
