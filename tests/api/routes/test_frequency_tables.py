"""User-defined tables of generic failure frequencies."""

from types import SimpleNamespace

import pytest

from tests.support.plant import build_component_row


@pytest.fixture(scope="module")
def custom_table(api):
    """A frequency table, and a site that was run with it."""
    site = api.create_site()
    path = f"/frequency-tables/{site.name}"
    creation_response = api.send_request("PUT", path, data="component_class,small\nPIPE-8,1e-3\n")
    site.request_json("PATCH", "", json={"settings": {"frequency_table": site.name}})
    site.import_rows([build_component_row()])
    site.run_assessment()
    return SimpleNamespace(site=site, path=path, creation_response=creation_response)


def test_put_new_frequency_table_returns_201(custom_table):
    assert custom_table.creation_response.status_code == 201


def test_run_uses_frequency_table_of_site(custom_table):
    assert custom_table.site.list_results()[0]["generic_frequency_per_year"] == pytest.approx(1e-3 + 2.26e-5)


def test_put_frequency_table_accepts_response_of_get(api, custom_table):
    assert api.send_request("PUT", custom_table.path, json=api.get(custom_table.path)).status_code == 200


def test_put_frequency_table_makes_run_stale(api, custom_table):
    api.request_json("PUT", custom_table.path, data="component_class,small\nPIPE-8,2e-3\n")
    assert custom_table.site.get("/runs/latest")["stale_reasons"] == ["frequency_table_changed"]


def test_delete_frequency_table_in_use_returns_409(api, custom_table):
    assert api.send_request("DELETE", custom_table.path).status_code == 409


def test_put_built_in_frequency_table_returns_409(api):
    assert api.send_request("PUT", "/frequency-tables/api581-2016", data="x").status_code == 409
