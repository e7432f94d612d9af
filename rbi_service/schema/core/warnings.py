"""The catalogue of warning codes, and the flat cell format in which one row has several codes."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import compress
from typing import Literal, cast

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray
from rbi_service.coefficients import DATA_DIRECTORY
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR

Flags = dict[str, Bools]
"""Maps each flag name, such as a warning code, to the mask of the rows to which it applies."""

_FLAG_BATCH_SIZE = 32

WarningKind = Literal["assumption", "limit", "alert"]


@dataclass(frozen=True)
class WarningEntry:
    """A warning code's declaration.

    Better data clears an `assumption`, a `limit` is inherent in the method, and an `alert` requires action.
    """

    code: str
    kind: WarningKind
    message: str
    remedy: str


@cache
def read_warning_catalogue() -> dict[str, WarningEntry]:
    """Read the entry of every warning code from the files in `data/warnings`."""
    entries = {}
    for file in sorted((DATA_DIRECTORY / "warnings").iterdir(), key=lambda file: file.name):
        for row in csv.DictReader(file.read_text(encoding="utf-8").splitlines()):
            kind = cast(WarningKind, row["kind"])
            entries[row["code"]] = WarningEntry(row["code"], kind, row["message"], row["remedy"])
    return entries


def encode_flags(flags: Mapping[str, Bools], row_count: int) -> CategoricalArray:
    """Encode each row's flag names, joined in the order of `flags`. Each distinct combination is formatted once."""
    active_names = [flag_name for flag_name, mask in flags.items() if mask.any()]
    combination_codes, names_by_combination = np.zeros(row_count, dtype=np.intp), [list[str]()]
    for start in range(0, len(active_names), _FLAG_BATCH_SIZE):
        batch = active_names[start : start + _FLAG_BATCH_SIZE]
        # Append one bit per flag to the code of the combination so far.
        for flag_name in batch:
            combination_codes *= 2
            combination_codes += flags[flag_name]
        combination_codes, bit_patterns = pd.factorize(combination_codes)
        names_by_combination = [
            [
                *names_by_combination[bit_pattern >> len(batch)],
                *compress(batch, map(int, f"{bit_pattern:0{len(batch)}b}"[-len(batch) :])),
            ]
            for bit_pattern in bit_patterns.tolist()
        ]
    return CategoricalArray([ITEM_SEPARATOR.join(flag_names) for flag_names in names_by_combination], combination_codes)


def join_flags(flags: Mapping[str, Bools], row_count: int) -> pd.Series:
    """Join each row's flag names, in sorted order, into one string.

    >>> join_flags({"B": np.array([True, True, False]), "A": np.array([True, False, False])}, 3).tolist()
    ['A;B', 'B', '']
    """
    return encode_flags({flag_name: flags[flag_name] for flag_name in sorted(flags)}, row_count).to_series()


def has_flag(joined_flags: pd.Series, flag_name: str) -> pd.Series:
    """Return a mask of the rows whose `joined_flags` include `flag_name`."""
    codes, unique_texts = pd.factorize(joined_flags)
    mask_by_code = np.array([flag_name in text.split(ITEM_SEPARATOR) for text in unique_texts] + [False])
    return pd.Series(mask_by_code[codes], joined_flags.index)


def parse_flags(joined_flags: pd.Series | None) -> Flags:
    """Parse the output of `join_flags` back into one mask per flag name."""
    if joined_flags is None:
        return {}
    flag_names = {flag_name for text in joined_flags.dropna().unique() for flag_name in text.split(ITEM_SEPARATOR)}
    return {flag_name: has_flag(joined_flags, flag_name).to_numpy() for flag_name in flag_names if flag_name}
