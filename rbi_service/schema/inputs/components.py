"""The equipment register: one row per component."""

from rbi_service.coefficients import read_coefficient_table, read_name_aliases
from rbi_service.schema.core.column import ABSOLUTE_ZERO_C, Column, RowRule, Table
from rbi_service.schema.inputs.corrosion import CHEMISTRY_COLUMNS, CONDITION_COLUMNS, REVIEW_INPUTS
from rbi_service.schema.inputs.damage import DAMAGE_COLUMNS
from rbi_service.schema.inputs.identity import (
    CMMS_ID,
    COORDINATE_PAIR_RULES,
    DEFAULTED_COLUMN,
    DESCRIPTION,
    TAG,
    X_COORDINATE,
    Y_COORDINATE,
)
from rbi_service.schema.inputs.settings import ROW_SETTINGS
from rbi_service.schema.inputs.tanks import TANK_COLUMNS
from rbi_service.schema.inputs.work_costs import ACCESS_COST, COST_FACTOR

DESCRIPTIVE_COLUMNS = (
    TAG,
    Column("unit", "text", "The process unit."),
    Column("equipment", "text", "The equipment item of which this component is a part."),
    DESCRIPTION,
    CMMS_ID,
    X_COORDINATE,
    Y_COORDINATE,
    Column(
        "component_type",
        "choice",
        "The API 581 component type.",
        required=True,
        choices=tuple(read_coefficient_table("component_types")["component_type"]),
        synonyms=read_name_aliases("component_types"),
    ),
)

PROCESS_COLUMNS = (
    Column("fluid", "text", "The representative fluid.", required=True, required_unless="loop", lookup_table="fluids"),
    Column(
        "phase",
        "choice",
        "As stored; blank follows from the vapour pressure. Two-phase is taken as liquid. Enter a powder as liquid.",
        choices=("gas", "liquid", "two-phase"),
        synonyms={"vapor": "gas", "vapour": "gas"},
    ),
    Column("pressure_kpag", "number", "Operating pressure.", required=True, required_unless="loop", at_least=-101.325),
    Column(
        "temperature_c",
        "number",
        "Operating temperature.",
        required=True,
        required_unless="loop",
        above=ABSOLUTE_ZERO_C,
    ),
    Column(
        "low_temperature_c",
        "number",
        "The lowest operating temperature, where it runs over a range.",
        above=ABSOLUTE_ZERO_C,
    ),
    Column("diameter_mm", "number", "The bore if known, else nominal or outside. A pipe needs it.", above=0),
    Column("length_m", "number", "Length; for a tank, the shell height.", above=0),
    Column("liquid_height_m", "number", "Liquid above the leak. A blank tank is taken as full.", above=0),
    Column("mass_kg", "number", "Fluid in the component. Blank means a full cylinder.", above=0),
    Column("inventory_group", "text", "Shared by components that cannot be remotely isolated from each other."),
    Column("inventory_mass_kg", "number", "Fluid in the whole group. Blank means the group's sum.", above=0),
    Column(
        "toxics",
        "mapping",
        "Mass fraction of each toxic substance, as in H2S:0.02;NH3:0.01.",
        lookup_table="fluids",
        choices=tuple(read_coefficient_table("toxic_limits")["substance"]),
        item=Column("mass_fraction", "number", "Mass fraction.", at_least=0, at_most=1),
    ),
    Column(
        "detection",
        "choice",
        "A: process instruments sense the loss. B: detectors outside. C: eyes or cameras.",
        default="C",
        choices=("A", "B", "C"),
    ),
    Column(
        "isolation",
        "choice",
        "A: automatic. B: remote, by an operator. C: hand valves.",
        default="C",
        choices=("A", "B", "C"),
    ),
    Column(
        "mitigation",
        "choice",
        "Fire protection.",
        default="none",
        choices=tuple(read_coefficient_table("mitigation")["mitigation"]),
    ),
    Column("material", "text", "Material of construction.", default="carbon_steel"),
    Column(
        "service_state",
        "choice",
        "A retired component is not assessed, and holds no inventory.",
        default="operating",
        choices=("operating", "retired"),
    ),
)

FLUID_OVERRIDE_COLUMNS = (
    Column("molecular_weight", "number", "Replaces the fluid's own.", above=0),
    Column("liquid_density_kg_m3", "number", "Replaces the fluid's own.", above=0),
    Column("boiling_point_c", "number", "Replaces the fluid's own.", above=ABSOLUTE_ZERO_C),
    Column("autoignition_c", "number", "Replaces the fluid's own.", above=ABSOLUTE_ZERO_C),
    Column("heat_capacity_ratio", "number", "Replaces the ratio from the fluid's Cp.", above=1, at_most=2),
    Column("discharge_coefficient", "number", "Blank means 0.90 for gas, 0.61 for liquid.", above=0, at_most=1),
)

COMPONENTS = Table(
    "components",
    (
        *DESCRIPTIVE_COLUMNS,
        *PROCESS_COLUMNS,
        *DAMAGE_COLUMNS,
        *FLUID_OVERRIDE_COLUMNS,
        *ROW_SETTINGS,
        *CONDITION_COLUMNS,
        *CHEMISTRY_COLUMNS,
        *REVIEW_INPUTS,
        COST_FACTOR,
        ACCESS_COST,
        *TANK_COLUMNS,
        DEFAULTED_COLUMN,
    ),
    rules=(
        RowRule(
            "MISSING_VALUE",
            "diameter_mm",
            "A pipe needs a diameter. Give its bore, or its nominal or outside diameter.",
            lambda rows: rows["component_type"].eq("PIPE") & rows["diameter_mm"].isna() & rows["loop"].isna(),
        ),
        *COORDINATE_PAIR_RULES,
    ),
)
