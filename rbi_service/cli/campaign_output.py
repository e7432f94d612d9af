"""Write the result of `rbi campaign` as tables, JSON, CSV or XLSX."""

import json
from collections.abc import Callable, Iterable, Iterator

import pandas as pd
from rich.console import RenderableType

from rbi_service.cli.assess_output import OutputOptions
from rbi_service.cli.terminal import build_console, build_plain_text, build_terminal_table, render_to_bytes
from rbi_service.engine.campaign.campaign_pipeline import CampaignSolution
from rbi_service.reports.exports.csv_writer import iterate_csv_chunks
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.xlsx.work_pack import WorkPackHeading, build_work_pack
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record, to_arrow_table, to_records
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.results.campaigns import CAMPAIGN_ITEMS, CANNOT_WAIT_ITEMS, OVER_TARGET_ITEMS, WORK_LIST

_Renderer = Callable[[Record, CampaignSolution, OutputOptions], Iterable[bytes]]


def list_campaign_warnings(solution: CampaignSolution) -> list[Problem]:
    totals = solution.totals
    skipped_tag_text = f", among them {', '.join(totals['skipped'])}" if totals["skipped"] else ""
    details = {"CAMPAIGN_ROWS_SKIPPED": f" Rows skipped: {totals['counts']['skipped']:,}{skipped_tag_text}."}
    entries = (read_warning_catalogue()[code] for code in totals["warnings"])
    return [
        Problem("warning", entry.code, f"{entry.code}: {entry.message}{details.get(entry.code, '')} {entry.remedy}")
        for entry in entries
    ]


def _iterate_list_table(
    title: str, rows: pd.DataFrame, table_schema: Table, headers: dict[str, str], top: int
) -> Iterator[RenderableType]:
    """Yield a table of the first `top` of `rows`, unless there are none. `headers` maps headers to column names."""
    displayed_rows = to_records(rows.head(top) if top else rows, table_schema)
    if displayed_rows:
        truncation_note = (
            f" (the first {len(displayed_rows)}; --top 0 shows all)" if len(displayed_rows) < len(rows) else ""
        )
        cells = ([row[name] for name in headers.values()] for row in displayed_rows)
        yield build_terminal_table(f"{title}: {len(rows):,}{truncation_note}", list(headers), cells)


def _render_tables(inputs: Record, solution: CampaignSolution, output: OutputOptions) -> Iterator[bytes]:
    totals, top = solution.totals, output.top
    unit, has_default_costs = totals["benefit_unit"], "DEFAULT_INSPECTION_COSTS" in totals["warnings"]
    cost_label = "Cost (placeholder prices)" if has_default_costs else "Cost"
    benefit = format_display_value(totals["benefit"])
    benefit_bound = format_display_value(totals["benefit_bound"])
    benefit_by_rank = format_display_value(totals["benefit_by_rank_after_required"])
    lines = [
        f"Campaign on {inputs['date']}, until {inputs['until']}, over {totals['counts']['components']:,} components",
        f"{cost_label}: {totals['cost']:,.0f}. Required work costs {totals['least_cost']:,.0f}, "
        f"and holding every target {totals['cost_to_hold']:,.0f}.",
        f"Risk avoided: {benefit} {unit}, of at most {benefit_bound}. "
        f"The same money, on the required work and then down the ranking, avoids {benefit_by_rank}.",
        "" if len(solution.items) else "No work is in the scope.",
    ]
    if (lower_cost := totals["cost_of_most_benefit"]) is not None:
        lines.insert(
            -1, f"A cost of {lower_cost:,.0f} already avoids 99 % of that risk. The rest of the budget buys little."
        )
    scope_headers = {
        "Equipment": "equipment",
        "Tag": "tag",
        "Grades": "grades",
        cost_label: "cost",
        "Access": "access_cost",
        f"Avoids {unit}": "benefit",
        "Why": "reasons",
    }
    over_target_headers = {"Rank": "rank", "Tag": "tag", "Reason": "reason", "Only on an estimated rate": "on_estimate"}
    cannot_wait_headers = {"Due": "next_inspection_date", "Rank": "rank", "Tag": "tag", "For": "next_inspection_basis"}
    renderables = [
        *(build_plain_text(line) if line else "" for line in lines),
        *_iterate_list_table("Items in the scope", solution.items, CAMPAIGN_ITEMS, scope_headers, top),
        *_iterate_list_table("Left over target", solution.over_target, OVER_TARGET_ITEMS, over_target_headers, top),
        *_iterate_list_table("Cannot wait", solution.cannot_wait, CANNOT_WAIT_ITEMS, cannot_wait_headers, top),
    ]
    yield render_to_bytes(renderables, build_console(output.is_stdout))


def _render_json(inputs: Record, solution: CampaignSolution, output: OutputOptions) -> Iterator[bytes]:
    lists = {
        "items": to_records(solution.items, CAMPAIGN_ITEMS),
        "over_target": to_records(solution.over_target, OVER_TARGET_ITEMS),
        "cannot_wait": to_records(solution.cannot_wait, CANNOT_WAIT_ITEMS),
    }
    yield f"{json.dumps({'inputs': inputs, **solution.totals, **lists}, allow_nan=False)}\n".encode()


def _render_csv(inputs: Record, solution: CampaignSolution, output: OutputOptions) -> Iterator[bytes]:
    return iterate_csv_chunks(to_arrow_table(solution.items.drop(columns="guidance_inputs")))


def _render_xlsx(inputs: Record, solution: CampaignSolution, output: OutputOptions) -> Iterator[bytes]:
    heading = WorkPackHeading(output.register_name, inputs["date"], None)
    items = to_arrow_table(WORK_LIST.add_missing_columns(solution.items))
    yield build_work_pack(heading, items, to_arrow_table(solution.locations), UnitSystem(output.units))


CAMPAIGN_RENDERER_BY_FORMAT: dict[str, _Renderer] = {
    "table": _render_tables,
    "json": _render_json,
    "csv": _render_csv,
    "xlsx": _render_xlsx,
}
