"""The options and attributes that each kind of equipment offers to a campaign, in one common form.

A component offers several options. A valve, tank floor or bundle offers one: its required work, or no work.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, build_mask
from rbi_service.engine.assessment.pipeline import assess_chunk_items
from rbi_service.engine.campaign.dated_items import (
    DatedFloors,
    DatedItems,
    DatedValves,
    GradesByWork,
    assess_dated_items,
    get_work_grades,
)
from rbi_service.engine.campaign.locations import build_wall_locations
from rbi_service.engine.campaign.options import (
    InspectionOptions,
    compute_all_a_cost_and_benefit,
    compute_inactive_work_cost,
    concatenate_options,
    enumerate_options,
    split_grades_by_work,
)
from rbi_service.engine.campaign.prices import WORK_NAMES, build_guidance_inputs, get_dated_work_price
from rbi_service.engine.campaign.request import CampaignParameters
from rbi_service.engine.campaign.requirements import (
    CampaignRequirements,
    build_campaign_requirements,
    build_pinned_grades,
    is_tag_excluded,
    is_worn_out_by,
)
from rbi_service.engine.components.component_adapter import AssessedComponents
from rbi_service.engine.damage.damage_pipeline import DamageAssessment
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.equipment.kind import Chunk
from rbi_service.schema.core.warnings import encode_flags, parse_flags
from rbi_service.schema.results.campaigns import BUNDLE_REPLACEMENT, CAMPAIGN_LOCATIONS, TANK_INTERNAL


@dataclass(frozen=True)
class Offers:
    """The campaign inputs of a set of items."""

    items: pd.DataFrame
    """One row per item, with the columns that `build_component_offers` defines."""
    options: InspectionOptions
    is_placeholder: Bools
    """True for each option whose cost includes a placeholder price."""
    locations: pd.DataFrame


def _uses_placeholder_price(requirements: CampaignRequirements, options: InspectionOptions) -> Bools:
    grades, is_placeholder = split_grades_by_work(options.grades), np.zeros(len(options.cost), dtype=bool)
    for name, mechanism in requirements.mechanisms.items():
        is_placeholder |= mechanism.prices.is_placeholder[options.component_index, grades[name]]
    return is_placeholder


def _encode_mapping_cells(columns: pd.DataFrame) -> pd.Series:
    """Encode each row of `columns` as one cell of `name:value` entries."""
    flags = {
        f"{name}:{value}": row_mask for name, cells in columns.items() for value, row_mask in parse_flags(cells).items()
    }
    return encode_flags(flags, len(columns)).to_series()


def _list_required_readings(requirements: CampaignRequirements, damage_assessment: DamageAssessment) -> pd.Series:
    """List the wall mechanisms that need readings. A wall with an earlier thinning reading must be measured again."""
    series, item_count = (
        damage_assessment.inputs.history.wall_histories["thinning"].series,
        len(requirements.is_excluded),
    )
    has_reading = build_mask(series.component_index[~np.isnan(series.rate_points.latest.day)], item_count)
    return encode_flags(
        {**requirements.needs_reading, "thinning": requirements.needs_reading["thinning"] | has_reading}, item_count
    ).to_series()


def build_component_offers(chunk: Chunk, request: CampaignParameters) -> Offers:
    """Build the offers of ordinary components or tank shell courses."""
    assessed = assess_chunk_items(chunk)
    assert isinstance(assessed, AssessedComponents)
    requirements = build_campaign_requirements(assessed, request)
    damage_assessment = assessed.damage_assessment
    register = assessed.inputs
    options = enumerate_options(requirements)
    all_a_cost, all_a_benefit = compute_all_a_cost_and_benefit(requirements)
    needs_repair = is_worn_out_by(damage_assessment, request.until_day)
    items = {
        "tag": register.get_series("tag"),
        "access_cost": register.get_numbers_or_default("access_cost"),
        "needs_access": True,
        "has_own_date": False,
        "cost_is_estimated": False,
        "excluded": requirements.is_excluded,
        "required_for": encode_flags(requirements.required_for, len(register)).to_series(),
        "readings_needed": _list_required_readings(requirements, damage_assessment),
        "holdable": build_mask(options.component_index[options.meets_target & options.is_sufficient], len(register)),
        "needs_repair": needs_repair,
        "on_estimate": needs_repair & ~is_worn_out_by(damage_assessment.readings_based, request.until_day),
        "all_a_cost": all_a_cost,
        "all_a_benefit": all_a_benefit,
        "cost_without_benefit": compute_inactive_work_cost(requirements),
        "guidance_inputs": _encode_mapping_cells(build_guidance_inputs(damage_assessment.inputs)),
    }
    return Offers(
        pd.DataFrame(items),
        options,
        _uses_placeholder_price(requirements, options),
        build_wall_locations(damage_assessment),
    )


def concatenate_offers(chunk_offers: list[Offers]) -> Offers:
    offsets = np.cumsum([0, *(len(offers.items) for offers in chunk_offers)])
    reindexed_options = (
        replace(offers.options, component_index=offers.options.component_index + offset)
        for offers, offset in zip(chunk_offers, offsets, strict=False)
    )
    return Offers(
        items=pd.concat([offers.items for offers in chunk_offers], ignore_index=True),
        options=concatenate_options(list(reindexed_options)),
        is_placeholder=np.concatenate([offers.is_placeholder for offers in chunk_offers]),
        locations=pd.concat(
            [CAMPAIGN_LOCATIONS.add_missing_columns(offers.locations) for offers in chunk_offers], ignore_index=True
        ),
    )


def _mask_work_grades(work_grades: GradesByWork, keep_mask: Bools) -> GradesByWork:
    return {name: np.where(keep_mask, grade, Grade.E) for name, grade in work_grades.items()}


def _select_dated_work(
    items: DatedItems, pinned_work_grades: GradesByWork, has_work: Bools, is_due: Bools, request: CampaignParameters
) -> GradesByWork:
    """Select each item's grades: the plan's, or a better pinned one.

    Where that misses the target the grade becomes A, because all grades have the same price.
    A pin brings forward a bundle's inspection, but not a replacement that is not yet due.
    """
    item_count, planned_grades = len(has_work), dict(items.build_planned_grades())
    planned_grades[BUNDLE_REPLACEMENT] = np.where(
        is_due, get_work_grades(planned_grades, BUNDLE_REPLACEMENT, item_count), Grade.E
    )
    work_grades = {
        name: np.minimum(get_work_grades(planned_grades, name, item_count), pinned_work_grades[name])
        for name in WORK_NAMES
    }
    main_grade = np.where(
        items.meets_target(work_grades, request.day, request.until_day), work_grades[items.main_work_name], Grade.A
    )
    work_grades[items.main_work_name] = np.where(work_grades[BUNDLE_REPLACEMENT] < Grade.E, Grade.E, main_grade)
    return _mask_work_grades(work_grades, has_work)


def build_dated_offers(chunk: Chunk, request: CampaignParameters) -> Offers:
    """Build the offers of valves, tank floors or bundles: one option per item, with no benefit."""
    items = assess_dated_items(chunk, request.until_day)
    register, item_count = items.inputs, len(items.inputs)
    tags = register.get_series("tag")
    due_masks = {
        reason: day <= request.until_day
        for reason, day in items.compute_due_days().items()
        if request.code_work or not reason.startswith("code_")
    }
    pinned_work_grades = {name: build_pinned_grades(tags, request, name) for name in WORK_NAMES}
    is_due = np.any(list(due_masks.values()), axis=0)
    is_pinned = np.min(list(pinned_work_grades.values()), axis=0) < Grade.E
    excluded_mask = is_tag_excluded(tags, request)
    has_work = (is_due | is_pinned) & ~excluded_mask

    work_grades = _select_dated_work(items, pinned_work_grades, has_work, is_due, request)
    meets_target = items.meets_target(work_grades, request.day, request.until_day)
    is_replaced = work_grades[BUNDLE_REPLACEMENT] < Grade.E
    price, is_priced = get_dated_work_price(items.main_work_name, register.settings), has_work & ~is_replaced
    cost = (
        is_priced * price.cost * register.get_numbers_or_default("inspection_cost_factor")
        + is_replaced * items.get_replacement_cost()
    )
    options = InspectionOptions(
        component_index=np.arange(item_count),
        grades=np.transpose([work_grades[name] for name in WORK_NAMES]).astype(np.int8),
        cost=cost,
        benefit=np.zeros(item_count),
        meets_target=meets_target,
        is_sufficient=np.ones(item_count, dtype=bool),
    )
    columns = {
        "tag": tags,
        # A floor without work must not add its tank's cleaning cost to a shell inspection.
        "access_cost": has_work * items.get_access_cost(),
        "needs_access": not isinstance(items, DatedValves),
        "has_own_date": True,
        "cost_is_estimated": is_replaced & _is_missing_replacement_cost(chunk),
        "excluded": excluded_mask,
        "required_for": encode_flags(due_masks | {"pinned": is_pinned}, item_count).to_series(),
        "readings_needed": TANK_INTERNAL if isinstance(items, DatedFloors) else "",
        "holdable": meets_target,
        "needs_repair": items.needs_repair(work_grades, request.until_day),
        "on_estimate": items.depends_on_estimate(request.until_day),
        "all_a_cost": np.nan,
        "all_a_benefit": 0.0,
        "cost_without_benefit": cost,
        "guidance_inputs": pd.Series("", tags.index, "str"),
    }
    return Offers(pd.DataFrame(columns), options, is_priced & price.is_placeholder, items.build_locations())


def _is_missing_replacement_cost(chunk: Chunk) -> Bools:
    is_missing: Bools = chunk.items.reindex(columns=["bundle_cost", "maintenance_cost"]).isna().any(axis=1).to_numpy()
    return is_missing
