"""Atmospheric tanks: their register columns, the subsoil and spill settings, and tank-specific results."""

from dataclasses import replace

from rbi_service.coefficients import filter_coefficient_rows, read_coefficient_table
from rbi_service.schema.core.column import YES_NO_CHOICES, YES_NO_SYNONYMS, Column, Table
from rbi_service.schema.inputs.identity import TAG

TANK_TYPES = ("TANKBOTTOM", "TANKCOURSE")
LEAK_REGIMES = ("orifice", "soil", "transition")


def _list_factor_choices(column_name: str) -> tuple[str, ...]:
    return tuple(filter_coefficient_rows("tank_factors", "input", column_name)["value"])


_TANK_MODEL = Column(
    "tank_model",
    "choice",
    "atmospheric gives a tank floor or course the tank model; vessel treats it as a pressure vessel.",
    default="vessel",
    choices=("vessel", "atmospheric"),
)
SUBSOIL_SETTINGS = (
    Column(
        "subsoil_type",
        "choice",
        "The soil under a tank floor.",
        default="fine_sand",
        choices=tuple(read_coefficient_table("tank_soils")["subsoil_type"]),
    ),
    Column("groundwater_depth_m", "number", "From a tank floor down to the water table.", default=3, at_least=0),
)
SPILL_SETTINGS = (
    Column(
        "environmental_sensitivity",
        "choice",
        "Sets the price of cleaning up after a tank.",
        default="medium",
        choices=("low", "medium", "high"),
    ),
    Column(
        "dike_escape_fraction",
        "number",
        "The share of a tank's spill that leaves the dike.",
        default=0.1,
        at_least=0,
        at_most=1,
    ),
    Column(
        "onsite_fraction",
        "number",
        "The share of that which stays in the site's soil.",
        default=0.5,
        at_least=0,
        at_most=1,
    ),
    Column(
        "offsite_fraction",
        "number",
        "The share of the rest which stays in soil, and does not reach water.",
        default=0.5,
        at_least=0,
        at_most=1,
    ),
)
TANK_SETTINGS = (_TANK_MODEL, *SUBSOIL_SETTINGS, *SPILL_SETTINGS)
"""The settings that are also columns of a tank's row. The row's value overrides the site's."""

TANK_COLUMNS = (
    *(replace(column, default=None, help=f"{column.help} Blank means the site's.") for column in TANK_SETTINGS),
    Column("course", "integer", "Which shell course of a tank; 1 is the lowest.", default=1, at_least=1, at_most=100),
    Column("course_height_m", "number", "The mean height of the courses below it.", default=2.4, above=0),
    Column(
        "riveted",
        "choice",
        "The tank is riveted, not welded.",
        default="no",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    Column(
        "api653_maintained",
        "choice",
        "The tank is maintained to API 653.",
        default="yes",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    Column(
        "settlement",
        "choice",
        "Of a tank floor, judged by API 653.",
        default="not_evaluated",
        choices=_list_factor_choices("settlement"),
    ),
    Column(
        "release_barrier",
        "choice",
        "A liner or second floor under a tank; yes is one to API 650.",
        default="no",
        choices=_list_factor_choices("release_barrier"),
        synonyms=YES_NO_SYNONYMS,
    ),
    Column(
        "tank_pad",
        "choice",
        "What a tank floor rests on.",
        default="native_soil",
        choices=_list_factor_choices("tank_pad"),
    ),
    Column(
        "tank_drainage",
        "choice",
        "Whether storm water stands at a tank's base.",
        default="good",
        choices=_list_factor_choices("tank_drainage"),
    ),
    Column(
        "floor_cathodic_protection",
        "choice",
        "Shown to work; full is to API 651.",
        default="none",
        choices=_list_factor_choices("floor_cathodic_protection"),
    ),
    Column(
        "water_bottom",
        "choice",
        "Water and sediment lie on the tank's floor.",
        default="no",
        choices=_list_factor_choices("water_bottom"),
        synonyms=YES_NO_SYNONYMS,
    ),
    Column(
        "steam_coil",
        "choice",
        "The tank has a steam coil.",
        default="no",
        choices=_list_factor_choices("steam_coil"),
        synonyms=YES_NO_SYNONYMS,
    ),
    Column(
        "water_draw",
        "choice",
        "Water is drawn off weekly, or after every receipt.",
        default="no",
        choices=_list_factor_choices("water_draw"),
        synonyms=YES_NO_SYNONYMS,
    ),
    Column(
        "floor_lining",
        "choice",
        "It lengthens a tank's first internal interval, and lowers no damage factor.",
        default="none",
        choices=("none", "thin", "reinforced"),
    ),
    Column("soil_resistivity_ohm_m", "number", "Of the soil under a tank floor.", above=0),
    Column("viscosity_cp", "number", "Of a tank's liquid. Blank means the fluid's own, or else 0.4.", above=0),
)

TANK_RESULTS = Table(
    "tank-results",
    (
        TAG,
        Column("component_type", "text"),
        Column("liquid_head_m", "number", "The liquid above the floor, or above the foot of the course.", above=0),
        Column("volume_m3", "number", "The liquid that can leak.", above=0),
        Column("soil_side_rate_mm_y", "number", "A floor's estimated corrosion from below.", at_least=0),
        Column("product_side_rate_mm_y", "number", "A floor's estimated corrosion from above.", at_least=0),
        Column("conductivity_m_day", "number", "How fast this liquid moves through the subsoil.", at_least=0),
        Column("leak_regime", "choice", "Whether the hole or the soil limits a floor's leak.", choices=LEAK_REGIMES),
        Column("leak_rate_m3_day", "number", "Through a floor's holes, or a course's small hole.", at_least=0),
        Column("leak_volume_m3", "number", "What leaks before it is found.", at_least=0),
        Column("groundwater_fraction", "number", "The share of a floor's leak that reaches groundwater.", at_least=0),
        Column("allowable_stress_mpa", "number", "A course's, as used.", above=0),
        *(
            Column(column.name, "text" if column.choices else "number", "The value used.")
            for column in (*SUBSOIL_SETTINGS, *SPILL_SETTINGS)
        ),
        Column("release_barrier", "text", "The value used."),
        Column("tank_pad", "text", "The value used."),
        Column("viscosity_cp", "number", "The value used."),
    ),
)
