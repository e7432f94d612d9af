"""Derive the register columns that are built from several file columns, or that depend on each other."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rbi_service.coefficients import fold_name
from rbi_service.importer.layout.exchanger_sides import COMPONENT_TYPE_BY_SIDE
from rbi_service.importer.parsers.categories import parse_text_column, resolve_choice
from rbi_service.importer.parsers.cells import CELL_SEPARATOR, ColumnCells, ParsedValue, join_cells
from rbi_service.importer.parsers.columns import parse_column
from rbi_service.importer.parsers.numbers import NumberParser
from rbi_service.importer.parsers.sizes import find_outside_diameter_mm, parse_diameter_column, parse_dimensions_column
from rbi_service.importer.parsers.toxics import parse_toxics_columns
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.importer.rows.conflicts import report_column_conflict
from rbi_service.importer.rows.outer_surface import parse_coating_quality, parse_insulation
from rbi_service.importer.vocabulary.word_lists import build_match_key, is_missing_value_word, normalise_text
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.materials import find_cost_material, normalise_material_name
from rbi_service.schema.validation.value_rules import InvalidValueError

DERIVED_COLUMN_NAMES = ("component_type", "diameter_mm", "toxics", "material", "insulation_type")
"""Parsed by this module, not by the generic column parser."""
_TYPE_COLUMN = COMPONENTS["component_type"]
_FLUID_COLUMN = COMPONENTS["fluid"]
_CONCENTRATION_PATTERN = re.compile(r"[(,]?\s*(?<![A-Za-z\d])(\d+(?:\.\d+)?)\s*(?:wt)?\s*%\s*(?:wt)?\)?")
_MAX_AQUEOUS_HCL_PCT = 40
_SHAPE_PATTERN = re.compile(
    r"(?i).*\b(head|cone|reducer|elbow|tee|nozzle|boot|cylinder|cylindrical|shell|top|middle|bottom|floor)|동체|경판|쉘"
)
_TYPE_BY_FAMILY_AND_PART = {
    ("COLBTM", "top"): "COLTOP",
    ("COLBTM", "middle"): "COLMID",
    ("TANKCOURSE", "bottom"): "TANKBOTTOM",
    ("TANKCOURSE", "floor"): "TANKBOTTOM",
}
_SHELL_WORDS = ("shell", "동체", "쉘")
_LINE_HEADER_PREFIXES = ("line", "pipe", "배관", "라인")


def _find_alloy_family(text: str) -> str | None:
    """Return the alloy family of the material `text`; None if it is unknown, unspecified steel, clad or lined."""
    material_name = find_cost_material(text)
    if material_name is None or normalise_material_name(text) == "steel" or material_name.startswith(("clad", "cs_")):
        return None
    return "stainless" if material_name.endswith("_ss") else "low alloy" if "Cr-" in material_name else material_name


def _combine_material_text(specification: str, grade: str) -> str:
    """Return the most complete wording that is a known material, since an unknown one is assessed as carbon steel."""
    combined_text = f"{specification} {grade}".strip()
    if find_cost_material(combined_text) is None and find_cost_material(grade):
        return grade
    is_other_steel = find_cost_material(specification) not in (None, "carbon_steel")
    return specification if find_cost_material(combined_text) is None and is_other_steel else combined_text


def _parse_material(reader: ColumnReader) -> pd.Series | None:
    """Parse the material from a specification column and a grade column, either of which may be blank."""
    specifications, grade_cells = reader.parse_values("material"), reader.find_cells("material_grade")
    if grade_cells is None:
        return specifications
    codes, unique_texts = pd.factorize(join_cells(specifications, parse_text_column(grade_cells)))
    pairs = [text.split(CELL_SEPARATOR) for text in unique_texts]
    materials = pd.array([_combine_material_text(*pair) for pair in pairs], dtype="str")
    conflict_mask = np.array([len(set(map(_find_alloy_family, pair)) - {None}) > 1 for pair in pairs] + [False])
    description = (
        f'The grade is of another kind of metal than "{reader.collector.header_by_column.get("material")}" gives.'
    )
    report_column_conflict(grade_cells, conflict_mask[codes], description, "The grade was taken.")
    return pd.Series(materials.take(codes, allow_fill=True))


def _find_component_type(word: str) -> ParsedValue | None:
    try:
        return resolve_choice(_TYPE_COLUMN, word) if word else None
    except InvalidValueError:
        return None


def _resolve_component_type(type_text: str, equipment_text: str, part_text: str) -> ParsedValue:
    """Return the most specific type that the three texts give.

    A shape, such as a head, does not determine a type. A part can select one member of a type family.
    """
    if _SHAPE_PATTERN.fullmatch(type_text) and not _find_component_type(type_text):
        type_text, part_text = "", type_text
    type_word = next((word for word in (type_text, equipment_text) if word and not is_missing_value_word(word)), None)
    is_shell = fold_name(part_text) in _SHELL_WORDS
    if type_word is None:
        if is_shell:
            return ParsedValue("HEXSS", "A shell of no stated equipment was taken as an exchanger's.")
        return resolve_choice(_TYPE_COLUMN, part_text) if part_text else ParsedValue(None, None)
    parsed_type = resolve_choice(_TYPE_COLUMN, type_word)
    # A note means that the word names a family, and that one member was assumed.
    if parsed_type.value == "HEXSS" and parsed_type.note:
        return ParsedValue("HEXSS", None) if is_shell else _find_component_type(part_text) or parsed_type
    part_type = _TYPE_BY_FAMILY_AND_PART.get((parsed_type.value, fold_name(part_text)))
    return ParsedValue(part_type, None) if part_type else parsed_type


def _parse_explicit_types(reader: ColumnReader, part_names: pd.Series | None) -> pd.Series | None:
    """Parse the component type from the type, equipment type and part columns."""
    type_cells, equipment_cells = reader.find_cells("component_type"), reader.find_cells("equipment_type")
    # A file without a fluid column only updates stored rows, so its part column must not overwrite their types.
    primary_cells = (
        type_cells
        or equipment_cells
        or (reader.find_cells("part") if "fluid" in reader.collector.header_by_column else None)
    )
    if primary_cells is None:
        return None
    type_by_word = {
        fold_name(word): mapped_type
        for word, mapped_type in reader.options.profile.values.get(_TYPE_COLUMN.name, {}).items()
    }

    def parse_type(text: str) -> ParsedValue:
        primary_text, *words = (
            text.split(CELL_SEPARATOR)
            if CELL_SEPARATOR in text
            else (text, *((text, "") if type_cells else ("", text)), "")
        )
        parsed_type = _resolve_component_type(*(type_by_word.get(fold_name(word), word) for word in words))
        if primary_text and parsed_type.value not in (None, primary_text):
            primary_cells.resolved_words[primary_text] = parsed_type.value
        return parsed_type

    reader.collector.header_by_column[_TYPE_COLUMN.name] = primary_cells.header
    texts = (cells.text if cells else None for cells in (type_cells, equipment_cells))
    is_single_column = part_names is None and not (type_cells and equipment_cells)
    return replace(primary_cells, column=_TYPE_COLUMN).parse_distinct(
        parse_type, "str", None if is_single_column else join_cells(primary_cells.text, *texts, part_names)
    )


def _derive_component_types(
    reader: ColumnReader, part_names: pd.Series | None, exchanger_sides: pd.Series | None
) -> pd.Series | None:
    """Derive the type from the exchanger side or the type columns. A line list without either has only pipes."""
    types = _coalesce_columns(
        None if exchanger_sides is None else exchanger_sides.map(COMPONENT_TYPE_BY_SIDE).astype("str"),
        _parse_explicit_types(reader, part_names),
    )
    tag_headers = reader.options.profile.tag_columns or [reader.collector.header_by_column.get("tag", "")]
    line_header = next(
        (header for header in tag_headers if build_match_key(header).startswith(_LINE_HEADER_PREFIXES)), None
    )
    if types is None and line_header and _TYPE_COLUMN.name not in reader.options.profile.defaults:
        reader.collector.add_file_problem(
            Problem("note", "READ_AS", "This is a line list, so every row was taken as a PIPE.", column=line_header)
        )
        return pd.Series("PIPE", range(len(reader.collector.row_numbers)), "str")
    return types


def _coalesce_columns(*columns: pd.Series | None) -> pd.Series | None:
    """Return the first non-blank value of each row among `columns`, or None if all of them are None."""
    combined = None
    for values in (values for values in columns if values is not None):
        combined = values if combined is None else combined.fillna(values)
    return combined


def _parse_diameter_from_type(reader: ColumnReader) -> pd.Series | None:
    """Parse the outside diameter from an API 581 type code such as PIPE-6, the last fallback for `diameter_mm`."""
    cells = reader.find_cells("component_type")
    diameter_mm_by_code = (
        {
            code: find_outside_diameter_mm(float(code[5:]))
            for code in cells.text.dropna().unique()
            if re.fullmatch(r"(?i)PIPE-\d+", code)
        }
        if cells
        else {}
    )
    return cells.text.map(diameter_mm_by_code).astype(float) if cells and diameter_mm_by_code else None


def _check_pipe_diameters(
    cells: ColumnCells, diameter_mm: pd.Series, outside_mm: pd.Series, size_header: str
) -> pd.Series:
    """Check that `diameter_mm` lies between the nominal size's `outside_mm` and the bore of its heaviest schedule.

    Returns `diameter_mm`, or blanks if the column is headed ID and most rows fail, which means that it is not a bore.
    """
    max_wall_mm = np.minimum(0.37 * outside_mm, 6 + 0.13 * outside_mm)
    conflict_mask = ((diameter_mm > 1.15 * outside_mm) | (diameter_mm < outside_mm - 2 * max_wall_mm)).to_numpy()
    compared_count = (diameter_mm.notna() & outside_mm.notna()).sum()
    if build_match_key(cells.header) == "id" and conflict_mask.sum() > compared_count / 2:
        message = f'This does not fit "{size_header}", so it is not a bore, and was ignored.'
        cells.problems.add_file_problem(Problem("warning", "INCONSISTENT", message, column=cells.header))
        return diameter_mm * np.nan
    report_column_conflict(
        cells, conflict_mask, f'No pipe of the size under "{size_header}" has this diameter.', "It was used even so."
    )
    return diameter_mm


def _derive_dimensions(reader: ColumnReader, columns: dict[str, pd.Series]) -> dict[str, pd.Series | None]:
    """Derive `diameter_mm`, `length_m` and `thickness_mm` from all the size columns of the file."""
    row_count, schedule_cells = len(reader.collector.row_numbers), reader.find_cells("schedule")
    is_pipe = (
        columns["component_type"].fillna("PIPE").eq("PIPE").to_numpy()
        if "component_type" in columns
        else np.ones(row_count, dtype=bool)
    )
    diameter_cells, nominal_cells = reader.find_cells("diameter_mm"), reader.find_cells("nominal_size")
    diameter_mm, wall_mm = (
        parse_diameter_column(diameter_cells, None if nominal_cells else schedule_cells, is_pipe)
        if diameter_cells
        else (None, None)
    )
    for file_column in reader.file_columns:
        is_fallback = file_column.fallback_mapping and file_column.fallback_mapping.name == "diameter_mm"
        if is_fallback and diameter_mm is not None and (cells := reader.find_fallback_cells(file_column, diameter_mm)):
            diameter_mm = diameter_mm.fillna(parse_diameter_column(cells, None, is_pipe)[0])
    if nominal_cells:
        reader.collector.header_by_column.setdefault("diameter_mm", nominal_cells.header)
        nominal_diameter_mm, wall_mm = parse_diameter_column(nominal_cells, schedule_cells, is_pipe)
        if diameter_cells and diameter_mm is not None:
            outside_mm = nominal_diameter_mm if wall_mm is None else nominal_diameter_mm + 2 * wall_mm.fillna(0)
            diameter_mm = _check_pipe_diameters(
                diameter_cells, diameter_mm, outside_mm.where(is_pipe), nominal_cells.header
            )
        diameter_mm = _coalesce_columns(diameter_mm, nominal_diameter_mm)
    dimensions = parse_dimensions_column(cells) if (cells := reader.find_cells("dimensions")) else {}
    return {
        "diameter_mm": _coalesce_columns(diameter_mm, dimensions.get("diameter_mm"), _parse_diameter_from_type(reader)),
        "length_m": _coalesce_columns(columns.get("length_m"), dimensions.get("length_m")),
        "thickness_mm": _coalesce_columns(columns.get("thickness_mm"), wall_mm),
    }


def parse_fluids(reader: ColumnReader) -> pd.Series | None:
    """Parse the fluid column. A concentration is accepted, and ignored, only for an acid or a caustic."""
    if (cells := reader.find_cells("fluid")) is None:
        return None
    fluid_by_solution = {}
    for word in cells.text.dropna().unique():
        concentration_match = _CONCENTRATION_PATTERN.search(normalise_text(word))
        if concentration_match and not _FLUID_COLUMN.find_choice(word):
            fluid = _FLUID_COLUMN.find_choice(_CONCENTRATION_PATTERN.sub(" ", normalise_text(word)))
            if fluid == "Acid" or (fluid == "HCl" and float(concentration_match[1]) <= _MAX_AQUEOUS_HCL_PCT):
                fluid_by_solution[word] = "Acid"
    if not fluid_by_solution:
        return parse_column(cells)
    cells.resolved_words.update(fluid_by_solution)
    for word in fluid_by_solution:
        message = f'"{word}" was read as Acid, which stands for any acid or caustic in water, whatever its strength.'
        cells.report_problem(cells.text.eq(word).to_numpy(), "READ_AS", message, word, "note")
    return parse_column(replace(cells, text=cells.text.replace(fluid_by_solution)))


def _parse_low_temperatures(reader: ColumnReader) -> pd.Series | None:
    """Parse the lower bound of a range such as 40~200, whose upper bound was read as `temperature_c`."""
    cells = reader.find_cells("temperature_c")
    if (
        cells is None
        or cells.text.dtype != "str"
        or not (range_mask := cells.text.str.contains(r"[^-+eE][-~/&\n∼～]|to")).any()
    ):
        return None
    number_parser = NumberParser(cells)

    def parse_lower_bound(text: str) -> float | None:
        values = (
            [quantity.value for quantity in number_parser.parse_values(text)]
            if not is_missing_value_word(text.partition(CELL_SEPARATOR)[0])
            else []
        )
        return min(values) if len(values) > 1 and COMPONENTS["low_temperature_c"].is_in_range(min(values)) else None

    valid_range_mask = range_mask.to_numpy() & ~reader.collector.has_column_error("temperature_c")
    return cells.parse_distinct(
        parse_lower_bound, "float64", join_cells(cells.text, cells.unit_cells), valid_range_mask
    )


def _derive_toxics(reader: ColumnReader, columns: dict[str, pd.Series]) -> pd.Series | None:
    name_cells, fraction_cells = reader.find_cells("toxics"), reader.collect_cells_by_key("toxic_share")
    if not (name_cells or fraction_cells):
        return None
    blank_values = pd.Series(np.nan, range(len(reader.collector.row_numbers)))
    default_fluid = reader.parse_default("fluid")
    fluids = columns.get("fluid", blank_values.astype("str"))
    return parse_toxics_columns(
        name_cells,
        fraction_cells,
        fluids if default_fluid is None else fluids.fillna(default_fluid[0]),
        columns.get("molecular_weight", blank_values),
    )


def _check_register_anomalies(reader: ColumnReader, rows: pd.DataFrame) -> None:
    """Report operating pressures above the design pressure, and tags that name two items."""
    message = (
        "The operating pressure is above the design pressure, and is used in its place. Check both and their units."
    )
    above_design_mask = rows["pressure_kpag"] > rows["design_pressure_kpag"]
    compared_count = (rows["pressure_kpag"].notna() & rows["design_pressure_kpag"].notna()).sum()
    # In a few rows this is a typo. In most rows, the columns are swapped or one has the wrong unit.
    if above_design_mask.sum() > max(1, compared_count / 2) and (
        design_cells := reader.find_cells("design_pressure_kpag")
    ):
        description = "In most rows the operating pressure is above this design pressure."
        report_column_conflict(design_cells, above_design_mask.to_numpy(), description, "It is used in its place.")
    else:
        reader.collector.add_row_problem(
            above_design_mask.to_numpy(), "design_pressure_kpag", "INCONSISTENT", message, severity="warning"
        )
    paired_tag_mask = rows["tag"].str.contains(r"[0-9][A-Z](?:/[A-Z])+$").to_numpy(bool, na_value=False)
    message = "A tag such as P-101A/B names two items, and was assessed as one. Give each a row to count both."
    reader.collector.add_row_problem(paired_tag_mask, "tag", "READ_AS", message, severity="note")


def add_derived_columns(
    reader: ColumnReader, columns: dict[str, pd.Series], part_names: pd.Series | None, exchanger_sides: pd.Series | None
) -> None:
    """Add the derived columns to `columns`, which holds those that were parsed independently."""

    def add_columns(derived_columns: dict[str, pd.Series | None]) -> None:
        columns.update({name: values for name, values in derived_columns.items() if values is not None})

    add_columns(
        {
            "component_type": _derive_component_types(reader, part_names, exchanger_sides),
            "material": _parse_material(reader),
            "insulation_type": parse_insulation(reader),
            "coating_quality": _coalesce_columns(columns.get("coating_quality"), parse_coating_quality(reader)),
            "toxics": _derive_toxics(reader, columns),
        }
    )
    add_columns(_derive_dimensions(reader, columns))
    add_columns(
        {"low_temperature_c": _coalesce_columns(columns.get("low_temperature_c"), _parse_low_temperatures(reader))}
    )
    rows = pd.DataFrame(columns, pd.RangeIndex(len(reader.collector.row_numbers)), copy=False)
    _check_register_anomalies(reader, COMPONENTS.add_missing_columns(rows))
