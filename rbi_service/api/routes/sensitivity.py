"""Routes for a run's sensitivity study."""

from typing import Any

from rbi_service.api import schemas
from rbi_service.api.routing import API_PREFIX, PAGING, Blueprint, build_accepted_response, parse_page
from rbi_service.http.authentication import get_context
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.identity import TAG
from rbi_service.schema.results.run import KIND_COLUMN
from rbi_service.services import sensitivity
from rbi_service.services.runs.runs import open_run
from rbi_service.store.columnar.selection import build_filter_parameter

blueprint = Blueprint(
    "Sensitivity", "What each assumption would change if it were wrong.", f"{API_PREFIX}/sites/<site>/runs/<run>"
)


@blueprint.post("/sensitivity")
@blueprint.response(202, schemas.Job)
def start_sensitivity(site: str, run: str) -> Any:
    """Queue the study of a run. If one is done or under way, this gives that job."""
    return build_accepted_response(sensitivity.submit_sensitivity_study(open_run(get_context(), site, run)))


@blueprint.get("/sensitivity")
@blueprint.accept_query(build_filter_parameter(TAG), build_filter_parameter(KIND_COLUMN), *PAGING)
@blueprint.response(
    200, schemas.build_typed_dict_schema("Sensitivity", sensitivity.RunSensitivity, *sensitivity.RUN_SENSITIVITY_LISTS)
)
def get_sensitivity(query: Record, site: str, run: str) -> sensitivity.RunSensitivity:
    """Read the assumptions by their swing, the questions that would settle the most, and each rank's band."""
    return sensitivity.get_run_sensitivity(
        open_run(get_context(), site, run), parse_page(query), query.get("tag", ()), query.get(KIND_COLUMN.name, ())
    )
