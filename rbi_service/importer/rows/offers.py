"""Record optional questions: whether to read opt-in columns, and the start date and grade of a survey."""

from dataclasses import replace

import pandas as pd

from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.schema.core.questions import Question
from rbi_service.schema.inputs.damage import GRADES

_SURVEY_START_COLUMN = "survey_start_date"


def _list_follow_up_questions(reader: ColumnReader, column: FileColumn, column_name: str) -> list[Question]:
    """Return the questions that reading `column` as `column_name` would raise, found by a trial parse."""
    trial_column = replace(column, mapping=column.offered_mapping, source_units={}, resolved_words={})
    trial_collector = ProblemCollector(None, reader.collector.row_numbers)
    reader.build_trial_reader(trial_column, trial_collector).parse_values(column_name)
    return [
        replace(question, text=f'If "{column.header}" is read: {question.text}')
        for question in trial_collector.questions
    ]


def add_opt_in_column_offers(reader: ColumnReader) -> None:
    for column in reader.file_columns:
        if column.offered_mapping and (column_name := column.offered_mapping.name):
            text, row_count = f'Should "{column.header}" be read as {column_name}?', int(column.cells.count())
            offer = Question(
                ("columns", column.header), text, (column_name,), column_name, row_count=row_count, header=column.header
            )
            for question in (offer, *_list_follow_up_questions(reader, column, column_name)):
                reader.collector.offers.add_question(question)


def add_survey_start_offer(reader: ColumnReader, columns: dict[str, pd.Series], has_walls: bool) -> None:
    """Offer a default survey start date, for a full register that has no such date and no measured walls."""
    has_start_date = _SURVEY_START_COLUMN in reader.options.profile.defaults or _SURVEY_START_COLUMN in columns
    if "fluid" in columns and not (has_start_date or has_walls):
        text = "On which day does the first thickness survey start? Walls never measured are then planned from it."
        reader.collector.offers.add_question(Question(("defaults", _SURVEY_START_COLUMN), text))


def add_survey_grade_offer(reader: ColumnReader, rows: pd.DataFrame) -> None:
    """Offer a default grade for readings that have none, as is usual in a contractor's survey."""
    if "thickness_mm" in rows and "effectiveness" not in (*rows, *reader.options.profile.defaults):
        text = (
            "How thorough was this survey, from A (best) to D? With no grade its readings give rates and lives, "
            "but earn no credit, so damage factors stay high."
        )
        reader.collector.offers.add_question(Question(("defaults", "effectiveness"), text, GRADES))
