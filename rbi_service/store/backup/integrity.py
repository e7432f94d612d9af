"""Reads a whole database, of this release or an earlier one, and raises at the first corruption."""

import json
import sqlite3

from sqlite_utils import Database

from rbi_service.errors import CorruptDataError
from rbi_service.store import digests, document_digests
from rbi_service.store.database import JSON_COLUMNS

_ARRAY_USAGE_SQL = """
    SELECT c.name, f.name, f.run_id FROM frame_columns c JOIN frames f ON f.id = frame_id
    WHERE c.digest = ?"""


def _verify_structure(db: Database) -> None:
    if (check_result := db.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(check_result)
    if orphan_row := db.execute("PRAGMA foreign_key_check").fetchone():
        raise CorruptDataError(f"a row of {orphan_row[0]} references a missing row of {orphan_row[2]}")


def _verify_json_columns(db: Database) -> None:
    for table in db.tables:
        for column_name in JSON_COLUMNS & table.columns_dict.keys():
            for (text,) in db.execute(f'SELECT "{column_name}" FROM "{table.name}" WHERE "{column_name}" IS NOT NULL'):
                try:
                    json.loads(text)
                except (ValueError, TypeError) as error:
                    raise CorruptDataError(f"the column {column_name} of {table.name} has invalid JSON") from error


def _verify_arrays(db: Database) -> None:
    for digest, content in db.execute("SELECT digest, CAST(content AS BLOB) FROM arrays"):
        if digests.compute_content_digest(content) != digest:
            column_name, frame_name, run_id = db.execute(_ARRAY_USAGE_SQL, [digest]).fetchone() or ("?", "?", None)
            run_suffix = f" in run {run_id}" if run_id else ""
            raise CorruptDataError(f"the column {column_name} of {frame_name}{run_suffix} does not match its digest")


def _verify_revisions(db: Database) -> None:
    """Verify the digests of frames and row edits, and that each site's settings equal those of its newest revision."""
    frames_sql = "SELECT id, name, revision, row_count, digest FROM frames"
    for frame_id, frame_name, revision, row_count, digest in db.execute(frames_sql):
        sql = "SELECT name, digest FROM frame_columns WHERE frame_id = ? ORDER BY position"
        column_digests = dict(db.execute(sql, [frame_id]).fetchall())
        actual_digest = digests.compute_frame_digest(frame_name, revision, row_count, column_digests)
        digests.verify_digest(actual_digest, digest, f"the list of the columns of {frame_name}")
    edits_sql = "SELECT site_table, revision, row_key, cells, digest FROM row_edits"
    for table_name, revision, row_key, cells_json, digest in db.execute(edits_sql):
        actual_digest = digests.compute_edit_digest(table_name, revision, row_key, cells_json)
        digests.verify_digest(actual_digest, digest, f"an edited row of {table_name}")
    sql = """SELECT name FROM sites WHERE settings IS NOT
             (SELECT settings FROM revisions WHERE site_id = sites.id ORDER BY revision DESC LIMIT 1)"""
    if site := db.execute(sql).fetchone():
        raise CorruptDataError(f"the settings of {site[0]} differ from those of its newest revision")


def _verify_plot_plans(db: Database) -> None:
    for digest, content in db.execute("SELECT digest, CAST(content AS BLOB) FROM plot_plans"):
        digests.verify_digest(digests.compute_content_digest(content), digest, "the image of a plot plan")


def verify_integrity(db: Database) -> None:
    """Raise `sqlite3.DatabaseError` if the structure, the JSON or any digest in `db` is corrupt."""
    _verify_structure(db)
    _verify_json_columns(db)
    _verify_arrays(db)
    if "revisions" in db.table_names():
        _verify_revisions(db)
        _verify_plot_plans(db)
        for table_name in document_digests.DIGESTED_COLUMNS_BY_TABLE.keys() & db.table_names():
            document_digests.verify_document_digests(db, table_name)
