"""Relief devices and their loads, which `flare-load` and a site's `relief-devices` table share."""

from dataclasses import replace

import pandas as pd

from rbi_service.schema.core.column import Column, RowRule, Table
from rbi_service.schema.inputs.flares import GAS_TEMPERATURE, HEAT_CAPACITY_RATIO, LFL, LHV, MASS_FLOW, MOLECULAR_WEIGHT
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN, TAG
from rbi_service.schema.inputs.valves import PER_LOAD_COLUMNS, PER_VALVE_COLUMNS, PROTECTED_COMPONENTS

RELIEF_CAUSES = ("fire", "power", "cooling-water", "blocked", "other")
MAX_DEVICES = 10_000

SET_PRESSURE = Column("set_pressure_kpag", "number", "The pressure at which the device opens.", above=0)
DEVICE_INPUTS = (
    TAG,
    Column("unit", "text", "The process unit.", required=True),
    Column("equipment", "text", "What the device protects."),
    SET_PRESSURE,
    Column("to_flare", "boolean", "False if it discharges elsewhere; it is then ignored.", default=True),
)

STREAM_INPUTS = (MASS_FLOW, replace(MOLECULAR_WEIGHT, required=True), GAS_TEMPERATURE)
LOAD_INPUTS = (
    Column("cause", "choice", "Why it relieves.", required=True, choices=RELIEF_CAUSES),
    *STREAM_INPUTS,
    Column("group", "text", "Its fire zone or single event. Loads of different groups do not add."),
    Column("sis_sil", "integer", "The level of the trip that prevents this load.", at_least=1, at_most=4),
    Column("sis_id", "text", "Shared by the loads that one trip stops. Blank means the device's tag."),
)
COMBUSTION_INPUTS = tuple(
    replace(column, help=f"{column.help} Blank means the flare's, or an estimate below molecular weight 16.")
    for column in (LHV, LFL, HEAT_CAPACITY_RATIO)
)

_CONDITIONAL_REQUIREMENT_HELP = {
    "unit": "A ranked valve that feeds no flare may leave it blank.",
    "cause": "A row that only describes a ranked valve leaves it blank, and is no load.",
    **{column.name: "A load that goes to a flare needs it." for column in STREAM_INPUTS},
}
FLARE_LOAD_REQUIRED_NAMES = tuple(_CONDITIONAL_REQUIREMENT_HELP)
"""The columns, other than `tag`, that a load routed to a flare requires."""


def _adapt_to_site_table(column: Column) -> Column:
    """Return `column` as the `relief-devices` table declares it: optional if only some rows require it."""
    if column.name == "to_flare":
        return replace(column, help="False if it discharges elsewhere; no flare then has its load.")
    requirement_help = _CONDITIONAL_REQUIREMENT_HELP.get(column.name)
    return replace(column, required=False, help=f"{column.help} {requirement_help}") if requirement_help else column


def is_relief_load(rows: pd.DataFrame) -> pd.Series:
    """Return a mask of the rows that are loads.

    A row that has protected components, but no cause and no flow, only describes its valve.
    """
    return rows[PROTECTED_COMPONENTS.name].isna() | rows["cause"].notna() | rows["mass_flow_kg_s"].notna()


def is_flare_load(rows: pd.DataFrame) -> pd.Series:
    return is_relief_load(rows) & rows["to_flare"].fillna(True).astype(bool)


def _is_missing_load_and_protection(rows: pd.DataFrame) -> pd.Series:
    """Return a mask of the rows that have neither a load nor protected components; all false if no valve is ranked."""
    protected = rows[PROTECTED_COMPONENTS.name]
    return protected.isna() & rows["cause"].isna() & rows["mass_flow_kg_s"].isna() & protected.notna().any()


def build_requirement_masks(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Build, for each conditionally required column of `relief-devices`, the mask of the rows that require it."""
    has_content = ~_is_missing_load_and_protection(rows)
    return {
        "unit": has_content & (is_flare_load(rows) | rows[PROTECTED_COMPONENTS.name].isna()),
        "cause": has_content & is_relief_load(rows),
        **{column.name: has_content & is_flare_load(rows) for column in STREAM_INPUTS},
    }


RELIEF_DEVICES = Table(
    "relief-devices",
    (
        *map(_adapt_to_site_table, DEVICE_INPUTS),
        Column("flare", "text", "The tag of the flare that it feeds."),
        *map(_adapt_to_site_table, LOAD_INPUTS),
        *COMBUSTION_INPUTS,
        *PER_VALVE_COLUMNS,
        *PER_LOAD_COLUMNS,
        DEFAULTED_COLUMN,
    ),
    key=("tag", "cause", "group"),
    has_row_ids=True,
    rules=(
        RowRule(
            "MISSING_VALUE",
            "flare",
            "Name the flare that this device feeds, or set to_flare to false.",
            lambda rows: rows["flare"].isna() & is_flare_load(rows) & ~_is_missing_load_and_protection(rows),
        ),
        RowRule(
            "MISSING_VALUE",
            PROTECTED_COMPONENTS.name,
            "Name the components that this valve protects, or give it a cause of relief. Omit an uninstalled spare.",
            _is_missing_load_and_protection,
        ),
        RowRule(
            "MISSING_VALUE",
            SET_PRESSURE.name,
            "A valve that names its protected components needs its set pressure. Give it on the same row.",
            lambda rows: rows[PROTECTED_COMPONENTS.name].notna() & rows[SET_PRESSURE.name].isna(),
        ),
    ),
    foreign_key=("flare", "flares"),
    max_rows=5 * MAX_DEVICES,
)
