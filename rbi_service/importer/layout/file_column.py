"""`FileColumn`: one column of an imported file, with its mapping."""

from dataclasses import dataclass, field

import pandas as pd

from rbi_service.importer.layout.headers import PROFILE_RANK, HeaderMapping
from rbi_service.importer.vocabulary.word_lists import is_missing_value_word

SAMPLE_ROWS = 200


@dataclass(eq=False)
class FileColumn:
    """The header and cells of one file column. Layout and parsing fill in the other fields."""

    header: str
    cells: pd.Series
    mapping: HeaderMapping | None = None
    """The table column that it is read as; None if it is ignored."""
    unit_cells: pd.Series | None = None
    source_units: dict[str, None] = field(default_factory=dict)
    """The units in which its cells were read, as an ordered set."""
    resolved_words: dict[str, str] = field(default_factory=dict)
    """The choice or lookup name to which each non-canonical word was resolved."""
    note: str = ""
    fallback_mapping: HeaderMapping | None = None
    """The mapping that applies in rows where a better-ranked column is blank."""
    is_tag_part: bool = False
    """True if it is one of the profile's `tag_columns`."""
    offered_mapping: HeaderMapping | None = None
    """The mapping that would apply if the user accepted the offer."""
    source_sheet_name: str | None = None
    """Set if the column was joined from another sheet."""

    @property
    def name(self) -> str | None:
        return self.mapping.name if self.mapping else None

    @property
    def is_declared(self) -> bool:
        """True if the header is the table column's exact name, or the profile maps it."""
        return bool(self.mapping and (self.mapping.rank == PROFILE_RANK or self.header == self.name))

    def list_sample_texts(self) -> list[str]:
        """List the distinct texts of the first `SAMPLE_ROWS` cells, without blanks and missing-value words."""
        texts = (str(cell).strip() for cell in dict.fromkeys(self.cells[:SAMPLE_ROWS].dropna().tolist()))
        return [text for text in texts if text and not is_missing_value_word(text)]
