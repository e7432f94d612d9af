"""The damage mechanisms, from `data/declarations/mechanisms.csv`."""

import csv
from dataclasses import dataclass

from rbi_service.coefficients import DATA_DIRECTORY


@dataclass(frozen=True)
class MechanismEntry:
    """The declaration of one damage mechanism."""

    name: str
    title: str
    family: str
    """Mechanisms of one family share their steps in an explanation."""
    tie_break: int
    """If two mechanisms have the same damage factor, the one with the lower number governs."""
    is_inspectable: bool
    """Whether an inspection can be recorded for the mechanism."""
    aliases: tuple[str, ...]


def _parse_mechanism_entry(row: dict[str, str]) -> MechanismEntry:
    return MechanismEntry(
        name=row["mechanism"],
        title=row["title"],
        family=row["family"],
        tie_break=int(row["tie_break"]),
        is_inspectable=row["in_history"] == "yes",
        aliases=tuple(filter(None, row["aliases"].split("|"))),
    )


def _read_mechanism_entries() -> list[MechanismEntry]:
    """Read the entries, sorted by `tie_break`."""
    rows = csv.DictReader((DATA_DIRECTORY / "declarations" / "mechanisms.csv").read_text("utf-8").splitlines())
    return sorted(map(_parse_mechanism_entry, rows), key=lambda entry: entry.tie_break)


MECHANISM_ENTRIES = {entry.name: entry for entry in _read_mechanism_entries()}
