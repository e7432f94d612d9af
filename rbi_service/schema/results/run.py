"""The columns of a run's results."""

from dataclasses import replace
from typing import Annotated, TypedDict

from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.response_types import IsoDate, build_response_columns
from rbi_service.schema.inputs.bundles import BUNDLE_RESULTS, BUNDLE_TYPE
from rbi_service.schema.inputs.components import DESCRIPTIVE_COLUMNS
from rbi_service.schema.inputs.corrosion import LOOP_COLUMN
from rbi_service.schema.inputs.damage import GRADES
from rbi_service.schema.inputs.flares import RECEPTORS
from rbi_service.schema.inputs.frequencies import HOLE_SIZES
from rbi_service.schema.inputs.identity import TAG
from rbi_service.schema.inputs.mechanism_columns import MECHANISM_RESULTS
from rbi_service.schema.inputs.settings import CONSEQUENCE_CATEGORIES, RISK_LEVELS
from rbi_service.schema.inputs.tanks import TANK_RESULTS
from rbi_service.schema.inputs.valves import VALVE_CHECKS, VALVE_LOADS, VALVE_RESULTS, VALVE_TYPE
from rbi_service.schema.results.review import ESTIMATE_RESULTS, REVIEW_RESULTS

WARNINGS_COLUMN = Column("warnings", "list", "Warning codes, sorted.")
_ASSUMED_COLUMN = Column("assumed", "list", "The inputs that were blank, mattered, and took a default.")

HOLE_AREA_COLUMNS = (
    Column("flammable_damage_area_m2", "number", "Area in which fire or explosion damages equipment."),
    Column("flammable_injury_area_m2", "number", "Area in which fire or explosion injures people."),
    Column("toxic_area_m2", "number", "Area of toxic injury."),
    Column("nonflammable_area_m2", "number", "Area in which steam, acid or caustic injures people."),
)

_FLARE_EXPOSURE_RESULTS = (
    Column("flare_flux_kw_m2", "number", "Every flare's flux in its worst wind, added, and the largest sun once."),
    Column("flare_noise_db", "number", "Every flare's noise, added as energy; in dB(A) if noise_model is spectrum."),
)

_FLARE_ZONES = Column("flare_zones", "list", "The highest radiation and noise zone of each flare that it stands in.")

_PLUME_WARNINGS = Column("plume_warnings", "list", "Warning codes about plumes, sorted.")
_TOXIC_DISTANCE = Column(
    "toxic_distance_m",
    "number",
    "How far its cloud stays above toxic_endpoint in plume_weather. Over 10 km is extrapolation.",
)
_PLUME_RESULTS = (
    _TOXIC_DISTANCE,
    Column("toxic_substance", "text", "The substance that reaches that far."),
    Column("toxic_endpoint_ppm", "number", "That substance's endpoint."),
    Column("receptor_risk_per_year", "number", "The largest individual risk that it puts on any receptor."),
)

_RISK_RESULTS = (
    Column("risk_level", "choice", "The level of its cell in the risk matrix.", choices=RISK_LEVELS),
    Column("risk_m2_per_year", "number", "Probability of failure times consequence area."),
    Column(
        "ranking_risk_m2_per_year",
        "number",
        "POF times the equivalent area, and a valve's leak risk as an area. For a component, its area risk.",
    ),
    Column("financial_risk_per_year", "number", "Probability of failure times financial consequence."),
    Column(
        "counted_risk_m2_per_year",
        "number",
        "Its part of the total area risk. Valves that share an event count it once.",
    ),
    Column("counted_financial_risk_per_year", "number", "Its part of the total financial risk."),
    Column("pof_per_year", "number", "Probability of failure."),
    Column("probability_category", "integer", "Its row in the risk matrix, 1 to 5.", at_least=1, at_most=5),
    Column("consequence_area_m2", "number", "The larger of the damage area and the injury area."),
    Column(
        "equivalent_area_m2", "number", "The area, or the cost as an area where there is none; null for a component."
    ),
    Column("consequence_category", "choice", "Its column in the risk matrix.", choices=CONSEQUENCE_CATEGORIES),
    Column("damage_factor", "number", "The total damage factor used."),
)

_CONSEQUENCE_RESULTS = (
    Column("method", "text", "The edition of the consequence method."),
    Column("component_class", "text", "Its row in the frequency and cost tables."),
    Column("fluid", "text", "The representative fluid, by the table's name."),
    Column("final_phase", "text", "The phase in the open air."),
    Column(
        "checked_pressure_kpaa",
        "number",
        "Where the phase is assumed or implausible: the pressure, with any liquid head.",
    ),
    Column(
        "vapour_pressure_kpaa",
        "number",
        "There, the fluid's vapour pressure; null if it is too hot to be liquid at all.",
    ),
    Column("heat_capacity_ratio", "number", "The ratio used; null for a liquid."),
    Column("mass_kg", "number", "The mass used, given or estimated."),
    Column("generic_frequency_per_year", "number", "The four holes' frequencies, added."),
    *HOLE_AREA_COLUMNS,
    Column("injury_area_m2", "number", "The largest of the three injury areas."),
    Column("repair_cost", "number", "Repair of the component itself."),
    Column("surrounding_damage_cost", "number", "Damage to the equipment around it."),
    Column("outage_days", "number", "Days to repair both."),
    Column("production_loss_cost", "number", "Production lost in those days."),
    Column("injury_cost", "number", "Cost of injuries."),
    Column("environmental_cost", "number", "Clean-up of the spill."),
    Column("financial_consequence", "number", "The five costs, added."),
    Column("financial_category", "choice", "The band of the financial consequence.", choices=CONSEQUENCE_CATEGORIES),
)

_DAMAGE_RESULTS = (
    Column("governing_mechanism", "text", "The mechanism with the greatest damage factor, or supplied."),
    Column("thinning_df", "number", "From internal thinning; 1 if that is not assessed."),
    Column("external_df", "number", "The greater of external corrosion and external chloride cracking."),
    Column("cracking_df", "number", "The greatest of the other cracking mechanisms."),
    Column("other_df", "number", "The factors for hydrogen attack, brittle fracture and fatigue, added."),
    *MECHANISM_RESULTS,
    Column("remaining_life_y", "number", "Until the wall reaches its minimum."),
    Column(
        "governing_cml",
        "text",
        "The location read furthest below its minimum, else the first to reach it; null if it has no name.",
    ),
    Column("cml_count", "integer", "How many named locations have a series of readings."),
    Column(
        "rate_within_scatter",
        "boolean",
        "The governing rate rests on a loss that scatter could explain, so read the wall again before acting on it.",
    ),
)

PLAN_STATUSES = ("mitigate", "consequence_driven", "inspect", "measure_first", "insufficient_data", "within_target")
INSPECTION_BASES = ("target", "code_thickness", "code_external", "code_test")
PLAN_ACTIONS = ("overhaul", "inspect", "replace")

_PLAN_RESULTS = (
    Column(
        "plan_status",
        "choice",
        "What the plan asks for. measure_first rests on an estimate; insufficient_data is not a clean bill.",
        choices=PLAN_STATUSES,
    ),
    Column(
        "plan_action",
        "choice",
        "What is to be done to a valve or a bundle; null for other kinds.",
        choices=PLAN_ACTIONS,
    ),
    Column("next_inspection_date", "date", "The earliest of the target and code dates, and not before today."),
    Column("next_inspection_basis", "choice", "Which of those it is.", choices=INSPECTION_BASES),
    Column("target_date", "date", "When a target is reached. The required grades are due then."),
    Column("governing_target", "text", "Which target that is."),
    Column("required_effectiveness", "choice", "The best of the required grades.", choices=GRADES),
    Column(
        "required_by_mechanism",
        "mapping",
        "The least grade for each mechanism.",
        item=Column("grade", "choice", "A grade.", choices=GRADES),
    ),
    Column("df_limit", "number", "The damage factor that the targets allow."),
    Column("plan_df_without", "number", "The damage factor on the plan date, with no inspection."),
    Column("plan_df_with", "number", "The same, with the required inspections."),
    Column("plan_risk_without_m2_per_year", "number", "The area risk on the plan date, with no inspection."),
    Column("plan_risk_with_m2_per_year", "number", "The same, with the required inspections."),
    Column("code_thickness_date", "date", "When API 510 or API 570 asks for thickness readings."),
    Column("code_external_date", "date", "When it asks for an external inspection."),
    Column("has_history", "boolean", "Any inspection of it is on record. Without one, code dates count from new."),
    Column(
        "guidance_inputs",
        "mapping",
        "The inputs of its inspection guidance that came from its loop or from an estimate.",
        item=Column("value", "text", "An input's value."),
    ),
)

RISK_COLUMNS = {"area": "risk_m2_per_year", "financial": "financial_risk_per_year"}
"""The column of an item's risk, for each value of the `rank_by` setting."""
RANKING_RISK_COLUMNS = {"area": "ranking_risk_m2_per_year", "financial": "financial_risk_per_year"}
"""The column that determines the rank, for each value of the `rank_by` setting."""
COUNTED_RISK_COLUMNS = {name: f"counted_{name}" for name in RISK_COLUMNS.values()}
"""For each of the `RISK_COLUMNS`, the column that holds an item's contribution to the site's total."""
RANK_COLUMN = Column("rank", "integer", "1 is the highest risk. Ties go to the higher POF, then to the tag.")

COMPONENT_KIND = "component"
ITEM_KINDS = (COMPONENT_KIND, "valve", "tank", "bundle")
KIND_COLUMN = Column(
    "kind", "choice", "The model that assessed it. A tank without the tank model is a component.", choices=ITEM_KINDS
)
RANKING_SUBSTITUTE_COLUMNS = {
    "consequence_area_m2": "equivalent_area_m2",
    "risk_m2_per_year": "ranking_risk_m2_per_year",
}
"""The column that is displayed instead of each of two results when a run has valves, tanks or bundles."""


def _add_equipment_type_choices(column: Column) -> Column:
    """Add the valve and bundle types to the choices of `component_type`. Any other `column` is returned unchanged."""
    if column.name != "component_type":
        return column
    help_text = f"{column.help} A valve is {VALVE_TYPE}, and a bundle {BUNDLE_TYPE}."
    return replace(column, help=help_text, choices=(*column.choices, VALVE_TYPE, BUNDLE_TYPE))


RESULTS = Table(
    "results",
    (
        RANK_COLUMN,
        TAG,
        KIND_COLUMN,
        *(_add_equipment_type_choices(column) for column in DESCRIPTIVE_COLUMNS if column is not TAG),
        LOOP_COLUMN,
        *_RISK_RESULTS,
        *_PLAN_RESULTS,
        *_DAMAGE_RESULTS,
        *ESTIMATE_RESULTS,
        *REVIEW_RESULTS,
        *_CONSEQUENCE_RESULTS,
        *_PLUME_RESULTS,
        *_FLARE_EXPOSURE_RESULTS,
        _FLARE_ZONES,
        WARNINGS_COLUMN,
        _PLUME_WARNINGS,
        _ASSUMED_COLUMN,
    ),
)
"""Every run has every column, whichever kinds of equipment it ranks."""

PLUME_RESULT_NAMES = frozenset(column.name for column in (*_PLUME_RESULTS, _PLUME_WARNINGS))
KIND_SPECIFIC_RESULT_NAMES = frozenset(
    column.name
    for column in (
        RESULTS["damage_factor"],
        *_PLAN_RESULTS,
        *_DAMAGE_RESULTS,
        *ESTIMATE_RESULTS,
        *REVIEW_RESULTS,
        *_CONSEQUENCE_RESULTS,
    )
) - {"plan_status", "next_inspection_date", "next_inspection_basis", "financial_consequence", "financial_category"}
"""The results that each kind of equipment either supplies or declares blank."""


HOLE_RESULTS = Table(
    "holes",
    (
        TAG,
        Column("hole", "choice", "The hole size.", choices=HOLE_SIZES),
        Column("diameter_mm", "number"),
        Column("generic_frequency_per_year", "number"),
        Column("release_rate_kg_s", "number"),
        Column("flow_regime", "text"),
        Column("release_type", "text"),
        Column("available_mass_kg", "number"),
        Column("adjusted_rate_kg_s", "number"),
        Column("duration_s", "number"),
        Column("released_mass_kg", "number"),
        Column("toxic_duration_s", "number"),
        *HOLE_AREA_COLUMNS,
        _TOXIC_DISTANCE,
    ),
    key=("tag", "hole"),
)

TOXIC_STREAMS = Table(
    "toxic-streams",
    (
        TAG,
        Column("substance", "text"),
        Column("stored_liquid", "boolean"),
        Column("mass_fraction", "number"),
        Column("temperature_k", "number"),
        Column("molecular_weight", "number"),
    ),
    key=("tag", "substance"),
)
"""With `HOLE_RESULTS`, all the stored data from which footprints and contours are later computed."""

KIND_RESULT_TABLES = {
    "valves": VALVE_RESULTS,
    "valve_loads": VALVE_LOADS,
    "tanks": TANK_RESULTS,
    "bundles": BUNDLE_RESULTS,
}
"""The kind-specific result tables, by public name. A run has only those that have rows."""

DETAIL_TABLES = {
    table.name: table for table in (HOLE_RESULTS, TOXIC_STREAMS, *KIND_RESULT_TABLES.values(), VALVE_CHECKS)
}
"""The result tables in which an item may have any number of rows. Each row has its item's tag."""


class ToxicContributor(TypedDict):
    tag: str
    toxic_exceedance_per_year: float
    individual_risk_per_year: float
    risk_reduction_per_year: Annotated[
        float | None, "What its planned inspections take off that risk on the plan date."
    ]
    next_inspection_date: IsoDate | None


RECEPTOR_PLUME_COLUMNS = (
    Column("toxic_exceedance_per_year", "number", "How often a cloud above toxic_endpoint covers it."),
    Column(
        "individual_risk_per_year",
        "number",
        "The chance of death from toxic leaks, for someone outdoors there all year.",
    ),
    Column(
        "worst_toxic_ratio",
        "number",
        "The greatest concentration over its endpoint, in plume_weather blowing towards it.",
    ),
    Column("worst_toxic_ppm", "number", "That concentration."),
    Column("worst_toxic_substance", "text", "Its substance."),
)

RECEPTOR_RESULTS = Table(
    "receptors",
    (
        *RECEPTORS,
        *_FLARE_EXPOSURE_RESULTS,
        Column("flux_passed", "boolean", "The flux is within its limit; null if that cannot be said."),
        Column("noise_passed", "boolean", "The noise is within its limit; null if that cannot be said."),
        Column("passed", "boolean", "False if either fails; null if a limit could not be judged."),
        *RECEPTOR_PLUME_COLUMNS,
        Column(
            "toxic_contributors",
            "list",
            "The 20 components that add the most risk.",
            fields=build_response_columns(ToxicContributor),
        ),
        WARNINGS_COLUMN,
        _PLUME_WARNINGS,
        _ASSUMED_COLUMN,
    ),
)
