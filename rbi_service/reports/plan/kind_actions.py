"""The text of the planned work for valves, bundles and tank floors."""

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.planning.guidance import InspectionTask
from rbi_service.schema.core.records import Record

KIND_ACTION_COLUMNS = ("component_type", "plan_action", "required_effectiveness", "governing_target")
"""The result columns that these texts depend on, in addition to those of a component's text."""
FLOOR_CODE_WORK = "Internal inspection for API 653."
FLOOR_ADVICE = {"consequence_driven": "Inspection cannot meet the risk target: fit a barrier, or find leaks sooner."}
"""Keyed by plan status, where a floor's advice differs from a component's."""
_FLOOR_CAVEATS = {
    "GROUND_ASSUMED": "Its ground is assumed: give the soil and the groundwater before acting on this.",
    "FLOOR_RATE_ESTIMATED": "No graded scan shows its rate: repair nothing on the estimate.",
}
VALVE_FAULT_TEXTS = {
    "failed": "It failed to open and no repair is on record: overhaul or replace it now.",
    "high_pop": "It popped too far above its set pressure and no repair is on record: overhaul or replace it now.",
    "leaked": "It leaked and no repair is on record: overhaul or replace it now.",
}
"""Keyed by `governing_target`."""


def is_tank_floor(result: Record) -> bool:
    return result["kind"] == "tank" and result["component_type"] == "TANKBOTTOM"


def adapt_task_to_floor(task: InspectionTask) -> InspectionTask:
    """Give a thinning `task` the floor method: unlike a wall, a floor cannot be measured from outside."""
    if task["mechanism"] != "thinning":
        return task
    method = read_coefficient_table("tank_floor_guidance").set_index("effectiveness")["method"][task["effectiveness"]]
    return {**task, "damage": "floor corrosion", "method": method, "alternative": None}


def list_floor_caveats(result: Record) -> list[str]:
    """List the assumptions to confirm before a tank is taken out of service for its risk."""
    is_due = result["plan_status"] in ("mitigate", "consequence_driven", "inspect")
    return [caveat for code, caveat in _FLOOR_CAVEATS.items() if is_due and code in result["warnings"]]


def list_valve_actions(result: Record) -> list[str]:
    warnings, sentences = result["warnings"], []
    is_due_for_repair = result["governing_target"] in (*VALVE_FAULT_TEXTS, "failed_check")
    if fault_text := VALVE_FAULT_TEXTS.get(result["governing_target"]):
        sentences.append(fault_text)
    elif "FAILED_NOT_REPAIRED" in warnings:
        sentences.append("It leaked and no repair is on record.")
    if "VALVE_CHECK_FAILED" in warnings:
        sentences.append("It is too small for a load, or set too high: see its finding, then resize or reset it.")
    elif result["plan_status"] == "mitigate" and not is_due_for_repair:
        sentences.append("Even a yearly overhaul misses the target: check its loads and costs, then lower the demand.")
    if result["plan_action"]:
        reason = "for its interval" if result["next_inspection_basis"] == "code_test" else "to hold the risk target"
        reason_suffix = "" if is_due_for_repair else f", {reason}"
        sentences.append(f"Pop test it on the bench as received, then overhaul it{reason_suffix}.")
    if "NO_RELIEF_LOAD" in warnings and result["governing_target"] and not is_due_for_repair:
        sentences.append("Its target date rests on an assumed load: give its causes of relief first.")
    if "PROTECTED_DF_DEFAULT" in warnings and result["plan_status"] == "insufficient_data":
        sentences.append("Too little is known of what it protects: collect that component's wall, date and rate.")
    return sentences


def list_bundle_actions(result: Record) -> list[str]:
    if result["governing_target"] == "failed":
        return ["A tube has failed and no repair is on record: replace the bundle, or record the repair."]
    if result["plan_action"] == "replace":
        return ["Replace the bundle: it is not expected to last another run, or keeping it costs more."]
    inspection_text = f"Pull the bundle and inspect its tubes, to grade {result['required_effectiveness']}."
    assumed_life_text = "Its life is assumed: collect its history, or give a life."
    is_life_assumed = "BUNDLE_LIFE_ASSUMED" in result["warnings"]
    return [inspection_text] * bool(result["plan_action"]) + [assumed_life_text] * is_life_assumed
