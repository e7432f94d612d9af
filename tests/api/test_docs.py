"""The page that displays the OpenAPI document."""

import re

import requests


def test_get_docs_needs_no_token_and_loads_only_local_assets(api):
    html = requests.get(f"{api.url}/docs", timeout=30).text
    for path in re.findall(r'(?:src|href)="(?!data:)([^"]+)"', html):
        assert path.startswith("/")
        assert requests.get(api.url + path, timeout=30).ok
