"""A run processes its results chunk by chunk, and must store the same tables as an in-memory assessment."""

import json
from types import SimpleNamespace

import pytest

from rbi_service.engine.assessment.pipeline import assess_chunk, combine_chunk_results
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.jobs.chunks import WorkerResult
from rbi_service.reports.summary.run_summary import count_warnings, summarise_site
from rbi_service.schema.core.records import to_arrow_table
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.services.offline.assessment import read_site_inputs
from rbi_service.services.runs import run_tables
from rbi_service.store.columnar.packing import CompressedTable, deserialise_table, pack_frame, serialise_table
from tests.support.service import EXAMPLE_DIRECTORY

MAX_EXPOSURE_COUNT = 1000


def compress_table(rows):
    return CompressedTable(serialise_table(to_arrow_table(rows)))


def build_worker_results(chunk_assessments):
    return [
        WorkerResult(
            compress_table(assessment.results),
            {name: compress_table(rows) for name, rows in assessment.details.items()},
            assessment.exposures,
        )
        for assessment in chunk_assessments
    ]


def unpack_columns(frame):
    return [(name, deserialise_table(array.content)["values"]) for name, array in frame.columns.items()]


@pytest.fixture(scope="module")
def plant():
    """The assessment of the example plant, which has every kind and two chunks of components."""
    sources = {name: path for name in SITE_TABLES if (path := EXAMPLE_DIRECTORY / f"{name}.csv").exists()}
    site = read_site_inputs(
        sources, None, json.loads((EXAMPLE_DIRECTORY / "settings.json").read_bytes()), skip_bad_rows=False
    ).site
    prepared_site = prepare_site(site)
    chunk_assessments = [assess_chunk(chunk) for chunk in prepared_site.iterate_chunks(200)]
    assessment = combine_chunk_results(prepared_site, chunk_assessments)
    assert set(assessment.results["kind"]) > {"component"}
    return SimpleNamespace(
        site=site, prepared_site=prepared_site, chunk_assessments=chunk_assessments, assessment=assessment
    )


@pytest.fixture(scope="module")
def run(plant):
    """The core results and the packed tables that a run builds from the workers' results."""
    worker_results = build_worker_results(plant.chunk_assessments)
    holes = run_tables.pop_hole_results(worker_results)
    core_results = run_tables.combine_core_results(plant.prepared_site.drop_items(), worker_results)
    return SimpleNamespace(
        core_results=core_results, tables=run_tables.pack_result_tables(core_results, worker_results, holes)
    )


def test_core_results_give_same_summary_as_full_assessment(plant, run):
    assert summarise_site(plant.site, run.core_results) == summarise_site(plant.site, plant.assessment)


def test_core_results_have_same_warning_counts_as_full_assessment(plant, run):
    assert count_warnings(run.core_results.results) == count_warnings(plant.assessment.results)


def test_core_results_have_same_contributors_and_findings_as_full_assessment(plant, run):
    assert run.core_results.contributors == plant.assessment.contributors
    assert run.core_results.findings == plant.assessment.findings


def test_pack_result_tables_equals_tables_of_full_assessment(plant, run):
    assessment = plant.assessment
    expected = {"results": assessment.results, **assessment.details, "receptor-results": assessment.receptors}
    assert run.tables.keys() == expected.keys()
    for name, rows in expected.items():
        assert run.tables[name].row_count == len(rows)
        assert unpack_columns(run.tables[name]) == unpack_columns(pack_frame(rows))


def test_list_chunk_exposures_gives_row_range_and_exposures_of_each_chunk(plant):
    tags = plant.assessment.results["tag"]
    entries = run_tables.list_chunk_exposures(build_worker_results(plant.chunk_assessments))
    for entry, chunk_assessment in zip(entries, plant.chunk_assessments, strict=True):
        assert tags[entry["start"] : entry["stop"]].tolist() == chunk_assessment.results["tag"].tolist()
        assert entry["receptors"] == chunk_assessment.exposures


def test_list_chunk_exposures_returns_none_above_limit(plant):
    worker_results = build_worker_results(plant.chunk_assessments[:1])
    max_chunk_count = MAX_EXPOSURE_COUNT // len(plant.chunk_assessments[0].exposures)
    assert run_tables.list_chunk_exposures(worker_results * max_chunk_count)
    assert run_tables.list_chunk_exposures(worker_results * (max_chunk_count + 1)) is None
