"""A site's settings, and the current date that its time zone determines."""

from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from tests.support.plant import build_component_row
from tests.support.responses import list_problems
from tests.support.time_zones import EXTREME_TIME_ZONES, get_today

PRICE = {"family": "thinning_general", "equipment": "piping", "effectiveness": "A", "cost_usd": 1}
WALL = {"thickness_mm": 10, "min_thickness_mm": 4, "corrosion_rate_mm_y": 0.1, "in_service_date": "2015-01-01"}


@pytest.mark.parametrize(
    ("setting", "value"), [("rbi_date", "2026-01-01"), ("frequency_table", "none"), ("outage_factor", -1)]
)
def test_patch_site_rejects_invalid_setting(site, setting, value):
    column, _ = list_problems(site.send_request("PATCH", "", json={"settings": {setting: value}}))[0]
    assert column == setting


def test_patch_site_rejects_duplicate_and_inapplicable_prices(site):
    prices = [PRICE, PRICE | {"cost_usd": 2}, PRICE | {"equipment": "valve"}]
    response = site.send_request("PATCH", "", json={"settings": {"inspection_costs": prices}})
    assert list_problems(response) == [("inspection_costs[1]", "INCONSISTENT"), ("inspection_costs[2]", "INCONSISTENT")]
    message = response.json()["problems"][1]["message"]
    assert "piping" in message and "vessel" in message


@pytest.mark.parametrize("time_zone", ["Asia/Soul", ""])
def test_patch_site_rejects_unknown_time_zone_and_names_valid_one(site, time_zone):
    response = site.send_request("PATCH", "", json={"settings": {"timezone": time_zone}})
    assert list_problems(response) == [("timezone", "UNKNOWN_WORD")]
    assert "Asia/Seoul" in response.json()["detail"]


def skip_after_midnight(time_zone, start_date):
    if get_today(time_zone) != start_date:
        pytest.skip(f"The date in {time_zone} changed during the test.")


@pytest.fixture(scope="module", params=EXTREME_TIME_ZONES)
def zoned_run(request, api):
    """A run and a what-if of a site that has a thin reading dated today in its time zone."""
    site, today = api.create_site(timezone=request.param), get_today(request.param)
    site.import_rows([build_component_row("A", **WALL)])
    site.request_json(
        "POST", "/inspections", json={"tag": "A", "date": today, "thickness_mm": 4.5, "effectiveness": "B"}
    )
    site.run_assessment()
    record = SimpleNamespace(site=site, today=today, site_today=site.get("")["today"], result=site.list_results()[0])
    record.what_if_base = site.request_json("POST", "/what-if", json={"filter": {"tag": "A"}})["items"][0]["base"]
    skip_after_midnight(request.param, today)
    return record


class TestSiteDate:
    def test_site_and_run_use_date_in_time_zone(self, zoned_run):
        assert zoned_run.site.get("/runs/latest")["settings"]["rbi_date"] == zoned_run.site_today == zoned_run.today

    def test_run_and_what_if_equal_run_for_explicit_date(self, zoned_run):
        (expected,) = zoned_run.site.list_results(zoned_run.site.run_assessment(rbi_date=zoned_run.today))
        assert zoned_run.what_if_base["pof_per_year"] == zoned_run.result["pof_per_year"] == expected["pof_per_year"]

    def test_reading_counts_from_its_date(self, zoned_run):
        yesterday = str(date.fromisoformat(zoned_run.today) - timedelta(1))
        (earlier_result,) = zoned_run.site.list_results(zoned_run.site.run_assessment(rbi_date=yesterday))
        assert zoned_run.result["remaining_life_y"] < 6 < 40 < earlier_result["remaining_life_y"]


@pytest.mark.parametrize("time_zone", EXTREME_TIME_ZONES)
def test_import_reports_future_date_by_time_zone_of_site(api, time_zone):
    site, today = api.create_site(timezone=time_zone), get_today(time_zone)
    site.import_rows([build_component_row("A")])
    dates = (today, str(date.fromisoformat(today) + timedelta(1)))
    job = site.attempt_import([{"tag": "A", "date": day, "thickness_mm": 7} for day in dates], "inspections")
    skip_after_midnight(time_zone, today)
    problems = [problem for problem in job["result"]["problems"] if problem["column"] == "date"]
    assert [(problem["row"], problem["count"]) for problem in problems] == [(2, 1)]
