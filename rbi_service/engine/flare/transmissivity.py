"""Models of atmospheric transmissivity: the fraction of a flame's radiation that the air transmits."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbi_service.engine.calculations.root_finding import find_root

WAYNE_RANGE_K = (253, 303)
# Wayne's parabola in the water term peaks here. Below it, the fit would make drier air absorb more.
_MIN_LG_WATER_PATH = -0.01171 / (2 * 0.02368)


@dataclass(frozen=True)
class PowerLawTransmissivity:
    """A transmissivity of `value_at_1_m / distance_m**exponent`, and at most 1."""

    value_at_1_m: float
    exponent: float
    """0 for a fixed transmissivity, and 1/16 for the humidity model."""

    def compute_transmitted_fraction(self, distance_m: Any) -> Any:
        return np.minimum(1, self.value_at_1_m / distance_m**self.exponent)

    def compute_distance_m(self, unattenuated_distance_squared_m2: float) -> float:
        """Compute the distance to a flux level, from the square of that distance without absorption."""
        attenuated_distance_m = (self.value_at_1_m * unattenuated_distance_squared_m2) ** (1 / (2 + self.exponent))
        return float(min(math.sqrt(unattenuated_distance_squared_m2), attenuated_distance_m))


@dataclass(frozen=True)
class WayneTransmissivity:
    """Absorption by water vapour and carbon dioxide (Wayne 1991)."""

    temperature_k: float
    relative_humidity_pct: float

    def compute_transmitted_fraction(self, distance_m: Any) -> Any:
        """Compute the transmissivity of a path of length `distance_m`.

        >>> WayneTransmissivity(293, 50).compute_transmitted_fraction(np.array([10, 100, 1000])).round(2).tolist()
        [0.86, 0.71, 0.51]
        """
        saturation_mm_hg = math.exp(20.386 - 5132 / self.temperature_k)
        water_path = self.relative_humidity_pct / 100 * distance_m * saturation_mm_hg * 288.651 / self.temperature_k
        lg_water = np.maximum(np.log10(water_path), _MIN_LG_WATER_PATH)
        lg_co2 = np.log10(273 * distance_m / self.temperature_k)
        return np.clip(
            1.006 - 0.01171 * lg_water - 0.02368 * lg_water**2 - 0.03188 * lg_co2 + 0.001164 * lg_co2**2, 0, 1
        )

    def compute_distance_m(self, unattenuated_distance_squared_m2: float) -> float:
        """Compute the distance to a flux level, from the square of that distance without absorption."""

        def compute_residual_m2(distance_m: float) -> float:
            return float(
                self.compute_transmitted_fraction(max(distance_m, 1)) * unattenuated_distance_squared_m2 - distance_m**2
            )

        return find_root(compute_residual_m2, 0, 2 * math.sqrt(unattenuated_distance_squared_m2))


Transmissivity = PowerLawTransmissivity | WayneTransmissivity
