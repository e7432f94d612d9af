"""Parses a value that is given only as a bound, such as "<0.1" or "6 min"."""

import re
from dataclasses import dataclass
from typing import Literal

from rbi_service.schema.validation.value_rules import InvalidValueError

BoundSide = Literal["highest", "lowest"]


def _compile_bound_pattern(prefix_pattern: str, suffix_pattern: str) -> re.Pattern[str]:
    number_pattern = r"[-+]?[\d.¼-¾⅛-⅞].*?"
    return re.compile(
        rf"(?:{prefix_pattern})\s*({number_pattern})|({number_pattern})\s*\(?(?:{suffix_pattern})\)?", re.IGNORECASE
    )


# "min" means minimum in "12 min", because no column holds a duration. In "kg/min" it is part of the unit.
_PATTERN_BY_SIDE: dict[BoundSide, re.Pattern[str]] = {
    "highest": _compile_bound_pattern(
        r"<=?|[≤≦]|max(?:imum)?\.?|up to|less than|below|under|최대", r"(?<![a-z/])max(?:imum)?\.?|or less|이하|미만"
    ),
    "lowest": _compile_bound_pattern(
        r">=?|[≥≧]|min(?:imum)?\.?|at least|more than|above|over|최소", r"(?<![a-z/])min(?:imum)?\.?|or more|이상|초과"
    ),
}


@dataclass(frozen=True)
class Bound:
    """A cell's text, split into its value and its bound qualifier."""

    value_text: str
    side: BoundSide | None = None
    """Whether `value_text` is the highest or the lowest possible value; None if it is exact."""

    def validate_side(self, conservative_side: BoundSide | None) -> str | None:
        """Return the note for using the bound as the value, or None if the value is exact.

        Raises:
            InvalidValueError: The bound is not on `conservative_side`, so the true value may give a higher risk.
        """
        if self.side is None:
            return None
        if self.side != conservative_side:
            raise InvalidValueError(
                "NOT_A_NUMBER", "This is only a limit, and the true value may give a higher risk. Give the value."
            )
        return f"Only a limit is given, so the {self.side} value that it allows was taken."


def parse_bound(text: str) -> Bound:
    """Split a bound qualifier, if there is one, from `text`.

    >>> parse_bound("<0.1 mm/y")
    Bound(value_text='0.1 mm/y', side='highest')
    """
    for side, pattern in _PATTERN_BY_SIDE.items():
        if len(text) < 100 and (match := pattern.fullmatch(text)):
            return Bound(match[1] or match[2], side)
    return Bound(text)
