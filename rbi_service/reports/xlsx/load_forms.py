"""Forms 1 and 2 of KOSHA D-59: the relief loads of each unit, and of the whole site."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from rbi_service.engine.relief.load import LoadResult
from rbi_service.reports.xlsx.writer import BORDER_COLOUR, WorkbookWriter, write_row_cells, write_wrapped_row
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.spelling_variants import unify_spellings
from rbi_service.schema.inputs.relief import RELIEF_CAUSES

_CAUSE_NAMES = {
    "fire": "External fire",
    "power": "Power failure",
    "cooling-water": "Cooling water failure",
    "blocked": "Blocked discharge",
    "other": "Other",
}
_GAS_HEADINGS = {"temperature_c": "°C", "molecular_weight": "MW", "mass_flow_kg_s": "kg/s"}
_REMARKS_WIDTH = 44
_SIGN_OFF_LINE = "Date: ______________     Revision: ______     Prepared by: ______________________"

_LoadsByCause = Mapping[str, Mapping[str, Any]]
"""A device's loads, a unit's subtotals or the site's totals, keyed by cause."""


def _add_form_sheet(writer: WorkbookWriter, name: str, title: str, widths: Sequence[float]) -> Any:
    sheet = writer.add_sheet(name, widths)
    write_row_cells(sheet, 0, [title], [writer.get_style(bold=True, font_size=14)])
    write_row_cells(sheet, 1, [_SIGN_OFF_LINE])
    return sheet


def _write_form_row(
    writer: WorkbookWriter, sheet: Any, row_index: int, values: Sequence[Any], is_total: bool = False
) -> None:
    style_properties = {"border": 1, "border_color": BORDER_COLOUR, "text_wrap": True, "bold": is_total} | (
        {"bg_color": "#EEF2F6"} if is_total else {}
    )
    write_wrapped_row(
        sheet,
        row_index,
        values,
        [writer.get_style(num_format="#,##0.00", **style_properties)] * len(values),
        [_REMARKS_WIDTH] * len(values),
    )


def _list_gas_cells(loads: _LoadsByCause) -> list[Any]:
    return [loads.get(cause, {}).get(name) for cause in RELIEF_CAUSES for name in _GAS_HEADINGS]


def _format_remarks(loads: _LoadsByCause) -> str:
    notes = {
        cause: [
            load.get("group"),
            load.get("sis_sil") and f"SIL {load['sis_sil']}",
            load.get("sis_credit_kg_s")
            and f"{load['sis_credit_kg_s']:g} kg/s SIS credit, {load['failed_sis']} taken to fail",
        ]
        for cause, load in loads.items()
    }
    return "; ".join(
        f"{cause}: {', '.join(filter(None, cause_notes))}" for cause, cause_notes in notes.items() if any(cause_notes)
    )


def _build_device_rows(device: Record) -> list[list[Any]]:
    """Build the rows of `device`. Several loads of one cause, such as in two fire zones, take one row each."""
    lines: list[Record] = []
    for load in device["loads"]:
        free_line = next((line for line in lines if load["cause"] not in line), None)
        if free_line is None:
            lines.append(free_line := {})
        free_line[load["cause"]] = load
    set_pressure_mpag = device.get("set_pressure_kpag") and device["set_pressure_kpag"] / 1000
    return [
        [device["tag"], device.get("equipment"), set_pressure_mpag, *_list_gas_cells(line), _format_remarks(line)]
        for line in lines
    ]


def _add_unit_load_form(writer: WorkbookWriter, devices: Sequence[Record], result: LoadResult) -> None:
    sheet = _add_form_sheet(
        writer, "Form 1", "Flare load by process unit (KOSHA D-59, form 1)", [14, 12, 9, *[8] * 15, _REMARKS_WIDTH]
    )
    by_unit: dict[str, list[list[Any]]] = defaultdict(list)
    flared_devices = [device for device in devices if device.get("to_flare") is not False]
    units = unify_spellings(
        pd.Series([device["unit"] for device in flared_devices], dtype="str"),
        pd.Series(list(result["units"]), dtype="str"),
    )
    for device, unit in zip(flared_devices, units, strict=True):
        by_unit[unit] += _build_device_rows(device)
    row = 3
    for unit, lines in by_unit.items():
        write_row_cells(sheet, row, [f"Unit: {unit}"], [writer.get_style(bold=True)])
        sheet.write_row(row + 1, 0, ["Relief device", "Protects", "Set"], writer.header_style)
        for cause_index, cause in enumerate(RELIEF_CAUSES):
            sheet.merge_range(
                row + 1, 3 + 3 * cause_index, row + 1, 5 + 3 * cause_index, _CAUSE_NAMES[cause], writer.header_style
            )
        sheet.write(row + 1, 3 + 3 * len(RELIEF_CAUSES), "Remarks", writer.header_style)
        sheet.write_row(
            row + 2, 0, ["", "", "MPag", *list(_GAS_HEADINGS.values()) * len(RELIEF_CAUSES), ""], writer.header_style
        )
        for line_row, line in enumerate(lines, row + 3):
            _write_form_row(writer, sheet, line_row, line)
        row += 3 + len(lines)
        _write_form_row(
            writer,
            sheet,
            row,
            ["Subtotal", None, None, *_list_gas_cells(result["units"][unit]), _format_remarks(result["units"][unit])],
            is_total=True,
        )
        row += 2
    write_row_cells(sheet, row, ["A subtotal is the unit's largest scenario of that cause, before any SIS credit."])


def _add_total_load_form(writer: WorkbookWriter, result: LoadResult) -> None:
    sheet = _add_form_sheet(
        writer,
        "Form 2",
        "Total flare load in kg/s (KOSHA D-59, form 2)",
        [24, *[23] * len(RELIEF_CAUSES), _REMARKS_WIDTH],
    )
    sheet.write_row(3, 0, ["Unit", *(_CAUSE_NAMES[cause] for cause in RELIEF_CAUSES), "Remarks"], writer.header_style)
    lines: list[tuple[str, _LoadsByCause]] = [*result["units"].items(), ("Total", result["causes"])]
    for row, (name, loads) in enumerate(lines, 4):
        flows = [loads.get(cause, {}).get("mass_flow_kg_s") for cause in RELIEF_CAUSES]
        _write_form_row(writer, sheet, row, [name, *flows, _format_remarks(loads)], is_total=loads is result["causes"])
    governing_label = ", ".join(filter(None, (_CAUSE_NAMES[result["governing_cause"]], result["governing_group"])))
    notes = (f"The flare load is {result['mass_flow_kg_s']:,.2f} kg/s ({governing_label}).", *result["caveats"])
    for row, note in enumerate(notes, 5 + len(lines)):
        write_row_cells(sheet, row, [note])


def add_load_forms(writer: WorkbookWriter, devices: Sequence[Record], result: LoadResult) -> None:
    """Add both forms, from the `devices` input and the `result` of the `flare-load` calculation."""
    _add_unit_load_form(writer, devices, result)
    _add_total_load_form(writer, result)
