"""The inspection plan of a run."""

import io
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.support.plant import GAS_FLARE, build_component_row

WALL = {"in_service_date": "2010-01-01", "thickness_mm": 12, "min_thickness_mm": 4, "corrosion_rate_mm_y": 0.2}


@pytest.fixture(scope="module")
def plan_items(example):
    return example.get("/runs/latest/plan", limit=1000)["items"]


@pytest.fixture(scope="module")
def selection(plan_items):
    """A query for one unit and date range, and the items that it must return."""
    start_date, end_date = plan_items[100]["due_date"], plan_items[200]["due_date"]
    return SimpleNamespace(
        query={"from": start_date, "to": end_date, "unit": "Crude"},
        expected=[
            item for item in plan_items if start_date <= item["due_date"] <= end_date and item["unit"] == "Crude"
        ],
    )


def test_get_plan_sorts_by_due_date_with_urgent_item_first(plan_items):
    due_dates = [item["due_date"] for item in plan_items]
    assert due_dates == sorted(due_dates)
    assert plan_items[0]["below_min_thickness"]


def test_get_plan_filters_by_unit_and_date_range(example, selection):
    assert example.get("/runs/latest/plan", limit=1000, **selection.query)["items"] == selection.expected


def test_get_plan_csv_applies_filters(example, selection):
    content = example.send_request("GET", "/runs/latest/plan", params=selection.query | {"format": "csv"}).content
    assert pd.read_csv(io.BytesIO(content))["cmms_id"].tolist() == [item["cmms_id"] for item in selection.expected]


@pytest.fixture(scope="module")
def protection(example):
    return example.get("/runs/latest/plan")["protection"][0]


def test_get_plan_protection_names_largest_risk_reduction_at_receptor(example, protection):
    receptors = example.get("/runs/latest/receptors")["items"]
    (receptor,) = (row for row in receptors if row["tag"] == protection["receptor"])
    expected = max(contributor["risk_reduction_per_year"] or 0 for contributor in receptor["toxic_contributors"])
    assert protection["risk_reduction_per_year"] == expected


def test_get_plan_protection_scales_with_damage_factor_reduction(example, protection):
    result = example.get(f"/runs/latest/results/{protection['tag']}")
    fraction = (result["plan_df_without"] - result["plan_df_with"]) / result["damage_factor"]
    assert protection["risk_reduction_per_year"] == pytest.approx(protection["individual_risk_per_year"] * fraction)


@pytest.fixture(scope="module")
def planned_pipe(api):
    """The plan item and the result of a thinning pipe 50 m from a flare."""
    site = api.create_site()
    site.import_rows([build_component_row("A", **WALL, cmms_id="EQ-1", x_m=50, y_m=0)])
    site.import_rows([GAS_FLARE], "flares")
    run_id = site.run_assessment(rbi_date="2021-01-01")
    (item,) = site.get(f"/runs/{run_id}/plan")["items"]
    return SimpleNamespace(item=item, result=site.get(f"/runs/{run_id}/results/A"))


class TestPlannedInspection:
    def test_action_names_inspection_method(self, planned_pipe):
        assert planned_pipe.item["plan_status"] == "inspect"
        assert planned_pipe.item["work"][0]["method"] in planned_pipe.item["action"]

    def test_item_lists_flare_zones(self, planned_pipe):
        assert planned_pipe.item["flare_zones"] == ["FL-1 noise 100 dB(A)", "FL-1 radiation 9.46 kW/m²"]

    def test_risk_curve_runs_from_current_to_planned_risk(self, planned_pipe):
        result = planned_pipe.result
        curve = result["explanation"]["risk_over_time"]
        assert curve[0]["risk_without_m2_per_year"] == pytest.approx(result["risk_m2_per_year"])
        assert curve[-1]["risk_without_m2_per_year"] == pytest.approx(result["plan_risk_without_m2_per_year"])
        assert curve[-1]["risk_with_m2_per_year"] == pytest.approx(result["plan_risk_with_m2_per_year"])

    def test_explanation_has_thinning_and_target_date_steps(self, planned_pipe):
        step_names = {step["name"] for step in planned_pipe.result["explanation"]["steps"]}
        assert {"thinning.art", "thinning.df", "target_date"} <= step_names
