"""Queries and exports of a run's results."""

import io
import math
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from rbi_service.arrays import Ints
from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.engine.site.toxic_receptors import attach_contributors
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.reports.explanation.item_explanation import explain_result
from rbi_service.reports.exports.geojson import build_zones_geojson
from rbi_service.reports.exports.result_records import (
    build_result_records,
    collect_other_kind_inputs,
    drop_damage_review,
)
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.plan.inspection_plan import PLAN_INPUT_COLUMNS
from rbi_service.reports.summary.risk_matrix import MATRIX_COLUMNS, Matrix, build_risk_matrix
from rbi_service.reports.xlsx.load_forms import add_load_forms
from rbi_service.reports.xlsx.run_report import SENSITIVITY_TABLES
from rbi_service.reports.xlsx.run_workbook import WORKBOOK_RESULT_COLUMNS, RunReport, build_run_workbook
from rbi_service.reports.xlsx.writer import open_workbook_writer
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.records import Record, drop_blank_fields, to_pandas_frame, to_records
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.plume import WIND_FROM
from rbi_service.schema.inputs.relief import DEVICE_INPUTS, FLARE_LOAD_REQUIRED_NAMES, RELIEF_DEVICES
from rbi_service.schema.inputs.site_tables import ITEM_TABLES_BY_KIND
from rbi_service.schema.results.run import HOLE_RESULTS, KIND_COLUMN, KIND_RESULT_TABLES, RECEPTOR_RESULTS, RESULTS
from rbi_service.services.results import plumes
from rbi_service.services.runs import kind_lists, runs, site_subsets
from rbi_service.services.runs.runs import STALE_REASONS, Run
from rbi_service.store.columnar.selection import (
    Selection,
    build_filter_parameter,
    find_row_indices_by_tag,
    select_row_indices,
)
from rbi_service.store.paging import PageRequest, PageResult

MAX_LISTED_CHOICES = 500
RESULT_FILTERS = (
    *(build_filter_parameter(COMPONENTS[name]) for name in ("unit", "equipment", "fluid", "loop", "service")),
    build_filter_parameter(KIND_COLUMN),
    build_filter_parameter(RESULTS["component_type"]),
    *(
        build_filter_parameter(RESULTS[name])
        for name in ("risk_level", "probability_category", "consequence_category", "plan_status", "governing_mechanism")
    ),
    build_filter_parameter(Column("warning", "choice", "A warning code.", choices=tuple(read_warning_catalogue()))),
)


def export_results(run: Run, selection: Selection) -> pa.Table:
    """Return the results that match `selection`, as a flat table."""
    rows = drop_damage_review(run.load_frame("results"))
    return rows.take(select_row_indices(rows, RESULTS, selection))


def _build_records_with_inputs(
    run: Run, results: pa.Table, row_indices: Ints, holes: pa.Table | None = None
) -> list[Record]:
    """Build the records at `row_indices` of the run's complete `results`, each with the frozen input row of its tag."""
    rows, components, other_kind_inputs = results.take(row_indices), run.load_frame("components"), {}
    component_indices = find_row_indices_by_tag(components, results)[row_indices]
    inputs = components.take(component_indices[component_indices >= 0]) if components.num_rows else components
    if inputs.num_rows < rows.num_rows:
        other_kind_inputs = collect_other_kind_inputs(
            lambda table: to_pandas_frame(site_subsets.load_rows_with_tags(run, table, rows["tag"].to_pylist()))
        )
    return build_result_records(rows, inputs, holes, other_kind_inputs)


def list_results(run: Run, selection: Selection, page: PageRequest) -> PageResult[Record]:
    rows = run.load_frame("results")
    matching_indices = select_row_indices(rows, RESULTS, selection)
    page_indices = matching_indices[page.item_slice]
    items = _build_records_with_inputs(run, rows, page_indices) if len(page_indices) else []
    return page.build_result(items, len(matching_indices))


def list_distinct_values(run: Run, column_name: str) -> list[str]:
    """List the first `MAX_LISTED_CHOICES` values of `column_name` in alphabetical order, as options for a filter."""
    rows = run.load_frame("results", [column_name])
    return sorted(filter(None, rows[column_name].unique().to_pylist()))[:MAX_LISTED_CHOICES]


def list_located_results(run: Run, selection: Selection, page: PageRequest) -> PageResult[Record]:
    """List the components that match `selection` and have coordinates, highest ranked first."""
    rows = run.load_frame("results")
    matching_indices = select_row_indices(rows, RESULTS, selection, row_mask=rows["x_m"].is_valid().to_numpy())
    page_rows = rows.select(["tag", "rank", "risk_level", "x_m", "y_m"]).take(matching_indices[page.item_slice])
    return page.build_result(to_records(page_rows, RESULTS), len(matching_indices))


def list_unlocated_tags(run: Run) -> list[str]:
    """List the tags of the highest ranked components that have no coordinates."""
    rows = run.load_frame("results", ["tag", "rank", "x_m", KIND_COLUMN.name])
    matching_indices = select_row_indices(
        rows, RESULTS, Selection({KIND_COLUMN.name: ["component", "tank"]}), row_mask=rows["x_m"].is_null().to_numpy()
    )
    return list(rows["tag"].take(matching_indices[:MAX_LISTED_CHOICES]).to_pylist()) if len(matching_indices) else []


def _get_result_indices(run: Run, tag: str) -> Ints:
    """Return the row index of the result with `tag`, as a one-element array, or raise `NotFoundError`."""
    matching_indices = select_row_indices(run.load_frame("results", ["tag"]), RESULTS, Selection({"tag": [tag]}))
    if not len(matching_indices):
        unassessed_rows = to_pandas_frame(run.load_frame("not-assessed"))
        skip_reasons = unassessed_rows.query("tag == @tag and table in ['components', 'bundles']")["reason"]
        explanation = (
            f"It was not assessed. {skip_reasons.iloc[0]}" if len(skip_reasons) else "Search the results with ?q=."
        )
        raise NotFoundError(f'This run has no result for "{tag}". {explanation}')
    return matching_indices


def _load_kind_details(run: Run, result: Record) -> Record:
    """Load the details that only a valve, a tank or a bundle has."""
    kind, tags, details = result["kind"], [result["tag"]], Record()
    if f"{kind}s" in KIND_RESULT_TABLES:
        details[kind] = kind_lists.list_kind_rows_with_tags(run, f"{kind}s", tags)[0]
    if kind in ITEM_TABLES_BY_KIND:
        _, history_table = ITEM_TABLES_BY_KIND[kind]
        rows = map(
            drop_blank_fields, to_records(site_subsets.load_rows_with_tags(run, history_table, tags), history_table)
        )
        details["history"] = sorted(rows, key=lambda row: row["date"])
    if kind == "valve":
        details["loads"] = kind_lists.list_kind_rows_with_tags(run, "valve_loads", tags)
    return details


def get_result_detail(run: Run, tag: str) -> Record:
    """Return the result with `tag`, with its inputs, holes, kind-specific details and explanation."""
    row_indices, holes = _get_result_indices(run, tag), site_subsets.load_rows_with_tags(run, HOLE_RESULTS, [tag])
    (result,) = _build_records_with_inputs(run, run.load_frame("results"), row_indices, holes)
    result |= _load_kind_details(run, result)
    return {**result, **explain_result(site_subsets.load_item_subset(run, result), result)}


def get_loop_typical_values(run: Run, loop_name: str) -> Record:
    """Return the values that the loop's highest ranked component takes from its service or from a default."""
    top_results = list_results(run, Selection({"loop": [loop_name]}), PageRequest(1))["items"]
    if not top_results or not top_results[0]["assumed_inputs"]:
        return {}
    origins = get_result_detail(run, top_results[0]["tag"])["explanation"]["origins"]
    return {origin["name"]: origin["value"] for origin in origins if origin["name"] in top_results[0]["assumed_inputs"]}


def get_risk_matrix(run: Run, kinds: Sequence[str] = ()) -> Matrix:
    rows = run.load_frame("results", [*MATRIX_COLUMNS, KIND_COLUMN.name])
    if kinds:
        rows = rows.take(select_row_indices(rows, RESULTS, Selection({KIND_COLUMN.name: kinds})))
    return build_risk_matrix(to_pandas_frame(rows), run.settings)


def list_flare_results(run: Run) -> list[FlareResult]:
    return list(run.load_document("flares"))


def list_receptor_results(run: Run) -> list[Record]:
    return attach_contributors(
        to_records(run.load_frame("receptor-results"), RECEPTOR_RESULTS), run.load_document("contributors")
    )


def export_zones_geojson(run: Run, query: Record) -> Record:
    """Return the run's zones as GeoJSON, with the footprints of any component that `query` names."""
    if run.settings["origin_lat"] is None:
        raise ConflictError("The run has no geographic origin. Set origin_lat and origin_lon, and run the site again.")
    footprints = plumes.find_leak_footprints(run, query)
    if "tag" in query and (footprints is None or math.isnan(footprints.x_m)):
        _get_result_indices(run, query["tag"])
        raise ConflictError(f'In this run "{query["tag"]}" has no toxic leak, or no coordinates. Choose another tag.')
    wind_from_deg = query.get(WIND_FROM.name, WIND_FROM.default)
    return build_zones_geojson(
        list_flare_results(run),
        list_receptor_results(run),
        run.settings,
        plumes.load_toxic_site(run),
        footprints,
        wind_from_deg,
    )


def export_flare_load_forms(run: Run, flare_tag: str) -> bytes:
    """Return an XLSX workbook of the load forms of the relief devices that discharge to `flare_tag`."""
    flare_load = next(
        (flare_result["load"] for flare_result in list_flare_results(run) if flare_result["tag"] == flare_tag), None
    )
    if flare_load is None:
        raise NotFoundError(f'No relief device feeds a flare "{flare_tag}" in this run. Check the tag.')
    device_rows = map(drop_blank_fields, to_records(run.load_frame("relief-devices"), RELIEF_DEVICES))
    rows = [
        row
        for row in device_rows
        if row.get("flare") == flare_tag and all(name in row for name in FLARE_LOAD_REQUIRED_NAMES)
    ]
    devices: dict[tuple[Any, ...], Record] = {}
    for row in rows:
        device_key = tuple(row.get(column.name) for column in DEVICE_INPUTS)
        devices.setdefault(device_key, row | {"loads": []})["loads"].append(row)
    buffer = io.BytesIO()
    with open_workbook_writer(buffer) as workbook:
        add_load_forms(workbook, list(devices.values()), flare_load)
    return buffer.getvalue()


def export_run_workbook(run: Run, units: UnitSystem) -> bytes:
    """Return the XLSX report of `run`."""
    row, run_detail = run.row, runs.get_run_detail(run.context, run.row["site"], run.row["id"])
    metadata = {
        "Site": row["site"],
        "Assessed for": run.settings["rbi_date"],
        "Run": f"{row['id']}, finished {row['finished_at']}",
        "State": " ".join(["STALE.", *map(STALE_REASONS.__getitem__, run_detail["stale_reasons"])])
        if run_detail["stale"]
        else "Current",
        "Product": f"rbi-service {row['version']}",
    }
    report = RunReport(
        title="Risk-based inspection",
        run_details=metadata,
        settings=run.settings,
        summary=row["summary"],
        results=to_pandas_frame(run.load_frame("results", WORKBOOK_RESULT_COLUMNS)),
        components=to_pandas_frame(run.load_frame("components", PLAN_INPUT_COLUMNS)),
        loops=to_pandas_frame(run.load_frame(LOOPS.name)),
        flares=list_flare_results(run),
        receptors=list_receptor_results(run),
        findings=run.load_document("findings"),
        not_assessed=run_detail["not_assessed"],
        toxic_site=plumes.load_toxic_site(run),
        kind_lists=kind_lists.load_all_kind_lists(run),
        sensitivity={table.name: to_pandas_frame(run.load_frame(table.name)) for table in SENSITIVITY_TABLES},
    )
    return build_run_workbook(report, units)
