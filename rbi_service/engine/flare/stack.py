"""The `flare-stack` calculation: the stack height that keeps radiation within its limit.

KOSHA D-59 7.1 to 7.6; Lee et al. 2011, eq. 1 to 9.
"""

import math

from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.flare.flame import POINT_SOURCE_CAVEAT, Flame, FlameOutputs, build_flame, check_stack
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.inputs.flares import FLAME_INPUTS


def compute_required_stack_height_m(flame: Flame, inputs: Inputs) -> float:
    """Compute the minimum stack height that keeps the flux within its limit outside the input `radius_m`."""
    distance_m = flame.compute_distance_m(flame.limit_kw_m2)
    centre_to_fence_m = max(0, inputs["radius_m"] - flame.shape.centre_x_m)
    if centre_to_fence_m >= distance_m:
        return 0.0
    return float(
        max(0, math.sqrt(distance_m**2 - centre_to_fence_m**2) - flame.shape.centre_y_m + inputs["receptor_height_m"])
    )


def _calculate_flare_stack(inputs: Inputs, check_results: CheckResults) -> Result:
    """Calculate the tip, the flame and the required stack height."""
    flame = build_flame(inputs, check_results)
    distance_m, height_m = flame.compute_distance_m(flame.limit_kw_m2), compute_required_stack_height_m(flame, inputs)
    check_stack(flame, height_m, check_results)
    check_results.add_warning("HEIGHT_NOT_SET_BY_RADIATION", height_m == 0)
    return {
        **flame.build_outputs(),
        "transmissivity": flame.transmissivity.compute_transmitted_fraction(distance_m),
        "radiation_distance_m": distance_m,
        "stack_height_m": height_m,
    }


FLARE_STACK: Calculation[Result] = Calculation(
    "flare-stack",
    "Tip diameter, flame, and the stack height that keeps radiation within its limit.",
    "KOSHA D-59 7.1 to 7.6; Lee et al. 2011",
    (
        *FLAME_INPUTS,
        Column(
            "radius_m",
            "number",
            "Radius of a fenced area inside which the limit may be exceeded.",
            default=0,
            at_least=0,
        ),
        Column("receptor_height_m", "number", "Height at which the limit applies.", default=0, at_least=0),
    ),
    (
        *build_response_columns(FlameOutputs),
        Column("transmissivity", "number"),
        Column("radiation_distance_m", "number"),
        Column("stack_height_m", "number"),
    ),
    _calculate_flare_stack,
    (POINT_SOURCE_CAVEAT,),
)
