"""A complete run as a workbook for reading and printing."""

import io

from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.plan.inspection_plan import PLAN_RESULT_COLUMNS
from rbi_service.reports.summary.loops import LOOP_COLUMNS
from rbi_service.reports.summary.risk_matrix import MATRIX_COLUMNS
from rbi_service.reports.xlsx.findings_sheets import build_findings_block, iterate_assumption_blocks
from rbi_service.reports.xlsx.flare_sheets import list_flare_blocks
from rbi_service.reports.xlsx.item_sheets import (
    KIND_SHEET_RESULT_COLUMNS,
    RANKING_COLUMN_WIDTHS,
    REVIEW_COLUMN_WIDTHS,
    add_item_sheet,
    add_plan_sheet,
    add_ranking_sheet,
    add_review_sheets,
    iterate_kind_sheets,
)
from rbi_service.reports.xlsx.run_report import RunReport as RunReport
from rbi_service.reports.xlsx.sensitivity_sheets import iterate_sensitivity_blocks
from rbi_service.reports.xlsx.summary_sheets import add_matrix_sheet, iterate_summary_blocks
from rbi_service.reports.xlsx.toxic_sheets import TOXIC_COLUMNS, add_toxic_sheets
from rbi_service.reports.xlsx.writer import open_workbook_writer

WORKBOOK_RESULT_COLUMNS = {
    *RANKING_COLUMN_WIDTHS,
    *REVIEW_COLUMN_WIDTHS,
    *PLAN_RESULT_COLUMNS,
    *MATRIX_COLUMNS,
    *LOOP_COLUMNS,
    *TOXIC_COLUMNS,
    "plume_warnings",
    *KIND_SHEET_RESULT_COLUMNS,
    "assumed",
}
"""All the result columns that the workbook reads."""


def build_run_workbook(report: RunReport, units: UnitSystem) -> bytes:
    file = io.BytesIO()
    with open_workbook_writer(file) as writer:
        writer.add_block_sheet("Summary", iterate_summary_blocks(report, units))
        add_ranking_sheet(writer, report, units)
        add_plan_sheet(writer, report, units)
        add_matrix_sheet(writer, report)
        for title, rows, widths in iterate_kind_sheets(report.kind_lists, report.results):
            add_item_sheet(writer, title, rows, widths, units)
        add_review_sheets(writer, report, units)
        writer.add_block_sheet("Flares", list_flare_blocks(report, units))
        if report.toxic_site:
            add_toxic_sheets(writer, report.toxic_site, report.results, report.receptors, units)
        writer.add_block_sheet("Findings", [build_findings_block(report, units)])
        writer.add_block_sheet("Assumptions", iterate_assumption_blocks(report, units))
        if report.has_sensitivity:
            writer.add_block_sheet("How sure", iterate_sensitivity_blocks(report, units))
    return file.getvalue()
