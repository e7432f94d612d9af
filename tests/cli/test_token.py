"""`rbi token`, on the data directory of a running service."""

import pytest

from tests.support.service import ApiClient, run_rbi


@pytest.fixture(scope="module")
def viewer_creation(service):
    return run_rbi("token", "create", "desk", "--role", "viewer", "--data-dir", service.data_dir)


@pytest.fixture(scope="module")
def limited_creation(service):
    """The process that creates a token for the example site and for the nonexistent site "tpyo"."""
    return run_rbi("token", "create", "crew", "--site", "example", "--site", "tpyo", "--data-dir", service.data_dir)


@pytest.fixture(scope="module")
def token_list(service, viewer_creation, limited_creation):
    return run_rbi("token", "list", "--data-dir", service.data_dir, COLUMNS="300").stdout


def test_token_create_prints_token_that_works_immediately(api, viewer_creation):
    assert ApiClient(api.url, viewer_creation.stdout.strip()).send_request("GET", "/sites").ok


def test_token_create_limits_token_to_sites(api, limited_creation):
    assert ApiClient(api.url, limited_creation.stdout.strip()).get("/sites")["total"] == 1


def test_token_create_warns_only_of_nonexistent_site(limited_creation):
    assert "tpyo" in limited_creation.stderr and '"example"' not in limited_creation.stderr


def test_token_list_shows_names_and_sites(token_list):
    assert "desk" in token_list
    assert "tpyo" in token_list
