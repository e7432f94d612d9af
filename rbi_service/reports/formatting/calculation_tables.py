"""Layout of any calculation's result as small tables, derived from its declared outputs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import BASE_RESULT_FIELDS, format_check_failure
from rbi_service.engine.flare.spectrum import FLARE_NOISE_SPECTRUM
from rbi_service.engine.plume.calculation import TOXIC_PLUME
from rbi_service.reports.formatting.plume_distances import cap_display_zone
from rbi_service.reports.formatting.units import SI, UnitSystem
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.warnings import read_warning_catalogue


@dataclass(frozen=True)
class TableBlock:
    """A small titled table for display."""

    title: str
    headers: list[str]
    rows: list[list[Any]]


def _contains_objects(column: Column) -> bool:
    return column.kind == "object" or (column.item is not None and _contains_objects(column.item))


def _is_outline(column: Column) -> bool:
    """Return whether `column` is a list of points, which is for drawing and fits in no cell."""
    return column.item is not None and column.item.kind == "list"


def _iterate_collection_blocks(column: Column, value: Any, title: str, units: UnitSystem) -> Iterator[TableBlock]:
    """Yield the tables of `value`, a list or mapping that contains objects."""
    assert column.item is not None
    element_column = column.item
    entries = list(value.items() if column.kind == "mapping" else enumerate(value, 1))
    if element_column.kind != "object":
        for key, element in entries:
            yield from _iterate_collection_blocks(element_column, element, f"{title}: {key}", units)
    elif any(map(_contains_objects, element_column.fields)):
        for key, element in entries:
            yield from iterate_value_blocks(element_column.fields, element, f"{title}: {key}", units)
    else:
        fields = [field for field in element_column.fields if not _is_outline(field)]
        populated_fields = [
            field for field in fields if any(element.get(field.name) is not None for _, element in entries)
        ]
        has_key_column = column.kind == "mapping"
        rows = [
            [key] * has_key_column
            + [units.convert_field(field.name, element.get(field.name)) for field in populated_fields]
            for key, element in entries
        ]
        yield TableBlock(
            title,
            [format_label(element_column.name)] * has_key_column
            + [units.format_header(field.name) for field in populated_fields],
            rows,
        )


def iterate_value_blocks(
    columns: Sequence[Column], result: Result, title: str, units: UnitSystem = SI
) -> Iterator[TableBlock]:
    """Yield one table of the scalar values in `result`, then a table for each list or nested object."""
    populated_columns = [
        column
        for column in columns
        if column not in BASE_RESULT_FIELDS and result.get(column.name) not in (None, [], {})
    ]
    if scalar_columns := [column for column in populated_columns if not _contains_objects(column)]:
        rows = [
            [
                format_label(column.name),
                units.convert_field(column.name, result[column.name]),
                units.get_field_unit(column.name) or "",
            ]
            for column in scalar_columns
        ]
        yield TableBlock(title, ["Name", "Value", "Unit"], rows)
    for column in filter(_contains_objects, populated_columns):
        nested_title = f"{title}: {format_label(column.name).lower()}" if ":" in title else format_label(column.name)
        if column.kind == "object":
            yield from iterate_value_blocks(column.fields, result[column.name], nested_title, units)
        else:
            yield from _iterate_collection_blocks(column, result[column.name], nested_title, units)


def _iterate_spectrum_blocks(result: Result, title: str, units: UnitSystem) -> Iterator[TableBlock]:
    """Yield a spectrum result's tables. The octave-band lists form one table, with a column per band."""
    band_field_names = ("sound_power_db", "absorption_db_km")
    result_without_bands = result | dict.fromkeys(("bands_hz", *band_field_names))
    result_without_bands["receptors"] = [receptor | {"bands_db": None} for receptor in result["receptors"]]
    yield from iterate_value_blocks(FLARE_NOISE_SPECTRUM.computed_outputs, result_without_bands, title, units)
    rows = [[units.format_header(name), *result[name]] for name in band_field_names]
    rows += [[f"At {receptor['name']} (dB)", *receptor["bands_db"]] for receptor in result["receptors"]]
    yield TableBlock("Octave bands", ["Band (Hz)", *(f"{band_hz:g}" for band_hz in result["bands_hz"])], rows)


def iterate_result_blocks(
    calculation: Calculation[Any], result: Result, title: str, units: UnitSystem = SI
) -> Iterator[TableBlock]:
    """Yield the tables of the outputs specific to `calculation`, without checks and warnings."""
    if calculation is FLARE_NOISE_SPECTRUM:
        return _iterate_spectrum_blocks(result, title, units)
    if calculation is TOXIC_PLUME:
        result = result | {"zones": [cap_display_zone(zone) for zone in result["zones"]]}
    return iterate_value_blocks(calculation.computed_outputs, result, title, units)


def iterate_check_blocks(result: Result) -> Iterator[TableBlock]:
    """Yield the non-empty tables of checks (failed ones first), warnings, defaults used and caveats."""
    check_rows = [
        [check["code"], check["subject"], "passed" if check["passed"] else "FAILED"]
        + [check[name] for name in ("value", "limit", "unit", "clause")]
        + [None if check["passed"] else format_check_failure(check)]
        for check in sorted(result["check_details"], key=lambda check: check["passed"])
    ]
    warning_rows = [
        [code, f"{read_warning_catalogue()[code].message} {read_warning_catalogue()[code].remedy}"]
        for code in result["warnings"]
    ]
    all_blocks = (
        TableBlock(
            "Checks", ["Check", "Of", "Verdict", "Value", "Limit", "Unit", "Clause", "What is wrong"], check_rows
        ),
        TableBlock("Warnings", ["Code", "Meaning"], warning_rows),
        TableBlock("Assumed", ["Input", "Value"], [list(pair) for pair in result["assumed"].items()]),
        TableBlock("Caveats", ["What the method cannot show"], [[caveat] for caveat in result["caveats"]]),
    )
    return (block for block in all_blocks if block.rows)
