"""Imports that pass through every layer: reader, layout, parsers, profile and assessment."""

import io
from datetime import datetime

import openpyxl
import pytest

from rbi_service import InputError, assess, read_register
from rbi_service.reports.xlsx.template import build_template_workbook
from tests.support.files import LINE_LIST, LINE_LIST_PROFILE, build_xlsx, format_delimited_text, list_error_problems
from tests.support.sheets import DRUM_ROW, PIPE_ROW, REGISTER_GRID, REGISTER_HEADER


@pytest.fixture(scope="module")
def line_list_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("line_list") / "lines.xlsx"
    path.write_bytes(build_xlsx({"Lines": LINE_LIST}))
    return path


@pytest.fixture(scope="module")
def unanswered_line_list(line_list_path):
    return read_register(line_list_path)


@pytest.fixture(scope="module")
def answered_line_list(line_list_path, unanswered_line_list):
    return read_register(line_list_path, profile=unanswered_line_list.profile | LINE_LIST_PROFILE)


@pytest.fixture(scope="module")
def template_workbook():
    """The template, with one row added to its register."""
    workbook = openpyxl.load_workbook(io.BytesIO(build_template_workbook()))
    workbook["components"].append(["V-1", "DRUM", "LPG", "liquid", "9 barg", 30])
    return workbook


@pytest.fixture(scope="module")
def template_path(template_workbook, tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "template.xlsx"
    template_workbook.save(path)
    return path


def test_line_list_without_profile_has_errors_for_codes_and_unit(unanswered_line_list):
    assert [(problem.sheet, problem.column, problem.rows) for problem in list_error_problems(unanswered_line_list)] == [
        ("Lines", "Comm Code", (4, 6)),
        ("Lines", "Op Press", (4, 5)),
        ("Lines", "Comm Code", (5,)),
    ]


def test_proposed_profile_has_null_for_each_question(unanswered_line_list):
    assert unanswered_line_list.profile["units"] == {"pressure": None}
    assert unanswered_line_list.profile["values"] == {"fluid": {"PE": None, "FG": None}}


def test_line_list_is_read_with_answered_profile(answered_line_list):
    assert answered_line_list.data["diameter_mm"].tolist() == [154.08, 28.0, 168.3]
    assert answered_line_list.data["temperature_c"].tolist() == [100, 15, 200]


def test_report_lists_ignored_columns_and_units(answered_line_list):
    report = answered_line_list.report
    assert report["ignored"] == ["No."]
    assert {column["header"]: column["unit"] for column in report["columns"]}["Op Press"] == "psig"


def test_temperature_range_in_cell_gives_result_warning(answered_line_list):
    warnings = assess(answered_line_list).results.set_index("tag")["warnings"]
    assert "TEMPERATURE_RANGE" not in warnings["P-1001"]
    assert "TEMPERATURE_RANGE" in warnings["P-1003"]


def test_profile_defaults_fill_only_blanks_and_are_reported_as_assumptions(register_reader):
    grid = [
        ["Size", "Serial", "fluid", "phase", "pressure_kpag", "temperature_c"],
        [6, 1, "crude", "gas", 100, 20],
        [8, 1, "crude", "", 100, 20],
    ]
    profile = {
        "tag_columns": ["Size", "Serial"],
        "defaults": {"phase": "liquid", "component_type": "PIPE", "length_m": "100 ft"},
    }
    results = assess(register_reader(format_delimited_text(grid), profile=profile).data).results.set_index("tag")
    assert results["final_phase"].to_dict() == {"6-1": "gas", "8-1": "liquid"}
    assert ["phase" in results["assumed"][tag] for tag in ("6-1", "8-1")] == [False, True]
    assert "PROFILE_DEFAULT" in results["warnings"]["6-1"]


@pytest.mark.parametrize(
    "profile",
    [{"units": {"presure": "barg"}}, {"units": {"pressure": "mm"}}, {"columns": {"A": "colour"}}, {"sheets": 1}],
)
def test_invalid_profile_is_rejected(register_reader, profile):
    with pytest.raises(InputError):
        register_reader(format_delimited_text(REGISTER_GRID), profile=profile)


def test_measured_thickness_becomes_inspection_not_furnished_thickness(register_reader):
    grid = [
        [*REGISTER_HEADER, "Nominal Thickness (mm)", "Current Thickness (mm)", "Inspection Date", "Date in service"],
        [*PIPE_ROW, 10, 8, "2020-01-01", "2010-01-01"],
        [*DRUM_ROW, "", 0, "2020-01-01", ""],
    ]
    register = register_reader(format_delimited_text(grid))
    assert register.data["thickness_mm"].to_numpy(object, na_value=None).tolist() == [10, None]
    inspections = register.inspections[["tag", "date", "thickness_mm"]]
    assert inspections.to_numpy().tolist() == [["007", datetime(2020, 1, 1), 8]]
    results = assess(register.data).results.set_index("tag")
    assert results["corrosion_rate_mm_y"]["007"] == pytest.approx(0.2, rel=1e-3)


def test_template_register_has_data_validations(template_workbook):
    assert template_workbook["components"].data_validations.count > 20


def test_row_added_to_template_is_read(template_path):
    assert read_register(template_path).data["pressure_kpag"].tolist() == [900]


@pytest.mark.parametrize("table_name", ["inspections", "flares", "receptors", "relief-devices"])
def test_empty_template_sheet_has_no_error_or_warning(template_path, table_name):
    assert {problem.severity for problem in read_register(template_path, table=table_name).problems} <= {"note"}
