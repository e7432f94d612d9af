"""Comparison of names by their spelling key, which ignores case, separators and leading zeros."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Bools, Ints
from rbi_service.schema.core.comparison import find_text_indices, is_text_in

_END_OF_NUMBER = 0x1F
_IS_SEPARATOR_BY_BYTE = np.isin(np.arange(256), list(b" -_./#,"))


def _build_keys_from_bytes(names: pd.Series) -> pd.Series:
    """Build the keys of `names`, which has no blanks, from its UTF-8 bytes: much faster than regular expressions."""
    # The appended space keeps a number from continuing into the next name.
    texts = pc.utf8_lower(pa.table({"text": pa.array(names + " ", pa.large_string())})["text"].combine_chunks())
    offsets = np.frombuffer(texts.buffers()[1], np.int64, len(texts) + 1)
    text_bytes = np.frombuffer(texts.buffers()[2], np.uint8, offsets[-1])
    is_digit, is_zero = (text_bytes >= ord("0")) & (text_bytes <= ord("9")), text_bytes == ord("0")
    is_last_digit = is_digit & ~np.roll(is_digit, -1)
    previous_nonzero_index = np.maximum.accumulate(np.where(is_zero, -1, np.arange(len(text_bytes))))
    is_leading_zero = is_zero & ~is_last_digit & ~is_digit[previous_nonzero_index]
    # A last digit is written twice, and the copy becomes the marker that distinguishes "1.1" from "11".
    repeat_counts = (~is_leading_zero & ~_IS_SEPARATOR_BY_BYTE[text_bytes]).astype(np.intp) + is_last_digit
    key_bytes, end_indices = np.repeat(text_bytes, repeat_counts), np.cumsum(repeat_counts)
    key_bytes[end_indices[is_last_digit] - 1] = _END_OF_NUMBER
    key_offsets = np.append(0, end_indices[offsets[1:] - 1])
    keys = pa.LargeStringArray.from_buffers(len(texts), pa.py_buffer(key_offsets), pa.py_buffer(key_bytes))
    return pd.Series(pd.array(keys, "str"))


def build_spelling_keys(names: pd.Series, is_cml_name: bool = False) -> pd.Series:
    """Build the key that each of `names` shares with its spelling variants; blank for a blank name.

    If `is_cml_name` is true, a prefix such as `CML`, `TML` or `No.` is also ignored.
    """
    codes, distinct_names = pd.factorize(names)
    if not len(distinct_names):
        return names.astype("str")
    keys = _build_keys_from_bytes(pd.Series(distinct_names, dtype="str"))
    if is_cml_name:
        keys = keys.str.replace(r"^(?:cml|tml)?(?:no)?([0-9])", r"\1", regex=True)
    return pd.Series(keys.array.take(codes, allow_fill=True), names.index)


def factorize_normalised_names(names: pd.Series, is_cml_name: bool = False) -> Ints:
    """Return an integer code for each of `names`, which its spelling variants share; -1 for a blank name.

    >>> factorize_normalised_names(pd.Series(["IG-01", "ig 1", "IG1", "IG-10", "1.1", "11"], dtype="str")).tolist()
    [0, 0, 0, 1, 2, 3]
    >>> cml_names = pd.Series(["CML-01 Elbow", "1 elbow", "TML No. 2", "2"], dtype="str")
    >>> factorize_normalised_names(cml_names, is_cml_name=True).tolist()
    [0, 0, 1, 1]
    """
    codes, distinct_names = pd.factorize(names)
    key_codes = pd.factorize(build_spelling_keys(pd.Series(distinct_names, dtype="str"), is_cml_name))[0]
    return np.append(key_codes, -1)[codes]


def is_name_in(names: pd.Series, candidates: pd.Series) -> Bools:
    """Return a mask of the `names` that occur in `candidates` in any spelling. A blank name matches nothing."""
    if not candidates.count():
        return np.zeros(len(names), dtype=bool)
    return is_text_in(build_spelling_keys(names), build_spelling_keys(candidates).dropna())


def unify_spellings(names: pd.Series, declared_names: pd.Series | None = None, is_cml_name: bool = False) -> pd.Series:
    """Return `names` with one spelling for each key: that in `declared_names`, else the one that sorts first.

    Variants that are both in `declared_names` stay distinct, and no other spelling is changed to either of them.

    >>> names = pd.Series(["ig 1", "IG-01", "cl 2", "a1", "A1", "a-1"], dtype="str")
    >>> unify_spellings(names, pd.Series(["CL-02", "A1", "a1"], dtype="str")).tolist()
    ['IG-01', 'IG-01', 'CL-02', 'a1', 'A1', 'a-1']
    """
    declared = (names[:0] if declared_names is None else declared_names).dropna().drop_duplicates()
    spellings = pd.Series(pd.concat([declared, names]).dropna().unique(), dtype="str")
    key_codes, indices = factorize_normalised_names(spellings, is_cml_name), np.arange(len(spellings))
    if key_codes.max(initial=-1) + 1 == len(spellings):
        return names
    is_declared = indices < len(declared)
    is_ambiguous = is_declared & (np.bincount(key_codes, is_declared)[key_codes] > 1)
    variants = pd.DataFrame({"is_declared": is_declared, "spelling": spellings})
    variants["key"] = np.where(is_ambiguous, len(spellings) + indices, key_codes)
    sorted_variants = variants.sort_values(["is_declared", "spelling"], ascending=[False, True])
    unified_spellings = sorted_variants.groupby("key")["spelling"].transform("first").sort_index()
    return pd.Series(unified_spellings.array.take(find_text_indices(spellings, names), allow_fill=True), names.index)


def has_spelling_variant(parent_index: Ints, name_index: Ints, normalised_code_by_name: Ints) -> Bools:
    """Return a mask of the rows whose name also occurs in another spelling under the same parent.

    Args:
        parent_index: Each row's parent.
        name_index: Each row's name, as an index into `normalised_code_by_name`.
        normalised_code_by_name: The result of `factorize_normalised_names` for the distinct names.
    """
    if normalised_code_by_name.max(initial=-1) + 1 == len(normalised_code_by_name):
        return np.zeros(len(parent_index), dtype=bool)
    group_codes = parent_index * len(normalised_code_by_name) + normalised_code_by_name[name_index]
    variant_groups = pd.Series(name_index).groupby(group_codes)
    return np.asarray(variant_groups.transform("min") != variant_groups.transform("max"))
