"""The settings of a site or a run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from rbi_service.coefficients import read_coefficient_table
from rbi_service.schema.core.column import ABSOLUTE_ZERO_C, Column, Table
from rbi_service.schema.inputs.frequencies import BUILT_IN_FREQUENCY_TABLES
from rbi_service.schema.inputs.plume import FIXED_ENDPOINTS, MAX_EXPOSURE, ROUGHNESS, WEATHER_PRESET
from rbi_service.schema.inputs.tanks import TANK_SETTINGS
from rbi_service.schema.inputs.work_costs import INSPECTION_COSTS

PROBABILITY_CATEGORIES = (1, 2, 3, 4, 5)
CONSEQUENCE_CATEGORIES = ("A", "B", "C", "D", "E")
RISK_LEVELS = ("low", "medium", "medium_high", "high")


OWNER_COSTS = (
    Column(
        "equipment_cost_per_m2", "number", "Cost of replacing equipment in the damaged area.", default=6000, at_least=0
    ),
    Column("production_cost_per_day", "number", "Production lost in a day of outage.", default=100_000, at_least=0),
    Column(
        "population_density_per_m2", "number", "People in the unit, averaged over time.", default=0.0005, at_least=0
    ),
    Column("injury_cost_per_person", "number", "Cost of one serious injury.", default=5_000_000, at_least=0),
    Column("cleanup_cost_per_m3", "number", "Cost of cleaning up spilt liquid.", default=6000, at_least=0),
)
"""The standard leaves these to the owner, so their defaults are placeholders."""

ROW_SETTINGS = (
    *OWNER_COSTS,
    Column("repair_cost_factor", "number", "Rise in repair prices since 2001.", default=1, at_least=0),
    Column("outage_factor", "number", "Multiplies the standard's days of repair.", default=1, at_least=0),
    Column("atmospheric_pressure_kpa", "number", "Air pressure at the site.", default=101.325, above=0),
)
"""The settings that are also register columns. A component's value overrides the site's."""


PLAN_SETTINGS = (
    Column("plan_horizon_days", "integer", "How far ahead the plan looks.", default=3652, at_least=1, at_most=36_525),
    Column(
        "risk_target_m2_per_year",
        "number",
        "The area risk that the plan holds each component to. Null switches it off.",
        default=3.716,
        nullable=True,
        above=0,
    ),
    Column(
        "financial_risk_target_per_year",
        "number",
        "The financial risk that it holds each to. Null switches it off.",
        nullable=True,
        above=0,
    ),
    Column(
        "pof_target_per_year",
        "number",
        "The highest probability of failure, whatever the consequence. Null switches it off.",
        default=3.06e-2,
        nullable=True,
        above=0,
    ),
    Column("df_target", "number", "The highest damage factor. Null switches it off.", nullable=True, above=0),
    Column(
        "min_df_limit", "number", "A risk target never asks for a damage factor below this.", default=10, at_least=0
    ),
    Column(
        "thickness_margin_mm",
        "number",
        "The wall is measured before it comes this near its minimum.",
        default=0,
        at_least=0,
    ),
    Column("apply_code_intervals", "boolean", "False where RBI may replace the codes' intervals.", default=True),
)

DAMAGE_SETTINGS = (
    Column(
        "inspection_credit",
        "choice",
        "Which inspections of a wall earn credit. all can lower a damage factor 25-fold.",
        default="since_baseline",
        choices=("since_baseline", "all"),
    ),
    Column(
        "min_thickness_basis",
        "choice",
        "Where no minimum wall is given: the wall less its allowance, or what the design pressure needs.",
        default="allowance",
        choices=("allowance", "design"),
    ),
)

PLUME_SETTINGS = (
    Column("plumes", "boolean", "False leaves out toxic distances, and the toxic risk at receptors.", default=True),
    Column(
        "toxic_endpoint",
        "choice",
        "The concentration to which a toxic distance runs. planning is ERPG-2, else AEGL-2, else a tenth of the IDLH.",
        default="planning",
        choices=FIXED_ENDPOINTS,
    ),
    replace(
        WEATHER_PRESET,
        name="plume_weather",
        help="The weather of a toxic distance: worst-case is class F at 1.5 m/s, and alternative is D at 3 m/s.",
    ),
    ROUGHNESS,
    MAX_EXPOSURE,
)

EQUIPMENT_SETTINGS = (
    Column(
        "equivalent_cost_per_m2",
        "number",
        "Turns money into area, so that valves, tanks and bundles rank beside components.",
        default=8500,
        above=0,
    ),
    *TANK_SETTINGS,
)

_MATRIX_CELL_FIELDS = (
    Column("probability_category", "integer", "The cell's row.", required=True, at_least=1, at_most=5),
    Column("consequence_category", "choice", "Its column.", required=True, choices=CONSEQUENCE_CATEGORIES),
    Column("risk_level", "choice", "Its level.", required=True, choices=RISK_LEVELS),
)

SITE_SETTINGS = Table(
    "settings",
    (
        Column(
            "method",
            "choice",
            "The edition of the consequence method.",
            default="api581-2016",
            choices=tuple(BUILT_IN_FREQUENCY_TABLES),
        ),
        Column("frequency_table", "text", "The name of a frequency table. Blank means the method's own."),
        Column("rank_by", "choice", "The risk that sets the rank.", default="area", choices=("area", "financial")),
        Column(
            "timezone",
            "text",
            'The IANA time zone, as in "Asia/Seoul", that gives the site its today. Blank means the server\'s.',
        ),
        *ROW_SETTINGS,
        Column("management_factor", "number", "Multiplies every probability of failure.", above=0, at_most=1e6),
        Column(
            "management_score",
            "number",
            "The management audit's score, which gives the factor if that is blank.",
            at_least=0,
            at_most=1000,
        ),
        *DAMAGE_SETTINGS,
        *PLAN_SETTINGS,
        INSPECTION_COSTS,
        Column(
            "risk_matrix",
            "list",
            "The risk level of each of the 25 cells.",
            default=read_coefficient_table("risk_matrix").to_dict("records"),
            item=Column("cell", "object", "One cell of the matrix.", fields=_MATRIX_CELL_FIELDS),
            max_items=25,
        ),
        Column(
            "wind_speed_m_s",
            "number",
            "Wind at a flare that has none of its own.",
            default=8.9,
            at_least=0,
            at_most=150,
        ),
        Column(
            "noise_model",
            "choice",
            "spectrum is combustion and jet noise, less the air's absorption; every level and limit is then in dB(A). "
            "vent is the jet noise of KOSHA D-59 alone, in dB.",
            default="spectrum",
            choices=("vent", "spectrum"),
        ),
        Column(
            "noise_levels_db",
            "list",
            "The levels for which noise zones are drawn; in dB(A) under the spectrum model.",
            default=[115, 100, 85, 70],
            item=Column("level_db", "number", "A noise level.", above=0, at_most=200),
            max_items=20,
        ),
        Column("ambient_temperature_c", "number", "Air temperature.", default=15, above=ABSOLUTE_ZERO_C, at_most=100),
        Column("origin_lat", "number", "Latitude of the plot plan's origin.", at_least=-90, at_most=90),
        Column("origin_lon", "number", "Longitude of the plot plan's origin.", at_least=-180, at_most=180),
        Column(
            "place_by_unit",
            "boolean",
            "A component without coordinates takes the centre of its unit's placed components, as an assumption.",
            default=False,
        ),
        *PLUME_SETTINGS,
        *EQUIPMENT_SETTINGS,
    ),
    key=(),
)

RUN_DATES = (
    Column("rbi_date", "date", "The day for which risk is assessed. Blank means the day of the run."),
    Column("plan_date", "date", "The end of the plan. Blank means plan_horizon_days after rbi_date."),
)
"""The settings that only a run may have. On a site they would fix the date of every scheduled run."""

RUN_SETTINGS = Table("settings", (*SITE_SETTINGS.columns, *RUN_DATES), key=())


@dataclass(frozen=True)
class Settings:
    """Validated settings as JSON values, with dates as ISO text. `rbi_date` is always present.

    `supplied_values` is separate from the defaults, because the use of a default is reported.
    """

    supplied_values: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        if name in self.supplied_values:
            return self.supplied_values[name]
        if name == "frequency_table":
            return self["method"]
        if name == "plan_date":
            return (date.fromisoformat(self["rbi_date"]) + timedelta(self["plan_horizon_days"])).isoformat()
        return RUN_SETTINGS[name].default

    def get_effective_values(self) -> dict[str, Any]:
        """Return the value of every setting, whether supplied or default."""
        return {column.name: self[column.name] for column in RUN_SETTINGS}
