"""The sections of docs/validation.md that compare the product with field trials and measured heat radiation."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean

import rbi_service
from tools.validation.compared_values import Case

TRIALS = {
    "desert-tortoise": ("Desert Tortoise, ammonia", "#0c8f7f"),
    "goldfish": ("Goldfish, HF", "#a61b1b"),
    "jack-rabbit": ("Jack Rabbit II, chlorine", "#b26a00"),
    "thorney-island": ("Thorney Island, Freon", "#8a56c9"),
    "burro": ("Burro, LNG", "#0b5cad"),
    "prairie-grass": ("Prairie Grass, SO₂", "#7b8794"),
}
"""The title and plot colour of each trial, by the prefix of its cases' names."""

HEAT_MODELS = {
    "`point`, τ = 1": ("point", "fixed", False),
    "`point`, `humidity`": ("point", "humidity", False),
    "`point`, `wayne`, `normal`": ("point", "wayne", True),
    "`multi-point`, `wayne`": ("multi-point", "wayne", False),
    "`multi-point`, `wayne`, `normal`": ("multi-point", "wayne", True),
}
"""The source model, the transmissivity model, and whether each gauge's normal is supplied."""

MIN_EXPONENT, MAX_EXPONENT, DECADE_PX, LEFT_PX, TOP_PX = -2, 6, 54, 64, 16
SIDE_PX = DECADE_PX * (MAX_EXPONENT - MIN_EXPONENT)


@dataclass(frozen=True)
class MeasurementPair:
    case: Case
    measured: float
    predicted: float

    @property
    def ratio(self) -> float:
        return self.predicted / self.measured


@dataclass(frozen=True)
class Scores:
    """Chang and Hanna's measures."""

    fac2: float
    mg: float
    vg: float


def compute_scores(pairs: Sequence[MeasurementPair]) -> Scores:
    return Scores(
        fac2=fmean(0.5 <= pair.ratio <= 2 for pair in pairs),
        mg=geometric_mean(1 / pair.ratio for pair in pairs),
        vg=math.exp(fmean(math.log(pair.ratio) ** 2 for pair in pairs)),
    )


def compute_arc_pairs(cases: Sequence[Case]) -> list[MeasurementPair]:
    """Pair the highest concentration measured on each arc of each trial with the product's."""
    return [
        MeasurementPair(case, measured, point["concentration_ppm"])
        for case in cases
        if "observed_ppm" in case
        for measured, point in zip(
            case["observed_ppm"], rbi_service.calculate("toxic-plume", case["input"])["centreline"], strict=True
        )
    ]


def filter_trial_pairs(pairs: Sequence[MeasurementPair], name_prefix: str) -> list[MeasurementPair]:
    return [pair for pair in pairs if pair.case["name"].startswith(name_prefix)]


def _format_ratio_range(pairs: Sequence[MeasurementPair]) -> str:
    return f"{min(pair.ratio for pair in pairs):.2f} to {max(pair.ratio for pair in pairs):.2f}"


def iterate_score_rows(pairs: Sequence[MeasurementPair]) -> Iterator[list[object]]:
    groups = {
        f"**All {name}**": [pair for pair in pairs if pair.case["group"] == name] for name in ("dense", "passive")
    }
    groups |= {title: filter_trial_pairs(pairs, name_prefix) for name_prefix, (title, _) in TRIALS.items()}
    for title, group_pairs in groups.items():
        scores = compute_scores(group_pairs)
        yield [
            title,
            len(group_pairs),
            f"{scores.fac2:.2f}",
            f"{scores.mg:.2f}",
            f"{scores.vg:.2f}",
            _format_ratio_range(group_pairs),
        ]


def format_credits(cases: Sequence[Case]) -> str:
    origins = dict.fromkeys(case["origin"] for case in cases if case["origin"].startswith("Measured"))
    return "\n".join(f"- {origin[len('Measured: ') :].removesuffix('.')}." for origin in origins)


def compute_heat_pairs(
    cases: Sequence[Case], source_model: str, transmissivity_model: str, has_gauge_normals: bool
) -> list[MeasurementPair]:
    pairs = []
    for case in (case for case in cases if case["origin"].startswith("Measured")):
        gauges = [gauge if has_gauge_normals else gauge | {"normal": None} for gauge in case["input"]["receptors"]]
        overrides = {"source_model": source_model, "transmissivity_model": transmissivity_model, "receptors": gauges}
        receptors = rbi_service.calculate("flare-radiation", case["input"] | overrides)["receptors"]
        readings = zip(case["expected"]["receptors"], receptors, strict=True)
        pairs += [MeasurementPair(case, expected["flux_kw_m2"], actual["flux_kw_m2"]) for expected, actual in readings]
    return pairs


def iterate_heat_rows(cases: Sequence[Case]) -> Iterator[list[object]]:
    for title, model in HEAT_MODELS.items():
        pairs = compute_heat_pairs(cases, *model)
        within_30_pct_count = sum(abs(pair.ratio - 1) <= 0.3 for pair in pairs)
        yield [
            title,
            f"{geometric_mean(pair.ratio for pair in pairs):.2f}",
            _format_ratio_range(pairs),
            f"{within_30_pct_count} of {len(pairs)}",
        ]


def iterate_reading_rows(cases: Sequence[Case]) -> Iterator[list[object]]:
    pairs = compute_heat_pairs(cases, "multi-point", "wayne", has_gauge_normals=True)
    for name in dict.fromkeys(pair.case["name"] for pair in pairs):
        fire_pairs = [pair for pair in pairs if pair.case["name"] == name]
        yield [f"Fire {name.rpartition('-')[2]}, measured", *(f"{pair.measured:.1f}" for pair in fire_pairs)]
        yield ["Product", *(f"{pair.predicted:.1f}" for pair in fire_pairs)]


def _format_coordinates(measured: float, predicted: float) -> tuple[str, str]:
    x_px, y_px = (DECADE_PX * (math.log10(ppm) - MIN_EXPONENT) for ppm in (measured, predicted))
    return f"{LEFT_PX + x_px:.1f}", f"{TOP_PX + SIDE_PX - y_px:.1f}"


def _iterate_axis_elements() -> Iterator[str]:
    min_ppm, max_ppm = 10.0**MIN_EXPONENT, 10.0**MAX_EXPONENT
    for exponent in range(MIN_EXPONENT, MAX_EXPONENT + 1):
        x, y = _format_coordinates(10.0**exponent, 10.0**exponent)
        label = "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        yield f'<path d="M{x} {TOP_PX}v{SIDE_PX}M{LEFT_PX} {y}h{SIDE_PX}" stroke="#e1e6eb"/>'
        yield f'<text x="{x}" y="{TOP_PX + SIDE_PX + 18}" text-anchor="middle">{label}</text>'
        yield f'<text x="{LEFT_PX - 6}" y="{y}" dy="4" text-anchor="end">{label}</text>'
    for low, high, dashes in ((1, 1, "none"), (1, 2, "5 4"), (2, 1, "5 4")):
        endpoints = " ".join(
            (*_format_coordinates(min_ppm * low, min_ppm * high), *_format_coordinates(max_ppm / high, max_ppm / low))
        )
        yield f'<path d="M{endpoints}" stroke="#1f2933" stroke-dasharray="{dashes}"/>'
    yield f'<text x="{LEFT_PX + SIDE_PX // 2}" y="{TOP_PX + SIDE_PX + 40}" text-anchor="middle">Measured (ppm)</text>'
    middle_px = TOP_PX + SIDE_PX // 2
    yield f'<text transform="translate(18 {middle_px}) rotate(-90)" text-anchor="middle">Predicted (ppm)</text>'


def render_scatter_plot(pairs: Sequence[MeasurementPair]) -> str:
    """Render predicted against measured concentration as SVG. The passive trial's points are hollow."""
    width, height = LEFT_PX + SIDE_PX + 24, TOP_PX + SIDE_PX + 52
    elements = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" '
        'font-size="13">',
        f'<rect width="{width}" height="{height}" fill="white"/>',
        *_iterate_axis_elements(),
    ]
    for row, (name_prefix, (title, colour)) in enumerate(TRIALS.items(), 1):
        trial_pairs = filter_trial_pairs(pairs, name_prefix)
        elements.append(f'<g stroke="{colour}" fill="{colour if trial_pairs[0].case["group"] == "dense" else "none"}">')
        centres = [
            (LEFT_PX + 14, TOP_PX + 18 * row),
            *(_format_coordinates(pair.measured, pair.predicted) for pair in trial_pairs),
        ]
        elements += [f'<circle cx="{x}" cy="{y}" r="3"/>' for x, y in centres]
        elements.append(f'</g><text x="{LEFT_PX + 24}" y="{TOP_PX + 18 * row + 4}">{title}</text>')
    return "\n".join([*elements, "</svg>", ""])
