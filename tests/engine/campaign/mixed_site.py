"""A site with a drum, a tank, valves and bundles, on which tests solve campaigns."""

from typing import NamedTuple

import pytest

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.campaign import campaign_pipeline
from rbi_service.engine.campaign.deferral import compute_deferral_risk
from rbi_service.engine.dates import parse_epoch_day
from rbi_service.schema.core.records import to_records
from rbi_service.schema.results.campaigns import CAMPAIGN_ITEMS, OVER_TARGET_ITEMS
from rbi_service.services.campaigns.campaign_inputs import build_campaign_specification, parse_campaign_inputs
from tests.support.equipment import BUNDLE, COURSE, DRUM, FLOOR, RUN_SETTINGS, VALVE, build_site, collect_items_by_tag

DATES = {"date": "2026-06-01", "until": "2031-06-01"}
MIXED_TABLES = {
    "components": [
        DRUM | {"equipment": "V", "access_cost": 700},
        FLOOR
        | {
            "release_barrier": "yes",
            "corrosion_rate_mm_y": 0.02,
            "in_service_date": "2005-01-01",
            "equipment": "T-1",
            "access_cost": 9000,
        },
        COURSE
        | {
            "environmental_sensitivity": "high",
            "dike_escape_fraction": 1,
            "onsite_fraction": 0,
            "equipment": "T-1",
            "access_cost": 100,
            "corrosion_rate_mm_y": 0.3,
            "fluid": "C25+",
        },
    ],
    "relief-devices": [
        VALVE | {"equipment": "V", "inspection_cost_factor": 2},
        VALVE | {"tag": "LOST", "protected_components": ["nothing"]},
        VALVE | {"tag": "NEW", "in_service_date": "2025-12-01", "service_severity": "mild", "shutdown_days": 0},
        VALVE | {"tag": "HIGH", "set_pressure_kpag": 2500},
    ],
    "valve-tests": [{"tag": "HIGH", "date": "2025-06-01", "effectiveness": "A", "result": "fail", "leaked": True}],
    "bundles": [
        BUNDLE | {"production_cost_per_day": 100_000, "bundle_cost": 4e6},
        BUNDLE | {"tag": "FAILED", "bundle_cost": 50_000, "maintenance_cost": 7000, "inspection_cost_factor": 3},
        BUNDLE | {"tag": "YOUNG", "in_service_date": "2025-01-01", "mttf_y": 200},
    ],
    "bundle-history": [{"tag": "FAILED", "date": "2025-06-01", "failed": True}],
}


def solve_without_curve(prepared_site, results, request):
    """Solve a campaign, but skip its benefit curve, which solves about forty more budgets."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(campaign_pipeline, "build_budget_curve", lambda *_: [])
        return campaign_pipeline.solve_campaign(prepared_site, results, request)


class CampaignResult(NamedTuple):
    totals: dict
    items_by_tag: dict
    over_target_reasons: dict


class AssessedSite:
    def __init__(self, tables, **settings):
        self.site = build_site(tables, RUN_SETTINGS | settings)
        self.prepared_site = prepare_site(self.site)
        assessment = assess_site(self.site)
        self.results, self.results_by_tag = assessment.results, collect_items_by_tag(assessment)

    def solve_campaign(self, **campaign_inputs):
        inputs = parse_campaign_inputs(DATES | campaign_inputs, RUN_SETTINGS["rbi_date"])
        selection = build_campaign_specification(inputs, self.results, self.site.get_complete_table("components"))
        solution = solve_without_curve(self.prepared_site, selection.selected_results, selection.request)
        return CampaignResult(
            solution.totals,
            {row["tag"]: row for row in to_records(solution.items, CAMPAIGN_ITEMS)},
            {row["tag"]: row["reason"] for row in to_records(solution.over_target, OVER_TARGET_ITEMS)},
        )

    def compute_deferral_risk(self, tag, grades):
        """Compute the risk that deferring the work `grades` on `tag` adds between the campaign's dates."""
        return compute_deferral_risk(
            self.prepared_site.get_item_chunk(tag),
            grades,
            parse_epoch_day(DATES["date"]),
            parse_epoch_day(DATES["until"]),
        )
