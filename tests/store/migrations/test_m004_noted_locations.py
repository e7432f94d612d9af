"""Migration m004, on the backups in `tests/stored/noted_locations`.

Release 0.1.0 imported each file of `files.json` into a site of its name, after one component, which took the id 1.
Into the sites `plant` and `deleted` it wrote:

| Id | Written by |
|---|---|
| 1, 2 | A register's measured wall, and a relief load |
| 3 | A user, with the note `7` |
| 4 to 7 | The file `one-reading`. A user then edited the notes of 4 and 5 |
| 8, 9 | A file with remarks and no locations |

Release 0.2.0 then upgraded that database. In `plant` it edited row 6, made a run, imported row 10 with the remark `2`,
edited row 4 and deleted row 7. It also deleted the site `deleted`, and imported `welds` again.
"""

import gzip
import json
import sqlite3
from contextlib import closing

import pytest

from rbi_service.errors import CorruptDataError
from rbi_service.importer.merge.merge_pipeline import MergeOptions, StoredTable, merge_upload
from rbi_service.importer.rows.upload import read_upload
from rbi_service.schema.core.records import to_records
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.services.admin.startup import open_context
from rbi_service.services.sites import deleted_sites, sites
from rbi_service.services.tables import revisions, table_loading
from rbi_service.store.backup import database_files
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.paging import PageRequest
from rbi_service.store.queries import jobs
from tests.support.service import REPOSITORY_ROOT

BACKUP_DIRECTORY = REPOSITORY_ROOT / "tests" / "stored" / "noted_locations"
FILES = json.loads((BACKUP_DIRECTORY / "files.json").read_text())
RELEASES = ("0.1.0", "0.2.0")
PLANT_LOCATIONS = {
    1: (None, None),
    3: (None, "7"),
    4: ("1", "rough"),
    5: (None, "measured again"),
    6: ("W-3", None),
    7: (None, None),
    8: (None, "3"),
    9: (None, "elbow: pitted"),
}


def write_database(directory, release):
    path = directory / "rbi.sqlite"
    path.write_bytes(gzip.decompress((BACKUP_DIRECTORY / f"{release}.sqlite.gz").read_bytes()))
    return path


def execute_sql(path, sql, *parameters):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(sql, parameters).fetchall()


def open_upgraded(directory):
    return open_context(directory, f"redis+socket://{directory}/none", "test")


@pytest.fixture(scope="module", params=RELEASES)
def context(request, tmp_path_factory):
    context = open_upgraded(write_database(tmp_path_factory.mktemp("upgraded"), request.param).parent)
    yield context
    context.store.close()


def load_inspections(context, site_name, revision=None):
    owner = FrameOwner(sites.get_stored_site(context, site_name)["id"], revision=revision)
    return table_loading.load_table(context.store, owner, INSPECTIONS.name)


def list_values(rows, *names):
    return [
        tuple(row[name] for name in names) for row in to_records(INSPECTIONS.add_missing_columns(rows), INSPECTIONS)
    ]


def load_locations(context, site_name, revision=None):
    rows = load_inspections(context, site_name, revision)
    return dict(zip(rows["id"], list_values(rows, "cml", "note"), strict=True))


def import_file(text, stored):
    return merge_upload(read_upload(text.encode(), INSPECTIONS), stored, MergeOptions(on_error="skip"))


@pytest.mark.parametrize(
    ("site_name", "expected"),
    [
        ("one-reading", [("1", None), ("2", None), ("W-3", None), (None, None)]),
        ("with-remarks", [("elbow", "pitted: see photo"), ("tee", None)]),
        ("welds", [("W1", None), ("W2", None)]),
        ("cml-and-location", [(None, "elbow"), (None, "elbow")]),
        ("remarks-only", [(None, "3"), (None, "elbow: pitted")]),
        (
            "numbers-and-remarks",
            [
                *[("1", "ok"), ("2", "painted"), ("3", "pitted"), ("14", None), ("15", "Note: rough")],
                *[(None, "Note: scaffold needed"), (None, "see WO 4471"), (None, "pitted"), (None, "N/A")],
            ],
        ),
        (
            "words-and-remarks",
            [
                *[("elbow", "ok"), ("tee", "painted"), ("inlet", "rough"), ("low point", None), ("low point", None)],
                *[("dead leg", "pitted"), (None, "insulation wet")],
            ],
        ),
    ],
)
def test_migration_moves_locations_and_keeps_remarks(context, site_name, expected):
    assert load_locations(context, site_name) == dict(enumerate(expected, 2))


@pytest.mark.parametrize("site_name", FILES)
def test_import_after_migration_equals_first_import_and_keeps_ids(context, site_name):
    stored_rows = load_inspections(context, site_name)
    actual = import_file(FILES[site_name], StoredTable(stored_rows, next_id=100)).get_accepted_table()
    expected = import_file(FILES[site_name], StoredTable()).get_accepted_table()
    names = ("date", "cml", "thickness_mm", "effectiveness")
    assert sorted(list_values(actual.rows, *names), key=str) == sorted(list_values(expected.rows, *names), key=str)
    assert set(stored_rows["id"]) <= set(actual.rows["id"])
    assert not import_file(FILES[site_name], actual).has_changes


def test_migration_leaves_valid_digests(context):
    database_files.verify_database_file(context.store.path)


def test_migration_adds_revision_only_to_changed_sites(context):
    newest = revisions.list_revisions(context, "plant", PageRequest())["items"][0]
    assert (newest["action"], newest["revision"]) == (
        "site.upgrade",
        sites.get_stored_site(context, "plant")["revision"],
    )
    assert newest["counts"] == {"inspections": {"added": 0, "changed": 2, "removed": 0}}
    assert revisions.list_revisions(context, "remarks-only", PageRequest())["total"] == 1


def test_migration_converts_edits_and_every_revision(tmp_path):
    context = open_upgraded(write_database(tmp_path, "0.2.0").parent)
    expected = {row_id: location for row_id, location in PLANT_LOCATIONS.items() if row_id != 7} | {10: (None, "2")}
    assert load_locations(context, "plant") == expected
    numbers = [revision["revision"] for revision in revisions.list_revisions(context, "plant", PageRequest())["items"]]
    assert len(numbers) == 6
    for number in numbers:
        assert load_locations(context, "plant", number).items() <= (PLANT_LOCATIONS | expected).items()
    revisions.restore_revision(context, "plant", numbers[-1])
    assert load_locations(context, "plant") == PLANT_LOCATIONS


def test_migration_converts_deleted_site(tmp_path):
    context = open_upgraded(write_database(tmp_path, "0.2.0").parent)
    deleted_sites.restore_site(context, "deleted")
    assert load_locations(context, "deleted") == PLANT_LOCATIONS


@pytest.mark.parametrize("release", RELEASES)
def test_migration_keeps_frames_of_runs(tmp_path, release):
    sql = """SELECT frame_id, frame_columns.name, content FROM frames JOIN frame_columns ON frame_id = id
             JOIN arrays ON arrays.digest = frame_columns.digest WHERE run_id IS NOT NULL ORDER BY frame_id, position"""
    path = write_database(tmp_path, release)
    expected = execute_sql(path, sql)
    open_upgraded(tmp_path).store.close()
    assert "note" in {name for _, name, _ in expected}
    assert execute_sql(path, sql) == expected


def test_migration_leaves_corrupt_notes_detectable(tmp_path):
    sql = "UPDATE arrays SET content = x'00' WHERE digest IN (SELECT digest FROM frame_columns WHERE name = 'note')"
    execute_sql(write_database(tmp_path, "0.2.0"), sql)
    with pytest.raises(CorruptDataError):
        load_inspections(open_upgraded(tmp_path), "one-reading")


@pytest.mark.parametrize("content", [b"tag,fluid\nV-1,propane\n", b""])
def test_migration_keeps_waiting_upload_readable(tmp_path, content):
    sql = "INSERT INTO uploads SELECT min(id), ? FROM jobs RETURNING job_id"
    ((job_id,),) = execute_sql(write_database(tmp_path, "0.1.0"), sql, content)
    assert jobs.load_upload(open_upgraded(tmp_path).store, job_id) == content
