"""Properties of the pages as a whole: layout, accessibility, security headers, and mounting under a URL prefix."""

from urllib.parse import quote

import pytest
import requests
from playwright.sync_api import expect

from rbi_service.engine.calculation_registry import CALCULATIONS
from tests.support.plant import build_component_row
from tests.support.service import ADMIN_TOKEN, Service
from tests.web.browser_actions import click_button

SITE_PAGE_PATHS = [
    "",
    "/ranking",
    "/plan",
    "/map?tag=V-3003",
    "/flares",
    "/components/V-1004",
    "/import",
    "/runs",
    "/revisions",
    "/revisions/1",
    "/skipped",
    "/audit",
    "/settings",
    "/data/components/row?tag=V-1004",
    *(f"/data/{name}" for name in ("components", "inspections", "flares", "receptors", "relief-devices")),
]
ALL_PAGE_PATHS = [
    "/",
    "/calculations",
    "/frequency-tables",
    *(f"/sites/example{path}" for path in SITE_PAGE_PATHS),
    *(f"/calculations/{name}" for name in CALCULATIONS),
]
UNLABELLED_NAMES_SCRIPT = (
    "fields => fields.filter(field => !field.labels.length && !field.ariaLabel).map(field => field.name)"
)
OVERFLOW_COUNT_SCRIPT = "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth + 1).length"


@pytest.mark.parametrize(("width_px", "units", "risk_unit"), [(1400, "si", "m²/y"), (768, "us", "ft²/y")])
def test_every_page_fits_viewport_and_labels_its_fields(page, width_px, units, risk_unit):
    page.set_viewport_size({"width": width_px, "height": 1000})
    page.goto(f"/?units={units}")
    for path in ALL_PAGE_PATHS:
        assert page.goto(path).status == 200, path
        assert page.evaluate("document.documentElement.scrollWidth") <= width_px, path
        assert page.eval_on_selector_all("select, input:not([type=hidden])", UNLABELLED_NAMES_SCRIPT) == [], path
    page.goto("/sites/example/ranking")
    expect(page.locator("thead")).to_contain_text(risk_unit)


@pytest.mark.parametrize(
    ("path", "selector"),
    [
        ("/calculations/flare-load", "form, form div"),
        ("/sites/example/ranking", ".scroll"),
        ("/sites/example/plan?unit=Steam", ".scroll"),
    ],
)
def test_forms_and_tables_do_not_overflow_on_tablet(page, path, selector):
    page.set_viewport_size({"width": 820, "height": 1100})
    page.goto(path)

    assert page.locator(f"html, {selector}").evaluate_all(OVERFLOW_COUNT_SCRIPT) == 0


def test_printing_expands_collapsed_sections(page):
    page.goto("/sites/example/plan?unit=Steam")
    expect(page.locator("#note-1")).to_be_hidden()

    page.pdf()

    expect(page.locator("#note-1")).to_be_visible()


def test_pages_have_content_security_policy(api, page_client):
    assert "default-src 'self'" in page_client.session.get(api.url).headers["Content-Security-Policy"]


def test_api_docs_page_lists_routes_without_sign_in(anonymous_page):
    anonymous_page.goto("/docs")

    # Swagger UI renders a long list of routes lazily, so look for one that is in the viewport.
    expect(anonymous_page.get_by_text("List the sites.", exact=True)).to_be_visible()


def test_url_prefix_is_retained_in_links_redirects_cookie_and_openapi(browser, tmp_path):
    tag = "관 #1?50%"
    with Service(tmp_path, SCRIPT_NAME="/rbi") as service, browser.new_context() as context:
        base_url, site = service.api.url, service.api.create_site()
        assert base_url.endswith("/rbi")
        assert f"{base_url}/sign-in/" in service.read_log()
        assert requests.get(f"{base_url}/openapi.json", timeout=60).json()["servers"] == [{"url": "/rbi"}]
        site.import_rows([build_component_row(tag)])
        site.run_assessment()
        page, requested_urls = context.new_page(), []
        page.on("request", lambda request: requested_urls.append(request.url))

        component_url = f"{base_url}/sites/{site.name}/components/{quote(tag)}?units=us"
        page.goto(component_url)
        page.get_by_label("Access token").fill(ADMIN_TOKEN)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name=tag)).to_be_visible()
        assert page.url == component_url
        assert [cookie["path"] for cookie in context.cookies() if cookie["name"] == "rbi_session"] == ["/rbi"]

        click_button(page, "Sign out")
        expect(page).to_have_url(f"{base_url}/sign-in")
        assert [url for url in requested_urls if not url.startswith(f"{base_url}/")] == []
