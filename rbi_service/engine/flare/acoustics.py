"""Octave-band sound levels and their propagation through air. Bands are on the last axis of every array."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import STANDARD_ATMOSPHERE_KPA
from rbi_service.engine.calculations.root_finding import find_min_passing_value

NOMINAL_BAND_CENTRES_HZ: Floats = read_coefficient_table("flare_octave_bands")["band_hz"].to_numpy(float)
EXACT_BAND_CENTRES_HZ: Floats = read_coefficient_table("flare_octave_bands")["exact_hz"].to_numpy(float)
A_WEIGHTING_DB: Floats = read_coefficient_table("flare_octave_bands")["a_weighting_db"].to_numpy(float)
_NEPERS_PER_DB = np.log(10) / 10


def compute_level_sum_db(levels_db: Any, axis: int = -1) -> Any:
    """Compute the energy sum 10·lg Σ 10^(L/10), in a form that does not underflow for a strongly absorbed band.

    Args:
        levels_db: Sound levels L, dB.
        axis: The axis to sum over.

    >>> round(float(compute_level_sum_db(np.array([80.0, 80.0]))), 1)
    83.0
    """
    # A component without coordinates has NaN levels, and so a NaN sum.
    with np.errstate(invalid="ignore"):
        return np.logaddexp.reduce(np.asarray(levels_db) * _NEPERS_PER_DB, axis=axis) / _NEPERS_PER_DB


def compute_a_weighted_level_dba(bands_db: Floats) -> Any:
    """Compute the overall A-weighted level of the unweighted octave-band levels `bands_db`."""
    return compute_level_sum_db(bands_db + A_WEIGHTING_DB)


def compute_spectrum_shape_db(peak_hz: float) -> Floats:
    """Compute each band's level relative to the overall level, with the shape of valve noise in IEC 60534-8-3.

    Args:
        peak_hz: Peak frequency of the spectrum, Hz.

    >>> compute_spectrum_shape_db(250).round().tolist()
    [-14.0, -9.0, -6.0, -5.0, -7.0, -12.0, -18.0, -26.0, -33.0]
    """
    shape_db = -10 * np.log10(
        (1 + (EXACT_BAND_CENTRES_HZ / (2 * peak_hz)) ** 2.5) * (1 + (peak_hz / (2 * EXACT_BAND_CENTRES_HZ)) ** 1.7)
    )
    return shape_db - compute_level_sum_db(shape_db)


def compute_absorption_db_km(temperature_k: float, relative_humidity_pct: float, pressure_kpaa: float) -> Floats:
    """Compute the atmospheric absorption in each band (ISO 9613-1).

    Args:
        temperature_k: Air temperature, K.
        relative_humidity_pct: Relative humidity, %.
        pressure_kpaa: Absolute air pressure, kPa.

    From 63 Hz up, ISO 9613-2 Table 2 prints:

    >>> compute_absorption_db_km(293.15, 70, 101.325)[1:].round(1).tolist()
    [0.1, 0.3, 1.1, 2.8, 5.0, 9.0, 22.9, 76.6]
    """
    t, b, f = temperature_k / 293.15, pressure_kpaa / STANDARD_ATMOSPHERE_KPA, EXACT_BAND_CENTRES_HZ
    water_mol_pct = relative_humidity_pct * 10 ** (4.6151 - 6.8346 * (273.16 / temperature_k) ** 1.261) / b
    oxygen_relaxation_hz = b * (24 + 40400 * water_mol_pct * (0.02 + water_mol_pct) / (0.391 + water_mol_pct))
    nitrogen_relaxation_hz = b * t**-0.5 * (9 + 280 * water_mol_pct * np.exp(-4.170 * (t ** (-1 / 3) - 1)))
    classical_term = 1.84e-11 * np.sqrt(t) / b
    oxygen_term = 0.01275 * np.exp(-2239.1 / temperature_k) / (oxygen_relaxation_hz + f**2 / oxygen_relaxation_hz)
    nitrogen_term = 0.1068 * np.exp(-3352 / temperature_k) / (nitrogen_relaxation_hz + f**2 / nitrogen_relaxation_hz)
    return 8686 * f**2 * (classical_term + t**-2.5 * (oxygen_term + nitrogen_term))


def compute_spreading_loss_db(distance_m: Any) -> Any:
    """Compute the spherical spreading loss at `distance_m` from a point source."""
    return 10 * np.log10(4 * np.pi * distance_m**2)


@dataclass(frozen=True)
class SoundField:
    """The sound field of one point source. A distance may be a scalar or an array, and is clipped to at least 1 m."""

    sound_power_db: Floats
    absorption_db_km: Floats
    ground_reflection_db: float

    def compute_band_levels_db(self, distance_m: Any) -> Floats:
        path_m = np.maximum(distance_m, 1.0)[..., None]
        absorbed_db = self.absorption_db_km * path_m / 1000
        return self.sound_power_db + self.ground_reflection_db - compute_spreading_loss_db(path_m) - absorbed_db

    def compute_level_dba(self, distance_m: Any) -> Any:
        return compute_a_weighted_level_dba(self.compute_band_levels_db(distance_m))

    def compute_distance_m(self, level_dba: float) -> float:
        """Compute the distance at which the A-weighted level falls to `level_dba`."""
        return find_min_passing_value(lambda distance_m: self.compute_level_dba(distance_m) <= level_dba)
