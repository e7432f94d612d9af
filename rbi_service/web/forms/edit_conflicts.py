"""Optimistic concurrency for a form whose stored values another user may change while it is open.

The form carries each field's initial text. Only the fields that the user changed are written, and there is a conflict
only if another user changed one of those to a different value.
"""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.web.forms.form_documents import format_input_text
from rbi_service.web.forms.form_units import format_field_value

FieldTexts = dict[str, str]
"""The text of each field, by field name."""


def normalise_field_text(value: Any) -> str:
    """Format `value` as a browser submits it from an unedited single-line field, which drops line breaks."""
    return re.sub(r"[\r\n]", "", format_input_text(value)).strip()


def _quote_field_text(text: str, name: str) -> str:
    return f'"{format_field_value(text, name)}"' if text else "blank"


def _parse_initial_texts(form: Mapping[str, str]) -> FieldTexts | None:
    try:
        return {name: str(text) for name, text in json.loads(form["opened_with"]).items()}
    except (KeyError, ValueError, AttributeError, RecursionError):
        return None


@dataclass
class EditState:
    initial_texts: FieldTexts
    """All fields, as the form first displayed them."""
    changed_texts: FieldTexts
    """The fields that the user has changed."""

    @classmethod
    def from_form(cls, form: Mapping[str, str], stored_texts: FieldTexts) -> "EditState":
        """`stored_texts` has every field, filled from the values that are stored now."""
        submitted = _parse_initial_texts(form)
        initial_texts = stored_texts if submitted is None else {name: submitted.get(name, "") for name in stored_texts}
        entered_texts = {name: form[name].strip() for name in stored_texts if name in form}
        return cls(initial_texts, {name: text for name, text in entered_texts.items() if text != initial_texts[name]})

    @property
    def field_texts(self) -> FieldTexts:
        return self.initial_texts | self.changed_texts

    @property
    def initial_json(self) -> str:
        """The value of the hidden field `opened_with`."""
        return json.dumps({name: text for name, text in self.initial_texts.items() if text})

    def validate_save(self, stored_texts: FieldTexts) -> None:
        """Raise `InputError` if a changed field's stored text is neither its initial nor its new text."""
        conflicting_names = [
            name
            for name, text in self.changed_texts.items()
            if stored_texts[name] not in (self.initial_texts[name], text)
        ]
        remedy = "Nothing was saved. Yours is in the field: save again to keep it, or type theirs."
        self._raise_conflicts(conflicting_names, stored_texts, remedy)

    def validate_delete(self, stored_texts: FieldTexts) -> None:
        """Raise `InputError` if any stored text has changed, since a deletion would discard that change unnoticed."""
        changed_names = [name for name, text in stored_texts.items() if text != self.initial_texts[name]]
        self._raise_conflicts(changed_names, stored_texts, "Nothing was deleted. Delete again if you still mean to.")

    def _raise_conflicts(self, names: Iterable[str], stored_texts: FieldTexts, remedy: str) -> None:
        problems = []
        for name in names:
            before, after = (_quote_field_text(texts[name], name) for texts in (self.initial_texts, stored_texts))
            message = f"Someone else has changed this from {before} to {after} meanwhile. {remedy}"
            problems.append(Problem("error", "CONFLICT", message, column=name))
        if problems:
            # The user has now been notified, so the redisplayed form takes the stored values as its initial ones.
            self.initial_texts = stored_texts
            raise InputError(problems)
