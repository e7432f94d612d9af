"""The results of an import match their declared response shapes."""

import pandas as pd

from rbi_service.importer.layout.report import Proposal, ReadingReport, build_proposal
from rbi_service.importer.merge.merge_pipeline import MergeOptions, StoredTable, merge_upload
from rbi_service.importer.merge.summary import ProblemJson, Summary
from rbi_service.importer.profile import ImportProfile
from rbi_service.importer.rows.upload import read_upload
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.validation.documents import parse_document
from tests.support.plant import build_component_row


def test_problem_keys_match_declared_shape():
    expected = [column.name for column in build_response_columns(ProblemJson)]
    assert list(Problem("note", "READ_AS", "Read.")) == expected


def test_summary_report_and_proposal_match_declared_shapes():
    stored_upload = read_upload(pd.DataFrame([build_component_row("A")]), COMPONENTS)
    stored_table = merge_upload(stored_upload, StoredTable(), MergeOptions()).get_accepted_table()
    rows = [
        build_component_row("A", pressure_kpag=7),
        build_component_row("B", fluid="Amonia"),
        build_component_row("C"),
    ]
    upload = read_upload(pd.DataFrame(rows), COMPONENTS)
    outcome = merge_upload(upload, stored_table, MergeOptions(on_error="skip"))
    profile_proposal = build_proposal(ImportProfile(), upload.report, outcome.questions)
    assert outcome.details["changed"]
    assert outcome.problems
    assert profile_proposal["questions"]
    # The documents are validated like a request, in which a mapping must not contain null.
    assert profile_proposal["profile"]["values"].pop("fluid") == {"Amonia": None}
    for shape, document in (
        (Summary, outcome.build_summary()),
        (ReadingReport, upload.report),
        (Proposal, profile_proposal),
    ):
        assert parse_document(build_response_columns(shape), document) == document
