"""Timers, generated plants and the metric type, which all benchmarks use."""

import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.support.service import RBI_EXECUTABLE

Timer = Callable[[], float]
"""Runs a workload once, and returns its duration in seconds."""


@dataclass(frozen=True)
class Metric:
    description: str
    value: float
    unit: str
    max_target: float | None = None
    min_target: float | None = None
    detail: str = ""

    def format_row(self) -> str:
        """Format the metric as one row of a Markdown table."""
        limit, relation = (self.min_target, "at least") if self.min_target else (self.max_target, "at most")
        is_met = limit is None or (self.value >= limit if self.min_target else self.value <= limit)
        target = "" if limit is None else f"{relation} {limit:g} {self.unit}{'' if is_met else ': **missed**'}"
        digits = 0 if self.value >= 100 else 1 if self.value >= 10 else 2
        return f"| {self.description} | {self.value:,.{digits}f} {self.unit} | {target} | {self.detail} |"


@dataclass(frozen=True)
class SkippedMetric:
    description: str
    reason: str

    def format_row(self) -> str:
        return f"| {self.description} | not measured |  | {self.reason} |"


def measure_median_s(workload: Callable[[], object], repeat_count: int = 3) -> float:
    """Call `workload` `repeat_count` times, and return the median wall time."""
    durations_s = []
    for _ in range(repeat_count):
        start = time.perf_counter()
        workload()
        durations_s.append(time.perf_counter() - start)
    return statistics.median(durations_s)


def build_timer(workload: Callable[[], object]) -> Timer:
    return lambda: measure_median_s(workload, 1)


@contextmanager
def open_line_protocol(
    command: Sequence[str], environment: Mapping[str, str] | None = None
) -> Iterator[Callable[[str], str]]:
    """Start `command`, which responds to each input line with one line, and yield a function that sends a line."""
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        child_stdin, child_stdout = child.stdin, child.stdout
        assert child_stdin and child_stdout

        def send_line(line: str) -> str:
            print(line, file=child_stdin, flush=True)
            return child_stdout.readline().strip()

        yield send_line


@dataclass(frozen=True)
class RoundDurations:
    """The duration of each timer in each round, by the timer's name."""

    durations_s: Mapping[str, Sequence[float]]

    def list_ratios(self, name: str, baseline: str) -> list[float]:
        return [
            duration_s / baseline_s
            for duration_s, baseline_s in zip(self.durations_s[name], self.durations_s[baseline], strict=True)
        ]

    def compute_median_ratio(self, name: str, baseline: str) -> float:
        """Compute the median of the per-round ratios, which is insensitive to drift in the machine's speed."""
        return statistics.median(self.list_ratios(name, baseline))

    def compute_added_percent(self, name: str, baseline: str) -> float:
        return 100 * (self.compute_median_ratio(name, baseline) - 1)

    def compute_median_s(self, name: str) -> float:
        return statistics.median(self.durations_s[name])

    def format_medians(self, *names: str) -> str:
        return " and ".join(f"{self.compute_median_s(name):.2f} s" for name in names)


def run_rounds(round_count: int, **timers: Timer) -> RoundDurations:
    """Call each timer once per round. Every other round is in reverse order, so that no timer always goes first."""
    durations_s: dict[str, list[float]] = {name: [] for name in timers}
    for round_index in range(round_count):
        for name in reversed(timers) if round_index % 2 else timers:
            durations_s[name].append(timers[name]())
    return RoundDurations(durations_s)


def generate_plant_files(
    temporary_directory: Path,
    component_count: int,
    surveyed_count: int = 0,
    has_loops: bool = False,
    has_other_kinds: bool = False,
) -> Path:
    """Run `rbi example`, unless that plant's files exist already, and return their directory."""
    plant_directory = temporary_directory / f"plant-{component_count}-{surveyed_count}-{has_loops}-{has_other_kinds}"
    if not plant_directory.exists():
        command = [
            RBI_EXECUTABLE,
            "example",
            str(plant_directory),
            "--components",
            str(component_count),
            "--located",
            str(surveyed_count),
        ]
        command += ["--loops" if has_loops else "--no-loops", "--kinds" if has_other_kinds else "--no-kinds"]
        subprocess.run(command, check=True, capture_output=True)
    return plant_directory
