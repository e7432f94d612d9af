"""The cost of each inspection of each component."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats
from rbi_service.engine.damage.mechanism import DamageInputs
from rbi_service.engine.damage.registry import MECHANISMS
from rbi_service.engine.planning.guidance import GUIDANCE_INPUTS
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.work_costs import PLACEHOLDER_PRICES, PriceKey, get_price_key
from rbi_service.schema.results.campaigns import EQUIPMENT_WORK_LABELS, PLANNED_GRADES

INSPECTABLE_MECHANISMS = tuple(name for name, mechanism in MECHANISMS.items() if mechanism.is_inspectable)
WORK_NAMES = (*INSPECTABLE_MECHANISMS, *EQUIPMENT_WORK_LABELS)
"""Every kind of work to which an option assigns a grade."""


@dataclass(frozen=True)
class WorkPrice:
    cost: float
    is_placeholder: bool


@dataclass(frozen=True)
class MechanismPrices:
    """One mechanism's prices, with shape (component, `Grade`). Grade E means no inspection, and costs 0."""

    cost: Floats
    is_placeholder: Bools


def _build_price_list(settings: Settings) -> dict[PriceKey, WorkPrice]:
    """Build the price list: the placeholder prices, overridden by the site's `inspection_costs`."""
    placeholder_prices = {key: WorkPrice(cost, True) for key, cost in PLACEHOLDER_PRICES.items()}
    return placeholder_prices | {
        get_price_key(row): WorkPrice(row["cost_usd"], False) for row in settings["inspection_costs"] or ()
    }


def get_dated_work_price(work_name: str, settings: Settings) -> WorkPrice:
    """Get the price of `work_name` on a valve, floor or bundle, which is the same for every grade."""
    return next(price for (family, _, _), price in _build_price_list(settings).items() if family == work_name)


def build_guidance_inputs(damage_inputs: DamageInputs) -> pd.DataFrame:
    """Build the `GUIDANCE_INPUTS` columns as the assessment used them: from the row, its loop or an estimate."""
    columns = {name: damage_inputs.register.get_choices(name).to_series() for name in GUIDANCE_INPUTS}
    return pd.DataFrame(
        columns | {"thinning_type": columns["thinning_type"].mask(damage_inputs.has_local_thinning, "local")}
    )


def build_inspection_prices(damage_inputs: DamageInputs) -> Mapping[str, MechanismPrices]:
    """Build the prices of every inspectable mechanism, scaled by each component's `inspection_cost_factor`."""
    register = damage_inputs.register
    prices_by_key = _build_price_list(register.settings)
    cost_factor = register.get_numbers_or_default("inspection_cost_factor")
    is_piping = register.get_choices("component_type").is_in("PIPE")
    inputs = build_guidance_inputs(damage_inputs).assign(equipment=np.where(is_piping, "piping", "vessel"))
    case_index = inputs.groupby(list(inputs), dropna=False, sort=False).ngroup().to_numpy()
    distinct_cases = inputs.drop_duplicates().astype(object).replace({np.nan: None}).to_dict("records")

    def build_mechanism_prices(mechanism_name: str) -> MechanismPrices:
        prices_by_case = [
            [
                prices_by_key[MECHANISMS[mechanism_name].get_guidance_family(case), case["equipment"], grade]
                for grade in PLANNED_GRADES
            ]
            + [WorkPrice(0, False)]
            for case in distinct_cases
        ]
        return MechanismPrices(
            cost=np.array([[price.cost for price in row] for row in prices_by_case])[case_index] * cost_factor[:, None],
            is_placeholder=np.array([[price.is_placeholder for price in row] for row in prices_by_case])[case_index],
        )

    return {name: build_mechanism_prices(name) for name in INSPECTABLE_MECHANISMS}
