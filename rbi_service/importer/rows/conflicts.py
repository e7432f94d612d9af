"""Report two columns that should agree and do not."""

from rbi_service.arrays import Bools
from rbi_service.importer.parsers.cells import ColumnCells
from rbi_service.schema.core.questions import Question


def report_column_conflict(suspect_cells: ColumnCells, conflict_mask: Bools, description: str, resolution: str) -> None:
    """Record an error in the rows of `conflict_mask`, and ask whether `suspect_cells` are the column they seem.

    If its exact name or the profile declares the column, record only a warning, which includes `resolution`.
    """
    if not conflict_mask.any():
        return
    column_name, example = suspect_cells.column.name, str(suspect_cells.text[conflict_mask].iloc[0])
    if suspect_cells.is_declared:
        suspect_cells.report_problem(
            conflict_mask, "INCONSISTENT", f"{description} {resolution} Check both.", example, "warning"
        )
        return
    remedy = (
        f"Correct one. Or, in the profile's columns, map this one to {column_name} to trust it, "
        "or to null to ignore it."
    )
    suspect_cells.report_problem(conflict_mask, "COLUMNS_CLASH", f"{description} {remedy}", example)
    question_text = f'{description} Does "{suspect_cells.header}" give {column_name}, or should it be ignored?'
    suspect_cells.problems.questions.add_question(
        Question(("columns", suspect_cells.header), question_text, (column_name,))
    )
