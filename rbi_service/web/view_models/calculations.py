"""A calculation's form and its results."""

from collections.abc import Sequence
from dataclasses import dataclass

from flask import request, url_for

from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.plume.calculation import TOXIC_PLUME
from rbi_service.reports.formatting.calculation_tables import TableBlock, iterate_result_blocks
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.web.charts.lines import Chart
from rbi_service.web.charts.plume import FootprintPlan
from rbi_service.web.formatting import is_number
from rbi_service.web.forms.form_documents import collect_invalid_paths
from rbi_service.web.session import has_role
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.view_models.fields import FieldGroup, build_field_group
from rbi_service.web.view_models.filters import Option, build_options
from rbi_service.web.view_models.footprints import FootprintDrawing, build_footprint_drawing
from rbi_service.web.view_models.line_chart import LineChart, build_line_chart
from rbi_service.web.view_models.narrow_tables import split_wide_block
from rbi_service.web.view_models.notices import (
    WarningEntry,
    build_warning_entries,
    format_assumptions,
    format_form_problems,
)
from rbi_service.web.view_models.tables import CheckTable, build_check_table

INPUT_PREFIX = "inputs."


@dataclass(frozen=True)
class CalculationRow:
    name: str
    url: str
    summary: str
    source: str


@dataclass(frozen=True)
class ResultCell:
    text: str
    css_class: str


@dataclass(frozen=True)
class ResultTable:
    headers: list[ResultCell]
    rows: list[list[ResultCell]]


@dataclass(frozen=True)
class ResultSection:
    title: str
    tables: list[ResultTable]


@dataclass(frozen=True)
class CalculationResults:
    check_table: CheckTable | None
    caveats: list[str]
    warnings: list[WarningEntry]
    charts: list[LineChart]
    footprint_drawings: list[FootprintDrawing]
    sections: list[ResultSection]
    assumptions: str


@dataclass(frozen=True)
class StudyForm:
    site_options: list[Option]
    name: str
    opened_study: str | None


@dataclass(frozen=True)
class CalculationPage:
    name: str
    summary: str
    source: str
    problems: list[str]
    fields: FieldGroup
    download_text: str
    study_form: StudyForm | None
    results: CalculationResults | None


def build_calculation_row(calculation: Calculation) -> CalculationRow:
    url = url_for("web.calculations.show_calculation", name=calculation.name)
    return CalculationRow(calculation.name, url, calculation.summary, calculation.source)


def _build_result_table(block: TableBlock) -> ResultTable:
    return ResultTable(
        headers=[
            ResultCell(header, "number" if any(is_number(row[index]) for row in block.rows) else "")
            for index, header in enumerate(block.headers)
        ],
        rows=[
            [ResultCell(format_display_value(value), "number" if is_number(value) else "") for value in row]
            for row in block.rows
        ],
    )


def build_calculation_results(
    calculation: Calculation, result: Result, charts: Sequence[Chart], footprint_plans: Sequence[FootprintPlan]
) -> CalculationResults:
    return CalculationResults(
        check_table=build_check_table(sorted(result["check_details"], key=lambda check: bool(check["passed"]))),
        caveats=result["caveats"],
        warnings=build_warning_entries(result["warnings"]),
        charts=[build_line_chart(chart) for chart in charts],
        footprint_drawings=[build_footprint_drawing(plan) for plan in footprint_plans],
        sections=[
            ResultSection(block.title, [_build_result_table(part) for part in split_wide_block(block)])
            for block in iterate_result_blocks(calculation, result, "Results", get_unit_system())
        ],
        assumptions=format_assumptions(result["assumed"]),
    )


def _flatten_endpoints(calculation: Calculation, inputs: Record) -> Record:
    """A plume's endpoints share one field, so write a study's custom endpoint as `name:concentration`."""
    if calculation.name != TOXIC_PLUME.name or not inputs.get("endpoints"):
        return inputs
    texts = [
        f"{endpoint.get('name')}:{endpoint.get('concentration_ppm')}" if isinstance(endpoint, dict) else endpoint
        for endpoint in inputs["endpoints"]
    ]
    return inputs | {"endpoints": texts}


def _build_study_form(site_names: Sequence[str]) -> StudyForm:
    parameters = request.form or request.args
    return StudyForm(
        site_options=build_options({name: name for name in site_names}, parameters.get("site")),
        name=parameters.get("study", ""),
        opened_study=request.args.get("study"),
    )


def build_calculation_page(
    calculation: Calculation,
    inputs: Record,
    results: CalculationResults | None,
    site_names: Sequence[str],
    problems: Sequence[Problem],
) -> CalculationPage:
    return CalculationPage(
        name=calculation.name,
        summary=calculation.summary,
        source=calculation.source,
        problems=format_form_problems(problems, INPUT_PREFIX),
        fields=build_field_group(
            calculation.inputs, _flatten_endpoints(calculation, inputs), INPUT_PREFIX, collect_invalid_paths(problems)
        ),
        download_text="Download workbook, in SI" if get_unit_system().name == "us" else "Download workbook",
        study_form=_build_study_form(site_names) if has_role("planner") and site_names else None,
        results=results,
    )
