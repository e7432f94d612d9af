"""Reads the word lists in `data/importer`, and normalises text for lookups in them."""

import csv
import re
import unicodedata
from functools import cache

from rbi_service.coefficients import DATA_DIRECTORY

DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\uff0d"
INVISIBLE_CHARACTERS = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"
SPACES = "\u00a0\u2007\u2009\u202f\u3000"
_NORMALISATION_TABLE = str.maketrans(DASHES + SPACES, "-" * len(DASHES) + " " * len(SPACES), INVISIBLE_CHARACTERS)
_NORMALISATION_TABLE |= {full_width: full_width - 0xFEE0 for full_width in range(0xFF01, 0xFF5F)}
_MISSING_VALUE_WORDS = {
    *("n/a", "na", "n.a.", "#n/a", "-", "--", "---", "?", "hold", "unknown", "non-code", "tbd", "tba", "tbc", "null"),
    *("해당없음", "미정", "미상"),
}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}|Err:\d+")


@cache
def read_word_list(name: str) -> list[dict[str, str]]:
    """Read the rows of `data/importer/<name>.csv`."""
    return list(csv.DictReader((DATA_DIRECTORY / "importer" / f"{name}.csv").read_text("utf-8").splitlines()))


def normalise_text(text: str) -> str:
    """Replace Unicode dashes, spaces and full-width characters in `text` by ASCII, and remove invisible characters.

    >>> normalise_text(" P\\u2010101\\u00a0")
    'P-101'
    """
    return (
        text.strip() if text.isascii() else unicodedata.normalize("NFC", text.translate(_NORMALISATION_TABLE)).strip()
    )


def build_match_key(text: str) -> str:
    """Build the key by which headers and keywords are compared: only letters and digits, case-folded.

    >>> build_match_key("Op. Press")
    'oppress'
    """
    folded = unicodedata.normalize("NFKC", text).casefold()
    return "".join(filter(str.isalnum, folded)) or folded.strip()


def is_missing_value_word(text: str) -> bool:
    """Return whether `text` is a placeholder such as N/A or TBD."""
    return text.casefold().replace(" ", "") in _MISSING_VALUE_WORDS


def is_spreadsheet_error(text: str) -> bool:
    return bool(_SPREADSHEET_ERROR.fullmatch(text))
