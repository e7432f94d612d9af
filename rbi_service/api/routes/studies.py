"""Routes for saved studies."""

from rbi_service.api import schemas
from rbi_service.api.routing import PAGING, Blueprint, build_saved_response, parse_page, read_json_body
from rbi_service.http.authentication import get_context
from rbi_service.schema.core.records import Record
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services.sites import studies
from rbi_service.store.paging import PageResult
from rbi_service.store.queries.studies import Study

blueprint = Blueprint("Studies", "A saved calculation, worked out again in every run. Its failed checks are findings.")


@blueprint.get("/sites/<site>/studies")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.Study))
def list_studies(query: Record, site: str) -> PageResult[Study]:
    """List a site's studies."""
    return parse_page(query).paginate_items(studies.list_studies(get_context(), site))


@blueprint.get("/sites/<site>/studies/<name>")
@blueprint.response(200, schemas.Study)
def get_study(site: str, name: str) -> Study:
    """Read a study's inputs. Its results are among a run's."""
    return studies.get_study(get_context(), site, name)


@blueprint.put("/sites/<site>/studies/<name>")
@blueprint.declare_json_body(
    build_marshmallow_schema(studies.STUDY_FIELDS, "StudyRequest"),
    {"calculation": "design-review", "inputs": {"pockets": False}},
)
@blueprint.response(200, schemas.Study)
@blueprint.alt_response(201, schema=schemas.Study, success=True)
def put_study(site: str, name: str) -> tuple[Study, int]:
    """Save a study."""
    return build_saved_response(studies.save_study(get_context(), site, name, read_json_body()))


@blueprint.delete("/sites/<site>/studies/<name>")
@blueprint.response(204)
def delete_study(site: str, name: str) -> None:
    """Delete a study."""
    studies.delete_study(get_context(), site, name)
