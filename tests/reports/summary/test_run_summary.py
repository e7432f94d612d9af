"""The summary of a run of the example plant."""

from types import SimpleNamespace

import pandas as pd
import pytest

from rbi_service.schema.results.run import PLAN_STATUSES

RBI_DATE = "2027-01-01"


@pytest.fixture(scope="module")
def copy_summaries(api, example):
    """The summaries of a copy of the example's components and inspections, without and with its loops."""
    site = api.create_site(**example.get("")["settings"])
    for table in ("components", "inspections"):
        site.import_rows(example.export_csv(f"/{table}"), table)
    without_loops = site.get(f"/runs/{site.run_assessment(rbi_date=RBI_DATE)}")["summary"]
    site.import_rows(example.export_csv("/loops"), "loops")
    with_loops = site.get(f"/runs/{site.run_assessment(rbi_date=RBI_DATE)}")["summary"]
    return SimpleNamespace(without_loops=without_loops, with_loops=with_loops)


class TestPlanStatuses:
    def test_example_without_loops_has_insufficient_data(self, copy_summaries):
        counts = copy_summaries.without_loops["plan_statuses"]
        assert counts["insufficient_data"] and not counts["measure_first"]

    def test_example_with_loops_has_enough_data_and_a_range_of_statuses(self, copy_summaries):
        counts = copy_summaries.with_loops["plan_statuses"]
        assert [status for status in PLAN_STATUSES if not counts[status]] == ["consequence_driven", "insufficient_data"]

    def test_example_is_mainly_within_target(self, copy_summaries):
        assert copy_summaries.with_loops["plan_statuses"]["within_target"] > 150

    def test_example_has_thin_and_overdue_components(self, copy_summaries):
        assert copy_summaries.with_loops["below_min_thickness"] and copy_summaries.with_loops["overdue"]


@pytest.fixture(scope="module")
def summary(example):
    return example.get("/runs/latest")["summary"]


@pytest.fixture(scope="module")
def results(example):
    """The example's results, with each row's fraction of the total risk."""
    rows = pd.DataFrame(example.list_results())
    return rows.assign(risk_fraction=rows["ranking_risk_m2_per_year"] / rows["ranking_risk_m2_per_year"].sum())


class TestConsistencyWithResults:
    def test_risk_by_unit_sums_results(self, summary, results):
        actual = {row["unit"]: row["risk_share"] for row in summary["risk_by_unit"]}
        assert actual == pytest.approx(results.groupby("unit")["risk_fraction"].sum().to_dict())

    def test_concentration_counts_components_with_80_percent_of_risk(self, summary, results):
        assert summary["concentration"]["components"] == (results["risk_fraction"].cumsum() < 0.8).sum() + 1

    def test_data_worth_collecting_sums_risk_of_rows_with_warning(self, summary, results):
        entry = next(entry for entry in summary["data_worth_collecting"] if entry["code"] == "MASS_ESTIMATED")
        has_warning = results["warnings"].map(lambda codes: "MASS_ESTIMATED" in codes)
        assert entry["risk_share"] == pytest.approx(results["risk_fraction"][has_warning].sum())

    def test_insufficient_data_count_is_same_in_every_view(self, example, summary, results):
        expected = (results["plan_status"] == "insufficient_data").sum()
        assert summary["insufficient_data"] == expected
        assert sum(row["insufficient_data"] for row in summary["risk_by_unit"]) == expected
        assert sum(cell["insufficient_data"] for cell in example.get("/runs/latest/matrix")["cells"]) == expected
