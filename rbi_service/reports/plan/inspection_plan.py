"""The inspection plan: the work that a run requires, sorted by due date."""

import numpy as np
import pandas as pd

from rbi_service.engine.planning.guidance import GUIDANCE_INPUTS, InspectionTask, list_inspection_tasks
from rbi_service.reports.formatting.alerts import DATA_ALERTS
from rbi_service.reports.plan.kind_actions import KIND_ACTION_COLUMNS, adapt_task_to_floor, is_tank_floor
from rbi_service.reports.plan.work_lines import list_work_lines, remove_repeated_reasons
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.comparison import find_text_indices, take_rows_or_blank
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.core.warnings import has_flag, parse_flags
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.site_tables import ITEM_TABLES_BY_KIND
from rbi_service.schema.results.run import COMPONENT_KIND, RESULTS


def _get_result_columns(*names: str) -> tuple[Column, ...]:
    return tuple(RESULTS[name] for name in names)


PLAN_INPUT_COLUMNS = ("tag", *GUIDANCE_INPUTS)
"""The register columns that `build_plan_rows` requires."""

PLAN = Table(
    "plan",
    (
        Column("due_date", "date", "The next inspection date; today for an undated item with an alert or to mitigate."),
        *_get_result_columns("tag", "kind", "cmms_id", "unit", "equipment", "description", "component_type", "loop"),
        *_get_result_columns("plan_status"),
        Column("below_min_thickness", "boolean", "The wall is at or below its minimum."),
        Column("overdue", "boolean", "A code date has passed."),
        Column("action", "text", "What to do, in words."),
        *_get_result_columns("plan_action", "plan_actions"),
        *_get_result_columns("required_effectiveness", "required_by_mechanism", "target_date", "governing_target"),
        *_get_result_columns(
            "next_inspection_date", "next_inspection_basis", "code_thickness_date", "code_external_date"
        ),
        *_get_result_columns("rank", "risk_level", "risk_m2_per_year", "ranking_risk_m2_per_year"),
        *_get_result_columns("plan_risk_without_m2_per_year", "plan_risk_with_m2_per_year"),
        *_get_result_columns("governing_mechanism", "governing_cml", "remaining_life_y", "rate_within_scatter"),
        *_get_result_columns("flare_zones", "flare_flux_kw_m2", "flare_noise_db", "warnings"),
    ),
)
PLAN_RESULT_COLUMNS = (*PLAN.columns_by_name, "guidance_inputs")
"""The result columns that `build_plan_rows` requires."""
WORK_COLUMN = Column(
    "work",
    "list",
    "The inspections due on the target date, each with a typical way to earn its grade.",
    fields=build_response_columns(InspectionTask),
)


def list_planned_tasks(result: Record, inputs: Record) -> list[InspectionTask]:
    """List the inspections that `result` requires, with the methods that suit the guidance `inputs`."""
    tasks = list_inspection_tasks(result["required_by_mechanism"] or {}, inputs)
    return list(map(adapt_task_to_floor, tasks)) if is_tank_floor(result) else tasks


def format_plan_action(result: Record, inputs: Record) -> str:
    """Format the planned work of one item as a few sentences."""
    tasks = [] if result["kind"] in ITEM_TABLES_BY_KIND else list_planned_tasks(result, inputs)
    return " ".join(line.full_text for line in remove_repeated_reasons(list_work_lines(result, tasks)))


def _format_plan_actions(rows: pd.DataFrame) -> pd.Series:
    """Format the action of each of `rows`, once per distinct combination of the columns that it depends on."""
    key_columns = ["plan_status", "next_inspection_basis", "required_by_mechanism", "rate_within_scatter", "warnings"]
    key_columns += ["kind", "plan_actions", *GUIDANCE_INPUTS, *KIND_ACTION_COLUMNS]
    # A component's text does not depend on these columns, so blanking them reduces the number of cases.
    rows = rows.assign(**{name: rows[name].mask(rows["kind"].eq(COMPONENT_KIND)) for name in KIND_ACTION_COLUMNS})
    case_index = rows.groupby(key_columns, dropna=False, sort=False).ngroup().to_numpy()
    distinct_cases = to_records(rows[key_columns].take(np.unique(case_index, return_index=True)[1]), RESULTS)
    return pd.Series(
        pd.array([format_plan_action(case, case) for case in distinct_cases], dtype="str").take(case_index), rows.index
    )


def build_plan_rows(results: pd.DataFrame, components: pd.DataFrame, today: str) -> pd.DataFrame:
    """Build a row for every item with work due, with its guidance inputs.

    The rows are sorted by `due_date`, then `below_min_thickness` first, then `rank`.
    """
    register = COMPONENTS.add_missing_columns(components)
    inputs = take_rows_or_blank(register[list(GUIDANCE_INPUTS)], find_text_indices(register["tag"], results["tag"]))
    for entry, row_mask in parse_flags(results["guidance_inputs"]).items():
        name, _, value = entry.partition(":")
        inputs[name] = inputs[name].mask(row_mask, value)
    rows = results.assign(
        **inputs.set_axis(results.index),
        below_min_thickness=has_flag(results["warnings"], "BELOW_MIN_THICKNESS"),
        overdue=has_flag(results["warnings"], "OVERDUE"),
    )
    has_data_alert = np.any([has_flag(results["warnings"], code) for code in DATA_ALERTS], axis=0)
    is_urgent = rows["plan_status"].isin(["mitigate", "consequence_driven"]) | has_data_alert
    is_due_today = rows["next_inspection_date"].isna() & is_urgent
    column_names = [*PLAN.columns_by_name, *GUIDANCE_INPUTS]
    rows = rows[[name for name in column_names if name not in ("due_date", "action")]]
    rows = rows.assign(due_date=rows["next_inspection_date"].mask(is_due_today, np.datetime64(today, "s")))
    rows = rows.dropna(subset="due_date").sort_values(
        ["due_date", "below_min_thickness", "rank"], ascending=[True, False, True]
    )
    return rows.assign(action=_format_plan_actions(rows))[column_names].reset_index(drop=True)


def build_plan_records(rows: pd.DataFrame) -> list[Record]:
    """Convert plan `rows` to records, replacing the guidance inputs with the `work` list."""
    plan_items = to_records(rows, PLAN)
    for item in plan_items:
        item["work"] = list_planned_tasks(item, {name: item.pop(name) for name in GUIDANCE_INPUTS})
    return plan_items
