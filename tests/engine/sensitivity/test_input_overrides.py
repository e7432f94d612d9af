"""The ends of assumptions that depend on a component's other data."""

from pytest import approx

from tests.engine.input_rows import build_inspection
from tests.engine.sensitivity.assumption_edits import (
    build_pipe,
    compute_risks_by_tag,
    get_risk_range,
    run_study,
    subtract_years,
)


def build_readings(components):
    return [build_inspection("2004-01-01", thickness_mm=8, tag=row["tag"]) for row in components]


def test_range_ends_are_consistent_with_history():
    """An age of ten years would exclude the reading of 2004, and a thickness below 8 mm would imply growth."""
    undated = build_pipe("undated", omit=["in_service_date"], ssc_susceptibility="high")
    unsized = build_pipe("unsized", omit=["thickness_mm"])
    edited_rows = [
        undated,
        undated | {"tag": "undated 0", "in_service_date": "2004-01-01"},
        undated | {"tag": "undated 1", "in_service_date": subtract_years(50)},
        unsized,
        unsized | {"tag": "unsized 0", "thickness_mm": 8},
        unsized | {"tag": "unsized 1", "thickness_mm": 10},
    ]
    study = run_study([undated, unsized], inspections=build_readings([undated, unsized]))
    risks_by_tag = compute_risks_by_tag(edited_rows, inspections=build_readings(edited_rows))
    for tag, assumption in (("undated", "AGE_ASSUMED"), ("unsized", "THICKNESS_ASSUMED")):
        risks = [risk for edited_tag, risk in risks_by_tag.items() if edited_tag.startswith(tag)]
        assert get_risk_range(study, tag, assumption) == approx((min(risks), max(risks)), rel=1e-9)


def test_varying_assumed_thickness_leaves_estimated_minimum_fixed():
    pipe = build_pipe(omit=["thickness_mm", "min_thickness_mm"], pressure_kpag=500, corrosion_rate_mm_y=0.03)
    risks = compute_risks_by_tag(
        [
            pipe | {"tag": "thin", "thickness_mm": 3, "min_thickness_mm": 2.5},
            pipe | {"tag": "thick", "thickness_mm": 8.5, "min_thickness_mm": 2.5},
        ]
    )
    assert get_risk_range(run_study([pipe]), "L", "THICKNESS_ASSUMED") == approx((risks["thick"], risks["thin"]))
