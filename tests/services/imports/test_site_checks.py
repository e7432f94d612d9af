"""Checks of the weather table, and of the size of a site's plume calculation."""

from types import SimpleNamespace

import pytest

from tests.support.plume_site import SITE_CASE

WEATHER_ROW = {"stability": "D", "wind_speed_m_s": 4, "share": 1}
TOXIC_COMPONENT = SITE_CASE["input"]["components"][0]


def test_import_rejects_weather_whose_shares_sum_to_zero(site):
    job = site.attempt_import([WEATHER_ROW | {"share": 0}], "weather")
    assert job["status"] == "failed"
    assert [(problem["column"], problem["code"]) for problem in job["result"]["problems"]] == [
        ("share", "OUT_OF_RANGE")
    ]


@pytest.fixture(scope="module")
def zero_weather(api):
    """A site whose two weather rows were edited to a share of 0."""
    site = api.create_site()
    content = "Stability Class,Wind Direction,Wind Speed (m/s),Hours\nD,270,4,10\nX,90,4,5\n"
    site.import_rows(content, "weather", on_error="skip")
    added_row = site.request_json("POST", "/weather", json=WEATHER_ROW | {"share": 0})
    duplicate_response = site.send_request("POST", "/weather", json=WEATHER_ROW)
    (imported_row,) = (row for row in site.get("/weather")["items"] if row != added_row)
    site.request_json("PATCH", f"/weather/{imported_row['id']}", json={"share": 0})
    site.import_rows([TOXIC_COMPONENT])
    return SimpleNamespace(site=site, duplicate_response=duplicate_response)


def test_post_weather_returns_409_for_duplicate_class(zero_weather):
    assert zero_weather.duplicate_response.status_code == 409


def test_run_fails_when_weather_shares_sum_to_zero(zero_weather):
    job = zero_weather.site.wait_for_job(zero_weather.site.start_run())
    assert job["status"] == "failed" and "share" in job["error"]


def test_import_warns_when_plume_calculation_exceeds_limit(site):
    site.import_rows([{"tag": f"R{index}", "x_m": index, "y_m": 0} for index in range(5000)], "receptors")
    site.import_rows([TOXIC_COMPONENT | {"tag": f"V{index}"} for index in range(600)])
    weather_rows = [WEATHER_ROW | {"wind_speed_m_s": 1 + index / 10} for index in range(100)]
    (problem,) = site.import_rows(weather_rows, "weather")["problems"]
    assert problem["code"] == "TOO_LARGE"
    assert all(count in problem["message"] for count in ("5,000", "100", "2,400"))
