"""Properties of the whole API. These tests change all types of data, so they use a dedicated service."""

import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from rbi_service.engine.calculation_registry import CALCULATIONS
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from tests.support.plant import GAS_FLARE, build_component_row
from tests.support.plot_plan import CALIBRATION_POINTS, build_plot_plan_image
from tests.support.service import EXAMPLE_DIRECTORY, iterate_api_operations
from tests.support.suspension import suspend_child_process

SITE_PATH = "/sites/audited"
ROW_BY_TABLE = {
    "components": build_component_row("A"),
    "loops": {"loop": "CL-1", "temperature_c": 40},
    "flares": GAS_FLARE,
    "weather": {"stability": "D", "wind_speed_m_s": 4, "share": 1},
    "receptors": {"tag": "gate", "x_m": 100, "y_m": 0},
    "inspections": {"tag": "L-1", "date": "2020-01-01", "thickness_mm": 7},
    "relief-devices": {
        **{"tag": "PSV-1", "flare": "FL-1", "unit": "U", "cause": "power_failure"},
        **{"mass_flow_kg_s": 5, "molecular_weight": 44, "temperature_c": 50},
    },
    "valve-tests": {"tag": "PSV-1", "date": "2020-01-01", "pop_pressure_kpag": 900},
    "bundles": {"tag": "E-1-B", "in_service_date": "2010-01-01", "mttf_y": 12},
    "bundle-history": {"tag": "E-1-B", "date": "2020-01-01", "remaining_life_y": 9},
}
SCHEMATHESIS_CONFIG = """
[parameters]
"path.site" = "fuzzed"
"path.run" = "latest"
"path.token_id" = 987654

[[operations]]
include-name = "DELETE /api/v1/sites/{site}"
parameters = { "path.site" = "another" }
"""


class AuditRecorder:
    """Sends requests, and records which of them added an audit entry whose actor is "admin"."""

    def __init__(self, api):
        self.api, self.requests, self.unaudited_requests = api, [], []

    def send_request(self, method, path, **options):
        entry_count = self.api.get("/audit")["total"]
        body = self.api.request_json(method, path, **options)
        audit = self.api.get("/audit")
        self.requests.append((method, path))
        if audit["total"] <= entry_count or audit["items"][0]["actor"] != "admin":
            self.unaudited_requests.append((method, path))
        return body


def create_site(api, send_request):
    send_request("PUT", SITE_PATH, json={})
    send_request("PATCH", SITE_PATH, json={"settings": {"wind_speed_m_s": 5}})
    rows = [
        build_component_row(),
        build_component_row("bad", phase="plasma"),
        build_component_row("worse", phase="plasma"),
    ]
    api.wait_for_job(send_request("POST", f"{SITE_PATH}/imports", params={"on_error": "skip"}, json=rows))
    send_request("DELETE", f"{SITE_PATH}/skipped/{api.get(f'{SITE_PATH}/skipped')['items'][0]['id']}")
    send_request("DELETE", f"{SITE_PATH}/skipped")
    send_request("POST", f"{SITE_PATH}/proposed-loops")


def edit_rows(send_request):
    row_paths = []
    for table, row in ROW_BY_TABLE.items():
        created_row = send_request("POST", f"{SITE_PATH}/{table}", json=row)
        row_paths.append(f"{SITE_PATH}/{table}/{created_row.get('id') or created_row[SITE_TABLES[table].key[0]]}")
        column = next(column for column, value in row.items() if isinstance(value, int))
        send_request("PUT", row_paths[-1], json=row | {column: row[column] + 1})
        send_request("PATCH", row_paths[-1], json={column: row[column]})
    for path in reversed(row_paths):
        send_request("DELETE", path)


def edit_documents(send_request):
    study = {"calculation": "gas-mixture", "inputs": CALCULATIONS["gas-mixture"].read_example()}
    frequencies = [{"component_class": "DRUM", "hole": "small", "frequency_per_year": 1e-5}]
    for path, body in (
        (f"{SITE_PATH}/studies/one", study),
        (f"{SITE_PATH}/schedules/one", {"cron": "0 0 1 1 *"}),
        ("/frequency-tables/one", frequencies),
    ):
        send_request("PUT", path, json=body)
        send_request("DELETE", path)
    send_request("PUT", f"{SITE_PATH}/plot-plan/image", data=build_plot_plan_image())
    send_request("PUT", f"{SITE_PATH}/plot-plan", json={"points": CALIBRATION_POINTS})
    send_request("DELETE", f"{SITE_PATH}/plot-plan")
    send_request("PUT", f"{SITE_PATH}/profile", json={"units": {"pressure": "barg"}})
    token = send_request("POST", "/tokens", json={"name": "x", "role": "viewer"})
    send_request("DELETE", f"/tokens/{token['id']}")


def run_jobs(service, send_request):
    api = service.api
    run_id = api.wait_for_job(send_request("POST", f"{SITE_PATH}/runs"))["id"]
    send_request("PUT", f"{SITE_PATH}/runs/{run_id}/pin")
    send_request("DELETE", f"{SITE_PATH}/runs/{run_id}/pin")
    api.wait_for_job(send_request("POST", f"{SITE_PATH}/runs/latest/sensitivity"))

    campaign_path, year = f"{SITE_PATH}/campaigns/one", date.today().year
    inputs = {"date": f"{year + 1}-06-01", "until": f"{year + 5}-06-01", "include": {"L-1": {"thinning": "A"}}}
    api.wait_for_job(send_request("PUT", campaign_path, json=inputs))
    send_request("POST", f"{campaign_path}/approve")
    send_request("PATCH", f"{campaign_path}/items/L-1", json={"date": f"{year + 2}-06-01", "reason": "No scaffold"})
    send_request("DELETE", campaign_path)

    with suspend_child_process(service, "compute"):
        cancelled_job = send_request("POST", f"/jobs/{api.request_json('POST', f'{SITE_PATH}/runs')['id']}/cancel")
    send_request("DELETE", f"{SITE_PATH}/runs/{cancelled_job['id']}")


def restore_and_erase_site(send_request):
    send_request("POST", f"{SITE_PATH}/revisions/1/restore")
    send_request("DELETE", SITE_PATH)
    send_request("POST", "/deleted-sites/audited/restore")
    send_request("DELETE", SITE_PATH)
    send_request("DELETE", "/deleted-sites/audited")


@pytest.fixture(scope="module")
def audit_recorder(dedicated_service):
    """A recorder that has sent a request to every route that writes data."""
    recorder = AuditRecorder(dedicated_service.api)
    create_site(dedicated_service.api, recorder.send_request)
    edit_rows(recorder.send_request)
    edit_documents(recorder.send_request)
    run_jobs(dedicated_service, recorder.send_request)
    restore_and_erase_site(recorder.send_request)
    return recorder


def test_every_write_request_is_audited(audit_recorder):
    assert audit_recorder.unaudited_requests == []


def test_audited_requests_cover_every_write_route(audit_recorder):
    for method, template in iterate_api_operations(audit_recorder.api):
        if method != "GET" and not template.startswith("/calculations") and not template.endswith("/what-if"):
            pattern = re.sub(r"\{\w+\}", "[^/]+", template)
            paths = [path for sent_method, path in audit_recorder.requests if sent_method == method]
            assert any(re.fullmatch(pattern, path) for path in paths), (method, template)


def test_schemathesis_finds_no_server_error(dedicated_service, tmp_path):
    api = dedicated_service.api
    site = api.create_site("fuzzed")
    for table in SITE_TABLES:
        site.import_rows(EXAMPLE_DIRECTORY / f"{table}.csv", table)
    site.run_assessment()
    (tmp_path / "schemathesis.toml").write_text(SCHEMATHESIS_CONFIG)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{api.url}/openapi.json"]
    command += ["--header", f"Authorization: Bearer {api.token}", "--checks", "not_a_server_error"]
    command += ["--phases", "examples,fuzzing", "--max-examples", "3", "--seed", "1", "--suppress-health-check", "all"]
    # On a busy machine, the reports can exceed the default timeout of 10 s.
    command += ["--request-timeout", "120"]
    process = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert process.returncode == 0, process.stdout.partition("WARNINGS")[0][-6000:]
    assert "Traceback" not in dedicated_service.read_log()
