"""The section on external damage factors and areas, of which nearly all are another program's results."""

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

INTRODUCTION = """## Damage factors and areas

One of these cases is from a publication, quoted at second hand. **All the others are results of other programs**, on
invented inputs, as they are stored in public repositories. Agreement shows that we read the standard as their authors
did. It does not show that either is right.

The fire and toxic cases were adapted, since that program takes credits that the product does not. Its holes also differ
slightly, which is why 4 % is allowed. The `note` of each case in `tests/cases/published.json` gives every change."""


@dataclass(frozen=True)
class Comparison:
    case: Case
    values: list[ComparedValue]


def compute_comparisons() -> list[Comparison]:
    return [
        Comparison(case, list(iterate_compared_values(case["expected"], compute_case_result(case), case["rtol"])))
        for case in read_cases("published")
    ]


def iterate_comparison_blocks(comparisons: Sequence[Comparison]) -> Iterator[str]:
    yield INTRODUCTION
    sources = list(dict.fromkeys(comparison.case["citation"] for comparison in comparisons))
    rows = (
        [*(("", "") if index else _format_case_cells(comparison.case, sources)), *value.format_cells()]
        for comparison in comparisons
        for index, value in enumerate(comparison.values)
    )
    yield format_table(["Case", "Source", "Figure", "Theirs", "Product", "Difference", "Allowed"], rows)
    yield "\n".join(f"{number}. {citation}" for number, citation in enumerate(sources, 1))


def _format_case_cells(case: Case, sources: list[str]) -> tuple[str, str]:
    kind = "publication" if case["kind"].startswith("publication") else "program"
    return case["name"], f"{sources.index(case['citation']) + 1}, {kind}"
