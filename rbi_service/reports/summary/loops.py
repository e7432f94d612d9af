"""A run's results aggregated by corrosion loop."""

from typing import Annotated, TypedDict

import numpy as np
import pandas as pd

from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.records import Record, drop_blank_fields, to_records
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.results.run import RANKING_RISK_COLUMNS
from rbi_service.schema.results.summary import RiskShare

LOOP_COLUMNS = (
    *("loop", "plan_status", *RANKING_RISK_COLUMNS.values(), "estimated_rate_mm_y", "long_term_rate_mm_y"),
    *("short_term_rate_mm_y", "corrosion_mechanism", "active_mechanisms", "unknown_mechanisms", "assumed_inputs"),
)
"""The result columns that `summarise_loops` requires."""
Counts = dict[str, int]


class LoopResult(TypedDict):
    loop: str
    is_known: Annotated[bool, "False if components name it, but the loops table lacks it."]
    inputs: Annotated[Record, "Its row of the loops table."]
    components: int
    risk_share: RiskShare
    plan_statuses: Annotated[Counts, "How many of its components have each status."]
    corrosion_mechanisms: Annotated[Counts, "How many have each model as their fastest."]
    active_mechanisms: Annotated[Counts, "How many have each mechanism active."]
    unknown_mechanisms: Annotated[Counts, "How many have each undecided."]
    typical_inputs: Annotated[Counts, "How many depend on a typical or assumed value of each input."]
    estimated_rate_mm_y: Annotated[float | None, "The greatest among its components."]
    measured_rate_mm_y: Annotated[float | None, "The greatest long-term or short-term rate that their readings show."]
    measured_components: Annotated[int, "How many have a measured rate."]


def _count_values_by_loop(rows: pd.DataFrame, column: str) -> dict[str, Counts]:
    """Count each value of `column`, whose cells are values or lists of values, per loop; most frequent first."""
    list_counts = rows.groupby(["loop", column]).size().rename("count").reset_index()
    value_counts = list_counts.assign(value=list_counts[column].astype("str").str.split(ITEM_SEPARATOR)).explode(
        "value"
    )
    totals = value_counts[value_counts["value"] != ""].groupby(["loop", "value"])["count"].sum().reset_index()
    counts_by_loop: dict[str, Counts] = {}
    for loop, value, count in totals.sort_values("count", ascending=False, kind="stable").to_numpy().tolist():
        counts_by_loop.setdefault(loop, {})[value] = count
    return counts_by_loop


def _find_loop_rate_mm_y(rates: dict[str, float], loop: str) -> float | None:
    return None if np.isnan(rates.get(loop, np.nan)) else rates[loop]


def summarise_loops(results: pd.DataFrame, loops: pd.DataFrame, settings: Settings) -> list[LoopResult]:
    """Summarise `results` per loop, by descending fraction of the risk. Loops without components are included."""
    rows = results[list(LOOP_COLUMNS)]
    risk = rows[RANKING_RISK_COLUMNS[settings["rank_by"]]]
    measured_rate_mm_y = np.fmax(rows["long_term_rate_mm_y"], rows["short_term_rate_mm_y"])
    by_loop = rows.assign(share=risk / (risk.sum() or 1), measured=measured_rate_mm_y).groupby("loop")
    component_counts, risk_fractions, measured_counts = (
        aggregate.to_dict() for aggregate in (by_loop.size(), by_loop["share"].sum(), by_loop["measured"].count())
    )
    max_estimated_rates, max_measured_rates = (
        by_loop[name].max().to_dict() for name in ("estimated_rate_mm_y", "measured")
    )
    status_counts, model_counts, active_counts, unknown_counts, typical_counts = (
        _count_values_by_loop(rows, column)
        for column in (
            "plan_status",
            "corrosion_mechanism",
            "active_mechanisms",
            "unknown_mechanisms",
            "assumed_inputs",
        )
    )
    inputs_by_loop = {row["loop"]: drop_blank_fields(row) for row in to_records(loops, LOOPS)} if len(loops) else {}
    summaries = [
        LoopResult(
            loop=name,
            is_known=name in inputs_by_loop,
            inputs=inputs_by_loop.get(name, {}),
            components=component_counts.get(name, 0),
            risk_share=min(risk_fractions.get(name, 0.0), 1.0),
            plan_statuses=status_counts.get(name, {}),
            corrosion_mechanisms=model_counts.get(name, {}),
            active_mechanisms=active_counts.get(name, {}),
            unknown_mechanisms=unknown_counts.get(name, {}),
            typical_inputs=typical_counts.get(name, {}),
            estimated_rate_mm_y=_find_loop_rate_mm_y(max_estimated_rates, name),
            measured_rate_mm_y=_find_loop_rate_mm_y(max_measured_rates, name),
            measured_components=measured_counts.get(name, 0),
        )
        for name in map(str, inputs_by_loop.keys() | component_counts.keys())
    ]
    return sorted(summaries, key=lambda loop: (-loop["risk_share"], loop["loop"]))
