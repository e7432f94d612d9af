"""Creating, reading and searching campaigns through the API."""

from types import SimpleNamespace

import pytest

import rbi_service
from tests.support.campaigns import COMPONENTS, DATES, READINGS, load_and_run_site, solve_campaign
from tests.support.pages import PageClient, extract_page_text
from tests.support.plant import build_component_row
from tests.support.responses import list_problems

PRICE = {"family": "thinning_general", "equipment": "piping", "effectiveness": "A", "cost_usd": 1111}
PINNED_INPUTS = {"include": {"SOUND": {"thinning": "A"}}, "exclude": ["THINS"], "budget": 0, "code_work": False}
COMPONENTS_WITH_INVALID_ROW = [*COMPONENTS, build_component_row("BAD", pressure_kpag="high", unit="Coker")]


@pytest.fixture(scope="module")
def plant(api):
    return load_and_run_site(api.create_site())


@pytest.mark.parametrize(
    ("inputs", "expected_column", "expected_code"),
    [
        ({"until": DATES["date"]}, "until", "OUT_OF_RANGE"),
        ({"date": "2020-01-01"}, "date", "OUT_OF_RANGE"),
        ({"date": "soon"}, "date", "NOT_A_DATE"),
        ({"budget": -1}, "budget", "OUT_OF_RANGE"),
        ({"budgett": 1}, "budgett", "UNKNOWN_KEY"),
        ({"filter": {"unit": "Coker"}}, "filter", "NO_MATCH"),
        ({"filter": {"unit": ["Crude", "Coker"]}}, "filter", "NO_MATCH"),
        ({"filter": {"tag": ["SOUND", "NOPE"]}}, "filter", "NO_MATCH"),
        ({"budget": "412,500"}, "budget", "UNCLEAR_NUMBER"),
        ({"include": {"SOUND": {"thinning": "Z"}}}, "include.SOUND.thinning", "UNKNOWN_WORD"),
        ({"include": {"SOUND": "A"}}, "include.SOUND", "INVALID_VALUE"),
        ({"exclude": ["SOUNDS"]}, "exclude", "UNKNOWN_TAG"),
        ({"include": {"SOUNDS": {"thinning": "A"}}}, "include", "UNKNOWN_TAG"),
        ({"include": {"SOUND": {"htha": "A"}}}, "include.SOUND", "UNKNOWN_WORD"),
        ({"include": {"BARE": {"ssc": "A"}}, "filter": {"unit": "Crude"}}, "include", "INCONSISTENT"),
    ],
)
def test_put_campaign_rejects_invalid_input_and_stores_nothing(plant, inputs, expected_column, expected_code):
    response = plant.send_request("PUT", "/campaigns/bad", json=DATES | inputs)
    assert list_problems(response) == [(expected_column, expected_code)]
    assert plant.send_request("GET", "/campaigns/bad").status_code == 404


def test_put_campaign_rejects_name_with_slash(plant):
    assert list_problems(plant.send_request("PUT", "/campaigns/a%2Fb", json=DATES)) == [("name", "INVALID_VALUE")]


def test_get_campaign_returns_404_that_names_name_with_slash(plant):
    response = plant.send_request("GET", "/campaigns/a/b")
    assert response.status_code == 404
    assert "a/b" in response.json()["detail"]


def test_get_campaign_of_example_has_every_equipment_kind(example):
    items = example.get("/campaigns/turnaround")["items"]
    assert {item["kind"] for item in items} == {"component", "valve", "tank", "bundle"}


@pytest.fixture(scope="module")
def grouped_site(api):
    """A site with the campaign "group", filtered on an inventory group that one component inherits from its loop."""
    site = api.create_site()
    site.import_rows([{"loop": "L", "inventory_group": "G"}], "loops")
    site.import_rows(
        [
            build_component_row("OWN", inventory_group="G", unit="Crude"),
            build_component_row("LENT", loop="L"),
            build_component_row("OTHER"),
        ]
    )
    site.run_assessment()
    solve_campaign(site, "group", filter={"inventory_group": "G"})
    return site


def test_put_campaign_filter_matches_inventory_group_inherited_from_loop(grouped_site):
    assert grouped_site.get("/campaigns/group")["counts"]["components"] == 2


def test_get_campaign_items_rejects_filter_value_without_match(grouped_site):
    response = grouped_site.send_request(
        "GET", "/campaigns/group/items", params={"unit": ["Crude", "Crud"], "format": "xlsx"}
    )
    assert list_problems(response) == [("unit", "NO_MATCH")]


@pytest.fixture(scope="module")
def site_with_skipped_row(api):
    site = api.create_site()
    site.import_rows(COMPONENTS_WITH_INVALID_ROW, on_error="skip")
    site.run_assessment()
    solve_campaign(site, "all")
    return site


class TestSkippedRows:
    def test_get_campaign_warns_of_skipped_rows(self, site_with_skipped_row):
        campaign = site_with_skipped_row.get("/campaigns/all")
        assert "CAMPAIGN_ROWS_SKIPPED" in campaign["warnings"]
        assert (campaign["counts"]["skipped"], campaign["skipped"]) == (1, ["BAD"])

    def test_campaign_page_shows_count_and_tags_of_skipped_rows(self, api, site_with_skipped_row):
        assert "1 (BAD)" in extract_page_text(PageClient(api).get(f"/sites/{site_with_skipped_row.name}/campaigns/all"))

    @pytest.mark.parametrize(("row_filter", "expected"), [({}, True), ({"unit": "Crude"}, False)])
    def test_library_warns_only_of_skipped_rows_within_filter(self, row_filter, expected):
        campaign = rbi_service.campaign(COMPONENTS_WITH_INVALID_ROW, skip_bad_rows=True, filter=row_filter, **DATES)
        assert ("CAMPAIGN_ROWS_SKIPPED" in campaign.warnings) == expected


@pytest.fixture(scope="module")
def pinned(plant):
    """A campaign with a pinned and an excluded item, read again after a price and another setting change."""
    plant.request_json("PATCH", "", json={"settings": {"inspection_costs": [PRICE]}})
    campaign = solve_campaign(plant, "pinned", **PINNED_INPUTS)
    plant.request_json("PATCH", "", json={"settings": {"inspection_costs": [PRICE | {"cost_usd": 1}]}})
    after_price_change = plant.get("/campaigns/pinned")
    plant.request_json("PATCH", "", json={"settings": {"inspection_costs": [PRICE], "df_target": 100}})
    return SimpleNamespace(
        campaign=campaign,
        after_price_change=after_price_change,
        solved_from_stale_run=solve_campaign(plant, "pinned", **PINNED_INPUTS),
    )


class TestPinnedAndExcludedItems:
    def test_pinned_item_is_selected_at_site_price(self, pinned):
        (item,) = pinned.campaign["items"]
        actual = (item["tag"], item["cost"], item["reasons"], item["placeholder_cost"])
        assert actual == ("SOUND", 2222, ["pinned"], False)

    def test_campaign_lists_warning_codes(self, pinned):
        expected = ["BUDGET_TOO_SMALL", "CAMPAIGN_DATA_LACKING", "DEFAULT_INSPECTION_COSTS", "EXCLUDED_REQUIRED_WORK"]
        assert pinned.campaign["warnings"] == expected

    def test_campaign_lists_excluded_required_work(self, pinned):
        assert pinned.campaign["excluded_required"] == ["THINS"]

    def test_campaign_lists_items_over_target_with_reason(self, pinned):
        actual = {row["tag"]: (row["reason"], row["excluded"]) for row in pinned.campaign["over_target"]}
        assert actual == {"THINS": ("needs_repair", True), "CRACKS/1": ("short_of_money", False)}

    def test_campaign_lists_items_that_cannot_wait(self, pinned):
        assert {row["tag"] for row in pinned.campaign["cannot_wait"]} == {"CRACKS/1", "THINS", "SOUND"}

    def test_library_selects_same_scope(self, pinned):
        expected = pinned.campaign
        settings = {"inspection_costs": [PRICE], "rbi_date": expected["rbi_date"]}
        actual = rbi_service.campaign(COMPONENTS, inspections=READINGS, settings=settings, **DATES, **PINNED_INPUTS)
        assert actual.cost == 2222
        assert (actual.benefit, actual.benefit_by_rank) == (expected["benefit"], expected["benefit_by_rank"])
        assert actual.items["grades"].tolist() == [{"thinning": "A"}]

    def test_campaign_is_not_stale_when_only_prices_changed_since_run(self, pinned):
        assert not pinned.campaign["stale"]

    def test_campaign_is_stale_after_price_change(self, pinned):
        assert pinned.after_price_change["stale"]

    def test_campaign_solved_from_stale_run_is_stale(self, pinned):
        assert pinned.solved_from_stale_run["stale"]


def test_get_campaign_items_searches_columns_of_ranking(plant):
    campaign = solve_campaign(plant, "searched", filter={"kind": "component"})
    fluid = plant.list_results()[0]["fluid"]
    assert plant.get("/campaigns/searched/items", q=fluid)["total"] == campaign["counts"]["items"] > 0
    plant.request_json("DELETE", "/campaigns/searched")


def test_get_plan_searches_same_columns_as_campaign_items(plant):
    fluid = plant.list_results()[0]["fluid"]
    assert plant.get("/runs/latest/plan", q=fluid)["total"] == plant.get("/runs/latest/plan")["total"] > 0
    assert plant.get("/runs/latest/plan", q="no such words")["total"] == 0
