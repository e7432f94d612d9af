"""The stand-alone calculations, which store nothing."""

from typing import Annotated, Any, TypedDict

from rbi_service.engine.calculation_registry import CALCULATIONS
from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.schema.core.problems import InputError, format_spelling_suggestion
from rbi_service.schema.core.records import Record
from rbi_service.schema.validation.documents import parse_document


class CalculationDescription(TypedDict):
    name: str
    summary: str
    source: str
    caveats: Annotated[list[str], "What the method cannot show."]
    example: Annotated[Record, "An input that works."]


def get_calculation(name: str) -> Calculation:
    if name not in CALCULATIONS:
        remedy = format_spelling_suggestion(name, CALCULATIONS) or f" Use one of: {', '.join(CALCULATIONS)}."
        raise InputError.from_field("calculation", "UNKNOWN_WORD", f'There is no calculation "{name}".{remedy}', name)
    return CALCULATIONS[name]


def calculate(name: str, inputs: Any) -> Result:
    """Run the calculation called `name` on `inputs`. Raises `InputError`, naming each invalid field.

    >>> calculate("gas-mixture", {"composition_mol_pct": {"methane": 100}})["lfl_vol_pct"]
    5.0
    """
    calculation = get_calculation(name)
    return calculation(parse_document(calculation.inputs, inputs))


def export_calculation_workbook(name: str, inputs: Any) -> bytes:
    """Run the calculation called `name` on `inputs`, and return an XLSX workbook of its inputs and results."""
    from rbi_service.reports.xlsx.calculation_workbook import build_calculation_workbook

    calculation = get_calculation(name)
    parsed_inputs = parse_document(calculation.inputs, inputs)
    return build_calculation_workbook(calculation, parsed_inputs, calculation(parsed_inputs))


def describe_calculation(calculation: Calculation) -> CalculationDescription:
    return {
        "name": calculation.name,
        "summary": calculation.summary,
        "source": calculation.source,
        "caveats": list(calculation.caveats),
        "example": calculation.read_example(),
    }
