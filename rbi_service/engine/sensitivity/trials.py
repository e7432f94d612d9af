"""The trials of one chunk: each assumption separately at each end, then all of an item's assumptions combined.

A trial is a copy of an item's row. Trials are stacked and assessed in one call, so more trials add rows, not calls.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints, RowArrays
from rbi_service.engine.assessment.kind_registry import EQUIPMENT_KINDS
from rbi_service.engine.assessment.pipeline import ChunkResult
from rbi_service.engine.dates import DAYS_PER_YEAR
from rbi_service.engine.equipment.kind import AssessedItems, Chunk
from rbi_service.engine.sensitivity.trial_context import (
    BASELINE_END,
    END_INDICES,
    EndsByAssumption,
    TrialContext,
    build_trial_context,
)
from rbi_service.schema.core.warnings import join_flags
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.results.sensitivity import ITEM_SWINGS

# Isolation earns no credit without detection. Varied separately its better end ties, so a band would miss the credit.
_JOINTLY_CREDITED_INPUTS = ("detection", "isolation")
# A smaller relative change in risk is rounding error.
_MIN_SWING_FRACTION = 1e-9


@dataclass(frozen=True)
class TrialOutcome(RowArrays):
    """The ranked risk and the plan of each trial."""

    risk: Floats
    status_code: Ints
    next_inspection_day: Floats


def _extract_outcome(assessed: AssessedItems, settings: Settings) -> TrialOutcome:
    schedule = assessed.schedule
    return TrialOutcome(
        assessed.risk.get_ranking_risk(settings), schedule.plan_status.codes, schedule.next_inspection_date.days
    )


def _assess_trials(context: TrialContext, item_indices: Ints, ends: EndsByAssumption) -> TrialOutcome:
    trials = context.build_trials(item_indices, ends)
    return _extract_outcome(EQUIPMENT_KINDS[trials.kind].assess_items(trials), trials.settings)


def _has_different_plan(outcome: TrialOutcome, baseline: TrialOutcome) -> Bools:
    """Return where the plan status differs, or the next inspection date moves by over a year, appears or disappears.

    >>> days, same = np.array([[0, 0, np.nan, np.nan], [365, 366, 0, np.nan]]), np.zeros(4)
    >>> _has_different_plan(TrialOutcome(same, same, days[0]), TrialOutcome(same, same, days[1])).tolist()
    [False, True, True, False]
    """
    is_date_changed = (np.abs(outcome.next_inspection_day - baseline.next_inspection_day) > DAYS_PER_YEAR) | (
        np.isnan(outcome.next_inspection_day) != np.isnan(baseline.next_inspection_day)
    )
    return (outcome.status_code != baseline.status_code) | is_date_changed


@dataclass(frozen=True)
class _Swings:
    """The results of the single-assumption trials, indexed by assumption and then by item."""

    risks: Floats
    """Has an additional first axis: the first end, the second end, and the baseline."""
    is_plan_changed: Bools


def _compute_swings(context: TrialContext, baseline: TrialOutcome) -> _Swings:
    trial_mask = np.array(
        [[context.needs_trial(name, end_index) for name in context.assumptions] for end_index in END_INDICES]
    )
    end_indices, assumption_indices, item_indices = np.nonzero(trial_mask)
    risks = np.tile(baseline.risk, (len(END_INDICES) + 1, len(context.assumptions), 1))
    plan_changed_mask = np.zeros(risks.shape[1:], dtype=bool)
    if len(item_indices):
        ends = {
            name: np.where(assumption_indices == assumption_index, end_indices, BASELINE_END)
            for assumption_index, name in enumerate(context.assumptions)
        }
        outcome = _assess_trials(context, item_indices, ends)
        is_risk_changed = (
            np.abs(outcome.risk - baseline.risk[item_indices]) > _MIN_SWING_FRACTION * baseline.risk[item_indices]
        )
        risks[end_indices[is_risk_changed], assumption_indices[is_risk_changed], item_indices[is_risk_changed]] = (
            outcome.risk[is_risk_changed]
        )
        is_plan_changed = _has_different_plan(outcome, baseline.select_rows(item_indices))
        plan_changed_mask[assumption_indices[is_plan_changed], item_indices[is_plan_changed]] = True
    return _Swings(risks, plan_changed_mask)


def _select_ends_at_extreme(risks: Floats, extreme_risk: Floats) -> Ints:
    """Select the index of the end whose entry in `risks` equals `extreme_risk`. A tie gives `BASELINE_END`.

    >>> _select_ends_at_extreme(np.array([[1.0, 5.0], [3.0, 2.0], [2.0, 5.0]]), np.array([3.0, 5.0])).tolist()
    [1, -1]
    """
    is_baseline = (risks[BASELINE_END] == extreme_risk) | np.isnan(extreme_risk)
    return np.where(is_baseline, BASELINE_END, np.argmax(risks == extreme_risk, axis=0))


def _select_low_risk_ends(context: TrialContext, risks: Floats) -> Ints:
    end_indices = _select_ends_at_extreme(risks, risks.min(axis=0))
    for assumption_index, name in enumerate(context.assumptions):
        if name in _JOINTLY_CREDITED_INPUTS:
            is_tied = (end_indices[assumption_index] == BASELINE_END) & context.needs_trial(name, END_INDICES[0])
            end_indices[assumption_index, is_tied] = END_INDICES[0]
    return end_indices


def _compute_combined_risk(context: TrialContext, end_indices: Ints) -> Floats:
    """Compute each item's risk with all its assumptions at `end_indices`; NaN unless at least two are varied."""
    # Trials with only one assumption at an end have already been assessed.
    item_indices = np.flatnonzero(np.count_nonzero(end_indices != BASELINE_END, axis=0) > 1)
    combined_risk = np.full(end_indices.shape[-1], np.nan)
    if len(item_indices):
        ends = dict(zip(context.assumptions, end_indices[:, item_indices], strict=True))
        combined_risk[item_indices] = _assess_trials(context, item_indices, ends).risk
    return combined_risk


def assess_chunk_sensitivity(chunk: Chunk) -> ChunkResult:
    """Run the trials of `chunk`.

    The results have one row per item, with its risk band. The only detail table is `ITEM_SWINGS`.
    """
    context, item_count = build_trial_context(chunk), len(chunk.items)
    baseline, false_mask = _extract_outcome(context.assessed, chunk.settings), np.zeros(item_count, dtype=bool)
    varied_masks = {name: variation.item_mask for name, variation in context.variations.items()}
    not_varied_masks = {
        name: item_mask & ~varied_masks.get(name, false_mask) for name, item_mask in context.assumption_masks.items()
    }
    candidate_risks, swings = [baseline.risk], ITEM_SWINGS.build_empty_frame()
    if context.assumptions:
        single_swings = _compute_swings(context, baseline)
        min_risk, max_risk = single_swings.risks.min(axis=0), single_swings.risks.max(axis=0)
        low_risk_ends = _select_low_risk_ends(context, single_swings.risks)
        high_risk_ends = _select_ends_at_extreme(single_swings.risks, max_risk)
        candidate_risks += [
            *min_risk,
            *max_risk,
            _compute_combined_risk(context, low_risk_ends),
            _compute_combined_risk(context, high_risk_ends),
        ]
        assumption_indices, item_indices = np.nonzero((max_risk > min_risk) | single_swings.is_plan_changed)
        is_carried = np.array([varied_masks.get(name, false_mask) for name in context.assumptions])
        swings = pd.DataFrame(
            {
                "tag": chunk.items["tag"].take(item_indices).reset_index(drop=True),
                "assumption": pd.array(context.assumptions, dtype="str").take(assumption_indices),
                "risk_low": min_risk[assumption_indices, item_indices],
                "risk_high": max_risk[assumption_indices, item_indices],
                "plan_changed": single_swings.is_plan_changed[assumption_indices, item_indices],
                "carried": is_carried[assumption_indices, item_indices],
            }
        )
    items = {
        "tag": chunk.items["tag"],
        "kind": pd.Series(EQUIPMENT_KINDS[chunk.kind].listed_as, chunk.items.index, "str"),
        "loop": chunk.items.get("loop", pd.Series(index=chunk.items.index, dtype="str")),
        "risk": baseline.risk,
        "risk_low": np.fmin.reduce(candidate_risks),
        "risk_high": np.fmax.reduce(candidate_risks),
        "varied": join_flags(varied_masks, item_count),
        "not_varied": join_flags(not_varied_masks, item_count),
    }
    return ChunkResult(pd.DataFrame(items), {ITEM_SWINGS.name: swings})
