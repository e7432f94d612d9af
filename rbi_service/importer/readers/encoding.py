"""Decodes a text file to UTF-8, in the encoding that chardet detects or the profile declares."""

import re
from itertools import islice
from typing import NamedTuple

import chardet

from rbi_service.importer.readers.sheet import build_unreadable_error
from rbi_service.schema.core.problems import Problem

_UNICODE_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# By chardet's name: the value of the profile's `encoding`, and the language.
# cp1250 is omitted because chardet prefers it to cp1252 for "m³", which it decodes as "mł".
_CODE_PAGES = {
    "cp949": ("cp949", "Korean"),
    "cp1252": ("cp1252", "Western"),
    "gb18030": ("gbk", "Chinese"),
    "big5hkscs": ("big5", "Traditional Chinese"),
    "cp932": ("cp932", "Japanese"),
    "cp1251": ("cp1251", "Cyrillic"),
}
_BLOCK_BYTES, _MAX_SAMPLE_BLOCKS = 2**12, 32
_ASCII_CELL = re.compile(rb"(?<![^,;\t|\n])[^,;\t|\n\0-\x08\x80-\xff]*+[,;\t|\n]")
# chardet's models have no unit signs, so a cell whose only non-ASCII bytes are these would select a random code page.
# In cp949 they are ° ″ ℃, ℉, ² ³, μ, and the row of composed units such as ㎜ and ㎏.
_UNIT_SIGN = rb"\xa1[\xc6\xc8\xc9]|\xa2\xb5|\xa9[\xf7\xf8]|\xa5\xec|\xa7[\xa1-\xef]"
_UNIT_SIGN_CELL = re.compile(rb"(?<![^,;\t|\n])(?:[^,;\t|\n\0-\x08\x80-\xff]++|%s)*+(?:[,;\t|\n]|\Z)" % _UNIT_SIGN)
_MAX_EXCERPT_CELLS, _MAX_EXCERPT_CHARACTERS = 3, 30
_CONTROL_CHARACTER, _MAX_CHECKED_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19]"), 2**16
_NOT_A_TABLE_MESSAGE = "This is not a table. Give a register as CSV, TSV, XLSX, XLSM, XLS, ODS or JSON."


class DecodedText(NamedTuple):
    content: bytes
    """In UTF-8, without a byte-order mark."""
    problems: tuple[Problem, ...] = ()


def _build_sample(content: bytes) -> bytes:
    """Return the first non-ASCII cells. ASCII cells are the same in every code page, and only dilute the statistics."""
    # Trailing NUL bytes are padding, except in UTF-16 and UTF-32, which have them throughout.
    content = content if b"\0" in content[:4] else content.rstrip(b"\0\x1a")
    blocks = (content[offset : offset + _BLOCK_BYTES] for offset in range(0, len(content), _BLOCK_BYTES))
    non_ascii_blocks = (block for block in blocks if not block.isascii() or b"\0" in block)
    return _ASCII_CELL.sub(b"", b"".join(islice(non_ascii_blocks, _MAX_SAMPLE_BLOCKS)))


def _build_encoding_note(sample: bytes, encoding: str) -> Problem:
    encoding_name, language = _CODE_PAGES[encoding]
    cells = dict.fromkeys(cell.strip('" \r') for cell in re.split(r"[,;\t|\n]", sample.decode(encoding, "ignore")))
    excerpt_cells = [cell[:_MAX_EXCERPT_CHARACTERS] for cell in cells if not cell.isascii()][:_MAX_EXCERPT_CELLS]
    message = (
        f'The file is not UTF-8, and was read as {encoding_name} ({language}): "{" | ".join(excerpt_cells)}". If its '
        "letters look wrong, save it as CSV UTF-8, or name its encoding in the profile."
    )
    return Problem("note", "ENCODING", message)


def decode_text(content: bytes, declared_encoding: str | None = None) -> DecodedText:
    """Transcode `content` to UTF-8, with an `ENCODING` note if a code page was detected.

    `declared_encoding` does not apply to Unicode content: a site's saved profile outlives the file it was made for.

    Raises:
        InputError: `content` is binary, or has a byte sequence that is invalid in its encoding.
    """
    sample = _build_sample(content)
    encoding = chardet.detect(
        _UNIT_SIGN_CELL.sub(b"", sample),
        include_encodings=[*_UNICODE_ENCODINGS, *_CODE_PAGES],
        no_match_encoding="utf-8",
        empty_input_encoding="utf-8" if sample.isascii() else "cp949",
        compat_names=False,
    )["encoding"]
    if encoding is None:
        raise build_unreadable_error(_NOT_A_TABLE_MESSAGE)
    problems: tuple[Problem, ...] = ()
    if encoding in _CODE_PAGES:
        problems = () if declared_encoding else (_build_encoding_note(sample, encoding),)
        encoding = declared_encoding or encoding
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        message = (
            f"This line is not {encoding} text. Correct it, or save the file as CSV UTF-8 or as XLSX. "
            "If it has another encoding, name that in the profile."
        )
        raise build_unreadable_error(message, content.count(b"\n", 0, error.start) + 1) from error
    if _CONTROL_CHARACTER.search(text[:_MAX_CHECKED_CHARACTERS].rstrip("\0")):
        raise build_unreadable_error(_NOT_A_TABLE_MESSAGE)
    return DecodedText(content if encoding == "utf-8" else text.lstrip("\ufeff").encode(), problems)
