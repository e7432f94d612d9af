"""Converts inch fractions such as 1/8, 1-1/2 and ¾ to decimals."""

import re
import unicodedata
from collections.abc import Callable

from rbi_service.importer.parsers.notation import build_number_error

_FRACTION = re.compile(
    r"(?<![\d.,])(?:(?P<integer>\d{1,6})(?: +|-))?(?P<numerator>\d{1,2})/(?P<denominator>2|4|8|16|32|64)(?![\d.,])",
    re.ASCII,
)
_TRAILING_UNIT = re.compile(r"\d\s*([^\d\s.,]\D*)$")


def expand_unicode_fractions(text: str) -> str:
    """Replace 1½ by "1 1/2". Call this before NFKC normalisation, which would give 11/2."""
    fragments = (
        f" {unicodedata.normalize('NFKC', character)}"
        if "¼" <= character <= "¾" or "⅛" <= character <= "⅞"
        else character
        for character in text
    )
    return "".join(fragments).replace("⁄", "/").strip()


def convert_inch_fractions(text: str, is_in_inches: Callable[[str | None], bool]) -> str:
    """Replace the fractions in `text` by decimals if it is in inches. In other units a slash separates two values.

    `is_in_inches` is called with the unit in the cell, or None.

    >>> convert_inch_fractions('1-1/8"', lambda unit: unit == '"')
    '1.125000"'
    >>> convert_inch_fractions("11/16 mm", lambda unit: unit == '"')
    '11/16 mm'
    """
    expanded_text = text if text.isascii() else expand_unicode_fractions(text)
    if not _FRACTION.search(expanded_text):
        return text
    unit_match = _TRAILING_UNIT.search(expanded_text)
    if expanded_text == text and not is_in_inches(unit_match[1] if unit_match else None):
        return text

    def format_decimal(match: re.Match[str]) -> str:
        fraction = int(match["numerator"]) / int(match["denominator"])
        # Reject improper fractions: 11/2 may be 1 1/2 without its space.
        if fraction >= 1:
            raise build_number_error(text)
        # Six decimals represent 1/64 exactly, and cannot be mistaken for a thousands group.
        return f"{int(match['integer'] or 0) + fraction:.6f}"

    return _FRACTION.sub(format_decimal, expanded_text)
