"""The run workbook's Summary and Matrix sheets."""

from collections.abc import Iterator

from rbi_service.reports.formatting.alerts import NO_HISTORY_NOTICE
from rbi_service.reports.formatting.calculation_tables import TableBlock
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.summary.ground_defaults import format_ground_notice
from rbi_service.reports.summary.risk_matrix import build_risk_matrix
from rbi_service.reports.xlsx.run_report import LEVEL_COLOURS, RunReport, build_record_block, convert_to_percent
from rbi_service.reports.xlsx.writer import WorkbookWriter, write_row_cells
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import to_arrow_table
from rbi_service.schema.inputs.settings import CONSEQUENCE_CATEGORIES, PROBABILITY_CATEGORIES

_LIMITS_NOTICE = (
    "API RP 581 Level 1 only. This product is not certified; an engineer must review what is decided on it."
)
_EQUIVALENT_AREA_NOTICE = (
    "The totals of area risk leave out costs that are ranked as an equivalent area, such as a tank floor's or a "
    "bundle's. So one item's ranking risk can exceed them."
)


def iterate_summary_blocks(report: RunReport, units: UnitSystem) -> Iterator[TableBlock]:
    summary = report.summary
    history_rows = [] if summary["has_history"] else [["History", NO_HISTORY_NOTICE]]
    ground_notice = format_ground_notice(to_arrow_table(report.results)) if "tanks" in report.kind_lists else None
    ground_rows = [["Tank floors", ground_notice]] if ground_notice else []
    area_rows = [["Area risk", _EQUIVALENT_AREA_NOTICE]] if report.kind_lists else []
    run_rows = [
        *map(list, report.run_details.items()),
        ["Limits", _LIMITS_NOTICE],
        *history_rows,
        *ground_rows,
        *area_rows,
    ]
    yield TableBlock(report.title, ["Run", ""], run_rows)
    count_names = (
        "components",
        "not_assessed",
        "insufficient_data",
        "measure_first",
        "below_min_thickness",
        "overdue",
        "findings",
    )
    total_rows = [
        [units.format_header(name), units.convert_field(name, summary.get(name))]
        for name in (*count_names, "risk_m2_per_year", "financial_risk_per_year")
    ]
    yield TableBlock(
        "Totals",
        ["Figure", "Value"],
        [*total_rows, ["Components with 80 % of the risk", summary["concentration"]["components"]]],
    )
    yield TableBlock(
        "Risk levels", ["Level", "Components"], [list(pair) for pair in reversed(summary["risk_levels"].items())]
    )
    yield TableBlock("Plan", ["Status", "Components"], [list(pair) for pair in summary["plan_statuses"].items()])
    unit_rows = (row | {"share_pct": convert_to_percent(row["risk_share"])} for row in summary["risk_by_unit"])
    yield build_record_block(
        "Risk by unit",
        unit_rows,
        ("unit", "components", "risk_m2_per_year", "share_pct", "insufficient_data", "overdue", "measure_first"),
        units,
    )


def add_matrix_sheet(writer: WorkbookWriter, report: RunReport) -> None:
    sheet, risk_matrix = writer.add_sheet("Matrix", [16, *[20] * 5]), build_risk_matrix(report.results, report.settings)
    cells = {(cell["probability_category"], cell["consequence_category"]): cell for cell in risk_matrix["cells"]}
    centred_properties = {
        "align": "center",
        "valign": "vcenter",
        "text_wrap": True,
        "border": 2,
        "border_color": "white",
    }
    write_row_cells(
        sheet,
        0,
        ["Components by probability (rows) and consequence area (columns)"],
        [writer.get_style(bold=True, font_size=12)],
    )
    for row, probability in enumerate(reversed(PROBABILITY_CATEGORIES), 2):
        sheet.set_row(row, 48)
        row_cells = [cells[probability, consequence] for consequence in CONSEQUENCE_CATEGORIES]
        styles = [
            writer.get_style(
                bg_color=LEVEL_COLOURS[cell["risk_level"]],
                num_format=f'#,##0" ({format_label(cell["risk_level"]).lower()})"',
                **centred_properties,
            )
            for cell in row_cells
        ]
        write_row_cells(
            sheet,
            row,
            [probability, *(cell["count"] for cell in row_cells)],
            [writer.get_style(bold=True, **centred_properties), *styles],
        )
    write_row_cells(sheet, 7, [None, *CONSEQUENCE_CATEGORIES], [writer.get_style(bold=True, **centred_properties)] * 6)
    if count := risk_matrix["insufficient_data"]:
        write_row_cells(sheet, 9, [f"Of these, {count:,} have insufficient data: their probability is a placeholder."])
    if count := risk_matrix["measure_first"]:
        write_row_cells(
            sheet, 10, [f"{count:,} are to be measured first: their probability rests on an estimated rate."]
        )
