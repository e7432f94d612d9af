"""The declaration of a stand-alone calculation, and the code that runs one."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from rbi_service.coefficients import DATA_DIRECTORY
from rbi_service.engine.calculations.check_results import BASE_RESULT_FIELDS, CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import InputError

Result = dict[str, Any]
"""The result of any calculation, keyed by its `outputs`. A result that other code reads by key has a TypedDict."""

ResultT = TypeVar("ResultT", covariant=True)


@dataclass(frozen=True, eq=False)
class Calculation(Generic[ResultT]):
    """A stand-alone calculation: its input and output columns, its function and its caveats."""

    name: str
    summary: str
    source: str
    inputs: tuple[Column, ...]
    computed_outputs: tuple[Column, ...]
    """The columns that `compute` returns."""
    compute: Callable[[Inputs, CheckResults], Mapping[str, Any]]
    caveats: tuple[str, ...] = ()
    find_model_caveats: Callable[[Inputs], tuple[str, ...] | None] = lambda inputs: None
    """Returns the caveats that replace `caveats` when the inputs select an alternative model, otherwise None."""

    @property
    def outputs(self) -> tuple[Column, ...]:
        return (*self.computed_outputs, *BASE_RESULT_FIELDS)

    def read_example(self) -> dict[str, Any]:
        """Read the example inputs from `data/calculations/<name>.json`."""
        example: dict[str, Any] = json.loads((DATA_DIRECTORY / "calculations" / f"{self.name}.json").read_text("utf-8"))
        return example

    def __call__(self, input_values: Mapping[str, Any], path: str = "") -> ResultT:
        """Run the calculation on validated `input_values`, and return the result as JSON types.

        `path` prefixes the field names in errors. An arithmetic failure or a non-finite result raises `InputError` with
        the code BEYOND_METHOD.
        """
        inputs, check_results = Inputs(self.inputs, input_values, path), CheckResults()
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                result = {**self.compute(inputs, check_results), **check_results.build_summary()}
            result |= {"assumed": inputs.assumed, "caveats": list(self.find_model_caveats(inputs) or self.caveats)}
            json_result: ResultT = json.loads(json.dumps(result, allow_nan=False, default=lambda value: value.item()))
        except InputError:
            raise
        except (ArithmeticError, ValueError) as error:
            message = f"{self.name} cannot be calculated for this combination of inputs. Check their values and units."
            raise InputError.from_field(path.rstrip(".") or None, "BEYOND_METHOD", message) from error
        return json_result
