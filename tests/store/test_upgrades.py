"""Runs and job results of earlier releases have the current shape when they are loaded."""

import gzip
from contextlib import closing

import pytest

from rbi_service.broker import Broker
from rbi_service.context import Context
from rbi_service.engine.flare.radiation import RadiationResult
from rbi_service.engine.site.findings import Finding
from rbi_service.engine.site.flare_result import FlareNoise, FlareResult
from rbi_service.importer.layout.report import ColumnReport
from rbi_service.importer.profile import ProfileJson
from rbi_service.jobs import queue
from rbi_service.schema.core.records import to_pandas_frame
from rbi_service.schema.inputs.settings import RUN_SETTINGS
from rbi_service.schema.results.run import HOLE_RESULTS, PLAN_STATUSES, RECEPTOR_RESULTS, RESULTS
from rbi_service.schema.results.summary import Summary, UnitRisk
from rbi_service.services.admin import backups
from rbi_service.services.imports.import_results import ImportResult
from rbi_service.services.runs import runs
from rbi_service.services.runs.recalculation import RunTotals
from rbi_service.store.columnar import frames
from rbi_service.store.columnar.packing import PackedArray, PackedFrame
from rbi_service.store.database import Store
from rbi_service.store.paging import PageRequest
from rbi_service.store.queries import sites
from tests.support.equipment import DRUM
from tests.support.service import REPOSITORY_ROOT

STORED_DATABASES = sorted((REPOSITORY_ROOT / "tests" / "stored").glob("*.sqlite.gz"))
COLUMNS_ABSENT_FROM_COMPONENT_RUNS = (
    *("kind", "ranking_risk_m2_per_year", "equivalent_area_m2", "plan_action"),
    *("counted_risk_m2_per_year", "counted_financial_risk_per_year"),
)
"""Version 0.2.0 stored these only if a run ranked a valve, a tank or a bundle."""


@pytest.fixture(scope="module", params=STORED_DATABASES, ids=lambda path: path.name)
def stored_run(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp("stored")
    (directory / "backup").write_bytes(gzip.decompress(request.param.read_bytes()))
    backups.restore_backup(directory / "backup", directory / "data", False, "test")
    with closing(Store.open(directory / "data")) as store:
        yield runs.open_run(Context(store=store, broker=Broker("")), "plant")


@pytest.mark.parametrize(
    ("frame_name", "table"), [("results", RESULTS), ("holes", HOLE_RESULTS), ("receptor-results", RECEPTOR_RESULTS)]
)
def test_frame_has_declared_columns_in_order(stored_run, frame_name, table):
    actual = to_pandas_frame(stored_run.load_frame(frame_name))
    assert list(actual) == list(table.columns_by_name)
    assert actual.dtypes.equals(table.build_empty_frame().dtypes)


def test_ranking_and_counted_risks_of_components_equal_item_risk(stored_run):
    components = to_pandas_frame(stored_run.load_frame("results")).query("kind == 'component'")
    assert len(components) > 20
    assert components["ranking_risk_m2_per_year"].equals(components["risk_m2_per_year"])
    assert components["counted_risk_m2_per_year"].equals(components["risk_m2_per_year"])
    assert components["counted_financial_risk_per_year"].equals(components["financial_risk_per_year"])


def test_summary_and_settings_have_every_key(stored_run):
    summary = stored_run.row["summary"]
    assert summary.keys() == Summary.__required_keys__
    assert tuple(summary["plan_statuses"]) == PLAN_STATUSES
    assert summary["risk_by_unit"][0].keys() == UnitRisk.__required_keys__
    assert stored_run.row["settings"].keys() == RUN_SETTINGS.columns_by_name.keys()


def test_documents_have_every_key(stored_run):
    flare = stored_run.load_document("flares")[0]
    assert flare.keys() == FlareResult.__required_keys__
    assert flare["radiation"].keys() >= RadiationResult.__required_keys__
    assert stored_run.load_document("findings")[0].keys() == Finding.__required_keys__
    assert isinstance(stored_run.load_document("contributors"), dict)


def test_run_keeps_its_noise_model(stored_run):
    flare = stored_run.load_document("flares")[0]
    expected_model = "spectrum" if flare["noise_spectrum"] else "vent"
    assert stored_run.settings["noise_model"] == stored_run.row["settings"]["noise_model"] == expected_model
    if expected_model == "vent":
        assert flare["noise"].keys() == FlareNoise.__required_keys__
        assert flare["noise"]["unit"] == "dB"


def test_job_results_have_every_key(stored_run):
    jobs = queue.list_jobs(stored_run.context, "plant", PageRequest(1000))["items"]
    result_by_kind = {job["kind"]: job["result"] for job in jobs}
    assert result_by_kind["run"].keys() == RunTotals.__required_keys__
    assert result_by_kind["import"].keys() >= ImportResult.__required_keys__
    assert result_by_kind["import"]["profile"].keys() == ProfileJson.__required_keys__
    assert result_by_kind["import"]["report"]["columns"][0].keys() == ColumnReport.__required_keys__


def remove_result_columns(store, site_name, run_id):
    """Store the run's results as version 0.2.0 did for a site of components, and in another column order."""
    owner = frames.FrameOwner(sites.load_site_row(store, site_name)["id"], run_id)
    frame = frames.load_frame_metadata(store, owner, "results")
    names = sorted(frame.column_digests.keys() - COLUMNS_ABSENT_FROM_COMPONENT_RUNS)
    arrays = {name: PackedArray(frame.column_digests[name]) for name in names}
    frames.save_frame(store, owner, "results", PackedFrame(frame.row_count, arrays))


def test_incremental_run_over_earlier_shape_equals_full_run(service, site):
    site.import_rows([DRUM, DRUM | {"tag": "V-2", "pressure_kpag": 900}])
    earlier_run_id = site.run_assessment()
    expected_export = site.send_request("GET", f"/runs/{earlier_run_id}/results?format=csv").text
    with closing(Store.open(service.data_dir)) as store:
        remove_result_columns(store, site.name, earlier_run_id)
    assert site.send_request("GET", f"/runs/{earlier_run_id}/results?format=csv").text == expected_export

    site.request_json("POST", "/inspections", json={"tag": "V-2", "date": "2024-01-01", "thickness_mm": 23})
    incremental = site.wait_for_job(site.request_json("POST", "/runs", json={}))
    assert incremental["result"]["assessed"] == 1
    assert site.get("/runs/latest/changes")["items"][0]["tag"] == "V-2"
    full = site.wait_for_job(site.request_json("POST", "/runs", json={}))
    assert full["result"]["assessed"] == 2
    assert site.list_results(incremental["id"]) == site.list_results(full["id"])
