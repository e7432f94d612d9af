"""Probability of failure, risk, and the cell of the risk matrix."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import CategoricalArray, Floats, Ints, find_band_indices, pivot_to_array
from rbi_service.coefficients import read_coefficient_table
from rbi_service.schema.inputs.settings import CONSEQUENCE_CATEGORIES, PROBABILITY_CATEGORIES, RISK_LEVELS, Settings


@dataclass(frozen=True)
class Impact:
    """The consequence of a failure, in the form common to all kinds of equipment."""

    consequence_area_m2: Floats
    financial_consequence: Floats
    consequence_category: CategoricalArray
    financial_category: CategoricalArray
    equivalent_area_m2: Floats | None = None
    """None, except for a kind whose consequence is not an area alone."""

    @property
    def ranking_area_m2(self) -> Floats:
        return self.consequence_area_m2 if self.equivalent_area_m2 is None else self.equivalent_area_m2


class RiskMeasures:
    """Mixin for a dataclass that has these risk fields: selects the measure used for targets and for ranking."""

    risk_m2_per_year: Floats
    financial_risk_per_year: Floats
    ranking_risk_m2_per_year: Floats | None

    @property
    def targeted_risk_m2_per_year(self) -> Floats:
        """The risk that is compared with the area target."""
        return self.risk_m2_per_year if self.ranking_risk_m2_per_year is None else self.ranking_risk_m2_per_year

    def get_ranking_risk(self, settings: Settings) -> Floats:
        """Return the risk measure that the `rank_by` setting selects; NaN where it is unknown."""
        return self.targeted_risk_m2_per_year if settings["rank_by"] == "area" else self.financial_risk_per_year


@dataclass(frozen=True)
class Risk(RiskMeasures):
    """The current probability of failure, risk and risk matrix cell of each item."""

    pof_per_year: Floats
    probability_category: Ints | Floats
    risk_m2_per_year: Floats
    financial_risk_per_year: Floats
    risk_level: CategoricalArray
    ranking_risk_m2_per_year: Floats | None = None
    """None, except for a kind that has an equivalent area."""


def compute_management_factor(settings: Settings) -> float:
    """Compute the management systems factor F_MS.

    It is the `management_factor` setting; else derived from `management_score`; else 1.
    API RP 581 (2016) Part 2, 3.5.4.

    >>> compute_management_factor(Settings({"management_score": 1000}))
    0.1
    """
    if settings["management_factor"] is not None:
        return float(settings["management_factor"])
    score = settings["management_score"]
    return 1.0 if score is None else float(10 ** (1 - score / 500))


def compute_equivalent_area_m2(area_m2: Floats, cost: Floats, settings: Settings) -> Floats:
    """Return `area_m2` where it is positive, else `cost` converted to an area. This rule is our own.

    >>> compute_equivalent_area_m2(np.array([5.0, 0.0, np.nan]), np.array(17_000.0), Settings({})).tolist()
    [5.0, 2.0, 2.0]
    """
    return np.where(area_m2 > 0, area_m2, cost / settings["equivalent_cost_per_m2"])


def build_impact(area_m2: Floats, cost: Floats, equivalent_area_m2: Floats | None = None) -> Impact:
    """Categorise `area_m2` and `cost`. `equivalent_area_m2`, if supplied, determines the area category instead.

    API RP 581 (2016) Part 1, Tables 4.1M and 4.2M.

    >>> build_impact(np.array([9.29, 9.3]), np.array([0.0, 0.0])).consequence_category.to_series().tolist()
    ['A', 'B']
    """
    bounds = read_coefficient_table("consequence_categories")
    ranking_area_m2 = area_m2 if equivalent_area_m2 is None else equivalent_area_m2
    area_category = CategoricalArray(CONSEQUENCE_CATEGORIES, find_band_indices(ranking_area_m2, bounds["max_area_m2"]))
    cost_category = CategoricalArray(CONSEQUENCE_CATEGORIES, find_band_indices(cost, bounds["max_financial_usd"]))
    return Impact(
        consequence_area_m2=area_m2,
        financial_consequence=cost,
        consequence_category=area_category.clear_where(np.isnan(ranking_area_m2)),
        equivalent_area_m2=equivalent_area_m2,
        financial_category=cost_category.clear_where(np.isnan(cost)),
    )


def compute_ranking_risk_m2_per_year(pof_per_year: Floats, impact: Impact) -> Floats | None:
    """Multiply `pof_per_year` by the equivalent area of `impact`; None if it has no equivalent area."""
    return None if impact.equivalent_area_m2 is None else pof_per_year * impact.equivalent_area_m2


def _build_risk_matrix(settings: Settings) -> Ints:
    """Build the site's risk matrix: indices into `RISK_LEVELS`, by probability category and consequence category."""
    cells = pd.DataFrame(settings["risk_matrix"])
    return pivot_to_array(
        cells.assign(level=cells["risk_level"].map(RISK_LEVELS.index)),
        "level",
        probability_category=PROBABILITY_CATEGORIES,
        consequence_category=CONSEQUENCE_CATEGORIES,
    ).astype(np.intp)


def compute_risk(
    pof_per_year: Floats, impact: Impact, settings: Settings, probability_bounds: pd.Series | None = None
) -> Risk:
    """Compute risk as `pof_per_year` times `impact`, and look up its cell in the risk matrix.

    API RP 581 (2016) Part 1, Table 4.1; the default matrix is its Figure 4.2. `probability_bounds` overrides the upper
    bounds of the probability categories. A NaN probability has no cell.

    >>> risk = compute_risk(np.array([1e-3]), build_impact(np.array([500.0]), np.array([1e6])), Settings({}))
    >>> risk.risk_m2_per_year.tolist(), risk.probability_category.tolist(), risk.risk_level.to_series().tolist()
    ([0.5], [3], ['medium'])
    """
    if probability_bounds is None:
        probability_bounds = read_coefficient_table("probability_categories")["max_pof_per_year"]
    is_unknown = np.isnan(pof_per_year)
    matrix_row = np.where(is_unknown, 0, find_band_indices(pof_per_year, probability_bounds))
    category = np.array(PROBABILITY_CATEGORIES)[matrix_row]
    level = CategoricalArray(RISK_LEVELS, _build_risk_matrix(settings)[matrix_row, impact.consequence_category.codes])
    return Risk(
        pof_per_year=pof_per_year,
        probability_category=np.where(is_unknown, np.nan, category) if is_unknown.any() else category,
        risk_m2_per_year=pof_per_year * impact.consequence_area_m2,
        financial_risk_per_year=pof_per_year * impact.financial_consequence,
        risk_level=level.clear_where(is_unknown),
        ranking_risk_m2_per_year=compute_ranking_risk_m2_per_year(pof_per_year, impact),
    )
