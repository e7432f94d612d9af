"""Creating and reading schedules."""

import pytest

from tests.support.plant import build_component_row
from tests.support.responses import list_problems
from tests.support.service import wait_until


def test_put_schedule_starts_run_at_next_slot(site):
    site.import_rows([build_component_row()])
    slot = site.request_json("PUT", "/schedules/often", json={"cron": "* * * * *", "timezone": "Asia/Seoul"})[
        "next_run_at"
    ]
    wait_until(lambda: site.get("/schedules/often")["last_run_status"] == "succeeded", timeout_s=150)
    schedule, run = site.get("/schedules/often"), site.get("/runs/latest")
    site.request_json("DELETE", "/schedules/often")
    assert (run["id"], run["schedule"]) == (schedule["last_run_id"], "often")
    assert slot <= schedule["last_run_at"] < schedule["next_run_at"]


def test_put_schedule_defaults_to_time_zone_of_site(api):
    site = api.create_site(timezone="Asia/Seoul")
    assert site.request_json("PUT", "/schedules/yearly", json={"cron": "0 0 1 1 *"})["timezone"] == "Asia/Seoul"


@pytest.mark.parametrize(
    ("body", "expected_column"),
    [
        ({"cron": "nightly"}, "cron"),
        ({"cron": "0 0 30 2 *"}, "cron"),
        ({"cron": "0 2 * * *", "timezone": "Seoul"}, "timezone"),
    ],
)
def test_put_schedule_names_invalid_field(site, body, expected_column):
    column, _ = list_problems(site.send_request("PUT", "/schedules/bad", json=body))[0]
    assert column == expected_column
