"""Checks on whole rows. An update is checked only after it has been overlaid on its stored row."""

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Ints
from rbi_service.engine.site.flares import validate_flare_row
from rbi_service.importer.importable_columns import PART_COLUMN, build_importable_table
from rbi_service.importer.problem_collector import MAX_LISTED_VALUES, ProblemCollector
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.core.questions import Question
from rbi_service.schema.core.records import drop_blank_fields, to_records
from rbi_service.schema.inputs.flares import FLARES
from rbi_service.schema.inputs.relief import RELIEF_DEVICES, build_requirement_masks


def _format_row_number(collector: ProblemCollector, row_index: int) -> str:
    row_number = collector.row_numbers[row_index]
    return (
        str(row_number)
        if collector.row_sheet_names is None
        else f'{row_number} of "{collector.get_sheet_name(row_index)}"'
    )


def _format_duplicate_remedy(table: Table) -> str:
    if table is RELIEF_DEVICES:
        return (
            "If they are loads, give each its own cause or group. If not, keep one, with the valve's present values. "
            "Older tests may keep their own set pressure in the file that is loaded as valve-tests."
        )
    remedy = (
        "Keep one, or add a Part column to tell them apart."
        if PART_COLUMN.name in build_importable_table(table).columns_by_name
        else "Keep one."
    )
    return (
        remedy
        if table.has_row_ids
        else f"{remedy} Or name the columns that tell them apart in the profile's tag_columns."
    )


def check_duplicate_keys(table: Table, rows: pd.DataFrame, key_codes: Ints, collector: ProblemCollector) -> None:
    """Record an error for all the rows that share a value of `key_codes`, since none is known to be correct."""
    tag_column = table.tag_column
    duplicate_indices = np.flatnonzero(pd.Series(key_codes).duplicated(keep=False) & rows[tag_column].notna())
    key_description = " and ".join(table.key)
    remedy = _format_duplicate_remedy(table)
    groups = pd.Series(duplicate_indices).groupby(key_codes[duplicate_indices], sort=False).indices
    for group_index, member_indices in enumerate(groups.values()):
        row_indices = duplicate_indices[member_indices]
        row_number_list = ", ".join(_format_row_number(collector, row_index) for row_index in row_indices[:10])
        tag = str(rows[tag_column].iloc[row_indices[0]])
        message = f'Rows {row_number_list} have the same {key_description}, "{tag[:60]}". {remedy}'
        if group_index > MAX_LISTED_VALUES:
            collector.add_row_problem(
                duplicate_indices,
                tag_column,
                "DUPLICATE_KEY",
                f'Several rows have the same {key_description}, as in "{tag[:60]}". {remedy}',
            )
            break
        collector.add_row_problem(row_indices, tag_column, "DUPLICATE_KEY", message, tag)


def _check_required_values(upload: Upload, rows: pd.DataFrame) -> None:
    """Record an error, and any question that can resolve it, for each missing required column or value."""
    collector = upload.collector
    required_masks = build_requirement_masks(rows) if upload.table is RELIEF_DEVICES else {}
    for column in (column for column in upload.table if column.required or column.name in required_masks):
        missing_mask: Bools = (rows[column.name].isna() & required_masks.get(column.name, True)).to_numpy(bool)
        if column.required_unless:
            missing_mask = missing_mask & rows[column.required_unless].isna().to_numpy()
        if not missing_mask.any():
            continue
        deferred_question = upload.deferred_questions.get(column.name)
        if deferred_question and (column.name not in upload.rows or column.name != upload.table.tag_column):
            collector.questions.add_question(deferred_question)
        if column.name not in upload.rows and missing_mask.all():
            message = f"No column gives {column.name}. Add one; or in the profile, map one or give a default."
            collector.add_file_problem(Problem("error", "MISSING_COLUMN", message, column=column.name, count=len(rows)))
            if column.name != upload.table.tag_column and not deferred_question:
                question_text = f"No column gives {column.name}. Map one to it, or give one value for every row."
                collector.questions.add_question(Question(("defaults", column.name), question_text, column.choices))
        else:
            message = f"A value is needed. Give the row's {column.name}."
            blank_mask = missing_mask & ~collector.has_column_error(column.name)
            collector.add_row_problem(blank_mask, column.name, "MISSING_VALUE", message)
            if column.name == "component_type" and blank_mask.any():
                question_text = "Of which type are the rows that give none?"
                collector.questions.add_question(
                    Question(("defaults", column.name), question_text, column.choices, row_count=int(blank_mask.sum()))
                )


def _check_flare_rows(rows: pd.DataFrame, collector: ProblemCollector) -> None:
    for row_index, row in enumerate(to_records(rows, FLARES)):
        try:
            if not collector.error_mask[row_index]:
                validate_flare_row(drop_blank_fields(row))
        except InputError as error:
            for problem in error.problems:
                column_name = problem.column and problem.column.partition(".")[0]
                collector.add_row_problem(
                    np.array([row_index]), column_name, problem.code, problem.message, problem.value
                )


def _has_duplicates_within_sheet(tags: pd.Series, collector: ProblemCollector) -> bool:
    return bool(
        (pd.DataFrame({"tag": tags, "sheet": collector.row_locations.sheet_names}).duplicated() & tags.notna()).any()
    )


def check_rows(upload: Upload, rows: pd.DataFrame) -> None:
    """Check required values and the table's rules.

    `rows` are the upload's rows with all columns, including the stored values that they retain.
    """
    _check_required_values(upload, rows)
    tag_column = upload.table.tag_column
    if (
        tag_column in upload.deferred_questions
        and tag_column in upload.rows
        and _has_duplicates_within_sheet(rows[tag_column], upload.collector)
    ):
        upload.collector.questions.add_question(upload.deferred_questions[tag_column])
    for rule in upload.table.rules:
        violation_mask = rule.find_violations(rows).to_numpy(bool, na_value=False) & ~upload.collector.has_column_error(
            rule.column
        )
        upload.collector.add_row_problem(violation_mask, rule.column, rule.code, rule.message)
    if (
        upload.table is RELIEF_DEVICES
        and "flare" not in upload.rows
        and upload.collector.has_column_error("flare").any()
    ):
        question_text = "No column names the flare. Map one to it, or give the tag of the flare that the devices feed."
        upload.collector.questions.add_question(Question(("defaults", "flare"), question_text))
    if upload.table is FLARES and not upload.collector.has_file_error:
        _check_flare_rows(rows, upload.collector)
