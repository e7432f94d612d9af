"""The database schema, as a sequence of migrations. Never edit a released migration: append a new one."""

import pyarrow as pa
from sqlite_utils import Database, Migrations

from rbi_service.store import digests, document_digests
from rbi_service.store.migrations.m004_noted_locations import convert_noted_locations

migrations = Migrations("rbi_service")

_FIRST_SCHEMA_SQL = """
CREATE TABLE sites (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    settings TEXT NOT NULL,
    revision INTEGER NOT NULL DEFAULT 0,  -- rises with every change that could alter a result
    next_row_id INTEGER NOT NULL DEFAULT 1,
    created_at TEXT NOT NULL,
    updated_at TEXT NOT NULL
);

CREATE TABLE frequency_tables (
    name TEXT PRIMARY KEY,
    base TEXT NOT NULL,
    rows TEXT NOT NULL
);

CREATE TABLE jobs (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    site_id INTEGER NOT NULL REFERENCES sites (id) ON DELETE CASCADE,
    kind TEXT NOT NULL,
    request TEXT NOT NULL,
    actor TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'queued',
    progress REAL NOT NULL DEFAULT 0,
    result TEXT,
    error TEXT,
    attempt INTEGER NOT NULL DEFAULT 0,  -- only the newest attempt may finish the job
    stalls INTEGER NOT NULL DEFAULT 0,
    created_at TEXT NOT NULL,
    started_at TEXT,
    heartbeat_at TEXT,
    finished_at TEXT
);
CREATE INDEX jobs_by_site ON jobs (site_id, kind, number);
CREATE INDEX jobs_by_status ON jobs (status);

CREATE TABLE uploads (
    job_id TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    content BLOB NOT NULL
);

CREATE TABLE runs (
    id TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    version TEXT NOT NULL,
    site_revision INTEGER NOT NULL,
    frequency_digest TEXT NOT NULL,
    overridden INTEGER NOT NULL,
    pinned INTEGER NOT NULL DEFAULT 0,
    given_settings TEXT NOT NULL,
    settings TEXT NOT NULL,
    summary TEXT NOT NULL,
    warning_counts TEXT NOT NULL
);

CREATE TABLE run_documents (
    run_id TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE,
    name TEXT NOT NULL,
    document TEXT NOT NULL,
    PRIMARY KEY (run_id, name)
);

-- A frame is a table of a site, or of one of its runs. Its columns are Arrow arrays, each stored once by content.
CREATE TABLE frames (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    site_id INTEGER NOT NULL REFERENCES sites (id) ON DELETE CASCADE,
    run_id TEXT REFERENCES jobs (id) ON DELETE CASCADE,
    name TEXT NOT NULL,
    row_count INTEGER NOT NULL
);
CREATE INDEX frames_by_owner ON frames (site_id, run_id, name);
CREATE INDEX frames_by_run ON frames (run_id);

CREATE TABLE arrays (
    digest TEXT PRIMARY KEY,
    content BLOB NOT NULL
);

CREATE TABLE frame_columns (
    frame_id INTEGER NOT NULL REFERENCES frames (id) ON DELETE CASCADE,
    position INTEGER NOT NULL,
    name TEXT NOT NULL,
    digest TEXT NOT NULL REFERENCES arrays (digest),
    PRIMARY KEY (frame_id, position)
);
CREATE INDEX frame_columns_by_digest ON frame_columns (digest);

CREATE TRIGGER drop_unused_array AFTER DELETE ON frame_columns
WHEN NOT EXISTS (SELECT 1 FROM frame_columns WHERE digest = OLD.digest)
BEGIN DELETE FROM arrays WHERE digest = OLD.digest; END;

CREATE TABLE schedules (
    site_id INTEGER NOT NULL REFERENCES sites (id) ON DELETE CASCADE,
    name TEXT NOT NULL,
    cron TEXT NOT NULL,
    timezone TEXT NOT NULL,
    keep_runs INTEGER,
    next_run_at TEXT NOT NULL,
    last_run_at TEXT,
    last_run_id TEXT,
    PRIMARY KEY (site_id, name)
);

CREATE TABLE profiles (
    site_id INTEGER NOT NULL REFERENCES sites (id) ON DELETE CASCADE,
    site_table TEXT NOT NULL,
    document TEXT NOT NULL,
    PRIMARY KEY (site_id, site_table)
);

CREATE TABLE studies (
    site_id INTEGER NOT NULL REFERENCES sites (id) ON DELETE CASCADE,
    name TEXT NOT NULL,
    calculation TEXT NOT NULL,
    inputs TEXT NOT NULL,
    PRIMARY KEY (site_id, name)
);

CREATE TABLE tokens (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    role TEXT NOT NULL,
    digest TEXT NOT NULL UNIQUE,
    created_at TEXT NOT NULL,
    revoked_at TEXT
);

-- A browser's session, or a link that starts one.
CREATE TABLE sessions (
    digest TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    token_id INTEGER NOT NULL REFERENCES tokens (id),
    expires_at TEXT NOT NULL
);

CREATE TABLE failed_sign_ins (
    address TEXT NOT NULL,
    at TEXT NOT NULL
);

CREATE TABLE known_clients (
    token_id INTEGER NOT NULL REFERENCES tokens (id),
    address TEXT NOT NULL,
    PRIMARY KEY (token_id, address)
);

-- It names the site in words, so that it outlives the site.
CREATE TABLE audit (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at TEXT NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    site TEXT,
    target TEXT,
    detail TEXT NOT NULL
);
CREATE INDEX audit_by_site ON audit (site, id);
"""


@migrations()
def m001_first_schema(db: Database) -> None:
    for statement in _FIRST_SCHEMA_SQL.split(";\n"):
        db.execute(statement)


_REVISIONS_SQL = """
-- A JSON list of names; null is every site.
ALTER TABLE tokens ADD COLUMN sites TEXT;

-- A deleted site keeps its row for a while. Every query but those on deleted sites goes through the view.
ALTER TABLE sites RENAME TO all_sites;
ALTER TABLE all_sites ADD COLUMN deleted_name TEXT;
ALTER TABLE all_sites ADD COLUMN deleted_at TEXT;
ALTER TABLE all_sites ADD COLUMN deleted_by TEXT;
CREATE VIEW sites AS
SELECT id, name, settings, revision, next_row_id, created_at, updated_at FROM all_sites WHERE deleted_at IS NULL;

CREATE TABLE revisions (
    site_id INTEGER NOT NULL REFERENCES all_sites (id) ON DELETE CASCADE,
    revision INTEGER NOT NULL,
    at TEXT NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    target TEXT,
    counts TEXT NOT NULL,
    changed_settings TEXT NOT NULL,
    rows TEXT NOT NULL,
    settings TEXT NOT NULL,
    PRIMARY KEY (site_id, revision)
);
CREATE INDEX revisions_by_time ON revisions (at);
INSERT INTO revisions
SELECT id, revision, updated_at, 'system', 'site.upgrade', NULL, '{}', '[]',
       (SELECT json_group_object(name, row_count) FROM frames WHERE site_id = sites.id AND run_id IS NULL), settings
FROM sites;

-- A site's table at a revision is its newest frame up to then, with the edits since laid over it.
ALTER TABLE frames ADD COLUMN revision INTEGER;
ALTER TABLE frames ADD COLUMN digest TEXT;
UPDATE frames SET revision = (SELECT revision FROM sites WHERE id = site_id) WHERE run_id IS NULL;
DROP INDEX frames_by_owner;
CREATE INDEX frames_by_owner ON frames (site_id, run_id, name, revision);

CREATE TABLE row_edits (
    site_id INTEGER NOT NULL REFERENCES all_sites (id) ON DELETE CASCADE,
    site_table TEXT NOT NULL,
    revision INTEGER NOT NULL,
    row_key NOT NULL,  -- a tag or an id; it has no type, so that the tag 007 stays text
    cells TEXT,  -- null if the row was deleted
    digest TEXT NOT NULL,
    PRIMARY KEY (site_id, site_table, revision, row_key)
);

CREATE TABLE plot_plans (
    site_id INTEGER PRIMARY KEY REFERENCES all_sites (id) ON DELETE CASCADE,
    media_type TEXT NOT NULL,
    width_px INTEGER NOT NULL,
    height_px INTEGER NOT NULL,
    document TEXT NOT NULL,  -- the two known points
    digest TEXT NOT NULL,
    content BLOB NOT NULL
);
"""


@migrations()
def m002_revisions(db: Database) -> None:
    for statement in _REVISIONS_SQL.split(";\n"):
        db.execute(statement)
    frames = db.execute("SELECT id, name, revision, row_count FROM frames").fetchall()
    for frame_id, name, revision, row_count in frames:
        columns = db.execute("SELECT name, digest FROM frame_columns WHERE frame_id = ? ORDER BY position", [frame_id])
        digest = digests.compute_frame_digest(name, revision, row_count, dict(columns.fetchall()))
        db.execute("UPDATE frames SET digest = ? WHERE id = ?", [digest, frame_id])
    for table in ("runs", "run_documents", "studies", "profiles", "frequency_tables"):
        db.execute(f"ALTER TABLE {table} ADD COLUMN digest TEXT")
        document_digests.update_document_digests(db, table)


_CAMPAIGNS_SQL = """
-- A campaign's lists, and its own copy of the run's tables, are the frames of the job that solved it.
CREATE TABLE campaigns (
    site_id INTEGER NOT NULL REFERENCES all_sites (id) ON DELETE CASCADE,
    name TEXT NOT NULL,
    job_id TEXT NOT NULL UNIQUE REFERENCES jobs (id) ON DELETE CASCADE,
    run_id TEXT NOT NULL,  -- for the record: the run may since have been deleted
    site_revision INTEGER NOT NULL,
    settings TEXT NOT NULL,
    inputs TEXT NOT NULL,
    summary TEXT NOT NULL,
    approved_at TEXT,
    approved_by TEXT,
    digest TEXT,
    PRIMARY KEY (site_id, name)
);

CREATE TABLE deferrals (
    job_id TEXT NOT NULL REFERENCES campaigns (job_id) ON DELETE CASCADE,
    tag TEXT NOT NULL,
    document TEXT NOT NULL,
    digest TEXT,
    PRIMARY KEY (job_id, tag)
);
"""


@migrations()
def m003_campaigns(db: Database) -> None:
    for statement in _CAMPAIGNS_SQL.split(";\n"):
        db.execute(statement)


def _compress_uploads(db: Database) -> None:
    """Convert the pending uploads of release 0.1.0 to the compressed format that later releases store."""
    prefix = b"\0zstd\0"
    sql = "SELECT job_id FROM uploads WHERE length(content) = 0 OR substr(content, 1, ?) != ?"
    for (job_id,) in db.execute(sql, [len(prefix), prefix]).fetchall():
        (content,) = db.execute("SELECT content FROM uploads WHERE job_id = ?", [job_id]).fetchone()
        compressed = prefix + len(content).to_bytes(8) + pa.compress(content, "zstd", asbytes=True)
        db.execute("UPDATE uploads SET content = ? WHERE job_id = ?", [compressed, job_id])


@migrations()
def m004_locations(db: Database) -> None:
    convert_noted_locations(db)
    _compress_uploads(db)
