"""The inputs, result tables and totals of a campaign."""

from typing import Annotated, TypedDict

from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.response_types import IsoDate
from rbi_service.schema.inputs.damage import GRADES, get_mechanism_label
from rbi_service.schema.results.run import KIND_COLUMN, RESULTS

PLANNED_GRADES = GRADES[:-1]
VALVE_OVERHAUL, TANK_INTERNAL = "valve_overhaul", "tank_internal"
BUNDLE_INSPECTION, BUNDLE_REPLACEMENT = "bundle_inspection", "bundle_replacement"
EQUIPMENT_WORK_LABELS = {
    VALVE_OVERHAUL: "valve test and overhaul",
    TANK_INTERNAL: "tank floor inspection",
    BUNDLE_INSPECTION: "bundle inspection",
    BUNDLE_REPLACEMENT: "bundle replacement",
}
"""The label of each type of work on a valve, a tank floor or a bundle. Its key takes the place of a mechanism."""
RENEWAL_WORK = (VALVE_OVERHAUL, BUNDLE_REPLACEMENT)
"""The types of work that are either done or not done, so their grade is always A."""
GRADE_COLUMN = Column("grade", "choice", "A is best.", choices=PLANNED_GRADES)
_GRADES_COLUMN = Column(
    "grades", "mapping", f"The grade of each mechanism, or of: {', '.join(EQUIPMENT_WORK_LABELS)}.", item=GRADE_COLUMN
)
MAX_LISTED_TAGS = 10_000

CAMPAIGN_INPUTS = (
    Column("date", "date", "The day of the work, on or after the assessment date.", required=True),
    Column("until", "date", "The next chance to do such work.", required=True),
    Column(
        "budget",
        "number",
        "In the site's currency. Without one, the cheapest scope that holds every target.",
        at_least=0,
    ),
    Column("filter", "object", "Which components, by the filters of the ranking, tag or inventory_group."),
    Column(
        "include",
        "mapping",
        "For some tags, each mechanism's least grade.",
        item=_GRADES_COLUMN,
        max_items=MAX_LISTED_TAGS,
    ),
    Column(
        "exclude", "list", "The tags to leave alone.", item=Column("tag", "text", "A tag."), max_items=MAX_LISTED_TAGS
    ),
    Column("code_work", "boolean", "Also do the code inspections that fall due by until.", default=True),
)

SCOPE_REASONS = {
    "must_measure": "Wall nears its minimum.",
    "code_thickness": "Code thickness due.",
    "code_external": "Code external due.",
    "failed_test": "Failed its test, and is not repaired.",
    "leaked_in_test": "Leaked in its test, and is not repaired.",
    "failed_check": "Too small, or set too high: resize or reset it.",
    "tubes_failed": "A tube failed, and is not repaired.",
    "target_date": "Target date falls due.",
    "code_test": "Test interval runs out.",
    "code_internal": "Code internal due.",
    "pinned": "Pinned.",
    "holds_target": "Needed to hold its target.",
    "best_effort": "Cannot hold its target: main damage gets an A.",
    "avoids_risk": "Chosen for the risk that it avoids.",
    "spare_budget": "Spare budget adds work of little gain.",
}
"""The message for each reason why an item is in the scope."""
OVER_TARGET_REASONS = ("needs_repair", "not_holdable", "short_of_money")
WORK_PACK_HEADER = "Work asked for"
"""The header by which an import recognises a work pack."""
OUTSTANDING_STATUSES = ("open", "short", "deferred")
ITEM_STATUSES = (*OUTSTANDING_STATUSES, "done", "removed")

IDENTIFYING_RESULT_COLUMNS = tuple(
    RESULTS[name] for name in ("tag", "cmms_id", "unit", "equipment", "description", "rank", "plan_status")
)
"""The result columns that identify a component in a campaign's lists."""

CAMPAIGN_ITEMS = Table(
    "campaign-items",
    (
        *IDENTIFYING_RESULT_COLUMNS,
        KIND_COLUMN,
        _GRADES_COLUMN,
        Column(
            "readings_needed",
            "list",
            "The work that is not done without a thickness at each location.",
            item=Column("work", "text", "A key of grades."),
        ),
        Column("cost", "number", "Of its work, without access."),
        Column("access_cost", "number", "Its equipment's, on the first of that equipment's items and 0 on the rest."),
        Column("placeholder_cost", "boolean", "The cost rests on an invented price."),
        Column("benefit", "number", "The risk that it avoids until the next chance; 0 for a valve, floor or bundle."),
        Column("required", "boolean", "No budget leaves it out."),
        Column("holds", "boolean", "With this work it stays within its target until the next chance."),
        Column(
            "reasons",
            "list",
            "Why it is in.",
            item=Column("reason", "choice", "A reason.", choices=tuple(SCOPE_REASONS)),
        ),
        Column("why", "text", "The same, in words."),
        Column("guidance_inputs", "mapping", "What decides the technique.", item=Column("value", "text", "A word.")),
    ),
)
_PROGRESS_COLUMNS = (
    Column(
        "status",
        "choice",
        "short: worked on, but not as asked. removed: not done, and no longer in the register.",
        choices=ITEM_STATUSES,
    ),
    Column("status_note", "text", "Why it is short, or why a row of its history does not count."),
    Column("in_register", "boolean", "False once it has been removed or retired, even if its work was done."),
    Column("deferred_to", "date", "The new date, if it was deferred."),
    Column("deferral_reason", "text", "Why it was deferred."),
    Column("deferred_by", "text", "Who deferred it."),
    Column("added_risk", "number", "What the delay adds, in the unit of the benefit; null if its risk is not known."),
)
WORK_LIST = Table("work-list", (*CAMPAIGN_ITEMS, *_PROGRESS_COLUMNS))
OVER_TARGET_ITEMS = Table(
    "campaign-over-target",
    (
        *IDENTIFYING_RESULT_COLUMNS,
        KIND_COLUMN,
        Column("reason", "choice", "The first that applies.", choices=OVER_TARGET_REASONS),
        Column("on_estimate", "boolean", "Only an estimated rate says that it needs repair: measure it first."),
        Column("excluded", "boolean", "A planner dropped it, so no inspection was tried."),
    ),
)
CANNOT_WAIT_ITEMS = Table(
    "campaign-cannot-wait",
    (*IDENTIFYING_RESULT_COLUMNS, RESULTS["next_inspection_date"], RESULTS["next_inspection_basis"]),
)
CAMPAIGN_LOCATIONS = Table(
    "campaign-locations",
    (
        RESULTS["tag"],
        Column("mechanism", "text", "The mechanism or the work whose readings are taken there."),
        Column("cml", "text", "Blank for the unnamed location."),
        Column("thickness_mm", "number", "The newest reading."),
        Column("min_thickness_mm", "number", "The required wall."),
        Column("set_pressure_kpag", "number", "A valve's."),
    ),
)


def get_work_label(work_key: str) -> str:
    """Return the display label of `work_key`, a key of an item's `grades`."""
    return EQUIPMENT_WORK_LABELS.get(work_key) or get_mechanism_label(work_key)


class CurvePoint(TypedDict):
    budget: float
    cost: Annotated[float, "What the best scope for that budget costs."]
    benefit: Annotated[float, "The most that the budget avoids, with required work done and targets set aside."]
    benefit_holding_targets: Annotated[float | None, "The most with every target held; null below cost_to_hold."]
    benefit_by_rank: float
    benefit_by_rank_after_required: float


class CampaignCounts(TypedDict):
    components: Annotated[int, "In the filter."]
    items: int
    over_target: int
    cannot_wait: int
    insufficient_data: int
    skipped: Annotated[int, "Rows of components, valves and bundles that were not assessed, and may be in the filter."]


class CampaignTotals(TypedDict):
    rbi_date: Annotated[IsoDate, "The assessment date of the run."]
    cost: Annotated[float, "Of the scope, with access."]
    access_cost: Annotated[float, "The part of the cost that is access."]
    benefit: Annotated[float, "The risk avoided: the yearly risk that the site ranks by, summed from date to until."]
    benefit_unit: Annotated[str, "m², or USD for a site that ranks by financial risk."]
    benefit_bound: Annotated[float, "No scope that the rules allow for this budget avoids more."]
    benefit_by_rank: Annotated[
        float, "What the same cost buys in A grades down the ranking, with no required inspections."
    ]
    benefit_by_rank_after_required: Annotated[float, "The same, once the required work is paid for."]
    least_cost: Annotated[float, "Of the required work alone."]
    cost_to_hold: Annotated[float, "Of the cheapest scope that holds every target that can be held."]
    cost_of_most_benefit: Annotated[
        float | None, "Of a scope by the same rules with 99 % of the benefit; null unless the budget is well past that."
    ]
    counts: CampaignCounts
    warnings: list[str]
    excluded_required: Annotated[list[str], "The dropped tags that have required work."]
    skipped: Annotated[list[str], "The first tags of the rows that were not assessed."]
    curve: list[CurvePoint]
