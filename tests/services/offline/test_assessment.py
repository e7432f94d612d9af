"""Assessments without a server, which the Python API and `rbi assess` share."""

import json

import pytest

import rbi_service
from tests.support.plant import build_component_row, format_rows_as_csv
from tests.support.service import run_rbi
from tests.support.time_zones import EXTREME_TIME_ZONES, get_today


@pytest.mark.parametrize("time_zone", EXTREME_TIME_ZONES)
class TestDefaultDate:
    def test_library_uses_date_in_time_zone(self, time_zone):
        start_date = get_today(time_zone)
        actual = rbi_service.assess([build_component_row()], settings={"timezone": time_zone}).settings["rbi_date"]
        assert actual in {start_date, get_today(time_zone)}

    def test_assess_command_uses_date_in_time_zone(self, time_zone, tmp_path):
        (tmp_path / "register.csv").write_text(format_rows_as_csv([build_component_row()]))
        (tmp_path / "settings.json").write_text(json.dumps({"timezone": time_zone}))
        start_date = get_today(time_zone)
        process = run_rbi("assess", "register.csv", "--settings", "settings.json", "--format", "json", cwd=tmp_path)
        assert json.loads(process.stdout)["settings"]["rbi_date"] in {start_date, get_today(time_zone)}
