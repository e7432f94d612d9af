"""Concatenate the uploads of similar sheets. Each is parsed separately, since its headers and units may differ."""

from collections.abc import Sequence

import pandas as pd

from rbi_service.importer.layout.report import merge_reading_reports
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.questions import QuestionCollector


def stack_uploads(uploads: Sequence[Upload]) -> Upload:
    if len(uploads) == 1:
        return uploads[0]

    def stack_frames(parts: Sequence[pd.DataFrame | None]) -> pd.DataFrame:
        """Concatenate `parts`, with blanks where a sheet lacks a column."""
        frames = (
            pd.DataFrame(index=upload.rows.index) if part is None else part
            for upload, part in zip(uploads, parts, strict=True)
        )
        return pd.concat(frames, ignore_index=True)

    def stack_series(parts: Sequence[pd.Series | None]) -> pd.Series | None:
        return stack_frames([None if part is None else part.to_frame("cells") for part in parts]).get("cells")

    walls = stack_frames([upload.measured_walls for upload in uploads])
    question_by_path = {
        question.path: question
        for question in QuestionCollector.from_stacked_sheets(
            set(upload.deferred_questions.values()) for upload in uploads
        )
    }
    return Upload(
        uploads[0].table,
        stack_frames([upload.rows for upload in uploads]),
        ProblemCollector.from_stacked_sheets([upload.collector for upload in uploads]),
        defaults=uploads[0].defaults,
        row_defaults=dict(
            stack_frames([pd.DataFrame(upload.row_defaults, upload.rows.index) for upload in uploads]).items()
        ),
        deferred_questions={
            name: question_by_path[question.path]
            for upload in uploads
            for name, question in upload.deferred_questions.items()
        },
        part_names=stack_series([upload.part_names for upload in uploads]),
        append_only_mask=stack_series([upload.append_only_mask for upload in uploads]),
        measured_walls=walls if len(walls.columns) else None,
        file_cmls=stack_series([upload.file_cmls for upload in uploads]),
        report=merge_reading_reports([upload.report for upload in uploads]),
    )
