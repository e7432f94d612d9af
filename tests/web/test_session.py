import re

import pytest
import requests
from playwright.sync_api import expect

from tests.support.pages import list_page_rules, sign_in_over_http
from tests.support.service import run_rbi
from tests.web.browser_actions import click_button, sign_in


@pytest.fixture
def protected_pages(api, site):
    """The URL and HTTP methods of every page except those for signing in and out, and static files."""
    rules = [rule for rule in list_page_rules() if not re.match("/(sign-|static)", rule.rule)]
    assert len(rules) > 20
    return [
        (api.url + re.sub("<[^>]+>", "flare-stack", rule.rule.replace("<site>", site.name)), rule.methods)
        for rule in rules
    ]


@pytest.fixture
def form_urls(protected_pages):
    urls = [url for url, methods in protected_pages if "POST" in methods]
    assert urls
    return urls


def test_every_page_redirects_to_sign_in_without_session(protected_pages):
    for url, methods in protected_pages:
        for method in methods & {"GET", "POST"}:
            response = requests.request(method, url, allow_redirects=False)
            assert response.headers["Location"].startswith("/sign-in"), url


def test_every_form_rejects_csrf_token_of_another_session(api, form_urls):
    _, other_csrf_token = sign_in_over_http(api, api.create_client_with_role("viewer").token)
    admin_session, _ = sign_in_over_http(api, api.token)

    for url in form_urls:
        assert admin_session.post(url, {"csrf": other_csrf_token}).status_code == 403, url


def test_every_form_rejects_viewer(api, form_urls):
    viewer_session, csrf_token = sign_in_over_http(api, api.create_client_with_role("viewer").token)

    for url in form_urls:
        assert viewer_session.post(url, {"csrf": csrf_token, "action": "save"}).status_code == 403, url


def test_session_cookie_does_not_authenticate_api_request(api, page_client):
    assert page_client.session.get(f"{api.url}/api/v1/sites").status_code == 401


def test_session_ends_when_its_token_is_deleted(api):
    token = api.request_json("POST", "/tokens", json={"name": "temporary", "role": "viewer"})
    session, _ = sign_in_over_http(api, token["token"])

    api.request_json("DELETE", f"/tokens/{token['id']}")

    assert "/sign-in" in session.get(api.url).url


def test_sign_in_link_works_once_and_ignores_external_redirect(anonymous_page, service):
    link = run_rbi("token", "link", "--address", service.api.url, "--data-dir", service.data_dir).stdout.strip()
    anonymous_page.goto(f"{link}?next=//elsewhere.invalid")
    expect(anonymous_page.get_by_role("heading", name="Sites")).to_be_visible()
    click_button(anonymous_page, "Sign out")

    assert anonymous_page.goto(link).status == 401
    expect(anonymous_page.get_by_role("alert")).to_be_visible()


def test_viewer_has_no_recalculate_button(anonymous_page, api):
    sign_in(anonymous_page, api.create_client_with_role("viewer").token)

    anonymous_page.goto("/sites/example")

    expect(anonymous_page.get_by_role("button", name="Recalculate")).to_have_count(0)
