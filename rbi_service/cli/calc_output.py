"""The terminal tables of `rbi calc`."""

from collections.abc import Iterator

from rich.console import RenderableType

from rbi_service.cli.terminal import build_terminal_table
from rbi_service.engine.calculation_registry import CALCULATIONS
from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.reports.formatting.calculation_tables import iterate_check_blocks, iterate_result_blocks


def build_calculation_list_table() -> RenderableType:
    rows = ([calculation.name, calculation.summary] for calculation in CALCULATIONS.values())
    return build_terminal_table("Calculations", ["Name", "What it gives"], rows)


def iterate_calculation_tables(calculation: Calculation, result: Result) -> Iterator[RenderableType]:
    title = f"{calculation.name} ({calculation.source})"
    for block in (*iterate_result_blocks(calculation, result, title), *iterate_check_blocks(result)):
        yield build_terminal_table(block.title, block.headers, block.rows)
