import re
from collections import Counter
from datetime import date
from html import unescape

import pytest

from rbi_service.services.results.plans import format_quarter
from tests.support.pages import PageClient, extract_page_text
from tests.web.html_queries import extract_between


@pytest.fixture(scope="module")
def crude_plan(example):
    return example.get("/runs/latest/plan", unit="Crude", limit=1000)


@pytest.fixture(scope="module")
def printable_html(api):
    return PageClient(api).get("/sites/example/plan?unit=Crude&printing=yes")


def extract_notes_by_number(html):
    return dict(re.findall(r'<li id="note-(\d+)">(.*?)</li>', html))


def extract_workload_bars(html):
    """Return the link, period name and item count of each bar of the workload chart, as text."""
    return re.findall(r'<a href="([^"]*)"><title>([^:]*): (\d+) due', html)


def test_guidance_notes_are_unique_and_all_referenced(printable_html):
    notes_by_number = extract_notes_by_number(printable_html)

    assert set(re.findall(r'href="#note-(\d+)"', printable_html)) == set(notes_by_number)
    assert len(set(notes_by_number.values())) == len(notes_by_number)


def test_inspection_methods_are_in_notes_and_not_in_table(crude_plan, printable_html):
    methods = {task["method"] for item in crude_plan["items"] for task in item["work"]}
    table_text = extract_page_text(extract_between(printable_html, '<table class="plan">', "</table>"))
    notes_text = extract_page_text(" ".join(extract_notes_by_number(printable_html).values()))

    assert methods
    for method in methods:
        assert method in notes_text
        assert method not in table_text


def test_workload_chart_counts_filtered_items_by_quarter(crude_plan, printable_html):
    expected = Counter(
        "Now" if item["due_date"] == crude_plan["rbi_date"] else format_quarter(date.fromisoformat(item["due_date"]))
        for item in crude_plan["items"]
    )

    assert {name: int(count) for _, name, count in extract_workload_bars(printable_html)} == expected


def test_workload_chart_of_first_page_covers_all_pages(page_client, printable_html):
    html = page_client.get("/sites/example/plan?unit=Crude")

    assert "Show all, to print" in html
    assert re.findall(r"(\d+) due<", html) == [count for _, _, count in extract_workload_bars(printable_html)]


def test_workload_bar_links_to_its_items(page_client, printable_html):
    query_string, _, count = extract_workload_bars(printable_html)[3]

    assert f"1 to {count} of {count}" in page_client.get(f"/sites/example/plan{unescape(query_string)}")
