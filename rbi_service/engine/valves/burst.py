"""The effect of each load on each protected component if the valve fails to open (API RP 581 Part 1, 7)."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats, Ints, build_mask, fill_nan, is_above_limit
from rbi_service.engine.damage.history.timeline import (
    compute_index_in_group,
    compute_max_by_parent,
    find_first_index_by_parent,
)
from rbi_service.engine.dates import parse_epoch_day
from rbi_service.engine.equipment.kind import Chunk
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.risk import compute_equivalent_area_m2
from rbi_service.engine.valves.device import ValveDevice
from rbi_service.engine.valves.loads import ValveLoads
from rbi_service.engine.valves.protected import ProtectedComponents, compute_burst_consequence
from rbi_service.schema.inputs.settings import Settings

BURST_MAWP_RATIO = 4
MIN_STUCK_FRACTION, MIN_PARALLEL_PRESSURE_FRACTION = 0.2, 0.25


def compute_stuck_fraction(overpressure_kpag: Floats, set_pressure_kpag: Floats) -> Floats:
    """Compute F_op, which allows for a higher pressure opening a valve that would fail a test.

    API RP 581 (2016) Part 1, 7.

    Args:
        overpressure_kpag: Pressure reached if the valve fails to open, kPag.
        set_pressure_kpag: Set pressure of the valve, kPag.

    >>> compute_stuck_fraction(np.array([1200.0, 2987.5, 4000.0]), np.array(1000.0)).round(2).tolist()
    [1.0, 0.5, 0.2]
    """
    return np.clip(1 - (overpressure_kpag / set_pressure_kpag - 1.3) / 3.375, MIN_STUCK_FRACTION, 1)


def compute_parallel_overpressure_kpag(
    overpressure_kpag: Floats, set_pressure_kpag: Floats, area_fraction: Floats
) -> Floats:
    """Compute the pressure reached if one of several parallel devices fails and the others open.

    API RP 581 (2016) Part 1, 7; the lower bounds are our own.

    Args:
        overpressure_kpag: Pressure reached if no device opens, kPag.
        set_pressure_kpag: Set pressure of the valve, kPag.
        area_fraction: The valve's fraction of the total orifice area.

    >>> compute_parallel_overpressure_kpag(np.array([4000.0, 1500.0]), np.array(1000.0), np.array(0.25)).tolist()
    [2000.0, 1000.0]
    """
    reduced_kpag = overpressure_kpag * np.maximum(np.sqrt(area_fraction), MIN_PARALLEL_PRESSURE_FRACTION)
    return np.maximum(reduced_kpag, np.minimum(overpressure_kpag, set_pressure_kpag))


def compute_burst_multiplier(mawp_ratio: Floats) -> Floats:
    """Compute k, the multiplier of a component's probability of failure at `mawp_ratio` times its MAWP.

    API RP 581 (2016) Part 1, 7. At four times the MAWP it raises the generic 3.06e-5 to 1.

    >>> (3.06e-5 * compute_burst_multiplier(np.array([1.0, 4.0]))).round(2).tolist()
    [0.0, 1.0]
    """
    return np.where(is_above_limit(mawp_ratio, 1), 0.0312881 * np.exp(3.464837 * mawp_ratio), 1)


@dataclass(frozen=True)
class BurstWeights:
    """The probabilities and weights of the bursts on one day."""

    burst_probability: Floats
    weight_per_year: Floats
    """For each burst, its frequency if the valve were certain to fail to open."""
    governing_pair_index: Ints
    """For each valve, its governing row of `ProtectedComponents`; -1 if it has none."""
    governing_burst_indices: Ints
    """The bursts of the governing rows, in load order."""


@dataclass(frozen=True)
class Bursts:
    """One row per protected component of a valve and load of that valve, sorted in that order."""

    protected: ProtectedComponents
    valve_count: int
    pair_index: Ints
    load_index: Ints
    mawp_kpag: Floats
    overpressure_kpag: Floats
    demand_rate_per_year: Floats
    stuck_fraction: Floats
    multiplier: Floats
    consequence_area_m2: Floats
    financial_consequence: Floats
    equivalent_area_m2: Floats
    settings: Settings

    @property
    def valve_index(self) -> Ints:
        return self.protected.valve_index[self.pair_index]

    def compute_component_pof_per_year(self, day: Floats | float) -> Floats:
        """Interpolate the POF of each burst's component on `day`, linearly from today to the plan date.

        This rule is our own.
        """
        protected = self.protected
        today = parse_epoch_day(self.settings["rbi_date"])
        plan_day = parse_epoch_day(self.settings["plan_date"])
        elapsed_fraction = (np.broadcast_to(day, self.valve_count)[protected.valve_index] - today) / (plan_day - today)
        pof_increase = np.maximum(elapsed_fraction, 0) * (protected.pof_on_plan_date - protected.pof_today)
        return (protected.pof_today + pof_increase)[self.pair_index]

    def compute_weights(self, day: Floats | float) -> BurstWeights:
        """Compute the burst weights on `day`.

        The highest-risk component governs, since the first burst relieves the others.
        """
        pair_valve_index = self.protected.valve_index
        burst_probability = np.minimum(self.compute_component_pof_per_year(day) * self.multiplier, 1)
        weight_per_year = self.demand_rate_per_year * self.stuck_fraction * burst_probability
        consequence = self.equivalent_area_m2 if self.settings["rank_by"] == "area" else self.financial_consequence
        risk = np.bincount(self.pair_index, weight_per_year * consequence, len(pair_valve_index)).astype(float)
        max_risk = compute_max_by_parent(pair_valve_index, risk, self.valve_count)[pair_valve_index]
        governing_pair_index = find_first_index_by_parent(
            pair_valve_index, self.valve_count, ~is_above_limit(max_risk, risk)
        )
        return BurstWeights(
            burst_probability,
            weight_per_year,
            governing_pair_index,
            np.flatnonzero(governing_pair_index[self.valve_index] == self.pair_index),
        )

    def compute_weighted_sum(self, burst_weights: BurstWeights, values: Floats | float = 1) -> Floats:
        """Compute Σ weight · `values` over the loads on each valve's governing component; NaN if it has none."""
        burst_indices = burst_weights.governing_burst_indices
        total = np.bincount(
            self.valve_index[burst_indices], (burst_weights.weight_per_year * values)[burst_indices], self.valve_count
        )
        return np.where(burst_weights.governing_pair_index < 0, np.nan, total)


def get_input_mawp_kpag(protected: ProtectedComponents) -> Floats:
    """Return each protected component's `design_pressure_kpag` where it is positive, else NaN."""
    design_kpag = protected.register.get_numbers("design_pressure_kpag")
    return np.where(design_kpag > 0, design_kpag, np.nan)


def build_bursts(
    valves: RegisterColumns, device: ValveDevice, loads: ValveLoads, protected: ProtectedComponents, chunk: Chunk
) -> Bursts:
    """Build the overpressure and consequence of each combination of protected component and load."""
    valve_count = len(valves)
    pair_index = np.repeat(
        np.arange(len(protected.valve_index)),
        np.bincount(loads.valve_index, minlength=valve_count)[protected.valve_index],
    )
    valve_index = protected.valve_index[pair_index]
    first_load_index = find_first_index_by_parent(loads.valve_index, valve_count)[valve_index]
    load_index = first_load_index + compute_index_in_group(pair_index)

    set_pressure_kpag, input_mawp_kpag = device.set_pressure_kpag[valve_index], get_input_mawp_kpag(protected)
    mawp_kpag = fill_nan(input_mawp_kpag[pair_index], set_pressure_kpag)
    unrelieved_kpag = np.fmin(loads.inputs.get_numbers("overpressure_kpag")[load_index], BURST_MAWP_RATIO * mawp_kpag)
    area_fraction = (device.orifice_area_mm2 / device.total_orifice_area_mm2)[valve_index]
    parallel_kpag = compute_parallel_overpressure_kpag(unrelieved_kpag, set_pressure_kpag, area_fraction)
    overpressure_kpag = np.where(device.has_parallel_devices[valve_index], parallel_kpag, unrelieved_kpag)
    area_m2, cost = compute_burst_consequence(protected, pair_index, overpressure_kpag, chunk)

    valves.add_warning("MAWP_ASSUMED", build_mask(protected.valve_index[np.isnan(input_mawp_kpag)], valve_count))
    return Bursts(
        protected=protected,
        valve_count=valve_count,
        pair_index=pair_index,
        load_index=load_index,
        mawp_kpag=mawp_kpag,
        overpressure_kpag=overpressure_kpag,
        demand_rate_per_year=loads.demand_rate_per_year[load_index],
        stuck_fraction=compute_stuck_fraction(unrelieved_kpag, set_pressure_kpag),
        multiplier=compute_burst_multiplier(overpressure_kpag / mawp_kpag),
        consequence_area_m2=area_m2,
        financial_consequence=cost,
        equivalent_area_m2=compute_equivalent_area_m2(area_m2, cost, chunk.settings),
        settings=chunk.settings,
    )
