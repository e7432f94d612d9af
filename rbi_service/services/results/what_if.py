"""What-if analysis: the effect of a hypothetical change on the site's current data. Nothing is stored."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypedDict

import numpy as np
import pandas as pd

from rbi_service.arrays import Ints
from rbi_service.context import Context
from rbi_service.engine.assessment.pipeline import assess_chunk, compute_ranks, deduplicate_risks
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.site.site_data import SiteData
from rbi_service.importer.merge.merge_pipeline import MergeOptions, StoredTable, merge_upload
from rbi_service.importer.rows.upload import parse_record_upload
from rbi_service.jobs.concurrency_slots import lock_large_request
from rbi_service.reports.diff.alert_changes import (
    AlertChanges,
    CheckChanges,
    compare_alerts,
    group_valve_findings,
    has_different_alerts,
    subtract_failed_checks,
)
from rbi_service.reports.diff.run_changes import COMPARED_COLUMNS
from rbi_service.reports.summary.run_summary import compute_run_totals
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.comparison import find_text_indices, is_cell_changed, is_text_in, take_rows_or_blank
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record, to_arrow_table, to_records
from rbi_service.schema.core.spelling_variants import unify_spellings
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.site_tables import ITEM_TABLES_BY_KIND
from rbi_service.schema.inputs.valves import VALVE_CHECKS, VALVE_LOADS, VALVE_RESULTS
from rbi_service.schema.results.run import COUNTED_RISK_COLUMNS, RANKING_RISK_COLUMNS, RESULTS
from rbi_service.schema.results.summary import Totals
from rbi_service.schema.validation.documents import parse_document, require_json_object
from rbi_service.services.results import results
from rbi_service.services.runs import recalculation
from rbi_service.services.sites import frequency_tables, sites
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.selection import (
    SEARCH_COLUMN_NAMES,
    SEARCH_PARAMETER,
    Selection,
    build_filter_parameter,
    select_row_indices,
)
from rbi_service.store.paging import PageRequest, PageResult

WHAT_IF_FILTERS = (
    *results.RESULT_FILTERS,
    build_filter_parameter(COMPONENTS["tag"]),
    build_filter_parameter(COMPONENTS["inventory_group"]),
    SEARCH_PARAMETER,
)
WHAT_IF_FIELDS = (
    Column("filter", "object", "Which items to change, by the filters of the ranking, tag or inventory_group."),
    Column(
        "set",
        "object",
        "The columns to change; a null makes one blank. Of valves or bundles, if the filter finds only those.",
    ),
    Column("loops", "object", "For each of some loops, by name, the columns to change in it."),
    Column("settings", "object", "The settings to change."),
)
DISPLAYED_COLUMNS = (
    *COMPARED_COLUMNS,
    "equivalent_area_m2",
    "probability_category",
    "consequence_category",
    "target_date",
    "estimated_rate_mm_y",
    "flare_flux_kw_m2",
    "flare_noise_db",
)
# Below this row count a what-if needs little memory, so it does not wait for the lock on large requests.
LARGE_SITE_ROWS = 10_000
# Excludes the rank, which also changes when only other items do.
_ITEM_RESULT_COLUMNS = tuple(name for name in DISPLAYED_COLUMNS if name != "rank")
_FILTER_COLUMNS = [column.name for column in results.RESULT_FILTERS if column.name in RESULTS.columns_by_name]
_RETAINED_COLUMNS = list(
    dict.fromkeys(
        [*SEARCH_COLUMN_NAMES, *_FILTER_COLUMNS, "warnings", *_ITEM_RESULT_COLUMNS, *COUNTED_RISK_COLUMNS.values()]
    )
)


class WhatIfItem(TypedDict):
    tag: str
    unit: str | None
    selected: Annotated[
        bool, "False if only a change to its group, its loop, what it protects or the settings reached it."
    ]
    base: Record
    changed: Record
    alerts: Annotated[AlertChanges, "The alerts that the change brings or clears."]
    checks: Annotated[CheckChanges, "The valve checks that newly fail or pass."]


class WhatIfTotals(TypedDict):
    base: Totals
    changed: Totals


class WhatIf(PageResult[WhatIfItem]):
    selected: int
    affected: int
    statuses_changed: Annotated[int, "How many items change their plan status."]
    alerts_changed: Annotated[int, "How many gain or lose an alert or a failed check."]
    totals: Annotated[WhatIfTotals, "The site's totals: base and changed."]
    selected_totals: Annotated[WhatIfTotals, "The totals of the selected items: base and changed."]


@dataclass(frozen=True)
class _WhatIfAssessment:
    results: pd.DataFrame
    failed_checks: pd.DataFrame
    """Rows of `VALVE_CHECKS`."""


def _assess_compared_columns(site_data: SiteData) -> _WhatIfAssessment:
    """Assess `site_data`, retaining only `_RETAINED_COLUMNS`, so that a large site fits in the API's memory."""
    prepared_site = prepare_site(site_data)
    result_parts, valve_details = [], []
    for chunk in prepared_site.iterate_chunks():
        chunk_result = assess_chunk(replace(chunk, plume_environment=None))
        result_parts.append(chunk_result.results[_RETAINED_COLUMNS])
        if VALVE_RESULTS.name in chunk_result.details:
            valve_details.append(chunk_result.details)
    rows = pd.concat(result_parts or [RESULTS.build_empty_frame()[_RETAINED_COLUMNS]], ignore_index=True)
    detail_names = (VALVE_RESULTS.name, VALVE_LOADS.name) if valve_details else ()
    details = {
        name: pd.concat([chunk_details[name] for chunk_details in valve_details], ignore_index=True)
        for name in detail_names
    }
    rows, _ = deduplicate_risks(rows, details, site_data.settings)
    failed_checks = pd.concat(
        [chunk_details[VALVE_CHECKS.name] for chunk_details in valve_details] or [VALVE_CHECKS.build_empty_frame()],
        ignore_index=True,
    )
    return _WhatIfAssessment(rows.assign(rank=compute_ranks(rows, site_data.settings)), failed_checks)


def parse_item_filters(filters: Record) -> Record:
    """Validate `filters`, and return each as a list, except for the search text `q`."""
    normalised_filters = {
        name: value if name == "q" or isinstance(value, list) else [value] for name, value in filters.items()
    }
    return parse_document(WHAT_IF_FILTERS, normalised_filters, "filter")


def select_matching_indices(result_rows: pd.DataFrame, components: pd.DataFrame, filters: Record) -> Ints:
    """Return the sorted indices of the `result_rows` that match `filters`. `components` has the inventory groups."""
    query = parse_item_filters(filters)
    inventory_groups = take_rows_or_blank(
        components[["inventory_group"]], find_text_indices(components["tag"], result_rows["tag"])
    )
    rows = to_arrow_table(result_rows.join(inventory_groups))
    matching_indices = select_row_indices(rows, RESULTS, Selection.from_query(query))
    if not len(matching_indices) or [] in query.values():
        raise InputError.from_field(
            "filter", "NO_MATCH", "No component of the site matches. Check the filter's spelling."
        )
    return np.sort(matching_indices)


def _select_target_table(base_results: pd.DataFrame, selected_indices: Ints) -> tuple[Table, Ints]:
    """Return the table whose columns the what-if sets, and those of `selected_indices` whose items are in it."""
    kinds = base_results["kind"].take(selected_indices)
    if (in_register_mask := ~kinds.isin(list(ITEM_TABLES_BY_KIND)).to_numpy()).any():
        return COMPONENTS, selected_indices[in_register_mask]
    if kinds.nunique() > 1:
        message = "The filter matches valves and bundles, whose columns differ. Add a kind to the filter."
        raise InputError.from_field("filter", "INCONSISTENT", message)
    return ITEM_TABLES_BY_KIND[kinds.iloc[0]][0], selected_indices


def _apply_row_changes(
    table: Table, rows: pd.DataFrame, tags: pd.Series, values: Record, field_path: str
) -> pd.DataFrame:
    """Return `rows` with `values` set in the rows that have `tags`. `field_path` locates `values` in the request."""
    if table.tag_column in values:
        message = f"A what-if cannot rename {table.name}. Remove {table.tag_column} from the request."
        raise InputError.from_field(f"{field_path}.{table.tag_column}", "INCONSISTENT", message)
    # A valve has one row for each load, and the change applies to all of them.
    match_indices = np.flatnonzero(is_text_in(rows[table.tag_column], tags)) if table.has_row_ids else None
    keys = (
        tags.to_frame(table.tag_column)
        if match_indices is None
        else table.add_missing_columns(rows)[list(table.key)].take(match_indices)
    )
    upload = parse_record_upload(values, table).repeat_row(len(keys))
    for column_name in keys.columns.difference(list(values)):
        upload.rows[column_name] = keys[column_name].array
    outcome = merge_upload(upload, StoredTable(rows), MergeOptions(blanks="clear"), match_indices)
    if outcome.is_rejected:
        raise InputError(
            replace(problem, row=None, rows=(), column=f"{field_path}.{problem.column}") for problem in outcome.problems
        )
    return outcome.merged_table.rows


def _apply_table_changes(
    tables: dict[str, pd.DataFrame], table: Table, tags: pd.Series, request: dict[str, Record]
) -> dict[str, pd.DataFrame]:
    changed_tables = dict(tables)
    if request.get("set"):
        changed_tables[table.name] = _apply_row_changes(table, changed_tables[table.name], tags, request["set"], "set")
    for loop_name, values in request.get("loops", {}).items():
        if require_json_object(values, f"loops.{loop_name}"):
            loop_names = unify_spellings(pd.Series([loop_name], dtype="str"), changed_tables[LOOPS.name].get("loop"))
            changed_tables[LOOPS.name] = _apply_row_changes(
                LOOPS, changed_tables[LOOPS.name], loop_names, values, f"loops.{loop_name}"
            )
    return changed_tables


def _validate_required_values(changed_site: SiteData, assessed_tags: pd.Series, field_path: str) -> None:
    """Raise `InputError` if the change leaves one of `assessed_tags` without a required value.

    A row that names a loop may have blank required columns, so this can be detected only after inheritance.
    """
    unassessed_rows = changed_site.list_unassessed_rows(COMPONENTS.name)
    for row in unassessed_rows[is_text_in(unassessed_rows["tag"], assessed_tags)].itertuples():
        column_name = str(row.columns).partition(ITEM_SEPARATOR)[0]
        raise InputError.from_field(
            f"{field_path}.{column_name}", "MISSING_VALUE", f'"{row.tag}" could not be assessed. {row.reason}'
        )


def _compare_assessments(
    context: Context, site_name: str, request: dict[str, Record], page: PageRequest, only_changed: bool
) -> WhatIf:
    store = context.store
    with store.read_transaction():
        site = sites.get_stored_site(context, site_name)
        owner = FrameOwner(site["id"])
        tables = table_loading.load_site_tables(store, owner)
        skipped_rows = table_loading.load_skipped_rows(store, owner)
        base_site, changed_site = (
            SiteData(
                tables,
                settings,
                frequency_tables.load_frequency_rows(context, settings["frequency_table"]),
                skipped_rows,
            )
            for settings in (
                recalculation.resolve_run_settings(context, site, overrides)
                for overrides in ({}, request.get("settings", {}))
            )
        )
    base_assessment = _assess_compared_columns(base_site)
    base_results = base_assessment.results
    selected_indices = select_matching_indices(
        base_results, base_site.get_complete_table("components"), request.get("filter", {})
    )
    table, selected_indices = (
        _select_target_table(base_results, selected_indices) if request.get("set") else (COMPONENTS, selected_indices)
    )
    changed_site = replace(
        changed_site, tables=_apply_table_changes(tables, table, base_results["tag"].take(selected_indices), request)
    )
    _validate_required_values(changed_site, base_results["tag"], "set" if request.get("set") else "loops")
    changed_assessment = _assess_compared_columns(changed_site)
    all_changed_results = changed_assessment.results
    changed_results = take_rows_or_blank(
        all_changed_results, find_text_indices(all_changed_results["tag"], base_results["tag"])
    )

    selected_mask = np.isin(np.arange(len(base_results)), selected_indices)
    affected_mask = np.any(
        [is_cell_changed(base_results[name], changed_results[name]) for name in _ITEM_RESULT_COLUMNS], axis=0
    )
    newly_failed_checks = subtract_failed_checks(changed_assessment.failed_checks, base_assessment.failed_checks)
    newly_passed_checks = subtract_failed_checks(base_assessment.failed_checks, changed_assessment.failed_checks)
    status_changed_mask = is_cell_changed(base_results["plan_status"], changed_results["plan_status"])
    alerts_changed_mask = (
        has_different_alerts(base_results["warnings"], changed_results["warnings"])
        & changed_results["tag"].notna().to_numpy()
    )
    alerts_changed_mask |= is_text_in(
        base_results["tag"], pd.concat([newly_failed_checks["tag"], newly_passed_checks["tag"]])
    )
    base_risk, changed_risk = (
        result_rows[RANKING_RISK_COLUMNS[changed_site.settings["rank_by"]]]
        for result_rows in (base_results, changed_results)
    )
    sorted_indices = np.lexsort((base_results["rank"].to_numpy(int), -(changed_risk - base_risk).abs()))
    if only_changed:
        sorted_indices = sorted_indices[
            np.lexsort((~status_changed_mask[sorted_indices], ~alerts_changed_mask[sorted_indices]))
        ]
    listed_indices = sorted_indices[
        (affected_mask | (alerts_changed_mask if only_changed else selected_mask))[sorted_indices]
    ]
    page_indices = listed_indices[page.item_slice]
    raised_checks, cleared_checks = (
        group_valve_findings(checks, base_results["tag"].take(page_indices))
        for checks in (newly_failed_checks, newly_passed_checks)
    )
    compared_rows = zip(
        page_indices,
        *(to_records(result_rows.take(page_indices), RESULTS) for result_rows in (base_results, changed_results)),
        strict=True,
    )
    items: list[WhatIfItem] = [
        {
            "tag": base_row["tag"],
            "unit": base_row["unit"],
            "selected": bool(selected_mask[row_index]),
            "base": {name: base_row[name] for name in (*DISPLAYED_COLUMNS, "warnings")},
            "changed": {name: changed_row[name] for name in (*DISPLAYED_COLUMNS, "warnings")},
            "alerts": compare_alerts(base_row["warnings"], changed_row["warnings"] if changed_row["tag"] else None),
            "checks": CheckChanges(
                raised=raised_checks.get(base_row["tag"], []), cleared=cleared_checks.get(base_row["tag"], [])
            ),
        }
        for row_index, base_row, changed_row in compared_rows
    ]
    return {
        "selected": len(selected_indices),
        "affected": int(affected_mask.sum()),
        "statuses_changed": int(status_changed_mask.sum()),
        "alerts_changed": int(alerts_changed_mask.sum()),
        "totals": {"base": compute_run_totals(base_results), "changed": compute_run_totals(all_changed_results)},
        "selected_totals": {
            "base": compute_run_totals(base_results.take(selected_indices)),
            "changed": compute_run_totals(changed_results.take(selected_indices).dropna(subset="tag")),
        },
        **page.build_result(items, len(listed_indices)),
    }


def evaluate_what_if(
    context: Context, site_name: str, document: Any, page: PageRequest, only_changed: bool = False
) -> WhatIf:
    """List the selected items and any others whose results change, in descending order of the change in risk.

    `only_changed` is for a short list: it omits unchanged items, and puts first those whose alerts, checks or plan
    status change, because a lower risk can come with a failed check.
    """
    request = {name: value or {} for name, value in parse_document(WHAT_IF_FIELDS, document).items()}
    is_large = sum(sites.get_site(context, site_name)["rows"].values()) >= LARGE_SITE_ROWS
    with lock_large_request(context.store.path.parent) if is_large else nullcontext():
        return _compare_assessments(context, site_name, request, page, only_changed)
