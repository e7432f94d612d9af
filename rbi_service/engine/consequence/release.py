"""The rate, mass and duration of the release from each hole (API RP 581 Part 3, 4.4 to 4.7)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rbi_service.arrays import Bools, Floats, pivot_to_array
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.consequence.holes import HOLE_DIAMETERS_MM, Holes
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.frequencies import HOLE_SIZES

RELEASE_TYPES = ("continuous", "instantaneous")
# An instantaneous release is 10,000 lb within three minutes.
INSTANTANEOUS_MASS_KG = 4536.0
INSTANTANEOUS_RATE_KG_S = 25.2
# The inventory group feeds a leak for three minutes, through an opening of at most 8 in.
FEED_TIME_S = 180.0
FEED_AREA_M2 = 0.03245


@dataclass(frozen=True)
class Release:
    """Every field has shape (hole, component)."""

    release_rate_kg_s: Floats
    available_mass_kg: Floats
    is_instantaneous: Bools
    rate_reduction_fraction: Floats
    max_duration_s: Floats
    adjusted_rate_kg_s: Floats
    duration_s: Floats
    released_mass_kg: Floats
    toxic_duration_s: Floats


def compute_release_rate_kg_s(flux_kg_s_m2: Floats, hole_diameter_mm: Floats) -> Floats:
    """Multiply `flux_kg_s_m2` by the area of a hole of `hole_diameter_mm`.

    API RP 581 (2016) Part 3, 4.2 and 4.3.

    >>> round(float(compute_release_rate_kg_s(np.array(20000.0), np.array(25.4))), 2)
    10.13
    """
    return flux_kg_s_m2 * np.pi / 4 * (hole_diameter_mm / 1000) ** 2


def is_release_instantaneous(
    hole_diameter_mm: Floats, rate_kg_s: Floats, available_kg: Floats, min_mass_kg: float
) -> Bools:
    """Return a mask of the instantaneous releases. A small hole is always continuous.

    API RP 581 (2016) Part 3, 4.5.

    Args:
        hole_diameter_mm: Hole diameter, mm.
        rate_kg_s: Release rate before any credit for detection and isolation, kg/s.
        available_kg: Mass available for release, kg.
        min_mass_kg: The mass that `available_kg` must exceed; 0 in the 2000 edition.

    >>> rate_kg_s, available_kg = np.array([25.1, 25.2, 25.2]), np.array([9e3, 9e3, 4536])
    >>> is_release_instantaneous(np.array(100.0), rate_kg_s, available_kg, 4536).tolist()
    [False, True, False]
    """
    is_above_small = hole_diameter_mm > HOLE_DIAMETERS_MM["small"]
    return is_above_small & (rate_kg_s >= INSTANTANEOUS_RATE_KG_S) & (available_kg > min_mass_kg)


def compute_available_mass_kg(mass_kg: Floats, inventory_kg: Floats, rate_kg_s: Floats, flux_kg_s_m2: Floats) -> Floats:
    """Compute the mass available for release: the component's, plus what its inventory group feeds in.

    API RP 581 (2016) Part 3, eq. 3.10 and 3.11.

    Args:
        mass_kg: Mass in the component, kg.
        inventory_kg: Mass in the inventory group, the upper limit, kg.
        rate_kg_s: Release rate of the hole, kg/s.
        flux_kg_s_m2: Mass flux, which limits the feed through `FEED_AREA_M2`, kg/(s·m²).
    """
    return np.minimum(mass_kg + FEED_TIME_S * np.minimum(rate_kg_s, flux_kg_s_m2 * FEED_AREA_M2), inventory_kg)


@cache
def _build_credit_grid(value_column: str) -> Floats:
    """Arrange `value_column` of the `detection_isolation` table by hole and by combined rating."""
    ratings = {column: COMPONENTS[column].choices for column in ("detection", "isolation")}
    return pivot_to_array(
        read_coefficient_table("detection_isolation"), value_column, hole=HOLE_SIZES, **ratings
    ).reshape(len(HOLE_SIZES), -1)


def _get_safeguard_credit(register: RegisterColumns) -> tuple[Floats, Floats]:
    """Look up each row's rate reduction and maximum leak duration by detection and isolation (Tables 4.6, 4.7)."""
    detection, isolation = register.get_choices("detection"), register.get_choices("isolation")
    register.record_if_assumed("detection")
    register.record_if_assumed("isolation")
    rating_index = detection.codes * len(isolation.categories) + isolation.codes
    reduction, max_duration_s = _build_credit_grid("rate_reduction_fraction"), _build_credit_grid("max_duration_s")
    return reduction.take(rating_index, axis=1), max_duration_s.take(rating_index, axis=1)


def compute_release(
    register: RegisterColumns, holes: Holes, flux_kg_s_m2: Floats, mass_kg: Floats, inventory_kg: Floats
) -> Release:
    """Compute the release from each hole. API RP 581 (2016) Part 3, eq. 3.13 to 3.15 and 3.67."""
    rate_kg_s = compute_release_rate_kg_s(flux_kg_s_m2, holes.diameter_mm)
    available_kg = compute_available_mass_kg(mass_kg, inventory_kg, rate_kg_s, flux_kg_s_m2)
    min_mass_kg = 0 if register.settings["method"] == "api581-2000" else INSTANTANEOUS_MASS_KG
    reduction, max_duration_s = _get_safeguard_credit(register)
    adjusted_rate_kg_s = rate_kg_s * (1 - reduction)
    return Release(
        release_rate_kg_s=rate_kg_s,
        available_mass_kg=available_kg,
        is_instantaneous=is_release_instantaneous(holes.diameter_mm, rate_kg_s, available_kg, min_mass_kg),
        rate_reduction_fraction=reduction,
        max_duration_s=max_duration_s,
        adjusted_rate_kg_s=adjusted_rate_kg_s,
        duration_s=np.minimum(available_kg / adjusted_rate_kg_s, max_duration_s),
        released_mass_kg=np.minimum(adjusted_rate_kg_s * max_duration_s, available_kg),
        toxic_duration_s=np.minimum(available_kg / rate_kg_s, max_duration_s),
    )
