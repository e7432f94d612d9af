"""Render tables and progress bars for a terminal."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.progress import Progress, TaskID
from rich.table import Table
from rich.text import Text

from rbi_service.reports.formatting.rounding import format_display_value

LEVEL_STYLES = {"high": "bold red", "medium_high": "dark_orange", "medium": "yellow", "low": "green"}
# The width of piped or saved output, in characters.
NON_TERMINAL_WIDTH = 200


@dataclass
class ProgressBar:
    progress: Progress
    task: TaskID

    def start_stage(self, description: str, total: int) -> None:
        self.progress.reset(self.task, description=description, total=total)

    def report_progress(self, amount: int) -> None:
        self.progress.advance(self.task, amount)


@contextmanager
def show_progress_bar(description: str, is_visible: bool) -> Iterator[ProgressBar]:
    """Yield a transient progress bar on stderr, which is displayed only if `is_visible` and stderr is a terminal."""
    stderr_console = Console(stderr=True)
    with Progress(
        console=stderr_console, transient=True, disable=not (is_visible and stderr_console.is_terminal)
    ) as progress:
        yield ProgressBar(progress, progress.add_task(description, total=None))


def build_plain_text(value: Any, style: str = "") -> Text:
    """Format `value` as text in which markup is not interpreted, and control characters are replaced by spaces."""
    return Text(
        "".join(character if character.isprintable() else " " for character in format_display_value(value)), style
    )


def build_terminal_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    """Build a table with right-aligned numeric columns, and coloured risk levels under the header Level."""
    rows = list(rows)
    terminal_table = Table(
        title=build_plain_text(title, "bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for column_index, header in enumerate(headers):
        is_numeric = any(type(row[column_index]) in (int, float) for row in rows)
        terminal_table.add_column(
            Text(header), justify="right" if is_numeric else "left", overflow="fold", no_wrap=is_numeric
        )
    for row in rows:
        cells = zip(headers, row, strict=True)
        terminal_table.add_row(
            *(build_plain_text(cell, LEVEL_STYLES.get(cell, "") if header == "Level" else "") for header, cell in cells)
        )
    return terminal_table


def build_console(is_stdout: bool = True) -> Console:
    is_terminal = is_stdout and sys.stdout.isatty()
    return Console(force_terminal=is_terminal, width=None if is_terminal else NON_TERMINAL_WIDTH, highlight=False)


def render_to_bytes(renderables: Iterable[RenderableType], output_console: Console) -> bytes:
    """Render `renderables` as UTF-8, without trailing spaces."""
    with output_console.capture() as capture:
        for renderable in renderables:
            output_console.print(renderable)
    return "".join(f"{line.rstrip()}\n" for line in capture.get().splitlines()).encode()
