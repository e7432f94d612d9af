"""The TypedDicts of a run's summary."""

from typing import Annotated, TypedDict

RiskShare = Annotated[float, "A share, 0 to 1, of the risk by which the run is ranked."]


class Totals(TypedDict):
    components: int
    risk_m2_per_year: float
    financial_risk_per_year: float
    risk_levels: Annotated[dict[str, int], "How many components have each level."]
    plan_statuses: Annotated[dict[str, int], "How many have each status."]
    insufficient_data: int
    below_min_thickness: int
    overdue: int
    measure_first: Annotated[int, "Due only by an estimate."]


class UnitRisk(TypedDict):
    unit: str | None
    components: int
    risk_m2_per_year: float
    financial_risk_per_year: float
    risk_share: RiskShare
    insufficient_data: int
    below_min_thickness: int
    overdue: int
    measure_first: Annotated[int, "Due only by an estimate."]


class Concentration(TypedDict):
    risk_share: RiskShare
    components: Annotated[int, "How few components carry that share."]
    component_share: float
    curve: Annotated[list[list[float]], "Pairs of a rank, and the share of the risk down to it."]


class DataGap(TypedDict):
    code: Annotated[str, "A warning's code, or the name of an input that took a default."]
    message: str
    remedy: str
    components: int
    risk_share: RiskShare


class RankingSummary(Totals):
    has_history: Annotated[bool, "Any inspection or test is on record. If not, code dates count from new."]
    units: int
    risk_by_unit: Annotated[list[UnitRisk], "The units with the most risk."]
    concentration: Concentration
    data_worth_collecting: Annotated[
        list[DataGap], "Each assumption and the share of the risk that carries it. See also sensitivity."
    ]


class Summary(RankingSummary):
    not_assessed: Annotated[int, "Rows that were skipped at import, and retired components."]
    retired: Annotated[int, "How many of those are retired."]
    inspections_without_component: int
    flares: int
    findings: int
    receptors: int
    receptors_failed: int
