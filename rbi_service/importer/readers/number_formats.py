"""Applies the parts of a spreadsheet number format that carry meaning: a unit or other text, a percent sign, a scale.

The value keeps its full precision, however few digits the format displays. The workbook subprocess imports this
module, so it has no slow imports.
"""

import operator
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from rbi_service.importer.readers.cell_text import format_cell_value

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|G/표준|[Ee][+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_DIGIT_PLACEHOLDER = re.compile(r"[0#?]|General|G/표준", re.IGNORECASE)
_DATE_CODE = re.compile(r"[ymdhs]|\[(h+|m+|s+)\]", re.IGNORECASE)
_UNIT_SYMBOLS = "°℃℉\"'″′”%<>≤≥"
_CURRENCY = re.compile(r"US\$|USD|EUR|KRW|JPY|CNY|GBP|원")
_MULTIPLIER_SUFFIXES = ("k", "K", "M", "천", "백만")


@dataclass(frozen=True)
class _FormatSection:
    """One of a format's up to four sections: positive, negative, zero and text, unless the sections have conditions."""

    prefix: str = ""
    suffix: str = ""
    scale: float = 1
    min_digits: int = 0
    has_placeholder: bool = True
    is_text_section: bool = False
    condition: tuple[str, float] | None = None

    @property
    def has_affix_or_scale(self) -> bool:
        return bool(self.prefix or self.suffix) or self.scale != 1

    def format_number(self, value: float) -> str:
        if not self.has_placeholder:
            return self.prefix or format_cell_value(value)
        number_text = format_cell_value(value) if self.scale == 1 else f"{value * self.scale:.12g}"
        # Keep the leading zeros of a format such as "V-"000: they are part of a tag.
        return f"{self.prefix}{number_text.zfill(self.min_digits if self.prefix else 0)}{self.suffix}".strip()


def _extract_literal(token: str) -> str:
    """Return the text that `token` displays: "" for padding, colours, and decimal or thousands separators."""
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    if token[0] in '"\\':
        return token[1:-1] if token[0] == '"' else token[1:]
    return "" if token[0] in "[_*.," else token


def _extract_affix(tokens: list[str]) -> str:
    """Return the literal text of `tokens`, or "" if it is only a currency or accounting brackets and dashes."""
    text = _CURRENCY.sub("", "".join(map(_extract_literal, tokens)))
    text = "".join(character for character in text if unicodedata.category(character) != "Sc")
    is_meaningful = any(
        character in _UNIT_SYMBOLS or unicodedata.normalize("NFKC", character)[0].isalpha() for character in text
    )
    return text if is_meaningful else ""


def _parse_section(tokens: list[str]) -> _FormatSection:
    conditions = [(match[1], float(match[2])) for match in map(_CONDITION.fullmatch, tokens) if match]
    condition = conditions[0] if conditions else None
    placeholder_indices = [
        index for index, token in enumerate(tokens) if token == "@" or _DIGIT_PLACEHOLDER.fullmatch(token)
    ]
    if not placeholder_indices:
        is_date = any(map(_DATE_CODE.fullmatch, tokens))
        return _FormatSection(
            "" if is_date else _extract_affix(tokens).strip(), has_placeholder=False, condition=condition
        )
    start, end = placeholder_indices[0], placeholder_indices[-1] + 1
    leading_tokens, number_tokens, trailing_tokens = tokens[:start], tokens[start:end], tokens[end:]
    if any(map(_DATE_CODE.fullmatch, number_tokens)):
        return _FormatSection(condition=condition)
    # Strip signs, which the number text already has. Brackets around a negative number are also a sign.
    prefix, suffix = _extract_affix(leading_tokens).lstrip("-+( "), _extract_affix(trailing_tokens).rstrip()
    suffix = suffix.removesuffix(")") if suffix.count(")") > suffix.count("(") else suffix
    scaling_comma_count = next(
        (count for count, token in enumerate(trailing_tokens) if token != ","), len(trailing_tokens)
    )
    if scaling_comma_count and suffix.strip() in _MULTIPLIER_SUFFIXES:
        scaling_comma_count, suffix = 0, ""
    return _FormatSection(
        prefix=prefix,
        suffix=suffix,
        scale=(100 if "%" in tokens else 1) / 1000**scaling_comma_count,
        min_digits=len(number_tokens) if set(number_tokens) == {"0"} else 0,
        is_text_section="@" in tokens,
        condition=condition,
    )


@lru_cache(maxsize=4096)
def _parse_number_format(number_format: str) -> tuple[_FormatSection, ...]:
    section_tokens: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            section_tokens.append([])
        else:
            section_tokens[-1].append(token)
    return tuple(map(_parse_section, section_tokens))


def has_affix_or_scale(number_format: str) -> bool:
    """Return whether any section of `number_format` adds a prefix, a suffix or a scale to the value."""
    return any(section.has_affix_or_scale for section in _parse_number_format(number_format))


def _select_section(value: float, sections: list[_FormatSection]) -> _FormatSection:
    """Select the section that applies to `value`: by condition if any section has one, otherwise by sign."""
    if any(section.condition for section in sections):
        matching_sections = (
            section
            for section in sections
            if not section.condition or _COMPARISONS[section.condition[0]](value, section.condition[1])
        )
        return next(matching_sections, _FormatSection())
    section_index = 1 if value < 0 else 2 if value == 0 else 0
    return sections[section_index if section_index < len(sections) else 0]


def apply_number_format(value: float | str, number_format: str) -> str:
    """Format `value` with the prefix, suffix and scale of `number_format`.

    >>> apply_number_format(1.25, '0.0" MPa"'), apply_number_format(0.02, "0%")
    ('1.25 MPa', '2%')
    >>> apply_number_format(150, '"DN"0'), apply_number_format(-9, '"$"0;("$"0)')
    ('DN150', '-9')
    """
    sections = _parse_number_format(number_format)
    if isinstance(value, str):
        text_section = next((section for section in sections if section.is_text_section), _FormatSection())
        return value and f"{text_section.prefix}{value}{text_section.suffix}"
    number_sections = [section for section in sections if not section.is_text_section] or [*sections]
    return _select_section(value, number_sections).format_number(value)
