"""`campaign`: choose the scope of a turnaround."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rbi_service.library.reading import ProfileLike, build_import_options
from rbi_service.library.tables import TableLike, expand_nested_columns, prepare_site_inputs
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.results.campaigns import CAMPAIGN_ITEMS, CANNOT_WAIT_ITEMS, OVER_TARGET_ITEMS
from rbi_service.services.campaigns.campaign_inputs import solve_campaign_offline


@dataclass(frozen=True)
class Campaign:
    """The result of `campaign`. Benefits are in `benefit_unit`, and costs in the site's currency."""

    cost: float
    benefit: float
    benefit_unit: str
    benefit_bound: float
    benefit_by_rank: float
    benefit_by_rank_after_required: float
    least_cost: float
    cost_to_hold: float
    cost_of_most_benefit: float | None
    """The cost of a scope with 99 % of the benefit; None unless the budget is well above that."""
    items: pd.DataFrame
    """A row for each component with work, by equipment."""
    over_target: pd.DataFrame
    cannot_wait: pd.DataFrame
    curve: pd.DataFrame
    warnings: list[str]
    excluded_required: list[str]
    not_assessed: pd.DataFrame
    problems: list[Problem]


def campaign(
    components: TableLike,
    *,
    date: str | datetime.date,
    until: str | datetime.date,
    budget: float | None = None,
    filter: Mapping[str, Any] | None = None,
    include: Mapping[str, Mapping[str, str]] | None = None,
    exclude: Sequence[str] | None = None,
    code_work: bool = True,
    frequency_table: TableLike | None = None,
    settings: Mapping[str, Any] | None = None,
    skip_bad_rows: bool = False,
    units: Mapping[str, str] | None = None,
    profile: ProfileLike | None = None,
    all_tables: bool = False,
    **other_tables: TableLike | None,
) -> Campaign:
    """Choose what to inspect on `date`, if the next opportunity is `until`. It takes the tables as `assess` does.

    Without a `budget`, the scope is the cheapest that meets every target. `include` maps tags to the minimum grade for
    each mechanism, and `exclude` lists tags that get no work.
    """
    tables = {"components": components} | {name.replace("_", "-"): rows for name, rows in other_tables.items()}
    for name in other_tables:
        if name.replace("_", "-") not in SITE_TABLES:
            raise TypeError(f"campaign() got an unexpected keyword argument {name!r}")
    site_inputs = prepare_site_inputs(
        tables, frequency_table, settings, skip_bad_rows, build_import_options(profile, units), all_tables
    )
    request = {"date": date, "until": until, "budget": budget, "filter": filter, "code_work": code_work}
    _, solution = solve_campaign_offline(site_inputs.site, request | {"include": include, "exclude": exclude})
    totals = solution.totals
    return Campaign(
        cost=totals["cost"],
        benefit=totals["benefit"],
        benefit_unit=totals["benefit_unit"],
        benefit_bound=totals["benefit_bound"],
        benefit_by_rank=totals["benefit_by_rank"],
        benefit_by_rank_after_required=totals["benefit_by_rank_after_required"],
        least_cost=totals["least_cost"],
        cost_to_hold=totals["cost_to_hold"],
        cost_of_most_benefit=totals["cost_of_most_benefit"],
        items=expand_nested_columns(solution.items, CAMPAIGN_ITEMS),
        over_target=expand_nested_columns(solution.over_target, OVER_TARGET_ITEMS),
        cannot_wait=expand_nested_columns(solution.cannot_wait, CANNOT_WAIT_ITEMS),
        curve=pd.DataFrame(totals["curve"]),
        warnings=totals["warnings"],
        excluded_required=totals["excluded_required"],
        not_assessed=site_inputs.site.list_unranked_rows(),
        problems=site_inputs.problems,
    )
