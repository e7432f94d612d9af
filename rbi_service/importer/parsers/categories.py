"""Parses choices, lookup names and free text, in English or Korean."""

import re
from functools import lru_cache

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.coefficients import fold_name, read_name_aliases
from rbi_service.importer.parsers.cells import ColumnCells, ParsedValue, skip_missing_values
from rbi_service.importer.parsers.services import find_corrosion_service
from rbi_service.importer.vocabulary.word_lists import is_missing_value_word, normalise_text, read_word_list
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.questions import Question
from rbi_service.schema.validation.value_rules import InvalidValueError, find_typo_correction, parse_choice

# A site's fluid code can coincide with one of these chemical abbreviations.
_AMBIGUOUS_CHEMICAL_NAMES = ("CO", "PO", "EG", "EE", "EO", "HF")
_CROSS_MARKS = {"x", "X", "×"}
_FREE_TEXT_COLUMNS = ("description", "note", "cmms_id", "location")
_TAG_COLUMNS = ("tag", "flare", "equipment", "loop")


def _get_vocabulary_name(column: Column) -> str:
    if column.kind == "boolean" or "yes" in column.choices:
        return "yes/no"
    return (
        "level" if {"medium", "high"} <= set(column.choices) else column.name.replace("measured_grade", "effectiveness")
    )


@lru_cache(maxsize=4096)
def _find_vocabulary_entry(vocabulary_name: str, word: str) -> dict[str, str] | None:
    """Find the row of `words.csv` that matches `word`. A `words` cell that starts with ~ is a regex, for sentences."""
    for entry in (entry for entry in read_word_list("words") if entry["column"] == vocabulary_name):
        spellings_text = entry["words"]
        if (
            re.search(spellings_text[1:], word, re.IGNORECASE | re.DOTALL)
            if spellings_text.startswith("~")
            else fold_name(word) in map(fold_name, spellings_text.split("|"))
        ):
            return entry
    return None


def find_word_meaning(vocabulary_name: str, word: str) -> str | None:
    """Find the meaning of `word` in the vocabulary `vocabulary_name` of `words.csv`."""
    entry = _find_vocabulary_entry(vocabulary_name, word)
    return entry["meaning"] if entry else None


def _find_column_entry(column: Column, word: str) -> dict[str, str] | None:
    return _find_vocabulary_entry(column.name, word) or _find_vocabulary_entry(_get_vocabulary_name(column), word)


def _find_common_choice(column: Column, word: str) -> str | None:
    """Find the choice that all parts of a cell such as "Arid/dry" or "Good (above average)" agree on."""
    parts = [part.strip() for part in re.split(r"[/()]", word[:300]) if part.strip()]
    meanings = set()
    for part in parts if len(parts) > 1 and not column.lookup_table else ():
        entry = _find_column_entry(column, part)
        meanings.add(column.find_choice(part) or (entry["meaning"] if entry and not entry["note"] else None))
    return meanings.pop() if len(meanings) == 1 and meanings <= set(column.choices) else None


def parse_yes_no(word: str) -> str | None:
    """Return "yes" or "no" for `word`, or None if it is not in the yes/no vocabulary."""
    entry = _find_vocabulary_entry("yes/no", word)
    return word.lower() if word.lower() in ("yes", "no") else entry["meaning"] if entry else None


def _build_word_question(column: Column, word: str) -> Question:
    options = (
        sorted(filter(str.isascii, read_name_aliases(column.lookup_table)), key=str.casefold)
        if column.lookup_table
        else column.choices
    )
    closest_spelling = find_typo_correction(column, word)
    suggestion = (
        closest_spelling if closest_spelling in options else closest_spelling and column.find_choice(closest_spelling)
    )
    text = f'What does "{word}" stand for under {column.name.replace("_", " ")}?'
    return Question(("values", column.name, word), text, tuple(options), suggestion)


def resolve_choice(column: Column, word: str) -> ParsedValue:
    """Resolve `word` to one of the choices of `column`, or to a name in its lookup table."""
    if column.kind == "boolean":
        parsed = resolve_choice(Column(column.name, "choice", "", choices=("yes", "no")), word)
        return ParsedValue(parsed.value and parsed.value == "yes", parsed.note)
    direct_choice = find_corrosion_service(word) if column.name == "service" else column.find_choice(word)
    entry = (
        None
        if direct_choice and fold_name(direct_choice) == fold_name(word)
        else _find_column_entry(column, word[:300])
    )
    if entry and not entry["meaning"]:
        raise InvalidValueError("UNKNOWN_WORD", f'"{word}": {entry["note"]}', _build_word_question(column, word))
    if entry and entry["meaning"] in column.choices:
        return ParsedValue(entry["meaning"], entry["note"] and f'"{word[:60]}": {entry["note"]}')
    if direct_choice is None and is_missing_value_word(word):
        return ParsedValue(None, "Words such as N/A were taken as blank.")
    if direct_choice is None and (common_choice := _find_common_choice(column, word)):
        return ParsedValue(common_choice, None)
    try:
        return ParsedValue(
            parse_choice(column, direct_choice if direct_choice and column.name == "service" else word), None
        )
    except InvalidValueError as error:
        message = str(error) if str(error).endswith("?") else f"{error} Or map it in the profile's values."
        raise InvalidValueError(error.code, message, _build_word_question(column, word)) from error


def _check_cross_marks(cells: ColumnCells) -> None:
    """Warn if a yes/no column has only crosses and blanks: a cross may then mean yes."""
    if cells.text.hasnans and set(cells.text.dropna().unique()) <= _CROSS_MARKS:
        message = (
            "X was read as no, but among blanks it may be a tick. If it is, map it to yes in the profile's values."
        )
        cells.report_problem(cells.text.notna().to_numpy(), "READ_AS", message, None, "warning")


def parse_choice_column(cells: ColumnCells) -> pd.Series:
    """Parse a choice or boolean column, and record each word that was replaced."""

    def parse_cell(word: str) -> ParsedValue:
        parsed = resolve_choice(cells.column, word)
        if isinstance(parsed.value, str) and fold_name(parsed.value) != fold_name(word):
            cells.resolved_words[word] = parsed.value
        return parsed

    if _get_vocabulary_name(cells.column) == "yes/no":
        _check_cross_marks(cells)
    return cells.parse_distinct(parse_cell, cells.column.dtype)


def _parse_fluid_column(cells: ColumnCells) -> pd.Series:
    """Validate fluid names, but keep the user's spelling: "sour water" is more specific than "Water"."""
    column, mapped_fluids = cells.column, {fold_name(word) for word in cells.profile.values.get("fluid", {}).values()}
    distinct_words = cells.text.dropna().unique().tolist()
    # Include the words that the profile maps, so that mapping them does not change `has_site_codes`.
    words = (*distinct_words, *cells.profile.values.get("fluid", {}))
    has_site_codes = any(
        len(word) <= 3 and word.isupper() and not (column.find_choice(word) or is_missing_value_word(word))
        for word in words
    )

    def parse_cell(word: str) -> ParsedValue:
        if has_site_codes and word in _AMBIGUOUS_CHEMICAL_NAMES and fold_name(word) not in mapped_fluids:
            message = f'Among site codes, "{word}" may not be the chemical. Map it in the profile\'s values.'
            raise InvalidValueError("UNKNOWN_WORD", message, _build_word_question(column, word))
        parsed = resolve_choice(column, word)
        if parsed.value and parsed.value != word:
            cells.resolved_words[word] = parsed.value
        return ParsedValue(parsed.value and word, parsed.note)

    return cells.parse_distinct(parse_cell, "str")


def parse_text_column(cells: ColumnCells) -> pd.Series:
    """Parse a text column. Tags are all distinct, so a vectorised filter selects the cells to parse individually."""
    column_name, text = cells.column.name, cells.text
    if cells.column.lookup_table:
        return _parse_fluid_column(cells)

    def parse_cell(word: str) -> ParsedValue | str:
        if column_name in _TAG_COLUMNS and word.upper() in ("NA", "HOLD", "TBA", "TBC", "TBD", "NULL"):
            return word
        entry = _find_vocabulary_entry(column_name, word) if column_name == "material" else None
        if entry:
            return ParsedValue(word, f'"{word}": {entry["note"]}')
        parsed: ParsedValue | str = skip_missing_values(str)(word)
        return parsed

    if column_name in _FREE_TEXT_COLUMNS:
        return text.mask(text.str.fullmatch(r"#(REF|VALUE|DIV/0|FORMULA|NUM|NULL)!|#NAME\?|#N/A"))
    arrow_text = pa.array(text, pa.large_string())
    needs_parsing = pc.or_(
        pc.invert(pc.string_is_ascii(arrow_text)), pc.match_substring_regex(arrow_text, r"^(#|[^0-9]{1,10}$)")
    )
    if not pc.any(needs_parsing).as_py():
        return text
    row_mask = needs_parsing.fill_null(False).to_numpy(zero_copy_only=False)
    return text.mask(row_mask, cells.parse_distinct(parse_cell, "str", row_mask=row_mask))


def apply_value_mapping(text: pd.Series, value_mapping: dict[str, str]) -> tuple[pd.Series, dict[str, str]]:
    """Replace words in `text` by the profile's `value_mapping`. Return the new column and the applied entries."""
    folded_mapping = {fold_name(normalise_text(word)): replacement for word, replacement in value_mapping.items()}
    codes, distinct_words = pd.factorize(text)
    applied_mapping = {
        word: folded_mapping[key]
        for word in distinct_words.tolist()
        if (key := fold_name(normalise_text(word))) in folded_mapping
    }
    mapped_words = pd.array([applied_mapping.get(word, word) or None for word in distinct_words.tolist()], dtype="str")
    return pd.Series(mapped_words.take(codes, allow_fill=True)), applied_mapping
