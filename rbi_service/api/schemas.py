"""The schemas of the API's responses, for OpenAPI."""

from functools import cache

from marshmallow import Schema, fields

from rbi_service.auth import tokens
from rbi_service.engine.relief.load import FLARE_LOAD
from rbi_service.engine.site import findings, flare_result
from rbi_service.engine.site.findings import FINDINGS
from rbi_service.importer.merge.summary import ProblemJson
from rbi_service.importer.profile import PROFILE_FIELDS
from rbi_service.jobs import queue
from rbi_service.reports.diff.run_changes import COMPARED_COLUMNS, Change
from rbi_service.reports.explanation.item_explanation import Detail
from rbi_service.reports.plan.inspection_plan import PLAN, WORK_COLUMN
from rbi_service.reports.summary import risk_matrix
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.frequencies import FREQUENCIES, HOLE_SIZES
from rbi_service.schema.inputs.settings import RUN_SETTINGS, SITE_SETTINGS
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.results.campaigns import CAMPAIGN_INPUTS, CANNOT_WAIT_ITEMS, OVER_TARGET_ITEMS, WORK_LIST
from rbi_service.schema.results.run import HOLE_RESULTS, RECEPTOR_RESULTS, RESULTS, WARNINGS_COLUMN
from rbi_service.schema.validation.documents import DocumentSchema, build_marshmallow_field, build_marshmallow_schema
from rbi_service.services import sensitivity
from rbi_service.services.calculations import CalculationDescription
from rbi_service.services.campaigns import campaign_solving, campaign_work, campaigns
from rbi_service.services.imports import import_jobs, import_results
from rbi_service.services.results import changes, plans, what_if
from rbi_service.services.runs import recalculation, runs
from rbi_service.services.sites import deleted_sites, schedules, sites
from rbi_service.services.sites.frequency_tables import UploadedFrequencyTable
from rbi_service.services.sites.studies import STUDY_FIELDS
from rbi_service.services.tables.skipped_rows import SKIPPED_ID
from rbi_service.store.paging import PageResult
from rbi_service.store.queries import audit, revisions, studies


def build_response_schema(title: str, *columns: Column) -> type[Schema]:
    return build_marshmallow_schema(columns, title, is_response=True)


def build_typed_dict_schema(title: str, typed_dict: type, *overrides: Column) -> type[Schema]:
    """Build a response schema from the keys of `typed_dict`. Each of `overrides` replaces the column of its name."""
    columns = {column.name: column for column in build_response_columns(typed_dict)}
    if unknown_names := [column.name for column in overrides if column.name not in columns]:
        raise KeyError(f"overrides names {unknown_names}, which are not keys of {typed_dict.__name__}.")
    return build_response_schema(title, *(columns | {column.name: column for column in overrides}).values())


def list_extra_page_columns(page_type: type) -> list[Column]:
    """List the keys that `page_type`, a TypedDict that extends the page type, adds to it."""
    return [column for column in build_response_columns(page_type) if column.name not in PageResult.__annotations__]


@cache
def build_page_schema(item_schema: type[Schema], *extra_columns: Column) -> type[Schema]:
    counts = {name: fields.Integer(required=True) for name in ("total", "limit", "offset")}
    items = fields.List(fields.Nested(item_schema), required=True)
    return DocumentSchema.from_dict(
        {
            **{
                column.name: build_marshmallow_field(column, item_schema.__name__, is_response=True)
                for column in extra_columns
            },
            "items": items,
            **counts,
        },
        name=f"{item_schema.__name__}Page",
    )


PROBLEMS = Column(
    "problems",
    "list",
    "What is wrong in the data: where, why, and the remedy.",
    fields=build_response_columns(ProblemJson),
)
ProblemDetails = build_response_schema(
    "ProblemDetails",
    Column("type", "text"),
    Column("title", "text"),
    Column("detail", "text"),
    Column("status", "integer"),
    PROBLEMS,
)

_JOB_RESULTS = (
    *build_response_columns(import_results.ImportResult),
    *build_response_columns(import_results.ResultsByTable),
    *build_response_columns(import_jobs.RepeatedPreview),
    *build_response_columns(recalculation.RunTotals),
    *build_response_columns(campaign_solving.CampaignOutcome),
    *build_response_columns(sensitivity.SensitivityTotals),
)

Site = build_typed_dict_schema(
    "Site", sites.Site, Column("settings", "object", "The settings that were given.", fields=tuple(SITE_SETTINGS))
)
Job = build_typed_dict_schema(
    "Job",
    queue.Job,
    Column(
        "result",
        "object",
        "Each kind of job gives its own of these: an import, a run, a campaign or a sensitivity study.",
        fields=_JOB_RESULTS,
    ),
)
Run = build_typed_dict_schema(
    "Run",
    runs.RunDetail,
    Column("settings", "object", "Every setting, as frozen.", fields=tuple(RUN_SETTINGS)),
    Column("not_assessed", "list", "The first of the rows that were skipped at import.", fields=tuple(SKIPPED_ROWS)),
)
NotAssessed = build_response_schema("NotAssessed", *SKIPPED_ROWS)
SkippedRow = build_response_schema("SkippedRow", SKIPPED_ID, *SKIPPED_ROWS)
Revision = build_typed_dict_schema(
    "Revision",
    revisions.Revision,
    Column("settings", "object", "The settings as they then were.", fields=tuple(SITE_SETTINGS)),
)
DeletedSite = build_typed_dict_schema("DeletedSite", deleted_sites.DeletedSite)

_HOLE_COLUMNS = tuple(column for column in HOLE_RESULTS if column.name not in HOLE_RESULTS.key)
_RESULT = (*RESULTS, Column("inputs", "object", "The values that were supplied.", fields=tuple(COMPONENTS)))
Result = build_response_schema("Result", *_RESULT)
ResultDetail = build_response_schema(
    "ResultDetail",
    *_RESULT,
    Column(
        "holes",
        "object",
        "The four leaks.",
        fields=tuple(Column(hole, "object", f"The {hole} hole.", fields=_HOLE_COLUMNS) for hole in HOLE_SIZES),
    ),
    *build_response_columns(Detail),
)
Matrix = build_typed_dict_schema(
    "Matrix",
    risk_matrix.Matrix,
    Column(
        "cells",
        "list",
        "The 25 cells.",
        fields=tuple(
            RESULTS.columns_by_name.get(column.name, column)
            for column in build_response_columns(risk_matrix.MatrixCell)
        ),
    ),
)
Plan = build_page_schema(
    build_response_schema("PlanItem", *PLAN, WORK_COLUMN), *list_extra_page_columns(plans.PlanListing)
)
Changes = build_page_schema(
    build_typed_dict_schema(
        "Change",
        Change,
        *(
            Column(name, "object", "Its result in that run.", fields=tuple(RESULTS[name] for name in COMPARED_COLUMNS))
            for name in ("before", "after")
        ),
    ),
    *list_extra_page_columns(changes.ChangeListing),
)
_WHAT_IF_RESULT = (*(RESULTS[name] for name in what_if.DISPLAYED_COLUMNS), WARNINGS_COLUMN)
WhatIf = build_page_schema(
    build_typed_dict_schema(
        "WhatIfItem",
        what_if.WhatIfItem,
        *(Column(name, "object", "Its result.", fields=_WHAT_IF_RESULT) for name in ("base", "changed")),
    ),
    *list_extra_page_columns(what_if.WhatIf),
)
_CAMPAIGN_INPUTS = Column("inputs", "object", "What it was asked.", fields=CAMPAIGN_INPUTS)
Campaign = build_typed_dict_schema("Campaign", campaigns.CampaignDescription, _CAMPAIGN_INPUTS)
CampaignDetail = build_typed_dict_schema(
    "CampaignDetail",
    campaign_work.CampaignDetail,
    _CAMPAIGN_INPUTS,
    Column("items", "list", "Each component with work, by equipment.", fields=tuple(WORK_LIST)),
    Column("over_target", "list", "What the scope leaves over target.", fields=tuple(OVER_TARGET_ITEMS)),
    Column("cannot_wait", "list", "What is due before the campaign's date.", fields=tuple(CANNOT_WAIT_ITEMS)),
)
CampaignItem = build_response_schema("CampaignItem", *WORK_LIST)
OverTarget = build_response_schema("OverTarget", *OVER_TARGET_ITEMS)
CannotWait = build_response_schema("CannotWait", *CANNOT_WAIT_ITEMS)
FlareResult = build_typed_dict_schema(
    "FlareResult",
    flare_result.FlareResult,
    Column("load", "object", "The result of flare-load for its relief devices.", fields=FLARE_LOAD.outputs),
)
Profile = build_response_schema("Profile", *PROFILE_FIELDS)
Finding = build_response_schema("Finding", *FINDINGS)
Study = build_typed_dict_schema("Study", studies.Study, *STUDY_FIELDS)
StudyResult = build_typed_dict_schema("StudyResult", findings.StudyResult, *STUDY_FIELDS)
ReceptorResult = build_response_schema("ReceptorResult", *RECEPTOR_RESULTS)

FrequencyTable = build_typed_dict_schema(
    "FrequencyTable",
    UploadedFrequencyTable,
    Column("rows", "list", "Every class and hole.", fields=tuple(FREQUENCIES)),
    PROBLEMS,
)
Schedule = build_typed_dict_schema("Schedule", schedules.Schedule, *schedules.SCHEDULE_FIELDS)
Token = build_typed_dict_schema("Token", tokens.NewToken, *tokens.TOKEN_FIELDS)
AuditEntry = build_typed_dict_schema("AuditEntry", audit.AuditEntry)
Calculation = build_typed_dict_schema("Calculation", CalculationDescription)
Health = build_response_schema(
    "Health", Column("status", "text"), Column("parts", "object", "Whether each part answers.")
)
