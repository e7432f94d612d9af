"""The OpenAPI document of the assembled application."""

from pathlib import Path

import pytest
import requests


@pytest.fixture(scope="module")
def openapi_paths(api):
    return requests.get(f"{api.url}/openapi.json", timeout=30).json()["paths"]


def list_parameter_names(operation):
    return [parameter["name"] for parameter in operation.get("parameters", [])]


def test_openapi_keeps_every_route_and_query_parameter_of_first_release(openapi_paths):
    for line in Path(__file__).with_name("routes-of-the-first-release.txt").read_text().splitlines():
        method, path, *expected_names = line.split()
        assert set(expected_names) <= set(list_parameter_names(openapi_paths[path][method.lower()])), line


def test_openapi_declares_if_match_header_of_imports(openapi_paths):
    assert "If-Match" in list_parameter_names(openapi_paths["/api/v1/sites/{site}/imports"]["post"])
