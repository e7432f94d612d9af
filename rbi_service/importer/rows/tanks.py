"""Parse the course numbers of the tanks in a register, and offer the tank model with its questions."""

from dataclasses import replace

import pandas as pd

from rbi_service.importer.parsers.columns import parse_column
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.schema.core.questions import Question
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.tanks import TANK_TYPES

_COURSE_NUMBER_PATTERN = r"(?i)(?:crs|course) ?-?0*(\d+)$"
_GROUND_QUESTION_BY_COLUMN = {
    "subsoil_type": "What soil lies under the tanks? Fine sand is assumed, which can put a floor at the top.",
    "groundwater_depth_m": "How many metres below the tank floors is the groundwater? 3 are assumed.",
    "release_barrier": "Is there a liner or second floor under the tanks? None is assumed; yes means one to API 650.",
    "environmental_sensitivity": "How sensitive to a spill are the surroundings? Medium is assumed.",
}


def add_course_numbers(reader: ColumnReader, columns: dict[str, pd.Series]) -> None:
    """Fill blanks in `course` from a component type such as COURSE-3."""
    cells, types = reader.find_cells("component_type"), columns.get("component_type")
    if not cells or types is None or not (is_course := types.eq("TANKCOURSE")).any():
        return
    number_texts = cells.text[is_course].str.extract(_COURSE_NUMBER_PATTERN)[0].dropna()
    if len(number_texts):
        course_numbers = parse_column(
            replace(cells, column=COMPONENTS["course"], text=number_texts.reindex(types.index))
        )
        columns["course"] = columns["course"].fillna(course_numbers) if "course" in columns else course_numbers


def add_tank_model_offers(reader: ColumnReader, columns: dict[str, pd.Series]) -> None:
    """Offer defaults for the tank columns that the file, the profile and the site's settings leave open.

    An answer applies only to the tank rows.
    """
    types = columns.get("component_type")
    if types is None or not (is_tank := types.isin(TANK_TYPES)).any():
        return
    known_values, tank_count = {**reader.options.settings, **reader.options.profile.defaults}, int(is_tank.sum())

    def is_unanswered(column_name: str) -> bool:
        return column_name not in known_values and (
            column_name not in columns or columns[column_name][is_tank].isna().any()
        )

    def add_default_offer(column_name: str, question_text: str, suggestion: str | None = None) -> None:
        question = Question(
            ("defaults", column_name), question_text, COMPONENTS[column_name].choices, suggestion, row_count=tank_count
        )
        reader.collector.offers.add_question(question)

    if is_unanswered("tank_model"):
        floor_hint = "" if types.eq("TANKBOTTOM").any() else " A floor needs a row of its own, of the type TANKBOTTOM."
        question_text = (
            "Are the tanks atmospheric? They then get the tank model and API 653, and are not treated as vessels."
        )
        add_default_offer("tank_model", question_text + floor_hint, "atmospheric")
    elif known_values.get("tank_model") != "atmospheric" and "atmospheric" not in set(columns.get("tank_model", ())):
        return
    for name in filter(is_unanswered, _GROUND_QUESTION_BY_COLUMN):
        add_default_offer(name, _GROUND_QUESTION_BY_COLUMN[name])
