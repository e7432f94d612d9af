"""The summary of a run: totals, risk by unit, risk concentration and data gaps."""

from collections import Counter
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from rbi_service.engine.assessment.pipeline import SiteResults
from rbi_service.engine.site.site_data import SiteData
from rbi_service.reports.formatting.assumptions import build_default_warning
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.records import to_records
from rbi_service.schema.core.warnings import has_flag, read_warning_catalogue
from rbi_service.schema.inputs.settings import RISK_LEVELS, Settings
from rbi_service.schema.inputs.valves import VALVE_TESTS
from rbi_service.schema.results.run import COUNTED_RISK_COLUMNS, PLAN_STATUSES, RANKING_RISK_COLUMNS, RESULTS
from rbi_service.schema.results.summary import Concentration, DataGap, RankingSummary, Summary, Totals, UnitRisk

_PARETO_RISK_FRACTION = 0.8
_CURVE_POINT_COUNT = 100
_MAX_UNIT_COUNT = 200


def _count_choices(cells: pd.Series, choices: tuple[str, ...]) -> dict[str, int]:
    value_counts = cells.value_counts()
    return {choice: int(value_counts.get(choice, 0)) for choice in choices}


def _sum_list_entries(list_cells: pd.Series, weights: pd.Series | None = None) -> dict[str, float]:
    """For each entry in `list_cells`, count the rows that contain it, or sum their `weights`."""
    totals_by_list = list_cells.value_counts() if weights is None else weights.groupby(list_cells).sum()
    entry_totals: Counter[str] = Counter()
    for text, total in zip(totals_by_list.index.tolist(), totals_by_list.tolist(), strict=True):
        entry_totals.update(dict.fromkeys(filter(None, text.split(ITEM_SEPARATOR)), total))
    return dict(entry_totals.most_common())


def _count_list_entries(list_cells: pd.Series) -> dict[str, int]:
    return {entry: int(count) for entry, count in _sum_list_entries(list_cells).items()}


def count_warnings(results: pd.DataFrame) -> dict[str, int]:
    return _count_list_entries(results["warnings"])


def _compute_risk_fractions(risk: pd.Series) -> pd.Series:
    return risk / (risk.sum() or 1)


def _build_alert_masks(results: pd.DataFrame) -> dict[str, pd.Series]:
    """Build the masks that every summary counts separately. A component without data must not appear to be safe."""
    return {
        "insufficient_data": results["plan_status"].eq("insufficient_data"),
        "below_min_thickness": has_flag(results["warnings"], "BELOW_MIN_THICKNESS"),
        "overdue": has_flag(results["warnings"], "OVERDUE"),
        "measure_first": results["plan_status"].eq("measure_first"),
    }


def compute_run_totals(results: pd.DataFrame) -> Totals:
    alert_masks = _build_alert_masks(results)
    return Totals(
        components=len(results),
        risk_m2_per_year=float(results["counted_risk_m2_per_year"].sum()),
        financial_risk_per_year=float(results["counted_financial_risk_per_year"].sum()),
        risk_levels=_count_choices(results["risk_level"], RISK_LEVELS),
        plan_statuses=_count_choices(results["plan_status"], PLAN_STATUSES),
        insufficient_data=int(alert_masks["insufficient_data"].sum()),
        below_min_thickness=int(alert_masks["below_min_thickness"].sum()),
        overdue=int(alert_masks["overdue"].sum()),
        measure_first=int(alert_masks["measure_first"].sum()),
    )


def _summarise_units(results: pd.DataFrame, risk_fraction: pd.Series) -> list[UnitRisk]:
    risks = {name: results[counted_name] for name, counted_name in COUNTED_RISK_COLUMNS.items()}
    summands = results[["unit"]].assign(components=1, **risks, risk_share=risk_fraction, **_build_alert_masks(results))
    units = summands.groupby("unit", dropna=False).sum().reset_index()
    top_units = units.sort_values("risk_share", ascending=False, kind="stable")[:_MAX_UNIT_COUNT]
    return cast(list[UnitRisk], to_records(top_units, RESULTS))


def _compute_concentration(risk_fraction: pd.Series) -> Concentration:
    """Count the items that carry `_PARETO_RISK_FRACTION` of the risk, and sample the cumulative risk curve."""
    cumulative_fraction = np.cumsum(np.sort(risk_fraction.to_numpy())[::-1])
    item_count = len(cumulative_fraction)
    pareto_count = (
        int(np.searchsorted(cumulative_fraction, _PARETO_RISK_FRACTION * (1 - 1e-9)) + 1) if risk_fraction.any() else 0
    )
    spacings = (np.geomspace, np.linspace) if item_count else ()
    ranks = sorted({round(rank) for spacing in spacings for rank in spacing(1, item_count, _CURVE_POINT_COUNT // 2)})
    return Concentration(
        risk_share=_PARETO_RISK_FRACTION,
        components=pareto_count,
        component_share=pareto_count / max(item_count, 1),
        curve=[[rank, round(float(cumulative_fraction[rank - 1]), 5)] for rank in ranks],
    )


def _list_data_gaps(results: pd.DataFrame, risk_fraction: pd.Series) -> list[DataGap]:
    """List the assumptions in `results`, by descending fraction of the risk on the items that carry them."""
    gaps = []
    for column in ("warnings", "assumed"):
        fractions_by_code = _sum_list_entries(results[column], risk_fraction)
        for code, count in _count_list_entries(results[column]).items():
            entry = read_warning_catalogue()[code] if column == "warnings" else build_default_warning(code)
            if entry.kind == "assumption":
                risk_share = min(fractions_by_code[code], 1)
                gaps.append(
                    DataGap(
                        code=code, message=entry.message, remedy=entry.remedy, components=count, risk_share=risk_share
                    )
                )
    # The sort is stable, so on a tie a method's warning, which marks a larger gap, precedes a column default.
    return sorted(gaps, key=lambda gap: -round(gap["risk_share"], 9))


def summarise_ranking(results: pd.DataFrame, settings: Settings, has_valve_tests: bool) -> RankingSummary:
    risk_fraction = _compute_risk_fractions(results[RANKING_RISK_COLUMNS[settings["rank_by"]]].fillna(0))
    return {
        **compute_run_totals(results),
        "has_history": bool(results["has_history"].any()) or has_valve_tests,
        "units": int(results["unit"].nunique(dropna=False)),
        "risk_by_unit": _summarise_units(results, risk_fraction),
        "concentration": _compute_concentration(risk_fraction),
        "data_worth_collecting": _list_data_gaps(results, risk_fraction),
    }


@dataclass(frozen=True)
class SummaryInputs:
    """The values that a summary takes from the site's inputs."""

    settings: Settings
    unranked_count: int
    retired_count: int
    has_valve_tests: bool


def build_summary_inputs(site: SiteData) -> SummaryInputs:
    return SummaryInputs(
        settings=site.settings,
        unranked_count=len(site.list_unranked_rows()),
        retired_count=int(site.is_retired().sum()),
        has_valve_tests=len(site.get_input_table(VALVE_TESTS.name)) > 0,
    )


def summarise_site(site: SiteData, site_results: SiteResults) -> Summary:
    return build_run_summary(build_summary_inputs(site), site_results)


def build_run_summary(summary_inputs: SummaryInputs, site_results: SiteResults) -> Summary:
    return {
        **summarise_ranking(site_results.results, summary_inputs.settings, summary_inputs.has_valve_tests),
        "not_assessed": summary_inputs.unranked_count,
        "retired": summary_inputs.retired_count,
        "inspections_without_component": site_results.inspections_without_component,
        "flares": len(site_results.flares),
        "findings": len(site_results.findings),
        "receptors": len(site_results.receptors),
        "receptors_failed": int(site_results.receptors["passed"].eq(False).sum()),
    }
