"""Extracts values from the responses of the API."""

import io

import openpyxl


def list_problems(response):
    """Assert that `response` has status 422, and return the (column, code) of each problem."""
    assert response.status_code == 422, response.text
    return [(problem["column"], problem["code"]) for problem in response.json()["problems"]]


def list_tags(page):
    return [item["tag"] for item in page["items"]]


def list_skipped_rows(site):
    """Return the (table, tag, row number) of each row that an import into `site` skipped."""
    return [(row["table"], row["tag"], row["row"]) for row in site.get("/skipped")["items"]]


def read_xlsx(content):
    return openpyxl.load_workbook(io.BytesIO(content))
