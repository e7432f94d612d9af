"""The pages of one site that has every kind of item, assessed before and after some history was recorded.

The tests share a file so that one process builds the site once. None may change it.
"""

import re
from urllib.parse import urljoin

import pytest

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.results.run import ITEM_KINDS
from tests.support.equipment import BUNDLE, DRUM, FLOOR, VALVE
from tests.support.pages import PageClient, extract_page_text
from tests.support.plant import build_component_row
from tests.web.html_queries import extract_rejection_message, list_invalid_fields

WALL = {"thickness_mm": 9, "min_thickness_mm": 4, "corrosion_rate_mm_y": 0.15}
LINES = [
    build_component_row(f"L-{number}", **WALL, in_service_date="2010-01-01", pressure_kpag=400 * number, unit="U")
    for number in range(1, 7)
]
AMINE_LINE = build_component_row("../x", **WALL, service="rich_amine", material="carbon steel")
AMINE_LINE_PATH = "/components/..%2Fx"
NEW_VALVE = VALVE | {"tag": "PSV-2", "in_service_date": "2025-01-01"}
UNDERSIZED_VALVE = VALVE | {
    "tag": "PSV-3",
    "cause": "fire",
    "to_flare": False,
    "orifice": "D",
    "mass_flow_kg_s": 5,
    "molecular_weight": 51,
    "temperature_c": 90,
}
HISTORY_BY_TABLE = {
    "valve-tests": [
        {"tag": "PSV-1", "date": "2025-06-01", "result": "pass", "pop_pressure_kpag": 2376, "effectiveness": "A"},
        {"tag": "PSV-1", "date": "2024-06-01", "result": "pass", "pop_pressure_kpag": 2340},
        {"tag": "PSV-1", "date": "2019-06-01", "result": "fail"},
    ],
    "bundle-history": [
        {"tag": "E-1-B", "date": "2025-06-01", "failed": True},
        {"tag": "E-1-B", "date": "2150-06-01", "action": "replace"},
    ],
    "inspections": [
        {"tag": "L-1", "date": "2025-06-01", "thickness_mm": 3.81, "cml": "elbow", "effectiveness": "B"},
        {"tag": "L-1", "date": "2150-06-01", "thickness_mm": 3},
        {"tag": "L-1", "date": "2009-06-01", "thickness_mm": 2},
    ],
}


@pytest.fixture(scope="module")
def site(api):
    site = api.create_site()
    site.import_rows([DRUM | {"unit": "U"}, FLOOR | {"unit": "U"}, AMINE_LINE, *LINES])
    site.import_rows([VALVE, NEW_VALVE, UNDERSIZED_VALVE], "relief-devices")
    site.request_json("POST", "/bundles", json=BUNDLE | {"mttf_y": 90})
    site.run_assessment()
    for table_name, rows in HISTORY_BY_TABLE.items():
        for row in rows:
            site.request_json("POST", f"/{table_name}", json=row)
    site.run_assessment()
    site.wait_for_job(site.request_json("POST", "/runs/latest/sensitivity"))
    return site


class SitePages:
    """Fetches the pages of one site. Each request names its unit system, so that no test depends on the cookie."""

    def __init__(self, api, site):
        self.client, self.site_name = PageClient(api), site.name

    def build_path(self, path, units):
        return f"/sites/{self.site_name}{path}{'&' if '?' in path else '?'}units={units}"

    def fetch_html(self, path, units="si"):
        return self.client.get(self.build_path(path, units))

    def fetch_text(self, path, section_id=None, units="si"):
        """Return the text of the page at `path`, or of its section `section_id`."""
        html = self.fetch_html(path, units)
        if section_id:
            html = re.search(rf'id="{section_id}"[^>]*>(.*?)</section>', html, re.DOTALL)[1]
        return re.sub(r" ([.,])", r"\1", extract_page_text(html))

    def fetch_form(self, path, field_name, units="si"):
        return self.client.fetch_form(self.build_path(path, units), field_name)


@pytest.fixture(scope="module")
def pages(api, site):
    return SitePages(api, site)


class TestWhatIf:
    def test_shows_new_status_alert_and_failed_check(self, pages):
        text = pages.fetch_text("/components/PSV-2?try.set_pressure_kpag=3000", "what-if")

        assert "→ Mitigate" in text
        assert "Brings Valve check failed" in text
        assert "It is 3,000 kPag, against 1,800 kPag" in text

    def test_shows_new_failed_check_but_not_existing_alert(self, pages):
        text = pages.fetch_text("/components/PSV-3?try.set_pressure_kpag=3000", "what-if")

        assert "Fails a check (V-1)" in text
        assert "Brings" not in text

    def test_shows_new_thickness_alert(self, pages):
        assert "Brings Below min thickness" in pages.fetch_text("/components/L-2?try.corrosion_rate_mm_y=2", "what-if")

    def test_tank_floor_has_equivalent_area_and_unchanged_items_are_omitted(self, pages):
        text = pages.fetch_text("/components/T-1-F?try.subsoil_type=clay&scope=unit", "what-if")

        assert re.search(r"T-1-F [\d →]+ [\d,.]+ → [\d,.]+\* ", text)
        assert "–" not in text
        assert "L-1" not in text

    def test_route_lists_all_selected_items_with_cleared_alerts_and_checks(self, site):
        outcome = site.request_json("POST", "/what-if", json={"filter": {"kind": "valve"}, "set": {"orifice": "T"}})

        item_by_tag = {item["tag"]: item for item in outcome["items"]}
        assert sorted(item_by_tag) == ["PSV-1", "PSV-2", "PSV-3"]
        assert outcome["alerts_changed"] == 1
        assert item_by_tag["PSV-3"]["alerts"] == {"raised": [], "cleared": ["VALVE_CHECK_FAILED"]}
        assert [check["code"] for check in item_by_tag["PSV-3"]["checks"]["cleared"]] == ["valve_capacity"]


class TestHistoryForms:
    @pytest.mark.parametrize(
        ("path", "finding"),
        [
            ("/components/L-2", {"thickness_mm": "8"}),
            ("/components/PSV-2", {"result": "pass"}),
            ("/components/E-1-B", {"failed": "true"}),
            ("/data/valve-tests/row", {"result": "fail"}),
        ],
    )
    def test_new_record_needs_past_date_and_finding(self, site, pages, path, finding):
        initial_revision, form = site.get("")["revision"], pages.fetch_form(path, "note")
        tag_field = {"tag": "PSV-2"} if "tag" in form.fields else {}

        assert list_invalid_fields(form.post(date="2150-01-01", **finding, **tag_field)) == ["date"]
        # A missing finding is a problem of the record, and not of one field.
        empty_response = form.post(date="2025-06-01", **tag_field)
        assert list_invalid_fields(empty_response) == []
        assert extract_rejection_message(empty_response)
        assert site.get("")["revision"] == initial_revision

    def test_renewal_rejects_future_date(self, pages):
        form = pages.fetch_form("/components/L-2", "renewal.date")

        response = form.post(act="renewal", **{"renewal.cml": "all", "renewal.date": "2150-01-01"})

        assert extract_rejection_message(response).startswith("Renewed on: 2150-01-01 ")

    def test_row_edit_rejects_future_date(self, site, pages):
        row_id = site.get("/inspections")["items"][0]["id"]
        form = pages.fetch_form(f"/data/inspections/row?id={row_id}", "note")

        assert list_invalid_fields(form.post(date="2150-01-01")) == ["date"]


class TestFormProblems:
    """A message has the field's label, the entered text and the displayed unit."""

    @pytest.mark.parametrize(
        ("path", "field_name", "text", "expected_prefix"),
        [
            ("/components/E-1-B", "thickness_mm", "-1", 'Thickness (in): "-1" is out of range: it must be above 0 in.'),
            (
                "/settings",
                "ambient_temperature_c",
                "300",
                'Ambient temperature (°F): "300" is out of range: it must be above -459.67 °F and at most 212 °F.',
            ),
            ("/data/components/row?tag=L-2", "mass_kg", "1,5,0", 'Mass (lb): "1,5,0" is not a number.'),
            ("/data/components/row?tag=L-2", "length_m", "3 kg", 'Length (ft): You gave "3 kg". "kg" is not a unit'),
        ],
    )
    def test_site_form(self, pages, path, field_name, text, expected_prefix):
        response = pages.fetch_form(path, field_name, units="us").post(**{field_name: text})

        assert extract_rejection_message(response).startswith(expected_prefix)

    def test_what_if_form(self, pages):
        form = pages.fetch_form("/components/PSV-2", "try.valve_type", units="us")

        response = form.get(**{"try.set_pressure_kpag": "-1"})

        assert extract_rejection_message(response).startswith('Set pressure (psig): "-1" is out of range')

    def test_nested_field_of_calculation_form(self, pages):
        field_name = "inputs.devices.0.loads.0.temperature_c"
        form = pages.client.fetch_form("/calculations/flare-system?units=us", field_name)

        message = extract_rejection_message(form.post(**{field_name: "-900"}))

        assert message.startswith('Devices 1, Loads 1, Temperature (°F): "-900" is out of range')


class TestItemPage:
    def test_readings_outside_service_period_are_marked_ignored(self, pages):
        text = pages.fetch_text("/components/L-1", "locations")

        assert "2150-06-01 Unnamed Thinning 3 Ignored It is dated after this assessment" in text
        assert "2009-06-01 Unnamed Thinning 2 Ignored It is dated before the item entered service" in text
        assert pages.fetch_text("/data/inspections").count("In the future") == 1

    def test_future_bundle_record_is_marked_ignored(self, pages):
        text = pages.fetch_text("/components/E-1-B", "history")

        assert "2150-06-01 Replace Ignored It is dated after this assessment" in text

    def test_valve_history_shows_how_each_test_was_counted(self, pages):
        text = pages.fetch_text("/components/PSV-1", "history")

        assert "Pass 2,376 132.0 % of set Counted as a failure to open" in text
        assert "overrules the recorded pass" in text
        assert "Pass 2,340 130.0 % of set This pass earns no credit" in text
        assert text.count("A pop over 110 % of the set pressure") == 1
        assert "2019-06-01 Fail Ignored It is dated before" in text
        assert text.count("Counted as") == 1

    def test_missing_input_shows_its_default_and_not_its_help_text(self, pages):
        text = pages.fetch_text(AMINE_LINE_PATH, "origins")

        assert "Heat traced Not given, so no" in text
        assert "Whether" not in text

    def test_link_to_tag_with_dot_segment_is_not_collapsed(self, pages):
        href = re.search(r'href="([^"]*)">\.\./x<', pages.fetch_html("/ranking"))[1]

        assert "<title>../x" in pages.client.get(urljoin("/", href))

    def test_tank_floor_leak_uses_only_us_units(self, site, pages):
        rate_m3_day = site.get("/runs/latest/results/T-1-F")["tank"]["leak_rate_m3_day"]

        text = pages.fetch_text("/components/T-1-F", units="us")

        assert f"A leak runs at {format_display_value(rate_m3_day / 0.3048**3)} ft³/d" in text
        assert " ft/d" in text
        assert "m³/d" not in text
        assert " m/d" not in text


class TestChanges:
    @pytest.fixture(scope="class")
    @classmethod
    def rank_only_count(cls, site):
        """The number of items that moved only because others did."""
        count = sum(item["causes"] == ["other_components"] for item in site.get("/runs/latest/changes")["items"])
        assert count > 0
        return count

    def test_notable_filter_excludes_and_counts_rank_only_changes(self, site, rank_only_count):
        notable_changes = site.get("/runs/latest/changes", notable="true")

        assert notable_changes["rank_only"] == rank_only_count
        assert site.get("/runs/latest/changes")["total"] - notable_changes["total"] == rank_only_count

    def test_page_lists_rank_only_changes_only_on_request(self, pages, rank_only_count):
        text = pages.fetch_text("/changes")

        assert "Other components moved past it" not in text
        assert f"{rank_only_count} other" in text
        assert pages.fetch_text("/changes?all=yes").count("Other components moved past it") >= rank_only_count

    def test_page_shows_new_status_and_new_records(self, pages):
        text = pages.fetch_text("/changes")

        assert re.search(r"PSV-1 [^*]* → Mitigate", text)
        for record in ("failed test, popped at 132.0 % of set", "tube leak", "reading of 3.81 mm, at elbow, grade B"):
            assert f"2025-06-01: {record}" in text

    def test_page_filters_by_kind(self, pages):
        text = pages.fetch_text("/changes?kind=bundle")

        assert "E-1-B" in text
        assert "PSV-1" not in text


class TestOverview:
    def test_alert_names_its_items(self, pages):
        assert re.search(r"Not repaired: 2 (E-1-B, PSV-1|PSV-1, E-1-B)\.", pages.fetch_text("", "decisions"))

    def test_equivalent_areas_are_marked_and_excluded_from_total(self, pages):
        text = pages.fetch_text("")

        assert "Total risk, m²/y, without equivalent areas" in text
        assert re.search(r"T-1-F U [\d,.]+\*.*\* With costs as an equivalent area.*Risk matrix", text)


class TestSensitivity:
    @pytest.mark.parametrize("kind", ITEM_KINDS)
    def test_study_filtered_by_kind_retains_site_ranks(self, site, kind):
        rank_by_tag = {result["tag"]: result["rank"] for result in site.list_results(kind=kind)}

        study = site.get("/runs/latest/sensitivity", kind=kind)

        assert {band["tag"]: band["rank"] for band in study["bands"]} == rank_by_tag != {}
        assert study["questions"]
        assert {question["tag"] for question in study["questions"]} <= set(rank_by_tag)

    def test_study_filtered_by_all_kinds_equals_unfiltered_study(self, site):
        unfiltered_study = site.get("/runs/latest/sensitivity")

        filtered_study = site.get("/runs/latest/sensitivity", kind=ITEM_KINDS)

        for name in ("components", "risk_swing", "swing_share", "plans_changed"):
            actual = {row["assumption"]: row[name] for row in filtered_study["assumptions"]}
            expected = {row["assumption"]: row[name] for row in unfiltered_study["assumptions"]}
            assert actual == pytest.approx(expected)
        assert filtered_study["questions_total"] == unfiltered_study["questions_total"]

    def test_page_filters_by_kind(self, pages):
        text = pages.fetch_text("/sensitivity?kind=valve")

        assert "PSV-1" in text
        assert "L-1" not in text

    def test_item_page_groups_inputs_by_direction_of_effect(self, pages):
        text = pages.fetch_text(AMINE_LINE_PATH, "how-sure")

        lowering, raising = re.search(r"Could lower its risk(.*)Could raise its risk(.*)Its risk is now", text).groups()
        assert "Deadleg" in raising
        assert "Deadleg" not in lowering
        assert "In service date" in lowering
        assert "decid" not in text
        assert "decides it" not in pages.fetch_text("/ranking")
