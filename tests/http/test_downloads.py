import pytest
from flask import Flask
from werkzeug.http import parse_options_header

from rbi_service.http.downloads import send_download


@pytest.fixture(autouse=True)
def request_context():
    with Flask(__name__).test_request_context():
        yield


@pytest.mark.parametrize(
    ("name", "expected_filename"),
    [
        ("plant-results", "plant-results.csv"),
        ("울산 2공장", "울산 2공장.csv"),
        ('6" line; north', '6" line; north.csv'),
        ("F-1\r\nF-2", "F-1--F-2.csv"),
        ("A/B\\C", "A-B-C.csv"),
    ],
)
def test_send_download_encodes_name_in_one_ascii_header_line(name, expected_filename):
    header = send_download(b"tag\n", name, "csv").headers["Content-Disposition"]
    assert header.isascii() and header.isprintable()
    assert parse_options_header(header) == ("attachment", {"filename": expected_filename})


def test_send_download_streams_an_iterator():
    response = send_download(iter([b"tag\n", b"V-1\n"]), "results", "csv")
    assert response.is_streamed
    assert response.get_data() == b"tag\nV-1\n"
