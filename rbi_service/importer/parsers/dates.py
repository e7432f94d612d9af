"""Parses dates. The order of day, month and year is inferred for a whole column, or raised as a question."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from rbi_service.importer.parsers.cells import ColumnCells, ParsedValue, skip_missing_values
from rbi_service.importer.vocabulary.units import NOTATION_CHOICES, parse_unit
from rbi_service.importer.vocabulary.word_lists import normalise_text
from rbi_service.schema.core.questions import Question
from rbi_service.schema.validation.value_rules import InvalidValueError, validate_date

_MONTH_NUMBERS = {
    name: number
    for number, name in enumerate(
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"], 1
    )
}
_TIME_SUFFIX = re.compile(r"[T ]\s*\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([AP]M)?(Z|[+-]\d\d:?\d\d)?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:\s*[-/.년年]\s*(\d{1,2})(?:\s*[-/.월月]\s*(\d{1,2}))?)?\s*[.년월일年月日]?|(\d{4})(\d\d)(\d\d)",
    re.ASCII,
)
_NUMERIC_DATE = re.compile(r"(\d{1,2})\s*([-/.])\s*(\d{1,2})\s*\2\s*(\d{4}|\d{1,2})\.?", re.ASCII)
_SHORT_YEAR_PREFIX = re.compile(r"['’‘](?=\d\d(?:\s*[-/.년年]|$))|(?=\d\d\s*[년年])", re.ASCII)
_DAY_COUNT = re.compile(r"[1-9]\d{4}(?:[.,]\d+)?", re.ASCII)
_MONTH_AND_YEAR = re.compile(r"(\d{1,2})[-/](\d{4})", re.ASCII)
_MONTH_NAME_DATE = re.compile(
    r"(?:(\d{1,2})(?:st|nd|rd|th)?[-/ .]*)?([a-z]{3})[a-z]*[-/ .]*"
    r"(?:(\d{1,2})(?:st|nd|rd|th)?[-, /]+)?(\d{4}|\d\d)",
    re.ASCII | re.IGNORECASE,
)
# The epochs of the two spreadsheet date systems. The 1900 system counts a nonexistent 29 February 1900.
_EPOCH_BY_CALENDAR = {"from-1900": date(1899, 12, 30), "from-1904": date(1904, 1, 1)}
_MIN_PLAUSIBLE_YEAR = 1950
_SHORT_YEAR_NOTE = "A two-digit year was read as the latest matching year that is not in the future."


@dataclass(frozen=True)
class _DateParts:
    year: int
    month: int | None = None
    day: int | None = None
    note: str | None = None


def _build_date_error(text: str) -> InvalidValueError:
    return InvalidValueError("NOT_A_DATE", f'"{text}" is not a date. Write it as 2020-05-14.')


def _format_long_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _convert_day_count(text: str, calendar: str) -> date:
    return _EPOCH_BY_CALENDAR[calendar] + timedelta(days=int(text[:5]))


def parse_survey_header(header: str) -> tuple[str, str | None] | None:
    """Parse a survey's header, such as "2021-05-03 (mm)", into (ISO date, unit). Return None for other headers."""
    header_match = re.fullmatch(r"(?i)(?:(?:thickness|thk|ut|두께)\s*)?(.*?)\s*(?:[(\[](.*)[)\]])?", header)
    date_match = header_match and _YEAR_FIRST.fullmatch(header_match[1])
    with suppress(ValueError):
        if header_match and date_match and (not header_match[2] or parse_unit(header_match[2])):
            year, month, day_of_month = date_match.groups()[:3] if date_match[1] else date_match.groups()[3:]
            return validate_date(date(int(year), int(month or 1), int(day_of_month or 1))).isoformat(), header_match[2]
    return None


@dataclass
class DateParser:
    """Parses one column of dates."""

    cells: ColumnCells

    def _expand_year(self, digits: str) -> int:
        """Expand a two-digit year to the latest matching year that is not in the future."""
        if len(digits) == 4:
            return int(digits)
        return int(digits) + (2000 if int(digits) <= self.cells.today.year % 100 else 1900)

    def _parse_candidates(self, text: str) -> dict[str, date]:
        """Return the valid dates that a three-number `text` can be, keyed by date order."""
        candidates = {}
        if match := _NUMERIC_DATE.fullmatch(text):
            first, _, second, third = match.groups()
            for order, year, month, day in (
                ("day-first", third, second, first),
                ("month-first", third, first, second),
                ("year-first", first, second, third),
            ):
                with suppress(ValueError):
                    if len(year) > 1:
                        candidates[order] = date(self._expand_year(year), int(month), int(day))
        return candidates

    @cached_property
    def _candidates_by_text(self) -> dict[str, dict[str, date]]:
        texts = (_TIME_SUFFIX.sub("", normalise_text(text)) for text in self.cells.text.dropna().unique().tolist())
        return {text: candidates for text in texts if (candidates := self._parse_candidates(text))}

    @cached_property
    def _possible_orders(self) -> list[str]:
        """The date orders in which every cell of the column is valid. Empty if the column mixes orders."""
        column_candidates = self._candidates_by_text.values()
        orders = [
            order for order in NOTATION_CHOICES["date"] if all(order in candidates for candidates in column_candidates)
        ]
        # Reject year-first if it reads 28/05/20 as 1928. The reverse does not hold: 14/05/28 may be a planned date.
        if "year-first" in orders[1:] and any(
            candidates["year-first"].year < _MIN_PLAUSIBLE_YEAR for candidates in column_candidates
        ):
            orders.remove("year-first")
        return orders

    @cached_property
    def _declared_order(self) -> str | None:
        units = self.cells.profile.units
        default_order = units.get("date")
        # A file-wide year-first order, for 15.03.21, does not apply to a column that has only dates such as 14/5/2020.
        if default_order == "year-first" and not any(
            default_order in candidates for candidates in self._candidates_by_text.values()
        ):
            default_order = None
        return units.get(self.cells.column.name) or default_order

    @cached_property
    def _ambiguous_order_error(self) -> InvalidValueError:
        candidates_by_text, orders = self._candidates_by_text, self._possible_orders
        choices = orders or [
            order
            for order in NOTATION_CHOICES["date"]
            if any(order in candidates for candidates in candidates_by_text.values())
        ]
        texts_by_ambiguity = sorted(
            candidates_by_text, key=lambda text: len(set(candidates_by_text[text].values())), reverse=True
        )
        samples = {
            order: next(
                f"{text} is {_format_long_date(candidates_by_text[text][order])}"
                for text in texts_by_ambiguity
                if order in candidates_by_text[text]
            )
            for order in choices
        }
        key = self.cells.column.name if "date" in self.cells.profile.units else "date"
        cause = "The dates of the column can be read in more than one order" if orders else "The column mixes orders"
        message = (
            f"{cause}: {'; '.join(f'{order}, {sample}' for order, sample in samples.items())}. Write dates as "
            f"2020-05-14, or declare it: {' or '.join(f'--unit {key}={order}' for order in choices)}, or the same in "
            "the profile's units."
        )
        text = f'What comes first in the dates of "{self.cells.header}"?'
        question = Question(("units", key), text, tuple(choices), samples=samples)
        return InvalidValueError("UNCLEAR_DATE", message, question, is_column_error=True)

    def _parse_numeric_date(self, text: str) -> _DateParts:
        candidates = self._candidates_by_text.get(text, {})
        orders = [self._declared_order] if self._declared_order else self._possible_orders
        if not candidates or any(order not in candidates for order in orders):
            raise _build_date_error(text)
        if len({candidates[order] for order in orders or candidates}) > 1 or (not orders and len(candidates) == 1):
            raise self._ambiguous_order_error.with_traceback(None)
        order = next(iter(orders or candidates))
        self.cells.source_units[order] = None
        note = None if re.search(r"\d{4}", text) else f"The dates were read {order}. {_SHORT_YEAR_NOTE}"
        return _DateParts(candidates[order].year, candidates[order].month, candidates[order].day, note)

    @cached_property
    def _day_count_error(self) -> InvalidValueError:
        texts = (normalise_text(text) for text in self.cells.text.dropna().unique().tolist())
        first_day_count = next(text for text in texts if _DAY_COUNT.match(text))[:5]
        samples = {
            calendar: f"{first_day_count} is {_format_long_date(_convert_day_count(first_day_count, calendar))}"
            for calendar in _EPOCH_BY_CALENDAR
        }
        message = (
            f"These may be a spreadsheet's day counts, in which {samples['from-1900']}. If so, format the column as "
            "dates, or declare it: --unit day_count=from-1900, or the same in the profile's units."
        )
        text = (
            f'Are the numbers under "{self.cells.header}" a spreadsheet\'s day counts? Nearly all count from 1900, '
            "and old Mac workbooks from 1904."
        )
        question = Question(("units", "day_count"), text, tuple(_EPOCH_BY_CALENDAR), samples=samples)
        return InvalidValueError("NOT_A_DATE", message, question, is_column_error=True)

    def _parse_day_count(self, text: str) -> _DateParts:
        if not (calendar := self.cells.profile.units.get("day_count")):
            raise self._day_count_error.with_traceback(None)
        self.cells.source_units[f"days {calendar}"] = None
        day = _convert_day_count(text, calendar)
        return _DateParts(day.year, day.month, day.day, "A number was read as a spreadsheet's day count.")

    def _parse_parts(self, text: str) -> _DateParts:
        if prefix_match := _SHORT_YEAR_PREFIX.match(text):
            date_text = text[prefix_match.end() :]
            return replace(
                self._parse_parts(f"{self._expand_year(date_text[:2])}{date_text[2:]}"), note=_SHORT_YEAR_NOTE
            )
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day = match.groups()[:3] if match[1] else match.groups()[3:]
            return _DateParts(int(year), int(month) if month else None, int(day) if day else None)
        if match := _MONTH_AND_YEAR.fullmatch(text):
            return _DateParts(int(match[2]), int(match[1]))
        if (
            (match := _MONTH_NAME_DATE.fullmatch(text))
            and match[2].lower() in _MONTH_NUMBERS
            and (len(match[4]) == 4 or match[1] or match[3])
        ):
            day, note = match[1] or match[3], None if len(match[4]) == 4 else _SHORT_YEAR_NOTE
            return _DateParts(
                self._expand_year(match[4]), _MONTH_NUMBERS[match[2].lower()], int(day) if day else None, note
            )
        return self._parse_day_count(text) if _DAY_COUNT.fullmatch(text) else self._parse_numeric_date(text)

    def parse_cell(self, text: str) -> ParsedValue:
        """Parse one date. A missing month or day defaults to 1, with a note."""
        parts = self._parse_parts(_TIME_SUFFIX.sub("", text))
        month, day, note = parts.month, parts.day, parts.note
        try:
            parsed_date = date(parts.year, 1 if month is None else month, 1 if day is None else day)
        except ValueError as error:
            raise _build_date_error(text) from error
        if validate_date(parsed_date) > self.cells.today and not self.cells.column.may_be_future:
            if not self.cells.is_declared:
                message = (
                    f"{parsed_date} is in the future. Correct it. To load future dates, map this column in the profile."
                )
                raise InvalidValueError("FUTURE_DATE", message)
            return ParsedValue(np.datetime64(parsed_date, "s"), "The date is in the future. Check it.", "warning")
        if day is None:
            note = "A bare year was read as 1 January." if month is None else "A month was read as its first day."
        return ParsedValue(np.datetime64(parsed_date, "s"), note)

    def parse_column(self) -> pd.Series:
        return self.cells.parse_distinct(skip_missing_values(self.parse_cell), "datetime64[s]")
