"""Lookups in the tables that are keyed by categories and numeric bands."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, classify_by_first_match
from rbi_service.coefficients import filter_coefficient_rows, read_coefficient_table
from rbi_service.schema.inputs.mechanism_columns import SUSCEPTIBILITY_LEVELS


def round_for_comparison(values: Floats) -> Floats:
    """Round `values` for comparison with a limit that may be negative, where a relative tolerance fails."""
    return np.round(values, 6)


def classify_band(scale: str, values: Floats) -> CategoricalArray:
    """Classify `values` into the bands of `scale` in table `susceptibility_bands`; blank for NaN.

    >>> classify_band("hardness_band", np.array([199.0, 200.0, 237.0, 238.0, np.nan])).to_series().tolist()
    ['under_200', 'to_237', 'to_237', 'over_237', nan]
    """
    rows = filter_coefficient_rows("susceptibility_bands", "scale", scale)
    values = round_for_comparison(values)
    band_masks = {
        band_name: ~np.isnan(values) if np.isnan([below, up_to]).all() else (values < below) | (values <= up_to)
        for band_name, below, up_to in zip(rows["band"], rows["below"], rows["up_to"], strict=True)
    }
    return classify_by_first_match(tuple(band_masks), band_masks)


@cache
def _build_lookup_grid(
    table_name: str, value_column: str, result_choices: tuple[str, ...], axes: tuple[tuple[str, tuple[str, ...]], ...]
) -> Ints:
    """Build the grid of indices into `result_choices`. Each axis has an extra last entry for a blank key."""
    rows = read_coefficient_table(table_name)
    keys = zip(*(rows[column] for column, _ in axes), strict=True)
    code_by_key = {key: result_choices.index(choice) for key, choice in zip(keys, rows[value_column], strict=True)}
    cells = [code_by_key.get(key, -1) for key in product(*((*choices, None) for _, choices in axes))]
    return np.reshape(cells, [len(choices) + 1 for _, choices in axes])


def find_category(
    table_name: str, value_column: str, result_choices: Sequence[str], **keys: CategoricalArray
) -> CategoricalArray:
    """Find `value_column` of table `table_name` for each row's `keys`; blank where no table row matches."""
    axes = tuple((column, tuple(key_column.categories)) for column, key_column in keys.items())
    code_grid = _build_lookup_grid(table_name, value_column, tuple(result_choices), axes)
    return CategoricalArray(result_choices, code_grid[tuple(key_column.codes for key_column in keys.values())])


def find_susceptibility(table_name: str, **keys: CategoricalArray) -> CategoricalArray:
    """Find the susceptibility level in table `table_name` for each row's `keys`.

    >>> severity, steel, pwht = (CategoricalArray((choice,), np.array([0])) for choice in ("low", "high_sulfur", "no"))
    >>> find_susceptibility("hic_susceptibility", severity=severity, steel=steel, pwht=pwht).to_series()[0]
    'medium'
    """
    return find_category(table_name, "susceptibility", SUSCEPTIBILITY_LEVELS, **keys)


def shift_level(level: CategoricalArray, step_count: Ints | Bools, min_level: str = "none") -> CategoricalArray:
    """Shift `level` by `step_count`, clamped between `min_level` and the highest level."""
    shifted_codes = np.clip(
        level.codes + step_count, SUSCEPTIBILITY_LEVELS.index(min_level), len(SUSCEPTIBILITY_LEVELS) - 1
    )
    return CategoricalArray(SUSCEPTIBILITY_LEVELS, shifted_codes).clear_where(level.is_blank)


def categorise_mask(row_mask: Bools, true_choice: str, false_choice: str) -> CategoricalArray:
    return CategoricalArray((false_choice, true_choice), row_mask.astype(np.intp))
