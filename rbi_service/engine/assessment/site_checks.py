"""The checks that need a site's whole tables, shared by imports and by offline assessments. They only warn."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from rbi_service.engine.assessment.reference_checks import find_reference_problems
from rbi_service.engine.site.climate import list_wind_rose_gap_problems
from rbi_service.engine.site.plume_size import list_plume_size_problems
from rbi_service.engine.site.site_data import SiteData
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.valves import VALVE_TESTS

ProblemsByTable = Mapping[str | None, list[Problem]]
"""The key is a table name, or None for problems of the site as a whole."""


@dataclass(frozen=True)
class SiteCheck:
    """A site-wide check, and when an import runs it."""

    find_problems: Callable[[SiteData], ProblemsByTable]
    trigger_tables: tuple[str, ...]
    """An import of any of these tables runs the check."""
    other_tables: tuple[str, ...] = ()
    """The other tables that an import loads for the check."""
    is_listed_first: bool = False
    """Whether an import lists these problems before those of the file's rows."""


WIND_ROSE_CHECK = SiteCheck(
    lambda site: {"weather": list_wind_rose_gap_problems(site.get_input_table("weather"))},
    trigger_tables=("weather",),
    is_listed_first=True,
)
PLUME_SIZE_CHECK = SiteCheck(
    lambda site: {None: list_plume_size_problems(site)},
    trigger_tables=("components", "loops", "receptors", "weather"),
    is_listed_first=True,
)
REFERENCE_CHECK = SiteCheck(
    lambda site: dict(find_reference_problems(site).items()),
    trigger_tables=("components", RELIEF_DEVICES.name, VALVE_TESTS.name),
    other_tables=("loops",),
)
SITE_CHECKS = (WIND_ROSE_CHECK, PLUME_SIZE_CHECK, REFERENCE_CHECK)
