"""The routes of the stand-alone calculations."""

import pytest
import requests

from rbi_service.engine.calculation_registry import CALCULATIONS
from tests.support.responses import read_xlsx


@pytest.fixture(scope="module")
def openapi(api):
    return requests.get(f"{api.url}/openapi.json", timeout=30).json()


def get_request_body(openapi, name):
    return openapi["paths"][f"/api/v1/calculations/{name}"]["post"]["requestBody"]["content"]["application/json"]


@pytest.mark.parametrize("name", CALCULATIONS)
class TestPostCalculation:
    def test_declares_typed_request_body(self, openapi, name):
        schema_name = get_request_body(openapi, name)["schema"]["$ref"].rpartition("/")[2]
        assert openapi["components"]["schemas"][schema_name]["properties"]

    def test_accepts_documented_example(self, api, openapi, name):
        assert "checks" in api.request_json(
            "POST", f"/calculations/{name}", json=get_request_body(openapi, name)["example"]
        )

    def test_rejects_unknown_key(self, api, name):
        assert api.send_request("POST", f"/calculations/{name}", json={"nonsense": 1}).status_code == 422


@pytest.fixture(scope="module")
def flare_load_inputs():
    inputs = CALCULATIONS["flare-load"].read_example()
    inputs["devices"][0]["tag"] = "=1+1"
    return inputs


@pytest.fixture(scope="module")
def load_forms(api, flare_load_inputs):
    return read_xlsx(api.send_request("POST", "/calculations/flare-load?format=xlsx", json=flare_load_inputs).content)


def test_post_flare_load_xlsx_writes_formula_like_tag_as_text(load_forms):
    actual = [(cell.value, cell.data_type) for cell in load_forms["Form 1"]["A"] if cell.value == "=1+1"]
    assert actual == [("=1+1", "s")]


def test_post_flare_load_xlsx_total_equals_json_result(api, flare_load_inputs, load_forms):
    (total_row,) = (row for row in load_forms["Form 2"].values if row[0] == "Total")
    expected = api.request_json("POST", "/calculations/flare-load", json=flare_load_inputs)["mass_flow_kg_s"]
    assert max(filter(None, total_row[1:6])) == pytest.approx(expected)
