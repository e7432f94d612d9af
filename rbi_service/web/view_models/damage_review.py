"""View model of a component's damage review, and of the origins of its inputs."""

from dataclasses import dataclass

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import get_mechanism_label
from rbi_service.schema.results.review import REVIEW_REASONS
from rbi_service.web.formatting import capitalise_first, format_blank_input, format_measure
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.inline_text import StyledText, format_field, format_labels, join_present
from rbi_service.web.view_models.layout import Link

_RATE_SOURCES = {"estimated": "that estimate", "bounded": "the estimate as bounded by readings"}
_ORIGINS = {
    "loop": StyledText("Its loop", ""),
    "service": StyledText("Typical of its service", "quiet"),
    "default": StyledText("A default", "quiet"),
}


@dataclass(frozen=True)
class MechanismRow:
    name: str
    is_active: bool
    susceptibility: str | None
    reason: str
    assumed_inputs: str


@dataclass(frozen=True)
class MechanismReview:
    summary: str
    rows: list[MechanismRow]
    not_credible_by_reason: dict[str, str]


@dataclass(frozen=True)
class OriginRow:
    label: str
    value: str
    origin: StyledText


@dataclass(frozen=True)
class DamageReviewView:
    review: MechanismReview | None
    loop_link: Link | None
    origins: list[OriginRow]


def _format_summary(result: Record) -> str:
    service = f", service {result['service']}" if result["service"] else ""
    sentences = [f"Material class {result['material_class']}{service}."]
    if result["estimated_rate_mm_y"]:
        rate_source = _RATE_SOURCES.get(result["rate_source"], f"as {result['rate_source']}")
        sentences.append(
            f"Estimated rate {format_field(result, 'estimated_rate_mm_y')} "
            f"({result['corrosion_mechanism']}, {result['estimated_thinning_type']}); the rate used is {rate_source}."
        )
    if result["missing_inputs"]:
        sentences.append(f"The estimate lacks: {format_labels(result['missing_inputs'])}.")
    return " ".join(sentences)


def _build_mechanism_row(result: Record, mechanism: str, entry: Record) -> MechanismRow:
    rule_text = None
    if entry["reason"] != "derived" and entry["derived_susceptibility"]:
        rule_text = f"Its rule gives {entry['derived_susceptibility']}."
    elif entry["derived_df"] is not None:
        rule_text = f"Its rule gives a factor of {format_display_value(entry['derived_df'])}."
    needs_text = entry["needs"] and f"To decide it, give: {format_labels(entry['needs'])}."
    return MechanismRow(
        name=capitalise_first(get_mechanism_label(mechanism)),
        is_active=entry["status"] == "active",
        # Only the cracking mechanisms have this column.
        susceptibility=result.get(f"{mechanism}_susceptibility"),
        reason=join_present(REVIEW_REASONS[entry["reason"]], rule_text, needs_text),
        assumed_inputs=format_labels(entry["assumed"] or ()),
    )


def _build_mechanism_review(result: Record) -> MechanismReview:
    review = result["damage_review"]
    not_credible = [mechanism for mechanism in sorted(review) if review[mechanism]["status"] == "not_credible"]
    names_by_reason = {
        text: [get_mechanism_label(mechanism) for mechanism in not_credible if review[mechanism]["reason"] == reason]
        for reason, text in REVIEW_REASONS.items()
    }
    return MechanismReview(
        summary=_format_summary(result),
        rows=[
            _build_mechanism_row(result, mechanism, entry)
            for status in ("active", "unknown")
            for mechanism, entry in review.items()
            if entry["status"] == status
        ],
        not_credible_by_reason={
            text: capitalise_first(", ".join(names)) for text, names in names_by_reason.items() if names
        },
    )


def _format_input_value(entry: Record) -> str:
    return (
        format_blank_input(COMPONENTS[entry["name"]])
        if entry["value"] is None
        else format_measure(entry["value"], entry["unit"])
    )


def build_damage_review_view(result: Record) -> DamageReviewView | None:
    """Return None for a component that has neither a review nor a loop."""
    loop = result["loop"]
    if not (result["damage_review"] or loop):
        return None
    return DamageReviewView(
        review=_build_mechanism_review(result) if result["damage_review"] else None,
        loop_link=Link(loop, build_page_url("loops.show_loop", name=loop)) if loop else None,
        origins=[
            OriginRow(entry["label"], _format_input_value(entry), badge)
            for origin, badge in _ORIGINS.items()
            for entry in result["explanation"]["origins"]
            if entry["origin"] == origin
        ],
    )
