"""The tables of exchanger bundles, of their history, and of bundle-specific results."""

from rbi_service.coefficients import read_coefficient_table
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.inputs.damage import GRADES
from rbi_service.schema.inputs.identity import CMMS_ID, DEFAULTED_COLUMN, DESCRIPTION, TAG
from rbi_service.schema.inputs.materials import find_tube_material
from rbi_service.schema.inputs.work_costs import COST_FACTOR

BUNDLE_TYPE = "BUNDLE"
_BUNDLE_ACTIONS = tuple(read_coefficient_table("bundle_actions")["action"])
LIFE_BASES = ("supplied", "mttf", "history", "assumed")


class _TubeMaterialColumn(Column):
    """A column whose values are matched like a component's material, so that SA-179 equals A179."""

    def find_choice(self, text: str) -> str | None:
        return find_tube_material(text)


BUNDLES = Table(
    "bundles",
    (
        TAG,
        Column("unit", "text", "The process unit."),
        Column("equipment", "text", "The exchanger that holds it."),
        DESCRIPTION,
        CMMS_ID,
        Column("in_service_date", "date", "When the first bundle in its history entered service.", required=True),
        Column("weibull_shape", "number", "How sharply failures cluster.", default=3, at_least=0.5, at_most=10),
        Column(
            "weibull_life_y",
            "number",
            "The age by which 63 % have failed. A shorter life in its history wins.",
            above=0,
        ),
        Column(
            "mttf_y",
            "number",
            "The mean life, if weibull_life_y is blank. With no life at all, it is 15 years.",
            above=0,
        ),
        Column(
            "tube_thickness_mm", "number", "The tube wall as new. Without it, wall readings predict no life.", above=0
        ),
        Column(
            "failure_wall_fraction",
            "number",
            "The share of the wall left at failure.",
            default=0.5,
            at_least=0,
            at_most=0.999,
        ),
        Column("run_length_y", "number", "The time between turnarounds.", default=4, above=0),
        Column(
            "bundle_cost", "number", "A new bundle. Blank means an estimate from its size and material.", at_least=0
        ),
        Column("shell_diameter_mm", "number", "For the estimate of its cost.", default=1200, above=0),
        Column("tube_length_m", "number", "For the estimate of its cost.", default=6, above=0),
        _TubeMaterialColumn(
            "tube_material",
            "choice",
            "For the estimate of its cost.",
            default="carbon_steel",
            choices=tuple(read_coefficient_table("bundle_materials")["tube_material"]),
        ),
        Column("maintenance_cost", "number", "Pulling, cleaning and fitting a bundle.", default=20_000, at_least=0),
        Column(
            "production_cost_per_day",
            "number",
            "Production lost in a day of outage. Blank means the site's.",
            at_least=0,
        ),
        Column(
            "rate_reduction_fraction",
            "number",
            "The share of production lost while it is out.",
            default=1,
            at_least=0,
            at_most=1,
        ),
        Column("unplanned_days", "number", "The outage after a tube leak.", default=5, at_least=0),
        Column("planned_days", "number", "The outage that a planned replacement adds.", default=0, at_least=0),
        Column("environmental_cost", "number", "What a tube leak costs in clean-up or fines.", default=0, at_least=0),
        COST_FACTOR,
        DEFAULTED_COLUMN,
    ),
    max_rows=100_000,
)

_HISTORY_COLUMNS = (
    TAG,
    Column("date", "date", "The day of the inspection, failure or repair.", required=True),
    Column("effectiveness", "choice", "A is best; E earns no credit.", default="E", choices=GRADES),
    Column("failed", "boolean", "A tube leaked."),
    Column("thickness_mm", "number", "The mean tube wall found; for general thinning only.", above=0),
    Column("remaining_life_y", "number", "An inspector's estimate, counted from this day.", at_least=0),
    Column("action", "choice", "What was done to it afterwards.", default="none", choices=_BUNDLE_ACTIONS),
    Column("note", "text", "Free text."),
)
BUNDLE_HISTORY = Table(
    "bundle-history",
    (*_HISTORY_COLUMNS, DEFAULTED_COLUMN),
    key=tuple(column.name for column in _HISTORY_COLUMNS),
    match_columns=("tag", "date"),
    has_row_ids=True,
    merges_duplicates=True,
    foreign_key=("tag", BUNDLES.name),
    max_rows=1_000_000,
)

BUNDLE_RESULTS = Table(
    "bundle-results",
    (
        TAG,
        Column("age_y", "number", "Of the present bundle, less what repairs took off.", at_least=0),
        Column("weibull_shape", "number", "The value used.", above=0),
        Column("weibull_life_y", "number", "The value used.", above=0),
        Column("life_basis", "choice", "Where that life comes from.", choices=LIFE_BASES),
        Column(
            "predicted_life_y", "number", "The age at which readings or an inspector expect it to fail.", at_least=0
        ),
        Column("bundle_cost", "number", "Given or estimated.", at_least=0),
        Column("planned_cost", "number", "Of a planned replacement.", at_least=0),
        Column("deferral_risk", "number", "The cost expected from one more run after the target date.", at_least=0),
        Column("maintenance_cost", "number", "The value used.", at_least=0),
        Column("run_length_y", "number", "The value used.", above=0),
    ),
)
