"""The part of migration m004 that moves an inspection's location from `note` to `cml`.

Release 0.1.0 had no `cml`. It stored a file's location and remark in `note`, as `3`, `3: pitted` or `pitted`. The audit
log tells which import added each row, and that import's report tells which of the two columns its file had.

Like every released migration, this module is never edited, and so it imports nothing that may change.
"""

import json
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain
from typing import Any

import pandas as pd
import pyarrow as pa
from sqlite_utils import Database

from rbi_service.store import digests

_TABLE = "inspections"
_SEPARATOR = ": "
_EXAMPLE_CHARACTERS = 60
# Beside one of these headers, a Location column only describes the CML, and belongs in the note.
_CML_HEADER = re.compile(
    r"[ct]ml(number|no|id|name)?|(condition|thickness)monitoringlocation|(measurement|test)point|point(id|no)"
    r"|측정위치|측정개소|위치"
)
_MISSING_VALUES = {
    *("", "n/a", "na", "n.a.", "#n/a", "-", "--", "---", "?", "hold", "unknown", "non-code", "tbd", "tba", "tbc"),
    *("null", "해당없음", "미정", "미상"),
}
_CHARACTER_MAP = {
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2015\u2212"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"), ""),
    **{full_width: chr(full_width - 0xFEE0) for full_width in range(0xFF01, 0xFF5F)},
}
_DTYPES = {"id": "int64", "note": "str", "cml": "str", "thickness_mm": "float64"}


@dataclass(frozen=True)
class _LocationImport:
    """An import by release 0.1.0 of a file with a location column."""

    first_id: int
    last_id: int
    location_examples: list[str]
    remark_examples: list[str] | None
    """None if the file had no column of remarks."""


@dataclass(frozen=True)
class _Frame:
    id: int
    revision: int
    row_count: int
    column_digests: dict[str, str]


def _format_timestamp(instant: datetime) -> str:
    return instant.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _list_location_imports(db: Database, site_id: int, upgraded_at: str) -> list[_LocationImport]:
    """Replay the audit log to recover each import's row ids. A row added to any table advanced the counter."""
    sql = """
        WITH imports AS (
            SELECT audit.id, site, detail, result FROM audit JOIN jobs ON jobs.id = target
            WHERE action = 'import.apply' AND site_id = :site_id AND at < :upgraded_at AND json_valid(result)
        )
        SELECT id, detail, result FROM imports WHERE json_valid(detail)
        UNION ALL
        SELECT id, detail, NULL FROM audit
        WHERE action IN (
                'components.write', 'inspections.write', 'relief-devices.write', 'flares.write', 'receptors.write'
            ) AND site IN (SELECT site FROM imports)
            AND at >= (SELECT created_at FROM all_sites WHERE id = :site_id) AND at < :upgraded_at
            AND json_valid(detail)
        ORDER BY id"""
    imports, next_id = [], 1
    for _, detail_json, result_json in db.execute(sql, {"site_id": site_id, "upgraded_at": upgraded_at}).fetchall():
        detail = json.loads(detail_json)
        if result_json is None:
            is_added = "tag" in detail["after"] and not detail["before"]
            next_id = detail["after"].get("id", next_id) + 1 if is_added else next_id
            continue
        first_id = next_id
        # A register's components and its measured walls both counted from first_id.
        next_id += max(detail["added"], detail.get("inspections_added", 0))
        report = json.loads(result_json)["report"]
        examples = {column["column"]: column["examples"] for column in report["columns"]}
        ignores_cml = any(
            _CML_HEADER.fullmatch(re.sub(r"[\W_]", "", header.casefold())) for header in report["ignored"]
        )
        if detail["table"] == _TABLE and examples.get("location") and not ignores_cml:
            imports.append(_LocationImport(first_id, next_id - 1, examples["location"], examples.get("note")))
    return imports


def _load_notes_before_edits(db: Database, site_id: int) -> dict[int, str]:
    """Return, by row id, the note that a row had before a user first edited it; empty if it had none."""
    sql = """
        SELECT CAST(target AS INTEGER), detail FROM audit
        WHERE action = 'inspections.write' AND json_valid(detail)
            AND at >= (SELECT created_at FROM all_sites WHERE id = :site_id)
            AND site IN (
                SELECT site FROM audit JOIN jobs ON jobs.id = target WHERE site_id = :site_id
                UNION SELECT coalesce(deleted_name, name) FROM all_sites WHERE id = :site_id
            )
        ORDER BY id DESC"""
    details = ((row_id, json.loads(detail)) for row_id, detail in db.execute(sql, {"site_id": site_id}))
    return {
        row_id: detail["before"].get("note", "")
        for row_id, detail in details
        if "note" in detail["before"] or "note" in detail["after"]
    }


def _has_overwritten_notes(db: Database, site_id: int, upgraded_at: str) -> bool:
    """Return whether an import by a later release may have replaced a noted location with a remark."""
    sql = """
        SELECT 1 FROM audit JOIN jobs ON jobs.id = target
        WHERE action = 'import.apply' AND site_id = ? AND at >= ? AND instr(result, '"column": "note"')
            AND CASE WHEN json_valid(detail)
                THEN json_extract(detail, '$.table') = 'inspections' AND json_extract(detail, '$.changed') > 0 END"""
    return db.execute(sql, [site_id, upgraded_at]).fetchone() is not None


def _mask_digits(text: str) -> str:
    return re.sub(r"\d+", "0", text)


def _find_locations(rows: pd.DataFrame, source: _LocationImport) -> dict[str, str]:
    """Return the location in each `imported_note` that is known to have one, where a note may also be a bare remark."""
    parts = {note: note.partition(_SEPARATOR) for note in rows["imported_note"].unique()}
    remarks = {*(source.remark_examples or ()), *(remark[:_EXAMPLE_CHARACTERS] for _, _, remark in parts.values())}
    patterns = {_mask_digits(example) for example in source.location_examples}
    reading_counts = rows["imported_note"][rows["thickness_mm"].notna()].value_counts()
    prefixes = {prefix for prefix, separator, _ in parts.values() if separator}
    prefixes.update(reading_counts.index[reading_counts > 1])
    are_numbered = all("0" in pattern for pattern in patterns)

    def is_location(note: str, prefix: str) -> bool:
        if prefix[:_EXAMPLE_CHARACTERS] in source.location_examples:
            return True
        if note[:_EXAMPLE_CHARACTERS] in remarks:
            return False
        pattern = _mask_digits(prefix)
        return pattern in patterns or (prefix in prefixes and ("0" in pattern or not are_numbered))

    return {note: prefix for note, (prefix, _, _) in parts.items() if is_location(note, prefix)}


def _normalise_location(location: str) -> str | None:
    """Return the `cml` that an import gives for this cell."""
    if location.casefold().replace(" ", "") in _MISSING_VALUES:
        return None
    cml = unicodedata.normalize("NFC", location.translate(_CHARACTER_MAP)).strip()
    return "all" if cml in ("ALL", "All") else cml or None


def _split_note(note: str, location: str | None) -> tuple[str | None, str | None]:
    """Return the `cml` and the remaining note; no `cml` if `note` no longer starts with `location`."""
    if location is None or not (note == location or note.startswith(location + _SEPARATOR)):
        return None, note
    return _normalise_location(location), note[len(location + _SEPARATOR) :] or None


def _build_conversions(
    rows: pd.DataFrame, imports: list[_LocationImport], notes_before_edits: dict[int, str], may_be_overwritten: bool
) -> pd.DataFrame:
    """Return `new_cml` and `new_note` for each pair of `id` and `note` that holds a location."""
    rows = rows.assign(imported_note=rows["id"].map(notes_before_edits).astype("str").fillna(rows["note"]))
    conversions = []
    for source in imports:
        imported_rows = rows[rows["id"].between(source.first_id, source.last_id)]
        if source.remark_examples or may_be_overwritten:
            locations = _find_locations(imported_rows.drop_duplicates(["id", "imported_note"]), source)
        else:
            locations = {note: note for note in imported_rows["imported_note"].unique()}
        notes = imported_rows[["note", "imported_note"]].drop_duplicates().itertuples(index=False)
        splits = pd.DataFrame(
            [(note, imported, *_split_note(note, locations.get(imported))) for note, imported in notes],
            columns=["note", "imported_note", "new_cml", "new_note"],
            dtype="str",
        )
        conversions.append(imported_rows.merge(splits.dropna(subset="new_cml")))
    return pd.concat(conversions)[["id", "note", "new_cml", "new_note"]]


def _convert_rows(rows: pd.DataFrame, conversions: pd.DataFrame) -> pd.DataFrame:
    """Return `rows` with the new `cml` and `note`, and an `is_converted` mask."""
    rows = rows.merge(conversions, how="left", on=["id", "note"])
    is_converted = rows["cml"].isna() & rows["new_cml"].notna()
    return rows.assign(
        cml=rows["cml"].mask(is_converted, rows["new_cml"]),
        note=rows["note"].mask(is_converted, rows["new_note"]),
        is_converted=is_converted,
    )


def _build_rows(columns: Any) -> pd.DataFrame:
    return pd.DataFrame(columns).reindex(columns=list(_DTYPES)).astype(_DTYPES)


def _list_frames(db: Database, site_id: int) -> list[_Frame]:
    """List the site's frames of inspections, oldest first. A corrupt one is left for the integrity check to report."""
    frames = []
    sql = """SELECT id, revision, row_count, digest FROM frames
             WHERE site_id = ? AND run_id IS NULL AND name = ? ORDER BY revision"""
    for frame_id, revision, row_count, digest in db.execute(sql, [site_id, _TABLE]).fetchall():
        columns = db.execute("SELECT name, digest FROM frame_columns WHERE frame_id = ? ORDER BY position", [frame_id])
        frame = _Frame(frame_id, revision, row_count, dict(columns.fetchall()))
        if digests.compute_frame_digest(_TABLE, revision, row_count, frame.column_digests) == digest:
            frames.append(frame)
    return frames


def _load_frame_rows(db: Database, frame: _Frame) -> pd.DataFrame:
    """Load the columns in `_DTYPES`; no rows if the frame has no notes or one of those columns is corrupt."""
    columns = {}
    for name in _DTYPES.keys() & frame.column_digests.keys() if "note" in frame.column_digests else ():
        digest = frame.column_digests[name]
        (content,) = db.execute("SELECT CAST(content AS BLOB) FROM arrays WHERE digest = ?", [digest]).fetchone()
        if digests.compute_content_digest(content) != digest:
            return _build_rows({})
        columns[name] = pa.ipc.open_stream(content).read_all()["values"].to_pandas()
    return _build_rows(columns)


def _save_array(db: Database, values: pd.Series) -> str:
    array = pa.chunked_array([pa.array(values, pa.large_string(), from_pandas=True)]).combine_chunks()
    encoded = array.dictionary_encode()
    table = pa.table({"values": encoded if 4 * len(encoded.dictionary) < len(array) else array})
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(table)
    content = bytes(sink.getvalue())
    digest = digests.compute_content_digest(content)
    db.execute("INSERT OR IGNORE INTO arrays VALUES (?, ?)", [digest, content])
    return digest


def _save_frame(db: Database, site_id: int, frame: _Frame, rows: pd.DataFrame) -> None:
    """Replace the frame with one that has the `note` and `cml` of `rows`. A column that is all blank is not stored."""
    column_digests: dict[str, str] = {}
    for name, digest in frame.column_digests.items():
        if name == "note":
            column_digests |= {
                new_name: _save_array(db, rows[new_name])
                for new_name in ("note", "cml")
                if rows[new_name].notna().any()
            }
        elif name != "cml":
            column_digests[name] = digest
    digest = digests.compute_frame_digest(_TABLE, frame.revision, frame.row_count, column_digests)
    sql = "INSERT INTO frames (site_id, name, revision, row_count, digest) VALUES (?, ?, ?, ?, ?)"
    frame_id = db.execute(sql, [site_id, _TABLE, frame.revision, frame.row_count, digest]).lastrowid
    for position, column in enumerate(column_digests.items()):
        db.execute("INSERT INTO frame_columns VALUES (?, ?, ?, ?)", [frame_id, position, *column])
    # Deleted last, so that the trigger drop_unused_array keeps the arrays that both frames have.
    db.execute("DELETE FROM frame_columns WHERE frame_id = ?", [frame.id])
    db.execute("DELETE FROM frames WHERE id = ?", [frame.id])


def _list_edits(db: Database, site_id: int) -> list[tuple[int, int, dict[str, Any]]]:
    """List the revision, row id and cells of each intact edit, oldest first. A deleted row has no cells."""
    sql = (
        "SELECT revision, row_key, cells, digest FROM row_edits WHERE site_id = ? AND site_table = ? ORDER BY revision"
    )
    return [
        (revision, row_id, json.loads(cells or "{}"))
        for revision, row_id, cells, digest in db.execute(sql, [site_id, _TABLE])
        if digests.compute_edit_digest(_TABLE, revision, row_id, cells) == digest
    ]


def _save_edit(db: Database, site_id: int, revision: int, row_id: int, cells: dict[str, Any]) -> None:
    cells_json = json.dumps({name: value for name, value in cells.items() if pd.notna(value)})
    db.execute(
        """UPDATE row_edits SET cells = ?, digest = ?
           WHERE site_id = ? AND site_table = ? AND revision = ? AND row_key = ?""",
        [
            cells_json,
            digests.compute_edit_digest(_TABLE, revision, row_id, cells_json),
            site_id,
            _TABLE,
            revision,
            row_id,
        ],
    )


def _create_revision(db: Database, site_id: int, changed_count: int) -> None:
    """Record the change, so that the site's runs and campaigns show as out of date."""
    created_at = _format_timestamp(datetime.now(UTC))
    counts = json.dumps({_TABLE: {"added": 0, "changed": changed_count, "removed": 0}})
    db.execute("UPDATE all_sites SET revision = revision + 1, updated_at = ? WHERE id = ?", [created_at, site_id])
    sql = """
        INSERT INTO revisions
        SELECT site_id, all_sites.revision, ?, 'system', 'site.upgrade', NULL, ?, '[]', rows, revisions.settings
        FROM revisions JOIN all_sites ON id = site_id WHERE site_id = ? ORDER BY revisions.revision DESC LIMIT 1"""
    db.execute(sql, [created_at, counts, site_id])


def _select_unnamed_rows(versions: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return each distinct pair of `id` and `note` that has no `cml` in some version of the table."""
    unnamed_rows = _build_rows({})
    for rows in versions:
        unnamed_rows = pd.concat([unnamed_rows, rows[rows["cml"].isna() & rows["note"].notna()]], ignore_index=True)
        unnamed_rows = unnamed_rows.drop_duplicates(["id", "note"])
    return unnamed_rows


def _convert_site(db: Database, site_id: int, upgraded_at: str) -> None:
    """Convert every revision, so that restoring one cannot bring back rows that a new import would duplicate."""
    if not (imports := _list_location_imports(db, site_id, upgraded_at)):
        return
    frames, edits = _list_frames(db, site_id), _list_edits(db, site_id)
    edited_rows = _build_rows([cells | {"id": row_id} for _, row_id, cells in edits])
    conversions = _build_conversions(
        _select_unnamed_rows(chain([edited_rows], (_load_frame_rows(db, frame) for frame in frames))),
        imports,
        _load_notes_before_edits(db, site_id),
        _has_overwritten_notes(db, site_id, upgraded_at),
    )
    current_ids: set[int] = set()
    for frame in frames:
        rows = _convert_rows(_load_frame_rows(db, frame), conversions)
        current_ids = set(rows["id"][rows["is_converted"]])
        if current_ids:
            _save_frame(db, site_id, frame, rows)
    for (revision, row_id, cells), row in zip(edits, _convert_rows(edited_rows, conversions).itertuples(), strict=True):
        if row.is_converted:
            _save_edit(db, site_id, revision, row_id, cells | {"note": row.note, "cml": row.cml})
        if not frames or revision > frames[-1].revision:
            (current_ids.add if row.is_converted else current_ids.discard)(row_id)
    if current_ids:
        _create_revision(db, site_id, len(current_ids))


def convert_noted_locations(db: Database) -> None:
    """Convert the inspections of every site, deleted or not. Runs and campaigns keep their frozen inputs."""
    (applied_at,) = db.execute("SELECT applied_at FROM _sqlite_migrations WHERE name = 'm002_revisions'").fetchone()
    for (site_id,) in db.execute("SELECT id FROM all_sites").fetchall():
        _convert_site(db, site_id, _format_timestamp(datetime.fromisoformat(applied_at)))
