"""Differences between the results of two runs of a site, and their causes."""

from collections.abc import Collection, Iterable
from typing import Annotated, Literal, TypedDict, get_args

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Ints
from rbi_service.reports.diff import input_changes
from rbi_service.reports.diff.alert_changes import AlertChanges, compare_alerts, has_different_alerts
from rbi_service.reports.diff.input_changes import (
    BeforeAndAfter,
    ComparedRun,
    compare_histories,
    compare_register_inputs,
    compare_settings,
    has_same_content,
    list_added_history_rows,
    list_changed_loops,
)
from rbi_service.schema.core.comparison import find_text_indices, is_cell_changed, is_text_in, take_rows_or_blank
from rbi_service.schema.core.records import Record, to_pandas_frame, to_records
from rbi_service.schema.core.spelling_variants import is_name_in
from rbi_service.schema.core.warnings import Flags, has_flag, join_flags
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.settings import DAMAGE_SETTINGS, EQUIPMENT_SETTINGS, PLAN_SETTINGS, ROW_SETTINGS
from rbi_service.schema.inputs.site_tables import ITEM_TABLES_BY_KIND
from rbi_service.schema.results.run import COMPONENT_KIND, RANKING_RISK_COLUMNS, RESULTS

COMPARED_COLUMNS = (
    *("rank", "kind", "risk_level", "risk_m2_per_year", "ranking_risk_m2_per_year", "financial_risk_per_year"),
    *("pof_per_year", "damage_factor", "consequence_area_m2", "financial_consequence"),
    *("plan_status", "plan_action", "next_inspection_date"),
)
_CAUSE_COLUMNS = (
    *("rank", "risk_level", "plan_status", "pof_per_year", "damage_factor"),
    *("consequence_area_m2", "financial_consequence", "generic_frequency_per_year"),
)
"""The result columns whose differences determine the kind and the causes of a change."""
ChangeKind = Literal["added", "removed", "moved", "changed"]
CHANGE_KINDS: tuple[ChangeKind, ...] = get_args(ChangeKind)
# Change kinds are stored as integer codes, because there may be a million rows.
_CHANGE_KIND_CODES = {kind: code for code, kind in enumerate(CHANGE_KINDS)}
_UNCHANGED_CODE = -1
_CAUSE_MESSAGES = {
    "inputs": "Its own inputs changed.",
    "loop": "Its corrosion loop changed.",
    "inspections": "Its inspections changed.",
    "inventory_group": "Another member of its inventory group changed.",
    "protected_components": "A component that it protects changed.",
    "settings": "The settings changed.",
    "frequency_table": "The hole-size frequencies changed.",
    "version": "The product's version changed.",
    "time": "Time passed.",
    "other_components": "Other components moved past it, came or went.",
}
# The settings that can change a component's risk, level, rank or plan. Flare settings cannot.
_RESULT_AFFECTING_SETTINGS = {"method", "rank_by", "management_factor", "management_score", "risk_matrix", "plan_date"}
_RESULT_AFFECTING_SETTINGS |= {
    column.name for column in (*ROW_SETTINGS, *DAMAGE_SETTINGS, *PLAN_SETTINGS, *EQUIPMENT_SETTINGS)
}


class InspectionChanges(TypedDict):
    added: int
    removed: int


class Change(TypedDict):
    change: Annotated[ChangeKind, "What happened to the component."]
    tag: str
    unit: str | None
    before: Record | None
    after: Record | None
    causes: Annotated[list[str], f"Of: {', '.join(_CAUSE_MESSAGES)}."]
    why: str
    inputs: Annotated[dict[str, BeforeAndAfter], "Each changed input, before and after."]
    inspections: Annotated[InspectionChanges, "How many were added and removed."]
    recorded: Annotated[list[Record], "The first few rows that its history gained, each with its `table`."]
    alerts: Annotated[AlertChanges, "The alerts that it gained or lost."]


class ChangeCounts(TypedDict):
    added: int
    removed: int
    moved: int
    changed: int
    level_changed: int


class RunComparison:
    """The items that differ between the runs `before` and `after`, with the kind and the causes of each change."""

    def __init__(self, before: ComparedRun, after: ComparedRun) -> None:
        self.before, self.after = before, after
        self.setting_changes = compare_settings(before, after)
        column_names = ["tag", "unit", "warnings", "generic_frequency_per_year", *COMPARED_COLUMNS]
        self._old_results, self._new_results = (
            to_pandas_frame(run.load_frame("results", column_names)) for run in (before, after)
        )
        old_indices = find_text_indices(self._old_results["tag"], self._new_results["tag"])
        self._input_masks = compare_register_inputs(before, after, self._new_results["tag"], old_indices >= 0)
        has_other_kinds = any(
            results["kind"].ne(COMPONENT_KIND).any() for results in (self._old_results, self._new_results)
        )
        histories = [history for _, history in ITEM_TABLES_BY_KIND.values()] if has_other_kinds else []
        self._history_changes = compare_histories(before, after, [INSPECTIONS, *histories])
        self._change_rows = self._build_change_rows(old_indices)
        """One row per changed item: its index in each run, the kind of change, and its causes."""

    def _is_inventory_group_changed(self, old_indices: Ints, is_edited: Bools) -> Bools:
        """Return where an item's inventory group has a member that was edited, added or removed."""
        old_groups = self.before.load_register_columns(self._old_results["tag"], ["inventory_group"])["inventory_group"]
        new_groups = self.after.load_register_columns(self._new_results["tag"], ["inventory_group"])["inventory_group"]
        is_unchanged = np.zeros(len(old_groups), dtype=bool)
        is_unchanged[old_indices[(old_indices >= 0) & ~is_edited]] = True
        return is_name_in(new_groups, pd.concat([old_groups[~is_unchanged], new_groups[is_edited | (old_indices < 0)]]))

    def _build_cause_masks(self, old_indices: Ints, old_results: pd.DataFrame, changed_masks: Flags) -> Flags:
        """Build a mask for each key of `_CAUSE_MESSAGES`. The masks and `old_results` align with the new results."""
        new_results, before, after = self._new_results, self.before, self.after
        is_edited = np.any([np.zeros(len(new_results), dtype=bool), *self._input_masks.values()], axis=0)
        is_valve_or_bundle = new_results["kind"].isin(list(ITEM_TABLES_BY_KIND)).to_numpy()
        if is_valve_or_bundle.any():
            is_edited |= is_valve_or_bundle & is_text_in(
                new_results["tag"], input_changes.list_edited_valve_and_bundle_tags(before.load_frame, after.load_frame)
            )
        changed_loop_names = list_changed_loops(before.load_frame(LOOPS.name), after.load_frame(LOOPS.name))
        is_in_changed_loop = is_name_in(
            after.load_register_columns(new_results["tag"], ["loop"])["loop"], changed_loop_names
        )
        is_history_changed = (
            new_results["tag"]
            .isin([*self._history_changes.added_counts.index, *self._history_changes.removed_counts.index])
            .to_numpy()
        )
        is_consequence_changed = changed_masks["consequence_area_m2"] | changed_masks["financial_consequence"]
        is_result_changed = (
            is_consequence_changed
            | changed_masks["pof_per_year"]
            | changed_masks["risk_level"]
            | changed_masks["plan_status"]
            | changed_masks["risk"]
        )
        is_completeness_changed = is_cell_changed(
            *(has_flag(rows["warnings"], "INVENTORY_INCOMPLETE") for rows in (old_results, new_results))
        )
        is_rank_by_changed = "rank_by" in self.setting_changes
        are_frequencies_changed = not has_same_content(
            before.load_frame("frequencies"), after.load_frame("frequencies")
        )
        protects_changed_component = np.zeros(len(new_results), dtype=bool)
        if is_valve_or_bundle.any():
            removed_tags = self._old_results["tag"][~is_text_in(self._old_results["tag"], new_results["tag"])]
            is_changed = (
                is_edited | is_in_changed_loop | is_history_changed | is_consequence_changed | (old_indices < 0)
            )
            changed_tags = pd.concat([new_results["tag"][is_changed], removed_tags])
            protects_changed_component = is_text_in(
                new_results["tag"],
                input_changes.list_protecting_valve_tags(before.load_frame, after.load_frame, changed_tags),
            )
        is_input_changed = is_edited | is_in_changed_loop
        is_other_member_changed = self._is_inventory_group_changed(old_indices, is_input_changed) & ~is_input_changed
        are_settings_changed = bool(_RESULT_AFFECTING_SETTINGS & set(self.setting_changes))
        is_frequency_affected = is_consequence_changed | changed_masks["generic_frequency_per_year"]
        is_time_affected = (
            changed_masks["damage_factor"] | changed_masks["plan_status"] | (is_valve_or_bundle & changed_masks["risk"])
        )
        return {
            "protected_components": is_result_changed & protects_changed_component,
            "inputs": is_edited,
            "loop": is_in_changed_loop,
            "inspections": is_history_changed,
            "inventory_group": is_consequence_changed & (is_other_member_changed | is_completeness_changed),
            "settings": (is_result_changed & are_settings_changed) | (changed_masks["rank"] & is_rank_by_changed),
            "frequency_table": is_frequency_affected & are_frequencies_changed,
            "version": is_result_changed & (before.version != after.version),
            "time": is_time_affected & (before.settings["rbi_date"] != after.settings["rbi_date"]),
            "other_components": changed_masks["rank"] & ~changed_masks["risk"] & (not is_rank_by_changed),
        }

    def _build_change_rows(self, old_indices: Ints) -> pd.DataFrame:
        """Build one row per changed item, sorted by level change, then data change, then descending change in risk."""
        new_results = self._new_results
        old_results = take_rows_or_blank(self._old_results, old_indices)
        is_in_both = old_indices >= 0
        changed_masks = {
            name: is_in_both & is_cell_changed(old_results[name], new_results[name]) for name in _CAUSE_COLUMNS
        }
        risk_column = RANKING_RISK_COLUMNS[self.after.settings["rank_by"]]
        new_risk = new_results[risk_column]
        old_risk = self._old_results[risk_column]
        aligned_old_risk = old_results[risk_column]
        changed_masks["risk"] = is_in_both & is_cell_changed(aligned_old_risk, new_risk)
        cause_masks = {
            name: is_in_both & cause_mask
            for name, cause_mask in self._build_cause_masks(old_indices, old_results, changed_masks).items()
        }
        has_data_cause = np.any(
            [cause_mask for name, cause_mask in cause_masks.items() if name not in ("time", "other_components")], axis=0
        )
        # The first matching kind is reported.
        kind_masks: dict[ChangeKind, Bools] = {
            "added": ~is_in_both,
            "moved": changed_masks["rank"] | changed_masks["risk_level"] | changed_masks["plan_status"],
            "changed": has_data_cause,
        }
        kind_code = np.select(
            list(kind_masks.values()), [_CHANGE_KIND_CODES[name] for name in kind_masks], _UNCHANGED_CODE
        )
        current_rows = pd.DataFrame(
            {
                "kind": kind_code,
                "old_index": old_indices,
                "new_index": np.arange(len(new_results)),
                "causes": join_flags(cause_masks, len(new_results)),
                "level": changed_masks["risk_level"] | ~is_in_both,
                "has_data_cause": has_data_cause | ~is_in_both,
                "status_or_alert": changed_masks["plan_status"]
                | (is_in_both & has_different_alerts(old_results["warnings"], new_results["warnings"])),
                "risk_change": (new_risk.fillna(np.inf) - aligned_old_risk.fillna(0)).abs(),
                "rank": new_results["rank"].to_numpy(float),
            }
        )
        removed_indices = np.setdiff1d(np.arange(len(self._old_results)), old_indices)
        removed_rows = pd.DataFrame({"old_index": removed_indices, "risk_change": old_risk.to_numpy()[removed_indices]})
        removed_rows = removed_rows.assign(
            kind=_CHANGE_KIND_CODES["removed"],
            new_index=-1,
            causes="",
            level=True,
            has_data_cause=True,
            status_or_alert=False,
        )
        return pd.concat([current_rows[kind_code != _UNCHANGED_CODE], removed_rows]).sort_values(
            ["level", "has_data_cause", "risk_change", "rank"], ascending=[False, False, False, True], kind="stable"
        )

    def count_changes(self) -> ChangeCounts:
        kind_masks = {kind: self._change_rows["kind"].eq(code) for kind, code in _CHANGE_KIND_CODES.items()}
        return {
            "added": int(kind_masks["added"].sum()),
            "removed": int(kind_masks["removed"].sum()),
            "moved": int(kind_masks["moved"].sum()),
            "changed": int(kind_masks["changed"].sum()),
            "level_changed": int((self._change_rows["level"] & kind_masks["moved"]).sum()),
        }

    def _build_change(
        self,
        kind_code: int,
        old_index: int,
        new_index: int,
        joined_causes: str,
        added_rows_by_tag: dict[str, list[Record]],
    ) -> Change:
        old_result, new_result = (
            to_records(rows[row_index : row_index + 1], RESULTS)[0] if row_index >= 0 else None
            for rows, row_index in ((self._old_results, old_index), (self._new_results, new_index))
        )
        result = new_result or old_result or {}
        causes = [cause for cause in _CAUSE_MESSAGES if cause in joined_causes.split(";")]
        inputs: dict[str, BeforeAndAfter] = {}
        if names := [
            name for name, changed_mask in self._input_masks.items() if new_index >= 0 and changed_mask[new_index]
        ]:
            old_inputs, new_inputs = (
                run.load_component_inputs(result["tag"], names) for run in (self.before, self.after)
            )
            inputs = {name: {"before": old_inputs.get(name), "after": new_inputs.get(name)} for name in names}
        elif "inputs" in causes:
            old_inputs, new_inputs = (run.load_other_kind_inputs(result["tag"]) for run in (self.before, self.after))
            differing_names = (name for name in old_inputs | new_inputs if old_inputs.get(name) != new_inputs.get(name))
            inputs = {name: {"before": old_inputs.get(name), "after": new_inputs.get(name)} for name in differing_names}
        return {
            "change": CHANGE_KINDS[kind_code],
            "tag": result["tag"],
            "unit": result["unit"],
            "before": old_result and {name: old_result[name] for name in COMPARED_COLUMNS},
            "after": new_result and {name: new_result[name] for name in COMPARED_COLUMNS},
            "causes": causes,
            "why": "Only time passed." if causes == ["time"] else " ".join(_CAUSE_MESSAGES[cause] for cause in causes),
            "inputs": inputs,
            "inspections": {
                "added": int(self._history_changes.added_counts.get(result["tag"], 0)),
                "removed": int(self._history_changes.removed_counts.get(result["tag"], 0)),
            },
            "recorded": added_rows_by_tag.get(result["tag"], []),
            "alerts": compare_alerts(
                old_result["warnings"] if old_result else None, new_result["warnings"] if new_result else None
            ),
        }

    def filter_change_rows(self, change_kinds: Iterable[ChangeKind], item_kinds: Collection[str] = ()) -> pd.DataFrame:
        """Return the sorted rows of `change_kinds` for `build_changes`, limited to `item_kinds` if it is not empty."""
        rows = self._change_rows[self._change_rows["kind"].isin([_CHANGE_KIND_CODES[kind] for kind in change_kinds])]
        if not item_kinds:
            return rows
        old_kind_mask, new_kind_mask = (
            np.append(results["kind"].isin(item_kinds), False)[rows[index_column].to_numpy(int)]
            for results, index_column in ((self._old_results, "old_index"), (self._new_results, "new_index"))
        )
        return rows[old_kind_mask | new_kind_mask]

    def build_changes(self, rows: pd.DataFrame) -> list[Change]:
        """Build the full record of each of `rows`, which come from `filter_change_rows`."""
        tags = self._new_results["tag"].take(rows["new_index"][rows["new_index"] >= 0])
        added_rows_by_tag = list_added_history_rows(self.after, self._history_changes, tags)
        return [
            self._build_change(row.kind, row.old_index, row.new_index, row.causes, added_rows_by_tag)
            for row in rows.itertuples()
        ]


def filter_notable_changes(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the change `rows` whose rank moved only through time or other items.

    Changes of level, plan status or alerts come first.
    """
    needs_review = rows["level"] | rows["status_or_alert"]
    return pd.concat([rows[needs_review], rows[rows["has_data_cause"] & ~needs_review]])
