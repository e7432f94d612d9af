"""Authentication and role checks on every API route."""

import re

import pytest

from tests.support.service import ApiClient, iterate_api_operations

ROLES = ["viewer", "planner", "admin"]


def get_required_role(method, path):
    if path.startswith(("/tokens", "/audit", "/deleted-sites")) or (method, path) == ("DELETE", "/sites/{site}"):
        return "admin"
    return "viewer" if method == "GET" or path.startswith("/calculations") or path.endswith("/what-if") else "planner"


def fill_path(path):
    """Replace each parameter in `path` by a value that identifies no resource."""
    return re.sub(r"\{\w+\}", "987654", path)


@pytest.fixture(scope="module")
def routes(api):
    all_routes = list(iterate_api_operations(api))
    assert len(all_routes) > 40
    return all_routes


def test_every_route_returns_401_without_token(api, routes):
    for method, path in routes:
        assert ApiClient(api.url, None).send_request(method, fill_path(path)).status_code == 401, (method, path)


@pytest.mark.parametrize("role", ROLES)
def test_every_route_returns_403_only_below_required_role(api, routes, role):
    client = api.create_client_with_role(role)
    for method, path in routes:
        status = client.send_request(method, fill_path(path)).status_code
        assert status != 401 and status < 500, (method, path)
        assert (status == 403) == (ROLES.index(role) < ROLES.index(get_required_role(method, path))), (method, path)
