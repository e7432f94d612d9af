"""The register columns that describe a component's wall and damage, and the table of inspections."""

from rbi_service.schema.core.column import Column, RowRule, Table
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN, TAG
from rbi_service.schema.inputs.mechanism_columns import EXTERNAL_INPUTS, OTHER_MECHANISM_INPUTS, THINNING_INPUTS
from rbi_service.schema.inputs.mechanisms import MECHANISM_ENTRIES

INSPECTED_MECHANISMS = tuple(name for name, entry in MECHANISM_ENTRIES.items() if entry.is_inspectable)
WALL_MECHANISMS = ("thinning", "external")
"""The mechanisms whose thickness readings form time series."""
GRADES = ("A", "B", "C", "D", "E")
"""The grades of inspection effectiveness, best first. E earns no credit."""
WHOLE_COMPONENT_CML = "all"
"""The `cml` of a renewal of the whole component. On any other row it denotes the unnamed location."""


def get_mechanism_label(mechanism: str) -> str:
    """Return the display label of `mechanism`, which is `other` where the sum of the supplied factors governs."""
    return "the other factors" if mechanism == "other" else MECHANISM_ENTRIES[mechanism].title


WALL_COLUMNS = (
    Column("in_service_date", "date", "When it entered service. Blank means 30 years ago."),
    Column("thickness_mm", "number", "The wall as furnished. Measured walls go in the inspections table.", above=0),
    Column(
        "min_thickness_mm",
        "number",
        "The required wall. Blank means the wall less its allowance, or an estimate.",
        above=0,
    ),
    Column("corrosion_allowance_mm", "number", "The part of the furnished wall that may be lost.", at_least=0),
    Column("design_pressure_kpag", "number", "Blank means 1.1 times the operating pressure.", at_least=0),
    Column("yield_strength_mpa", "number", "At design temperature. Blank means the material's.", above=0),
    Column("tensile_strength_mpa", "number", "At design temperature. Blank means the material's.", above=0),
    Column("allowable_stress_mpa", "number", "Blank means the lesser of tensile / 3.5 and yield / 1.5.", above=0),
    Column("weld_efficiency", "number", "Blank means 1 for piping, 0.85 for a vessel.", above=0, at_most=1),
    Column(
        "shape", "choice", "The shape of the pressure wall.", default="cylinder", choices=("cylinder", "sphere", "head")
    ),
)

CRACKING_AND_OTHER_COLUMNS = (
    *OTHER_MECHANISM_INPUTS,
    Column("piping_class", "integer", "As in API 570.", default=1, at_least=1, at_most=4),
    Column(
        "damage_factor",
        "number",
        "A total damage factor worked out elsewhere, which replaces the computed one.",
        above=0,
    ),
)
DAMAGE_COLUMNS = (*WALL_COLUMNS, *THINNING_INPUTS, *EXTERNAL_INPUTS, *CRACKING_AND_OTHER_COLUMNS)

_INSPECTION_COLUMNS = (
    TAG,
    Column("date", "date", "The day of the inspection.", required=True),
    Column(
        "mechanism",
        "choice",
        "What it looked for.",
        default="thinning",
        choices=INSPECTED_MECHANISMS,
        synonyms={alias: name for name in INSPECTED_MECHANISMS for alias in MECHANISM_ENTRIES[name].aliases},
    ),
    Column("effectiveness", "choice", "A is best; E earns no credit.", default="E", choices=GRADES),
    Column("thickness_mm", "number", "The thinnest wall found; on a renewal, the new wall.", above=0),
    Column("note", "text", "Free text."),
    Column("cml", "text", f"The location's name; CML 1 and cml-01 are one. A renewal may name {WHOLE_COMPONENT_CML}."),
    Column(
        "nominal_thickness_mm", "number", "This location's wall as furnished. Blank means the component's.", above=0
    ),
    Column("min_thickness_mm", "number", "This location's required wall. Blank means the component's.", above=0),
    Column(
        "event",
        "choice",
        "renewal: new metal. retired: the location is gone.",
        default="inspection",
        choices=("inspection", "renewal", "retired"),
        synonyms={"renewed": "renewal", "replaced": "renewal", "replacement": "renewal"},
    ),
    Column(
        "excluded",
        "choice",
        "yes keeps a wrong row on record, but out of the calculation.",
        default="no",
        choices=("no", "yes"),
        synonyms={"true": "yes", "false": "no"},
    ),
)
_RENEWAL_RULES = (
    RowRule(
        "MISSING_VALUE",
        "cml",
        "A renewal must say what was renewed. "
        f"Name the location, or give {WHOLE_COMPONENT_CML} for the whole component.",
        lambda rows: rows["event"].eq("renewal") & rows["cml"].isna(),
    ),
    RowRule(
        "INCONSISTENT",
        "mechanism",
        "A renewal replaces the wall, so its mechanism must be thinning or blank. For a new coating, set coating_date.",
        lambda rows: rows["event"].eq("renewal") & rows["mechanism"].notna() & rows["mechanism"].ne("thinning"),
    ),
)
INSPECTIONS = Table(
    "inspections",
    (*_INSPECTION_COLUMNS, DEFAULTED_COLUMN),
    key=tuple(column.name for column in _INSPECTION_COLUMNS),
    match_columns=("tag", "date", "mechanism", "event", "cml", "thickness_mm"),
    has_row_ids=True,
    merges_duplicates=True,
    rules=_RENEWAL_RULES,
    foreign_key=("tag", "components"),
    max_rows=5_900_000,
)
