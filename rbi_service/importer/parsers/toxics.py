"""Parses toxic concentrations, in one column or several, by mass or by volume, into mass fractions."""

import re

import pandas as pd

from rbi_service.coefficients import find_canonical_name, read_coefficient_table
from rbi_service.importer.parsers.bounds import parse_bound
from rbi_service.importer.parsers.categories import parse_yes_no
from rbi_service.importer.parsers.cells import CELL_SEPARATOR, ColumnCells, ParsedValue, join_cells
from rbi_service.importer.parsers.notation import NUMBER_PATTERN, NumberNotation
from rbi_service.importer.vocabulary.units import CONCENTRATION_UNITS, normalise_unit_spelling
from rbi_service.importer.vocabulary.word_lists import is_missing_value_word
from rbi_service.schema.core.flat_cells import format_flat_cell
from rbi_service.schema.core.questions import Question
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.validation.value_rules import InvalidValueError, parse_choice, validate_mapping

_TOXICS_COLUMN = COMPONENTS["toxics"]
_CONCENTRATION = re.compile(rf"({NUMBER_PATTERN})\s*(\D*)")
_NAME_THEN_CONCENTRATION = re.compile(rf"(.*?)\s*[:=\s(]\s*((?:[<≤]=?\s*)?{NUMBER_PATTERN}\s*[^\d)]*)\)?", re.DOTALL)
_CONCENTRATION_THEN_NAME = re.compile(rf"({NUMBER_PATTERN}\s*\S*(?:%|ppm\w?))\s+(.+)")
_SCALE_NAMES: dict[object, str] = {1e-2: "%", 1e-6: "ppm"}
_MISSING_BASIS_MESSAGE = (
    "The concentration's basis (mass or volume) or scale is not given. Write wt%, mol%, ppmw or ppmv in the "
    "header, or declare it: --unit toxics=wt%, or the same in the profile's units."
)


def _get_molecular_weights() -> pd.Series:
    return read_coefficient_table("fluids").set_index("fluid")["molecular_weight_kg_kmol"]


def _is_blank_or_no(text: str) -> bool:
    return not text or is_missing_value_word(text) or parse_yes_no(text) == "no"


def _parse_mass_fraction(
    cells: ColumnCells, substance: str, concentration: str, stream_molecular_weight: str, default_unit: str | None
) -> float:
    """Parse `concentration` as a mass fraction.

    The basis and the scale each come from the cell, else the header, else `default_unit` or the profile.
    """
    match = _CONCENTRATION.fullmatch(parse_bound(concentration).value_text)
    if not match or (match[2] and normalise_unit_spelling(match[2]) not in CONCENTRATION_UNITS):
        raise InvalidValueError(
            "NOT_A_NUMBER", f'"{concentration}" is not a concentration. Write it as in 2 wt% or 500 ppmv.'
        )
    unit_candidates = [
        CONCENTRATION_UNITS[normalise_unit_spelling(unit)]
        for unit in (
            match[2],
            cells.unit,
            cells.profile.units.get("toxics") if match[2] or not default_unit else default_unit,
        )
        if unit
    ]
    basis, scale = (
        next((candidate[field_index] for candidate in unit_candidates if candidate[field_index]), None)
        for field_index in (0, 1)
    )
    value = NumberNotation(is_comma_decimal=None if not cells.file_has_decimal_commas else True).parse_number(match[1])
    if value and not (basis and scale):
        question = Question(
            ("units", "toxics"), f'In which unit is "{cells.header}"?', ("wt%", "mol%", "ppmw", "ppmv", "mass fraction")
        )
        raise InvalidValueError("NO_UNIT", _MISSING_BASIS_MESSAGE, question, is_column_error=True)
    fraction = value * float(scale or 1)
    cells.source_units[f"{basis or 'mass'} {_SCALE_NAMES.get(scale, 'fraction')}"] = None
    if basis == "mole" and value:
        if not stream_molecular_weight:
            raise InvalidValueError(
                "MISSING_VALUE", "A concentration by volume needs the row's fluid. Give it in the same file."
            )
        fraction *= _get_molecular_weights()[parse_choice(_TOXICS_COLUMN, substance)] / float(stream_molecular_weight)
    return fraction if scale == 1 and basis == "mass" else float(f"{fraction:.12g}")


def _split_concentrations(text: str, concentration: str) -> list[tuple[str, str]]:
    """Split `text` and `concentration` into (substance, concentration text) pairs."""
    items = [item.strip() for item in re.split(r"[;\n]|,\s*(?=[^\d\s])|(?<=\w)/(?=[A-Z])", text) if item.strip()]
    if concentration and not is_missing_value_word(concentration):
        concentrations = [item.strip() for item in re.split(r"[;\n]|,\s|(?<=[\d%])\s*/\s*(?=\d)", concentration)]
        if len(concentrations) != len(items):
            raise InvalidValueError("NOT_A_MAPPING", "Give one concentration for each substance.")
        return list(zip(items, concentrations, strict=True))
    pairs = []
    for item in items:
        if match := _CONCENTRATION_THEN_NAME.fullmatch(item):
            pairs.append((match[2], match[1]))
        elif match := _NAME_THEN_CONCENTRATION.fullmatch(item):
            pairs.append((match[1], match[2].strip()))
        else:
            pairs.append((item, ""))
    return pairs


def _validate_substance(name: str) -> None:
    try:
        parse_choice(_TOXICS_COLUMN, name)
    except InvalidValueError as error:
        text = f'Which toxic substance does "{name}" stand for?'
        question = Question(("values", _TOXICS_COLUMN.name, name), text, _TOXICS_COLUMN.choices)
        raise InvalidValueError(error.code, str(error), question) from error


def _parse_substance_columns(
    names: pd.Series | None,
    cells: ColumnCells,
    concentrations: pd.Series | None,
    fluid: pd.Series,
    molecular_weight: pd.Series,
) -> pd.Series:
    """Parse a column of substance `names`, with their `concentrations` if those are in a separate column."""

    def parse_cell(text: str) -> ParsedValue | None:
        substances_text, concentration, row_fluid, stream_molecular_weight = text.split(CELL_SEPARATOR)
        if _is_blank_or_no(substances_text):
            if not _is_blank_or_no(concentration) and concentration.strip("0.,% "):
                raise InvalidValueError("MISSING_VALUE", "A concentration has no substance. Name the substance.")
            return None
        fractions, note = [], None
        for name, concentration_text in _split_concentrations(substances_text, concentration):
            # A profile's value mapping replaces a whole cell, so ask only about a name that is the whole cell.
            if name == substances_text:
                _validate_substance(name)
            if concentration_text:
                note = parse_bound(concentration_text).validate_side("highest") or note
                # In the canonical form, H2S:0.02, a bare number is a mass fraction.
                default_unit = "mass fraction" if concentrations is None and ":" in substances_text else None
                fraction = _parse_mass_fraction(cells, name, concentration_text, stream_molecular_weight, default_unit)
                fractions.append((name, fraction))
            elif parse_choice(_TOXICS_COLUMN, name) != find_canonical_name("fluids", row_fluid):
                raise InvalidValueError("MISSING_VALUE", f"{name} has no concentration. Give one, as in {name} 2 wt%.")
        return ParsedValue(format_flat_cell(validate_mapping(_TOXICS_COLUMN, fractions)) or None, note)

    is_filled = join_cells(names, concentrations).notna()
    # Join the fluid only where it can affect the result, because it multiplies the number of distinct texts.
    is_canonical_form = (
        concentrations is None
        and cells.unit is None
        and bool(cells.text.dropna().str.fullmatch(r"([^:;%]+:[0-9.e+-]+;?)+").all())
    )
    context_columns = (None, None) if is_canonical_form else (fluid, molecular_weight)
    return cells.parse_distinct(
        parse_cell, "str", join_cells(names, concentrations, *context_columns), is_filled.to_numpy()
    )


def parse_toxics_columns(
    name_cells: ColumnCells | None,
    concentration_cells: dict[str | None, ColumnCells],
    fluid: pd.Series,
    molecular_weight: pd.Series,
) -> pd.Series:
    """Combine a sheet's toxics columns into one column of flattened mass fractions.

    Args:
        name_cells: The column that names the substances, if there is one.
        concentration_cells: Single-substance columns by substance name, and under None the column that is paired with
            `name_cells`.
        fluid: Each row's fluid.
        molecular_weight: Each row's molecular weight, kg/kmol. NaN selects that of the fluid.
    """
    molecular_weight_by_fluid = {
        word: _get_molecular_weights().get(find_canonical_name("fluids", word)) for word in fluid.dropna().unique()
    }
    stream_molecular_weight = molecular_weight.fillna(fluid.map(molecular_weight_by_fluid).astype(float))
    parsed_columns = []
    if name_cells or None in concentration_cells:
        paired_cells = concentration_cells.get(None)
        reporting_cells = paired_cells or name_cells
        assert reporting_cells is not None
        parsed_columns.append(
            _parse_substance_columns(
                name_cells and name_cells.text,
                reporting_cells,
                paired_cells and paired_cells.text,
                fluid,
                stream_molecular_weight,
            )
        )
    for substance, cells in concentration_cells.items():
        if substance:
            has_value = cells.text.notna() & ~cells.text.isin(
                [word for word in cells.text.dropna().unique() if is_missing_value_word(word)]
            )
            parsed_columns.append(
                _parse_substance_columns(
                    pd.Series(substance, fluid.index, "str").where(has_value),
                    cells,
                    cells.text,
                    fluid,
                    stream_molecular_weight,
                )
            )
    if len(parsed_columns) == 1:
        return parsed_columns[0]

    def merge_fractions(text: str) -> str:
        pairs = (item.rpartition(":") for item in re.split(f"[;{CELL_SEPARATOR}]", text) if item)
        return format_flat_cell(
            validate_mapping(_TOXICS_COLUMN, [(name, float(fraction)) for name, _, fraction in pairs])
        )

    return next(iter(concentration_cells.values())).parse_distinct(merge_fractions, "str", join_cells(*parsed_columns))
