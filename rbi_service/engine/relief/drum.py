"""The `knockout-drum` calculation: rates or sizes a knock-out drum (KOSHA D-60).

The dropout velocity of a droplet follows eq. 1 and 2.
"""

import math
from dataclasses import dataclass

from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.calculations.root_finding import find_min_passing_value, find_root
from rbi_service.schema.core.column import Column

MIN_DROPLET_UM, MAX_DROPLET_UM = 300, 600
BURNING_RAIN_UM = 1000
MIN_HOLDUP_TIME_MIN = 20
# A sized drum's cut size equals the design droplet size within rounding error, which must not raise a warning.
CUT_SIZE_TOLERANCE_UM = 0.001

_GEOMETRY_NAMES = (
    "diameter_m",
    "length_m",
    "total_area_m2",
    "liquid_area_m2",
    "vapour_area_m2",
    "liquid_depth_m",
    "slop_depth_m",
    "vapour_height_m",
    "dropout_time_s",
    "vapour_velocity_m_s",
    "min_length_m",
    "required_area_m2",
    "min_diameter_m",
)


@dataclass(frozen=True)
class DropletSettling:
    """The settling of liquid droplets through a gas.

    >>> round(DropletSettling(2.9, 496.6, 0.01).compute_dropout_velocity_m_s(300), 2)
    0.71
    """

    vapour_density_kg_m3: float
    liquid_density_kg_m3: float
    viscosity_cp: float
    fixed_drag_coefficient: float | None = None

    @property
    def _buoyant_density_kg_m3(self) -> float:
        return self.liquid_density_kg_m3 - self.vapour_density_kg_m3

    def compute_drag_group(self, size_um: float) -> float:
        """Compute C·Re² for a droplet of diameter `size_um`. It is independent of the velocity."""
        return (
            0.13e8
            * self.vapour_density_kg_m3
            * (size_um / 1e6) ** 3
            * self._buoyant_density_kg_m3
            / self.viscosity_cp**2
        )

    def compute_drag_coefficient(self, size_um: float) -> float:
        """Compute the drag coefficient C, unless it is fixed.

        Of the common correlations for a sphere, Khan and Richardson's is the closest to the chart in D-60.
        """
        from fluids.drag import Khan_Richardson

        if self.fixed_drag_coefficient:
            return self.fixed_drag_coefficient
        log_drag_group = math.log(self.compute_drag_group(size_um))
        log_reynolds = find_root(lambda x: math.log(Khan_Richardson(math.exp(x))) + 2 * x - log_drag_group, -300, 300)
        return float(Khan_Richardson(math.exp(log_reynolds)))

    def compute_dropout_velocity_m_s(self, size_um: float) -> float:
        weight_term = 9.8 * size_um / 1e6 * self._buoyant_density_kg_m3
        return 1.15 * math.sqrt(weight_term / (self.vapour_density_kg_m3 * self.compute_drag_coefficient(size_um)))

    def compute_droplet_size_um(self, velocity_m_s: float) -> float:
        """Compute the diameter of the droplet whose dropout velocity is `velocity_m_s`."""
        return find_min_passing_value(lambda size_um: self.compute_dropout_velocity_m_s(size_um) >= velocity_m_s)


def _compute_liquid_depth_m(diameter_m: float, area_m2: float) -> float:
    """Compute the depth of the circular segment of `area_m2` in a horizontal drum."""
    from fluids.geometry import A_partial_circle

    return area_m2 and find_root(lambda depth_m: A_partial_circle(diameter_m, depth_m) - area_m2, 0, diameter_m)


@dataclass(frozen=True)
class _DrumDuty:
    """The vapour flow, liquid volume and dropout velocity that a drum must handle."""

    inputs: Inputs
    vapour_m3_s: float
    liquid_m3: float
    dropout_velocity_m_s: float

    def compute_horizontal_geometry(self, diameter_m: float, length_m: float) -> Result:
        """Compute a horizontal drum's areas, depths and minimum length. A flooded drum has only the first four keys.

        A droplet must fall through the vapour space before the gas has carried it the length of the drum.
        """
        total_m2, liquid_m2 = math.pi * diameter_m**2 / 4, self.liquid_m3 / length_m
        geometry = {
            "diameter_m": diameter_m,
            "length_m": length_m,
            "total_area_m2": total_m2,
            "liquid_area_m2": liquid_m2,
        }
        if liquid_m2 >= total_m2 * (1 - 1e-9):
            return geometry
        depth_m, pass_count = _compute_liquid_depth_m(diameter_m, liquid_m2), self.inputs["vapour_passes"]
        time_s = (diameter_m - depth_m) / self.dropout_velocity_m_s
        velocity_m_s = self.vapour_m3_s / (pass_count * (total_m2 - liquid_m2))
        slop_depth_m = _compute_liquid_depth_m(diameter_m, self.inputs["slop_volume_m3"] / length_m)
        return geometry | {
            "vapour_area_m2": total_m2 - liquid_m2,
            "liquid_depth_m": depth_m,
            "slop_depth_m": slop_depth_m,
            "vapour_height_m": diameter_m - depth_m,
            "dropout_time_s": time_s,
            "vapour_velocity_m_s": velocity_m_s,
            "min_length_m": velocity_m_s * time_s * pass_count,
        }

    def is_drum_sufficient(self, diameter_m: float, length_m: float) -> bool:
        drum = self.compute_horizontal_geometry(diameter_m, length_m)
        is_long_enough = drum.get("min_length_m", math.inf) <= length_m
        return bool(is_long_enough and drum["liquid_depth_m"] <= self.inputs["max_level_fraction"] * diameter_m)


def _assess_horizontal_drum(duty: _DrumDuty, check_results: CheckResults) -> tuple[Result, float | None]:
    """Size or rate a horizontal drum. Return its geometry, and the dropout velocity of its cut size."""
    inputs = duty.inputs
    diameter_m, length_m = inputs["diameter_m"], inputs["length_m"]
    diameter_m = diameter_m or find_min_passing_value(
        lambda trial_m: duty.is_drum_sufficient(trial_m, length_m or inputs["length_to_diameter"] * trial_m)
    )
    if length_m is None and "diameter_m" in inputs:
        length_m = find_min_passing_value(lambda trial_m: duty.is_drum_sufficient(diameter_m, trial_m))
    length_m = length_m or inputs["length_to_diameter"] * diameter_m
    drum = duty.compute_horizontal_geometry(diameter_m, length_m)
    max_level_m = inputs["max_level_fraction"] * diameter_m
    if "min_length_m" not in drum:
        check_results.add_warning("DRUM_FLOODED")
        check_results.record_check("separation", False, limit=length_m)
        check_results.record_check("level", False, diameter_m, max_level_m)
        return drum, None
    check_results.check_limits("separation", drum["min_length_m"], high=length_m)
    check_results.check_limits("level", drum["liquid_depth_m"], high=max_level_m)
    return drum, duty.dropout_velocity_m_s * drum["min_length_m"] / length_m


def _assess_vertical_drum(duty: _DrumDuty, check_results: CheckResults) -> tuple[Result, float | None]:
    """Size or rate a vertical drum. Return its geometry, and the dropout velocity of its cut size."""
    required_m2 = duty.vapour_m3_s / duty.dropout_velocity_m_s
    min_diameter_m = math.sqrt(4 * required_m2 / math.pi)
    diameter_m = duty.inputs["diameter_m"] or min_diameter_m
    area_m2 = math.pi * diameter_m**2 / 4
    # The gas velocity is at most the dropout velocity if and only if `diameter_m` is at least `min_diameter_m`.
    check_results.check_limits("separation", min_diameter_m, high=diameter_m)
    drum = {
        "required_area_m2": required_m2,
        "min_diameter_m": min_diameter_m,
        "diameter_m": diameter_m,
        "vapour_velocity_m_s": duty.vapour_m3_s / area_m2,
        "liquid_depth_m": duty.liquid_m3 / area_m2,
    }
    return drum, drum["vapour_velocity_m_s"]


def _calculate_knockout_drum(inputs: Inputs, check_results: CheckResults) -> Result:
    """Calculate the drum's geometry and cut size: the diameter of the smallest droplet that it removes."""
    vapour_density, liquid_density = inputs["vapour_density_kg_m3"], inputs["liquid_density_kg_m3"]
    if liquid_density <= vapour_density:
        raise inputs.build_error(
            "liquid_density_kg_m3",
            f"The liquid must be denser than its vapour, {vapour_density:.4g} kg/m³. Check both.",
        )
    settling = DropletSettling(
        vapour_density, liquid_density, inputs["vapour_viscosity_cp"], inputs["drag_coefficient"]
    )
    size_um = inputs["droplet_diameter_um"]
    holdup_m3 = 60 * inputs["holdup_min"] * inputs["liquid_flow_kg_s"] / liquid_density
    liquid_m3 = inputs["slop_volume_m3"] + max(0, holdup_m3 - inputs["intermediate_volume_m3"])
    duty = _DrumDuty(
        inputs, inputs["vapour_flow_kg_s"] / vapour_density, liquid_m3, settling.compute_dropout_velocity_m_s(size_um)
    )
    drum, cut_velocity_m_s = (
        _assess_horizontal_drum if inputs["orientation"] == "horizontal" else _assess_vertical_drum
    )(duty, check_results)

    cut_size_um = cut_velocity_m_s and settling.compute_droplet_size_um(cut_velocity_m_s)
    check_results.check_limits("droplet_size", size_um, high=MAX_DROPLET_UM)
    check_results.check_limits(
        "holdup_time", inputs["holdup_min"], low=max(MIN_HOLDUP_TIME_MIN, inputs["release_duration_min"])
    )
    check_results.add_warning("DROPLET_BELOW_RANGE", size_um < MIN_DROPLET_UM)
    if cut_size_um and cut_size_um > MAX_DROPLET_UM + CUT_SIZE_TOLERANCE_UM:
        check_results.add_warning(
            "BURNING_RAIN_LIKELY" if cut_size_um > BURNING_RAIN_UM + CUT_SIZE_TOLERANCE_UM else "BURNING_RAIN_POSSIBLE"
        )
    return {
        "vapour_flow_m3_s": duty.vapour_m3_s,
        "drag_group": settling.compute_drag_group(size_um),
        "drag_coefficient": settling.compute_drag_coefficient(size_um),
        "dropout_velocity_m_s": duty.dropout_velocity_m_s,
        "liquid_volume_m3": liquid_m3,
        **dict.fromkeys(_GEOMETRY_NAMES) | drum,
        "cut_droplet_um": cut_size_um,
    }


DRUM_DESIGN_FIELDS = (
    Column("orientation", "choice", "How the drum stands.", default="horizontal", choices=("horizontal", "vertical")),
    Column("liquid_density_kg_m3", "number", "Of the liquid.", required=True, above=0),
    Column("liquid_flow_kg_s", "number", "Liquid that comes with the gas.", default=0, at_least=0),
    Column("holdup_min", "number", "How long the drum must hold that flow.", default=30, above=0),
    Column("release_duration_min", "number", "How long the release lasts.", default=0, at_least=0),
    Column("slop_volume_m3", "number", "Liquid already drained into it.", default=0, at_least=0),
    Column("intermediate_volume_m3", "number", "Hold-up that a drum upstream offers.", default=0, at_least=0),
    Column("droplet_diameter_um", "number", "The smallest droplet to remove.", default=300, above=0),
    Column("drag_coefficient", "number", "Replaces the drag curve.", above=0),
    Column("diameter_m", "number", "Blank means that it is sized.", above=0),
    Column("length_m", "number", "Of a horizontal drum. Blank means that it is sized.", above=0),
    Column("length_to_diameter", "number", "For a horizontal drum with neither size.", default=3, above=0),
    Column("max_level_fraction", "number", "Greatest liquid depth over diameter.", default=0.75, above=0, at_most=1),
    Column("vapour_passes", "integer", "2 if it is fed at both ends.", default=1, at_least=1, at_most=10),
)

KNOCKOUT_DRUM: Calculation[Result] = Calculation(
    "knockout-drum",
    "Rates or sizes a horizontal or vertical knock-out drum, and warns of burning rain.",
    "KOSHA D-60",
    (
        Column("vapour_flow_kg_s", "number", "Gas through the drum.", required=True, above=0),
        Column("vapour_density_kg_m3", "number", "At the drum's pressure.", required=True, above=0),
        Column("vapour_viscosity_cp", "number", "Of the gas.", required=True, above=0),
        *DRUM_DESIGN_FIELDS,
    ),
    (
        Column("vapour_flow_m3_s", "number"),
        Column("drag_group", "number"),
        Column("drag_coefficient", "number"),
        Column("dropout_velocity_m_s", "number"),
        Column("liquid_volume_m3", "number"),
        *(Column(name, "number") for name in _GEOMETRY_NAMES),
        Column("cut_droplet_um", "number"),
    ),
    _calculate_knockout_drum,
    ("The heads' volume is ignored, and a sized drum is the least that passes, not rounded up.",),
)
