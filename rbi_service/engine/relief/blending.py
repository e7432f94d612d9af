"""Mixing rules for gas streams that merge."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypedDict


class Stream(Protocol):
    """A record or an `Inputs` with at least the keys of `Gas`."""

    def __getitem__(self, name: str, /) -> Any: ...


class Gas(TypedDict):
    """The flow, molecular weight and temperature of a gas stream."""

    mass_flow_kg_s: float
    molecular_weight: float
    temperature_c: float


def compute_mass_weighted_mean(streams: Sequence[Stream], get_value: Callable[[Any], float]) -> float:
    total_kg_s: float = sum(stream["mass_flow_kg_s"] for stream in streams)
    return sum(stream["mass_flow_kg_s"] / total_kg_s * get_value(stream) for stream in streams)


def compute_mole_weighted_mean(streams: Sequence[Stream], get_value: Callable[[Any], float]) -> float:
    molar_flows = [stream["mass_flow_kg_s"] / stream["molecular_weight"] for stream in streams]
    return float(
        sum(molar_flow * get_value(stream) for molar_flow, stream in zip(molar_flows, streams, strict=True))
        / sum(molar_flows)
    )


def compute_blended_heat_capacity_ratio(streams: Sequence[Stream], get_ratio: Callable[[Any], float]) -> float:
    """Compute k = Cp/Cv of the mixed `streams`. Molar heat capacities are additive, and each Cv is R / (k − 1)."""
    return 1 + 1 / compute_mole_weighted_mean(streams, lambda stream: 1 / (get_ratio(stream) - 1))


def blend_streams(streams: Sequence[Stream]) -> Gas:
    """Blend `streams` into one: flows add, molecular weight is mole-weighted, and temperature is mass-weighted.

    >>> blend_streams([{"mass_flow_kg_s": 1, "molecular_weight": m, "temperature_c": t} for m, t in ((2, 20), (6, 40))])
    {'mass_flow_kg_s': 2, 'molecular_weight': 3.0, 'temperature_c': 30.0}
    """
    return {
        "mass_flow_kg_s": sum(stream["mass_flow_kg_s"] for stream in streams),
        "molecular_weight": compute_mole_weighted_mean(streams, lambda stream: stream["molecular_weight"]),
        "temperature_c": compute_mass_weighted_mean(streams, lambda stream: stream["temperature_c"]),
    }
