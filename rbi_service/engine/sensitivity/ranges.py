"""The plausible range of each assumption, and the reasons why some have none. Ends are judgements, not percentiles."""

from dataclasses import dataclass
from functools import cache

import pandas as pd

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.sensitivity.input_overrides import OVERRIDE_RULES
from rbi_service.schema.inputs.settings import Settings

NO_RANGE_REASON = "No likely range is known for it."
SERVICE_RANGE_DESCRIPTION = "the low and high values of its service"


@dataclass(frozen=True)
class AssumptionRange:
    """One row of the `assumption_ranges` table."""

    assumption: str
    quantity: str
    """The quantity that `ends` are values of: an input column, or a value from which one is derived."""
    ends: tuple[str | None, str | None]
    """None denotes the baseline value."""
    applied_as: str

    @property
    def description(self) -> str:
        """The ends as display text.

        >>> get_assumption_ranges()["MASS_ESTIMATED"].description, get_assumption_ranges()["coating_date"].description
        ('0.25 and 2 (factor on the value used)', '5 (years since coating)')
        """
        values = " and ".join(filter(None, self.ends))
        if self.applied_as != "value":
            return f"{values} ({self.applied_as})"
        return values if self.quantity == get_assumption_column(self.assumption) else f"{values} ({self.quantity})"


@cache
def get_assumption_ranges() -> dict[str, AssumptionRange]:
    rows = read_coefficient_table("assumption_ranges").astype(object).where(lambda cells: cells.notna(), None)
    return {
        row["assumption"]: AssumptionRange(
            row["assumption"], row["input"], (row["one_end"], row["other_end"]), row["applied_as"]
        )
        for row in rows.to_dict("records")
    }


@cache
def list_service_inputs() -> tuple[str, ...]:
    """List the inputs for which a service has a typical value."""
    return tuple(read_coefficient_table("services")["input"].unique())


@cache
def _get_not_varied_table() -> pd.DataFrame:
    rows = read_coefficient_table("assumptions_not_varied")
    return rows.assign(assumption=rows["assumptions"].str.split("|")).explode("assumption").set_index("assumption")


def get_not_varied_reason(assumption: str) -> str:
    """Get the reason why `assumption` is not varied.

    An unlisted one gets `NO_RANGE_REASON`: any column can be an import profile's default, so the table cannot list all.
    """
    return str(_get_not_varied_table()["reason"].get(assumption, NO_RANGE_REASON))


def affects_rank(assumption: str, settings: Settings) -> bool:
    """Return whether the unvaried `assumption` can affect the risk that the `rank_by` setting selects.

    >>> [affects_rank("DEFAULT_COSTS", Settings({"rank_by": risk})) for risk in ("area", "financial")]
    [False, True]
    """
    affected_measure = _get_not_varied_table()["bears_on"].get(assumption, "risk")
    return bool(affected_measure == "risk" or (affected_measure == "money" and settings["rank_by"] == "financial"))


def get_assumption_column(assumption: str) -> str:
    """Get the input column that resolves `assumption`.

    >>> [get_assumption_column(name) for name in ("AGE_ASSUMED", "DF_DEFAULT", "sulfur_wt_pct")]
    ['in_service_date', 'corrosion_rate_mm_y', 'sulfur_wt_pct']
    """
    if assumption in OVERRIDE_RULES:
        return OVERRIDE_RULES[assumption].column
    return get_assumption_ranges()[assumption].quantity if assumption in get_assumption_ranges() else assumption
