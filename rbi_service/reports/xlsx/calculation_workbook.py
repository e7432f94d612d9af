"""A calculation's result as a workbook. A calculation that sums relief loads starts with the KOSHA D-59 forms."""

import io
from typing import Any

from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.plume.calculation import TOXIC_PLUME
from rbi_service.reports.formatting.calculation_tables import (
    TableBlock,
    iterate_check_blocks,
    iterate_result_blocks,
    iterate_value_blocks,
)
from rbi_service.reports.xlsx.load_forms import add_load_forms
from rbi_service.reports.xlsx.writer import open_workbook_writer
from rbi_service.schema.core.records import Record


def _list_footprint_blocks(result: Result) -> list[TableBlock]:
    reached_zones = (zone for zone in result["zones"] if zone["reached"])
    return [TableBlock(zone["endpoint"], ["East (m)", "North (m)"], zone["polygon_m"]) for zone in reached_zones]


def build_calculation_workbook(calculation: Calculation[Any], inputs: Record, result: Result) -> bytes:
    file = io.BytesIO()
    with open_workbook_writer(file) as writer:
        if "devices" in inputs:
            add_load_forms(writer, inputs["devices"], result.get("load", result))
        title = f"{calculation.name} ({calculation.source})"
        writer.add_block_sheet(
            "Results", [*iterate_result_blocks(calculation, result, title), *iterate_check_blocks(result)]
        )
        if calculation is TOXIC_PLUME and (outlines := _list_footprint_blocks(result)):
            writer.add_block_sheet("Footprints", outlines)
        writer.add_block_sheet("Inputs", iterate_value_blocks(calculation.inputs, inputs, "Inputs"))
    return file.getvalue()
