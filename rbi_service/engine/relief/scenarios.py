"""Relief scenarios: the sets of loads that can reach a flare simultaneously (KOSHA D-59 5.1 and 5.4)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from rbi_service.constants import ZERO_CELSIUS_K
from rbi_service.engine.relief.blending import Gas, blend_streams
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.spelling_variants import unify_spellings
from rbi_service.schema.inputs.relief import RELIEF_CAUSES

MIN_CREDITED_SIL = 3


def _find_credited_sis(load: Record) -> str | None:
    return load.get("sis_id") or load["tag"] if load.get("sis_sil", 0) >= MIN_CREDITED_SIL else None


@dataclass(frozen=True)
class ReliefScenario:
    """The simultaneous loads of one cause and group."""

    cause: str
    group: str | None
    loads: Sequence[Record]
    """Each load includes its device's values, and omits keys that have no value."""
    failed_sis: str | None = None
    sis_credit_kg_s: float = 0
    is_largest_flow: bool = True
    """False if the failure of another SIS gives this cause and group a larger flow; `name` then has `failed_sis`."""

    @property
    def name(self) -> str:
        event_name = f"{self.cause}: {self.group}" if self.group else self.cause
        return event_name if self.is_largest_flow else f"{event_name} (trip {self.failed_sis} fails)"

    @cached_property
    def gas(self) -> Gas:
        return blend_streams(self.loads)

    def get_flow_kg_s(self) -> float:
        return float(self.gas["mass_flow_kg_s"])

    def compute_hydraulic_load(self) -> float:
        """Compute W·√(T/M), which determines the Mach number and the back pressure."""
        return self.get_flow_kg_s() * math.sqrt(
            (self.gas["temperature_c"] + ZERO_CELSIUS_K) / self.gas["molecular_weight"]
        )

    @cached_property
    def flow_kg_s_by_sis(self) -> dict[str, float]:
        """The flow that each SIS of at least `MIN_CREDITED_SIL` prevents."""
        flows_kg_s: dict[str, float] = defaultdict(float)
        for load in self.loads:
            if sis_id := _find_credited_sis(load):
                flows_kg_s[sis_id] += load["mass_flow_kg_s"]
        return dict(flows_kg_s)

    def list_sis_failures(self) -> list["ReliefScenario"]:
        """List a copy for each credited SIS, in which it fails and all others work (5.4(4)), by descending flow.

        The largest flow need not be the worst for heat, noise or back pressure. Without a credited SIS, the list holds
        only this scenario.
        """
        flows_kg_s = self.flow_kg_s_by_sis
        return [
            replace(
                self,
                loads=[load for load in self.loads if _find_credited_sis(load) in (None, failed_sis)],
                failed_sis=failed_sis,
                sis_credit_kg_s=sum(flow_kg_s for sis_id, flow_kg_s in flows_kg_s.items() if sis_id != failed_sis),
                is_largest_flow=index == 0,
            )
            for index, failed_sis in enumerate(sorted(flows_kg_s, key=flows_kg_s.__getitem__, reverse=True))
        ] or [self]


def build_relief_scenarios(loads: Sequence[Record]) -> list[ReliefScenario]:
    """Build a scenario for each group of each cause. A load without a group is in every scenario of its cause."""
    scenarios = []
    for cause in RELIEF_CAUSES:
        loads_by_group: dict[str | None, list[Record]] = defaultdict(list)
        for load in (load for load in loads if load["cause"] == cause):
            loads_by_group[load.get("group") or None].append(load)
        ungrouped_loads = loads_by_group.pop(None, [])
        scenarios += [
            ReliefScenario(cause, group, [*group_loads, *ungrouped_loads])
            for group, group_loads in loads_by_group.items()
        ]
        if ungrouped_loads and not loads_by_group:
            scenarios.append(ReliefScenario(cause, None, ungrouped_loads))
    return scenarios


def unify_load_names(loads: Sequence[Record]) -> list[Record]:
    """Return `loads` with one spelling for each `group` and each `unit`.

    A device relieves once in an event, so of its loads that then share a cause and a group, only the largest remains.
    """
    groups, units = (
        unify_spellings(pd.Series([load.get(name) or None for load in loads], dtype="str")).to_numpy(
            object, na_value=None
        )
        for name in ("group", "unit")
    )
    loads_by_key: dict[tuple[str, str, str | None], Record] = {}
    for load, group, unit in zip(loads, groups, units, strict=True):
        key = load["tag"], load["cause"], group
        if key not in loads_by_key or load["mass_flow_kg_s"] > loads_by_key[key]["mass_flow_kg_s"]:
            loads_by_key[key] = load | {name: value for name, value in (("group", group), ("unit", unit)) if value}
    return list(loads_by_key.values())
