"""Parses currency units such as kUSD, $'000, million $/day and 천원."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from rbi_service.importer.vocabulary.word_lists import read_word_list
from rbi_service.schema.core.column import Column

BASE_CURRENCY = "USD"
_DENOMINATOR_SEPARATOR = re.compile(r"/|\bper\b")
_FILLER = re.compile(r"\b(?:in|of)\b|단위|[\s.,:'’()\[\]×*_-]|\bx(?=\s*1)")


@dataclass(frozen=True)
class CurrencyUnit:
    """A currency with a multiplier and a denominator, as in k$/day."""

    multiplier: float | None
    """None for M, which usually means a million but means a thousand in the oil industry."""
    currency: str | None
    denominator: str
    """The text after the slash or "per"."""


def is_currency_column(column: Column) -> bool:
    return column.kind == "number" and (column.unit or "").startswith(BASE_CURRENCY)


@cache
def _get_currency_spellings(kind: str) -> dict[str, str]:
    """Return the meaning of each spelling of `kind` in `money.csv`."""
    rows = (row for row in read_word_list("money") if row["kind"] == kind)
    return {word: row["means"] for row in rows for word in row["spellings"].split("|")}


@lru_cache(maxsize=4096)
def parse_currency_unit(text: str) -> CurrencyUnit | None:
    """Parse `text` as a currency unit, or return None.

    >>> parse_currency_unit("k$/day"), parse_currency_unit("천원").multiplier, parse_currency_unit("estimate")
    (CurrencyUnit(multiplier=1000.0, currency='USD', denominator='day'), 1000.0, None)
    """
    numerator, *denominator_parts = _DENOMINATOR_SEPARATOR.split(
        unicodedata.normalize("NFKC", text).casefold(), maxsplit=1
    )
    numerator, multipliers = _FILLER.sub("", numerator), {"": "1", **_get_currency_spellings("multiple")}
    for spelling, currency in (*_get_currency_spellings("currency").items(), ("", None)):
        multiplier_text = numerator.replace(spelling, "", 1)
        if (
            numerator
            and (numerator.startswith(spelling) or numerator.endswith(spelling))
            and multiplier_text in multipliers
        ):
            multiplier = float(multipliers[multiplier_text]) if multipliers[multiplier_text] else None
            return CurrencyUnit(multiplier, currency, _FILLER.sub("", "".join(denominator_parts)))
    return None


def is_bare_base_currency(text: str) -> bool:
    """Return whether `text` is `BASE_CURRENCY` without a multiplier or a denominator."""
    return parse_currency_unit(text) == CurrencyUnit(1, BASE_CURRENCY, "")


def find_denominator_factor(column: Column, currency_unit: CurrencyUnit) -> float | None:
    """Find the factor from the denominator of `currency_unit` to that of `column`; None if they are incompatible."""
    if not currency_unit.denominator:
        return 1
    factor = _get_currency_spellings(column.unit or "").get(currency_unit.denominator)
    return float(factor) if factor else None


def format_unconverted_currency_note(currency: str) -> str:
    return (
        f"{currency} was not converted, and the built-in costs are in {BASE_CURRENCY}. "
        f"Give this in {BASE_CURRENCY}, unless every cost of the site is in {currency}."
    )


def find_foreign_currency(text: str) -> str | None:
    """Find the first currency in `text` that is not `BASE_CURRENCY`.

    >>> find_foreign_currency("Bundle cost (k€)"), find_foreign_currency("Bundle cost, $")
    ('EUR', None)
    """
    currency_units = (parse_currency_unit(word) for word in re.split(r"[\s,_()\[\]/]+", text) if word)
    currencies = (currency_unit.currency for currency_unit in currency_units if currency_unit)
    return next((currency for currency in currencies if currency not in (None, BASE_CURRENCY)), None)
