"""Compute the damage factors and the plan of cases that supply their own failure frequency and consequence."""

import numpy as np
import pandas as pd

from rbi_service.engine.corrosion.loops import fill_from_loops
from rbi_service.engine.damage.damage_pipeline import assess_component_damage
from rbi_service.engine.equipment.kind import index_history_by_item
from rbi_service.engine.intermediate_values import collect_array_fields, to_column_series
from rbi_service.engine.planning.forecast import RiskModel
from rbi_service.engine.planning.planning_pipeline import build_inspection_plan
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.risk import build_impact, compute_management_factor, compute_risk
from rbi_service.importer.rows.upload import read_upload
from rbi_service.schema.core.problems import has_errors
from rbi_service.schema.core.records import to_records
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.results.run import RESULTS
from rbi_service.schema.validation.settings import parse_run_settings
from tests.support.cases import assess_in_batches, load_reference_cases
from tests.support.equipment import RUN_SETTINGS

SUPPLIED_RISK_INPUTS = ("gff_total", "consequence_area_m2", "financial_consequence")


def parse_rows(rows, table):
    """Parse `rows` as an upload of `table`, which must have no errors."""
    upload = read_upload(pd.DataFrame(rows, columns=None if rows else [table.key[0]]), table)
    assert not has_errors(upload.collector.list_problems()), upload.collector.list_problems()
    return table.add_missing_columns(upload.rows)


def _merge_cases(cases):
    """Return the components and inspections of `cases` as one site, with unique tags and loop names."""
    components, inspections, loops = [], [], []

    def prefix_loop_name(row, tag):
        return row | {"loop": f"{tag} {row['loop']}"} if "loop" in row else row

    for index, case in enumerate(cases):
        tag = f"T-{index}"
        inputs = {name: value for name, value in case["input"].items() if name not in SUPPLIED_RISK_INPUTS}
        components.append({"fluid": "Water"} | prefix_loop_name(inputs, tag) | {"tag": tag})
        inspections += [row | {"tag": tag} for row in case["inspections"]]
        loops += [prefix_loop_name(row, tag) for row in case.get("loops", [])]
    rows = parse_rows(components, COMPONENTS)
    if any("loop" in row for row in components):
        rows = fill_from_loops(rows, parse_rows(loops, LOOPS))
    return rows, parse_rows(inspections, INSPECTIONS)


def assess_probability_batch(cases, setting_values):
    """Return the results of `cases`, in order, from one assessment with `setting_values`."""
    settings = parse_run_settings(setting_values)
    frequency, area, cost = (
        np.array([case["input"].get(name) for case in cases], dtype=float) for name in SUPPLIED_RISK_INPUTS
    )
    components, inspections = _merge_cases(cases)
    register, impact = RegisterColumns(components, settings), build_impact(area, cost)
    state = assess_component_damage(register, index_history_by_item(inspections, register.get_series("tag")))
    model = RiskModel(state.damage, frequency, np.full(len(cases), compute_management_factor(settings)), impact)
    risk, inspection_plan = (
        compute_risk(model.pof_per_df * state.damage_factor, impact, settings),
        build_inspection_plan(state, model),
    )
    values = {
        **state.collect_intermediate_values(),
        **collect_array_fields(model, impact, risk, inspection_plan, inspection_plan.schedule),
    }
    cells = {column.name: to_column_series(values[column.name], column) for column in RESULTS if column.name in values}
    return to_records(
        RESULTS.add_missing_columns(pd.DataFrame(cells | register.row_warnings.build_result_columns())), RESULTS
    )


def assess_reference_cases(file_stem):
    """Return the results of a file's reference cases by name, except the cases that expect an error."""
    cases = [case for case in load_reference_cases(file_stem) if "error" not in case]
    return assess_in_batches(cases, assess_probability_batch)


def build_probability_case(name, inputs, inspections=(), loop=None):
    """Build a case in the format of the reference cases, with a fixed failure frequency and consequence area."""
    return {
        "name": name,
        "input": {"gff_total": 3.06e-5, "consequence_area_m2": 1} | inputs | ({"loop": "CL-1"} if loop else {}),
        "inspections": list(inspections),
        "loops": [{"loop": "CL-1", **loop}] if loop else [],
        "settings": RUN_SETTINGS,
    }
