"""Converts the inspections table to arrays, without its excluded and out-of-range rows (section 2, step 1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, RowArrays, build_mask
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.history.timeline import find_last_index_by_parent
from rbi_service.engine.dates import to_epoch_days
from rbi_service.engine.register_columns import RegisterColumns, encode_choices
from rbi_service.schema.core.spelling_variants import (
    build_spelling_keys,
    factorize_normalised_names,
    has_spelling_variant,
)
from rbi_service.schema.inputs.damage import INSPECTED_MECHANISMS, INSPECTIONS, WALL_MECHANISMS, WHOLE_COMPONENT_CML

UNNAMED_CML = 0


@dataclass(frozen=True)
class HistoryRows(RowArrays):
    """The rows of the inspections table: inspections, renewals and CML retirements."""

    component_index: Ints
    day: Floats
    mechanism_index: Ints
    grade: Ints
    thickness_mm: Floats
    cml_index: Ints
    """Index into the CML names, which are sorted by spelling key, and where 0 is the unnamed CML."""
    nominal_mm: Floats
    minimum_mm: Floats
    is_renewal: Bools
    is_retirement: Bools

    @property
    def is_inspection(self) -> Bools:
        return ~self.is_renewal & ~self.is_retirement

    def has_mechanism(self, *mechanisms: str) -> Bools:
        return CategoricalArray(INSPECTED_MECHANISMS, self.mechanism_index).is_in(*mechanisms)


def _encode_cml_names(names: pd.Series) -> CategoricalArray:
    """Encode `names` in the order of their spelling keys, so that the spelling does not decide a tie."""
    codes, unique_names = pd.factorize(names.mask(names == WHOLE_COMPONENT_CML), sort=True)
    keys = build_spelling_keys(pd.Series(unique_names, dtype="str"), is_cml_name=True)
    order = keys.argsort(kind="stable").to_numpy()
    return CategoricalArray(
        ["", *unique_names[order].tolist()], np.append(UNNAMED_CML, np.argsort(order) + 1)[codes + 1]
    )


def factorize_cml_names(cml_names: Sequence[str]) -> Ints:
    """Return a code for each of `cml_names`, which its spelling variants share. The unnamed CML has no variant."""
    return np.append(
        UNNAMED_CML, factorize_normalised_names(pd.Series(cml_names[1:], dtype="str"), is_cml_name=True) + 1
    )


def _unify_cml_spellings(rows: HistoryRows, cml_names: Sequence[str]) -> HistoryRows:
    """Give all spellings of a component's CML the `cml_index` of its newest row.

    They stay distinct CMLs if two of them have a reading for one mechanism on one day.
    """
    key_by_cml = factorize_cml_names(cml_names)
    variant_indices = np.flatnonzero(has_spelling_variant(rows.component_index, rows.cml_index, key_by_cml))
    if not len(variant_indices):
        return rows
    variants = rows.select_rows(variant_indices)
    group_index = pd.factorize(variants.component_index * len(key_by_cml) + key_by_cml[variants.cml_index])[0]
    readings = pd.DataFrame(
        {"group": group_index, "day": variants.day, "mechanism": variants.mechanism_index, "cml": variants.cml_index}
    )[variants.is_inspection & ~np.isnan(variants.thickness_mm)].drop_duplicates()
    is_distinct = np.isin(group_index, readings["group"][readings.duplicated(["group", "day", "mechanism"])])
    order = np.lexsort((-variants.cml_index, variants.day, group_index))
    newest_indices = order[find_last_index_by_parent(group_index[order], group_index.max() + 1)]
    cml_index = rows.cml_index.copy()
    cml_index[variant_indices] = np.where(
        is_distinct, variants.cml_index, variants.cml_index[newest_indices[group_index]]
    )
    return replace(rows, cml_index=cml_index)


def _add_incidental_thinning_rows(rows: HistoryRows) -> HistoryRows:
    """Append a grade E thinning row for each thickness measured during an inspection for cracks."""
    incidental_indices = np.flatnonzero(
        rows.is_inspection & ~rows.has_mechanism(*WALL_MECHANISMS) & ~np.isnan(rows.thickness_mm)
    )
    if not len(incidental_indices):
        return rows
    extended_rows = rows.select_rows(np.concatenate([np.arange(len(rows.day)), incidental_indices]))
    is_added = np.arange(len(extended_rows.day)) >= len(rows.day)
    return replace(
        extended_rows,
        mechanism_index=np.where(is_added, INSPECTED_MECHANISMS.index("thinning"), extended_rows.mechanism_index),
        grade=np.where(is_added, Grade.E, extended_rows.grade),
    )


def build_history_rows(
    register: RegisterColumns, inspections: pd.DataFrame, today: float
) -> tuple[HistoryRows, list[str]]:
    """Build the history rows and the list of CML names. Column `item` of `inspections` is the index into `register`."""
    all_columns, component_count = INSPECTIONS.add_missing_columns(inspections), len(register)

    def encode_choice_column(column_name: str) -> CategoricalArray:
        return CategoricalArray(
            INSPECTIONS[column_name].choices, encode_choices(all_columns[column_name], INSPECTIONS[column_name])
        )

    cml_names, event = _encode_cml_names(all_columns["cml"]), encode_choice_column("event")
    rows = HistoryRows(
        component_index=all_columns["item"].to_numpy(np.intp),
        day=to_epoch_days(all_columns["date"]),
        mechanism_index=encode_choice_column("mechanism").codes,
        grade=encode_choice_column("effectiveness").codes,
        thickness_mm=all_columns["thickness_mm"].to_numpy(float),
        cml_index=cml_names.codes,
        nominal_mm=all_columns["nominal_thickness_mm"].to_numpy(float),
        minimum_mm=all_columns["min_thickness_mm"].to_numpy(float),
        is_renewal=event.is_in("renewal"),
        is_retirement=event.is_in("retired"),
    )
    is_included = encode_choice_column("excluded").is_in("no")
    is_out_of_range = (rows.day > today) | (rows.day < register.get_epoch_days("in_service_date")[rows.component_index])
    keep_mask = is_included & ~is_out_of_range
    register.add_warning(
        "INSPECTION_IGNORED", build_mask(rows.component_index[is_included & is_out_of_range], component_count)
    )
    is_ungraded = keep_mask & rows.is_inspection & all_columns["effectiveness"].isna().to_numpy()
    register.row_warnings.record_assumed_input(
        "effectiveness", build_mask(rows.component_index[is_ungraded], component_count)
    )
    names = list(cml_names.categories)
    return _add_incidental_thinning_rows(_unify_cml_spellings(rows.select_rows(keep_mask), names)), names
