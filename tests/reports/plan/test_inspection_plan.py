from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.reports.plan.inspection_plan import build_plan_rows, format_plan_action
from tests.engine.input_rows import PIPE, build_inspection
from tests.support.plant import build_component_row, build_component_site


def test_reason_shared_by_several_remedies_is_stated_once():
    result = {
        "kind": "component",
        "plan_status": "mitigate",
        "plan_actions": ["clad_or_replace", "stress_relieve"],
        "next_inspection_basis": None,
        "required_by_mechanism": None,
        "rate_within_scatter": None,
        "warnings": [],
    }

    text = format_plan_action(result, {})

    assert text.count("Inspection alone cannot hold the risk") == 1
    assert "Clad" in text
    assert "Stress relieve" in text


def test_items_due_on_one_date_sort_by_below_minimum_and_then_rank():
    pipe = PIPE | {"corrosion_rate_mm_y": 0.01, "phase": "liquid"}
    components = [
        build_component_row("WATER", **pipe, fluid="water"),
        build_component_row("HIGH", **pipe, fluid="propane", ssc_susceptibility="high", toxics="H2S:0.1"),
        build_component_row("THIN", **pipe, fluid="water"),
    ]
    inspections = [
        build_inspection("2025-10-01", tag="HIGH", thickness_mm=9.7),
        build_inspection("2025-10-01", tag="HIGH", mechanism="external"),
        build_inspection("2025-10-01", tag="THIN", thickness_mm=2.9),
    ]
    site = build_component_site(components, {"rbi_date": "2026-01-01"}, inspections=inspections)

    plan = build_plan_rows(assess_site(site).results, site.tables["components"], "2026-01-01").set_index("tag")

    assert plan["due_date"].eq("2026-01-01").all()
    assert plan["overdue"]["WATER"] and not plan["overdue"]["HIGH"] and plan["rank"]["HIGH"] == 1
    assert plan.index.tolist() == ["THIN", "HIGH", "WATER"]
