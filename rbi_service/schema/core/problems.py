"""Problems in a user's data, each with its location, cause and remedy."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Literal

Severity = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Problem(Mapping[str, Any]):
    """An error in the input, or a warning or note on how the input was interpreted.

    `message` gives the cause and the remedy; the other fields give the location. `row` is numbered as the user's
    spreadsheet numbers it, and from 1 in a JSON array. In a JSON document `column` is a path, as in
    `receptors[2].east_m`. `count` is the number of rows that have the problem, and `rows` lists the first of them.
    """

    severity: Severity
    code: str
    message: str
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None
    count: int = 1
    rows: tuple[int, ...] = ()

    def __getitem__(self, name: str) -> Any:
        """Return the field `name` as it appears in the API's JSON object."""
        return list(self.rows) if name == "rows" else vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))

    def __str__(self) -> str:
        """Format the location, followed by the message.

        >>> print(Problem("error", "NOT_A_NUMBER", "Type a number.", "Lines", 88, "Op Press"))
        Sheet "Lines", row 88, column "Op Press": Type a number.
        """
        parts = [
            self.sheet and f'sheet "{self.sheet}"',
            self.row and self.count == 1 and f"row {self.row}",
            self.column and f'{"column" if self.row or self.sheet else "field"} "{self.column}"',
            self.count > 1 and f"{self.count:,} rows" + self._format_first_rows(),
        ]
        location = ", ".join(part for part in parts if part)
        return f"{location[0].upper()}{location[1:]}: {self.message}" if location else self.message

    def _format_first_rows(self) -> str:
        displayed_rows = [str(row) for row in self.rows[:5]] + ["…"] * (self.count > 5)
        return f" ({', '.join(displayed_rows)})" if self.rows else ""


class InputError(ValueError):
    """The input is invalid. `problems` lists every reason."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)

    @classmethod
    def from_field(cls, field: str | None, code: str, message: str, value: object = None) -> "InputError":
        """Build an error with a single problem, located at `field`."""
        return cls([Problem("error", code, message, column=field, value=None if value is None else str(value))])


def has_errors(problems: Iterable[Problem]) -> bool:
    return any(problem.severity == "error" for problem in problems)


def format_list(items: Sequence[str], max_count: int) -> str:
    """Join the first `max_count` of `items` with commas, and give the count of the rest.

    >>> format_list(["a", "b"], max_count=2), format_list(["a", "b", "c", "d"], max_count=2)
    ('a, b', 'a, b and 2 more')
    """
    omitted_count = len(items) - max_count
    return ", ".join(items[:max_count]) + (f" and {omitted_count:,} more" if omitted_count > 0 else "")


def format_spelling_suggestion(text: str, candidates: Iterable[str]) -> str:
    """Format a sentence that suggests the closest of `candidates` to `text`.

    The sentence has a leading space. The result is empty if no candidate is close.

    >>> format_spelling_suggestion("Amonia", ["Ammonia", "Chlorine"])
    ' Did you mean "Ammonia"?'
    """
    candidate_by_folded_text = {candidate.casefold(): candidate for candidate in candidates}
    close_matches = get_close_matches(text.casefold(), candidate_by_folded_text, n=1, cutoff=0.7)
    return f' Did you mean "{candidate_by_folded_text[close_matches[0]]}"?' if close_matches else ""
