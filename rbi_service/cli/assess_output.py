"""Write the result of `rbi assess`, with any sensitivity study, as a table, CSV, JSON or XLSX."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING

import pyarrow as pa
from rich.console import RenderableType

from rbi_service.cli.assess_screen import iterate_assessment_tables
from rbi_service.cli.terminal import build_console, build_plain_text, build_terminal_table, render_to_bytes
from rbi_service.engine.assessment.pipeline import SiteResults
from rbi_service.engine.site.toxic_site import build_toxic_site
from rbi_service.reports.exports.csv_writer import iterate_csv_chunks
from rbi_service.reports.exports.result_records import (
    build_result_records,
    collect_other_kind_inputs,
    drop_damage_review,
)
from rbi_service.reports.summary.run_summary import summarise_site
from rbi_service.schema.core.comparison import group_rows_by_parent
from rbi_service.schema.core.records import Record, to_arrow_table, to_records
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.results.run import HOLE_RESULTS, KIND_RESULT_TABLES, TOXIC_STREAMS
from rbi_service.schema.results.sensitivity import (
    ASSUMPTION_SWINGS,
    RISK_BANDS,
    SENSITIVITY_QUESTIONS,
    UNVARIED_ASSUMPTIONS,
)
from rbi_service.services.offline.assessment import SiteInputs
from rbi_service.version import VERSION

if TYPE_CHECKING:
    from rbi_service.engine.sensitivity.study import Sensitivity

_JSON_BATCH_ROWS = 5000
_MAX_LISTED_ROWS = 10
_BAND_COLUMN_NAMES = ("rank_best", "rank_worst", "risk_low", "risk_high", "deciding_input", "not_varied")


@dataclass(frozen=True)
class OutputOptions:
    """The command-line options that affect the output of `rbi assess` and `rbi campaign`."""

    register_name: str
    top: int
    units: str
    is_stdout: bool
    study: "Sensitivity | None" = None


def _iterate_sensitivity_tables(study: "Sensitivity", settings: Settings, top: int) -> Iterator[RenderableType]:
    unit = "USD/y" if settings["rank_by"] == "financial" else "m²/y"
    swing_column_names = ("components", "risk_swing", "plans_changed")
    headers = ["Items", f"Swing {unit}", "Plans changed"]
    effective_assumptions = study.assumptions[
        (study.assumptions["risk_swing"] > 0) | (study.assumptions["plans_changed"] > 0)
    ]
    if effective_assumptions.empty:
        yield build_plain_text("No assumption that was tried moves a risk or a plan.")
    else:
        rows = (
            [row["assumption"], *map(row.get, swing_column_names)]
            for row in to_records(effective_assumptions[:_MAX_LISTED_ROWS], ASSUMPTION_SWINGS)
        )
        yield build_terminal_table("Assumptions, by how far they move the risk", ["Assumption", *headers], rows)
        rows = (
            [row["question"], *map(row.get, swing_column_names)]
            for row in to_records(study.questions[:_MAX_LISTED_ROWS], SENSITIVITY_QUESTIONS)
        )
        yield build_terminal_table("Questions that would settle the most", ["Find out", *headers], rows)
        band_column_names = ("rank", "tag", "rank_best", "rank_worst", "deciding_input")
        rows = ([*map(row.get, band_column_names)] for row in to_records(study.bands[: top or None], RISK_BANDS))
        yield build_terminal_table("How sure each rank is", ["Rank", "Tag", "From", "To", "Largest swing"], rows)
    if len(study.not_varied):
        yield build_plain_text(f"Not varied: {', '.join(study.not_varied['assumption'])}.")


def _build_sensitivity_record(study: "Sensitivity") -> Record:
    return {
        "assumptions": to_records(study.assumptions, ASSUMPTION_SWINGS),
        "not_varied": to_records(study.not_varied, UNVARIED_ASSUMPTIONS),
        "questions": to_records(study.questions, SENSITIVITY_QUESTIONS),
        "bands": to_records(study.bands, RISK_BANDS),
    }


def _append_band_columns(ranked_results: pa.Table, study: "Sensitivity") -> pa.Table:
    """Append the study's rank bands to `ranked_results`, which must be in rank order, as the bands are."""
    bands = to_arrow_table(study.bands[list(_BAND_COLUMN_NAMES)])
    return pa.table([*ranked_results.columns, *bands.columns], [*ranked_results.column_names, *bands.column_names])


def _render_csv(site_inputs: SiteInputs, assessment: SiteResults, options: OutputOptions) -> Iterator[bytes]:
    ranked_results = drop_damage_review(to_arrow_table(assessment.results.take(assessment.compute_rank_order())))
    return iterate_csv_chunks(_append_band_columns(ranked_results, options.study) if options.study else ranked_results)


def _render_tables(site_inputs: SiteInputs, assessment: SiteResults, options: OutputOptions) -> Iterator[bytes]:
    output_console = build_console(is_stdout=options.is_stdout)
    sensitivity_tables = (
        _iterate_sensitivity_tables(options.study, site_inputs.site.settings, options.top) if options.study else ()
    )
    yield render_to_bytes(
        chain(
            iterate_assessment_tables(site_inputs, assessment, options.top, output_console.width), sensitivity_tables
        ),
        output_console,
    )


def _render_json(site_inputs: SiteInputs, assessment: SiteResults, options: OutputOptions) -> Iterator[bytes]:
    """Yield the JSON document in batches of results, since a million results do not fit in memory as Python objects."""
    site, order = site_inputs.site, assessment.compute_rank_order()

    def dump_json(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    yield f'{{"settings": {dump_json(site.settings.get_effective_values())},\n"results": ['.encode()
    tags = assessment.results["tag"].take(order)
    components = site.tables["components"]
    holes = assessment.details["holes"]
    input_rows_by_result = group_rows_by_parent(tags, components["tag"])
    hole_rows_by_result = group_rows_by_parent(tags, holes["tag"])
    other_kind_inputs = collect_other_kind_inputs(lambda table: site.get_input_table(table.name))
    for start in range(0, len(order), _JSON_BATCH_ROWS):
        stop = start + _JSON_BATCH_ROWS
        batch = build_result_records(
            assessment.results.take(order[start:stop]),
            components.take(input_rows_by_result.select_parent_range(start, stop)),
            holes.take(hole_rows_by_result.select_parent_range(start, stop)),
            other_kind_inputs,
        )
        yield ("," * bool(start) + "\n" + ",\n".join(map(dump_json, batch))).encode()
    remaining_fields = {
        **{name: to_records(rows, KIND_RESULT_TABLES[name]) for name, rows in assessment.build_kind_lists().items()},
        "flares": assessment.flares,
        "receptors": assessment.build_receptor_records(),
        "findings": assessment.findings,
        "not_assessed": to_records(site.list_unranked_rows(), SKIPPED_ROWS),
        "summary": summarise_site(site, assessment),
        **({"sensitivity": _build_sensitivity_record(options.study)} if options.study else {}),
        "reports": site_inputs.reports,
        "problems": [dict(problem) for problem in site_inputs.problems],
    }
    yield (
        "]" + "".join(f',\n"{name}": {dump_json(value)}' for name, value in remaining_fields.items()) + "}\n"
    ).encode()


def _render_xlsx(site_inputs: SiteInputs, assessment: SiteResults, options: OutputOptions) -> Iterator[bytes]:
    from rbi_service.reports.formatting.units import UnitSystem
    from rbi_service.reports.xlsx.run_workbook import RunReport, build_run_workbook

    site = site_inputs.site
    run_details = {
        "Register": options.register_name,
        "Assessed for": site.settings["rbi_date"],
        "Product": f"rbi-service {VERSION}",
    }
    report = RunReport(
        title="Risk-based inspection",
        run_details=run_details,
        settings=site.settings,
        summary=summarise_site(site, assessment),
        results=assessment.results,
        components=site.tables["components"],
        loops=site.get_input_table("loops"),
        flares=assessment.flares,
        receptors=assessment.build_receptor_records(),
        findings=assessment.findings,
        not_assessed=to_records(site.list_unranked_rows(), SKIPPED_ROWS),
        toxic_site=build_toxic_site(
            streams=assessment.details[TOXIC_STREAMS.name],
            holes=assessment.details[HOLE_RESULTS.name],
            results=assessment.results,
            weather=site.get_complete_table("weather"),
            settings=site.settings,
        ),
        kind_lists=assessment.build_kind_lists(),
        sensitivity=options.study.to_tables() if options.study else {},
    )
    yield build_run_workbook(report, UnitSystem(options.units))


RENDERER_BY_FORMAT: dict[str, Callable[[SiteInputs, SiteResults, OutputOptions], Iterable[bytes]]] = {
    "table": _render_tables,
    "csv": _render_csv,
    "json": _render_json,
    "xlsx": _render_xlsx,
}
