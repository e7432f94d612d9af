"""The inputs that describe a flare, which the flare calculations and a site's `flares` table share."""

from collections.abc import Iterable
from dataclasses import replace

from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import STANDARD_ATMOSPHERE_KPA
from rbi_service.schema.core.column import ABSOLUTE_ZERO_C, Column, Table
from rbi_service.schema.inputs.identity import (
    COORDINATE_PAIR_RULES,
    DEFAULTED_COLUMN,
    DESCRIPTION,
    TAG,
    X_COORDINATE,
    Y_COORDINATE,
)

MAX_RECEPTORS = 5000

MASS_FLOW = Column("mass_flow_kg_s", "number", "Gas flow.", required=True, above=0)
GAS_TEMPERATURE = Column("temperature_c", "number", "Gas temperature.", required=True, above=ABSOLUTE_ZERO_C)
MOLECULAR_WEIGHT = Column("molecular_weight", "number", "Of the gas.", above=0)
LHV = Column("lhv_mj_kg", "number", "Lower heating value.", above=0)
LFL = Column("lfl_vol_pct", "number", "Lower flammable limit. Only brzustowski-sommer needs it.", above=0, at_most=100)
HEAT_CAPACITY_RATIO = Column("heat_capacity_ratio", "number", "Cp/Cv of the gas.", above=1, at_most=2)
COMPOSITION = Column(
    "composition_mol_pct",
    "mapping",
    "Mol % by name, formula or CAS number. It fills the gas properties that are blank.",
    item=Column("mol_pct", "number", "Mol %.", at_least=0),
    max_items=100,
)
STACK_HEIGHT = Column("stack_height_m", "number", "Height of the tip above the ground.", required=True, above=0)
_TIP_DIAMETER = Column("tip_diameter_m", "number", "Inside diameter of the tip.", above=0)
_WIND_SPEED = Column("wind_speed_m_s", "number", "Wind at the tip.", required=True, at_least=0, at_most=150)
RECEPTOR_HEIGHT = Column("height_m", "number", "Height above the ground.", default=0, at_least=0)
FLUX_LIMIT = Column(
    "limit_kw_m2", "number", "Highest flux allowed there. Blank means the flare's radiation limit.", above=0
)
NOISE_LIMIT = Column("limit_db", "number", "Highest noise level allowed there.", above=0)
NOISE_LIMIT_DBA = Column("limit_dba", "number", "Highest noise level allowed there.", above=0)

NEW_PLANT = Column("new_plant", "boolean", "A new plant earns no credit for its trips.", default=False)

_SOLAR_FLUX = Column(
    "solar_kw_m2", "number", "Added to every flux; 0.8 to 1.0 kW/m² is usual in full sun.", default=0, at_least=0
)

FLAME_INPUTS = (
    Column(
        "flame_model",
        "choice",
        "Where the flame's centre is put: by KOSHA D-59 7.4, or by Lee et al. 2011.",
        default="brzustowski-sommer",
        choices=("brzustowski-sommer", "tilted-flame"),
    ),
    MASS_FLOW,
    GAS_TEMPERATURE,
    _WIND_SPEED,
    MOLECULAR_WEIGHT,
    LHV,
    LFL,
    HEAT_CAPACITY_RATIO,
    COMPOSITION,
    Column("pressure_kpaa", "number", "Pressure in the tip.", default=STANDARD_ATMOSPHERE_KPA, above=0),
    Column("compressibility", "number", "Z of the gas in the tip.", default=1, above=0),
    Column("ambient_temperature_c", "number", "Air temperature.", default=15, above=ABSOLUTE_ZERO_C),
    _TIP_DIAMETER,
    Column("mach", "number", "Sizes the tip, unless its diameter is given.", default=0.5, above=0),
    Column(
        "radiant_fraction",
        "number",
        "Share of the heat that is radiated. Blank means the model's own.",
        above=0,
        at_most=1,
    ),
    Column(
        "radiant_gas",
        "choice",
        "Takes the radiant fraction from this gas's measurements.",
        choices=tuple(read_coefficient_table("radiant_fraction")["gas"].unique()),
    ),
    Column(
        "transmissivity_model",
        "choice",
        "How the air absorbs radiation.",
        default="fixed",
        choices=("fixed", "humidity"),
    ),
    Column("transmissivity", "number", "For the fixed model.", default=1, above=0, at_most=1),
    Column("relative_humidity_pct", "number", "For the humidity model.", above=0, at_most=100),
    _SOLAR_FLUX,
    Column(
        "radiation_limit_kw_m2",
        "number",
        "Sun included. Blank means 4.652 kW/m², or 4.73 kW/m² for tilted-flame.",
        above=0,
    ),
)

RADIATION_INPUTS = (
    *(replace(column, required=True) if column is _TIP_DIAMETER else column for column in FLAME_INPUTS),
    STACK_HEIGHT,
    Column("wind_from_deg", "number", "Where the wind comes from, clockwise from north.", at_least=0, at_most=360),
    Column(
        "levels_kw_m2",
        "list",
        "The fluxes for which zones are drawn.",
        default=read_coefficient_table("radiation_limits")["level_kw_m2"].tolist(),
        item=Column("level_kw_m2", "number", "A flux, sun included.", above=0),
        max_items=20,
    ),
)

_SOURCE_MODEL = Column(
    "source_model",
    "choice",
    "The flame as one radiating point, as in KOSHA D-59, or as a line of 50.",
    default="point",
    choices=("point", "multi-point"),
)
_WAYNE_MODEL_COLUMNS = {
    "transmissivity_model": Column(
        "transmissivity_model",
        "choice",
        "How the air absorbs radiation.",
        default="fixed",
        choices=("fixed", "humidity", "wayne"),
    ),
    "relative_humidity_pct": Column(
        "relative_humidity_pct", "number", "For the humidity and wayne models.", above=0, at_most=100
    ),
}
DETAILED_RADIATION_INPUTS = (
    *(_WAYNE_MODEL_COLUMNS.get(column.name, column) for column in RADIATION_INPUTS),
    _SOURCE_MODEL,
)
"""`RADIATION_INPUTS`, plus the models that can rate a stack but cannot size one."""
SITE_RADIATION_INPUTS = tuple(
    replace(column, default=0.9) if column is _SOLAR_FLUX else column for column in DETAILED_RADIATION_INPUTS
)
"""`DETAILED_RADIATION_INPUTS` with full sun as the default, because the radiation limits include the solar flux."""
SURFACE_NORMAL = Column(
    "normal",
    "list",
    "The way a flat surface faces: east, north and up. It changes only the flux in the given wind.",
    item=Column("part", "number", "East, north or up."),
    max_items=3,
)

SPECTRUM_SOURCE_INPUTS = (
    Column(
        "flare_type",
        "choice",
        "Sets the combustion noise.",
        default="elevated",
        choices=tuple(read_coefficient_table("flare_sound_power")["flare_type"]),
    ),
    Column(
        "sound_power_db",
        "list",
        "The vendor's nine unweighted octave levels, 31.5 to 8000 Hz, re 1 pW. They replace the combustion estimate.",
        item=Column("band_db", "number", "A sound power level.", at_least=0, at_most=250),
        max_items=len(read_coefficient_table("flare_octave_bands")),
    ),
    Column("combustion_peak_hz", "number", "Where the estimated combustion noise peaks.", default=250, above=0),
    Column("relief_pressure_kpaa", "number", "At the inlet of the relief device. It adds jet noise.", above=0),
    Column(
        "jet_peak_hz",
        "number",
        "Where the jet noise peaks. Blank means that it follows from the choked throat.",
        above=0,
    ),
    Column(
        "jet_attenuation_db", "number", "What the header or a silencer takes from the jet noise.", default=0, at_least=0
    ),
)
SPECTRUM_PATH_INPUTS = (
    Column("ambient_temperature_c", "number", "Air temperature.", default=15, above=ABSOLUTE_ZERO_C),
    Column("relative_humidity_pct", "number", "Of the air.", default=70, above=0, at_most=100),
    Column("ambient_pressure_kpaa", "number", "Air pressure.", default=STANDARD_ATMOSPHERE_KPA, above=0),
    Column("ground_reflection_db", "number", "Added to every level; 3 is hard ground.", default=3, at_least=0),
    Column(
        "levels_dba",
        "list",
        "The noise levels for which zones are drawn.",
        default=[],
        item=Column("level_dba", "number", "A noise level.", above=0, at_most=200),
        max_items=20,
    ),
)

LETDOWN_INPUTS = (
    Column("relief_pressure_kpaa", "number", "Pressure at the inlet of the relief device.", required=True, above=0),
    Column("ambient_pressure_kpaa", "number", "Air pressure.", default=STANDARD_ATMOSPHERE_KPA, above=0),
    Column(
        "levels_db",
        "list",
        "The noise levels for which zones are drawn.",
        default=[],
        item=Column("level_db", "number", "A noise level.", above=0, at_most=200),
        max_items=20,
    ),
)

SETTING_BY_FLARE_INPUT = {
    "wind_speed_m_s": "wind_speed_m_s",
    "ambient_temperature_c": "ambient_temperature_c",
    "ambient_pressure_kpaa": "atmospheric_pressure_kpa",
    "levels_db": "noise_levels_db",
}
"""The site setting that supplies each of these inputs where a flare's row is blank."""


def _adapt_to_site_table(columns: Iterable[Column]) -> Iterable[Column]:
    """Yield `columns` as the `flares` table declares them: optional where the site can supply or omit the value."""
    for column in columns:
        if setting_name := SETTING_BY_FLARE_INPUT.get(column.name):
            yield replace(
                column, required=False, default=None, help=f"{column.help} Blank means the site's {setting_name}."
            )
        elif column.name == "relief_pressure_kpaa":
            yield replace(column, required=False, help=f"{column.help} Without it there is no jet noise.")
        elif column in (MASS_FLOW, GAS_TEMPERATURE):
            yield replace(
                column, required=False, help=f"{column.help} Without a flow, the relief devices give the gas."
            )
        else:
            yield column


_SITE_SPECTRUM_COLUMNS = (
    *(column for column in SPECTRUM_SOURCE_INPUTS if column.name != "relief_pressure_kpaa"),
    *(column for column in SPECTRUM_PATH_INPUTS if column.name == "ground_reflection_db"),
)
"""The columns that are read only if the site's `noise_model` is `spectrum`."""

FLARES = Table(
    "flares",
    (
        TAG,
        DESCRIPTION,
        X_COORDINATE,
        Y_COORDINATE,
        *_adapt_to_site_table((*SITE_RADIATION_INPUTS, *LETDOWN_INPUTS)),
        NEW_PLANT,
        *_SITE_SPECTRUM_COLUMNS,
        DEFAULTED_COLUMN,
    ),
    rules=COORDINATE_PAIR_RULES,
    max_rows=100,
)

RECEPTORS = Table(
    "receptors",
    (TAG, DESCRIPTION, X_COORDINATE, Y_COORDINATE, RECEPTOR_HEIGHT, FLUX_LIMIT, NOISE_LIMIT, DEFAULTED_COLUMN),
    rules=COORDINATE_PAIR_RULES,
    max_rows=MAX_RECEPTORS,
)
