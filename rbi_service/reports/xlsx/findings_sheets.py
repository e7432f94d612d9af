"""The run workbook's Findings and Assumptions sheets."""

from collections.abc import Iterator

from rbi_service.reports.formatting.calculation_tables import TableBlock
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.summary.run_summary import count_warnings
from rbi_service.reports.xlsx.run_report import RunReport, build_record_block, convert_to_percent
from rbi_service.schema.core.warnings import read_warning_catalogue

_RISK_FRACTION_HEADER = "Risk on those items (%)"


def build_findings_block(report: RunReport, units: UnitSystem) -> TableBlock:
    rows = [
        [
            row["source"],
            row["name"],
            row["subject"],
            row["failure"],
            units.convert_quantity(row["value"], row["unit"]),
            units.convert_quantity(row["limit"], row["unit"]),
            units.get_symbol(row["unit"]),
            row["clause"],
        ]
        for row in report.findings
    ]
    return TableBlock(
        "Failed checks", ["Source", "Name", "Of", "What is wrong", "Value", "Limit", "Unit", "Clause"], rows
    )


def iterate_assumption_blocks(report: RunReport, units: UnitSystem) -> Iterator[TableBlock]:
    study_reference = 'The sheet "How sure" has' if report.has_sensitivity else "A study of the run's sensitivity gives"
    caution = (
        "An item's whole risk is counted, however little the assumption moves it. "
        f"{study_reference} the effect of each."
    )
    yield TableBlock("How to read this", ["Column", "Meaning"], [[_RISK_FRACTION_HEADER, caution]])
    yield TableBlock(
        "Assumptions, by the share of the risk on the items that carry them",
        ["Code", "Message", "Remedy", "Components", _RISK_FRACTION_HEADER],
        [
            [row["code"], row["message"], row["remedy"], row["components"], convert_to_percent(row["risk_share"])]
            for row in report.summary["data_worth_collecting"]
        ],
    )
    entries = ((read_warning_catalogue()[code], count) for code, count in count_warnings(report.results).items())
    other_warnings = (
        {"code": entry.code, "message": entry.message, "remedy": entry.remedy, "components": count}
        for entry, count in entries
        if entry.kind != "assumption"
    )
    yield build_record_block(
        "Alerts, and limits of the method", other_warnings, ("code", "message", "remedy", "components"), units
    )
    yield build_record_block(
        "Not assessed: skipped at import, or retired", report.not_assessed, ("tag", "reason", "table", "row"), units
    )
    setting_rows = [
        [
            units.format_header(name),
            units.convert_field(name, value),
            "given" if name in report.settings.supplied_values else "default",
        ]
        for name, value in report.settings.get_effective_values().items()
        if name != "risk_matrix"
    ]
    yield TableBlock("Settings", ["Setting", "Value", "From"], setting_rows)
