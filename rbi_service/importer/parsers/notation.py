"""Parses digits with a decimal point or comma, and with spaces, points or commas as thousands separators."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.schema.core.questions import Question
from rbi_service.schema.validation.value_rules import InvalidValueError

NUMBER_PATTERN = (
    r"[+-]?(?:[0-9]{1,3}(?:[ '’][0-9]{3})+(?![0-9])(?:[.,][0-9]+)?|[0-9][0-9.,]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
)
_POINT_THOUSANDS_PATTERN = r"[1-9][0-9]?\.[0-9]{3}"


def _build_decimal_mark_pattern(decimal_mark: str, thousands_mark: str) -> str:
    """Build a regex for numbers that are valid only if `decimal_mark` is the decimal separator."""
    decimal, thousands = f"[{decimal_mark}]", f"[{thousands_mark}]"
    ungrouped_pattern = rf"(?:[0-9]+{decimal}(?:[0-9]{{1,2}}|[0-9]{{4,}})|(?:0|[0-9]{{4,}}){decimal}[0-9]+)"
    grouped_pattern = rf"[0-9]{{1,3}}(?:(?:{thousands}[0-9]{{3}})+{decimal}[0-9]+|(?:{thousands}[0-9]{{3}}){{2,}})"
    return rf"(?:^|[^0-9.,])(?:{ungrouped_pattern}|{grouped_pattern})(?:$|[^0-9.,])"


def contains_decimal_commas(texts: pd.Series) -> bool:
    """Return whether any of `texts` is valid only with a decimal comma."""
    return bool(
        texts.dtype == "str"
        and texts.str.contains(",", regex=False).any()
        and texts.str.contains(_build_decimal_mark_pattern(",", ".")).any()
    )


def is_likely_thousands(texts: pd.Series) -> Bools:
    """Mask cells such as 1.500 if the other cells are integers in the hundreds, where 1.5 would be an outlier."""
    has_point: Bools = texts.str.contains(".", regex=False).to_numpy()
    if has_point.any() and re.fullmatch(_POINT_THOUSANDS_PATTERN, texts.iloc[has_point.argmax()]):
        integer_values = pd.to_numeric(texts[~has_point], errors="coerce")
        if (
            texts[has_point].str.fullmatch(_POINT_THOUSANDS_PATTERN).all()
            and integer_values.median() >= 100
            and integer_values.max() < 1000
        ):
            return has_point
    return np.zeros_like(has_point)


@dataclass(frozen=True)
class NumberNotation:
    """How one column's 1,250 and 1.250 are read: True as a decimal, False as thousands, None if ambiguous."""

    is_comma_decimal: bool | None = None
    is_point_decimal: bool | None = True

    @classmethod
    def from_texts(cls, texts: pd.Series, declared_mark: str | None, file_has_decimal_commas: bool) -> "NumberNotation":
        """Infer the notation from the unambiguous numbers in `texts`, or else use the profile's `declared_mark`."""
        has_commas = contains_decimal_commas(texts)
        has_points = (
            has_commas or file_has_decimal_commas or texts.str.contains(",", regex=False).any()
        ) and texts.str.contains(_build_decimal_mark_pattern(".", ",")).any()
        decimal_mark = declared_mark if has_commas == has_points else "comma" if has_commas else "point"
        if decimal_mark is None:
            return cls(None, None if file_has_decimal_commas else True)
        # A workbook's numeric cells are always converted to text with a decimal point.
        return cls(decimal_mark == "comma", decimal_mark == "point" or not file_has_decimal_commas)

    def parse_number(self, text: str) -> float:
        """Parse `text` as a number, or raise `InvalidValueError` if it is malformed or ambiguous.

        >>> [NumberNotation().parse_number(text) for text in ("18 400", "300,5", "1,234.5", "1.234,5")]
        [18400.0, 300.5, 1234.5, 1234.5]
        """
        digits, _, exponent = re.sub("[ '’]", "", text).lower().partition("e")
        separators = re.findall("[.,]", digits)
        decimal_mark = separators[-1] if separators and separators.count(separators[-1]) == 1 else ""
        if len(separators) == 1 and not exponent and re.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}", text):
            is_decimal = self.is_comma_decimal if decimal_mark == "," else self.is_point_decimal
            if is_decimal is None:
                raise _build_ambiguous_mark_error()
            decimal_mark *= is_decimal
        integer_part, _, fraction_part = digits.rpartition(decimal_mark) if decimal_mark else (digits, "", "")
        if not re.fullmatch(r"[+-]?([0-9]*|[1-9][0-9]{0,2}([.,])[0-9]{3}(\2[0-9]{3})*)", integer_part):
            raise build_number_error(text)
        return float(f"{re.sub('[.,]', '', integer_part)}.{fraction_part or 0}e{exponent or 0}")


def _build_ambiguous_mark_error() -> InvalidValueError:
    message = (
        "The mark before the last three digits may be for decimals or for thousands. Remove it, or declare the "
        "decimal mark: --unit decimal=point or --unit decimal=comma, or the same in the profile's units."
    )
    question = Question(("units", "decimal"), "Which mark comes before decimals?", ("point", "comma"))
    return InvalidValueError("UNCLEAR_NUMBER", message, question, is_column_error=True)


def build_number_error(text: str) -> InvalidValueError:
    return InvalidValueError("NOT_A_NUMBER", f'"{text}" is not a number. Give one plain value, as in 12.5 or -0.5.')
