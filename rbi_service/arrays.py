"""Array types and array operations that the engine's functions share.

The last axis indexes rows. A value that differs by hole has the four holes on its first axis, so that it
broadcasts against a value that does not.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class CategoricalArray:
    """An array of strings, stored as integer `codes` that index `categories`. The code -1 is a blank."""

    categories: Sequence[str]
    codes: NDArray[Any]

    def is_in(self, *categories: str) -> Bools:
        return np.array([category in categories for category in self.categories] + [False]).take(self.codes)

    @property
    def is_blank(self) -> Bools:
        return np.less(self.codes, 0)

    def select_rows(self, row_indices: Ints) -> "CategoricalArray":
        return CategoricalArray(self.categories, self.codes[row_indices])

    def fill_blanks(self, category: str) -> "CategoricalArray":
        return self.replace_where(self.is_blank, category)

    def map_to_categories(
        self, category_mapping: Mapping[str, str], target_categories: Sequence[str]
    ) -> "CategoricalArray":
        """Map each row to one of `target_categories`. A category that is not in `category_mapping` becomes blank."""
        codes = [
            target_categories.index(category_mapping[category]) if category in category_mapping else -1
            for category in self.categories
        ]
        return CategoricalArray(target_categories, np.array([*codes, -1]).take(self.codes))

    def replace_where(self, row_mask: Bools, category: str) -> "CategoricalArray":
        return CategoricalArray(self.categories, np.where(row_mask, self.categories.index(category), self.codes))

    def clear_where(self, row_mask: Bools) -> "CategoricalArray":
        """Return a copy that is blank where `row_mask` is true."""
        return CategoricalArray(self.categories, np.where(row_mask, -1, self.codes))

    def map_to_floats(self, value_by_category: Mapping[str, float]) -> Floats:
        """Map each row to its number in `value_by_category`, or to NaN if the row is blank or has no entry."""
        values = [value_by_category.get(category, np.nan) for category in self.categories]
        return np.array([*values, np.nan]).take(self.codes)

    def map_with_function(self, convert: Callable[[str], Any], blank_value: Any) -> NDArray[Any]:
        """Map each row through `convert`, which is called once per category. Blank rows get `blank_value`."""
        return np.array([*map(convert, self.categories), blank_value]).take(self.codes, axis=0)

    def to_series(self) -> pd.Series:
        """Convert to a string Series. Two-dimensional codes are flattened with the values of each row adjacent."""
        codes = self.codes.T.ravel().astype(np.intp, copy=False)
        categories = pa.array(list(self.categories), pa.large_string())
        blank_mask = codes < 0
        indices = pa.array(codes, mask=blank_mask if blank_mask.any() else None)
        strings = pa.nulls(len(codes), categories.type) if blank_mask.all() else categories.take(indices)
        return pd.Series(pd.array(strings, dtype="str"), copy=False)


class RowArrays:
    """Base class of a dataclass whose every field is an array over the same rows, or another such dataclass."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def select_rows(self, row_selector: Ints | Bools) -> Self:
        """Select the same rows from every field. `row_selector` is an index array or a boolean mask."""
        if row_selector.dtype == bool and row_selector.all():
            return self
        is_mask = row_selector.dtype == bool
        indices = np.flatnonzero(row_selector) if is_mask else row_selector.astype(np.intp, copy=False)
        values = {name: getattr(self, name) for name in self.__dataclass_fields__}
        selected_values = {
            name: value.select_rows(indices) if isinstance(value, RowArrays | CategoricalArray) else value[indices]
            for name, value in values.items()
        }
        return type(self)(**selected_values)


def take_or_blank(values: NDArray[Any], indices: Ints, blank_value: float = np.nan) -> NDArray[Any]:
    """Return `values[indices]`, with `blank_value` where the index is -1.

    >>> take_or_blank(np.array([5.0, 6.0]), np.array([1, -1])).tolist()
    [6.0, nan]
    """
    return np.append(values, blank_value)[indices]


def classify_by_first_match(
    categories: Sequence[str], mask_by_category: Mapping[str, Bools], default: str | None = None
) -> CategoricalArray:
    """Give each row the first category whose mask in `mask_by_category` is true, else `default` (blank if None).

    >>> classify_by_first_match(("a", "b"), {"b": np.array([True, False])}, default="a").to_series().tolist()
    ['b', 'a']
    """
    default_code = -1 if default is None else categories.index(default)
    codes = [categories.index(category) for category in mask_by_category]
    return CategoricalArray(categories, np.select(list(mask_by_category.values()), codes, default_code))


def fill_nan(values: Floats, default: Floats | float) -> Floats:
    """Return `values` with each NaN replaced by `default`."""
    return np.where(np.isnan(values), default, values)


def is_above_limit(value: Any, limit: Any) -> Bools:
    """Test whether `value` is above `limit` by more than a relative tolerance of 1e-9.

    Rounding error must never decide a category or a target.

    >>> bool(is_above_limit(0.1 + 0.2, 0.3))
    False
    """
    return np.greater(value, limit * (1 + 1e-9))


def find_band_indices(values: Floats, upper_bounds: pd.Series) -> Ints:
    """Find, for each of `values`, the index of the first of `upper_bounds` that is NaN or not exceeded.

    `upper_bounds` is the ascending `max_…` column of a coefficient table.
    """
    band_indices = np.zeros(np.shape(values), dtype=np.intp)
    # With so few bounds, counting the exceeded ones is faster than a binary search.
    for bound in fill_nan(upper_bounds.to_numpy(float), np.inf):
        band_indices += ~(values <= bound * (1 + 1e-9))
    return band_indices


def pivot_to_array(rows: pd.DataFrame, value_column: str, **axes: Sequence[Any]) -> Floats:
    """Pivot `value_column` of the long-format table `rows` into an array with one axis per key column.

    Each keyword in `axes` names a key column and lists its values in axis order. A key without a row gives NaN.
    """
    keys = zip(*(rows[name].tolist() for name in axes), strict=True)
    value_by_key = dict(zip(keys, rows[value_column].tolist(), strict=True))
    values = np.array([value_by_key.get(key, np.nan) for key in product(*axes.values())], dtype=float)
    return values.reshape([len(axis) for axis in axes.values()])


def scatter_to_rows(values: Floats, row_indices: Ints, row_count: int, fill_value: float = np.nan) -> Floats:
    """Build a column of `row_count` rows that has `values` at `row_indices` and `fill_value` elsewhere."""
    column = np.full(row_count, fill_value, dtype=float)
    column[row_indices] = values
    return column


def build_mask(row_indices: Ints, row_count: int) -> Bools:
    """Build a boolean mask of `row_count` rows that is true at `row_indices`."""
    mask = np.zeros(row_count, dtype=bool)
    mask[row_indices] = True
    return mask


def join_on_parent(left_parent_index: Ints, right_parent_index: Ints) -> tuple[Ints, Ints]:
    """Return the (left, right) row indices of every pair of rows that have the same parent: an inner join.

    `right_parent_index` must be sorted in ascending order.

    >>> [side.tolist() for side in join_on_parent(np.array([0, 1]), np.array([0, 0, 1]))]
    [[0, 0, 1], [0, 1, 2]]
    """
    first_match_index = np.searchsorted(right_parent_index, left_parent_index)
    match_count = np.searchsorted(right_parent_index, left_parent_index, side="right") - first_match_index
    left_indices = np.repeat(np.arange(len(left_parent_index)), match_count)
    right_offsets = np.repeat(np.cumsum(match_count) - match_count - first_match_index, match_count)
    return left_indices, np.arange(len(left_indices)) - right_offsets
