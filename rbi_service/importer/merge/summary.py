"""The summary of a merge or a dry run, in the form that the API returns."""

from typing import Annotated, Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.importer.merge.changes import RowChanges
from rbi_service.importer.merge.overlay import RowOverlay
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import Severity
from rbi_service.schema.core.records import to_records

MAX_LISTED_CHANGES = 200


class Counts(TypedDict):
    added: Annotated[int, "Rows of the file that are new."]
    changed: Annotated[int, "Rows of the file that change a stored one."]
    unchanged: Annotated[int, "Rows of the file that say what is stored, or repeat an earlier row."]
    removed: Annotated[int, "Stored rows that a replacing file lacks, or inspections that its rows replace."]
    skipped: Annotated[int, "Rows of the file that have an error, and are left out."]
    inspections_added: NotRequired[Annotated[int, "New inspections, where a register has measured walls."]]


class ChangedValue(TypedDict):
    before: Annotated[Any, "The stored value."]
    after: Annotated[Any, "The value that takes its place."]


class ChangedRow(TypedDict):
    tag: Annotated[str, "The row's tag."]
    columns: Annotated[dict[str, ChangedValue], "Each column that changes, by its name."]


class Details(TypedDict, total=False):
    """Empty if the file was refused."""

    added: Annotated[list[str], "The tags of added rows."]
    changed: Annotated[list[ChangedRow], "The changed rows, with their values before and after."]
    removed: Annotated[list[str], "The tags of removed rows."]


class ProblemJson(TypedDict):
    """A `Problem`, as it reads when taken as a mapping."""

    severity: Annotated[Severity, "Only an error stops anything."]
    code: Annotated[str, "The kind of problem, for a program to test."]
    message: Annotated[str, "The cause and the remedy."]
    sheet: Annotated[str | None, "The sheet of a workbook."]
    row: Annotated[int | None, "As the spreadsheet numbers it, and from 1 in a JSON array."]
    column: Annotated[str | None, "The column's header."]
    value: Annotated[str | None, "What the cell says."]
    count: Annotated[int, "How many rows share the problem."]
    rows: Annotated[list[int], "The first of the rows counted."]


class Summary(Counts):
    details: Annotated[
        Details, f"The first {MAX_LISTED_CHANGES} rows of each kind of change. Empty for a refused file."
    ]
    problems: Annotated[list[ProblemJson], "What is wrong in the data: where, why, and the remedy."]


def build_zero_counts() -> Counts:
    return Counts(added=0, changed=0, unchanged=0, removed=0, skipped=0)


def count_changes(changes: RowChanges) -> Counts:
    return Counts(
        added=int(changes.added_mask.sum()),
        changed=int(changes.changed_mask.sum()),
        unchanged=int(changes.unchanged_mask.sum()),
        removed=int(changes.removed_mask.sum()),
        skipped=int(changes.skipped_mask.sum()),
    )


def _list_first_tags(tags: pd.Series, row_mask: Bools) -> list[str]:
    return list(tags.take(np.flatnonzero(row_mask)[:MAX_LISTED_CHANGES]))


def _list_changed_rows(table: Table, overlay: RowOverlay, changed_mask: Bools) -> list[ChangedRow]:
    if not changed_mask.any():
        return []
    row_indices = np.flatnonzero(changed_mask)[:MAX_LISTED_CHANGES]
    record_pairs = zip(
        to_records(overlay.before.take(row_indices), table),
        to_records(overlay.after.take(row_indices), table),
        strict=True,
    )
    return [
        ChangedRow(
            tag=after[table.tag_column],
            columns={
                name: ChangedValue(before=before[name], after=after[name])
                for name in table.columns_by_name
                if before[name] != after[name]
            },
        )
        for before, after in record_pairs
    ]


def build_change_details(table: Table, stored_tags: pd.Series, overlay: RowOverlay, changes: RowChanges) -> Details:
    return Details(
        added=_list_first_tags(overlay.after[table.tag_column], changes.added_mask),
        changed=_list_changed_rows(table, overlay, changes.changed_mask),
        removed=_list_first_tags(stored_tags, changes.removed_mask),
    )
