"""Fill blanks with the profile's defaults, and record which cells hold a default."""

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.schema.core.warnings import Flags, join_flags
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN


class RowBuilder:
    """Builds rows column by column, and tracks the cells that were filled with a default."""

    def __init__(self, rows: pd.DataFrame, defaulted_masks: Flags) -> None:
        self.columns: dict[str, pd.Series] = dict(rows.items())
        self.defaulted_masks = defaulted_masks
        """By column, a mask of the rows that hold a default."""
        self._row_count = len(rows)

    def is_blank(self, column_name: str) -> Bools:
        return (
            self.columns[column_name].isna().to_numpy()
            if column_name in self.columns
            else np.ones(self._row_count, dtype=bool)
        )

    def mark_defaulted(self, column_name: str, row_mask: Bools) -> None:
        self.defaulted_masks[column_name] = self.defaulted_masks.get(column_name, False) | row_mask

    def fill_default(self, column_name: str, default: pd.Series, row_mask: Bools) -> None:
        """Set `column_name` to `default` in `row_mask`. `default` has either one value for all rows, or one per row."""
        default_values = (
            default if len(default) > 1 else pd.Series(default.array.take(np.zeros(self._row_count, dtype=np.intp)))
        )
        self.columns[column_name] = (
            default_values.where(row_mask, self.columns[column_name])
            if column_name in self.columns
            else default_values.where(row_mask)
        )
        self.mark_defaulted(column_name, row_mask)

    def build_rows(self) -> pd.DataFrame:
        """Return the rows, with the names of each row's defaulted columns in the `defaulted` column."""
        columns = dict(self.columns)
        if self.defaulted_masks:
            defaulted_names = join_flags(self.defaulted_masks, self._row_count)
            columns[DEFAULTED_COLUMN.name] = defaulted_names.where(defaulted_names != "")
        return pd.DataFrame(columns, pd.RangeIndex(self._row_count), copy=False)
