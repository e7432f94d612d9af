"""Combines a two-row header. A caption, in the upper row, can change the meaning of the headers below it."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Protocol

from rbi_service.importer.vocabulary.word_lists import build_match_key, read_word_list

_MAX_CAPTION_WORDS = 4


@cache
def _get_caption_words(kind: str) -> frozenset[str]:
    return frozenset(
        build_match_key(word)
        for entry in read_word_list("captions")
        if entry["kind"] == kind
        for word in entry["words"].split("|")
    )


def _split_words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=20_000)
def build_key_without_fillers(header: str) -> str:
    """Build the match key of `header` without filler words such as "conditions".

    >>> build_key_without_fillers("Design Conditions Pressure"), build_key_without_fillers("설계조건 압력")
    ('designpressure', '설계압력')
    """
    return build_match_key(
        "".join(word.removesuffix("조건") for word in _split_words(header) if word not in _get_caption_words("filler"))
    )


def find_non_component_subject(header: str) -> str | None:
    """Find the subject of a header such as "Refractory Thickness", if it is not the component.

    >>> find_non_component_subject("Refractory Thickness"), find_non_component_subject("Wall Thickness")
    ('refractory', None)
    """
    match_key = build_key_without_fillers(header)
    return next(
        (
            word
            for word in _get_caption_words("other")
            if match_key.startswith(word) and match_key.removeprefix(word) in _get_caption_words("vague")
        ),
        None,
    )


def _is_generic_header(header: str) -> bool:
    """Return whether `header` depends on its caption, as "Material" and "Pressure" do and "Op Press" does not."""
    words = _split_words(re.sub(r"[(\[,].*", "", header))
    return any(
        "".join(words[:word_count]) in _get_caption_words("vague") for word_count in (len(words), len(words) - 1)
    )


def _may_change_meaning(caption: str) -> bool:
    """Return whether `caption` is neither a title nor made only of neutral and filler words."""
    words = [word.removesuffix("조건") for word in _split_words(re.sub(r"[(\[].*", "", caption)) if not word.isdigit()]
    is_title = len(words) > _MAX_CAPTION_WORDS or ":" in caption or not _get_caption_words("title").isdisjoint(words)
    return not is_title and not set(filter(None, words)) <= _get_caption_words("neutral") | _get_caption_words("filler")


class HeaderMatcherProtocol(Protocol):
    """The part of `HeaderMatcher` that this module needs. Importing that class would be circular."""

    def is_known(self, header: str) -> bool: ...

    def is_in_profile(self, header: str) -> bool: ...

    def is_redefined(self, header: str) -> bool: ...


@dataclass(frozen=True)
class CombinedHeaders:
    """The headers that result from combining two rows."""

    headers: list[str]
    ambiguous_headers: frozenset[str]
    """The headers that are known words under an unknown caption."""


def _fill_captions(upper_row: list[str], lower_row: list[str]) -> list[str]:
    """Return each column's caption. A caption extends right to the next one, or to a header that spans both rows."""
    captions, caption = [], ""
    for upper_cell, lower_cell in zip(upper_row, lower_row, strict=True):
        caption = "" if upper_cell and lower_cell in ("", upper_cell) else upper_cell or caption
        captions.append(caption)
    return captions


def _apply_caption(caption: str, lower_cell: str, is_duplicate: bool, matcher: HeaderMatcherProtocol) -> str | None:
    """Combine `caption` and `lower_cell` into one header. Return None if an unknown caption may change its meaning."""
    if not build_key_without_fillers(caption) or (matcher.is_redefined(lower_cell) and not is_duplicate):
        return lower_cell
    if combined_header := next(filter(matcher.is_known, (f"{caption} {lower_cell}", f"{lower_cell} {caption}")), None):
        return combined_header
    is_ambiguous = is_duplicate or (_is_generic_header(lower_cell) and not matcher.is_in_profile(lower_cell))
    return None if is_ambiguous and matcher.is_known(lower_cell) and _may_change_meaning(caption) else lower_cell


def combine_header_rows(upper_row: list[str], lower_row: list[str], matcher: HeaderMatcherProtocol) -> CombinedHeaders:
    """Return the cells of `lower_row`, each combined with its caption from `upper_row` if that affects its meaning."""
    headers, ambiguous_headers, captions = [], set(), _fill_captions(upper_row, lower_row)
    # A single text above the first header is a title, not a caption.
    first_caption = next((caption for caption, lower_cell in zip(captions, lower_row, strict=True) if lower_cell), "")
    is_title_row = {first_caption} == set(filter(None, upper_row))
    for upper_cell, caption, lower_cell in zip(upper_row, captions, lower_row, strict=True):
        if not lower_cell or lower_cell == upper_cell:
            headers.append(upper_cell if matcher.is_known(upper_cell) or lower_cell else "")
            continue
        is_duplicate = any(
            other_cell == lower_cell and other_caption != caption
            for other_cell, other_caption in zip(lower_row, captions, strict=True)
        )
        header = _apply_caption(caption, lower_cell, is_duplicate, matcher)
        if header is None and not is_title_row:
            header = f"{caption} {lower_cell}"
            ambiguous_headers.add(header)
        headers.append(header or lower_cell)
    return CombinedHeaders(headers, frozenset(ambiguous_headers))


def apply_sheet_caption(sheet_name: str, header: str, matcher: HeaderMatcherProtocol) -> str:
    """Apply `sheet_name` to `header` as a caption: "Thickness" on the sheet "Insulation" is not the wall thickness."""
    combined_header = f"{sheet_name} {header}"
    is_ambiguous = (
        _is_generic_header(header) and not matcher.is_in_profile(header) and build_key_without_fillers(sheet_name)
    )
    return combined_header if is_ambiguous and matcher.is_known(combined_header) else header


def _extract_sheet_subject(sheet_name: str) -> str:
    """Remove numbers, title words and filler words from `sheet_name`.

    >>> [_extract_sheet_subject(name) for name in ("PSV List 2024", "Sheet2", "Tube bundle data")]
    ['psv', '', 'tube bundle']
    """
    words = _split_words(re.sub(r"\d", " ", sheet_name))
    return " ".join(word for word in words if word not in _get_caption_words("title") | _get_caption_words("filler"))


def is_non_component_sheet(sheet_name: str) -> bool:
    """Return whether `sheet_name` names other equipment, whose rows may have component tags but not component data."""
    return build_match_key(_extract_sheet_subject(sheet_name)) in _get_caption_words("other_equipment")


def may_refer_to_sheet_subject(sheet_name: str, header: str, matcher: HeaderMatcherProtocol) -> bool:
    """Return whether `header` may describe the sheet's subject, as "Material" does on the sheet "Spare Parts"."""
    return (
        _is_generic_header(header)
        and not matcher.is_in_profile(header)
        and _may_change_meaning(_extract_sheet_subject(sheet_name))
    )
