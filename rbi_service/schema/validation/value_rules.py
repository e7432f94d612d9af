"""Validation of a single value from a table cell or a JSON document, with suggestions for typos."""

from collections.abc import Collection, Iterable
from datetime import date

from rbi_service.coefficients import fold_name, read_name_aliases
from rbi_service.schema.core.column import MAX_MAGNITUDE, MIN_MAGNITUDE, Column
from rbi_service.schema.core.problems import format_spelling_suggestion
from rbi_service.schema.core.questions import Question

# A spreadsheet displays a blank, a small number or a bare year as a date from 1900 to 1905.
_DATE_RANGE = (date(1910, 1, 1), date(2200, 1, 1))
_MIN_TYPO_LENGTH = 5


class InvalidValueError(ValueError):
    """A value violates its column's declaration.

    `question` is set if an import profile could resolve the error. If `is_column_error` is true, the error is reported
    once for the column, whatever the values.
    """

    def __init__(
        self, code: str, message: str, question: Question | None = None, is_column_error: bool = False
    ) -> None:
        super().__init__(message)
        self.code, self.question, self.is_column_error = code, question, is_column_error


def _is_single_typo(input_text: str, candidate: str, is_chemical: bool) -> bool:
    """Test whether `input_text` differs from `candidate` by one edit after the first character.

    If `is_chemical` is true, only an omitted, doubled or transposed character, or a final "s", counts: any other new
    character can name a different chemical.
    """
    if input_text[0] != candidate[0] or abs(len(input_text) - len(candidate)) > 1:
        return False
    common_length = min(len(input_text), len(candidate))
    mismatch_indices = (index for index in range(common_length) if input_text[index] != candidate[index])
    mismatch_index = next(mismatch_indices, common_length)
    input_tail, candidate_tail = input_text[mismatch_index:], candidate[mismatch_index:]
    if len(input_text) < len(candidate):
        return input_tail == candidate_tail[1:]
    if len(input_text) > len(candidate):
        return input_tail[1:] == candidate_tail and (
            not is_chemical or input_tail[0] == input_text[mismatch_index - 1] or input_tail == "s"
        )
    is_transposition = input_tail[:2] == candidate_tail[1::-1] and input_tail[2:] == candidate_tail[2:]
    return bool(input_tail) and (is_transposition or (not is_chemical and input_tail[1:] == candidate_tail[1:]))


def find_typo_correction(column: Column, text: str) -> str | None:
    """Find the spelling of the one choice of `column` that `text` is a typo of, or None.

    Similar spelling does not imply similar meaning: HS is not H2S, hexene is not hexane, and "below average" is not
    "average". So only a text that is too long to be a code, and is one edit from a known spelling, has a correction.
    """
    folded_text = fold_name(text)
    if len(folded_text) < _MIN_TYPO_LENGTH or not (folded_text.isascii() and folded_text.isalpha()):
        return None
    candidates = [*column.choices, *column.synonyms] or read_name_aliases(column.lookup_table or "")
    close_matches = [
        candidate
        for candidate in candidates
        if fold_name(candidate).isalpha()
        and _is_single_typo(folded_text, fold_name(candidate), bool(column.lookup_table))
    ]
    return close_matches[0] if len(set(map(column.find_choice, close_matches))) == 1 else None


def _format_range_message(column: Column, value: float) -> str:
    unit = f" {column.unit}" if column.unit else ""
    allowed_range = column.format_allowed_range()
    if abs(value) > MAX_MAGNITUDE or (column.above is not None and value > column.above and value < MIN_MAGNITUDE):
        allowed_range = f"between {MIN_MAGNITUDE:g} and {MAX_MAGNITUDE:g} in size"
    return f"{value:.10g}{unit} is out of range: it must be {allowed_range}. Check the value and its unit."


def validate_number(column: Column, value: float) -> float:
    if not column.is_in_range(value):
        raise InvalidValueError("OUT_OF_RANGE", _format_range_message(column, value))
    if column.kind == "integer" and value != int(value):
        raise InvalidValueError("NOT_A_NUMBER", f"{value:g} is not a whole number. Give a whole number.")
    return value


def validate_date(value: date) -> date:
    if not _DATE_RANGE[0] <= value < _DATE_RANGE[1]:
        year_range = f"{_DATE_RANGE[0].year} to {_DATE_RANGE[1].year - 1}"
        raise InvalidValueError("OUT_OF_RANGE", f"{value} is outside the years {year_range}. Correct the date.")
    return value


def parse_choice(column: Column, text: str) -> str:
    """Return the choice of `column` that `text` denotes, or raise `InvalidValueError`."""
    choice = column.find_choice(text)
    if choice is not None and (not column.choices or choice in column.choices):
        return choice
    choices = column.choices or dict.fromkeys(read_name_aliases(column.lookup_table or "").values())
    column_label = "toxic substance" if column.name == "toxics" else column.name.replace("_", " ")
    correction = find_typo_correction(column, text)
    remedy = f' Did you mean "{correction}"?' if correction else f" Use one of: {', '.join(choices)}."
    raise InvalidValueError("UNKNOWN_WORD", f'"{text}" is not a known {column_label}.{remedy}')


def validate_mapping(column: Column, entries: Iterable[tuple[str, float]]) -> dict[str, float]:
    """Validate `entries`, and return them as a dict.

    If `column` has choices or a lookup table, each key must be known. A key may occur once, under any of its aliases.
    """
    assert column.item is not None, f"Mapping column {column.name!r} must declare `item`."
    mapping, seen_keys = {}, set()
    for key, value in entries:
        canonical_key = parse_choice(column, key) if column.lookup_table or column.choices else key
        if canonical_key in seen_keys:
            raise InvalidValueError("DUPLICATE_KEY", f"{canonical_key} is listed twice. Keep one value for it.")
        seen_keys.add(canonical_key)
        mapping[key] = validate_number(column.item, value)
    if column.item.name == "mass_fraction" and sum(mapping.values()) > 1 + 1e-9:
        message = f"The mass fractions add up to {sum(mapping.values()):g}. Give fractions that add up to at most 1."
        raise InvalidValueError("OUT_OF_RANGE", message)
    return mapping


def format_unknown_key_message(key: str, known_keys: Collection[str]) -> str:
    remedy = format_spelling_suggestion(key, known_keys) or f" Remove it, or use one of: {', '.join(known_keys)}."
    return f"This key is not known.{remedy}"


def parse_boolean_text(text: str) -> bool:
    if text.lower() not in ("true", "false", "yes", "no", "1", "0"):
        raise InvalidValueError("UNKNOWN_WORD", "The value is not a boolean. Give true or false.")
    return text.lower() in ("true", "yes", "1")
