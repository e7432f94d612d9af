"""The tables of a site, by the name that they have in the API and on the command line."""

import pandas as pd

from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY, BUNDLES
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.flares import FLARES, RECEPTORS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.relief import FLARE_LOAD_REQUIRED_NAMES, RELIEF_DEVICES
from rbi_service.schema.inputs.valves import PROTECTED_COMPONENTS, VALVE_TESTS
from rbi_service.schema.inputs.weather import WEATHER

SITE_TABLES = {
    table.name: table
    for table in (
        *(COMPONENTS, INSPECTIONS, FLARES, RECEPTORS, RELIEF_DEVICES, LOOPS, WEATHER),
        *(VALVE_TESTS, BUNDLES, BUNDLE_HISTORY),
    )
}
RANKED_TABLES = (COMPONENTS, RELIEF_DEVICES, BUNDLES)
"""The tables whose items share one ranking, and so may not share a tag. In a conflict, the earlier table wins."""
ITEM_TABLES_BY_KIND = {"valve": (RELIEF_DEVICES, VALVE_TESTS), "bundle": (BUNDLES, BUNDLE_HISTORY)}
"""The item table and the history table of each kind of equipment whose items are not in the register."""


def select_ranked_tags(table: Table, rows: pd.DataFrame) -> pd.Series:
    """Select the tags that `rows` of `table`, one of `RANKED_TABLES`, add to the ranking."""
    if table is RELIEF_DEVICES:
        rows = rows[rows[PROTECTED_COMPONENTS.name].notna()] if PROTECTED_COMPONENTS.name in rows else rows[:0]
    return rows["tag"] if "tag" in rows else pd.Series([], dtype="str")


def list_other_ranked_tables(table: Table) -> list[Table]:
    """List the tables whose tags the items of `table` may not duplicate; none if `table` is not ranked."""
    return [other_table for other_table in RANKED_TABLES if other_table is not table and table in RANKED_TABLES]


def is_typically_required(table: Table, column: Column) -> bool:
    """Test whether `column` is required always, or for a relief load that is routed to a flare."""
    return column.required or (table is RELIEF_DEVICES and column.name in FLARE_LOAD_REQUIRED_NAMES)


def find_referencing_columns(table: Table) -> dict[str, str]:
    """Map the name of each table that has a foreign key to `table` to the name of its referencing column.

    >>> find_referencing_columns(FLARES)["relief-devices"]
    'flare'
    """
    return {
        other_table.name: other_table.foreign_key[0]
        for other_table in SITE_TABLES.values()
        if other_table.foreign_key and other_table.foreign_key[1] == table.name
    }
