"""Upgrades the runs and job results that an earlier release stored to the current shape, in memory.

The store applies these functions on load, so that no other module handles an earlier shape. Stored bytes never change.
To add a result column, a summary key or a document key, give its value for earlier runs here.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rbi_service.engine.calculations.check_results import format_check_failure
from rbi_service.engine.flare.noise import compute_stack_height_m, is_zone_overstated
from rbi_service.schema.core.column import Column, build_blank_series
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.settings import RUN_SETTINGS
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.results.run import (
    COMPONENT_KIND,
    COUNTED_RISK_COLUMNS,
    HOLE_RESULTS,
    KIND_COLUMN,
    PLAN_STATUSES,
    RECEPTOR_RESULTS,
    RESULTS,
)

_TABLE_BY_FRAME = {
    RESULTS.name: RESULTS,
    HOLE_RESULTS.name: HOLE_RESULTS,
    "receptor-results": RECEPTOR_RESULTS,
    "not-assessed": SKIPPED_ROWS,
}
_SOURCE_BY_COPIED_COLUMN = {
    "ranking_risk_m2_per_year": "risk_m2_per_year",
    **{counted_name: name for name, counted_name in COUNTED_RISK_COLUMNS.items()},
}
"""A run that lacks these columns ranks only components, for which each equals its source."""
_DEFAULT_SETTINGS = {column.name: column.default for column in RUN_SETTINGS}
_EARLIER_DEFAULT_SETTINGS = {"noise_model": "vent"}
"""The value of each setting that applied by default in earlier releases, where the default has since changed."""


def upgrade_column_digests(frame_name: str, digests: dict[str, str]) -> Mapping[str, str | Column]:
    """Map each column of a run's frame, in the current order, to the digest of the stored array that holds its values.

    A column that no stored array holds maps to its declaration, for `build_missing_array`.
    """
    table = _TABLE_BY_FRAME.get(frame_name)
    if table is None or not digests or list(digests) == list(table.columns_by_name):
        return digests
    copies = {name: digests[source] for name, source in _SOURCE_BY_COPIED_COLUMN.items() if source in digests}
    return {**table.columns_by_name, **copies, **digests}


def build_missing_array(column: Column, row_count: int) -> pa.ChunkedArray:
    """Build a column that an earlier release did not store: `kind` is "component", and any other is null."""
    if column is KIND_COLUMN:
        kinds = pa.array([COMPONENT_KIND], pa.large_string())
        return pa.chunked_array([pa.DictionaryArray.from_arrays(np.zeros(row_count, np.int32), kinds)])
    array_type = pa.array(build_blank_series(pd.RangeIndex(0), column.dtype), from_pandas=True).type
    return pa.chunked_array([pa.nulls(row_count, array_type)])


def _add_missing_keys(record: Record, defaults: Record) -> Record:
    return record | {key: value for key, value in defaults.items() if key not in record}


def _upgrade_totals(totals: Record) -> Record:
    status_counts = dict.fromkeys(PLAN_STATUSES, 0) | totals["plan_statuses"]
    return _add_missing_keys(totals, {"measure_first": 0}) | {"plan_statuses": status_counts}


def upgrade_run(run: Record) -> Any:
    """Complete the `summary` and `settings` of a row of the runs query. A run without results is returned as it is.

    A setting that did not exist takes its earlier default, else its current one. An earlier default counts as given, so
    that the run's reports use it. `has_history` is true where it was not recorded, so that no overdue item is hidden.
    """
    if run["summary"] is None:
        return run
    summary = _add_missing_keys(_upgrade_totals(run["summary"]), {"has_history": True, "retired": 0})
    summary["risk_by_unit"] = [_add_missing_keys(unit, {"measure_first": 0}) for unit in summary["risk_by_unit"]]
    settings = _DEFAULT_SETTINGS | _EARLIER_DEFAULT_SETTINGS | run["settings"]
    applied_defaults = {name: value for name, value in _EARLIER_DEFAULT_SETTINGS.items() if settings[name] == value}
    return run | {"summary": summary, "settings": settings, "given_settings": applied_defaults | run["given_settings"]}


def _upgrade_calculation_result(result: Any) -> None:
    """Complete, in place, the results of flare-radiation, flare-load and flare-noise in `result`, at any depth."""
    if not isinstance(result, dict):
        return
    if {"max_ground_flux_kw_m2", "radiation_limit_kw_m2"} <= result.keys():
        result.setdefault("point_ground_flux_kw_m2", None)
    if {"hydraulic_cause", "scenarios"} <= result.keys() and "hydraulic_failed_sis" not in result:
        sis_by_event = {(row["cause"], row["group"]): row["failed_sis"] for row in result["scenarios"]}
        result["hydraulic_failed_sis"] = sis_by_event[result["hydraulic_cause"], result["hydraulic_group"]]
    if result.get("l30_db") is not None:
        noise: Any = result
        for zone in noise["zones"]:
            zone.setdefault("overstated", is_zone_overstated(zone["radius_m"], compute_stack_height_m(noise)))
    for nested_result in result.values():
        _upgrade_calculation_result(nested_result)


def _upgrade_flares(flares: list[Record]) -> list[Record]:
    for flare in flares:
        _upgrade_calculation_result(flare)
        if flare["noise"]:
            flare["noise"].setdefault("unit", "dB")
    return [_add_missing_keys(flare, {"noise_spectrum": None}) for flare in flares]


def _upgrade_studies(studies: list[Record]) -> list[Record]:
    for study in studies:
        _upgrade_calculation_result(study["result"])
    return studies


def _upgrade_findings(findings: list[Record]) -> list[Record]:
    return [
        finding if "failure" in finding else finding | {"failure": format_check_failure(finding)}
        for finding in findings
    ]


_UPGRADE_BY_DOCUMENT: dict[str, Callable[[Any], Any]] = {
    "flares": _upgrade_flares,
    "studies": _upgrade_studies,
    "findings": _upgrade_findings,
    "contributors": lambda contributors: contributors or {},
}


def upgrade_run_document(name: str, document: Any) -> Any:
    """Complete the run's document `name`. `document` is None if the run has none of that name."""
    return _UPGRADE_BY_DOCUMENT[name](document) if name in _UPGRADE_BY_DOCUMENT else document


def _upgrade_import_result(result: Record) -> Record:
    """Complete an import's result. `stored_rows` and `based_on_revision` are None if they were not recorded."""
    report = result["report"]
    if "columns" in report:
        column_defaults: Record = {"sheet": report["sheet"], "in_tag": False, "header_unit": None, "first_cells": []}
        report_defaults = {"sheets": [report["sheet"]] if report["sheet"] else [], "first_rows": []}
        columns = [_add_missing_keys(column, column_defaults) for column in report["columns"]]
        report = _add_missing_keys(report, report_defaults) | {"columns": columns}
    question_defaults: Record = {"samples": {}, "row_count": None, "header": None}
    profile_defaults: Record = {"skip_sheets": [], "header_units": {}, "missing_operating": None, "by_fluid": {}}
    return _add_missing_keys(result, {"offers": [], "stored_rows": None, "based_on_revision": None}) | {
        "report": report,
        "questions": [_add_missing_keys(question, question_defaults) for question in result["questions"]],
        "profile": _add_missing_keys(result["profile"], profile_defaults),
    }


def upgrade_job_result(kind: str, result: Any) -> Any:
    """Complete the result of a job of `kind`. `result` is None if the job has none."""
    if result and kind == "run":
        return _add_missing_keys(_upgrade_totals(result), {"assessed": result["components"]})
    if result and kind == "import" and "report" in result:
        return _upgrade_import_result(result)
    return result
