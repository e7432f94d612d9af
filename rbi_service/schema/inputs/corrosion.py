"""The register columns that describe a process stream, for estimated corrosion rates and the damage review."""

from typing import Any

from rbi_service.coefficients import filter_coefficient_rows, read_coefficient_table, read_name_aliases
from rbi_service.schema.core.column import YES_NO_CHOICES, YES_NO_SYNONYMS, Column
from rbi_service.schema.inputs.mechanism_columns import REVIEW_TRIGGER_INPUTS
from rbi_service.schema.inputs.mechanisms import MECHANISM_ENTRIES

SERVICES = tuple(read_coefficient_table("corrosion_service_names")["service"])
MATERIAL_CLASSES = tuple(read_coefficient_table("material_classes")["material_class"])
CRACKING_MECHANISMS = tuple(name for name, entry in MECHANISM_ENTRIES.items() if entry.family == "cracking")


def _list_soil_choices(column_name: str) -> Any:
    return filter_coefficient_rows("corrosion_soil", "input", column_name)["value"]


LOOP_COLUMN = Column("loop", "text", "Its corrosion loop, from which it takes every value that it lacks.")
SERVICE_COLUMN = Column(
    "service",
    "choice",
    "The kind of stream, whose typical chemistry fills the blanks.",
    choices=SERVICES,
    synonyms=read_name_aliases("corrosion_service_names"),
)

CONDITION_COLUMNS = (
    LOOP_COLUMN,
    SERVICE_COLUMN,
    Column(
        "material_class",
        "choice",
        "Its alloy, for corrosion and cracking. Blank follows from material.",
        choices=MATERIAL_CLASSES,
    ),
    Column("velocity_m_s", "number", "The highest velocity; of the vapour, in two-phase flow.", at_least=0),
    Column("pwht", "choice", "Whether its welds were heat treated.", choices=YES_NO_CHOICES, synonyms=YES_NO_SYNONYMS),
    Column(
        "inhibitor_efficiency_pct",
        "number",
        "The proven effect of inhibitor or glycol on CO2 corrosion.",
        at_least=0,
        at_most=99,
    ),
    Column("soil", "choice", "How corrosive the soil is, if it is buried.", choices=tuple(_list_soil_choices("soil"))),
    Column(
        "cathodic_protection",
        "choice",
        "Of a buried item. Blank means none.",
        choices=tuple(_list_soil_choices("cathodic_protection")),
    ),
    Column(
        "soil_coating",
        "choice",
        "Of a buried item. Blank means unknown.",
        choices=tuple(_list_soil_choices("soil_coating")),
    ),
    Column("survey_start_date", "date", "When its first thickness survey begins, past or future.", may_be_future=True),
)

CHEMISTRY_COLUMNS = (
    Column(
        "water_present",
        "choice",
        "Liquid water, first condensation included.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    Column("ph", "number", "Of the water.", at_least=0, at_most=14),
    Column("chloride_ppm", "number", "In the water, by mass, after any evaporation.", at_least=0, at_most=1e6),
    Column("h2s_water_ppm", "number", "In the water, by mass.", at_least=0, at_most=1e6),
    Column("nh4hs_wt_pct", "number", "Ammonium bisulfide in the water.", at_least=0, at_most=100),
    Column("hcl_present", "choice", "HCl itself, not brine.", choices=YES_NO_CHOICES, synonyms=YES_NO_SYNONYMS),
    Column(
        "oxygen_present",
        "choice",
        "Air or oxidants; over 50 ppb in water.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    Column(
        "water_system",
        "choice",
        "Cooling or utility water. open and closed are untreated.",
        choices=("treated", "open", "closed", "sea"),
    ),
    Column("ryznar_index", "number", "Of untreated water. Blank earns no credit for scale.", at_least=0, at_most=20),
    Column("sulfur_wt_pct", "number", "Of this stream, not of the whole crude.", at_least=0, at_most=100),
    Column("tan_mg_koh_g", "number", "The acid number of this stream.", at_least=0),
    Column("h2s_mol_pct", "number", "In the gas.", at_least=0, at_most=100),
    Column("co2_mol_pct", "number", "In the gas.", at_least=0, at_most=100),
    Column("h2_partial_pressure_kpa", "number", "Absolute.", at_least=0),
    Column(
        "hydrocarbon_cut",
        "choice",
        "gas_oil boils above about 220 °C, and is what a blank means.",
        choices=("naphtha", "gas_oil"),
    ),
    Column("h2so4_wt_pct", "number", "The strength of the acid.", at_least=0, at_most=100),
    Column("hf_wt_pct", "number", "The strength of the acid.", at_least=0, at_most=100),
    Column("naoh_wt_pct", "number", "The strength of the caustic.", at_least=0, at_most=100),
    Column(
        "amine_type",
        "choice",
        "A gas-treating amine, not a neutraliser.",
        choices=("mea", "dea", "mdea", "dipa", "dga", "other"),
    ),
    Column("amine_state", "choice", "Enter lean for an item that sees both.", choices=("lean", "rich", "fresh")),
    Column("amine_wt_pct", "number", "The strength of the amine.", at_least=0, at_most=100),
    Column("hsas_wt_pct", "number", "Heat-stable amine salts.", at_least=0, at_most=100),
    Column("amine_loading_mol_mol", "number", "Acid gas for each mole of amine.", at_least=0, at_most=2),
    Column("cyanide_present", "choice", "Cyanide in the water.", choices=YES_NO_CHOICES, synonyms=YES_NO_SYNONYMS),
    Column("carbonate_ppm", "number", "In the water, by mass.", at_least=0, at_most=1e6),
)
"""A value in any of these columns, or a `service`, triggers the screening of its row."""

_CRACK_COLUMNS = (
    Column(
        "cracks_found",
        "list",
        "The mechanisms whose cracks or attack have been found, as in ssc;hic_h2s.",
        item=Column("mechanism", "choice", "A cracking mechanism, or htha.", choices=(*CRACKING_MECHANISMS, "htha")),
        max_items=len(CRACKING_MECHANISMS) + 1,
    ),
    Column(
        "cracks_repaired",
        "choice",
        "Whether all of those have been repaired.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
)

REVIEW_INPUTS = (*_CRACK_COLUMNS, *REVIEW_TRIGGER_INPUTS)
"""A value in any of these columns triggers the damage review of its row, as screening also does."""
