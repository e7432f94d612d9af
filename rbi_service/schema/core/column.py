"""`Column` and `Table`: the declarations of table columns, settings and calculation inputs.

Validation, OpenAPI, the blank template and the manual's tables are all generated from these declarations.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, Literal

import pandas as pd
import pyarrow as pa
from pandas.api.extensions import ExtensionArray

from rbi_service.coefficients import find_canonical_name, fold_name
from rbi_service.constants import STANDARD_ATMOSPHERE_KPA, ZERO_CELSIUS_K
from rbi_service.schema.core.labels import find_display_unit, format_label

ColumnKind = Literal["number", "integer", "text", "choice", "boolean", "date", "list", "mapping", "object", "any"]
"""The type of a column's values. `any` is only for response fields whose type varies."""

# No plant quantity is outside these magnitudes, and no equation overflows within them.
MIN_MAGNITUDE, MAX_MAGNITUDE = 1e-12, 1e15
ABSOLUTE_ZERO_C = -ZERO_CELSIUS_K
FULL_VACUUM_KPAG = -STANDARD_ATMOSPHERE_KPA

YES_NO_CHOICES = ("no", "yes")
YES_NO_SYNONYMS = {"true": "yes", "false": "no"}

# In a table, a list or a mapping is stored as text: see `flat_cells`.
_DTYPE_BY_KIND: dict[ColumnKind, str] = {
    "number": "float64",
    "integer": "Int64",
    "boolean": "boolean",
    "date": "datetime64[s]",
}


@dataclass(frozen=True, eq=False)
class Column:
    """The declaration of a table column, a setting or a JSON field. Each is a direct call of this constructor.

    >>> Column("mass_kg", "number").help
    'Mass.'
    >>> Column("holes", "list", fields=(Column("diameter_mm", "number"),)).item.kind
    'object'
    """

    name: str
    kind: ColumnKind
    help: str = ""
    """Defaults to the label of `name`."""
    required: bool = False
    required_unless: str | None = None
    """The name of a column that, where it has a value, allows this required column to be blank."""
    default: Any = None
    """The constant that a blank defaults to. Tables retain the blank, so that the assumption can be reported."""
    nullable: bool = False
    """Whether null in a JSON document is a distinct value (such as a disabled target) instead of a blank."""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict)
    """Maps each alternative spelling to its choice."""
    lookup_table: str | None = None
    """For text, or a mapping's keys: the coefficient table that must list the value. The value is stored as entered."""
    item: "Column | None" = None
    """A list's element, or a mapping's value. For a list it defaults to an object with `fields`, else to text."""
    fields: tuple["Column", ...] = ()
    """The fields of an object. If passed for a list, they are moved to its `item`."""
    max_items: int | None = None
    may_be_future: bool = False
    """Whether a date may be in the future: true for a planned date, false for a recorded one."""

    def __post_init__(self) -> None:
        if not self.help:
            object.__setattr__(self, "help", f"{format_label(self.name)}.")
        if self.kind == "list" and self.item is None:
            item = Column(self.name, "object" if self.fields else "text", self.help, fields=self.fields)
            object.__setattr__(self, "item", item)
            object.__setattr__(self, "fields", ())

    @property
    def unit(self) -> str | None:
        return find_display_unit(self.name)

    @cached_property
    def dtype(self) -> str:
        """The pandas dtype of this column in a typed table."""
        return _DTYPE_BY_KIND.get(self.kind, "str")

    @cached_property
    def _choice_by_folded_name(self) -> dict[str, str]:
        choice_by_spelling = {**self.synonyms, **{choice: choice for choice in self.choices}}
        return {fold_name(spelling): choice for spelling, choice in choice_by_spelling.items()}

    def find_choice(self, text: str) -> str | None:
        """Find the choice, or the canonical name in `lookup_table`, that the user's `text` denotes."""
        if self.lookup_table:
            return find_canonical_name(self.lookup_table, text)
        return self._choice_by_folded_name.get(fold_name(text))

    def is_in_range(self, value: Any) -> Any:
        """Test whether `value`, a number or an array, is within the declared bounds and `MAX_MAGNITUDE`."""
        is_valid = abs(value) <= MAX_MAGNITUDE
        if self.above is not None:
            is_valid &= value - self.above >= MIN_MAGNITUDE
        if self.at_least is not None:
            is_valid &= value >= self.at_least
        if self.at_most is not None:
            is_valid &= value <= self.at_most
        return is_valid

    def format_allowed_range(self) -> str:
        """Format the declared bounds for a message.

        >>> Column("k", "number", above=1, at_most=2).format_allowed_range()
        'above 1 and at most 2'
        """
        bounds = {"above": self.above, "at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{label} {bound:g}" for label, bound in bounds.items() if bound is not None)


@cache
def _build_single_blank_array(dtype: str) -> ExtensionArray:
    return pd.Series(index=pd.RangeIndex(1), dtype=dtype).array


def build_blank_series(index: pd.Index, dtype: str) -> pd.Series:
    """Build an all-blank Series of `dtype`.

    Faster than the pandas constructor, which creates a Python object per row for blank strings and integers.
    """
    single_blank = _build_single_blank_array(dtype)
    if dtype == "str":
        return pd.Series(pd.array(pa.nulls(len(index), pa.large_string()), dtype=single_blank.dtype), index, copy=False)
    return pd.Series(single_blank.repeat(len(index)), index, copy=False)


@dataclass(frozen=True)
class RowRule:
    """A constraint across the columns of one row.

    `find_violations` takes a table with all declared columns, and returns a mask of the rows that violate it.
    """

    code: str
    column: str
    message: str
    find_violations: Callable[[pd.DataFrame], pd.Series]


@dataclass(frozen=True, eq=False)
class Table:
    """The declaration of a table.

    A *typed table* is a DataFrame with some of these columns, each of its declared `dtype`.
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ("tag",)
    """The columns whose combined values are unique among the rows."""
    match_columns: tuple[str, ...] = ()
    """The columns by which an import matches stored rows, if not `key`. Their values need not be unique."""
    has_row_ids: bool = False
    """Whether rows are addressed by a server-assigned `id`, because a tag may have many rows."""
    merges_duplicates: bool = False
    """Whether `key` covers a row's whole content, so that a duplicate key is the same row twice and not an error."""
    rules: tuple[RowRule, ...] = ()
    foreign_key: tuple[str, str] | None = None
    """The name of a column, and the name of the table whose tags it references."""
    max_rows: int = 2_000_000

    @cached_property
    def columns_by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @property
    def tag_column(self) -> str:
        """The name of the column that identifies a row's item: the first of `key`. For loops it is `loop`."""
        return self.key[0]

    @property
    def effective_match_columns(self) -> tuple[str, ...]:
        """The columns by which an import matches stored rows: `match_columns`, or else `key`."""
        return self.match_columns or self.key

    def __getitem__(self, name: str) -> Column:
        return self.columns_by_name[name]

    def __iter__(self) -> Iterator[Column]:
        return iter(self.columns)

    def add_missing_columns(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return `rows` with each missing column added as blanks, in the declared order. Undeclared columns go last."""
        if rows.columns.tolist()[: len(self.columns)] == list(self.columns_by_name):
            return rows.copy(deep=False)
        input_columns = dict(rows.items())
        missing_dtypes = {column.dtype for column in self.columns if column.name not in input_columns}
        blank_series_by_dtype = {dtype: build_blank_series(rows.index, dtype) for dtype in missing_dtypes}
        declared_columns = {
            column.name: input_columns.get(column.name, blank_series_by_dtype.get(column.dtype))
            for column in self.columns
        }
        return pd.DataFrame(declared_columns | input_columns, rows.index, copy=False)

    @cached_property
    def _empty_frame(self) -> pd.DataFrame:
        return self.add_missing_columns(pd.DataFrame())

    def build_empty_frame(self) -> pd.DataFrame:
        return self._empty_frame.copy(deep=False)
