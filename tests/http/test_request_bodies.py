"""A request with a truncated body returns 400 and changes nothing, on every route and for every content type."""

import json
import re
import socket
from http.client import HTTPResponse
from urllib.parse import urlencode, urlsplit

import pytest
import requests
from urllib3 import encode_multipart_formdata

from rbi_service.schema.validation.limits import MAX_DOCUMENT_BYTES
from tests.support.pages import list_page_rules, sign_in_over_http
from tests.support.plant import build_component_row, format_rows_as_csv
from tests.support.service import iterate_api_operations

REGISTER_CSV = format_rows_as_csv([build_component_row(f"L-{number}") for number in range(40)]).encode()
MULTIPART_BODY, MULTIPART_TYPE = encode_multipart_formdata({"file": ("register.csv", REGISTER_CSV)})
SETTINGS_JSON = json.dumps({"settings": {"wind_speed_m_s": 9}}).encode() + b"\n"


def truncate_with_content_length(body, byte_count):
    return {"Content-Length": len(body)}, body[:byte_count]


def truncate_within_chunk(body, byte_count):
    return {"Transfer-Encoding": "chunked"}, b"%x\r\n%s" % (len(body), body[:byte_count])


def truncate_between_chunks(body, byte_count):
    return {"Transfer-Encoding": "chunked"}, b"%x\r\n%s\r\n" % (byte_count, body[:byte_count]) if byte_count else b""


TRUNCATIONS = [truncate_with_content_length, truncate_within_chunk, truncate_between_chunks]


def send_raw_request(api, method, path, headers, framed_body):
    """Send `framed_body`, a pair of framing headers and bytes, then half-close; return the status and the text."""
    framing_headers, content = framed_body
    header_lines = [f"{name}: {value}" for name, value in (headers | framing_headers).items()]
    lines = [f"{method} {path} HTTP/1.1", "Host: 127.0.0.1", *header_lines]
    with socket.create_connection(("127.0.0.1", urlsplit(api.url).port), timeout=60) as connection:
        connection.sendall("\r\n".join([*lines, "", ""]).encode() + content)
        connection.shutdown(socket.SHUT_WR)
        with HTTPResponse(connection) as response:
            response.begin()
            return response.status, response.read().decode()


@pytest.fixture(scope="module")
def loaded_site(api):
    site = api.create_site(wind_speed_m_s=5)
    site.import_rows(REGISTER_CSV)
    return site


@pytest.fixture
def unchanged_site(api, loaded_site):
    """A site whose state is asserted to be the same after the test as before it."""
    site = loaded_site

    def read_state():
        return site.get(""), site.export_csv("/components"), site.get("/audit"), api.get("/jobs", site=site.name)

    expected = read_state()
    yield site
    assert read_state() == expected


@pytest.mark.parametrize("truncate_body", TRUNCATIONS)
@pytest.mark.parametrize(
    ("method", "path", "content_type", "body"),
    [
        pytest.param("POST", "/imports?mode=replace", "text/csv", REGISTER_CSV, id="csv"),
        pytest.param("POST", "/imports?mode=replace", MULTIPART_TYPE, MULTIPART_BODY, id="multipart"),
        pytest.param("PUT", "", "application/json", SETTINGS_JSON, id="json"),
    ],
)
def test_body_truncated_at_any_offset_returns_400(api, unchanged_site, truncate_body, method, path, content_type, body):
    headers = {"Authorization": f"Bearer {api.token}", "Content-Type": content_type}
    site_path = f"/api/v1/sites/{unchanged_site.name}{path}"
    for byte_count in (0, len(body) // 2, len(body) - 1):
        status, text = send_raw_request(api, method, site_path, headers, truncate_body(body, byte_count))
        assert status == json.loads(text)["status"] == 400, byte_count


@pytest.mark.parametrize("truncate_body", TRUNCATIONS)
def test_every_route_returns_400_for_truncated_body(api, unchanged_site, truncate_body):
    headers = {"Authorization": f"Bearer {api.token}"}
    for method, template in iterate_api_operations(api):
        path = re.sub(r"\{\w+\}", "987654", template.replace("{site}", unchanged_site.name))
        status, _ = send_raw_request(api, method, f"/api/v1{path}", headers, truncate_body(b"{} ", 2))
        assert status == 400, (method, template)


@pytest.mark.parametrize("truncate_body", TRUNCATIONS)
def test_every_form_returns_400_for_truncated_body(api, unchanged_site, truncate_body):
    session, csrf_token = sign_in_over_http(api, api.token)
    body = urlencode({"csrf": csrf_token, "wind_speed_m_s": "12"}).encode()
    headers = {
        "Cookie": f"rbi_session={session.cookies['rbi_session']}",
        "Content-Type": "application/x-www-form-urlencoded",
    }
    templates = [rule.rule for rule in list_page_rules() if "POST" in rule.methods]
    assert {"/sign-in", "/sites/<site>/settings"} <= set(templates)
    for template in templates:
        path = re.sub("<[^>]+>", "987654", template.replace("<site>", unchanged_site.name))
        status, text = send_raw_request(api, "POST", path, headers, truncate_body(body, len(body) - 1))
        assert status == 400, template
        assert re.search(r"\d+ bytes", text), template


def test_multipart_body_without_closing_boundary_returns_400(api, unchanged_site):
    headers = {"Authorization": f"Bearer {api.token}", "Content-Type": MULTIPART_TYPE}
    path, body = f"/api/v1/sites/{unchanged_site.name}/imports?mode=replace", MULTIPART_BODY[: len(MULTIPART_BODY) // 2]
    status, _ = send_raw_request(api, "POST", path, headers, ({"Content-Length": len(body)}, body))
    assert status == 400


def test_complete_chunked_body_is_read(site):
    job = site.request_json("POST", "/imports", data=iter([REGISTER_CSV[:100], REGISTER_CSV[100:]]))
    assert site.wait_for_job(job)["result"]["added"] == 40


def test_chunked_document_over_limit_returns_413(unchanged_site):
    assert (
        unchanged_site.send_request("PUT", "", data=iter([b"{}", b" " * MAX_DOCUMENT_BYTES, b"x"])).status_code == 413
    )


def test_sign_in_form_over_limit_returns_413(api):
    assert requests.post(f"{api.url}/sign-in", data=b"x" * 70_000, timeout=60).status_code == 413
