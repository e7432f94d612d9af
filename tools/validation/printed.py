"""The examples that are printed in publications."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tools.validation.compared_values import (
    Case,
    ComparedValue,
    compute_case_result,
    format_table,
    iterate_compared_values,
    read_cases,
)

CASE_FILES = ("consequence", "probability", "flare_relief", "flare_detail", "plume")
LARGE_DIFFERENCE_PCT = 2

PUBLICATIONS = {
    "KOSHA GUIDE D-59-2020": "KOSHA GUIDE D-59-2020",
    "KOSHA GUIDE D-60-2017": "KOSHA GUIDE D-60-2017",
    "Lee et al. (2011)": "Lee et al. 2011",
    "Char and Kim (1997)": "Char and Kim 1997",
    "Wayne (1991)": "Wayne 1991",
    "CCPS": "CCPS 1999",
    "US EPA": "US EPA guidance for offsite consequence analysis",
    "Inspector Training": "API 570 practice questions",
    "Lee, Kim, Shin and Kim (2004)": "Lee, Kim, Shin and Kim 2004",
}
"""Each publication's heading, by the substring that identifies it in a case's `origin`."""

NOTES = {
    "d59-stack": "The guide reads the flame centre from charts, to the whole metre. The product uses a closed form, "
    "which puts the centre 1.6 m higher. Its stack is therefore about 2 m **shorter** than the guide's.",
    "d59-stack-rated": "The product's flame centre is higher, as above, so the ground gets a little less heat.",
    "d59-noise": "The guide rounds the pressure ratio to 3.3. It puts 313 K into its equation, but its result "
    "follows from the stated 311 K, which is used here.",
    "d60-dropout": "The guide reads the drag coefficient from a chart, to two figures. The product uses the "
    "Khan–Richardson curve. The trials below inherit the difference, and the guide's rounding.",
    "lee-gas": "The paper's own composition gives 20.49, and so do the flows in its Fig. 4.",
    "lee-stack-case-1": "The heating value is worked back from the printed heat release, so that row is no check. "
    "The paper calls it the lower heating value, but its composition gives one about 9 % less.",
    "lee-three-cases": "The Mach number is inferred from the 102 m, so that row is no independent check.",
    "lee-compressor": "The efficiency is assumed, so this checks units more than it checks the model.",
    "char-cascade": "The paper rounds the differentials to 10 kPa: 700 × (1/3)² is 77.8.",
    "ccps-dense-plume": "The product takes the deeper of two clouds, so it is the **shorter** here.",
    "epa-ethylene-oxide": "Of four distances in the guidance that were compared when the method was drawn up, this "
    "is the only rural one and the closest. The others came out at 0.45, 2.0 and 4.5 times the guidance's.",
    "epa-acrylonitrile-pool": "The guidance has a tabulated factor for the liquid. The product works the vapour "
    "pressure out from the boiling point and the latent heat.",
    "epa-diborane-hole": "The product uses API 581's equation for a choked gas. The difference was not traced.",
    "printed: long-term rate 12 to 10 mm in 5 years": "This question and the next are from a web page for exam "
    "candidates. They check arithmetic only.",
}


@dataclass(frozen=True)
class Example:
    name: str
    publication: str
    origin: str
    values: list[ComparedValue]


def _is_printed(case: Case) -> bool:
    return not case["origin"].startswith(("Computed", "Measured"))


def compute_examples() -> list[Example]:
    """Compute the product's result for every printed case."""
    examples = []
    for case in (case for name in CASE_FILES for case in read_cases(name) if _is_printed(case)):
        (publication,) = (heading for marker, heading in PUBLICATIONS.items() if marker in case["origin"])
        values = list(iterate_compared_values(case["expected"], compute_case_result(case), case["rtol"]))
        examples.append(Example(case["name"], publication, case["origin"], values))
    return examples


def format_summary_table(examples: Sequence[Example]) -> str:
    rows = []
    for publication in PUBLICATIONS.values():
        publication_examples = [example for example in examples if example.publication == publication]
        values = [value for example in publication_examples for value in example.values]
        differences_pct = [abs(value.difference_pct) for value in values if value.difference_pct is not None]
        max_difference = (
            f"{max(differences_pct):.1f} %"
            if differences_pct
            else "no numbers; some [trends](#trends-over-the-papers-grid) differ"
        )
        rows.append([publication, len(publication_examples), len(values), max_difference])
    return format_table(["Publication", "Examples", "Figures", "Largest difference"], rows)


def _iterate_example_blocks(example: Example) -> Iterator[str]:
    yield f"### {example.name.rpartition('printed: ')[2]}"
    yield example.origin.removesuffix(".") + "."
    yield format_table(
        ["Figure", "Printed", "Product", "Difference", "Allowed"], map(ComparedValue.format_cells, example.values)
    )
    if example.name in NOTES:
        yield NOTES[example.name]


def iterate_publication_blocks(examples: Sequence[Example]) -> Iterator[str]:
    for publication in PUBLICATIONS.values():
        yield f"## {publication}"
        yield from (
            block
            for example in examples
            if example.publication == publication
            for block in _iterate_example_blocks(example)
        )
