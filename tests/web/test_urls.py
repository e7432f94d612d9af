from urllib.parse import quote

import pytest
import requests

from rbi_service.schema.validation.limits import MAX_CELL_CHARACTERS
from tests.support.plant import build_component_row


@pytest.mark.parametrize("tag", ["관" * 460, "𠀀" * MAX_CELL_CHARACTERS], ids=["korean", "longest"])
def test_longest_tags_fit_in_api_and_page_urls(page_client, site, tag):
    path = f"/components/{quote(tag)}"
    site.request_json("POST", "/components", json=build_component_row(tag))
    site.run_assessment()

    assert site.get(path)["tag"] == site.get(f"/runs/latest/results/{quote(tag)}")["tag"] == tag
    assert tag in page_client.get(f"/sites/{site.name}{path}")
    site.request_json("DELETE", path)
    assert site.get("/components")["total"] == 0


def test_url_longer_than_any_tag_is_rejected(api):
    assert requests.get(f"{api.url}/{'x' * 140_000}", timeout=60).status_code in (400, 414)
