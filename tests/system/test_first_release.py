"""A database of the first release, whose run predates plumes and plot plans, in today's service."""

from contextlib import closing
from urllib.parse import quote

import pytest

from rbi_service.store.database import Store
from rbi_service.store.queries import plot_plans, sites
from tests.support.backups import FIRST_RELEASE_DATABASE, restore_stored_database
from tests.support.pages import sign_in_over_http
from tests.support.plot_plan import CALIBRATION_POINTS, build_plot_plan_image
from tests.support.responses import read_xlsx
from tests.support.service import Service, SiteClient, run_rbi


@pytest.fixture(scope="module")
def upgraded_service(tmp_path_factory):
    directory = tmp_path_factory.mktemp("first-release")
    restore_stored_database(FIRST_RELEASE_DATABASE, directory)
    with Service(directory) as running_service:
        yield running_service


@pytest.fixture(scope="module")
def plant(upgraded_service):
    return SiteClient(upgraded_service.api, "plant")


def test_stored_run_has_no_toxic_risk(plant):
    assert plant.get("/runs/latest/risk-grid")["individual_risk_per_year"] == []
    assert plant.get("/runs/latest/plan")["protection"] == []


def test_get_zones_flags_overstated_zone(plant):
    features = plant.get("/runs/latest/zones.geojson")["features"]
    assert any(feature["properties"].get("overstated") for feature in features)


def test_get_report_states_failures_instead_of_requirements(plant):
    findings = plant.get("/runs/latest/findings")["items"]
    sheet = read_xlsx(plant.send_request("GET", "/runs/latest/report.xlsx").content)["Findings"]
    values = {value for row in sheet.values for value in row}
    assert findings
    assert all(finding["failure"] in values and finding["requirement"] not in values for finding in findings)


@pytest.mark.parametrize("path_template", ["map?tag={tag}", "flares", "plan", "components/{tag}"])
def test_page_flags_overstated_zone(plant, path_template):
    session, _ = sign_in_over_http(plant.client, plant.token)
    path = path_template.format(tag=quote(plant.list_results()[0]["tag"], safe=""))
    response = session.get(f"{plant.url}/sites/plant/{path}")
    assert response.status_code == 200 and "dB (overstated)" in response.text


def test_plot_plan_is_restored_from_backup_and_erased_with_site(upgraded_service, plant, tmp_path):
    plant.request_json("PUT", "/plot-plan/image", data=build_plot_plan_image())
    plant.request_json("PUT", "/plot-plan", json={"points": CALIBRATION_POINTS})
    assert run_rbi("backup", tmp_path / "backup", "--data-dir", upgraded_service.data_dir).returncode == 0
    assert run_rbi("restore", tmp_path / "backup", "--data-dir", tmp_path / "restored").returncode == 0
    with closing(Store(tmp_path / "restored")) as store:
        site_id = sites.load_site_row(store, "plant")["id"]
        assert (
            plot_plans.load_plot_plan_image(store, site_id),
            plot_plans.load_plot_plan_row(store, site_id)["document"],
        ) == (build_plot_plan_image(), CALIBRATION_POINTS)
        sites.mark_site_deleted(store, site_id, "admin")
        sites.purge_site_row(store, site_id)
        assert plot_plans.load_plot_plan_row(store, site_id) is None
