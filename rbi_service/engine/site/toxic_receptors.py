"""Toxic totals at each receptor over all chunks, and the risk reduction from planned inspections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rbi_service.engine.plume.exposure import ReceptorExposure, sum_receptor_exposures
from rbi_service.engine.site.climate import build_site_wind_rose
from rbi_service.engine.site.plume_size import list_plume_size_problems
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.site.toxic_reach import PlumeSiteInputs
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.core.warnings import has_flag, join_flags
from rbi_service.schema.results.run import RECEPTOR_PLUME_COLUMNS, RECEPTOR_RESULTS, RESULTS, ToxicContributor

ContributorsByReceptor = Mapping[str, list[ToxicContributor]]
"""Keyed by receptor tag. Stored separately from the receptor table, whose cells cannot hold a list of tags."""

_PLAN_COLUMNS = ["tag", "damage_factor", "plan_df_without", "plan_df_with", "next_inspection_date"]


@dataclass(frozen=True)
class PlumeScope:
    """The inputs and warnings of a site's toxic sums that are known before any chunk is assessed."""

    site_inputs: PlumeSiteInputs
    warnings: Mapping[str, bool]
    """Warnings that apply to every located receptor."""


def build_plume_scope(site: SiteData) -> PlumeScope | None:
    """Build the site-wide plume inputs, or return None if the `plumes` setting is off."""
    if not site.settings["plumes"]:
        return None
    receptors, weather = site.get_complete_table("receptors")[["x_m", "y_m"]], site.get_complete_table("weather")
    # Validate the wind rose here, so that the run fails with its input error and not with a worker error.
    build_site_wind_rose(weather)
    is_too_large = bool(list_plume_size_problems(site))
    return PlumeScope(
        site_inputs=PlumeSiteInputs(receptors=receptors[:0] if is_too_large else receptors, weather=weather),
        warnings={
            "PLUME_TOO_LARGE": is_too_large,
            "PLUME_WEATHER_DEFAULT": weather.empty,
            "PLUME_WEATHER_INCOMPLETE": not site.list_skipped_rows("weather").empty,
            "PLUME_SOURCES_MISSING": not site.list_unassessed_rows("components").empty,
        },
    )


def _compute_risk_reduction_per_year(risk_per_year: float, result: Record) -> float | None:
    """Compute how much the planned inspections in `result` reduce `risk_per_year` on the plan date.

    Risk is proportional to the damage factor. Returns None if a damage factor is missing, or the current one is 0.

    >>> _compute_risk_reduction_per_year(2.0, {"damage_factor": 10, "plan_df_without": 50, "plan_df_with": 20})
    6.0
    """
    if result["plan_df_without"] is None or result["plan_df_with"] is None or not result["damage_factor"]:
        return None
    return float(risk_per_year / result["damage_factor"] * (result["plan_df_without"] - result["plan_df_with"]))


def _build_contributors(totals: Mapping[str, ReceptorExposure], results: pd.DataFrame) -> ContributorsByReceptor:
    """List each receptor's contributors with their risk reduction and next inspection date from `results`."""
    tags = pd.Series(
        list({contributor["tag"] for total in totals.values() for contributor in total["toxic_contributors"]}),
        dtype="str",
    )
    plan_by_tag = {
        row["tag"]: row for row in to_records(results[_PLAN_COLUMNS][is_text_in(results["tag"], tags)], RESULTS)
    }
    return {
        receptor_tag: [
            {
                **contributor,
                "risk_reduction_per_year": _compute_risk_reduction_per_year(
                    contributor["individual_risk_per_year"], plan_by_tag[contributor["tag"]]
                ),
                "next_inspection_date": plan_by_tag[contributor["tag"]]["next_inspection_date"],
            }
            for contributor in total["toxic_contributors"]
        ]
        for receptor_tag, total in totals.items()
    }


def add_toxic_exposure_columns(
    receptors: pd.DataFrame,
    located_tags: pd.Series,
    chunk_exposures: Sequence[list[ReceptorExposure]],
    results: pd.DataFrame,
) -> tuple[pd.DataFrame, ContributorsByReceptor]:
    """Add the summed toxic exposure columns to `receptors`, and list each receptor's contributors.

    `chunk_exposures` has one list per chunk with toxic leaks, with one entry per tag in `located_tags`.
    """
    totals = {
        tag: sum_receptor_exposures([exposures[receptor_index] for exposures in chunk_exposures])
        for receptor_index, tag in enumerate(located_tags)
    }
    receptor_totals: list[Mapping[str, Any]] = [totals.get(tag, {}) for tag in receptors["tag"]]
    columns = {
        column.name: pd.Series(
            [receptor_total.get(column.name) for receptor_total in receptor_totals], dtype=column.dtype
        )
        for column in RECEPTOR_PLUME_COLUMNS
    }
    return RECEPTOR_RESULTS.add_missing_columns(receptors.assign(**columns)), _build_contributors(totals, results)


def add_toxic_results(
    receptors: pd.DataFrame,
    scope: PlumeScope | None,
    chunk_exposures: Sequence[list[ReceptorExposure]],
    results: pd.DataFrame,
) -> tuple[pd.DataFrame, ContributorsByReceptor]:
    """Add the toxic exposure columns and `plume_warnings` to `receptors`, and list each receptor's contributors."""
    if scope is None or receptors.empty:
        return RECEPTOR_RESULTS.add_missing_columns(receptors), {}
    warning_lists = results["plume_warnings"].drop_duplicates()
    has_omitted_sources = any(
        has_flag(warning_lists, code).any() for code in ("PLUME_NO_COORDINATES", "PLUME_NOT_MODELLED")
    )
    warnings = {
        **scope.warnings,
        "PLUME_SOURCES_MISSING": scope.warnings["PLUME_SOURCES_MISSING"] or has_omitted_sources,
    }
    is_located = receptors["x_m"].notna().to_numpy()
    flags = {code: np.logical_and(is_located, is_applicable) for code, is_applicable in warnings.items()}
    flagged_receptors = receptors.assign(plume_warnings=join_flags(flags, len(receptors)))
    return add_toxic_exposure_columns(
        flagged_receptors, receptors["tag"][scope.site_inputs.receptors.dropna().index], chunk_exposures, results
    )


def attach_contributors(receptors: list[Record], contributors: ContributorsByReceptor) -> list[Record]:
    return [row | {"toxic_contributors": contributors.get(row["tag"])} for row in receptors]
