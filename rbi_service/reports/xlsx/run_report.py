"""The input of a run's workbook, and the formatting that its sheets share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from rbi_service.engine.site.findings import Finding
from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.engine.site.toxic_site import ToxicSite
from rbi_service.reports.formatting.calculation_tables import TableBlock
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.results.sensitivity import (
    ASSUMPTION_SWINGS,
    RISK_BANDS,
    SENSITIVITY_QUESTIONS,
    UNVARIED_ASSUMPTIONS,
)
from rbi_service.schema.results.summary import Summary

SENSITIVITY_TABLES = (ASSUMPTION_SWINGS, SENSITIVITY_QUESTIONS, UNVARIED_ASSUMPTIONS, RISK_BANDS)
LEVEL_COLOURS = {"low": "#D7EBDD", "medium": "#FBF0C4", "medium_high": "#F9D3A8", "high": "#F0A9A4"}


@dataclass(frozen=True)
class RunReport:
    """All the data of one run that its workbook displays."""

    title: str
    run_details: Record
    """The labels and texts that identify the run."""
    settings: Settings
    summary: Summary
    results: pd.DataFrame
    components: pd.DataFrame
    loops: pd.DataFrame
    flares: Sequence[FlareResult]
    receptors: Sequence[Record]
    findings: Sequence[Finding]
    not_assessed: Sequence[Record]
    toxic_site: ToxicSite | None = None
    kind_lists: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    sensitivity: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The `SENSITIVITY_TABLES` by name, as from `Sensitivity.to_tables`. They are empty until a study has run."""

    @property
    def has_sensitivity(self) -> bool:
        return len(self.sensitivity.get(RISK_BANDS.name, ())) > 0


def build_record_block(
    title: str, rows: Iterable[Record], column_names: Sequence[str], units: UnitSystem
) -> TableBlock:
    """Build a table of the `column_names` of `rows`, with headers and values in `units`."""
    return TableBlock(
        title,
        [units.format_header(name) for name in column_names],
        [[units.convert_field(name, row.get(name)) for name in column_names] for row in rows],
    )


def convert_to_percent(fraction: float) -> float:
    return round(100 * fraction, 1)
