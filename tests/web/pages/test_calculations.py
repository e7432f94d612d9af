import pytest
from playwright.sync_api import expect

from rbi_service import calculate
from rbi_service.engine.calculation_registry import CALCULATIONS
from tests.web.browser_actions import click_button, expect_invalid_field

HTML_NAME = "<b>alarm</b>"


def submit_inputs(page, **texts_by_name):
    for name, text in texts_by_name.items():
        page.locator(f'[name="inputs.{name}"]').fill(text)
    click_button(page, "Calculate")


def test_every_form_reproduces_result_of_its_example(page):
    results = page.get_by_role("region", name="Results")
    for name in CALCULATIONS:
        page.goto(f"/calculations/{name}")
        expected = results.inner_text()
        with page.expect_navigation():
            click_button(page, "Calculate")
        assert results.inner_text() == expected, name


def test_result_tables_do_not_overflow_at_desktop_width(page):
    for name in ("flare-header", "flare-system", "depressuring", "design-review"):
        page.goto(f"/calculations/{name}")
        overflows_px = page.locator(".scroll").evaluate_all(
            "boxes => boxes.map(box => box.scrollWidth - box.clientWidth)"
        )
        assert overflows_px and max(overflows_px) == 0, name


def test_unit_switch_converts_entered_input(page):
    page.goto("/calculations/flare-stack")
    flow_field = page.locator("[name='inputs.mass_flow_kg_s']")
    flow_field.fill("45.359237")

    page.get_by_role("link", name="US", exact=True).click()

    expect(flow_field).to_have_value("100")


class TestPlumePage:
    @pytest.fixture
    def results(self, page):
        page.goto("/calculations/toxic-plume")
        return page.get_by_role("region", name="Results")

    def test_example_has_centreline_chart_footprints_and_caveat(self, results):
        expect(results.get_by_role("img", name="Concentration on the centreline against distance")).to_be_visible()
        expect(results.get_by_role("img", name="Footprints", exact=True).locator("polygon")).to_have_count(4)
        expect(results).to_contain_text("This is a screening estimate")
        expect(results).not_to_contain_text("over 10 km")

    def test_far_field_zone_is_reported_only_as_over_10_km(self, page, results):
        page.locator('[name="inputs.weather"]').select_option("worst-case")
        submit_inputs(page, substance="Cl2", endpoints=f"erpg-2; lethal-50; {HTML_NAME}:500")

        expect(results.get_by_role("row", name="erpg-2")).to_contain_text("over 10 km")
        expect(results.get_by_role("row", name=HTML_NAME)).to_contain_text("500")
        expect(results).to_contain_text("Cut off at the dotted line")

    @pytest.mark.usefixtures("results")
    def test_misspelt_substance_is_rejected_with_suggestion(self, page):
        submit_inputs(page, substance="Amonia")

        expect_invalid_field(page, "inputs.molecular_weight")
        expect(page.get_by_role("alert")).to_contain_text('"Ammonia"')


class TestNoisePages:
    def test_spectrum_has_octave_band_charts(self, page):
        page.goto("/calculations/flare-noise-spectrum")

        expect(page.get_by_role("img", name="Sound power in octave bands").locator(".point")).to_have_count(9)
        expect(page.get_by_role("img", name="Octave bands at the loudest receptors")).to_contain_text("8000")
        expect(page.get_by_role("row", name="Passed houses")).to_contain_text("75 dB(A)")

    def test_far_field_vent_zone_is_marked_overstated(self, page):
        page.goto("/calculations/flare-noise")
        submit_inputs(page, levels_db="70")

        zones_table = page.get_by_role("table").filter(has_text="Overstated")
        expect(zones_table.get_by_role("cell").last).to_have_text("yes")


class TestStudies:
    def test_added_list_item_is_saved(self, page, site):
        page.goto("/calculations/relief-cascade")
        click_button(page, "Add to sections")
        page.locator("[name='inputs.sections.3.tag']").fill("TRV-4")
        page.locator("select[name=site]").select_option(site.name)
        page.get_by_label("Study name").fill("rundown")
        with page.expect_navigation():
            click_button(page, "Save study")

        assert site.get("/studies/rundown")["inputs"]["sections"][-1]["tag"] == "TRV-4"

    def test_custom_endpoint_of_saved_plume_survives_form_round_trip(self, page, api, site):
        custom_endpoint = {"name": "alarm", "concentration_ppm": 400}
        inputs = CALCULATIONS["toxic-plume"].read_example() | {"endpoints": [custom_endpoint]}
        assert api.request_json("POST", "/calculations/toxic-plume", json=inputs) == calculate("toxic-plume", inputs)
        site.request_json("PUT", "/studies/leak", json={"calculation": "toxic-plume", "inputs": inputs})

        page.goto(f"/calculations/toxic-plume?site={site.name}&study=leak")
        submit_inputs(page, wind_from_deg="10")

        expect(page.get_by_role("row", name="alarm")).to_contain_text("400")

    def test_save_overwrites_only_study_that_is_open(self, page_client, site):
        def save_study(path):
            return page_client.fetch_form(path, "study").post(action="save", site=site.name, study="ko").status_code

        assert save_study("/calculations/flare-stack") == 303
        assert save_study("/calculations/gas-mixture") == 422
        assert save_study(f"/calculations/flare-stack?site={site.name}&study=ko") == 303
        assert site.get("/studies/ko")["calculation"] == "flare-stack"

    @pytest.fixture
    def base_study_form(self, page_client, site):
        """The form of the study "base", in a site that also has the study "other"."""
        for name in ("base", "other"):
            page_client.fetch_form("/calculations/flare-stack", "study").post(action="save", site=site.name, study=name)
        return page_client.fetch_form(f"/calculations/flare-stack?site={site.name}&study=base", "study")

    def test_calculate_retains_edited_study_name(self, base_study_form):
        assert 'name="study" value="copy"' in base_study_form.post(action="calculate", study="copy").text

    def test_delete_removes_open_study_and_ignores_edited_name(self, base_study_form, site):
        base_study_form.post(action="delete", study="other")

        assert [study["name"] for study in site.get("/studies")["items"]] == ["other"]
