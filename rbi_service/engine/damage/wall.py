"""Each component's furnished thickness, minimum thickness and strength."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, Floats, Ints, fill_nan
from rbi_service.engine.damage.material import DERATING_START_C, Material, compute_strength_fraction
from rbi_service.engine.register_columns import RegisterColumns

ASSUMED_ALLOWANCE_MM = 1.5
STRUCTURAL_MINIMUM_MM = 2.5
SHAPE_FACTORS = {"cylinder": 2, "sphere": 4, "head": 1.13}
PIPE_WELD_EFFICIENCY, VESSEL_WELD_EFFICIENCY = 1.0, 0.85
DESIGN_PRESSURE_MARGIN = 1.1


@dataclass(frozen=True)
class Wall:
    """The strength and thickness values of each component's wall."""

    yield_strength_mpa: Floats
    tensile_strength_mpa: Floats
    allowable_stress_mpa: Floats
    weld_efficiency: Floats
    design_pressure_kpag: Floats
    furnished_thickness_mm: Floats
    furnished_less_allowance_mm: Floats
    supplied_minimum_mm: Floats
    """The minimum thickness that the register supplies or implies; NaN where it must be estimated."""
    min_thickness_mm: Floats
    flow_stress_mpa: Floats
    load_thickness_mm: Floats

    def compute_cml_load_thickness_mm(self, component_index: Ints, minimum_mm: Floats) -> Floats:
        """Compute the load thickness of a CML that has its own `minimum_mm`.

        Its diameter is unknown, so P·D/α is omitted.
        """
        joint_stress_mpa = (self.allowable_stress_mpa * self.weld_efficiency)[component_index]
        return compute_load_thickness_mm(
            joint_stress_mpa, minimum_mm, np.zeros_like(minimum_mm), self.flow_stress_mpa[component_index]
        )


def compute_allowable_stress_mpa(yield_mpa: Floats, tensile_mpa: Floats) -> Floats:
    """Compute the default allowable stress from `yield_mpa` and `tensile_mpa`.

    This default is our own, with the margins of ASME VIII Division 1.

    >>> float(compute_allowable_stress_mpa(np.array(240.0), np.array(420.0)))
    120.0
    """
    return np.minimum(tensile_mpa / 3.5, yield_mpa / 1.5)


def compute_flow_stress_mpa(yield_mpa: Floats, tensile_mpa: Floats, weld_efficiency: Floats) -> Floats:
    """Compute the stress at which a thinned wall fails.

    API RP 581 (2016) Part 2, 4.5.7; the equation number is not known.

    Args:
        yield_mpa: Yield strength, MPa.
        tensile_mpa: Tensile strength, MPa.
        weld_efficiency: Weld joint efficiency E, 0 to 1.

    >>> round(float(compute_flow_stress_mpa(np.array(240.0), np.array(420.0), np.array(1.0))))
    363
    """
    return 1.1 * weld_efficiency * (yield_mpa + tensile_mpa) / 2


def compute_pressure_thickness_mm(
    pressure_mpa: Floats, diameter_mm: Floats, joint_stress_mpa: Floats, is_sphere: Bools
) -> Floats:
    """Compute the thickness that the ASME formulas require for internal pressure.

    Both lower bounds are our own: one prevents a negative thickness at extreme pressure, the other is structural.

    Args:
        pressure_mpa: Gauge pressure, MPa.
        diameter_mm: Diameter, mm.
        joint_stress_mpa: Allowable stress times weld efficiency, S·E, MPa.
        is_sphere: Selects the formula for a sphere instead of a cylinder.

    >>> wall_mm = compute_pressure_thickness_mm(np.array(2.0), np.array(1000.0), np.array(120.0), np.array(False))
    >>> round(float(wall_mm), 2)
    8.42
    """
    resistance_mpa = np.where(
        is_sphere, 4 * joint_stress_mpa - 0.4 * pressure_mpa, 2 * joint_stress_mpa - 1.2 * pressure_mpa
    )
    wall_mm = pressure_mpa * diameter_mm / np.maximum(resistance_mpa, 0.1 * joint_stress_mpa)
    return np.maximum(wall_mm, STRUCTURAL_MINIMUM_MM)


def compute_minimum_thickness_cap_mm(furnished_mm: Floats) -> Floats:
    """Compute the upper bound on the minimum thickness of an item built to code with `furnished_mm`.

    This rule is our own.

    >>> compute_minimum_thickness_cap_mm(np.array([10.0, 2.0])).tolist()
    [8.5, 1.0]
    """
    return np.maximum(furnished_mm - ASSUMED_ALLOWANCE_MM, furnished_mm / 2)


def compute_load_thickness_mm(
    joint_stress_mpa: Floats, minimum_mm: Floats, pressure_load_n_mm: Floats, flow_stress_mpa: Floats
) -> Floats:
    """Compute the thickness that carries the load at the flow stress.

    Divided by a measured thickness, it is the strength ratio.

    API RP 581 (2016) Part 2, 4.5.7 offers S·E·t_min (eq. 2.17) or the pressure load P·D/α. We take the larger.

    Args:
        joint_stress_mpa: Allowable stress times weld efficiency, S·E, MPa.
        minimum_mm: Minimum required thickness t_min, mm.
        pressure_load_n_mm: P·D/α, N/mm.
        flow_stress_mpa: Flow stress, MPa.

    >>> round(float(compute_load_thickness_mm(np.array(120.0), np.array(6.0), np.array(500.0), np.array(360.0))), 2)
    2.0
    """
    return np.maximum(joint_stress_mpa * minimum_mm, pressure_load_n_mm) / flow_stress_mpa


def _compute_furnished_less_allowance_mm(register: RegisterColumns) -> Floats:
    """Compute `thickness_mm` minus `corrosion_allowance_mm`; NaN where a supplied `min_thickness_mm` supersedes it."""
    wall_mm = register.get_numbers("thickness_mm") - register.get_numbers("corrosion_allowance_mm")
    return np.where((wall_mm > 0) & register.is_blank("min_thickness_mm"), wall_mm, np.nan)


def _is_pressure_governed(register: RegisterColumns) -> Bools:
    """Test whether internal pressure governs the thickness.

    It does not in a tank (liquid head, wind) or under vacuum (buckling).
    """
    is_tank = register.get_choices("component_type").is_in("TANKCOURSE", "TANKBOTTOM")
    return ~register.is_blank("diameter_mm") & ~is_tank & (register.get_numbers("pressure_kpag") >= 0)


def _estimate_minimum_thickness_mm(
    register: RegisterColumns, pressure_thickness_mm: Floats, known_wall_mm: Floats
) -> Floats:
    """Estimate the minimum thickness. This rule is our own.

    A supplied furnished thickness caps the estimate. Where pressure does not govern, any `known_wall_mm` determines it.
    """
    cap_mm = compute_minimum_thickness_cap_mm(known_wall_mm)
    limited_mm = np.where(
        register.is_blank("thickness_mm"), pressure_thickness_mm, np.minimum(pressure_thickness_mm, cap_mm)
    )
    return np.where(~_is_pressure_governed(register) & ~np.isnan(cap_mm), cap_mm, limited_mm)


def build_pressure_wall(register: RegisterColumns, material: Material, max_reading_mm: Floats) -> Wall:
    """Build each component's wall. `max_reading_mm` is the fallback for a blank `thickness_mm`."""
    strength_fraction = compute_strength_fraction(register.get_numbers("temperature_c"))
    yield_mpa = fill_nan(
        register.get_numbers("yield_strength_mpa"),
        strength_fraction * material.get_tabulated_values("yield_strength_mpa"),
    )
    tensile_mpa = fill_nan(
        register.get_numbers("tensile_strength_mpa"),
        strength_fraction * material.get_tabulated_values("tensile_strength_mpa"),
    )
    allowable_mpa = fill_nan(
        register.get_numbers("allowable_stress_mpa"), compute_allowable_stress_mpa(yield_mpa, tensile_mpa)
    )
    is_piping = register.get_choices("component_type").is_in("PIPE")
    efficiency = fill_nan(
        register.get_numbers("weld_efficiency"), np.where(is_piping, PIPE_WELD_EFFICIENCY, VESSEL_WELD_EFFICIENCY)
    )
    joint_stress_mpa = allowable_mpa * efficiency

    operating_kpag = register.get_numbers("pressure_kpag")
    design_kpag = fill_nan(register.get_numbers("design_pressure_kpag"), DESIGN_PRESSURE_MARGIN * operating_kpag)
    pressure_mpa = np.maximum(np.maximum(design_kpag, operating_kpag), 0) / 1000
    diameter_mm = fill_nan(register.get_numbers("diameter_mm"), 0)
    shape = register.get_choices("shape")

    known_wall_mm = fill_nan(register.get_numbers("thickness_mm"), max_reading_mm)
    less_allowance_mm = _compute_furnished_less_allowance_mm(register)
    use_design_minimum = _is_pressure_governed(register) & (register.settings["min_thickness_basis"] == "design")
    supplied_minimum_mm = fill_nan(
        register.get_numbers("min_thickness_mm"), np.where(use_design_minimum, np.nan, less_allowance_mm)
    )
    pressure_thickness_mm = compute_pressure_thickness_mm(
        pressure_mpa, diameter_mm, joint_stress_mpa, shape.is_in("sphere")
    )
    minimum_mm = fill_nan(
        supplied_minimum_mm, _estimate_minimum_thickness_mm(register, pressure_thickness_mm, known_wall_mm)
    )
    flow_stress_mpa = compute_flow_stress_mpa(yield_mpa, tensile_mpa, efficiency)
    pressure_load_n_mm = pressure_mpa * diameter_mm / shape.map_to_floats(SHAPE_FACTORS)
    return Wall(
        yield_strength_mpa=yield_mpa,
        tensile_strength_mpa=tensile_mpa,
        allowable_stress_mpa=allowable_mpa,
        weld_efficiency=efficiency,
        design_pressure_kpag=design_kpag,
        furnished_thickness_mm=fill_nan(known_wall_mm, minimum_mm + ASSUMED_ALLOWANCE_MM),
        furnished_less_allowance_mm=less_allowance_mm,
        supplied_minimum_mm=supplied_minimum_mm,
        min_thickness_mm=minimum_mm,
        flow_stress_mpa=flow_stress_mpa,
        load_thickness_mm=compute_load_thickness_mm(joint_stress_mpa, minimum_mm, pressure_load_n_mm, flow_stress_mpa),
    )


def record_strength_warnings(register: RegisterColumns, material: Material, row_mask: Bools) -> None:
    uses_tabulated_strength = row_mask & (
        register.is_blank("yield_strength_mpa") | register.is_blank("tensile_strength_mpa")
    )
    register.add_warning("MATERIAL_ASSUMED", uses_tabulated_strength & ~material.is_recognised)
    register.add_warning(
        "STRENGTH_DERATED", uses_tabulated_strength & (register.get_numbers("temperature_c") > DERATING_START_C)
    )


def record_pressure_wall_warnings(register: RegisterColumns, material: Material, wall: Wall, row_mask: Bools) -> None:
    component_type = register.get_choices("component_type")
    record_strength_warnings(register, material, row_mask)
    register.add_warning("THICKNESS_ASSUMED", row_mask & register.is_blank("thickness_mm"))
    register.add_warning("TMIN_ESTIMATED", row_mask & np.isnan(wall.supplied_minimum_mm))
    register.add_warning("TANK_APPROXIMATE", row_mask & component_type.is_in("TANKCOURSE", "TANKBOTTOM"))
    register.record_if_assumed("design_pressure_kpag", row_mask)
    register.record_if_assumed("weld_efficiency", row_mask)
    register.record_if_assumed("shape", row_mask & ~component_type.is_in("PIPE"))
