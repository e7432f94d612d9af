"""The values that calculation steps produce, keyed by their names in results and explanations.

The names of dataclass fields are significant: `collect_array_fields` and `mask_step_fields` read them by reflection.
Renaming one that a result column or an explanation uses raises `StepValueError`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rbi_service.arrays import Bools, CategoricalArray
from rbi_service.engine.dates import DateArray
from rbi_service.schema.core.column import Column

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

StepValue: TypeAlias = NDArray[Any] | CategoricalArray | DateArray
IntermediateValues: TypeAlias = Mapping[str, StepValue]


BLANK_VALUE: StepValue = np.array([np.nan])
"""The value, for a single item, of an explanation step that does not apply to it."""


class StepValueError(LookupError):
    """The names of the values that steps supply do not match their declarations. This is a programming error."""


@dataclass(frozen=True)
class KeyedValue:
    """A value that an item has once per key, such as once per hole. `keys` labels the first axis of `value`."""

    keys: tuple[str, ...]
    value: StepValue


def collect_array_fields(*steps: "DataclassInstance") -> dict[str, StepValue]:
    """Collect the array fields of the dataclasses `steps` by field name. Raises `TypeError` on a duplicate name."""
    values: dict[str, StepValue] = {}
    for step in steps:
        for field in fields(step):
            if isinstance(value := getattr(step, field.name), np.ndarray | CategoricalArray | DateArray):
                if field.name in values:
                    raise TypeError(f"Duplicate field {field.name!r} in steps: {type(step).__name__} redefines it.")
                values[field.name] = value
    return values


def mask_step_fields(row_mask: Bools, step: "DataclassInstance") -> dict[str, StepValue]:
    """Return the fields of `step` by name, with NaN where `row_mask` is false."""
    return {field.name: np.where(row_mask, getattr(step, field.name), np.nan) for field in fields(step)}


def validate_declared_names(source: str, supplied_names: Collection[str], declared_names: Collection[str]) -> None:
    """Raise `StepValueError` if any of `supplied_names` is not in `declared_names`. `source` names their supplier."""
    if undeclared_names := sorted(name for name in supplied_names if name not in declared_names):
        raise StepValueError(f"{source}: no column is declared for {undeclared_names}.")


def validate_supplied_names(
    source: str, column_names: Collection[str], supplied_names: Collection[str], blank_names: Collection[str] = ()
) -> None:
    """Raise `StepValueError` unless each of `column_names` is in exactly one of `supplied_names` and `blank_names`.

    Args:
        source: The table or the kind of equipment, for the error message.
        column_names: The declared columns.
        supplied_names: The values that steps supply. Intermediate values that are not columns are allowed.
        blank_names: The columns that are declared blank.
    """
    validate_declared_names(source, blank_names, column_names)
    if missing_names := sorted(name for name in column_names if name not in supplied_names and name not in blank_names):
        raise StepValueError(f"{source}: no step supplies {missing_names}, which are not declared blank.")
    if conflicting_names := sorted(name for name in blank_names if name in supplied_names):
        raise StepValueError(f"{source}: a step supplies {conflicting_names}, which are declared blank.")


def to_column_series(value: StepValue, column: Column) -> pd.Series:
    """Convert `value` to a series with the dtype of `column`. A 2-D (key, item) array is flattened item by item."""
    if isinstance(value, CategoricalArray | DateArray):
        return value.to_series()
    return pd.Series(value.T.ravel(), dtype=column.dtype, copy=False)
