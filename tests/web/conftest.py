import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from tests.support.pages import PageClient
from tests.web.browser_actions import sign_in

OFFLINE_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# The headless shell is first: it has the same engine but no browser UI, which takes longer to load than the pages.
BROWSER_EXECUTABLES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
VIEWPORT = {"width": 1400, "height": 900}
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    executable_path = next(filter(None, map(shutil.which, BROWSER_EXECUTABLES)), None)
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=executable_path, args=OFFLINE_FLAGS)
        except Error:
            if os.environ.get("CI"):
                raise
            pytest.skip("The browser tests were skipped: no Chromium could be started. Install it to run them.")
        yield chromium
        chromium.close()


@contextmanager
def open_monitored_page(context, base_url):
    """Open a tab in `context`, and fail on any script error, failed resource or request outside `base_url`."""
    page, errors, navigation_urls = context.new_page(), [], set()

    def record_request(request):
        if request.is_navigation_request():
            navigation_urls.add(request.url)
        if not request.url.startswith((base_url, "data:")):
            errors.append(request.url)

    def record_console_error(message):
        # A page that reports invalid input has a 4xx status, which the browser logs as an error.
        is_4xx_page = "status of 4" in message.text and message.location["url"].partition("#")[0] in navigation_urls
        if message.type == "error" and not is_4xx_page:
            errors.append(message.text)

    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", record_console_error)
    page.on("request", record_request)
    yield page
    page.close()
    assert errors == []


@pytest.fixture
def anonymous_page(browser, api):
    """A tab in a new browser context that is not signed in."""
    with (
        browser.new_context(base_url=api.url, viewport=VIEWPORT) as context,
        open_monitored_page(context, api.url) as page,
    ):
        yield page


@pytest.fixture(scope="module")
def admin_context(browser, api):
    """A browser context that signs in once for all the tests of a file."""
    with browser.new_context(base_url=api.url, viewport=VIEWPORT) as context:
        with open_monitored_page(context, api.url) as page:
            sign_in(page)
        yield context


@pytest.fixture
def page(admin_context, api):
    """A blank tab that is signed in as an admin. Cookies that the test sets, such as the unit system, are discarded."""
    initial_cookies = admin_context.cookies()
    with open_monitored_page(admin_context, api.url) as page:
        yield page
    admin_context.clear_cookies()
    admin_context.add_cookies(initial_cookies)


@pytest.fixture
def page_client(api):
    """An admin's HTTP session, for tests that need no browser."""
    return PageClient(api)
