"""The inputs that describe a toxic release and its weather."""

from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import STANDARD_ATMOSPHERE_KPA
from rbi_service.schema.core.column import ABSOLUTE_ZERO_C, Column
from rbi_service.schema.inputs.flares import MAX_RECEPTORS

SUBSTANCES: tuple[str, ...] = tuple(read_coefficient_table("plume_substances")["substance"])
FIXED_ENDPOINTS = ("erpg-1", "erpg-2", "erpg-3", "aegl-1", "aegl-2", "aegl-3", "idlh", "rmp", "planning")
LETHAL_ENDPOINTS = {"lethal-1": 0.01, "lethal-50": 0.5}
"""The probability of death at each lethal endpoint."""
DEFAULT_ENDPOINTS = ("erpg-1", "erpg-2", "erpg-3", "aegl-2", "idlh", *LETHAL_ENDPOINTS)

NEAR_FIELD_M, FAR_FIELD_M, MAX_PLUME_DISTANCE_M = 100, 10_000, 50_000
"""The model overestimates within `NEAR_FIELD_M`, extrapolates beyond `FAR_FIELD_M`, and stops at the maximum."""
DEFAULT_LIQUID_HEAT_CAPACITY_KJ_KG_K = 2.0

WEATHER_PRESET = Column(
    "weather",
    "choice",
    "Fills the stability, wind and air temperature: worst-case is F, 1.5 m/s, 25 °C; alternative is D, 3 m/s, 25 °C.",
    default="worst-case",
    choices=tuple(read_coefficient_table("plume_weather")["preset"]),
)
STABILITY = Column(
    "stability",
    "choice",
    "Pasquill class, from A (a sunny day) to F (a clear night).",
    choices=tuple(read_coefficient_table("plume_stability")["stability"]),
)
PLUME_WIND_SPEED = Column(
    "wind_speed_m_s", "number", "Less than 1 m/s at 10 m is raised to that.", at_least=0, at_most=40
)
WIND_FROM = Column(
    "wind_from_deg", "number", "Where the wind comes from, clockwise from north.", default=270, at_least=0, at_most=360
)
ROUGHNESS = Column(
    "roughness_m",
    "number",
    "Of the ground: open country is 0.03 m, a plant or suburb 0.3 m, a town 1 m.",
    default=0.03,
    at_least=0.0001,
    at_most=1,
)
MAX_EXPOSURE = Column("max_exposure_s", "number", "The longest that anyone stays in the cloud.", default=1800, above=0)

RELEASE_INPUTS = (
    Column(
        "substance",
        "text",
        f"One of {', '.join(SUBSTANCES)}; or any other name, with its molecular weight.",
        required=True,
    ),
    Column(
        "phase",
        "choice",
        "As stored. Two-phase is taken as liquid.",
        required=True,
        choices=("gas", "liquid", "two-phase"),
        synonyms={"vapor": "gas", "vapour": "gas"},
    ),
    Column("temperature_c", "number", "As stored. Blank means the air's.", above=ABSOLUTE_ZERO_C),
    Column(
        "rate_kg_s",
        "number",
        "Of the whole stream. Give this or a hole; with neither, the mass escapes over the duration.",
        above=0,
    ),
    Column("hole_diameter_mm", "number", "With a pressure, it gives the rate.", above=0),
    Column("pressure_kpag", "number", "Behind the hole.", at_least=-STANDARD_ATMOSPHERE_KPA),
    Column("duration_s", "number", "Until the leak is stopped.", above=0),
    Column(
        "mass_kg",
        "number",
        "Of the whole stream. Given alone, a gas escapes in ten minutes and a pool forms at once.",
        above=0,
    ),
    Column("mass_fraction", "number", "Of the substance in the stream.", default=1, above=0, at_most=1),
    Column("stream_molecular_weight", "number", "Needed for a gas that is not all this substance.", above=0),
    Column(
        "discharge_coefficient", "number", "Of a hole. Blank means 0.90 for gas, 0.61 for liquid.", above=0, at_most=1
    ),
    Column("heat_capacity_ratio", "number", "Cp/Cv of a gas behind a hole.", default=1.4, above=1, at_most=2),
    Column("bund_area_m2", "number", "Limits a pool.", above=0),
)

SUBSTANCE_PROPERTY_INPUTS = (
    Column("molecular_weight", "number", "Of the substance. Blank means the table's.", above=0),
    Column("boiling_point_c", "number", "Needed for a liquid. Blank means the table's.", above=ABSOLUTE_ZERO_C),
    Column("latent_heat_kj_kg", "number", "Needed for a liquid. Blank means the table's.", above=0),
    Column("liquid_heat_capacity_kj_kg_k", "number", "Blank means the table's, or else 2 kJ/(kg·K).", above=0),
    Column(
        "liquid_density_kg_m3",
        "number",
        "Needed for a pool, or a liquid behind a hole. Blank means the table's.",
        above=0,
    ),
    Column(
        "probit",
        "object",
        "Y = a + b·ln(cⁿ·t), for ppm and minutes. Blank means the table's.",
        fields=(
            Column("a", "number", "The constant.", required=True),
            Column("b", "number", "The slope.", required=True, above=0),
            Column("n", "number", "The power of the concentration.", required=True, above=0),
        ),
    ),
)

ATMOSPHERE_INPUTS = (
    WEATHER_PRESET,
    STABILITY,
    PLUME_WIND_SPEED,
    Column("ambient_temperature_c", "number", "Air temperature.", at_least=-60, at_most=60),
    WIND_FROM,
    Column("wind_height_m", "number", "Where the wind was measured.", default=10, at_least=0.5, at_most=100),
    ROUGHNESS,
    Column("ambient_pressure_kpaa", "number", "Air pressure.", default=STANDARD_ATMOSPHERE_KPA, above=0),
    Column(
        "averaging_time_s",
        "number",
        "Of the concentration. Give 1 for peak readings.",
        default=600,
        above=0,
        at_most=3600,
    ),
    MAX_EXPOSURE,
)

CUSTOM_ENDPOINT_PPM = Column("concentration_ppm", "number", "By volume.", above=0, at_most=1e6)
OUTPUT_OPTIONS = (
    Column(
        "endpoints",
        "list",
        f"The zones to draw: {', '.join((*FIXED_ENDPOINTS, *LETHAL_ENDPOINTS))}; or your own in ppm, as in alarm:100. "
        "Blank means the usual ones that the substance has.",
        item=Column("endpoint", "any", 'A name, or an object such as {"name": "alarm", "concentration_ppm": 100}.'),
        max_items=20,
    ),
    Column(
        "distances_m",
        "list",
        "Where the centreline is wanted.",
        default=[50, 100, 200, 500, 1000, 2000, 5000, 10000],
        item=Column("distance_m", "number", "Downwind of the source.", at_least=0, at_most=MAX_PLUME_DISTANCE_M),
        max_items=1000,
    ),
    Column(
        "receptors",
        "list",
        "Places that matter.",
        fields=(
            Column("name", "text", "What the place is called.", required=True),
            Column("east_m", "number", "East of the source.", required=True),
            Column("north_m", "number", "North of the source.", required=True),
        ),
        max_items=MAX_RECEPTORS,
    ),
)
