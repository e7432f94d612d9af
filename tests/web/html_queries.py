"""Queries on the HTML of a page, for tests that need no browser."""

import re

from tests.support.pages import extract_page_text


def extract_between(html, start_marker, end_marker):
    assert start_marker in html
    return html.partition(start_marker)[2].partition(end_marker)[0]


def extract_site_menu(html):
    return extract_between(html, 'aria-label="Site">', "</nav>")


def extract_rejection_message(response):
    """Assert that `response` rejects a form, and return the text of its alert."""
    assert response.status_code == 422
    return extract_page_text(re.search(r'role="alert">(.*?)</div>', response.text, re.DOTALL)[1])


def list_invalid_fields(response):
    """Assert that `response` rejects a form, and return the names of the fields that it marks invalid."""
    assert response.status_code == 422
    return re.findall(r'name="([^"]*)"[^>]*aria-invalid="true"', response.text)
