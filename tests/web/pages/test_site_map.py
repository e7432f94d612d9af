from itertools import combinations

import pytest
from playwright.sync_api import expect

from tests.support.plant import GAS_FLARE, build_component_row
from tests.support.plot_plan import CALIBRATION_POINTS, build_plot_plan_image
from tests.support.service import wait_until
from tests.web.browser_actions import click_button

LABEL_BOXES_SCRIPT = (
    "[...document.querySelectorAll('.has-room text')].map(text => text.getBoundingClientRect().toJSON())"
)
AWAIT_REPAINT_SCRIPT = "new Promise(resolve => requestAnimationFrame(() => requestAnimationFrame(resolve)))"
IMAGE_WIDTH_PX, IMAGE_HEIGHT_PX = 400, 200


def is_overlapping(a, b):
    """Return whether two bounding boxes overlap horizontally, and by more than 1 px vertically."""
    return a["left"] < b["right"] and b["left"] < a["right"] and a["top"] + 1 < b["bottom"] > b["top"] < a["bottom"] - 1


def get_view_box(svg):
    return [float(number) for number in svg.get_attribute("viewBox").split()]


def click_image_pixel(page, selector, x_px, y_px):
    page.locator(selector).scroll_into_view_if_needed()
    box = page.locator(selector).bounding_box()
    page.mouse.click(box["x"] + box["width"] * x_px / IMAGE_WIDTH_PX, box["y"] + box["height"] * y_px / IMAGE_HEIGHT_PX)


def upload_plot_plan(page, content):
    page.get_by_label("Picture").set_input_files({"name": "plan.png", "mimeType": "image/png", "buffer": content})
    click_button(page, "Upload")


@pytest.fixture
def plume_page(page, example):
    """The example's map, with the component that has the longest toxic plume selected."""
    tag = example.list_results(sort="-toxic_distance_m", limit=1)[0]["tag"]
    page.goto(f"/sites/example/map?tag={tag}")
    return page


def test_map_labels_selected_area_and_pans_and_zooms_by_keyboard(page):
    page.goto("/sites/example/map?tag=V-3003")
    svg = page.locator("svg.map")
    expect(svg).to_contain_text("circle of equal area, not a plume")
    initial_x, _, initial_width, _ = get_view_box(svg)

    svg.press("ArrowRight")
    assert get_view_box(svg)[0] > initial_x

    svg.press("+")
    assert get_view_box(svg)[2] == pytest.approx(0.7 * initial_width, rel=1e-3)


def test_plume_follows_selected_wind_and_hole_without_overlapping_labels(plume_page):
    expect(plume_page.locator("#footprints")).to_contain_text("over 10 km")
    plume_page.get_by_label("Wind from").fill("0")
    plume_page.get_by_label("Hole").select_option("small")
    plume_page.get_by_role("button", name="Show").click()

    expect(plume_page.locator("#footprints h2")).to_contain_text("small hole")
    cloud_box = plume_page.locator("path.cloud").first.bounding_box()
    assert cloud_box["height"] > cloud_box["width"]
    for button_name in ("Fit", "Whole plume"):
        plume_page.get_by_role("button", name=button_name).click()
        plume_page.evaluate(AWAIT_REPAINT_SCRIPT)
        label_boxes = plume_page.evaluate(LABEL_BOXES_SCRIPT)
        assert len(label_boxes) > 5
        assert not any(is_overlapping(a, b) for a, b in combinations(label_boxes, 2))


def test_risk_contours_have_caveat_and_stay_hidden_after_reload(plume_page):
    expect(plume_page.locator("#toxic-risk")).to_contain_text("Do not hold it against a legal limit")
    expect(plume_page.locator("path.contour").first).to_be_visible()

    plume_page.get_by_label("Risk contours").uncheck()
    plume_page.reload()

    expect(plume_page.locator("path.contour").first).to_be_hidden()


def test_flares_page_has_octave_band_chart(page):
    page.goto("/sites/example/flares")

    expect(page.get_by_role("img", name="Sound power in octave bands").first).to_be_visible()


def test_component_is_positioned_by_click_on_calibrated_plot_plan(page, site):
    site.import_rows([build_component_row("new"), build_component_row("old", x_m=600, y_m=0)])
    site.import_rows([GAS_FLARE], "flares")
    site.request_json("PATCH", "", json={"settings": {"noise_model": "vent"}})
    site.run_assessment()
    page.goto(f"/sites/{site.name}/plot-plan")
    upload_plot_plan(page, b"not an image")
    expect(page.get_by_role("alert")).to_contain_text("PNG or JPEG")
    upload_plot_plan(page, build_plot_plan_image())
    expect(page.locator("main")).to_contain_text("until it has been placed")

    for number, point in enumerate(CALIBRATION_POINTS, 1):
        click_image_pixel(page, ".picture image", point["x_px"], point["y_px"])
        page.get_by_label(f"Point {number} east").fill(str(point["x_m"]))
        page.get_by_label(f"Point {number} north").fill(str(point["y_m"]))
    click_button(page, "Place it")
    expect(page.locator("svg.map")).to_contain_text("70 dB (overstated)")

    expect(page.get_by_label("Place the component")).to_have_value("new")
    click_button(page, "Pick on the map")
    click_image_pixel(page, ".map image", 150, 100)
    click_button(page, "Save and recalculate")
    wait_until(lambda: site.get("/components/new")["x_m"])
    row = site.get("/components/new")
    assert (row["x_m"], row["y_m"]) == pytest.approx((200, 100), abs=4)

    page.goto(f"/sites/{site.name}/components/old")
    expect(page.locator(".zone")).to_contain_text("dB (overstated)")
