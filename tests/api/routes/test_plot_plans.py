"""Uploading, georeferencing and reading a site's plot plan."""

import pytest
from PIL import ExifTags, Image

from tests.support.plot_plan import CALIBRATION_POINTS, build_plot_plan_image
from tests.support.responses import list_problems
from tests.support.service import SiteClient


def test_put_first_image_returns_201(site):
    assert site.send_request("PUT", "/plot-plan/image", data=build_plot_plan_image()).status_code == 201


def test_put_image_keeps_reference_points(site):
    site.request_json("PUT", "/plot-plan/image", data=build_plot_plan_image())
    site.request_json("PUT", "/plot-plan", json={"points": CALIBRATION_POINTS})
    assert (
        site.request_json("PUT", "/plot-plan/image", data=build_plot_plan_image("JPEG"))["points"] == CALIBRATION_POINTS
    )


def test_put_image_applies_exif_orientation(site):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    assert (
        site.request_json("PUT", "/plot-plan/image", data=build_plot_plan_image("JPEG", (200, 400), exif=exif))[
            "width_px"
        ]
        == 400
    )


class TestExistingPlotPlan:
    @pytest.fixture(autouse=True)
    def plot_plan(self, site):
        return site.request_json("PUT", "/plot-plan/image", data=build_plot_plan_image("JPEG"))

    def test_viewer_can_get_image(self, api, site):
        response = SiteClient(api.create_client_with_role("viewer"), site.name).send_request("GET", "/plot-plan/image")
        assert (response.headers["Content-Type"], response.content) == ("image/jpeg", build_plot_plan_image("JPEG"))

    def test_viewer_cannot_delete_plot_plan(self, api, site):
        assert (
            SiteClient(api.create_client_with_role("viewer"), site.name)
            .send_request("DELETE", "/plot-plan")
            .status_code
            == 403
        )

    def test_token_of_other_site_cannot_get_image(self, api, site):
        client = SiteClient(api.create_client_with_role("planner", ["example"]), site.name)
        assert client.send_request("GET", "/plot-plan/image").status_code in (403, 404)

    def test_plot_plan_stays_with_deleted_site(self, api, service, site):
        ((site_id,),) = service.execute_sql("SELECT id FROM sites WHERE name = ?", site.name)
        site.request_json("DELETE", "")
        assert api.create_site(site.name).send_request("GET", "/plot-plan").status_code == 404
        assert service.execute_sql("SELECT count(*) FROM plot_plans WHERE site_id = ?", site_id) == [(1,)]

    @pytest.mark.parametrize(
        "content",
        [b"<svg/>", build_plot_plan_image("GIF"), build_plot_plan_image()[:200]],
        ids=["svg", "gif", "truncated_png"],
    )
    def test_put_image_rejects_invalid_file(self, site, plot_plan, content):
        assert list_problems(site.send_request("PUT", "/plot-plan/image", data=content)) == [("file", "INVALID_VALUE")]
        assert site.get("/plot-plan") == plot_plan

    def test_put_image_rejects_file_over_limit(self, site, plot_plan):
        response = site.send_request("PUT", "/plot-plan/image", data=build_plot_plan_image() + bytes(10 * 2**20))
        assert response.status_code in (413, 422) and "10 MiB" in response.text
        assert site.get("/plot-plan") == plot_plan

    @pytest.mark.parametrize(
        ("points", "expected_code"),
        [
            pytest.param(CALIBRATION_POINTS[:1], "MISSING_VALUE", id="single_point"),
            pytest.param([CALIBRATION_POINTS[0]] * 2, "INCONSISTENT", id="coincident_points"),
            pytest.param(
                [CALIBRATION_POINTS[0], CALIBRATION_POINTS[1] | {"x_px": 401}], "OUT_OF_RANGE", id="point_outside_image"
            ),
        ],
    )
    def test_put_plot_plan_rejects_invalid_points(self, site, plot_plan, points, expected_code):
        assert list_problems(site.send_request("PUT", "/plot-plan", json={"points": points})) == [
            ("points", expected_code)
        ]
        assert site.get("/plot-plan") == plot_plan
