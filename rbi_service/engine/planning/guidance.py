"""What an inspection of some grade typically involves (after API RP 581 Annex 2.C). Owners should adapt it."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, TypedDict

import pandas as pd

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.damage.registry import MECHANISMS
from rbi_service.schema.inputs.damage import get_mechanism_label

GUIDANCE_INPUTS = tuple(dict.fromkeys(name for mechanism in MECHANISMS.values() for name in mechanism.guidance_inputs))
"""The input columns that determine the inspection method."""


class InspectionTask(TypedDict):
    mechanism: str
    damage: Annotated[str, "The mechanism in words."]
    effectiveness: str
    method: Annotated[str, "A typical way to earn the grade."]
    alternative: Annotated[str | None, "Another way."]


@cache
def _build_method_lookup() -> dict[tuple[str, str], tuple[str, str | None]]:
    """Map (mechanism family, grade) to the inspection method and its alternative."""
    return {
        (row.family, row.effectiveness): (row.method, None if pd.isna(row.alternative) else row.alternative)
        for row in read_coefficient_table("inspection_guidance").itertuples()
    }


def list_inspection_tasks(
    required_grades: Mapping[str, str], component_inputs: Mapping[str, str | None]
) -> list[InspectionTask]:
    """List the inspection method for each of `required_grades`, a grade by mechanism, from `component_inputs`.

    >>> list_inspection_tasks({"external": "B"}, {"insulation_type": "perlite"})[0]["method"]
    'full visual, then strip over 50 % of the suspect areas'
    """
    inputs, tasks = {name: component_inputs.get(name) for name in GUIDANCE_INPUTS}, []
    for name, grade in required_grades.items():
        method, alternative = _build_method_lookup()[MECHANISMS[name].get_guidance_family(inputs), grade]
        tasks.append(
            InspectionTask(
                mechanism=name,
                damage=get_mechanism_label(name),
                effectiveness=grade,
                method=method,
                alternative=alternative,
            )
        )
    return tasks
