"""The wording of a run's headline figures, shared by the overview page and the terminal."""

from rbi_service.reports.formatting.rounding import format_display_value, format_percent
from rbi_service.schema.results.summary import Summary

BELOW_MINIMUM_LABEL = "Below minimum thickness"
FINDINGS_LABEL = "Flare and relief findings"


def get_overdue_label(summary: Summary) -> str:
    """Without any inspection history, nearly every item is overdue for that reason alone."""
    return "Overdue" if summary["has_history"] else "Due for lack of history"


def count_skipped_rows(summary: Summary) -> int:
    """Count the rows that were skipped at import or are incomplete. Retired components are not assessed by design."""
    return summary["not_assessed"] - summary["retired"]


def format_concentration(summary: Summary, ranks_by_equivalent_area: bool) -> str:
    """Format the sentence that gives the fewest components that carry 80 % of the risk."""
    concentration = summary["concentration"]
    qualifier = ", with costs as an equivalent area" if ranks_by_equivalent_area else ""
    return (
        f"{format_display_value(concentration['components'])} of "
        f"{format_display_value(summary['components'])} components "
        f"({format_percent(concentration['component_share'])}) carry 80 % of the risk{qualifier}."
    )
