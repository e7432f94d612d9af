"""Convert measured wall thicknesses, in any file layout, to inspection rows. They never set the furnished thickness."""

import re
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from rbi_service.importer.parsers.cells import CELL_SEPARATOR, ColumnCells, ParsedValue, join_cells
from rbi_service.importer.parsers.columns import parse_column
from rbi_service.importer.parsers.numbers import NumberParser
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.importer.vocabulary.word_lists import is_missing_value_word, normalise_text
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.questions import Question
from rbi_service.schema.inputs.damage import WHOLE_COMPONENT_CML

_SURVEY_DATE_PATTERN = re.compile(r"\d{4}-\d\d-\d\d")
_LIST_SEPARATOR_PATTERN = r"[;|]|, "


@dataclass(frozen=True)
class WallReadings:
    """The thickness readings of a file. Every series and frame is indexed by source row."""

    row_reading_mm: pd.Series | None
    """The row's single reading, or its stated minimum."""
    point_readings_mm: dict[str, pd.Series]
    """Readings at several points on the row's date, by header."""
    dated_surveys: list[pd.DataFrame]
    """The `date` and `thickness_mm` of readings that have their own dates."""
    previous_survey: pd.DataFrame | None

    def compute_min_thickness_mm(self) -> pd.Series | None:
        """Compute each row's minimum from all its readings, since the sheet's stated minimum can omit one."""
        readings_mm = [
            *self.point_readings_mm.values(),
            *([] if self.row_reading_mm is None else [self.row_reading_mm]),
        ]
        return reduce(np.fmin, readings_mm) if readings_mm else None


def _parse_reading_lists_mm(cells: ColumnCells, list_mask: pd.Series) -> pd.Series:
    """Parse the cells in `list_mask`, which each list several readings, as their minimum."""
    number_parser = NumberParser(
        replace(cells, text=cells.text.str.split(_LIST_SEPARATOR_PATTERN, regex=True).explode().astype("str"))
    )

    def parse_min_reading(text: str) -> ParsedValue:
        readings, _, unit = text.partition(CELL_SEPARATOR)
        items = (item.strip() for item in re.split(_LIST_SEPARATOR_PATTERN, readings))
        readings_mm = [
            number_parser.parse_cell(item + CELL_SEPARATOR + unit).value
            for item in items
            if item and not is_missing_value_word(item)
        ]
        return ParsedValue(
            min(filter(None, readings_mm), default=0), "Of several readings in a cell, the thinnest was taken."
        )

    return cells.parse_distinct(
        parse_min_reading, "float64", join_cells(cells.text, cells.unit_cells), list_mask.to_numpy()
    )


def _parse_readings_mm(cells: ColumnCells) -> pd.Series:
    """Parse a column of readings. A reading of 0 is a failed measurement, and becomes blank with a warning."""
    has_lists = cells.text.dtype == "str" and cells.text.drop_duplicates().str.contains(_LIST_SEPARATOR_PATTERN).any()
    if has_lists:
        list_mask = cells.text.str.contains(_LIST_SEPARATOR_PATTERN)
        readings_mm = parse_column(replace(cells, text=cells.text.mask(list_mask))).fillna(
            _parse_reading_lists_mm(cells, list_mask)
        )
    else:
        readings_mm = parse_column(cells)
    cells.report_problem(
        (readings_mm == 0).to_numpy(), "READ_AS", "A wall of 0 is a failed reading, and was left out.", "0", "warning"
    )
    return readings_mm.where(readings_mm > 1e-9)


def _parse_previous_survey(reader: ColumnReader) -> pd.DataFrame | None:
    if not (previous_cells := reader.find_cells("previous_mm")):
        return None
    wall_mm, dates = _parse_readings_mm(previous_cells), reader.parse_values("previous_date")
    undated_mask = wall_mm.notna() & (True if dates is None else dates.isna())
    message = "An earlier reading without a date was left out. Give previous_date."
    previous_cells.report_problem(undated_mask.to_numpy(), "READ_AS", message, None, "warning")
    return None if dates is None else pd.DataFrame({"date": dates, "thickness_mm": wall_mm}).dropna()


def _extract_header_number(header: str) -> str:
    return "".join(filter(str.isdigit, header)).lstrip("0")


def _parse_survey(cells: ColumnCells, dates: pd.Series | np.datetime64) -> pd.DataFrame:
    """Parse dated readings. An invalid cell keeps its row, so that the date of the skipped reading is recorded."""
    rows = pd.DataFrame({"date": dates, "thickness_mm": _parse_readings_mm(cells)})
    return rows[rows["thickness_mm"].notna() | (cells.text.notna() & cells.problems.error_mask)]


def _parse_wall_readings(reader: ColumnReader) -> WallReadings:
    cells_by_key = reader.collect_cells_by_key("measured_mm")
    date_cells_by_number = (
        reader.collect_cells_by_key("reading_date") if "reading_date" in reader.importable_table.columns_by_name else {}
    )
    row_reading_mm, point_readings_mm, surveys = None, {}, []
    for key, cells in cells_by_key.items():
        if key is None:
            row_reading_mm = _parse_readings_mm(cells)
        elif _SURVEY_DATE_PATTERN.fullmatch(key):
            surveys.append(_parse_survey(cells, np.datetime64(key, "s")))
        elif _extract_header_number(key) in date_cells_by_number:
            surveys.append(_parse_survey(cells, parse_column(date_cells_by_number[_extract_header_number(key)])))
        else:
            point_readings_mm[key] = _parse_readings_mm(cells)
    for number in date_cells_by_number.keys() - {_extract_header_number(key) for key in cells_by_key if key}:
        header = date_cells_by_number[number].header
        message = "No reading has this column's number. Number the two alike, or ignore this column in the profile."
        reader.collector.add_file_problem(Problem("error", "UNCLEAR_COLUMN", message, column=header))
        choices = ("date", "previous_date")
        reader.collector.questions.add_question(
            Question(("columns", header), f'What is "{header}" the date of?', choices)
        )
    # If the file has Reading 2 and Date 2, then Reading 1 is the same point on the row's own date.
    if date_cells_by_number and row_reading_mm is None and len(point_readings_mm) == 1:
        row_reading_mm = point_readings_mm.popitem()[1]
    return WallReadings(row_reading_mm, point_readings_mm, surveys, _parse_previous_survey(reader))


def _build_current_readings(reader: ColumnReader, wall_mm: pd.Series) -> pd.DataFrame:
    """Combine a register's `wall_mm` with their dates and grades, and record an error for each missing date."""
    collector = reader.collector
    dates = reader.parse_values("measured_date")
    default_date = reader.parse_default("measured_date")
    if dates is None and default_date is None and wall_mm.notna().any():
        message = (
            "These are measured walls, so they need a date. Add an Inspection Date column, or a default measured_date."
        )
        collector.add_file_problem(
            Problem(
                "error",
                "MISSING_COLUMN",
                message,
                column=collector.header_by_column["measured_mm"],
                count=int(wall_mm.count()),
            )
        )
        collector.questions.add_question(
            Question(("defaults", "measured_date"), "On which day were the walls measured? Write it as 2020-05-14.")
        )
    measured_dates = pd.Series(index=wall_mm.index, dtype="datetime64[s]") if dates is None else dates
    reading_columns = {"measured_mm": wall_mm, "measured_date": measured_dates}
    if (is_date_assumed := reader.parse_values("measured_date_assumed")) is not None:
        reading_columns["measured_date_assumed"] = is_date_assumed
    if default_date is not None:
        reading_columns["measured_date_assumed"] = measured_dates.isna().astype("boolean") | (
            False if is_date_assumed is None else is_date_assumed
        )
        reading_columns["measured_date"] = measured_dates.fillna(default_date[0])
    elif dates is not None:
        undated_mask = (wall_mm.notna() & dates.isna()).to_numpy() & ~collector.has_column_error("measured_date")
        collector.add_row_problem(
            undated_mask, "measured_date", "MISSING_VALUE", "A measured wall needs its date. Give it."
        )
    if (grades := reader.parse_values("measured_grade")) is not None:
        reading_columns["measured_grade"] = grades
    return pd.DataFrame(reading_columns)


def _check_reading_anomalies(reader: ColumnReader, wall_mm: pd.Series, columns: dict[str, pd.Series]) -> None:
    too_thick_mask = wall_mm > columns.get("thickness_mm", np.inf)
    too_thin_mask = wall_mm < columns.get("min_thickness_mm", 0)
    mask_by_message = {
        "The measured wall is above the furnished one. Check it, or whether the part was renewed.": too_thick_mask,
        "The measured wall is below the minimum.": too_thin_mask,
    }
    for message, row_mask in mask_by_message.items():
        reader.collector.add_row_problem(
            row_mask.to_numpy(), "measured_mm", "INCONSISTENT", message, severity="warning"
        )


def parse_register_walls(reader: ColumnReader, columns: dict[str, pd.Series]) -> pd.DataFrame | None:
    """Return a register's measured walls in SI units, aligned with its rows, under importable headers."""
    readings, frames = _parse_wall_readings(reader), []
    if (wall_mm := readings.compute_min_thickness_mm()) is not None:
        frames.append(_build_current_readings(reader, wall_mm))
        _check_reading_anomalies(reader, wall_mm, columns)
    if readings.previous_survey is not None:
        frames.append(readings.previous_survey.rename(columns={"date": "previous_date", "thickness_mm": "previous_mm"}))
    for survey in (survey for survey in readings.dated_surveys if len(survey)):
        frames.append(survey["thickness_mm"].to_frame(f"{survey['date'].iloc[0]:%Y-%m-%d} (mm)"))
    return pd.concat(frames, axis=1).reindex(range(len(reader.collector.row_numbers))) if frames else None


def convert_walls_to_inspections(walls: pd.DataFrame) -> pd.DataFrame:
    """Convert a register's `walls` to inspection rows without tags, each indexed by its component's row."""
    frames = [
        pd.DataFrame({"date": np.datetime64(date_match[0], "s"), "thickness_mm": walls[header]})
        for header in walls.columns
        if (date_match := _SURVEY_DATE_PATTERN.match(header))
    ]
    if "previous_mm" in walls:
        frames.append(pd.DataFrame({"date": walls["previous_date"], "thickness_mm": walls["previous_mm"]}))
    if "measured_mm" in walls:
        current_readings = pd.DataFrame({"date": walls["measured_date"], "thickness_mm": walls["measured_mm"]})
        if "measured_date_assumed" in walls:
            current_readings["defaulted"] = pd.Series("date", walls.index, "str").where(
                walls["measured_date_assumed"].fillna(False)
            )
        frames.append(
            current_readings.assign(effectiveness=walls["measured_grade"])
            if "measured_grade" in walls
            else current_readings
        )
    return pd.concat(frames).dropna(subset=["date", "thickness_mm"])


def _apply_location_column(reader: ColumnReader, rows: pd.DataFrame) -> pd.DataFrame:
    """Use `location` as the `cml`. If another column gives the `cml`, prepend `location` to the note instead."""
    if (location := reader.parse_values("location")) is not None:
        cml = rows["cml"] if "cml" in rows else location.where(np.zeros(len(rows), dtype=bool))
        if (descriptions := location.where(cml.notna())).notna().any():
            note = rows.get("note")
            rows["note"] = (
                descriptions if note is None else (descriptions + ": " + note).fillna(descriptions).fillna(note)
            )
        cml_by_text = {
            text: None if is_missing_value_word(text) else normalise_text(text) for text in location.dropna().unique()
        }
        rows["cml"] = cml.fillna(location.map(cml_by_text).astype("str"))
    if "cml" in rows:
        rows["cml"] = rows["cml"].mask(
            rows["cml"].isin([WHOLE_COMPONENT_CML.upper(), WHOLE_COMPONENT_CML.title()]), WHOLE_COMPONENT_CML
        )
    return rows


def _expand_point_readings(rows: pd.DataFrame, readings: WallReadings, error_mask: pd.Series) -> list[pd.DataFrame]:
    """Expand each point reading of a row into a row with its own CML.

    Invalid rows and renewals of the whole component are not expanded.
    """
    row_cmls = rows["cml"] if "cml" in rows else pd.Series(index=rows.index, dtype="str")
    keep_whole_mask = error_mask | (
        row_cmls.eq(WHOLE_COMPONENT_CML) & ("event" in rows and rows["event"].eq("renewal"))
    )
    prefix = (row_cmls.mask(row_cmls.eq(WHOLE_COMPONENT_CML)) + "/").fillna("")
    point_frames = [
        rows.assign(cml=prefix + header, thickness_mm=wall_mm)[wall_mm.notna() & ~keep_whole_mask]
        for header, wall_mm in readings.point_readings_mm.items()
    ]
    # The row's minimum duplicates a point reading. Keep it only if it is thinner, or has a previous reading to compare
    # to.
    is_min_redundant = rows["thickness_mm"].eq(pd.concat(readings.point_readings_mm.values(), axis=1).min(axis=1))
    has_previous_reading = rows.index.isin([] if readings.previous_survey is None else readings.previous_survey.index)
    return [rows.assign(cml=row_cmls)[keep_whole_mask | ~is_min_redundant | has_previous_reading], *point_frames]


def build_inspection_rows(reader: ColumnReader, columns: dict[str, pd.Series]) -> tuple[pd.DataFrame, pd.Series | None]:
    """Convert a thickness export to one row per reading, indexed by source row.

    Also returns the `Upload.file_cmls` value of each reading.
    """
    rows = _apply_location_column(
        reader, pd.DataFrame(columns, pd.RangeIndex(len(reader.collector.row_numbers)), copy=False)
    )
    readings = _parse_wall_readings(reader)
    if (wall_mm := readings.compute_min_thickness_mm()) is not None:
        rows["thickness_mm"] = np.fmin(wall_mm, rows.get("thickness_mm", np.nan))
    error_mask = pd.Series(reader.collector.error_mask)
    dated_surveys = [*readings.dated_surveys, *([] if readings.previous_survey is None else [readings.previous_survey])]
    frames = _expand_point_readings(rows, readings, error_mask) if readings.point_readings_mm else [rows]
    if dated_surveys:
        # The row's grade and event apply to its own date, not to an earlier survey.
        date_specific_names = ["effectiveness", "event"] if "date" in rows else []
        shared_columns = rows.drop(columns=["date", "thickness_mm", *date_specific_names], errors="ignore")
        surveys = [shared_columns.join(survey, how="inner") for survey in dated_surveys]
        if "date" not in rows and "thickness_mm" not in rows:
            frames = [rows[error_mask & ~rows.index.isin(pd.concat(surveys).index)]]
        frames = [*surveys, *frames]
    expanded_rows = frames[0] if len(frames) == 1 else pd.concat(frames).sort_index(kind="stable")
    if "cml" not in expanded_rows:
        return expanded_rows, None
    row_cmls = rows["cml"] if "cml" in rows else pd.Series(index=rows.index, dtype="str")
    return expanded_rows, row_cmls if expanded_rows is rows else row_cmls.take(expanded_rows.index).reset_index(
        drop=True
    )
