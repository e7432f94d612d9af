"""Routes for schedules."""

from rbi_service.api import schemas
from rbi_service.api.routing import PAGING, Blueprint, build_saved_response, parse_page, read_json_body
from rbi_service.http.authentication import get_context
from rbi_service.schema.core.records import Record
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services.sites import schedules
from rbi_service.services.sites.schedules import Schedule
from rbi_service.store.paging import PageResult

blueprint = Blueprint("Schedules", "Recalculate a site at set times.")


@blueprint.get("/sites/<site>/schedules")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.Schedule))
def list_schedules(query: Record, site: str) -> PageResult[Schedule]:
    """List a site's schedules."""
    return parse_page(query).paginate_items(schedules.list_schedules(get_context(), site))


@blueprint.get("/sites/<site>/schedules/<name>")
@blueprint.response(200, schemas.Schedule)
def get_schedule(site: str, name: str) -> Schedule:
    """Read a schedule, with its last and next run."""
    return schedules.get_schedule(get_context(), site, name)


@blueprint.put("/sites/<site>/schedules/<name>")
@blueprint.declare_json_body(
    build_marshmallow_schema(schedules.SCHEDULE_FIELDS, "ScheduleRequest"), {"cron": "0 2 * * *", "timezone": "UTC"}
)
@blueprint.response(200, schemas.Schedule)
@blueprint.alt_response(201, schema=schemas.Schedule, success=True)
def put_schedule(site: str, name: str) -> tuple[Schedule, int]:
    """Create or change a schedule."""
    return build_saved_response(schedules.save_schedule(get_context(), site, name, read_json_body()))


@blueprint.delete("/sites/<site>/schedules/<name>")
@blueprint.response(204)
def delete_schedule(site: str, name: str) -> None:
    """Delete a schedule."""
    schedules.delete_schedule(get_context(), site, name)
