"""An HTTP client for the web pages, for tests that need no browser."""

import re
from dataclasses import dataclass
from functools import cache
from html import unescape
from html.parser import HTMLParser
from pathlib import Path

import requests

from rbi_service.app import create_app
from rbi_service.broker import Broker
from rbi_service.context import Context
from rbi_service.store.database import Store


def sign_in_over_http(api, token):
    """Sign in with `token`, and return the `requests` session and its CSRF token."""
    session = requests.Session()

    def fetch_csrf_token(path):
        return re.search(r'name="csrf" value="(\w+)"', session.get(api.url + path).text)[1]

    response = session.post(
        f"{api.url}/sign-in", {"token": token, "csrf": fetch_csrf_token("/sign-in")}, allow_redirects=False
    )
    assert "HttpOnly" in response.headers["Set-Cookie"] and "SameSite=Lax" in response.headers["Set-Cookie"]
    return session, fetch_csrf_token("/")


@cache
def list_page_rules():
    """List the Flask URL rules of the web pages."""
    app = create_app(Context(store=Store(Path("never-opened")), broker=Broker("")))
    return [rule for rule in app.url_map.iter_rules() if rule.endpoint.startswith("web.")]


class _FormParser(HTMLParser):
    """Collects the fields that a browser would submit for each unmodified form."""

    def __init__(self, html):
        super().__init__()
        self.forms, self.select_name = [], None
        self.feed(html)

    def handle_starttag(self, tag, attribute_pairs):
        attributes = dict(attribute_pairs)
        if tag == "form":
            self.forms.append({})
        elif tag == "input" and "name" in attributes:
            self.forms[-1][attributes["name"]] = attributes.get("value") or ""
        elif tag == "select":
            self.select_name = attributes["name"]
        elif (
            tag == "option"
            and self.select_name
            and ("selected" in attributes or self.select_name not in self.forms[-1])
        ):
            self.forms[-1][self.select_name] = attributes.get("value", "")

    def handle_endtag(self, tag):
        if tag == "select":
            self.select_name = None


@dataclass
class Form:
    """A page's form, which `post` and `get` submit with its default `fields` and the entered values."""

    session: requests.Session
    url: str
    html: str
    fields: dict

    def post(self, **entered_values):
        return self.session.post(self.url, self.fields | entered_values, allow_redirects=False)

    def get(self, **entered_values):
        return self.session.get(self.url, params=self.fields | entered_values)


class PageClient:
    """A signed-in admin session that fetches pages and submits their forms."""

    def __init__(self, api):
        self.url, (self.session, _) = api.url, sign_in_over_http(api, api.token)

    def get(self, path):
        response = self.session.get(self.url + path)
        assert response.ok, response.text
        return response.text

    def fetch_form(self, path, field_name):
        """Fetch the page at `path`, and return its first form that has the field `field_name`."""
        html = self.get(path)
        fields = next(form for form in _FormParser(html).forms if field_name in form)
        return Form(self.session, self.url + path, html, fields)


def extract_page_text(html):
    """Extract the text of `html`, with whitespace collapsed to single spaces."""
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())
