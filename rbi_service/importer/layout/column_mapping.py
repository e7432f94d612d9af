"""Maps a file's columns to a table's columns, and records why each remaining column is ignored."""

import re
from dataclasses import replace

import pandas as pd

from rbi_service.importer.importable_columns import build_importable_table
from rbi_service.importer.layout import headers
from rbi_service.importer.layout.column_units import attach_unit_columns
from rbi_service.importer.layout.exchanger_sides import split_exchanger_side
from rbi_service.importer.layout.file_column import SAMPLE_ROWS, FileColumn
from rbi_service.importer.layout.headers import NAME_RANK, PROFILE_RANK, HeaderMapping
from rbi_service.importer.layout.table_search import HeaderMatcher
from rbi_service.importer.layout.work_packs import is_work_pack
from rbi_service.importer.parsers.categories import find_word_meaning
from rbi_service.importer.parsers.dates import parse_survey_header
from rbi_service.importer.parsers.services import find_corrosion_service
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.questions import Question
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.tanks import TANK_TYPES

_MAX_DISTINCT_BORES = 50
# All headers for one of these columns give the same quantity, so a lower-ranked header may fill blank cells.
_COLUMNS_WITH_FALLBACK = (
    "pressure_kpag",
    "temperature_c",
    "design_pressure_kpag",
    "diameter_mm",
    "in_service_date",
    "material",
)
# A tank floor has separate columns for these inputs, and does not use those for buried piping.
_TANK_FLOOR_EQUIVALENTS = {
    "soil": "subsoil_type",
    "cathodic_protection": "floor_cathodic_protection",
    "lining_type": "floor_lining",
}
_RESULT_FILE_HEADERS = (
    {"pofperyear", "riskm2peryear"},
    {"rank", "risklevel", "pof1y"},
    {"planstatus", "governingtarget"},
)
# A near miss of one of these is not an error. Ignoring a misspelt header of any other column could understate a risk or
# a plan.
_OPTIONAL_AUXILIARY_COLUMNS = (
    "deleted",
    "latitude",
    "longitude",
    "part",
    "location",
    "dimensions",
    "design_temperature_c",
    "reading_date",
    "measured_date_assumed",
    "insulated",
    "insulation_thickness",
    "tracing",
    "paint",
    "discharge",
    "overhaul_date",
    "tube_gauge",
    "tubes_plugged",
)


def _is_row_counter(file_column: FileColumn) -> bool:
    """Return whether the cells are distinct integers that are nearly consecutive, or too many to be diameters."""
    texts = file_column.cells[:SAMPLE_ROWS].dropna().astype("str").str.strip()
    numbers = texts[texts.str.fullmatch(r"[0-9]{1,15}(\.0)?")].astype(float)
    if len(numbers) < max(2, 0.9 * texts.ne("").sum()) or numbers.duplicated().any():
        return False
    return bool(numbers.max() - numbers.min() < 2 * len(numbers) or len(numbers) > _MAX_DISTINCT_BORES)


def _check_mapping_against_cells(file_column: FileColumn, mapping: HeaderMapping, is_only_tag_candidate: bool) -> bool:
    """Return whether the cells support `mapping`, for headers such as "ID" that only the content disambiguates."""
    match_key = build_match_key(file_column.header)
    if mapping.rank == PROFILE_RANK:
        return True
    if match_key == "id" and mapping.name == "diameter_mm" and _is_row_counter(file_column):
        file_column.note = "It counts the rows."
        return False
    if match_key == "id" and mapping.name:
        return (mapping.name == "tag") == (
            is_only_tag_candidate or not all(re.match(r"[\d.]", text) for text in file_column.list_sample_texts())
        )
    if match_key.startswith("용량") and mapping.name == "dimensions":
        return all(re.search(r"\d.*[x×*].*\d", text, re.IGNORECASE) for text in file_column.list_sample_texts())
    return True


def _assign_reading_keys(candidates: dict[FileColumn, tuple[HeaderMapping, ...]], matcher: HeaderMatcher) -> None:
    """Key each column by its header, if the profile maps several to `measured_mm`: they are readings across the row."""
    reading_columns = [
        file_column
        for file_column, mappings in candidates.items()
        if mappings and (mappings[0].name, mappings[0].rank, mappings[0].key) == ("measured_mm", PROFILE_RANK, None)
    ]
    for file_column in reading_columns if len(reading_columns) > 1 else ():
        (mapping,) = candidates[file_column]
        if not any(
            default_mapping.name == "measured_mm"
            for default_mapping in headers.match_header(file_column.header, matcher.table)
        ):
            stem = next(
                stem for stem, unit in headers.iterate_header_splits(file_column.header) if unit == mapping.unit
            )
            candidates[file_column] = (replace(mapping, key=stem.strip(" ,")),)


def _list_candidate_mappings(
    file_columns: list[FileColumn], matcher: HeaderMatcher
) -> dict[FileColumn, tuple[HeaderMapping, ...]]:
    candidates = {file_column: matcher(file_column.header) for file_column in file_columns if not file_column.note}
    for file_column in candidates if "measured_mm" in build_importable_table(matcher.table).columns_by_name else ():
        if not candidates[file_column] and (date_and_unit := parse_survey_header(file_column.header)):
            candidates[file_column] = (
                HeaderMapping("measured_mm", NAME_RANK, unit=date_and_unit[1], key=date_and_unit[0]),
            )
    _assign_reading_keys(candidates, matcher)
    tag_candidate_count = sum(any(mapping.name == "tag" for mapping in mappings) for mappings in candidates.values())
    return {
        file_column: tuple(
            mapping
            for mapping in mappings
            if _check_mapping_against_cells(file_column, mapping, is_only_tag_candidate=tag_candidate_count == 1)
        )
        for file_column, mappings in candidates.items()
    }


def _ask_about_column(
    problems: ProblemCollector,
    matcher: HeaderMatcher,
    file_column: FileColumn,
    code: str,
    message: str,
    suggestion: str | None,
) -> None:
    """Record an error for `file_column`, and the question of which column it is."""
    problems.add_file_problem(Problem("error", code, message, column=file_column.header))
    text = f'What does the column "{file_column.header}" hold?'
    choices = tuple(build_importable_table(matcher.table).columns_by_name)
    problems.questions.add_question(
        Question(("columns", file_column.header), text, choices, suggestion, header=file_column.header)
    )


def _is_duplicate_allowed(column_name: str, mappings: tuple[HeaderMapping, ...]) -> bool:
    """Return whether a second column for `column_name` is harmless. A second insulation column may be a yes/no flag."""
    is_flag = column_name == "insulation_type" and any(mapping.name == "insulated" for mapping in mappings)
    return is_flag or column_name in ("description", "note", "design_temperature_c")


def _assign_mappings(
    candidates: dict[FileColumn, tuple[HeaderMapping, ...]], matcher: HeaderMatcher, problems: ProblemCollector
) -> None:
    """Give each table column its best-ranked file column. Each file column is used at most once."""
    for column in build_importable_table(matcher.table):
        if column.name == matcher.table.tag_column and matcher.profile.tag_columns:
            continue
        column_candidates = [
            (file_column, mapping)
            for file_column, mappings in candidates.items()
            for mapping in mappings
            if mapping.name == column.name
        ]
        if column.name == "toxics" and any(mapping.unit is None for _, mapping in column_candidates):
            column_candidates = [
                (file_column, mapping) for file_column, mapping in column_candidates if mapping.unit is None
            ]
        selected_by_key: dict[str | None, FileColumn] = {}
        for file_column, mapping in sorted(
            (candidate for candidate in column_candidates if not candidate[0].mapping),
            key=lambda candidate: candidate[1].rank,
        ):
            selected_column = selected_by_key.setdefault(mapping.key, file_column)
            if selected_column is file_column:
                file_column.mapping, file_column.note = mapping, mapping.note
            elif (
                selected_column.mapping
                and selected_column.mapping.rank == mapping.rank
                and not _is_duplicate_allowed(column.name, candidates[file_column])
            ):
                message = (
                    f'This column and "{selected_column.header}" both give {column.name}. '
                    "Delete one, or ignore it in the profile."
                )
                _ask_about_column(problems, matcher, file_column, "DUPLICATE_COLUMN", message, None)
            elif column.name in _COLUMNS_WITH_FALLBACK and build_match_key(file_column.header) != "id":
                file_column.fallback_mapping = mapping
                file_column.note = (
                    f'"{selected_column.header}" gives {column.name}; this is read only where that is blank.'
                )
            else:
                file_column.note = f'"{selected_column.header}" gives {column.name} instead.'


def _is_ambiguous_min_thickness(file_column: FileColumn, file_columns: list[FileColumn]) -> bool:
    """Return whether a "Min Thickness" column could be either a reading or the required thickness.

    It is the required thickness only if another column holds the row's single reading.
    """
    if file_column.name != "min_thickness_mm" or file_column.is_declared:
        return False
    return bool(re.match(r"min(imum)?(wall)?(thickness|thk)", build_match_key(file_column.header))) and not any(
        other_column.mapping
        and other_column.name in ("measured_mm", "thickness_mm")
        and other_column.mapping.key is None
        for other_column in file_columns
    )


def _check_ambiguous_columns(
    file_columns: list[FileColumn], matcher: HeaderMatcher, problems: ProblemCollector
) -> None:
    mapped_names = {file_column.name for file_column in file_columns}
    for file_column in file_columns:
        if (
            file_column.name == "fluid"
            and "service" in build_match_key(file_column.header)
            and "code" not in build_match_key(file_column.header)
        ):
            are_fluids_known = all(map(COMPONENTS["fluid"].find_choice, file_column.list_sample_texts()))
            if not (are_fluids_known or file_column.is_declared or matcher.profile.values.get("fluid")):
                message = "This may be a fluid or a duty. If it is the fluid, map it to fluid in the profile's columns."
                _ask_about_column(problems, matcher, file_column, "UNCLEAR_COLUMN", message, "fluid")
        if matcher.table is INSPECTIONS and _is_ambiguous_min_thickness(file_column, file_columns):
            message = (
                "This may be the thinnest reading or the required wall. "
                "Map it to measured_mm or min_thickness_mm in the profile's columns."
            )
            _ask_about_column(problems, matcher, file_column, "UNCLEAR_COLUMN", message, None)
        if file_column.name in ("latitude", "longitude") and "x_m" not in mapped_names:
            message = "Coordinates are read as x_m and y_m on the plot plan. Give those, or ignore this in the profile."
            _ask_about_column(problems, matcher, file_column, "UNCLEAR_COLUMN", message, None)


def _is_tank_only_column(file_column: FileColumn, file_columns: list[FileColumn]) -> bool:
    """Return whether every row that has a value in `file_column` is a tank."""
    type_column = next(
        (other_column for other_column in file_columns if other_column.name in ("component_type", "equipment_type")),
        None,
    )
    if type_column is None:
        return False
    is_filled = file_column.cells.notna() & file_column.cells.ne("")
    type_words = [str(word).strip() for word in type_column.cells[is_filled].dropna().unique()[:SAMPLE_ROWS]]
    component_types = {
        COMPONENTS["component_type"].find_choice(word) or find_word_meaning("component_type", word)
        for word in type_words
    }
    return bool(component_types) and component_types <= set(TANK_TYPES)


def _find_offered_mapping(
    file_column: FileColumn, file_columns: list[FileColumn], matcher: HeaderMatcher
) -> HeaderMapping | None:
    """Find an opt-in column, not yet mapped, to offer for the unmapped `file_column`."""
    if matcher.table is not COMPONENTS or matcher.is_in_profile(file_column.header):
        return None
    mapping, sample = headers.find_offered_mapping(file_column.header), file_column.list_sample_texts()
    if mapping and mapping.name in _TANK_FLOOR_EQUIVALENTS and _is_tank_only_column(file_column, file_columns):
        mapping = replace(mapping, name=_TANK_FLOOR_EQUIVALENTS[mapping.name])
    if not (mapping and sample) or mapping.name in {other_column.name for other_column in file_columns}:
        return None
    # If there is a fluid column, "Service" is often a process duty, such as "reflux to C-101".
    is_duty = mapping.name == "service" and 2 * sum(map(bool, map(find_corrosion_service, sample))) < len(sample)
    return None if is_duty else mapping


def _report_unmapped_column(
    file_column: FileColumn,
    candidate_mappings: tuple[HeaderMapping, ...],
    mapped_names: set[str | None],
    matcher: HeaderMatcher,
    problems: ProblemCollector,
) -> None:
    base_header, side = split_exchanger_side(file_column.header)
    if candidate_mappings or file_column.note:
        file_column.note = file_column.note or candidate_mappings[0].note or "It is not needed."
    elif side and (mappings := matcher(base_header)) and mappings[0].name:
        message = "The shell and tube sides are two components. Give each its own row, or its own column."
        _ask_about_column(
            problems, matcher, file_column, "UNCLEAR_COLUMN", message, None if side == "both" else mappings[0].name
        )
    elif (
        (closest_name := headers.find_closest_column_name(file_column.header, matcher.table))
        and closest_name not in mapped_names
        and closest_name not in _OPTIONAL_AUXILIARY_COLUMNS
    ):
        message = (
            f'This column is not known. Did you mean "{closest_name}"? Correct it, or map or ignore it in the profile.'
        )
        _ask_about_column(problems, matcher, file_column, "MISSPELT_COLUMN", message, closest_name)
    elif file_column.header or file_column.list_sample_texts():
        file_column.note = "It is not known."
        message = "This column is not known, and was ignored. If it is needed, map it in the profile's columns."
        problems.add_file_problem(
            Problem("warning", "UNKNOWN_COLUMN", message, column=file_column.header or "(no header)")
        )


def map_columns(
    header_texts: list[str],
    below_header: pd.DataFrame,
    matcher: HeaderMatcher,
    problems: ProblemCollector,
    ambiguous_headers: frozenset[str] = frozenset(),
) -> list[FileColumn]:
    """Build a `FileColumn` for each of `header_texts`, with its mapping or the reason that it has none.

    Returns an empty list if the file is a results export, or a work pack that is read as a register.
    """
    if any(result_headers <= set(map(build_match_key, header_texts)) for result_headers in _RESULT_FILE_HEADERS):
        message = "These are results. Importing them would freeze computed values, so export the table itself instead."
        problems.add_file_problem(Problem("error", "RESULTS_FILE", message))
        return []
    if matcher.table is COMPONENTS and is_work_pack(header_texts):
        message = "This is a campaign's work pack, not a register. Import it with table=all, or on the Import page."
        problems.add_file_problem(Problem("error", "NOT_A_REGISTER", message))
        return []
    file_columns = [FileColumn(header, below_header[column_index]) for column_index, header in enumerate(header_texts)]
    attach_unit_columns(file_columns, matcher)
    candidates = _list_candidate_mappings(file_columns, matcher)
    _assign_mappings(candidates, matcher, problems)
    _check_ambiguous_columns(file_columns, matcher, problems)
    mapped_names = {file_column.name for file_column in file_columns}
    tag_header_keys = set(map(build_match_key, matcher.profile.tag_columns))
    for file_column in file_columns:
        file_column.is_tag_part = build_match_key(file_column.header) in tag_header_keys
        if file_column.mapping and file_column.mapping.note:
            problems.add_file_problem(
                Problem("note", "COLUMN_READ_AS", file_column.mapping.note, column=file_column.header)
            )
        elif not file_column.mapping and file_column.is_tag_part:
            file_column.note = "It is part of the tag."
        elif file_column.header in ambiguous_headers:
            message = (
                "The caption over this header is not known, and may change what it means. "
                "Map the column in the profile's columns, or ignore it there."
            )
            _ask_about_column(problems, matcher, file_column, "UNCLEAR_COLUMN", message, None)
        elif not file_column.mapping and (offered_mapping := _find_offered_mapping(file_column, file_columns, matcher)):
            file_column.offered_mapping = offered_mapping
            file_column.note = f"It may be {offered_mapping.name}, which is read only if asked for."
            message = f"This column was ignored. To use it, map it to {offered_mapping.name} in the profile's columns."
            problems.add_file_problem(Problem("warning", "UNKNOWN_COLUMN", message, column=file_column.header))
        elif not file_column.mapping:
            _report_unmapped_column(file_column, candidates.get(file_column, ()), mapped_names, matcher, problems)
    return file_columns
