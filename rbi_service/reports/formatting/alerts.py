"""Labels and notices for the alerts that are displayed separately from a component's other warnings."""

from rbi_service.schema.core.records import Record

DATA_ALERTS = {
    "WALL_GREW": "Wall grew",
    "NEW_WALL_DOUBTFUL": "Doubtful new wall",
    "CML_NOT_READ": "Location not read",
    "CML_RESPELT": "Location respelt",
    "EXTERNAL_RATE_MEASURED": "External loss",
    "ALLOWANCE_USED_UP": "Allowance used up",
    "PHASE_IMPLAUSIBLE": "Phase cannot be",
    "PROTECTED_NOT_FOUND": "Protected tag not found",
    "SET_BELOW_OPERATING": "Set below operating",
    "POP_DOUBTFUL": "Doubtful pop",
    "PASS_OVERRULED": "Pass overruled",
    "VALVE_DATA_CONFLICT": "Rows disagree",
    "PLUGGED_TUBES_UNEXPLAINED": "Plugs unexplained",
    "TANK_FLOOR_MISSING": "No floor",
    "TUBE_WALL_GREW": "Tube wall grew",
}
"""The short label of each alert code about input data."""

DAMAGE_ALERTS = {
    "CRACKS_REMAIN": "Cracks remain",
    "BELOW_MDMT": "Below MDMT",
    "FAILED_NOT_REPAIRED": "Not repaired",
    "VALVE_CHECK_FAILED": "Valve check failed",
}
"""The labels of the damage review, valve and bundle alerts that are as severe as a wall below its minimum."""

NO_HISTORY_NOTICE = (
    "No inspection is on record for this site. A code date then counts from the day in service, and may look overdue "
    "for that reason alone; with no such day there is none. Load the inspection history, or plan a first survey."
)
REPEAT_READING_NOTICE = (
    "Its rate rests on a loss that the scatter of readings could explain: read the wall again first."
)


def needs_repeat_reading(result: Record) -> bool:
    """Return whether the rate in `result` is within the reading scatter and the plan requires thinning work."""
    return bool(result["rate_within_scatter"]) and "thinning" in (result["required_by_mechanism"] or {})
