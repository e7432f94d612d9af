"""Routes for the results of corrosion loops, and for proposed loops."""

from rbi_service.api import schemas
from rbi_service.api.routing import PAGING, Blueprint, parse_page
from rbi_service.http.authentication import get_context
from rbi_service.reports.summary.loops import LoopResult
from rbi_service.schema.core.records import Record
from rbi_service.services.results import loops
from rbi_service.services.runs.runs import open_run
from rbi_service.store.paging import PageResult

blueprint = Blueprint("Loops", "Results by corrosion loop, and loops for the components that have none.")


@blueprint.get("/sites/<site>/runs/<run>/loops")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.build_typed_dict_schema("LoopResult", LoopResult)))
def list_loop_results(query: Record, site: str, run: str) -> PageResult[LoopResult]:
    """Read each loop's share of the risk, its mechanisms, and its estimated and measured rates."""
    return parse_page(query).paginate_items(loops.list_loop_results(open_run(get_context(), site, run)))


@blueprint.get("/sites/<site>/proposed-loops")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.build_typed_dict_schema("ProposedLoop", loops.ProposedLoop)))
def list_proposed_loops(query: Record, site: str) -> PageResult[loops.ProposedLoop]:
    """Group the components that have no loop by unit, service, material class and temperature. Nothing is stored."""
    return loops.list_proposed_loops(get_context(), site, parse_page(query))


@blueprint.post("/sites/<site>/proposed-loops")
@blueprint.response(200, schemas.build_typed_dict_schema("AdoptedLoops", loops.AdoptionCounts))
def adopt_proposed_loops(site: str) -> loops.AdoptionCounts:
    """Add the proposed loops, and put the components into them. No result changes until a loop is edited."""
    return loops.adopt_proposed_loops(get_context(), site)
