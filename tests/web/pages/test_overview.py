import re

import pytest

from tests.support.pages import extract_page_text
from tests.web.html_queries import extract_site_menu

LINE = {"component_type": "PIPE", "diameter_mm": 100, "fluid": "propane", "pressure_kpag": 900, "temperature_c": 20}


def test_example_starts_with_decisions_and_has_no_collapsed_menu(page_client):
    html = page_client.get("/sites/example")

    assert re.search(r"<h2>([^<]*)", html)[1].strip() == "Needs a decision"
    assert "<details" not in extract_site_menu(html)


class TestMinimalSite:
    @pytest.fixture(scope="class")
    @classmethod
    def site_path(cls, api):
        """The URL of a site with two lines that have only the required columns."""
        site = api.create_site()
        site.import_rows([LINE | {"tag": "L-1"}, LINE | {"tag": "L-2"}])
        site.run_assessment()
        return f"/sites/{site.name}"

    def test_menu_collapses_pages_without_data(self, page_client, site_path):
        visible_tabs, _, collapsed_tabs = extract_site_menu(page_client.get(site_path)).partition("<details")

        assert extract_page_text(visible_tabs) == "Overview Ranking Plan Data Import History Settings"
        assert re.findall(rf'href="{site_path}/(\w+)"', collapsed_tabs) == ["campaigns", "loops", "map", "flares"]

    def test_overview_omits_empty_tiles_and_sections(self, page_client, site_path):
        html = page_client.get(site_path)

        tile_labels = re.findall(r'class="tile.*?</strong>([^<]*)', html)
        assert tile_labels == ["Components", "Insufficient data", "Total risk, m²/y"]
        for label in ("Needs a decision", "Since the run before", "Findings", "Risk by unit", "may look overdue"):
            assert label not in html

    def test_ranking_omits_filters_without_alternatives(self, page_client, site_path):
        assert re.findall(r'<select name="(\w+)"', page_client.get(f"{site_path}/ranking")) == ["warning"]

    def test_plan_explains_that_it_is_empty(self, page_client, site_path):
        assert "No work can be dated yet" in page_client.get(f"{site_path}/plan")
