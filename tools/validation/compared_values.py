"""A reference value paired with the product's, and the Markdown tables that show such pairs."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rbi_service

ROOT = Path(__file__).resolve().parents[2]
Case = dict[str, Any]


@dataclass(frozen=True)
class ComparedValue:
    name: str
    expected: Any
    actual: Any
    relative_tolerance: float

    @property
    def difference_pct(self) -> float | None:
        """None for a string or a boolean."""
        if isinstance(self.expected, bool) or not isinstance(self.expected, int | float):
            return None
        return 100 * (self.actual - self.expected) / self.expected

    def format_cells(self) -> list[str]:
        cells = [f"`{self.name}`", _format_value(self.expected), _format_value(self.actual)]
        if self.difference_pct is None:
            return [*cells, "same" if self.actual == self.expected else "**differs**", ""]
        rounded_pct = round(round(self.difference_pct, 6), 1)
        return [*cells, f"{rounded_pct:+.1f} %" if rounded_pct else "0.0 %", f"{100 * self.relative_tolerance:g} %"]


def _format_value(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "passes" if value else "fails"
    if isinstance(value, str):
        return value
    # Rounding twice keeps a machine's last digits from deciding a tie.
    number = float(f"{value:.9g}")
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, cells))} |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def read_cases(name: str) -> list[Case]:
    cases: list[Case] = json.loads((ROOT / f"tests/cases/{name}.json").read_text("utf-8"))
    return cases


def compute_case_result(case: Case) -> dict[str, Any]:
    if "calculation" in case:
        return dict(rbi_service.calculate(case["calculation"], case["input"]))
    # A probability case states its consequence in place of a fluid. No printed figure depends on either.
    consequence_keys = ("gff_total", "consequence_area_m2", "financial_consequence")
    component = {"fluid": "water", "phase": "liquid"} | {
        name: value for name, value in case["input"].items() if name not in consequence_keys
    }
    settings = case.get("settings", {}) | ({"method": case["method"]} if "method" in case else {})
    assessment = rbi_service.assess([component], inspections=case.get("inspections") or None, settings=settings)
    return assessment.results.iloc[0].to_dict() | {"holes": assessment.holes.set_index("hole").to_dict("index")}


def iterate_compared_values(expected: Any, actual: Any, rtol: Any, path: str = "") -> Iterator[ComparedValue]:
    if isinstance(expected, dict):
        for key, expected_item in expected.items():
            yield from iterate_compared_values(expected_item, actual[key], rtol, f"{path}.{key}" if path else key)
    elif isinstance(expected, list):
        for index, (expected_item, actual_item) in enumerate(zip(expected, actual, strict=True)):
            yield from iterate_compared_values(expected_item, actual_item, rtol, f"{path}[{index}]")
    else:
        relative_tolerance = (rtol.get(path.rpartition(".")[2]) or rtol["default"]) if isinstance(rtol, dict) else rtol
        yield ComparedValue(path, expected, actual, relative_tolerance)
