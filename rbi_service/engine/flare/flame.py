"""The point-source model of a flare's flame (KOSHA D-59 7.1 to 7.5; Lee et al. 2011, 2.2)."""

import math
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import GAS_CONSTANT_J_KMOL_K, ZERO_CELSIUS_K
from rbi_service.engine.calculations.check_results import CheckResults, is_at_most
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.calculations.root_finding import find_root
from rbi_service.engine.flare.mixture import fill_gas_properties
from rbi_service.engine.flare.transmissivity import (
    WAYNE_RANGE_K,
    PowerLawTransmissivity,
    Transmissivity,
    WayneTransmissivity,
)

AIR_MOLECULAR_WEIGHT = 29
MIN_WIND_SPEED_M_S = 1.0
MIN_TIP_MACH, MAX_TIP_MACH = 0.2, 0.5
MAX_STACK_HEIGHT_M = 200
# The methane measurements end at this burner diameter. Above it, those for natural gas are used.
MAX_METHANE_BURNER_DIAMETER_M = 0.084

POINT_SOURCE_CAVEAT = (
    "The flame is taken as one point, which is unreliable close to it. The two flame models differ in radiant "
    "fraction and flame centre, and are not interchangeable."
)


class FlameOutputs(TypedDict):
    """The result keys that describe the flame, shared by flare-stack and flare-radiation."""

    flame_model: str
    tip_diameter_m: float
    sonic_velocity_m_s: float
    exit_velocity_m_s: float
    mach: float
    heat_release_kw: float
    flame_length_m: float
    flame_centre_x_m: float
    flame_centre_y_m: float
    flame_tilt_deg: float
    radiant_fraction: float
    concentration_parameter: float | None
    thrust_parameter_m: float | None
    solar_kw_m2: float
    radiation_limit_kw_m2: float


@dataclass(frozen=True)
class FlareTip:
    """The diameter of a flare tip, and the gas velocities at it."""

    diameter_m: float
    sonic_velocity_m_s: float
    exit_velocity_m_s: float

    @property
    def mach(self) -> float:
        return self.exit_velocity_m_s / self.sonic_velocity_m_s


@dataclass(frozen=True)
class FlameShape:
    """The length of a flame, and the position of its centre."""

    length_m: float
    centre_x_m: float
    """Distance downwind of the tip."""
    centre_y_m: float
    """Height above the tip."""
    concentration_parameter: float | None = None
    thrust_parameter_m: float | None = None
    """This and `concentration_parameter` are set only by Brzustowski and Sommer's model."""

    @property
    def tilt_deg(self) -> float:
        """The flame's angle from the vertical."""
        return math.degrees(math.atan2(self.centre_x_m, self.centre_y_m))


@dataclass(frozen=True)
class Flame:
    """A flame that radiates from its centre, with the solar flux and the flux limit that apply to it."""

    model: str
    tip: FlareTip
    shape: FlameShape
    heat_release_kw: float
    radiant_fraction: float
    transmissivity: Transmissivity
    solar_kw_m2: float
    limit_kw_m2: float

    @property
    def radiated_kw(self) -> float:
        return self.radiant_fraction * self.heat_release_kw

    def compute_flux_kw_m2(self, distance_m: Any) -> Any:
        """Compute the heat flux, including solar, at `distance_m` from the flame's centre."""
        distance_m = np.maximum(distance_m, 1)
        transmitted_kw = self.transmissivity.compute_transmitted_fraction(distance_m) * self.radiated_kw
        return transmitted_kw / (4 * np.pi * distance_m**2) + self.solar_kw_m2

    def compute_distance_m(self, level_kw_m2: float) -> float:
        """Compute the distance from the flame's centre at which the flux falls to `level_kw_m2`."""
        unattenuated_distance_squared_m2 = self.radiated_kw / (4 * math.pi * (level_kw_m2 - self.solar_kw_m2))
        return self.transmissivity.compute_distance_m(unattenuated_distance_squared_m2)

    def build_outputs(self) -> FlameOutputs:
        return {
            "flame_model": self.model,
            "tip_diameter_m": self.tip.diameter_m,
            "sonic_velocity_m_s": self.tip.sonic_velocity_m_s,
            "exit_velocity_m_s": self.tip.exit_velocity_m_s,
            "mach": self.tip.mach,
            "heat_release_kw": self.heat_release_kw,
            "flame_length_m": self.shape.length_m,
            "flame_centre_x_m": self.shape.centre_x_m,
            "flame_centre_y_m": self.shape.centre_y_m,
            "concentration_parameter": self.shape.concentration_parameter,
            "thrust_parameter_m": self.shape.thrust_parameter_m,
            "flame_tilt_deg": self.shape.tilt_deg,
            "radiant_fraction": self.radiant_fraction,
            "solar_kw_m2": self.solar_kw_m2,
            "radiation_limit_kw_m2": self.limit_kw_m2,
        }


def compute_sonic_velocity_m_s(
    heat_capacity_ratio: float, temperature_k: float, molecular_weight: float, compressibility: float = 1
) -> float:
    """Compute the speed of sound in a gas.

    Args:
        heat_capacity_ratio: k = Cp/Cv, or 1 for the isothermal speed of sound.
        temperature_k: Gas temperature, K.
        molecular_weight: Molecular weight, kg/kmol.
        compressibility: Compressibility factor Z.

    >>> round(compute_sonic_velocity_m_s(1.4, 311, 29))
    353
    """
    return math.sqrt(heat_capacity_ratio * compressibility * GAS_CONSTANT_J_KMOL_K * temperature_k / molecular_weight)


def _compute_still_air_flame_length_m(heat_release_kw: float) -> float:
    """Compute the flame length in still air. Lee et al. 2011, eq. 3, converted from feet and Btu/h.

    Args:
        heat_release_kw: Heat released by combustion, kW.

    >>> round(_compute_still_air_flame_length_m(3_520_906))
    103
    """
    return float(0.3048 * 3.94 * (3412.142 * heat_release_kw / 1e6) ** 0.474)


def _compute_brzustowski_sommer_centre_m(
    concentration_parameter: float, thrust_parameter_m: float
) -> tuple[float, float]:
    """Compute the flame centre's distance downwind and height above the tip: the closed form of D-59 Figures 5 and 6.

    Args:
        concentration_parameter: Lower flammable limit scaled by the jet-to-wind speed and molecular weight ratios.
        thrust_parameter_m: Jet thrust parameter, m.

    >>> [round(metres) for metres in _compute_brzustowski_sommer_centre_m(0.517, 79.3)]
    [18, 32]
    """
    s = (
        2.04 / concentration_parameter**1.03
        if concentration_parameter <= 0.5
        else 2.71 / concentration_parameter**0.625
    )
    x = s - 1.65 if s > 2.35 else find_root(lambda x: 1.04 * x**2 + 2.05 * x**0.28 - s, 0, 1)
    scale_m = thrust_parameter_m / math.sqrt(AIR_MOLECULAR_WEIGHT)
    return 0.5 * x * scale_m, 0.82 * 2.05 * x**0.28 * scale_m


def _build_flare_tip(inputs: Inputs, heat_capacity_ratio: float) -> FlareTip:
    """Build the tip, sized for the `mach` input unless its diameter is supplied. D-59 eq. 7 and 8."""
    temperature_k = inputs["temperature_c"] + ZERO_CELSIUS_K
    molecular_weight = inputs["molecular_weight"]
    z = inputs["compressibility"]
    sonic_velocity_m_s = compute_sonic_velocity_m_s(heat_capacity_ratio, temperature_k, molecular_weight, z)
    density_kg_m3 = 1000 * inputs["pressure_kpaa"] * molecular_weight / (z * GAS_CONSTANT_J_KMOL_K * temperature_k)
    flow_m3_s = inputs["mass_flow_kg_s"] / density_kg_m3
    diameter_m = inputs["tip_diameter_m"] or math.sqrt(4 * flow_m3_s / (math.pi * inputs["mach"] * sonic_velocity_m_s))
    exit_velocity_m_s = 4 * flow_m3_s / (math.pi * diameter_m**2)
    return FlareTip(diameter_m=diameter_m, sonic_velocity_m_s=sonic_velocity_m_s, exit_velocity_m_s=exit_velocity_m_s)


def _build_brzustowski_sommer_shape(
    inputs: Inputs, tip: FlareTip, still_air_length_m: float, check_results: CheckResults
) -> FlameShape:
    check_results.add_warning("WIND_RAISED", inputs["wind_speed_m_s"] < MIN_WIND_SPEED_M_S)
    speed_ratio = tip.exit_velocity_m_s / max(inputs["wind_speed_m_s"], MIN_WIND_SPEED_M_S)
    molecular_weight = inputs["molecular_weight"]
    temperature_ratio = (inputs["ambient_temperature_c"] + ZERO_CELSIUS_K) / (inputs["temperature_c"] + ZERO_CELSIUS_K)
    concentration_parameter = inputs["lfl_vol_pct"] / 100 * speed_ratio * molecular_weight / AIR_MOLECULAR_WEIGHT
    thrust_parameter_m = tip.diameter_m * speed_ratio * math.sqrt(temperature_ratio * molecular_weight)
    centre_x_m, centre_y_m = _compute_brzustowski_sommer_centre_m(concentration_parameter, thrust_parameter_m)
    # Cap the centre's height: it is unbounded as the wind speed falls, which would make a short stack pass.
    check_results.add_warning("FLAME_CENTRE_CAPPED", centre_y_m > still_air_length_m / 2)
    centre_y_m = min(centre_y_m, still_air_length_m / 2)
    return FlameShape(
        length_m=2 * math.hypot(centre_x_m, centre_y_m),
        centre_x_m=centre_x_m,
        centre_y_m=centre_y_m,
        concentration_parameter=concentration_parameter,
        thrust_parameter_m=thrust_parameter_m,
    )


def _build_tilted_flame_shape(inputs: Inputs, tip: FlareTip, length_m: float) -> FlameShape:
    tilt_rad = math.atan2(inputs["wind_speed_m_s"], tip.exit_velocity_m_s)
    return FlameShape(
        length_m, centre_x_m=length_m / 3 * math.sin(tilt_rad), centre_y_m=length_m / 3 * math.cos(tilt_rad)
    )


def _compute_radiant_fraction(
    inputs: Inputs, tip_diameter_m: float, is_tilted_model: bool, check_results: CheckResults
) -> float:
    """Return the supplied radiant fraction, else that interpolated for `radiant_gas`, else the model's default."""
    gas = inputs["radiant_gas"]
    if gas is None or "radiant_fraction" in inputs:
        model_default = 0.2 * math.sqrt((50 * inputs["molecular_weight"] + 100) / 900) if is_tilted_model else 0.3
        return float(inputs.get("radiant_fraction", model_default))
    if gas == "methane" and tip_diameter_m > MAX_METHANE_BURNER_DIAMETER_M:
        gas = "natural-gas"
    measurements = read_coefficient_table("radiant_fraction")
    burner_diameters_m, radiant_fractions = (
        measurements.loc[measurements["gas"] == gas, ["burner_diameter_m", "radiant_fraction"]].to_numpy().T
    )
    check_results.add_warning(
        "RADIANT_TABLE_END", not burner_diameters_m[0] <= tip_diameter_m <= burner_diameters_m[-1]
    )
    return float(np.interp(tip_diameter_m, burner_diameters_m, radiant_fractions))


def _build_transmissivity_model(inputs: Inputs) -> Transmissivity:
    if inputs["transmissivity_model"] == "fixed":
        return PowerLawTransmissivity(value_at_1_m=inputs["transmissivity"], exponent=0)
    humidity_pct = inputs.get_required("relative_humidity_pct", f"for the {inputs['transmissivity_model']} model")
    if inputs["transmissivity_model"] == "wayne":
        return WayneTransmissivity(inputs["ambient_temperature_c"] + ZERO_CELSIUS_K, relative_humidity_pct=humidity_pct)
    return PowerLawTransmissivity(value_at_1_m=0.79 * (30.5 * 100 / humidity_pct) ** (1 / 16), exponent=1 / 16)


def validate_level_above_solar(inputs: Inputs, name: str, level_kw_m2: float) -> None:
    """Raise `InputError` for the input `name` unless `level_kw_m2` exceeds the solar flux."""
    if level_kw_m2 <= inputs["solar_kw_m2"]:
        message = f"The solar flux alone reaches {level_kw_m2:g} kW/m². Raise this level, or lower solar_kw_m2."
        raise inputs.build_error(name, message)


def fill_flame_gas_properties(inputs: Inputs, check_results: CheckResults) -> Inputs:
    """Return `inputs` with every gas property that the selected flame model requires."""
    model_property_name = "heat_capacity_ratio" if inputs["flame_model"] == "tilted-flame" else "lfl_vol_pct"
    return fill_gas_properties(inputs, check_results, "molecular_weight", "lhv_mj_kg", model_property_name)


def build_flame(inputs: Inputs, check_results: CheckResults) -> Flame:
    """Build the flame with the selected model, and add its range warnings to `check_results`."""
    inputs = fill_flame_gas_properties(inputs, check_results)
    is_tilted_model = inputs["flame_model"] == "tilted-flame"
    # D-59 uses the isothermal speed of sound, so k = 1.
    tip = _build_flare_tip(inputs, inputs["heat_capacity_ratio"] if is_tilted_model else 1)
    heat_release_kw = 1000 * inputs["mass_flow_kg_s"] * inputs["lhv_mj_kg"]
    length_m = _compute_still_air_flame_length_m(heat_release_kw)
    shape = (
        _build_tilted_flame_shape(inputs, tip, length_m)
        if is_tilted_model
        else _build_brzustowski_sommer_shape(inputs, tip, length_m, check_results)
    )
    radiant_fraction = _compute_radiant_fraction(inputs, tip.diameter_m, is_tilted_model, check_results)
    solar_kw_m2 = inputs["solar_kw_m2"]
    limit_kw_m2 = inputs.get("radiation_limit_kw_m2", 4.73 if is_tilted_model else 4.652)
    validate_level_above_solar(inputs, "radiation_limit_kw_m2", limit_kw_m2)
    flame = Flame(
        model=inputs["flame_model"],
        tip=tip,
        shape=shape,
        heat_release_kw=heat_release_kw,
        radiant_fraction=radiant_fraction,
        transmissivity=_build_transmissivity_model(inputs),
        solar_kw_m2=solar_kw_m2,
        limit_kw_m2=limit_kw_m2,
    )
    check_results.add_warning("TIP_CHOKED", not is_at_most(tip.mach, 1))
    check_results.add_warning("SOLAR_NOT_INCLUDED", solar_kw_m2 == 0)
    if inputs["transmissivity_model"] == "humidity":
        is_in_range = inputs["relative_humidity_pct"] >= 10 and 30 <= flame.compute_distance_m(limit_kw_m2) <= 150
        check_results.add_warning("TRANSMISSIVITY_RANGE", not is_in_range)
    if isinstance(flame.transmissivity, WayneTransmissivity):
        min_temperature_k, max_temperature_k = WAYNE_RANGE_K
        air_temperature_k = flame.transmissivity.temperature_k
        check_results.add_warning(
            "TRANSMISSIVITY_RANGE",
            not (is_at_most(min_temperature_k, air_temperature_k) and is_at_most(air_temperature_k, max_temperature_k)),
        )
    return flame


def check_stack(flame: Flame, stack_height_m: float, check_results: CheckResults) -> None:
    """Check the tip's Mach number and `stack_height_m` against their limits."""
    check_results.check_limits("tip_mach", flame.tip.mach, low=MIN_TIP_MACH, high=MAX_TIP_MACH)
    check_results.check_limits("stack_height", stack_height_m, high=MAX_STACK_HEIGHT_M)
