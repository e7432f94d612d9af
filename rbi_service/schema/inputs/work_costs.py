"""Inspection costs: the setting for a site's prices, and the columns that adjust them for one item."""

from collections.abc import Mapping
from typing import Any

from rbi_service.coefficients import read_coefficient_table
from rbi_service.schema.core.column import Column

_PLACEHOLDER_COST_ROWS = read_coefficient_table("inspection_costs")

PriceKey = tuple[str, str, str]


def get_price_key(price: Mapping[str, Any]) -> PriceKey:
    return price["family"], price["equipment"], price["effectiveness"]


PLACEHOLDER_PRICES: dict[PriceKey, float] = {
    get_price_key(row): row["cost_usd"] for row in _PLACEHOLDER_COST_ROWS.to_dict("records")
}


INSPECTION_COSTS = Column(
    "inspection_costs",
    "list",
    "The site's own prices. Each replaces one of the built-in figures, which are invented placeholders.",
    item=Column(
        "price",
        "object",
        "The price of one inspection.",
        fields=(
            Column(
                "family",
                "choice",
                "The way of inspecting.",
                required=True,
                choices=tuple(_PLACEHOLDER_COST_ROWS["family"].unique()),
            ),
            Column(
                "equipment",
                "choice",
                "What is inspected.",
                required=True,
                choices=tuple(_PLACEHOLDER_COST_ROWS["equipment"].unique()),
            ),
            Column(
                "effectiveness",
                "choice",
                "The grade.",
                required=True,
                choices=tuple(_PLACEHOLDER_COST_ROWS["effectiveness"].unique()),
            ),
            Column("cost_usd", "number", "In the site's currency.", required=True, at_least=0),
        ),
    ),
    max_items=len(_PLACEHOLDER_COST_ROWS),
)

COST_FACTOR = Column(
    "inspection_cost_factor", "number", "Multiplies the cost of its inspections in a campaign.", default=1, at_least=0
)
ACCESS_COST = Column(
    "access_cost",
    "number",
    "Scaffolding, opening and cleaning. A campaign pays it once for each equipment.",
    default=0,
    at_least=0,
)
