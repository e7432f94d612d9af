"""Array access to the declared columns of an input table, with their defaults and warnings."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, fill_nan
from rbi_service.engine.dates import to_epoch_days
from rbi_service.engine.row_warnings import RowWarnings
from rbi_service.schema.core.column import Column, Table, build_blank_series
from rbi_service.schema.core.warnings import has_flag
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.settings import Settings


def factorize_texts(texts: pd.Series) -> CategoricalArray:
    """Encode `texts` as a categorical array whose categories are its unique values."""
    codes, unique_texts = pd.factorize(texts)
    return CategoricalArray(unique_texts.tolist(), codes)


def _get_blank_code(column: Column) -> int:
    """Return the index of the default of `column` in its choices, or -1 if it has no default."""
    return -1 if column.default is None else column.choices.index(column.default)


def encode_choices(cells: pd.Series, column: Column) -> Ints:
    """Return the index of each of `cells` in `column.choices`. A blank cell gets the default's index, or -1."""
    texts = pa.array(cells, pa.large_string(), from_pandas=True)
    if texts.null_count == len(texts):
        return np.full(len(texts), _get_blank_code(column))
    choice_indices = pc.index_in(texts, pa.array(column.choices, pa.large_string()))
    if choice_indices.null_count > texts.null_count:
        invalid_values = sorted(set(cells.dropna()).difference(column.choices))
        raise ValueError(f"Column {column.name!r} must be one of {column.choices}; got {invalid_values}.")
    return np.array(choice_indices.fill_null(_get_blank_code(column)), dtype=np.intp)


class RegisterColumns:
    """The rows of one input table as cached arrays, and the warnings that steps record about those rows."""

    def __init__(self, frame: pd.DataFrame, settings: Settings, table: Table = COMPONENTS) -> None:
        self._frame, self._table = frame, table
        self._numbers: dict[str, Floats] = {}
        self.settings = settings
        self._choices: dict[str, CategoricalArray] = {}
        self._texts: dict[str, CategoricalArray] = {}
        self.row_warnings = RowWarnings(len(frame))

    def __len__(self) -> int:
        return len(self._frame)

    def replace_columns(self, **columns: pd.Series | Floats | float | str) -> "RegisterColumns":
        """Return a copy with `columns` replaced. The copy shares `row_warnings` with this object."""
        copy = RegisterColumns(self._frame.assign(**columns), self.settings, self._table)
        copy.row_warnings = self.row_warnings
        return copy

    def replace_arrays(self, arrays: Mapping[str, Floats | CategoricalArray]) -> "RegisterColumns":
        """Return a copy whose numeric or choice columns are overridden by `arrays`. The copy shares `row_warnings`."""
        copy = self.replace_columns()
        copy._numbers = self._numbers | {
            name: array for name, array in arrays.items() if not isinstance(array, CategoricalArray)
        }
        copy._choices = self._choices | {
            name: array for name, array in arrays.items() if isinstance(array, CategoricalArray)
        }
        copy._texts = self._texts
        return copy

    def suppress_warnings(self) -> "RegisterColumns":
        """Return a copy with separate `row_warnings`, for an auxiliary calculation whose warnings are discarded."""
        copy = self.replace_arrays({})
        copy.row_warnings = RowWarnings(len(self))
        return copy

    def has_any_value(self, columns: Iterable[Column]) -> Bools:
        """Return a mask of the rows that have a value in at least one of `columns`."""
        filled_masks = [~self.is_blank(column.name) for column in columns if column.name in self._frame]
        return np.any([np.zeros(len(self), dtype=bool), *filled_masks], axis=0)

    def has_list_entry(self, name: str, entry: str) -> Bools:
        """Return a mask of the rows whose list column `name` contains `entry`."""
        return has_flag(self._frame[name], entry).to_numpy() if name in self._frame else np.zeros(len(self), dtype=bool)

    def get_mask(self, name: str) -> Bools:
        """Return the boolean column `name`, which an earlier step may have added; all false if it is absent."""
        return self._frame[name].to_numpy(bool) if name in self._frame else np.zeros(len(self), dtype=bool)

    def is_yes(self, name: str) -> Bools:
        return self.get_choices(name).is_in("yes")

    def get_series(self, name: str) -> pd.Series:
        """Return the declared column `name`; all blank if the input omits it."""
        if name in self._frame:
            return self._frame[name]
        return build_blank_series(self._frame.index, self._table[name].dtype)

    def get_numbers(self, name: str) -> Floats:
        """Return the numeric column `name`, with NaN for blanks. The array is cached, and therefore read-only."""
        if name not in self._numbers:
            is_absent = name in self._table.columns_by_name and name not in self._frame
            values = np.full(len(self), np.nan) if is_absent else self._frame[name].to_numpy(float, na_value=np.nan)
            values.flags.writeable = False
            self._numbers[name] = values
        return self._numbers[name]

    def get_epoch_days(self, name: str) -> Floats:
        return to_epoch_days(self.get_series(name))

    def is_blank(self, name: str) -> Bools:
        """Return a mask of the rows in which column `name` is blank, before any default is applied."""
        if self._table[name].kind == "number":
            return np.isnan(self.get_numbers(name))
        if self._table[name].kind == "choice" and self._table[name].default is None:
            return self.get_choices(name).is_blank
        return np.asarray(self._frame[name].array.isna()) if name in self._frame else np.ones(len(self), dtype=bool)

    def get_choices(self, name: str) -> CategoricalArray:
        """Return the choice column `name`, with its declared default in blank cells."""
        if name not in self._choices:
            column = self._table[name]
            is_present = name in self._frame
            codes = (
                encode_choices(self._frame[name], column) if is_present else np.full(len(self), _get_blank_code(column))
            )
            self._choices[name] = CategoricalArray(column.choices, codes)
        return self._choices[name]

    def get_texts(self, name: str) -> CategoricalArray:
        """Return the free-text column `name` as a categorical array of its unique values."""
        if name not in self._texts:
            self._texts[name] = factorize_texts(self.get_series(name))
        return self._texts[name]

    def get_numbers_or_default(self, name: str) -> Floats:
        """Return the numeric column `name`, with its declared default in blank cells."""
        return fill_nan(self.get_numbers(name), self._table[name].default)

    def get_numbers_or_setting(self, name: str) -> Floats:
        """Return the numeric column `name`, with the site setting of the same name in blank cells."""
        return fill_nan(self.get_numbers(name), self.settings[name])

    def get_choices_or_setting(self, name: str) -> CategoricalArray:
        """Return the choice column `name`, with the site setting of the same name in blank cells."""
        return self.get_choices(name).fill_blanks(self.settings[name])

    def add_warning(self, code: str, row_mask: Bools) -> None:
        self.row_warnings.add_warning(code, row_mask)

    def record_if_assumed(self, name: str, row_mask: Bools | bool = True) -> None:
        """Record column `name` as assumed where it is blank. `row_mask` selects the rows whose result depends on it."""
        self.row_warnings.record_assumed_input(name, self.is_blank(name) & row_mask)
