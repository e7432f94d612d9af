from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.reports.summary.run_summary import compute_run_totals
from tests.engine.component_results import filter_warnings
from tests.support.cases import assert_matches, parametrize_reference_cases
from tests.support.equipment import build_site, collect_items_by_tag

COMPARED_WARNINGS = {
    "VALVE_DATA_CONFLICT",
    "PROTECTED_NOT_FOUND",
    "PROTECTED_DF_DEFAULT",
    "MAWP_ASSUMED",
    "OVERPRESSURE_ASSUMED",
    "LEAK_COST_ASSUMED",
    "CAPACITY_NOT_CHECKED",
    "VALVE_CHECK_FAILED",
    "FAILED_NOT_REPAIRED",
    "TANK_MODEL_OFF",
    "GROUND_ASSUMED",
    "VISCOSITY_ASSUMED",
    "FLOOR_RATE_ESTIMATED",
    "TANK_DIAMETER_RANGE",
    "BUNDLE_LIFE_ASSUMED",
    "BUNDLE_COST_ASSUMED",
    "AGE_ASSUMED",
    "INSPECTION_IGNORED",
    "TMIN_ESTIMATED",
    "BELOW_MIN_THICKNESS",
    "OVERDUE",
    "NO_CODE_DATE",
    "TANK_SIMPLIFIED",
    "TANK_APPROXIMATE",
}


@parametrize_reference_cases("equipment")
def test_equipment_matches_reference_case(case):
    # Rating flares would dominate the run time, and no expected value depends on it.
    tables = {name: rows for name, rows in case["input"].items() if name != "flares"}
    assessment = assess_site(build_site(tables, case["settings"] | {"plumes": False}))
    items = {tag: filter_warnings(item, COMPARED_WARNINGS) for tag, item in collect_items_by_tag(assessment).items()}
    assert_matches(
        {"items": items, "totals": compute_run_totals(assessment.results)}, case["expected"], case["rtol"], atol=1e-12
    )
