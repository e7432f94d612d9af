"""Conditional requests with ETag and If-Match, and concurrent writers."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import requests

from tests.support.plant import build_component_row, format_rows_as_csv


def send_if_match(site, etag, method, path, **options):
    headers = {"Authorization": f"Bearer {site.token}", "If-Match": etag}
    url = f"{site.url}/api/v1/sites/{site.name}{path}"
    return requests.request(method, url, headers=headers, timeout=150, **options)


def get_etag(site, path):
    return site.send_request("GET", path).headers["ETag"]


@pytest.mark.parametrize(
    ("method", "body"), [("PATCH", {"mass_kg": 7}), ("PUT", build_component_row("A")), ("DELETE", None)]
)
class TestRowEtag:
    @pytest.fixture
    def etags(self, site):
        stale = site.send_request("POST", "/components", json=build_component_row("A", mass_kg=5)).headers["ETag"]
        assert get_etag(site, "/components/A") == stale
        current = site.send_request("PATCH", "/components/A", json={"mass_kg": 6}).headers["ETag"]
        return SimpleNamespace(stale=stale, current=current)

    def test_stale_etag_returns_412(self, site, etags, method, body):
        response = send_if_match(site, etags.stale, method, "/components/A", json=body)
        assert (response.status_code, response.headers["Content-Type"]) == (412, "application/problem+json")
        assert site.get("/components/A")["mass_kg"] == 6

    def test_etag_remains_valid_after_import_of_other_row_and_column(self, site, etags, method, body):
        site.import_rows([build_component_row("B", unit="another row, and a new column")])
        assert get_etag(site, "/components/A") == etags.current
        assert send_if_match(site, etags.current, method, "/components/A", json=body).ok


def test_if_match_wildcard_does_not_create_row(site):
    assert send_if_match(site, "*", "PUT", "/components/A", json=build_component_row("A")).status_code == 412


@pytest.mark.parametrize(("etag", "expected_status"), [("*", 200), ("", 412)])
def test_if_match_accepts_wildcard_but_not_empty_value_for_existing_row(site, etag, expected_status):
    site.request_json("PUT", "/components/A", json=build_component_row("A"))
    assert send_if_match(site, etag, "PATCH", "/components/A", json={"unit": "U"}).status_code == expected_status


def test_if_match_does_not_recreate_deleted_site(site):
    etag = get_etag(site, "")
    site.request_json("DELETE", "")
    assert send_if_match(site, etag, "PUT", "", json={}).status_code == 412


class TestSiteEtag:
    @pytest.fixture
    def etags(self, site):
        stale = get_etag(site, "")
        current = site.send_request("PATCH", "", json={"settings": {"rank_by": "financial"}}).headers["ETag"]
        return SimpleNamespace(stale=stale, current=current)

    @pytest.mark.parametrize(
        ("method", "path", "body"),
        [
            ("PUT", "", None),
            ("PATCH", "", None),
            ("DELETE", "", None),
            ("POST", "/revisions/0/restore", None),
            ("POST", "/imports", [build_component_row()]),
        ],
    )
    def test_stale_etag_returns_412_and_changes_nothing(self, site, etags, method, path, body):
        assert send_if_match(site, etags.stale, method, path, json=body).status_code == 412
        assert (get_etag(site, ""), site.get("")["settings"]) == (etags.current, {"rank_by": "financial"})

    def test_current_etag_allows_import(self, site, etags):
        job = send_if_match(site, etags.current, "POST", "/imports", json=[build_component_row()]).json()
        assert site.wait_for_job(job)["status"] == "succeeded"


def test_queued_import_fails_when_earlier_import_changes_etag(site):
    etag = get_etag(site, "")
    send_if_match(
        site,
        etag,
        "POST",
        "/imports",
        data=format_rows_as_csv([build_component_row(f"L-{number}") for number in range(3000)]),
    )
    response = send_if_match(site, etag, "POST", "/imports", data=format_rows_as_csv([build_component_row("late")]))
    if response.status_code != 412:
        job = site.wait_for_job(response.json())
        assert job["status"] == "failed" and "ETag" in job["error"]
    assert site.get("")["rows"]["components"] == 3000


class TestConcurrentWriters:
    @pytest.fixture
    def pool(self, site):
        site.import_rows([build_component_row("A")])
        with ThreadPoolExecutor(6) as executor:
            yield executor

    def test_exactly_one_patch_with_same_etag_succeeds(self, site, pool):
        etag = get_etag(site, "/components/A")

        def patch_mass(mass_kg):
            return send_if_match(site, etag, "PATCH", "/components/A", json={"mass_kg": mass_kg})

        responses = list(pool.map(patch_mass, range(1, 7)))
        assert sorted(response.status_code for response in responses) == [200, *[412] * 5]
        assert [response.json() for response in responses if response.ok] == [site.get("/components/A")]

    def test_patches_of_different_columns_are_all_applied(self, site, pool):
        values = {"unit": "U", "mass_kg": 5, "detection": "A", "isolation": "B", "description": "D", "equipment": "E"}
        list(
            pool.map(lambda column: site.request_json("PATCH", "/components/A", json={column: values[column]}), values)
        )
        assert site.get("/components/A").items() >= values.items()

    def test_duplicate_posts_are_stored_once(self, site, pool):
        readings = [{"tag": "A", "date": f"2020-01-0{1 + number % 6}", "thickness_mm": 7} for number in range(12)]
        responses = list(pool.map(lambda row: site.send_request("POST", "/inspections", json=row), readings))
        assert sorted(response.status_code for response in responses) == [201] * 6 + [409] * 6
        expected = sorted((response.json() for response in responses if response.ok), key=lambda row: row["id"])
        assert site.get("/inspections")["items"] == expected and len({row["id"] for row in expected}) == 6
