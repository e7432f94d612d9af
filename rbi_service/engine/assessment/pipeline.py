"""The pipeline from a site's data to its results.

`prepare_site` does the work that needs the whole site. `assess_chunk` then assesses any slice of one kind of equipment,
on any host, and `combine_chunk_results` concatenates and ranks the slices.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import CategoricalArray, Floats, Ints
from rbi_service.engine.assessment.kind_registry import EQUIPMENT_KINDS
from rbi_service.engine.assessment.preparation import CHUNK_ROWS, PreparedSite, prepare_site
from rbi_service.engine.equipment.kind import AssessedItems, Chunk
from rbi_service.engine.intermediate_values import (
    IntermediateValues,
    collect_array_fields,
    to_column_series,
    validate_declared_names,
    validate_supplied_names,
)
from rbi_service.engine.plume.exposure import ReceptorExposure
from rbi_service.engine.site.findings import Finding, StudyResult, list_site_findings, list_valve_findings
from rbi_service.engine.site.flare_noise import uses_spectrum_model
from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.site.toxic_reach import ToxicReach
from rbi_service.engine.site.toxic_receptors import (
    ContributorsByReceptor,
    add_toxic_results,
    attach_contributors,
)
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.comparison import find_text_indices, group_rows_by_parent
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.core.spelling_variants import factorize_normalised_names
from rbi_service.schema.core.warnings import parse_flags, read_warning_catalogue
from rbi_service.schema.inputs.components import DESCRIPTIVE_COLUMNS
from rbi_service.schema.inputs.corrosion import LOOP_COLUMN
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.valves import VALVE_CHECKS, VALVE_LOADS, VALVE_RESULTS
from rbi_service.schema.results.run import (
    COUNTED_RISK_COLUMNS,
    DETAIL_TABLES,
    HOLE_RESULTS,
    KIND_COLUMN,
    KIND_RESULT_TABLES,
    PLUME_RESULT_NAMES,
    RANK_COLUMN,
    RANKING_RISK_COLUMNS,
    RECEPTOR_RESULTS,
    RESULTS,
    TOXIC_STREAMS,
)

COMBINED_COLUMNS = (
    *("rank", "tag", KIND_COLUMN.name, "pof_per_year", "risk_m2_per_year", "financial_risk_per_year"),
    *("ranking_risk_m2_per_year", "counted_risk_m2_per_year", "counted_financial_risk_per_year"),
    *("damage_factor", "plan_df_without", "plan_df_with", "next_inspection_date", "plume_warnings"),
)
"""The result columns that `combine_chunk_results` reads or writes."""
_INPUT_COLUMNS = tuple(column.name for column in (*DESCRIPTIVE_COLUMNS, LOOP_COLUMN))
"""The result columns that are copied from an item's inputs, where it has them."""
_STEP_COLUMNS = RESULTS.columns_by_name.keys() - {
    *(RANK_COLUMN.name, *COUNTED_RISK_COLUMNS.values()),
    *(*_INPUT_COLUMNS, "flare_zones", "warnings", "assumed"),
}
"""The result columns that are taken from the steps' values by name."""
_EVENT_KEY_COLUMNS = ["governing_component", "cause", "group"]


class _TableAccumulator:
    """Concatenates the slices of a table incrementally, so that a large site is never in memory twice."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._numbers: dict[str, Floats] = {column.name: np.empty(0) for column in table if column.kind == "number"}
        self._series_parts: dict[str, list[pd.Series]] = {
            column.name: [] for column in table if column.kind != "number"
        }

    def append_rows(self, rows: pd.DataFrame) -> None:
        """Append `rows`. Numeric arrays grow in place; text is stored in parts, which Arrow joins without a copy."""
        for name, numbers in self._numbers.items():
            start = len(numbers)
            numbers.resize(start + len(rows), refcheck=False)
            numbers[start:] = rows[name].to_numpy()
        for name, series_parts in self._series_parts.items():
            series_parts.append(rows[name])

    def build_frame(self) -> pd.DataFrame:
        """Build the complete table. Call once, after the last `append_rows`."""
        non_numeric_columns = {
            name: pd.concat(series_parts, ignore_index=True)
            for name, series_parts in self._series_parts.items()
            if series_parts
        }
        return self._table.add_missing_columns(pd.DataFrame(self._numbers | non_numeric_columns, copy=False))


def _mark_counted_loads(loads: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Set `counted` in a site's `VALVE_LOADS` on the highest-risk load of each event; a tie goes to the first tag.

    Valves that protect one component against one event must not add it to the totals twice. This rule is our own.
    """
    consequence = loads["equivalent_area_m2" if settings["rank_by"] == "area" else "financial_consequence"]
    sorted_loads = loads.assign(
        risk=loads["pof_per_year"] * consequence, group=factorize_normalised_names(loads["group"])
    ).sort_values(["risk", "tag"], ascending=[False, True])
    is_counted = ~sorted_loads.duplicated(_EVENT_KEY_COLUMNS) & sorted_loads["governing_component"].notna()
    return loads.assign(counted=is_counted.astype("boolean"))


def _add_counted_risks(results: pd.DataFrame, valves: pd.DataFrame, loads: pd.DataFrame) -> pd.DataFrame:
    """Fill the `COUNTED_RISK_COLUMNS` of `results`.

    A valve contributes its counted loads and its leak risk. Any other item contributes its risk.
    """
    counted_loads = loads[loads["counted"].to_numpy(bool)]
    valve_index = find_text_indices(valves["tag"], counted_loads["tag"])
    result_index = find_text_indices(results["tag"], valves["tag"])

    def sum_risk_by_valve(consequence_column: str) -> np.ndarray:
        return np.bincount(valve_index, counted_loads["pof_per_year"] * counted_loads[consequence_column], len(valves))

    area_risk, financial_risk = (
        results[name].to_numpy(copy=True) for name in ("risk_m2_per_year", "financial_risk_per_year")
    )
    area_risk[result_index] = sum_risk_by_valve("consequence_area_m2")
    financial_risk[result_index] = sum_risk_by_valve("financial_consequence") + valves["leak_risk_per_year"].to_numpy()
    # A valve with unknown risk contributes nothing, not even its leak risk.
    is_unknown = results["pof_per_year"].isna().to_numpy()
    area_risk[is_unknown] = financial_risk[is_unknown] = np.nan
    return results.assign(counted_risk_m2_per_year=area_risk, counted_financial_risk_per_year=financial_risk)


@dataclass(frozen=True)
class ChunkResult:
    """The result tables of one chunk."""

    results: pd.DataFrame
    """`rank` and the `COUNTED_RISK_COLUMNS` are blank until `combine_chunk_results` fills them."""
    details: Mapping[str, pd.DataFrame]
    exposures: list[ReceptorExposure] | None = None
    """The contribution of the chunk's plumes at each receptor that has coordinates."""


@dataclass(frozen=True)
class SiteResults:
    """All the results of a site's assessment."""

    results: pd.DataFrame
    """One row per item, grouped by kind, and in input order within a kind."""
    details: Mapping[str, pd.DataFrame]
    """The holes, the toxic streams, and each other of the `DETAIL_TABLES` that has rows."""
    flares: list[FlareResult]
    receptors: pd.DataFrame
    contributors: ContributorsByReceptor
    studies: list[StudyResult]
    findings: list[Finding]
    inspections_without_component: int
    """The number of inspections of removed components, which are retained in case the components are added again."""

    def build_receptor_records(self) -> list[Record]:
        return attach_contributors(to_records(self.receptors, RECEPTOR_RESULTS), self.contributors)

    def compute_rank_order(self) -> Ints:
        """Return the row indices of `results`, sorted by rank."""
        return np.argsort(self.results["rank"].to_numpy(int))

    def build_kind_lists(self) -> dict[str, pd.DataFrame]:
        """Return the `KIND_RESULT_TABLES` that have rows, each sorted by rank."""
        tables = {
            name: self.details[table.name] for name, table in KIND_RESULT_TABLES.items() if table.name in self.details
        }
        tags = self.results["tag"].take(self.compute_rank_order() if tables else [])
        return {name: rows.take(group_rows_by_parent(tags, rows["tag"]).row_indices) for name, rows in tables.items()}


def assess_chunk_items(chunk: Chunk) -> AssessedItems:
    """Assess `chunk` with its kind, and add the warnings and assumed inputs that come from the rest of the site."""
    kind = EQUIPMENT_KINDS[chunk.kind]
    assessed = kind.assess_items(chunk)
    for code in chunk.context.columns.intersection(list(read_warning_catalogue())):
        assessed.row_warnings.add_warning(code, chunk.context[code].to_numpy())
    for name, row_mask in parse_flags(chunk.items.get("defaulted")).items():
        if name in kind.table.columns_by_name:
            assessed.row_warnings.record_assumed_input(name, row_mask)
    return assessed


def collect_item_values(chunk: Chunk, assessed: AssessedItems) -> IntermediateValues:
    """Collect the numeric context of `chunk` and the intermediate values, impact, risk and schedule of `assessed`."""
    context_values = {name: cells.to_numpy() for name, cells in chunk.context.items() if cells.dtype == float}
    return {
        **context_values,
        **assessed.collect_intermediate_values(),
        **collect_array_fields(assessed.impact, assessed.risk, assessed.schedule),
    }


def list_blank_results(assessed: AssessedItems) -> frozenset[str]:
    """List the result columns, other than those of plumes, that are declared blank for the items of `assessed`."""
    has_equivalent_area = assessed.impact.equivalent_area_m2 is not None
    return assessed.list_blank_results().union(() if has_equivalent_area else ["equivalent_area_m2"])


def _collect_step_values(chunk: Chunk, assessed: AssessedItems, plumes: ToxicReach | None) -> IntermediateValues:
    """Collect the values of all steps, and validate that each of the `_STEP_COLUMNS` is supplied or declared blank."""
    plume_values = plumes.results if plumes else {}
    validate_declared_names("Plume results", plume_values, PLUME_RESULT_NAMES)
    values = {
        **collect_item_values(chunk, assessed),
        **plume_values,
        KIND_COLUMN.name: CategoricalArray(
            [EQUIPMENT_KINDS[chunk.kind].listed_as], np.zeros(len(chunk.items), dtype=np.intp)
        ),
        "ranking_risk_m2_per_year": assessed.risk.targeted_risk_m2_per_year,
    }
    blank_names = list_blank_results(assessed).union(() if plumes else PLUME_RESULT_NAMES)
    validate_supplied_names(f"Results of kind {chunk.kind!r}", _STEP_COLUMNS, values, blank_names)
    return values


def assess_chunk(chunk: Chunk) -> ChunkResult:
    """Assess `chunk`, and convert the results to tables."""
    assessed = assess_chunk_items(chunk)
    plumes = assessed.compute_plumes(chunk.plume_environment) if chunk.plume_environment else None
    step_values = _collect_step_values(chunk, assessed, plumes)
    results = {
        **{name: chunk.items[name] for name in _INPUT_COLUMNS if name in chunk.items},
        **{
            column.name: to_column_series(step_values[column.name], column)
            for column in RESULTS
            if column.name in step_values
        },
        "flare_zones": chunk.context["flare_zones"],
        **assessed.row_warnings.build_result_columns(),
    }
    return ChunkResult(
        results=RESULTS.add_missing_columns(pd.DataFrame(results, copy=False)),
        details=assessed.build_detail_tables(plumes) if plumes else assessed.build_detail_tables(),
        exposures=plumes.exposures if plumes else None,
    )


def compute_ranks(results: pd.DataFrame, settings: Settings) -> pd.Series:
    """Rank `results` from 1, the highest risk; ties go to the higher POF, then to the tag.

    An unknown risk ranks first, since it may be the highest.
    """
    risk = results[RANKING_RISK_COLUMNS[settings["rank_by"]]].fillna(np.inf)
    sort_keys = pa.table({"risk": risk, "pof": results["pof_per_year"], "tag": results["tag"]})
    order = pc.sort_indices(sort_keys, [("risk", "descending"), ("pof", "descending"), ("tag", "ascending")]).to_numpy()
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = np.arange(1, len(order) + 1)
    return pd.Series(rank, results.index, dtype=RANK_COLUMN.dtype)


def deduplicate_risks(
    results: pd.DataFrame, details: Mapping[str, pd.DataFrame], settings: Settings
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Fill the `COUNTED_RISK_COLUMNS` of a whole site's `results`, and `counted` of the valve loads in `details`."""
    if VALVE_LOADS.name not in details:
        counted_risks = {counted_name: results[name] for name, counted_name in COUNTED_RISK_COLUMNS.items()}
        return results.assign(**counted_risks), dict(details)
    loads = _mark_counted_loads(details[VALVE_LOADS.name], settings)
    return _add_counted_risks(results, details[VALVE_RESULTS.name], loads), {**details, VALVE_LOADS.name: loads}


def combine_chunk_results(
    prepared: PreparedSite,
    chunk_results: Iterable[ChunkResult],
    report_progress: Callable[[int], object] = lambda item_count: None,
    columns: Collection[str] | None = None,
) -> SiteResults:
    """Concatenate and rank `chunk_results`, and add the site-wide results.

    Args:
        prepared: The site that the chunks were taken from.
        chunk_results: The result of each chunk, in chunk order.
        report_progress: Called after each chunk with its number of items.
        columns: Restricts the result columns; must include `COMBINED_COLUMNS`. The chunk results need no others.
    """
    result_table = RESULTS
    if columns is not None:
        result_table = replace(result_table, columns=tuple(column for column in result_table if column.name in columns))
    results = _TableAccumulator(result_table)
    detail_accumulators = {table.name: _TableAccumulator(table) for table in (HOLE_RESULTS, TOXIC_STREAMS)}
    exposures = []
    for chunk_result in chunk_results:
        if chunk_result.exposures is not None:
            exposures.append(chunk_result.exposures)
        results.append_rows(chunk_result.results)
        for name, rows in chunk_result.details.items():
            detail_accumulators.setdefault(name, _TableAccumulator(DETAIL_TABLES[name])).append_rows(rows)
        report_progress(len(chunk_result.results))
    unranked_results = results.build_frame()
    details = {name: accumulator.build_frame() for name, accumulator in detail_accumulators.items()}
    unranked_results, details = deduplicate_risks(unranked_results, details, prepared.settings)
    site_findings = list_site_findings(
        prepared.flares, prepared.receptors, prepared.studies, uses_spectrum_model(prepared.settings)
    )
    if VALVE_CHECKS.name in details:
        site_findings += list_valve_findings(details.pop(VALVE_CHECKS.name))
    receptors, contributors = add_toxic_results(prepared.receptors, prepared.plumes, exposures, unranked_results)
    return SiteResults(
        results=unranked_results.assign(rank=compute_ranks(unranked_results, prepared.settings)),
        details=details,
        flares=prepared.flares,
        receptors=receptors,
        contributors=contributors,
        studies=prepared.studies,
        findings=site_findings,
        inspections_without_component=prepared.inspections_without_component,
    )


def assess_site(
    site: SiteData, chunk_rows: int = CHUNK_ROWS, report_progress: Callable[[int], object] = lambda item_count: None
) -> SiteResults:
    """Run the complete pipeline in this process."""
    prepared = prepare_site(site)
    return combine_chunk_results(prepared, map(assess_chunk, prepared.iterate_chunks(chunk_rows)), report_progress)
