"""The liveness and readiness routes."""

import pytest
import requests


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_health_route_needs_no_token(api, path):
    assert requests.get(api.url + path, timeout=30).ok
