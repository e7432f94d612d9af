"""Fire and explosion areas (API RP 581 Part 3, 4.8). The curves already include the probability of ignition."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from rbi_service.arrays import Bools, Floats, Ints, pivot_to_array
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.consequence.fluid import FLUIDS, PHASES, Fluid
from rbi_service.engine.consequence.holes import Holes
from rbi_service.engine.consequence.release import (
    INSTANTANEOUS_MASS_KG,
    INSTANTANEOUS_RATE_KG_S,
    RELEASE_TYPES,
    Release,
)
from rbi_service.engine.register_columns import RegisterColumns


@dataclass(frozen=True)
class FireAreas:
    """The flammable consequence. Every field except `area_reduction_fraction` has shape (hole, component)."""

    instantaneous_weight: Floats
    energy_efficiency: Floats
    area_reduction_fraction: Floats
    flammable_damage_area_m2: Floats
    flammable_injury_area_m2: Floats


@dataclass(frozen=True)
class _FlammableCurves:
    """One cell of Tables 4.8M and 4.9M for every fluid and phase. A filled cell may have a second curve."""

    coefficient_m2: Floats
    exponent: Floats
    is_filled: Bools

    def compute_area_m2(self, cell_index: Ints, log_x: Floats) -> Floats:
        """Evaluate a·x^b from `log_x`, the logarithm of the release rate or mass.

        Where a cell has two curves, returns the larger area.
        """
        area = self.exponent[0].take(cell_index) * log_x
        np.exp(area, out=area)
        area *= self.coefficient_m2[0].take(cell_index)
        row_indices = np.flatnonzero((self.coefficient_m2[1] != 0).take(cell_index))
        second_curve_area = self.coefficient_m2[1, cell_index[row_indices]] * np.exp(
            self.exponent[1, cell_index[row_indices]] * log_x[:, row_indices]
        )
        area[:, row_indices] = np.maximum(area[:, row_indices], second_curve_area)
        return area


@cache
def _build_flammable_curves() -> dict[tuple[str, ...], _FlammableCurves]:
    """Build the curves, keyed by (effect, release type, autoignition)."""
    key_choices = {
        "effect": ("damage", "injury"),
        "release_type": RELEASE_TYPES,
        "autoignition": ("not_likely", "likely"),
    }
    rows = read_coefficient_table("flammable")
    rows = rows.assign(
        curve=rows.groupby([*key_choices, "fluid", "phase"]).cumcount(), filled=rows["filled_from"].notna()
    )
    keys = list(product(*key_choices.values()))
    coefficient_m2, exponent, is_filled = (
        np.nan_to_num(pivot_to_array(rows, name, **key_choices, curve=(0, 1), fluid=FLUIDS, phase=PHASES)).reshape(
            len(keys), 2, -1
        )
        for name in ("coefficient_m2", "exponent", "filled")
    )
    return {
        key: _FlammableCurves(coefficient_m2[index], exponent[index], np.any(is_filled[index], axis=0))
        for index, key in enumerate(keys)
    }


def compute_energy_efficiency(mass_kg: Floats) -> Floats:
    """Compute the divisor of the area of a large instantaneous release of `mass_kg`.

    API RP 581 (2016) Part 3, eq. 3.18.

    >>> compute_energy_efficiency(np.array([1000.0, 45351.5])).round(2).tolist()
    [1.0, 5.0]
    """
    return np.where(mass_kg > INSTANTANEOUS_MASS_KG, 4 * np.log10(2.205 * mass_kg) - 15, 1)


def _compute_area_reduction_fraction(register: RegisterColumns, is_flammable: Bools) -> Floats:
    """Look up the mitigation credit in Table 4.10.

    Blowdown has no effect before isolation, so isolation C cancels it.
    """
    mitigation = register.get_choices("mitigation")
    register.record_if_assumed("mitigation", is_flammable)
    is_uncredited = mitigation.is_in("blowdown") & register.get_choices("isolation").is_in("C")
    register.add_warning("BLOWDOWN_NOT_CREDITED", is_uncredited)
    return np.where(
        is_uncredited, 0, read_coefficient_table("mitigation")["area_reduction_fraction"].to_numpy()[mitigation.codes]
    )


def compute_fire_areas(register: RegisterColumns, fluid: Fluid, holes: Holes, release: Release) -> FireAreas:
    """Blend four curves: continuous with instantaneous (eq. 3.19 to 3.21), and autoignition likely with not likely."""
    blend_weight = np.minimum(release.adjusted_rate_kg_s / INSTANTANEOUS_RATE_KG_S, 1) * (fluid.flammable_type == 0)
    instantaneous_weight = np.where(release.is_instantaneous, 1, blend_weight)
    efficiency = compute_energy_efficiency(release.released_mass_kg)
    reduction = _compute_area_reduction_fraction(register, ~np.isnan(fluid.flammable_type))
    cell_index = fluid.name.codes * len(PHASES) + fluid.final_liquid
    release_type_terms = zip(
        RELEASE_TYPES,
        (1 - instantaneous_weight, instantaneous_weight / efficiency),
        (np.log(release.adjusted_rate_kg_s), np.log(release.released_mass_kg)),
        strict=True,
    )
    ignition_terms = (("not_likely", 1 - fluid.autoignition_weight), ("likely", fluid.autoignition_weight))

    areas = {"damage": np.zeros_like(instantaneous_weight), "injury": np.zeros_like(instantaneous_weight)}
    for (release_type, type_weight, log_x), (ignition, ignition_weight) in product(release_type_terms, ignition_terms):
        weight = type_weight * ignition_weight
        has_weight = holes.has_any_hole(weight > 0)
        for effect, area in areas.items():
            curves = _build_flammable_curves()[effect, release_type, ignition]
            weighted_area = curves.compute_area_m2(cell_index, log_x)
            weighted_area *= weight
            area += weighted_area
            register.add_warning("FLAMMABLE_CELL_FILLED", has_weight & curves.is_filled.take(cell_index))
    return FireAreas(
        instantaneous_weight,
        efficiency,
        reduction,
        areas["damage"] * (1 - reduction),
        areas["injury"] * (1 - reduction),
    )
