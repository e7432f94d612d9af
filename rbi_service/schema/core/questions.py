"""Questions about an ambiguous file, collected from every import stage so that the user can answer all at once."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, TypedDict

MAX_QUESTIONS = 500


class QuestionJson(TypedDict):
    path: Annotated[list[str], "The keys under which the answer goes in a profile."]
    text: Annotated[str, "The question."]
    choices: Annotated[list[str], "The answers to choose from; empty if the answer is to be typed."]
    suggestion: Annotated[str | None, "The likeliest answer, if there is one. It is a hint, and never the answer."]
    samples: Annotated[dict[str, str], "A choice, and how some of the file would read with it; empty if none helps."]
    row_count: Annotated[int | None, "How many rows wait for the answer; null if the file as a whole does."]
    header: Annotated[str | None, "What the file calls the first column that raised it; null if none did."]


@dataclass(frozen=True)
class Question:
    """An ambiguity in a file that the user must resolve. `path` locates the answer in a profile; see `QuestionJson`."""

    path: tuple[str, ...]
    text: str
    choices: tuple[str, ...] = ()
    suggestion: str | None = None
    samples: Mapping[str, str] = field(default_factory=dict, hash=False)
    row_count: int | None = None
    header: str | None = None

    def as_dict(self) -> QuestionJson:
        return QuestionJson(
            path=list(self.path),
            text=self.text,
            choices=list(self.choices),
            suggestion=self.suggestion,
            samples=dict(self.samples),
            row_count=self.row_count,
            header=self.header,
        )


class QuestionCollector:
    """Collects questions in insertion order. Of several with the same `path`, only the first is retained.

    The columns of one table share their rows, so the retained question gets the maximum `row_count`, not the sum.

    >>> questions = QuestionCollector()
    >>> questions.add_question(Question(("units", "pressure"), "In which unit is Op Press?"))
    >>> questions.add_question(Question(("units", "pressure"), "In which unit is Design Press?"))
    >>> [question.text for question in questions]
    ['In which unit is Op Press?']
    """

    def __init__(self, questions: Iterable[Question] = ()) -> None:
        self._questions_by_path: dict[tuple[str, ...], Question] = {}
        for question in questions:
            self.add_question(question)

    @classmethod
    def from_stacked_sheets(cls, questions_by_sheet: Iterable[Iterable[Question]]) -> "QuestionCollector":
        """Merge the questions of stacked sheets. Sheets do not share rows, so the row counts are summed."""
        questions_by_path: dict[tuple[str, ...], Question] = {}
        for question in (question for sheet_questions in questions_by_sheet for question in sheet_questions):
            first_question = questions_by_path.setdefault(question.path, question)
            if first_question is not question and first_question.row_count and question.row_count:
                row_count = first_question.row_count + question.row_count
                questions_by_path[question.path] = replace(first_question, row_count=row_count)
        return cls(questions_by_path.values())

    def add_question(self, question: Question) -> None:
        first_question = self._questions_by_path.get(question.path)
        if first_question is None and len(self._questions_by_path) < MAX_QUESTIONS:
            self._questions_by_path[question.path] = question
        elif first_question and first_question.row_count and question.row_count:
            row_count = max(first_question.row_count, question.row_count)
            self._questions_by_path[question.path] = replace(first_question, row_count=row_count)

    def __iter__(self) -> Iterator[Question]:
        return iter(self._questions_by_path.values())
