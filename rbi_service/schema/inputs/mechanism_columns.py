"""The input and result columns of the damage mechanisms."""

from rbi_service.schema.core.column import ABSOLUTE_ZERO_C, YES_NO_CHOICES, YES_NO_SYNONYMS, Column

SUSCEPTIBILITY_LEVELS = ("none", "low", "medium", "high")

THINNING_INPUTS = (
    Column(
        "corrosion_rate_mm_y", "number", "Internal thinning. Blank means the rate that the readings show.", at_least=0
    ),
    Column(
        "rate_basis",
        "choice",
        "The greater of the supplied and measured rates, or the supplied one where an engineer set the readings aside.",
        default="greater",
        choices=("greater", "supplied"),
    ),
    Column(
        "rate_confidence",
        "choice",
        "low: literature. medium: tests or coupons. high: good field data.",
        default="low",
        choices=("low", "medium", "high"),
    ),
    Column(
        "thinning_type", "choice", "Whether the wall thins evenly.", default="general", choices=("general", "local")
    ),
    Column(
        "injection_point",
        "choice",
        "Whether it has an injection or mixing point. "
        "inspected means that this has its own highly effective inspection.",
        default="no",
        choices=("no", "yes", "inspected"),
        synonyms=YES_NO_SYNONYMS,
    ),
    Column(
        "deadleg",
        "choice",
        "Whether it has a deadleg. inspected means that this has its own highly effective inspection.",
        default="no",
        choices=("no", "yes", "inspected"),
        synonyms=YES_NO_SYNONYMS,
    ),
    Column("online_monitoring_factor", "number", "Divides the thinning factor.", default=1, at_least=1, at_most=20),
)
"""Register columns for internal thinning."""

EXTERNAL_INPUTS = (
    Column(
        "external_environment",
        "choice",
        "dry: arid or indoors. mild: wet under 30 % of the time. moderate: up to 60 %, or coastal. severe: more.",
        choices=("none", "dry", "mild", "moderate", "severe"),
        synonyms={"arid": "dry", "temperate": "mild", "marine": "moderate"},
    ),
    Column("external_rate_mm_y", "number", "Replaces the table's external rate and its factors.", at_least=0),
    Column(
        "insulation_type",
        "choice",
        "What it is insulated with.",
        default="none",
        choices=(
            "none",
            "cellular_glass",
            "perlite",
            "fiberglass",
            "mineral_wool",
            "calcium_silicate",
            "asbestos",
            "unknown",
        ),
    ),
    Column(
        "insulation_condition",
        "choice",
        "The state of the insulation.",
        default="average",
        choices=("good", "average", "poor"),
    ),
    Column(
        "insulation_complexity",
        "choice",
        "How often it is pierced.",
        default="average",
        choices=("low", "average", "high"),
    ),
    Column(
        "water_trap",
        "choice",
        "Water pools on it, or it enters soil or water.",
        default="no",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    Column(
        "coating_quality",
        "choice",
        "medium: one epoxy coat. high: several.",
        default="none",
        choices=("none", "medium", "high"),
    ),
    Column("coating_date", "date", "When it was last coated. Blank means the start of service."),
)
"""Register columns for external corrosion and corrosion under insulation."""

OTHER_MECHANISM_INPUTS = (
    Column(
        "external_chloride_susceptibility", "choice", "To external chloride cracking.", choices=SUSCEPTIBILITY_LEVELS
    ),
    Column("caustic_susceptibility", "choice", "To caustic cracking.", choices=SUSCEPTIBILITY_LEVELS),
    Column("amine_susceptibility", "choice", "To amine cracking.", choices=SUSCEPTIBILITY_LEVELS),
    Column("ssc_susceptibility", "choice", "To sulfide stress cracking.", choices=SUSCEPTIBILITY_LEVELS),
    Column("hic_h2s_susceptibility", "choice", "To HIC and SOHIC in wet H2S.", choices=SUSCEPTIBILITY_LEVELS),
    Column("carbonate_susceptibility", "choice", "To carbonate cracking.", choices=SUSCEPTIBILITY_LEVELS),
    Column("polythionic_susceptibility", "choice", "To polythionic acid cracking.", choices=SUSCEPTIBILITY_LEVELS),
    Column("chloride_susceptibility", "choice", "To chloride cracking.", choices=SUSCEPTIBILITY_LEVELS),
    Column("hsc_hf_susceptibility", "choice", "To hydrogen stress cracking in HF.", choices=SUSCEPTIBILITY_LEVELS),
    Column("hic_hf_susceptibility", "choice", "To HIC and SOHIC in HF.", choices=SUSCEPTIBILITY_LEVELS),
    Column(
        "hic_monitoring_factor",
        "number",
        "2 for hydrogen probes or process monitoring, 4 for both.",
        default=1,
        at_least=1,
        at_most=4,
    ),
    Column(
        "htha_df",
        "number",
        "Damage factor of high-temperature hydrogen attack. Blank means that of the damage review, if the row has one.",
        at_least=0,
    ),
    Column(
        "brittle_df",
        "number",
        "Damage factor of brittle fracture. Blank means that of the damage review, if the row has one.",
        at_least=0,
    ),
    Column(
        "fatigue_df",
        "number",
        "Damage factor of fatigue. Blank means that of the damage review, if the row has one.",
        at_least=0,
    ),
)
"""Register columns for the other mechanisms. A value in one does not trigger the damage review."""

# Each comment names the mechanisms whose rules read the columns below it.
REVIEW_TRIGGER_INPUTS = (
    # ammonia
    Column("ammonia_susceptibility", "choice", "To anhydrous ammonia cracking.", choices=SUSCEPTIBILITY_LEVELS),
    # ssc, hsc_hf, ammonia
    Column(
        "hardness_hb",
        "number",
        "The hardest weld, Brinell. Blank means 225 for low-alloy steel, else 199.",
        at_least=80,
        at_most=600,
    ),
    # hic_h2s, hic_hf
    Column(
        "product_form",
        "choice",
        "Welded pipe is plate, and a casting is seamless. Blank means seamless for machines and pipe to 400 mm.",
        choices=("plate", "seamless"),
    ),
    Column(
        "steel_sulfur_wt_pct", "number", "In the steel. Blank means 0.01 from 1990, else 0.02.", at_least=0, at_most=0.1
    ),
    # caustic, amine
    Column("heat_traced", "choice", "Whether it is heat traced.", choices=YES_NO_CHOICES, synonyms=YES_NO_SYNONYMS),
    Column(
        "steamed_out",
        "choice",
        "Whether it is steamed before a water wash.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    # external_chloride
    Column(
        "insulation_chloride_free",
        "choice",
        "Whether its insulation is free of chloride.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    # polythionic
    Column(
        "sulfide_scale",
        "choice",
        "Blank means yes with sulfur or H2S above 204 °C.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    Column(
        "stabilized",
        "choice",
        "The stabilising heat treatment of 321 or 347.",
        choices=("no", "before_welding", "after_welding"),
    ),
    Column(
        "shutdown_protection",
        "choice",
        "Whether it is protected to NACE SP0170 when shut down.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    # ammonia
    Column(
        "liquid_ammonia",
        "choice",
        "Whether it holds liquid anhydrous ammonia.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    Column("ammonia_water_wt_pct", "number", "Water in the ammonia. Blank means 0.", at_least=0, at_most=5),
    # htha
    Column(
        "htha_limit_c", "number", "The owner's reading of API 941 at this hydrogen pressure.", above=ABSOLUTE_ZERO_C
    ),
    # brittle
    Column("mdmt_c", "number", "The minimum design metal temperature.", above=ABSOLUTE_ZERO_C),
    # brittle, temper, embrittlement_885, sigma
    Column(
        "critical_exposure_temperature_c",
        "number",
        "The coldest metal under pressure, with start-up, upsets and auto-refrigeration.",
        above=ABSOLUTE_ZERO_C,
    ),
    # brittle, temper
    Column("toughness_curve", "choice", "Of ASME UCS-66.", choices=("A", "B", "C", "D")),
    # brittle, temper, embrittlement_885
    Column("reference_temperature_c", "number", "The transition temperature, from tests.", above=ABSOLUTE_ZERO_C),
    # brittle
    Column(
        "service_experience",
        "choice",
        "Built to code, and long in steady service with no cycling or shock chilling.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    # temper
    Column(
        "fatt_shift_k",
        "number",
        "The rise of the transition temperature. Blank goes by the year in service.",
        at_least=0,
        at_most=300,
    ),
    # sigma
    Column("sigma_pct", "number", "The sigma phase in the steel. Blank means 5.", at_least=0, at_most=100),
    # fatigue
    Column("fatigue_failures", "integer", "Past failures by fatigue.", at_least=0),
    Column(
        "vibration",
        "choice",
        "minor: barely felt. moderate: plainly felt. severe: seen.",
        choices=("none", "minor", "moderate", "severe"),
    ),
    Column("vibration_weeks", "number", "How long it has been shaking.", at_least=0),
    Column(
        "cyclic_source",
        "choice",
        "A source of cyclic stress within 15 m.",
        choices=("none", "letdown_valve", "relief_chatter", "reciprocating"),
    ),
    Column(
        "fatigue_correction", "choice", "What any correction was based on.", choices=("none", "experience", "analysis")
    ),
    Column("fitting_count", "integer", "Branches and fittings in 15 m.", at_least=0),
    Column("support_condition", "choice", "The state of the supports.", choices=("good", "poor")),
    Column(
        "joint_type",
        "choice",
        "The weakest kind of joint or branch.",
        choices=("threaded", "socket_weld", "saddle_on", "saddle_in", "tee", "weldolet", "sweepolet"),
    ),
    Column(
        "small_branches",
        "choice",
        "Whether any branch is of NPS 2 or less.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
    # lining
    Column("cladding_thickness_mm", "number", "Cladding or weld overlay. Walls and readings leave it out.", above=0),
    Column("cladding_rate_mm_y", "number", "How fast the cladding is lost.", above=0),
    Column(
        "lining_type",
        "choice",
        "What it is lined with.",
        choices=(
            "none",
            "strip_alloy",
            "refractory",
            "refractory_severe",
            "glass",
            "acid_brick",
            "fiberglass",
            "organic_low",
            "organic_medium",
            "organic_high",
        ),
    ),
    Column("lining_date", "date", "When it was lined. Blank means the start of service."),
    Column(
        "lining_condition",
        "choice",
        "The state of the lining. Blank means average.",
        choices=("good", "average", "poor"),
    ),
    Column(
        "lining_monitored",
        "choice",
        "Whether a failure of the lining would be detected in service.",
        choices=YES_NO_CHOICES,
        synonyms=YES_NO_SYNONYMS,
    ),
)
"""Register columns that only the damage review reads. A value in any of them triggers the review of its row."""

MECHANISM_RESULTS = (
    Column("corrosion_rate_mm_y", "number", "The internal rate used."),
    Column("long_term_rate_mm_y", "number", "Measured since the oldest reading."),
    Column("short_term_rate_mm_y", "number", "Measured since the newest reading that is 180 days older than the last."),
    Column("external_rate_mm_y", "number", "The external rate used."),
    Column("min_thickness_mm", "number", "The required wall, given or estimated."),
    Column("art", "number", "The share of the baseline wall that thinning is expected to have taken."),
    Column("strength_ratio", "number", "The share of the baseline wall that the load needs."),
    Column("htha_limit_c", "number", "The temperature limit that hydrogen attack was judged by."),
    Column("reference_temperature_c", "number", "The transition temperature that brittle fracture was judged by."),
    Column("lining_df", "number", "The lining's own factor, where it earns credit."),
)
"""Result columns that the mechanisms fill."""
