"""The run workbook's "How sure" sheet: the sensitivity of risks and ranks to the assumptions."""

from collections.abc import Iterator

from rbi_service.engine.sensitivity.ranges import get_assumption_column
from rbi_service.reports.formatting.calculation_tables import TableBlock
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.xlsx.run_report import RunReport, convert_to_percent
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.results.sensitivity import (
    ASSUMPTION_SWINGS,
    RISK_BANDS,
    SENSITIVITY_QUESTIONS,
    UNVARIED_ASSUMPTIONS,
)

_MAX_QUESTION_ROWS, MAX_BAND_ROWS = 25, 100
_TERM_DEFINITIONS = {
    "Swing": "How far the risk moves as one assumption goes between its two plausible ends, summed over the items. "
    "The ends are judgements, not percentiles.",
    "Plans changed": "How many items change their status, or move their next inspection by over a year.",
    "Band": "An item's rank with its assumptions at their harsh ends and at their mild ones, while every other item "
    "stays as it is. It never changes the rank.",
    "Largest swing": "The input that moves an item's risk furthest by itself. It may move it one way only, and need "
    "not be what makes the band wide.",
}


def iterate_sensitivity_blocks(report: RunReport, units: UnitSystem) -> Iterator[TableBlock]:
    risk_column = "financial_risk_per_year" if report.settings["rank_by"] == "financial" else "risk_m2_per_year"
    swing_headers = ["Items", units.format_header(risk_column, "Swing"), "Of the site's risk (%)", "Plans changed"]

    def list_records(table: Table, max_count: int | None = None) -> list[Record]:
        return to_records(report.sensitivity[table.name][:max_count], table)

    def list_swing_cells(row: Record) -> list[float]:
        risk_swing = units.convert_field(risk_column, row["risk_swing"])
        return [row["components"], risk_swing, convert_to_percent(row["swing_share"]), row["plans_changed"]]

    yield TableBlock("How to read this", ["Term", "Meaning"], [list(pair) for pair in _TERM_DEFINITIONS.items()])
    yield TableBlock(
        "Data worth collecting: the questions that would settle the most",
        ["For", "Find out", *swing_headers],
        [
            [f"Loop {row['loop']}" if row["loop"] else row["tag"], format_label(row["input"]), *list_swing_cells(row)]
            for row in list_records(SENSITIVITY_QUESTIONS, _MAX_QUESTION_ROWS)
        ],
    )
    yield TableBlock(
        "Assumptions, by their swing",
        ["Assumption", "Tried at", *swing_headers],
        [[row["assumption"], row["ends"], *list_swing_cells(row)] for row in list_records(ASSUMPTION_SWINGS)],
    )
    bands = list_records(RISK_BANDS, MAX_BAND_ROWS)
    risk_labels = {"risk_low": "Lowest risk", "risk": "Risk", "risk_high": "Highest risk"}
    yield TableBlock(
        f"Bands of the first {len(bands):,} ranks",
        [
            "Tag",
            "Largest swing",
            "Rank",
            "Band",
            *(units.format_header(risk_column, label) for label in risk_labels.values()),
        ],
        [
            [
                row["tag"],
                row["deciding_input"] and format_label(get_assumption_column(row["deciding_input"])),
                row["rank"],
                " to ".join(dict.fromkeys(f"{row[rank_column]:,}" for rank_column in ("rank_best", "rank_worst"))),
                *(units.convert_field(risk_column, row[name]) for name in risk_labels),
            ]
            for row in bands
        ],
    )
    yield TableBlock(
        "Not varied, and so in no swing or band",
        ["Assumption", "Items", "Why"],
        [[row["assumption"], row["components"], row["reason"]] for row in list_records(UNVARIED_ASSUMPTIONS)],
    )
