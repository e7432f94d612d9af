"""The validated parameters of a campaign."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class CampaignParameters:
    """A campaign's day, the day of the next inspection opportunity, its budget, and its pinned and excluded tags."""

    day: float
    until_day: float
    budget: float | None = None
    include: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """The pinned minimum grades, keyed by tag and then by mechanism."""
    exclude: Collection[str] = ()
    code_work: bool = True
