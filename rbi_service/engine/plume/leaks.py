"""A plant's possible toxic leaks, and the distance that each one reaches."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats, Ints, RowArrays
from rbi_service.engine.plume.atmosphere import Atmosphere
from rbi_service.engine.plume.cloud import Plume, build_plume
from rbi_service.engine.plume.source import SourceTerm, ToxicRelease, build_source_term
from rbi_service.engine.plume.substances import get_substance_properties
from rbi_service.engine.plume.zones import compute_threshold_distances_m

# Arrays of this length fit in the CPU cache.
LEAK_BLOCK_SIZE = 12_000


@dataclass(frozen=True)
class Leaks(RowArrays):
    """A row for each hole and substance, in any order. Rates, durations and fractions are positive."""

    component_index: Ints
    """Rows with the same index are leaks of one component."""
    substance_index: Ints
    """An index into `SUBSTANCES`, and never that of a dust."""
    release: ToxicRelease
    threshold_ppm: Floats
    frequency_per_year: Floats
    x_m: Floats
    """The east coordinate; NaN for a leak without coordinates."""
    y_m: Floats

    def __len__(self) -> int:
        return len(self.component_index)

    def find_risk_row_indices(self) -> Ints:
        """Find the rows that have a positive frequency and coordinates."""
        return np.flatnonzero((self.frequency_per_year > 0) & ~np.isnan(self.x_m) & ~np.isnan(self.y_m))

    def build_source(self, atmosphere: Atmosphere) -> SourceTerm:
        return build_source_term(self.release, get_substance_properties(self.substance_index), atmosphere)

    def build_plume(self, atmosphere: Atmosphere) -> Plume:
        return build_plume(self.build_source(atmosphere), atmosphere)


def compute_leak_distances_m(leaks: Leaks, atmosphere: Atmosphere) -> Floats:
    """Compute each leak's distance to its threshold: 0 if it never reaches it, and at most 50 km."""
    distances_m = np.zeros(len(leaks))
    for start in range(0, len(leaks), LEAK_BLOCK_SIZE):
        row_indices = np.arange(start, min(start + LEAK_BLOCK_SIZE, len(leaks)))
        block = leaks.select_rows(row_indices)
        distances_m[row_indices] = compute_threshold_distances_m(
            block.build_plume(atmosphere), atmosphere, block.threshold_ppm
        )
    return distances_m
