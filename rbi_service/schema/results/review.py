"""The result columns of estimated corrosion rates and of the damage review. All are null on a row that has neither."""

from rbi_service.coefficients import read_coefficient_table
from rbi_service.schema.core.column import Column
from rbi_service.schema.inputs.corrosion import CRACKING_MECHANISMS, MATERIAL_CLASSES, SERVICES
from rbi_service.schema.inputs.damage import get_mechanism_label
from rbi_service.schema.inputs.mechanism_columns import SUSCEPTIBILITY_LEVELS

RATE_SOURCES = ("supplied", "measured", "bounded", "estimated")
REVIEW_STATUSES = ("active", "unknown", "not_credible")
REVIEW_REASONS = {
    "rate": "It has a rate.",
    "derived": "The material and the conditions allow it.",
    "supplied": "As supplied.",
    "cracks_found": "Cracks or attack have been found.",
    "missing_input": "An input is missing.",
    "outside_method": "It can occur, but API 581 has no rule for it.",
    "material": "Not in this material.",
    "not_piping": "It is assessed for piping only.",
    "temperature": "Not at this temperature.",
    "dry": "There is no liquid water.",
    "absent": "Its agent is absent.",
    "stress_relieved": "The welds are stress relieved.",
    "mild_conditions": "The conditions are too mild.",
    "above_mdmt": "It stays above its minimum design metal temperature.",
    "thin_wall": "The wall is thin, and never below 0 °C.",
}
DAMAGE_ACTION_TEXTS: dict[str, str] = read_coefficient_table("damage_actions").set_index("action")["text"].to_dict()


DAMAGE_REVIEW = Column(
    "damage_review",
    "mapping",
    "The verdict on each mechanism. Flat exports leave it out.",
    item=Column(
        "mechanism",
        "object",
        "The verdict on each mechanism. Flat exports leave it out.",
        fields=(
            Column(
                "status", "choice", "An unknown mechanism adds nothing to the damage factor.", choices=REVIEW_STATUSES
            ),
            Column("reason", "choice", "Why.", choices=tuple(REVIEW_REASONS)),
            Column(
                "derived_susceptibility",
                "choice",
                "What its rule gave, even if that was overridden.",
                choices=SUSCEPTIBILITY_LEVELS,
            ),
            Column("derived_df", "number", "The same, as a damage factor."),
            Column("needs", "list", "The inputs that would decide an unknown mechanism."),
            Column("assumed", "list", "The inputs of its rule that neither the component nor its loop gave."),
        ),
    ),
)

ESTIMATE_RESULTS = (
    Column("service", "choice", "The service whose typical chemistry was used.", choices=SERVICES),
    Column("material_class", "choice", "The class used.", choices=MATERIAL_CLASSES),
    Column(
        "rate_source",
        "choice",
        "Of corrosion_rate_mm_y. bounded is an estimate that weak readings have capped.",
        choices=RATE_SOURCES,
    ),
    Column("estimated_rate_mm_y", "number", "The greatest of the estimated rates."),
    Column("estimated_rates", "mapping", "Each model's rate.", item=Column("rate_mm_y", "number", "A rate.")),
    Column("corrosion_mechanism", "text", "The model with that rate, or nominal."),
    Column("estimated_thinning_type", "choice", "local if any of the models is.", choices=("general", "local")),
    Column("soil_rate_mm_y", "number", "The estimated rate on the soil side."),
    Column("assumed_inputs", "list", "The chemistry that is only typical, or assumed."),
    Column("missing_inputs", "list", "The inputs that a model needs and lacks."),
)

REVIEW_RESULTS = (
    Column("plan_actions", "list", "What the plan asks beside inspection."),
    Column("active_mechanisms", "list", "The mechanisms that the review found active."),
    Column("unknown_mechanisms", "list", "Those that it could not decide."),
    *(
        Column(
            f"{name}_susceptibility",
            "choice",
            f"To {get_mechanism_label(name)}, as used.",
            choices=SUSCEPTIBILITY_LEVELS,
        )
        for name in CRACKING_MECHANISMS
    ),
    Column("htha_df", "number", "The factor used."),
    Column("brittle_df", "number", "The factor used."),
    Column("fatigue_df", "number", "The factor used."),
    DAMAGE_REVIEW,
)
