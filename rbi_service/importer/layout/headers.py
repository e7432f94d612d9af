"""Matches a header to a table column and a unit."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache, lru_cache

from rbi_service.importer.importable_columns import OPT_IN_COLUMN_NAMES, build_importable_table
from rbi_service.importer.layout.captions import build_key_without_fillers, find_non_component_subject
from rbi_service.importer.vocabulary.currency import parse_currency_unit
from rbi_service.importer.vocabulary.units import (
    CONCENTRATION_UNITS,
    has_convertible_unit,
    is_valid_unit,
    normalise_unit_spelling,
    parse_unit,
)
from rbi_service.importer.vocabulary.word_lists import build_match_key, read_word_list
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.loops import LOOPS

# Of several headers for one column, the lowest rank wins: the profile's, then the column's name, then the rows of
# `headers.csv` in order.
PROFILE_RANK, NAME_RANK = -2, -1
_MIN_SIMILARITY_RATIO = 0.85
_BRACKETED = re.compile(r"\s*[(\[（]((?:[^()\[\]]|\([^()]*\))*)[)\]）]")
_WORD_SEPARATOR = re.compile(r"[\s_,/:-]+|(?=[%°℃℉])")
_READING_POINT_PATTERN = "tml|cml|reading|point|pt|ut|t|thickness|thk|측정값?|측정점|측정두께|두께"
_READING_HEADER = re.compile(rf"({_READING_POINT_PATTERN})\d{{1,2}}|q\dt?|\d{{1,2}}oclock")
_READING_DATE_HEADER = re.compile(
    r"(?:(?:inspection|insp|reading|survey|measurement)?date(?:ofreading)?|측정일자?|검사일자?)(\d{1,2})"
    rf"|(?:{_READING_POINT_PATTERN})(\d{{1,2}})date"
)
_VALUE_SUFFIX = re.compile(r"[\s_]+(val|value|값)$", re.IGNORECASE)
_UNIT_SUFFIX = re.compile(r"(.*?)[\s_]*(units?|uom|단위)$", re.IGNORECASE | re.DOTALL)
_UNIT_FAMILY_BY_TEXT_COLUMN = {
    "toxics": "share",
    "toxic_share": "share",
    "schedule": "length",
    "dimensions": "length",
    "insulation_thickness": "length",
}


@dataclass(frozen=True)
class HeaderMapping:
    """The table column and the unit that a header denotes."""

    name: str | None
    """The column's name; None for a header that is recognised and deliberately ignored."""
    rank: int
    note: str = ""
    unit: str | None = None
    key: str | None = None
    """Distinguishes several headers for one column: a concentration's substance, or a reading's name."""


def _iterate_header_entries(table: Table) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield (rank, row of `headers.csv`) for `table`. Loops have the register's columns, so they share its headers."""
    table_names = {table.name, "", *([COMPONENTS.name] if table is LOOPS else [])}
    column_names = {"", *build_importable_table(table).columns_by_name}
    for rank, entry in enumerate(read_word_list("headers")):
        if table_names & set(entry["tables"].split("|")) and entry["column"] in column_names:
            yield rank, entry


def list_header_synonyms(table: Table) -> dict[str, list[str]]:
    """List the alternative headers of each column of `table`, keyed by column name."""
    synonyms_by_column: dict[str, list[str]] = defaultdict(list)
    for _, entry in _iterate_header_entries(table):
        if entry["column"]:
            for header in entry["headers"].split("|"):
                if any(
                    mapping.name == entry["column"] for mapping in _get_mappings_by_key(table)[build_match_key(header)]
                ):
                    synonyms_by_column[entry["column"]].append(header)
    return synonyms_by_column


def _list_auto_mapped_columns(table: Table) -> list[Column]:
    return [
        column
        for column in build_importable_table(table)
        if table is not COMPONENTS or column.name not in OPT_IN_COLUMN_NAMES
    ]


@cache
def _get_columns_by_key(table: Table) -> dict[str, Column]:
    return {build_match_key(column.name): column for column in _list_auto_mapped_columns(table)}


@cache
def _get_mappings_by_key(table: Table) -> dict[str, list[HeaderMapping]]:
    mappings_by_key = defaultdict(list)
    for rank, entry in _iterate_header_entries(table):
        for header in entry["headers"].split("|"):
            mappings_by_key[build_match_key(header)].append(HeaderMapping(entry["column"] or None, rank, entry["note"]))
    for column in _list_auto_mapped_columns(table):
        mappings = mappings_by_key[build_match_key(format_label(column.name))]
        if not any(mapping.name == column.name for mapping in mappings):
            mappings.append(HeaderMapping(column.name, NAME_RANK))
    if table is LOOPS:
        # For loops, an opt-in column wins over the register's reading of the same header, such as Service or MDMT.
        return {
            stem: [mapping for mapping in mappings if mapping.name in OPT_IN_COLUMN_NAMES] or mappings
            for stem, mappings in mappings_by_key.items()
        }
    return dict(mappings_by_key)


def iterate_header_splits(header: str) -> Iterator[tuple[str, str | None]]:
    """Yield each way to split `header` into (stem, unit), starting with no unit.

    >>> list(iterate_header_splits("Op. Press (barg)"))[:2]
    [('Op. Press (barg)', None), ('Op. Press', 'barg')]
    """
    yield header, None
    for bracket_match in reversed(list(_BRACKETED.finditer(header))):
        yield header[: bracket_match.start()] + header[bracket_match.end() :], bracket_match[1].strip()
    for separator_match in list(_WORD_SEPARATOR.finditer(header))[-4:]:
        yield header[: separator_match.start()], header[separator_match.end() :].strip()


def accepts_unit(column: Column, unit: str) -> bool:
    """Return whether `unit` is valid for `column`, which may be a text column that contains quantities."""
    if column.name not in _UNIT_FAMILY_BY_TEXT_COLUMN:
        return is_valid_unit(column, unit)
    parsed_unit = parse_unit(unit)
    return (
        normalise_unit_spelling(unit) in CONCENTRATION_UNITS
        if _UNIT_FAMILY_BY_TEXT_COLUMN[column.name] == "share"
        else bool(parsed_unit and parsed_unit.family == "length")
    )


def list_bracketed_texts(header: str) -> list[str]:
    return [match[1].strip() for match in _BRACKETED.finditer(header)]


def is_known_unit(text: str) -> bool:
    """Return whether `text` is a physical unit, a currency, a concentration unit, NPS or DN."""
    if (currency_unit := parse_currency_unit(text)) and currency_unit.currency:
        return True
    return (
        bool(parse_unit(text))
        or normalise_unit_spelling(text) in CONCENTRATION_UNITS
        or text.strip("()[] ").upper() in ("NPS", "DN")
    )


def find_header_unit(header: str, column: Column) -> str | None:
    """Find a unit in `header` that is valid for `column`."""
    return next((unit for _, unit in iterate_header_splits(header) if unit and accepts_unit(column, unit)), None)


def _match_stem(stem: str, table: Table) -> list[HeaderMapping]:
    key = build_match_key(stem)
    if table.name == "inspections" and _READING_HEADER.fullmatch(key):
        return [HeaderMapping("measured_mm", NAME_RANK, key=stem.strip(" ,"))]
    if table.name == "inspections" and (date_match := _READING_DATE_HEADER.fullmatch(key)):
        return [HeaderMapping("reading_date", NAME_RANK, key=str(int(date_match[1] or date_match[2])))]
    toxics_column = COMPONENTS["toxics"]
    substance = toxics_column.find_choice(re.sub(r"(?i)\s*(content|concentration|농도|함량)$", "", stem.strip()))
    if table is COMPONENTS and substance in toxics_column.choices and key not in _get_mappings_by_key(table):
        return [HeaderMapping("toxic_share", NAME_RANK, key=substance)]
    mappings_by_key = _get_mappings_by_key(table)
    if mappings := mappings_by_key.get(key) or mappings_by_key.get(build_key_without_fillers(stem)):
        return mappings
    subject = find_non_component_subject(stem)
    return [HeaderMapping(None, NAME_RANK, f"It describes the {subject}, not the component.")] if subject else []


@lru_cache(maxsize=20_000)
def match_header(header: str, table: Table) -> tuple[HeaderMapping, ...]:
    """Return the candidate mappings of `header` in `table`, without regard to a profile. Empty if it is unknown."""
    importable_table, header = build_importable_table(table), _VALUE_SUFFIX.sub("", header.strip().rstrip("*: "))
    if not header or len(header) > 200:
        return ()
    named_column = _get_columns_by_key(table).get(build_match_key(header))
    if table is COMPONENTS and header in OPT_IN_COLUMN_NAMES:
        named_column = table[header]
        if header == "service":
            # "service" maps to the fluid, unless another column supplies the fluid.
            return *_get_mappings_by_key(table)[header], HeaderMapping(header, NAME_RANK)
    if named_column and (named_column.unit or header in OPT_IN_COLUMN_NAMES):
        return (
            HeaderMapping(
                named_column.name, NAME_RANK, unit=named_column.unit if has_convertible_unit(named_column) else None
            ),
        )
    fallback_mappings: list[HeaderMapping] = []
    for stem, unit in iterate_header_splits(header):
        # The match key drops a % sign, and "Toxic (%)" must not match "Toxic".
        stem_mappings = [] if "%" in stem else _match_stem(stem, table)
        if unit is None and stem_mappings:
            return tuple(
                mapping for mapping in stem_mappings if mapping.name != "toxic_share" or len(stem_mappings) == 1
            )
        valid_mappings = [
            mapping
            for mapping in stem_mappings
            if unit and (not mapping.name or accepts_unit(importable_table[mapping.name], unit))
        ]
        if valid_mappings and (is_known_unit(unit or "") or any(mapping.name for mapping in valid_mappings)):
            return tuple(replace(mapping, unit=unit) for mapping in valid_mappings)
        if f"({unit})" in header or f"[{unit}]" in header:
            # Bracketed text is a comment, unless the column has a unit: then it is an unknown unit.
            fallback_mappings += [
                replace(
                    mapping,
                    unit=unit if mapping.name and has_convertible_unit(importable_table[mapping.name]) else None,
                )
                for mapping in stem_mappings
            ]
    return tuple(fallback_mappings)


def find_offered_mapping(header: str) -> HeaderMapping | None:
    """Find the opt-in register column that `header` denotes. Such a column is offered, and never mapped automatically.

    >>> find_offered_mapping("Velocity (ft/s)").name, match_header("Velocity (ft/s)", COMPONENTS)
    ('velocity_m_s', ())
    """
    return next((mapping for mapping in match_header(header, LOOPS) if mapping.name in OPT_IN_COLUMN_NAMES), None)


def find_closest_column_name(header: str, table: Table) -> str | None:
    """Find the column whose name or synonym is nearly equal to `header`."""
    column_name_by_key = {stem: column.name for stem, column in _get_columns_by_key(table).items()}
    column_name_by_key |= {
        stem: mappings[0].name
        for stem, mappings in _get_mappings_by_key(table).items()
        if mappings[0].name and len(stem) > 3
    }
    for stem, unit in iterate_header_splits(header[:200]):
        if (unit is None or is_known_unit(unit)) and (
            closest_keys := get_close_matches(build_match_key(stem), column_name_by_key, 1, _MIN_SIMILARITY_RATIO)
        ):
            return column_name_by_key[closest_keys[0]]
    return None


def parse_unit_column_header(header: str) -> str | None:
    """Return the match key of the text before "unit" in `header`: "" for a bare "Unit", None without that suffix."""
    match = _UNIT_SUFFIX.fullmatch(header.strip())
    return build_match_key(match[1]) if match else None


def strip_value_suffix(header: str) -> str:
    return _VALUE_SUFFIX.sub("", header.strip())
