"""Summarise each fluid code of a register, and offer and apply the profile's per-fluid answers."""

import numpy as np
import pandas as pd

from rbi_service.arrays import Ints
from rbi_service.coefficients import fold_name
from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.layout.report import CodeReport
from rbi_service.importer.parsers.services import find_corrosion_service
from rbi_service.importer.profile import BY_FLUID_COLUMN_NAMES
from rbi_service.importer.readers.cell_text import format_cell_value
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.importer.vocabulary.word_lists import build_match_key, is_missing_value_word, normalise_text
from rbi_service.schema.core.questions import MAX_QUESTIONS, Question
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.corrosion import SERVICES

_SAMPLE_SIZE = 99
_DESCRIPTION_HEADER_PREFIXES = ("service", "from", "to", "remark", "note", "비고")


def _find_file_column(reader: ColumnReader, column_name: str) -> FileColumn | None:
    return next((column for column in reader.file_columns if column.name == column_name), None)


def _sample_cell_texts(column: FileColumn | None, row_indices: Ints) -> list[str]:
    """Sample non-blank cells evenly across `row_indices`, since a register is often sorted."""
    sample_indices = row_indices[:: max(1, len(row_indices) // _SAMPLE_SIZE)]
    texts = map(format_cell_value, column.cells.array.take(sample_indices).dropna().tolist()) if column else ()
    return [text for text in texts if not is_missing_value_word(text)]


def _format_typical_value(column: FileColumn | None, row_indices: Ints) -> str | None:
    """Format the median number, or else the most frequent text. It is not converted, since its unit may be unknown."""
    if not (column and column.mapping and (texts := _sample_cell_texts(column, row_indices))):
        return None
    numeric_texts = sorted(
        (text for text in texts if text.removeprefix("-").replace(".", "", 1).isdecimal()), key=float
    )
    if 2 * len(numeric_texts) < len(texts):
        return max(texts, key=texts.count)[:40]
    unit = column.mapping.unit or (next(iter(column.source_units)) if len(column.source_units) == 1 else "")
    return f"{float(numeric_texts[len(numeric_texts) // 2]):g} {unit}".strip()


def _list_description_columns(reader: ColumnReader) -> list[FileColumn]:
    unmapped_columns = (
        column
        for column in reader.file_columns
        if not column.name and build_match_key(column.header).startswith(_DESCRIPTION_HEADER_PREFIXES)
    )
    return [*filter(None, [_find_file_column(reader, "description")]), *unmapped_columns]


class FluidCodes:
    """The distinct texts in a register's fluid column."""

    def __init__(self, reader: ColumnReader, columns: dict[str, pd.Series]) -> None:
        self._reader, self._columns, self._fluid_column = reader, columns, _find_file_column(reader, "fluid")

    def _group_rows_by_code(self) -> dict[str, Ints]:
        """Return the row indices of the `MAX_QUESTIONS` most frequent codes."""
        if self._fluid_column is None:
            return {}
        codes = self._fluid_column.cells.astype("str")
        groups = sorted(codes.groupby(codes, sort=False).indices.items(), key=lambda group: -len(group[1]))
        return {
            str(code): row_indices
            for code, row_indices in groups[:MAX_QUESTIONS]
            if not is_missing_value_word(str(code))
        }

    def build_row_defaults(self) -> dict[str, pd.Series]:
        """Return, by column, the value that the profile's `by_fluid` gives for each row."""
        by_fluid, row_defaults = self._reader.options.profile.by_fluid, {}
        if not by_fluid or self._fluid_column is None:
            return {}
        codes = self._fluid_column.cells.astype("str")
        for name in BY_FLUID_COLUMN_NAMES:
            value_by_normalised_code = {
                fold_name(normalise_text(code)): value[0]
                for code, fluid_answers in by_fluid.items()
                if (
                    value := self._reader.parse_profile_value(
                        name, fluid_answers.get(name), f"profile.by_fluid.{code}.{name}"
                    )
                )
                is not None
            }
            if value_by_normalised_code:
                value_by_code = {
                    code: value_by_normalised_code.get(fold_name(normalise_text(code)))
                    for code in codes.dropna().unique()
                }
                row_defaults[name] = codes.map(value_by_code).astype("str")
        return row_defaults

    def _count_missing_values(self, column_name: str, code: str, row_indices: Ints) -> int:
        """Count the rows of `code` that have no `column_name`, and no loop or profile answer to supply it."""
        profile = self._reader.options.profile
        matching_answers = (
            answers
            for word, answers in profile.by_fluid.items()
            if fold_name(normalise_text(word)) == fold_name(normalise_text(code))
        )
        if column_name in profile.defaults or any(column_name in answers for answers in matching_answers):
            return 0
        missing_mask = np.ones(len(row_indices), dtype=bool)
        for values in (self._columns[name] for name in (column_name, "loop") if name in self._columns):
            missing_mask &= values.iloc[row_indices].isna().to_numpy()
        return int(missing_mask.sum())

    def _add_phase_offer(self, code: str, row_indices: Ints) -> None:
        """Offer to set the phase of a site's own `code`, which may differ greatly from the fluid that it maps to.

        The phase of a known fluid follows from its vapour pressure.
        """
        if not COMPONENTS["fluid"].find_choice(code) and (
            row_count := self._count_missing_values("phase", code, row_indices)
        ):
            question_text = (
                f'In which phase is "{code}"? Without an answer, it follows from the pressure and temperature.'
            )
            path, phases = ("by_fluid", code, "phase"), COMPONENTS["phase"].choices
            self._reader.collector.offers.add_question(Question(path, question_text, phases, row_count=row_count))

    def _add_service_offer(self, code: str, row_indices: Ints, descriptions: list[str]) -> None:
        if not (row_count := self._count_missing_values("service", code, row_indices)):
            return
        text = f'Which corrosion service is "{code}", if any fits?'
        described_services = set(map(find_corrosion_service, set(descriptions)))
        suggestion = find_corrosion_service(code) or (
            described_services.pop() if len(described_services) == 1 else None
        )
        if "condensate" in map(build_match_key, (code, *descriptions[:1])) and suggestion == "condensate":
            text = f'Is "{code}" steam condensate, or an oil? Only the first is the service condensate.'
            suggestion = None
        self._reader.collector.offers.add_question(
            Question(("by_fluid", code, "service"), text, SERVICES, suggestion, row_count=row_count)
        )

    def report_codes(self) -> list[CodeReport]:
        """Return a report of each code, and record the offers to set its phase and service."""
        reader, reports, description_columns = self._reader, [], _list_description_columns(self._reader)
        for code, row_indices in self._group_rows_by_code().items():
            descriptions = next(
                filter(None, (_sample_cell_texts(column, row_indices) for column in description_columns)), []
            )
            self._add_phase_offer(code, row_indices)
            self._add_service_offer(code, row_indices, descriptions)
            parsed_fluid = self._columns["fluid"].iloc[row_indices[0]]
            reports.append(
                CodeReport(
                    code=code,
                    fluid=None if pd.isna(parsed_fluid) else COMPONENTS["fluid"].find_choice(parsed_fluid),
                    row_count=len(row_indices),
                    pressure=_format_typical_value(_find_file_column(reader, "pressure_kpag"), row_indices),
                    temperature=_format_typical_value(_find_file_column(reader, "temperature_c"), row_indices),
                    description=max(descriptions, key=descriptions.count)[:80] if descriptions else None,
                )
            )
        return reports
