"""The fixed text of docs/validation.md, and the order of its sections."""

from collections.abc import Iterator, Sequence
from functools import cache

from tools.validation import measurements, other_programs, printed
from tools.validation.compared_values import ROOT, format_table, read_cases
from tools.validation.trends import iterate_trend_blocks

PLOT_PATH = ROOT / "docs/images/field-trials.svg"
PAGE_PATH = ROOT / "docs/validation.md"
TITLE_BY_CASE_FILE = {
    "consequence": "Consequence",
    "probability": "Probability and plan",
    "thickness": "Thickness by location",
    "corrosion": "Estimated rates",
    "susceptibility": "Damage review",
    "equipment": "Relief valves, tanks and bundles",
    "decisions": "Campaigns",
    "flare_relief": "Flare and relief",
    "flare_detail": "Multi-point flame and noise spectrum",
    "plume": "Toxic plumes",
}

INTRODUCTION = """# Validation

This page sets figures from elsewhere beside the product's: [damage factors and areas](#damage-factors-and-areas), the
examples printed in publications, [field trials](#field-trials-of-toxic-plumes) and
[readings of heat](#measured-heat-radiation). `make docs` writes it
from `tests/cases/*.json` and `data/lee-2004/`, and a test fails if it is out of date. Do not edit it by hand.
[Methods](methods.md) gives the publications' full titles.

**One published example checks a damage factor. Consequence areas are checked only against another program, and nothing
checks a risk, a plan, or a whole relief valve, tank floor or bundle.**
**The combustion noise level is unchecked:** no measurement or printed example stands behind it.
[What no publication checks](#what-no-publication-checks) has the full list. The product has had no independent
review or certification.

Printed figures are converted to the product's units. The difference is (product − printed) / printed.
"Allowed" is the tolerance of the test."""

UNCHECKED = """## What no publication checks

| Part | No printed example among the reference cases checks |
|---|---|
| Consequence | Any figure. Other programs check release rates, fire areas of LPG and one toxic area; nothing checks \
steam, acid or a cost. Only the release types and trends below are checked for `api581-2000` |
| Probability | Anything but one thinning factor. Other programs check thinning, external and cracking factors; \
nothing checks estimated rates, susceptibilities, the probability of failure, risk or the matrix |
| Relief valves, tanks and bundles | Any whole item |
| Plan | Target dates, inspection grades, code dates, campaigns and bands |
| `gas-mixture` | Everything but the molecular weight |
| `flare-stack`, `flare-radiation` | The `humidity` model, sun, a fenced radius and the tilt of a multi-point \
flame. The Brzustowski–Sommer flame \
centre is checked at one point only |
| `flare-noise` | Levels away from the 30 m point, zones and the ground correction |
| `flare-noise-spectrum` | **The combustion noise level**, and the peaks of both spectra. Only the air's absorption \
and the jet's total are [checked](methods/flare.md#what-is-verified) |
| `toxic-plume` | The chance of death, footprint areas, and any distance beyond 11 km |
| `flare-gas-recovery` | Sizing from a load history, and the discharge temperature |
| `knockout-drum` | Sizing a horizontal drum, and the cut droplet size |
| `thermal-expansion` | Heating by the sun, the elastic wall, relief flow and orifice size |
| `relief-cascade` | Unequal flows, workable set pressures and relative areas |
| `smokeless-steam`, `flare-load`, `depressuring`, `flare-header` | Everything |
| `flare-system`, `design-review`, the [site rules](methods/site.md) | Everything |

Nothing has been compared with measurements from a plant. The example plant is invented.
[Tables and their sources](methods.md#tables-and-their-sources) says which coefficients are unverified."""

TRIALS = """## Field trials of toxic plumes

Each point is the highest concentration measured on one arc, against the centreline of `toxic-plume`. The dashed lines
are a factor of two.

![Predicted against measured concentration](images/field-trials.svg)

FAC2 is the share within a factor of two. MG is the geometric mean of measured / predicted, so **above 1 the product
reads low**. VG is exp(mean of ln² of that ratio). Chang and Hanna call a model good at FAC2 above 0.5, MG from 0.7 to
1.3, and VG below about 1.6.

**These trials are not an independent test.** The method's form and three of its constants were chosen on them.
[Toxic plumes](methods/plume.md#what-is-verified) gives its scores on trials that were held back, and what no trial
covers."""

HEAT = """## Measured heat radiation

Three natural gas jet fires of 145 to 975 MW, with gauges 0.4 to 1.5 flame lengths away, against `flare-radiation` with
the tilted flame. No constant was fitted to them, but the radiant fractions came with the tests and may derive from
these readings. **No reading is from a flare**, and none checks the tilt or the Brzustowski–Sommer length."""

COMPUTED = """## Computed cases

The other reference cases are not printed anywhere. They were computed from the methods that the method pages
describe, on invented inputs, and `make test` runs them. They show that the code follows those methods. They cannot
show that the methods follow the standard: the same misreading would be in both."""


@cache
def compute_trial_pairs() -> list[measurements.MeasurementPair]:
    return measurements.compute_arc_pairs(read_cases("plume"))


def _iterate_measurement_blocks() -> Iterator[str]:
    yield TRIALS
    yield format_table(
        ["Trials", "Arcs", "FAC2", "MG", "VG", "Predicted / measured"],
        measurements.iterate_score_rows(compute_trial_pairs()),
    )
    yield "The measurements are the work of others, and every one is taken from a transcription:"
    yield measurements.format_credits(read_cases("plume"))
    fires = read_cases("flare_detail")
    yield HEAT
    yield format_table(
        ["Model", "Predicted / measured, geometric mean", "Range", "Within 30 %"], measurements.iterate_heat_rows(fires)
    )
    yield "Each reading in kW/m², beside the last of those models:"
    yield format_table(["Gauge", *map(str, range(1, 10))], measurements.iterate_reading_rows(fires))
    yield measurements.format_credits(fires)


def _iterate_computed_case_blocks() -> Iterator[str]:
    yield COMPUTED
    counts = (
        [title, sum(case["origin"].startswith("Computed") for case in read_cases(name))]
        for name, title in TITLE_BY_CASE_FILE.items()
    )
    yield format_table(["Part", "Computed cases"], counts)


def render_validation_page(
    examples: Sequence[printed.Example], comparisons: Sequence[other_programs.Comparison]
) -> str:
    blocks = [
        INTRODUCTION,
        printed.format_summary_table(examples),
        UNCHECKED,
        *other_programs.iterate_comparison_blocks(comparisons),
    ]
    blocks += [
        *printed.iterate_publication_blocks(examples),
        *iterate_trend_blocks(),
        *_iterate_measurement_blocks(),
        *_iterate_computed_case_blocks(),
    ]
    return "\n\n".join(blocks) + "\n"
