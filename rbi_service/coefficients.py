"""The packaged coefficient tables, and the lookup of names and aliases in them."""

import re
from functools import cache
from importlib.resources import files

import pandas as pd

DATA_DIRECTORY = files("rbi_service.data")
_SEPARATOR_PATTERN = re.compile(r"[\s_-]+")


@cache
def read_coefficient_table(table_name: str) -> pd.DataFrame:
    """Read `data/tables/<table_name>.csv`. The frame is cached and shared, so callers must not mutate it."""
    with (DATA_DIRECTORY / "tables" / f"{table_name}.csv").open("rb") as file:
        return pd.read_csv(file, keep_default_na=False, na_values=[""])


@cache
def filter_coefficient_rows(table_name: str, column_name: str, value: str) -> pd.DataFrame:
    """Return the rows of a coefficient table whose `column_name` equals `value`. Callers must not mutate them."""
    rows = read_coefficient_table(table_name)
    return rows[rows[column_name] == value]


def fold_name(name: str) -> str:
    """Normalise `name` for comparison: fold its case, and remove whitespace, hyphens and underscores.

    >>> fold_name(" Natural_Gas ")
    'naturalgas'
    """
    return _SEPARATOR_PATTERN.sub("", name).casefold()


@cache
def read_name_aliases(table_name: str) -> dict[str, str]:
    """Map each name in a coefficient table's first column, and each of its aliases, to that canonical name.

    Aliases come from the table's `aliases` column and from `aliases.csv`.
    """
    rows = read_coefficient_table(table_name)
    canonical_names = rows.iloc[:, 0].tolist()
    aliases = rows["aliases"].fillna("") if "aliases" in rows else [""] * len(rows)
    name_by_alias = {
        alias: canonical_name
        for canonical_name, alias_list in zip(canonical_names, aliases, strict=True)
        for alias in alias_list.split("|")
        if alias
    }
    extra_alias_rows = filter_coefficient_rows("aliases", "table", table_name)
    name_by_alias |= {
        alias: canonical_name
        for canonical_name, alias_list in zip(extra_alias_rows["name"], extra_alias_rows["aliases"], strict=True)
        for alias in alias_list.split("|")
    }
    return name_by_alias | {canonical_name: canonical_name for canonical_name in canonical_names}


@cache
def _read_folded_aliases(table_name: str) -> dict[str, str]:
    return {fold_name(alias): canonical_name for alias, canonical_name in read_name_aliases(table_name).items()}


def find_canonical_name(table_name: str, input_name: str) -> str | None:
    """Find the name in the table `table_name` of which `input_name` is an alias or a spelling variant, or None.

    >>> find_canonical_name("fluids", "Natural gas")
    'C1-C2'
    """
    return _read_folded_aliases(table_name).get(fold_name(input_name))
