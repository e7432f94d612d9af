"""The warnings and assumed inputs that an assessment reports for each row."""

import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.schema.core.warnings import Flags, join_flags


class RowWarnings:
    """Collects row masks by warning code and by assumed input.

    It deliberately has no query methods: a step takes a fact from the step that computed it, so changing or removing a
    warning can never change a result.
    """

    def __init__(self, row_count: int) -> None:
        self._row_count = row_count
        self._warnings: Flags = {}
        self._assumed: Flags = {}

    def add_warning(self, code: str, row_mask: Bools) -> None:
        self._warnings[code] = self._warnings.get(code, False) | row_mask

    def remove_warnings(self, *codes: str) -> None:
        """Remove `codes` from all rows, for a kind that reuses steps whose warnings do not all apply to it."""
        for code in codes:
            self._warnings.pop(code, None)

    def record_assumed_input(self, name: str, row_mask: Bools) -> None:
        """Record that input `name` was blank, affected the result and took its default where `row_mask` is true."""
        self._assumed[name] = self._assumed.get(name, False) | row_mask

    def build_result_columns(self) -> dict[str, pd.Series]:
        """Build the `warnings` and `assumed` result columns."""
        return {
            "warnings": join_flags(self._warnings, self._row_count),
            "assumed": join_flags(self._assumed, self._row_count),
        }
