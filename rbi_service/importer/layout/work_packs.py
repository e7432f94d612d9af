"""Rules for importing a campaign's work pack. Its rows are planned work, and count as history only once filled in."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rbi_service.arrays import Bools
from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.profile import ImportProfile
from rbi_service.importer.vocabulary.word_lists import is_missing_value_word
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.results.campaigns import WORK_PACK_HEADER

# The export prefills the first three. A note alone, such as "no access", does not record work either.
_NON_RESULT_COLUMNS = ("tag", "mechanism", "cml", "note")


def is_work_pack(headers: Iterable[str]) -> bool:
    return WORK_PACK_HEADER in headers


def build_unfilled_work_mask(columns: list[FileColumn]) -> Bools:
    """Mask the work pack's rows that have no result; all False for any other sheet.

    A partly filled row is read, so that its missing values are reported.
    """
    if not is_work_pack(column.header for column in columns):
        return np.zeros(len(columns[0].cells), dtype=bool)
    is_unfilled = np.ones(len(columns[0].cells), dtype=bool)
    for column in columns:
        if column.name not in (None, *_NON_RESULT_COLUMNS):
            filled_texts = [cell for cell in column.cells.dropna().unique() if not is_missing_value_word(str(cell))]
            is_unfilled &= ~column.cells.isin(filled_texts).to_numpy()
    return is_unfilled


def drop_work_pack_defaults(
    profile: ImportProfile, headers: Iterable[str], problems: ProblemCollector
) -> ImportProfile:
    """Return `profile` without defaults for a work pack: they must not date, grade or close work left blank."""
    if not (profile.defaults and is_work_pack(headers)):
        return profile
    message = f"A work pack takes no defaults, so those for {', '.join(profile.defaults)} were not used."
    problems.add_file_problem(Problem("note", "DEFAULTS_NOT_USED", message))
    return replace(profile, defaults={})
