"""Relief valves as ranked items: their columns in `relief-devices`, their tests, and valve-specific results."""

from rbi_service.coefficients import read_coefficient_table
from rbi_service.schema.core.column import YES_NO_CHOICES, YES_NO_SYNONYMS, Column, Table
from rbi_service.schema.inputs.damage import GRADES
from rbi_service.schema.inputs.identity import CMMS_ID, DEFAULTED_COLUMN, DESCRIPTION, TAG
from rbi_service.schema.inputs.work_costs import COST_FACTOR

VALVE_TYPE = "PRD"
SEVERITIES = ("mild", "moderate", "severe")
SERVICE_CONDITIONS = ("vibration", "pulsation", "frequent_lifting", "chatter")
VALVE_ACTIONS = ("none", "overhaul", "replace")
"""The actions after a test, in ascending order of effect."""


PROTECTED_COMPONENTS = Column(
    "protected_components",
    "list",
    "Tags or equipment of the register, as in V-101;E-101. It has the valve ranked.",
    item=Column("name", "text", "A component's tag, or its equipment."),
)
_DISCHARGE_COLUMN = Column(
    "discharge",
    "choice",
    "Where it discharges. Blank means flare if any of its loads goes to one, else atmosphere.",
    choices=tuple(read_coefficient_table("valve_discharge")["discharge"]),
)

PER_VALVE_COLUMNS = (
    PROTECTED_COMPONENTS,
    DESCRIPTION,
    CMMS_ID,
    Column(
        "valve_type",
        "choice",
        "The kind of device.",
        default="conventional",
        choices=tuple(read_coefficient_table("valve_types")["valve_type"]),
    ),
    Column(
        "service_severity",
        "choice",
        "mild is clean; severe is fouling or corrosive.",
        default="moderate",
        choices=SEVERITIES,
    ),
    Column("leak_severity", "choice", "The same, for leakage. Blank means service_severity.", choices=SEVERITIES),
    _DISCHARGE_COLUMN,
    Column(
        "soft_seat", "choice", "It has a soft seat.", default="no", choices=YES_NO_CHOICES, synonyms=YES_NO_SYNONYMS
    ),
    Column(
        "service_conditions",
        "list",
        f"Those that shorten its life, of: {', '.join(SERVICE_CONDITIONS)}.",
        item=Column("condition", "choice", "A condition.", choices=SERVICE_CONDITIONS),
    ),
    Column("in_service_date", "date", "When it entered service. Blank means 30 years ago."),
    Column(
        "max_interval_y", "number", "A legal or company test interval. Blank means API 510's.", above=0, at_most=100
    ),
    Column("orifice_area_mm2", "number", "Its effective area. Blank means that of the orifice letter.", above=0),
    Column(
        "orifice", "choice", "The API 526 letter.", choices=tuple(read_coefficient_table("valve_orifices")["orifice"])
    ),
    Column("total_orifice_area_mm2", "number", "Of all devices in service in parallel, this one included.", above=0),
    Column("rated_capacity_kg_s", "number", "For the cost of a leak. Blank means its largest load.", above=0),
    Column("inlet_nps", "number", "The nominal size of its inlet, in inches.", default=2, above=0),
    Column("fluid_cost_per_kg", "number", "The worth of what leaks through it.", default=0.5, at_least=0),
    Column("shutdown_days", "number", "The outage to repair a leak.", default=1, at_least=0),
    Column(
        "leak_tolerated",
        "choice",
        "A small leak needs no shutdown.",
        default="yes",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    Column("leak_environment_cost", "number", "What a leak costs in clean-up or fines.", default=0, at_least=0),
    COST_FACTOR,
)
"""The columns that describe the valve itself. Their values may be on any of the valve's rows."""

PER_LOAD_COLUMNS = (
    Column(
        "demand_case",
        "choice",
        "Sets the demand rate. Blank follows from the cause.",
        choices=tuple(read_coefficient_table("valve_demands")["demand_case"]),
    ),
    Column(
        "demand_rate_per_year",
        "number",
        "How often it is called on, after any credit for trips. Blank means the case's.",
        above=0,
    ),
    Column(
        "overpressure_kpag",
        "number",
        "Reached if the valve stays shut. Blank means four times the design pressure.",
        above=0,
    ),
    Column("back_pressure_kpag", "number", "At its outlet, for the capacity check.", default=0, at_least=0),
    Column("compressibility", "number", "Z of the gas, for the capacity check.", default=1, above=0),
)

_TEST_COLUMNS = (
    TAG,
    Column("date", "date", "The day of the test or overhaul.", required=True),
    Column(
        "effectiveness",
        "choice",
        "A: bench test as received. B: after cleaning, or in place. C: a look inside. A pass of D or E earns nothing.",
        default="E",
        choices=GRADES,
    ),
    Column("result", "choice", "Whether it opened, as found. Plugged piping is a fail.", choices=("pass", "fail")),
    Column(
        "pop_pressure_kpag",
        "number",
        "As found. Over 1.1 times the set pressure needs an overhaul, and over 1.3 times is a fail.",
        above=0,
    ),
    Column(
        "set_pressure_kpag",
        "number",
        "That of the day, if the valve has been set otherwise since. Blank means the valve's.",
        above=0,
    ),
    Column("leaked", "boolean", "Whether it leaked, as found. Blank means that this was not tested."),
    Column(
        "action",
        "choice",
        "What was done afterwards. Only these make a valve new.",
        default="none",
        choices=VALVE_ACTIONS,
    ),
    Column("note", "text", "Free text."),
)
VALVE_TESTS = Table(
    "valve-tests",
    (*_TEST_COLUMNS, DEFAULTED_COLUMN),
    key=tuple(column.name for column in _TEST_COLUMNS),
    match_columns=("tag", "date"),
    has_row_ids=True,
    merges_duplicates=True,
    foreign_key=("tag", "relief-devices"),
    max_rows=1_000_000,
)

_GOVERNING_COMPONENT = Column(
    "governing_component", "text", "The protected component whose burst is the greatest risk."
)
VALVE_RESULTS = Table(
    "valve-results",
    (
        TAG,
        Column("age_y", "number", "Since it was new or overhauled.", at_least=0),
        Column("open_life_y", "number", "The Weibull life for failing to open, after its tests.", above=0),
        Column("leak_life_y", "number", "The Weibull life for leaking, after its tests.", above=0),
        Column("fail_on_demand_probability", "number", "That it stays shut when called on today.", at_least=0),
        Column("leak_probability", "number", "That it has begun to leak by today.", at_least=0),
        Column("leak_cost", "number", "Lost fluid, outage and repair.", at_least=0),
        Column("leak_risk_per_year", "number", "The leak's probability times its cost.", at_least=0),
        Column("orifice_area_mm2", "number", "The value used.", above=0),
        _GOVERNING_COMPONENT,
        Column("code_test_date", "date", "When its interval asks for a test."),
        Column(
            "protected_tags",
            "list",
            "The components that its names match.",
            item=Column("name", "text", "A component's tag, or its equipment."),
        ),
        Column(
            "protected_not_found",
            "list",
            "The names that match nothing.",
            item=Column("name", "text", "A component's tag, or its equipment."),
        ),
        Column("set_pressure_kpag", "number", "The value used."),
        Column("valve_type", "text", "The value used."),
        Column("service_severity", "text", "The value used."),
        Column("discharge", "text", "The value used."),
    ),
)

VALVE_LOADS = Table(
    "valve-loads",
    (
        TAG,
        Column("cause", "text"),
        Column("group", "text"),
        Column("demand_case", "text"),
        Column("demand_rate_per_year", "number", "The value used.", above=0),
        Column("required_area_mm2", "number", "By API 520, for gas.", above=0),
        _GOVERNING_COMPONENT,
        Column("overpressure_kpag", "number", "What that component reaches if the valve stays shut.", above=0),
        Column("burst_probability", "number", "That it then bursts.", at_least=0),
        Column("pof_per_year", "number", "How often this load bursts it.", at_least=0),
        Column("consequence_area_m2", "number"),
        Column("equivalent_area_m2", "number"),
        Column("financial_consequence", "number"),
        Column("counted", "boolean", "False if another valve's load stands for the same event in the totals."),
    ),
    key=("tag", "cause", "group"),
)

VALVE_CHECKS = Table(
    "valve-checks",
    (TAG, Column("code", "text"), Column("subject", "text"), Column("value", "number"), Column("limit", "number")),
    key=(),
)
"""The failed checks, from which the run's findings are built."""
