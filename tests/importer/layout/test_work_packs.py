"""Importing a campaign's completed work pack."""

from tests.support.files import filter_problems_by_code
from tests.support.importing import list_valid_records, read_csv_table

WORK_PACK_HEADER = "Tag,Work asked for,Date,Effectiveness,Result,Action,Note"


def test_work_pack_ignores_profile_defaults_and_rows_without_work():
    text = (
        f"{WORK_PACK_HEADER}\nPSV-1,Overhaul it.,2025-04-15,,fail,,no spares\nPSV-2,Overhaul it.,n/a,-,N/A,,no access\n"
    )
    profile = {"defaults": {"effectiveness": "A", "action": "overhaul", "date": "2019-05-01"}}
    read_result = read_csv_table(text, "valve-tests", profile)
    expected = [{"tag": "PSV-1", "date": "2025-04-15", "result": "fail", "note": "no spares"}]
    assert list_valid_records(read_result, "valve-tests") == expected
    assert len(filter_problems_by_code(read_result.outcome, "DEFAULTS_NOT_USED")) == 1


def test_work_pack_row_without_date_is_error_despite_profile_default():
    text = f"{WORK_PACK_HEADER}\nPSV-1,Overhaul it.,,A,pass,,\n"
    problems = read_csv_table(text, "valve-tests", {"defaults": {"date": "2019-05-01"}}).outcome.problems
    assert [(problem.code, problem.column) for problem in problems if problem.row] == [("MISSING_VALUE", "Date")]


def test_work_pack_read_as_register_suggests_all_tables():
    outcome = read_csv_table(f"{WORK_PACK_HEADER}\nPSV-1,Overhaul it.,2025-04-15,A,pass,,\n", "components").outcome
    (problem,) = filter_problems_by_code(outcome, "NOT_A_REGISTER")
    assert "table=all" in problem.message
