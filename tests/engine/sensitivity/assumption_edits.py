"""Components that depend on one assumption each, and the manual edits that give the ends of its range."""

from typing import NamedTuple

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.sensitivity.study import assess_site_sensitivity
from tests.engine.input_rows import add_days
from tests.support.plant import assess_component_rows, build_component_row, build_component_site

STUDY_SETTINGS = {"rbi_date": "2026-06-01", "plumes": False}
COMPLETE_INPUTS = {
    "mass_kg": 500,
    "inventory_mass_kg": 5000,
    "detection": "B",
    "isolation": "B",
    "mitigation": "none",
    "in_service_date": "2000-01-01",
    "thickness_mm": 9,
    "min_thickness_mm": 4,
    "corrosion_rate_mm_y": 0.15,
    "rate_confidence": "medium",
    "thinning_type": "general",
    "deadleg": "no",
    "weld_efficiency": 1,
    "external_environment": "none",
    "material": "A106-B",
}
EXPOSED = {"external_environment": "severe", "corrosion_rate_mm_y": 0.01, "temperature_c": 60}
INSULATED = EXPOSED | {"insulation_type": "mineral_wool"}


def build_pipe(tag="L", *, omit=(), **inputs):
    """Build a component row from `COMPLETE_INPUTS` and `inputs`, without the columns in `omit`."""
    return {
        name: value for name, value in build_component_row(tag, **COMPLETE_INPUTS | inputs).items() if name not in omit
    }


def subtract_years(year_count):
    """Return the date that is `year_count` years before the assessment date."""
    return add_days(STUDY_SETTINGS["rbi_date"], -int(year_count * 365.25))


def run_study(components, **tables):
    site = build_component_site(components, STUDY_SETTINGS, **tables)
    return assess_site_sensitivity(site, assess_site(site).results)


def compute_risks_by_tag(components, **tables):
    return {row["tag"]: row["risk_m2_per_year"] for row in assess_component_rows(components, STUDY_SETTINGS, **tables)}


def get_risk_range(study, tag, assumption):
    (row,) = study.swings.query("tag == @tag and assumption == @assumption").to_dict("records")
    return row["risk_low"], row["risk_high"]


class AssumptionEdit(NamedTuple):
    row: dict
    column_name: str
    end_values: list


ASSUMPTION_EDITS = {
    "INVENTORY_UNLIMITED": AssumptionEdit(build_pipe(omit=["inventory_mass_kg"]), "inventory_mass_kg", [500]),
    "AGE_ASSUMED": AssumptionEdit(
        build_pipe(omit=["in_service_date"]), "in_service_date", [subtract_years(10), subtract_years(50)]
    ),
    "THICKNESS_ASSUMED": AssumptionEdit(
        build_pipe(omit=["thickness_mm"], corrosion_rate_mm_y=0.06), "thickness_mm", [4.5, 10]
    ),
    "TMIN_ESTIMATED": AssumptionEdit(
        build_pipe(omit=["min_thickness_mm"], pressure_kpag=500), "min_thickness_mm", [1.75, 3.75]
    ),
    "DF_DEFAULT": AssumptionEdit(build_pipe(omit=["corrosion_rate_mm_y"]), "corrosion_rate_mm_y", [0.01, 0.25]),
    "NO_CORROSION_RATE": AssumptionEdit(
        build_pipe(omit=["corrosion_rate_mm_y"], htha_df=5), "corrosion_rate_mm_y", [0.01, 0.25]
    ),
    "ENVIRONMENT_ASSUMED": AssumptionEdit(
        build_pipe(omit=["external_environment"], **INSULATED), "external_environment", ["dry", "severe"]
    ),
    "EXTERNAL_NOT_ASSESSED": AssumptionEdit(
        build_pipe(omit=["external_environment"]), "external_environment", ["none", "moderate"]
    ),
    "SOUR_WITHOUT_H2S": AssumptionEdit(
        build_pipe(fluid="sour water", phase="liquid"), "toxics", ["H2S:0.001", "H2S:0.02"]
    ),
    "detection": AssumptionEdit(build_pipe(omit=["detection"]), "detection", ["A", "C"]),
    "isolation": AssumptionEdit(build_pipe(omit=["isolation"]), "isolation", ["A", "C"]),
    "mitigation": AssumptionEdit(build_pipe(omit=["mitigation"]), "mitigation", ["none", "deluge"]),
    "water_trap": AssumptionEdit(build_pipe(**INSULATED), "water_trap", ["no", "yes"]),
    "insulation_type": AssumptionEdit(build_pipe(**EXPOSED), "insulation_type", ["none", "unknown"]),
    "insulation_condition": AssumptionEdit(build_pipe(**INSULATED), "insulation_condition", ["good", "poor"]),
    "insulation_complexity": AssumptionEdit(build_pipe(**INSULATED), "insulation_complexity", ["low", "high"]),
    "coating_quality": AssumptionEdit(build_pipe(**INSULATED), "coating_quality", ["none", "high"]),
    "coating_date": AssumptionEdit(
        build_pipe(**INSULATED, coating_quality="high", in_service_date=subtract_years(12)),
        "coating_date",
        [subtract_years(5)],
    ),
    "rate_confidence": AssumptionEdit(build_pipe(omit=["rate_confidence"]), "rate_confidence", ["low", "high"]),
    "thinning_type": AssumptionEdit(
        build_pipe(omit=["thinning_type"], **INSULATED), "thinning_type", ["general", "local"]
    ),
    "deadleg": AssumptionEdit(build_pipe(omit=["deadleg"]), "deadleg", ["no", "yes"]),
    "weld_efficiency": AssumptionEdit(build_pipe(omit=["weld_efficiency"]), "weld_efficiency", [0.7, 1]),
    "cathodic_protection": AssumptionEdit(build_pipe(soil="severe"), "cathodic_protection", ["none", "instant_off"]),
    "soil_coating": AssumptionEdit(build_pipe(soil="severe"), "soil_coating", ["bare", "three_layer"]),
    "sulfur_wt_pct": AssumptionEdit(
        build_pipe(omit=["corrosion_rate_mm_y"], service="crude", temperature_c=300), "sulfur_wt_pct", [0.3, 3]
    ),
}
