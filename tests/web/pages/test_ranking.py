import re


def test_secondary_filters_are_expanded_only_if_one_is_in_use(page_client):
    assert re.search(r'<details class="folded" *>', page_client.get("/sites/example/ranking?unit=Crude"))
    assert '<details class="folded" open>' in page_client.get("/sites/example/ranking?fluid=C3-C4")
